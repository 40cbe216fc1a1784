"""One fitted curve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._confidence.scales import finite
from .._input.values import time_points
from .._model import warn_beyond_follow_up
from .._support.checks import finite_numbers
from .._support.floating import default_errstate
from .._support.problems import warn
from .._support.tables import make_frame
from .._support.types import Floats
from . import summaries, text
from .plots.criterion import plot_criterion
from .plots.curves import Plottable
from .record import Record


def _number_or_array(values: Any, like: Floats) -> Any:
    return np.reshape(values, like.shape) if like.ndim else float(values[0])


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Record, Plottable):
    """An estimate of S, H, f or h, as returned by `presmooth()`.

    `estimate` holds its values at `x_est`, and calling the curve evaluates it anywhere. Arrays
    are read-only, and a field that does not apply is None. docs/api.md lists every field.
    """

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: ArrayLike) -> Floats: ...
    @default_errstate
    def __call__(self, t: Any) -> Any:
        """The estimator at any times. Steps are right-continuous."""
        if hasattr(t, "__len__") and 0 in (shape := np.shape(t)):
            return np.empty(shape)
        times = time_points("t", t, self.time_unit, allow_infinite=True)
        if self._workings.warns_beyond_follow_up:
            warn_beyond_follow_up(self._workings.sample, self.estimand, times)
        return _number_or_array(self._workings.function(times.ravel()), times)

    @overload
    def quantile(self, q: float) -> float: ...
    @overload
    def quantile(self, q: ArrayLike) -> Floats: ...
    @default_errstate
    def quantile(self, q: Any) -> Any:
        """The first time by which the share q has had the event; NaN if follow-up ends first."""
        levels = _levels(q)
        return _number_or_array([summaries.quantile(self, x) for x in levels.flat], levels)

    @default_errstate
    def quantile_interval(self, q: ArrayLike) -> Floats:
        """(lower, upper) for `quantile(q)`, along the last axis. Needs S with a conf_level."""
        levels = _levels(q)
        intervals = summaries.quantile_intervals(self, levels.ravel().tolist())
        return np.reshape(intervals, (*levels.shape, 2))

    @overload
    def rmst(self, tau: float | None = None) -> float: ...
    @overload
    def rmst(self, tau: ArrayLike) -> Floats: ...
    @default_errstate
    def rmst(self, tau: Any = None) -> Any:
        """The restricted mean survival time: the area under S up to tau, or the last time."""
        ends = self._horizons(tau)
        return _number_or_array([self._workings.survival.area(end) for end in ends.flat], ends)

    @default_errstate
    def rmst_interval(self, tau: ArrayLike | None = None) -> Floats:
        """(lower, upper) for `rmst(tau)`, along the last axis. Needs S with a conf_level."""
        ends = self._horizons(tau)
        return np.reshape(
            [summaries.rmst_interval(self, end) for end in ends.flat], (*ends.shape, 2)
        )

    def _horizons(self, tau: Any) -> Floats:
        last = self._workings.sample.last
        ends = time_points("tau", last if tau is None else tau, self.time_unit)
        if ends.min() < 0:
            raise ValueError(f"tau must not be negative, but is {ends.min():g}")
        if ends.max() > last and self._workings.survival(np.array([last]))[0] > 0:
            warn(
                f"tau = {ends.max():g} is beyond the last follow-up, {last:g}, so the restricted "
                "mean assumes that no event follows; choose an earlier tau"
            )
        return ends

    @default_errstate
    def contains(self, values: ArrayLike | Callable[[Floats], ArrayLike]) -> bool:
        """Whether the confidence region holds a curve: a function, or its values on x_est."""
        given = values(self.x_est) if callable(values) else values
        curve = time_points("values", given, None, allow_infinite=True)
        if curve.shape != self.x_est.shape:
            raise ValueError(f"values must match x_est, which has {len(self.x_est)} times")
        if self.lower is not None and self.upper is not None:
            return bool(
                np.all((finite(self.estimand, self.lower) <= curve) & (curve <= self.upper))
            )
        norm = self._workings.limits.norm
        if norm is None or self.radius is None:
            raise ValueError("this fit has no confidence region; fit it with a conf_level")
        errors = finite(self.estimand, curve) - finite(self.estimand, self.estimate)
        return bool(norm(errors[norm.places]) <= self.radius)

    def to_frame(self, library: str = "pandas") -> Any:
        """x_est, estimate and any limits, as a "pandas" or "polars" DataFrame."""
        return make_frame(text.columns(self), library)

    @default_errstate
    def summary(self, long: bool = False, more: str | Sequence[str] | None = None) -> str:
        """The overview and the estimates, of which only the first few past 100 unless `long`.

        `more` names further fields to show, such as "pilot_bw".
        """
        return text.summary(self, long, more)

    @default_errstate
    def __repr__(self) -> str:
        return text.overview(self)

    def _records(self) -> list[Record]:
        return [self]

    @default_errstate
    def plot_criterion(self, ax: Any = None) -> Any:
        """Draw what the bootstrap or cross-validation minimised, and return the axes."""
        criterion = self._workings.criterion
        if criterion is None:
            raise ValueError(
                f"this fit (bw_selec={self.bw_selec!r}) searched no grid, so it has no criterion "
                "to plot; use a bootstrap or cross-validation selector"
            )
        return plot_criterion(criterion, self.time_unit, ax)


def _levels(q: Any) -> Floats:
    levels = finite_numbers("q", q)
    if levels.min() <= 0 or levels.max() > 1:
        raise ValueError(f"q must be above 0 and at most 1, such as 0.5 for the median, not {q!r}")
    return levels
