"""The options of one call, checked against what the chosen mode can use."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from .._data.sample import Sample
from .._estimands import ESTIMANDS, SURVIVAL, Estimand
from .._input.points import read_points
from .._input.values import time_points
from .._native.workers import Workers
from .._numerics.kernels import Kernel, kernel_named
from .._support.checks import (
    LARGEST_BANDWIDTH,
    LARGEST_DATUM,
    choice,
    finite_numbers,
    flag,
    prefix_choice,
    vector,
    within,
)
from .._support.problems import RESAMPLING_VALUES_PER_ROW, VALUES_PER_ROW, warn
from .._support.types import Floats
from .control import Control
from .names import ConfType


@dataclass(frozen=True)
class Capabilities:
    """What a mode can use. The first of each kind is its default."""

    name: str
    selectors: tuple[str, ...]
    kernels: tuple[str, ...]
    bounds: tuple[str, ...] = ("none",)
    level_bound: str | None = None
    """The default for S and H, where it is not that for f and h."""
    estimands: tuple[str, ...] = ("S", "H", "f", "h")
    smooths_levels: bool = False
    """Whether S and H are smooth too, as f and h always are."""
    competing: tuple[str, ...] = ()
    """Which of F and f the mode has where causes compete. H and h need no more than one cause."""
    extras: tuple[str, ...] = ()
    """The arguments and control options, of those that only some modes take."""
    values_per_row: int = VALUES_PER_ROW
    """The most that a fit of S holds in memory, without further columns or resampling."""
    is_regression: bool = False
    """Whether covariates may have levels, and are averaged over where a point leaves them out."""

    @property
    def scope(self) -> str:
        return f" in mode {self.name!r}"


@dataclass(frozen=True)
class Options:
    """The arguments of `presmooth()` other than the data, as given."""

    estimand: Any = "S"
    bw_selec: Any = None
    presmoothing: Any = True
    fixed_bw: Any = None
    grid_bw_pil: Any = None
    grid_bw: Any = None
    kernel: Any = None
    bound: Any = None
    x_est: Any = None
    rng: Any = None
    at: Any = None
    conf_level: Any = None
    conf_type: Any = None


@dataclass(frozen=True)
class Request:
    mode: str
    estimand: Estimand
    """That which is fitted."""
    shown: Estimand
    """That which the caller asked for."""
    is_smooth: bool
    """Whether the curve is smooth in time, and so depends on how times were recorded."""
    selector: str
    presmoothing: bool
    fixed_bw: Floats | None
    grid_bw_pil: Floats | None
    grid_bw: tuple[Floats, ...] | None
    kernel: Kernel
    bound: str
    x_est: Floats | None
    points: Floats | None
    """Covariate values, one row for each curve: a level's place, or NaN if left out."""
    many_points: bool
    conf_level: float | None
    conf_type: str | None
    control: Control
    seed: int

    @cached_property
    def workers(self) -> Workers:
        return Workers(self.control.n_jobs)

    @property
    def limits_seed(self) -> int:
        """Confidence limits do not reuse the resamples that chose the bandwidth."""
        return self.seed ^ 0x5DEECE66D1CE4E5B


def _is_rate(given: Any) -> bool:
    return str(given) in ESTIMANDS and ESTIMANDS[str(given)].is_rate


def values_per_row(can: Capabilities, options: Options) -> int:
    """What each row counts toward the size limit, before the data are read."""
    resamples = options.conf_level is not None or str(options.bw_selec).startswith("b")
    is_rate = _is_rate(options.estimand)
    return can.values_per_row + VALUES_PER_ROW * is_rate + RESAMPLING_VALUES_PER_ROW * resamples


def check_extras(can: Capabilities, given: Mapping[str, bool]) -> None:
    for name, is_given in given.items():
        if is_given and name not in can.extras:
            raise ValueError(
                f"{name} cannot be used{can.scope}; of the options that depend on the mode, it "
                f"takes {', '.join(can.extras) or 'none'}. Leave {name} out, or choose another mode"
            )


def check_competing(can: Capabilities, estimand: Estimand) -> None:
    if estimand is SURVIVAL:
        raise ValueError(
            "S is not defined for one of several competing causes, and 1 - S would overstate its "
            "risk. Use estimand='F' for its cumulative incidence; or for survival free of every "
            "cause, leave out cause and pass any event as the status, such as status != 0"
        )
    if estimand.is_of_survival and estimand.symbol not in can.competing:
        modes = "'spline'" if estimand.is_rate else "'presmoothed', 'spline' or 'beran'"
        raise ValueError(
            f"estimand={estimand.symbol!r} is not available for competing causes{can.scope}; use "
            f"mode {modes}, or the cause-specific H or h"
        )


def make_request(
    can: Capabilities,
    options: Options,
    control: Control,
    sample: Sample,
    covariate_labels: tuple[str | None, ...] = (),
) -> Request:
    if _is_rate(options.estimand) and options.estimand not in can.estimands:
        raise ValueError(
            f"estimand={options.estimand!r} is not available{can.scope}, whose curves are steps; "
            "use mode 'smoothed-beran'"
        )
    shown = ESTIMANDS[choice("estimand", options.estimand, (*can.estimands, "F"), can.scope)]
    estimand = shown.fitted
    selector = _selector(can, options)
    if not can.kernels and str(options.kernel) not in ("None", "none"):
        raise ValueError(f"there is no kernel{can.scope}; leave out kernel")
    kernel = kernel_named(
        prefix_choice("kernel", options.kernel, can.kernels, can.scope)
        if can.kernels
        else "biweight"
    )
    conf_level, conf_type = _confidence(options.conf_level, options.conf_type)
    points, many_points = (
        (None, False)
        if options.at is None
        else read_points(options.at, sample, covariate_labels, can.is_regression)
    )
    bound = can.level_bound if options.bound is None and not estimand.is_rate else options.bound
    x_est = None
    if options.x_est is not None:
        x_est = vector("x_est", time_points("x_est", options.x_est, sample.time_unit))
        within("x_est", x_est, 0, LARGEST_BANDWIDTH)
    if points is not None:
        within("at", np.nan_to_num(points), 0, LARGEST_DATUM)
    return Request(
        mode=can.name,
        estimand=estimand,
        shown=shown,
        is_smooth=estimand.is_rate or can.smooths_levels,
        selector=selector,
        presmoothing=flag("presmoothing", options.presmoothing),
        fixed_bw=_fixed(options.fixed_bw),
        grid_bw_pil=_bandwidths("grid_bw_pil", options.grid_bw_pil),
        grid_bw=_grids(options.grid_bw),
        kernel=kernel,
        bound=prefix_choice("bound", bound, can.bounds, can.scope),
        x_est=x_est,
        points=points,
        many_points=many_points,
        conf_level=conf_level,
        conf_type=conf_type,
        control=control,
        seed=seed_from(options.rng),
    )


def other_request(can: Capabilities, request: Request, shown: Estimand, sample: Sample) -> Request:
    """That of the same call for another estimand, with the default bandwidths and boundaries."""
    options = Options(shown.symbol, presmoothing=request.presmoothing, rng=0)
    plain = make_request(can, options, request.control, sample)
    kernel = request.kernel if request.kernel.name in can.kernels else plain.kernel
    return replace(plain, kernel=kernel, points=request.points)


def seed_from(rng: Any) -> int:
    if rng is None:
        return int.from_bytes(os.urandom(8), "little") >> 1
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy.random.Generator, not {rng!r}"
        ) from None


def _selector(can: Capabilities, options: Options) -> str:
    """The selector's name, or "default" to leave the choice to the mode."""
    if options.bw_selec is None:
        return "default" if options.fixed_bw is None else "fixed"
    given = options.bw_selec
    given = "plug-in" if isinstance(given, str) and given in ("plugin", "plugi") else given
    selector = prefix_choice("bw_selec", given, (*can.selectors, "fixed"), can.scope)
    if selector != "fixed" and options.fixed_bw is not None:
        warn(f"fixed_bw is ignored, because bw_selec={selector!r} selects the bandwidth")
    return selector


def _bandwidths(name: str, given: Any) -> Floats | None:
    if given is None:
        return None
    bandwidths = vector(name, given)
    if bandwidths.min() < 0:
        raise ValueError(f"{name} must not be negative, but holds {bandwidths.min()}")
    within(name, bandwidths, 1 / LARGEST_BANDWIDTH, np.inf)
    return np.minimum(bandwidths, LARGEST_BANDWIDTH)  # which is as good as unbounded


def _fixed(given: Any) -> Floats | None:
    """An empty sequence is the bandwidth of a fit that has none."""
    is_empty = (
        isinstance(given, (list, tuple, np.ndarray)) and np.size(np.array(given, object)) == 0
    )
    return np.empty(0) if is_empty else _bandwidths("fixed_bw", given)


def _grids(given: Any) -> tuple[Floats, ...] | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        given = list(given.values())
    is_list = isinstance(given, (list, tuple)) and any(hasattr(item, "__len__") for item in given)
    items = list(given) if is_list or getattr(given, "ndim", 1) == 2 else [given]
    if len(items) > 2:
        raise ValueError(f"grid_bw must be one grid or a list of two, not {len(items)} grids")
    return tuple(grid for item in items if (grid := _bandwidths("grid_bw", item)) is not None)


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
