"""What a result holds. `curve.py` adds what it can do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

from .._data.sample import Sample
from .._estimands import Estimand
from .._inference.limits import Limits, confidence_limits
from .._inference.regions import Norm
from .._model import Fit
from .._numerics.curves import Function, Survival
from .._numerics.logistic import WaldTable
from .._support.frozen import read_only, restore_read_only
from .._support.progress import Progress
from .._support.tables import label_text
from .._support.types import Floats

Keys = tuple[tuple[str, Any], ...]
"""Pairs of column name and value that tell a curve from others in its set."""


def describe(keys: Keys) -> str:
    """Such as "arm = B, age = 60"."""
    return ", ".join(f"{name} = {label_text(value)}" for name, value in keys if value is not None)


@dataclass(frozen=True)
class Workings:
    """What evaluating, printing and plotting need beyond the public fields."""

    fit: Fit
    group: Keys
    point: Keys
    cause: Keys
    has_rivals: bool
    """Whether other causes occur in the data."""
    refit: Callable[[Estimand], Fit]
    """The same curve's fit of another estimand, with the mode's default bandwidths."""
    norm: Norm | None = None
    """That of a confidence ball."""
    others: dict[str, Fit] = field(default_factory=dict)

    @property
    def is_cause_specific(self) -> bool:
        """Whether this is H or h of one of several causes, from which no S follows."""
        return self.has_rivals and not self.fit.is_incidence

    @property
    def survival(self) -> Survival:
        """S, or 1 - F."""
        if self.is_cause_specific:
            raise ValueError(
                "a cause-specific hazard alone gives no quantile or restricted mean, since other "
                "causes compete; fit estimand='F'"
            )
        return self.fit.survival

    @property
    def sample(self) -> Sample:
        return self.fit.sample.as_given

    @property
    def frozen_covariates(self) -> tuple[str, ...]:
        """The covariates that change over follow-up, but are averaged at their first values."""
        if not self.fit.is_from_regression or self.fit.is_classical:
            return ()
        named = {name for name, value in self.point if value is not None}
        return tuple(name for name in self.sample.changing_covariates if name not in named)

    @property
    def estimand(self) -> Estimand:
        return self.fit.request.shown

    @cached_property
    def function(self) -> Function:
        return cast(Function, self.estimand.of(self.fit))

    def fit_of(self, estimand: Estimand) -> Fit:
        """This fit if it has that estimand too, and otherwise another."""
        fit = self.fit
        is_right_kind = not self.has_rivals or fit.is_incidence == estimand.is_of_survival
        if is_right_kind and (
            not estimand.is_rate or (fit.request.is_smooth and not fit.is_classical)
        ):
            return fit
        if estimand.symbol not in self.others:
            self.others[estimand.symbol] = self.refit(estimand)
        return self.others[estimand.symbol]

    def limits_at(self, t: Floats) -> Limits:
        """Those that a fit with these times as x_est would have."""
        t = self.sample.aligned(t)
        with self.progress():
            return confidence_limits(self.fit, t, self.function(t))

    def progress(self) -> Progress:
        """For a method of the result, which shows a bar only if it is slow."""
        return Progress(False if self.fit.request.control.progress is False else None)

    @property
    def keys(self) -> Keys:
        return self.group + self.point + self.cause

    @property
    def name(self) -> str:
        """The label without the cause."""
        return describe(self.group + self.point)

    @property
    def label(self) -> str:
        return describe(self.keys)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    x_est: Floats
    estimate: Floats
    estimand: str
    bandwidth: Floats
    pilot_bw: Floats | None
    bw_selec: str
    presmoothing: bool
    bound: str
    q_weight: Floats
    p_hat: Floats | None
    grid_pil: Floats | None
    grid_bw: tuple[Floats, ...] | None
    mise: Floats | None
    data: dict[str, Floats] | None
    mode: str
    kernel: str
    n: int
    n_events: int
    at: Floats | None
    logistic: WaldTable | None
    conf_level: float | None
    conf_type: str | None
    lower: Floats | None
    upper: Floats | None
    std_err: Floats | None
    radius: float | None
    time_unit: str | None
    _workings: Workings

    __setstate__ = restore_read_only

    def __post_init__(self) -> None:
        read_only(self.__dict__)


def points_differ_in_names(curves: Sequence[Record]) -> bool:
    """Whether the point of some curve leaves out a covariate that another's names."""
    return any(value is None for curve in curves for _, value in curve._workings.point)
