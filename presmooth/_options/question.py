"""What is asked of a fitted model: which curve, at which points and times, with which limits."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from .._columns.values import time_points
from .._episodes.episodes import Episodes
from .._estimands import ESTIMANDS, Estimand, default_estimand
from .._input.causes import ANY_EVENT, Asked, Cause
from .._schema.points import read_points
from .._support.checks import (
    LARGEST_BANDWIDTH,
    LARGEST_DATUM,
    choice,
    finite_numbers,
    vector,
    within,
)
from .._support.types import Floats
from .arguments import Capabilities, Options, check_competing
from .control import Control
from .names import ConfType


@dataclass(frozen=True)
class Question:
    estimand: Estimand
    causes: tuple[Cause, ...]
    many_causes: bool
    """Whether `cause` was a list, so that the keys of the result hold the causes."""
    points: Floats
    """A row of covariates for each curve. A level is given by its place, and NaN leaves a
    covariate out. Without `at` there is one row, which leaves them all out."""
    many_points: bool
    """Whether `at` was a sequence of points, so that the keys of the result hold the points."""
    x_est: Floats | None
    conf_level: float | None
    conf_type: str | None
    control: Control
    seed: int

    @property
    def limits_seed(self) -> int:
        return limits_seed(self.seed)


def limits_seed(seed: int) -> int:
    """Another seed, so that confidence limits do not reuse the resamples that chose a bandwidth."""
    return seed ^ 0x5DEECE66D1CE4E5B


def read_question(
    can: Capabilities,
    options: Options,
    control: Control,
    sample: Episodes,
    asked: Asked | None,
    has_recurrences: bool,
) -> Question:
    """Check the question against a mode, and against any one sample of the data."""
    if options.asks_for_rate and options.estimand not in can.estimands:
        raise ValueError(
            f"estimand={options.estimand!r} is not available{can.scope}, whose curves are steps; "
            "use mode 'smoothed-beran'"
        )
    estimand = default_estimand(asked is not None, has_recurrences)
    if options.estimand is not None:
        estimand = ESTIMANDS[choice("estimand", options.estimand, (*can.estimands, "F"), can.scope)]
    conf_level, conf_type = _confidence(options.conf_level, options.conf_type)
    if conf_level is not None:
        sample.weights.require_declared("the confidence limits")
    points = np.full((1, len(sample.schema.names)), np.nan)
    many_points = False
    if options.at is not None:
        points, many_points = read_points(options.at, sample.schema, can.is_regression)
        within("at", np.nan_to_num(points), 0, LARGEST_DATUM)
    x_est = None
    if options.x_est is not None:
        x_est = vector("x_est", time_points("x_est", options.x_est, sample.clock.unit))
        within("x_est", x_est, 0, LARGEST_BANDWIDTH)
    causes = (ANY_EVENT,) if asked is None else asked.causes
    if any(cause.has_rivals for cause in causes):
        check_competing(can, estimand)
    return Question(
        estimand=estimand,
        causes=causes,
        many_causes=asked is not None and asked.is_list,
        points=points,
        many_points=many_points,
        x_est=x_est,
        conf_level=conf_level,
        conf_type=conf_type,
        control=control,
        seed=seed_from(options.rng),
    )


def seed_from(rng: Any) -> int:
    if rng is None:
        return int.from_bytes(os.urandom(8), "little") >> 1
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy.random.Generator, not {rng!r}"
        ) from None


def confidence_level(level: Any) -> float:
    value = finite_numbers("conf_level", level)
    if value.ndim or not 0 < value < 1:
        raise ValueError(f"conf_level must be between 0 and 1, such as 0.95, not {level!r}")
    return float(value)


def _confidence(level: Any, kind: Any) -> tuple[float | None, str | None]:
    if level is None:
        if kind is not None:
            raise ValueError("conf_type needs a conf_level, such as conf_level=0.95")
        return None, None
    return confidence_level(level), choice(
        "conf_type", "pointwise" if kind is None else kind, get_args(ConfType)
    )
