"""The bins of follow-up, within each of which the likelihood takes the hazard as constant."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._support.types import Floats, Indices

OFF_GRID = 0.381966
"""Far from any simple fraction. A cut at a simple fraction of follow-up, or of the events, often
falls on a recorded time, and then rounding error, and so the unit of time, decides its bin."""


@dataclass(frozen=True)
class Grid:
    """The times at which an event could be recorded. The first is the origin."""

    times: Floats
    is_coarser_than_follow_up: bool = False
    """Whether most censorings fall between those times, as they do between renewals. S is then
    known not to fall there."""

    def last_by(self, t: Floats) -> Floats:
        """The last of the times at or before each t, allowing for rounding error."""
        slack = 1e-6 * np.diff(self.times).min(initial=self.times[-1])
        places = np.searchsorted(self.times[1:], t + slack, "right")
        return np.asarray(np.minimum(self.times[places], t))


@dataclass(frozen=True)
class Bins:
    """Bin k ends at edges[k]. So bin 0 is the first instant, which holds any events at the origin,
    and in which a row's exposure is 1."""

    edges: Floats
    events: Floats
    """The weight of the events in each bin."""
    step: float = 0.0
    """That to which times were rounded up, or 0 if they are exact."""
    grid: Grid | None = None
    """None if the times are as good as exact."""
    peaks: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The bins that are the windows of peaks."""
    peak_heights: Floats = field(default_factory=lambda: np.empty(0))
    """For each of those, roughly the logarithm of its rate over that around it."""
    start: float | None = None
    """If curves are conditional on a time within the bins, that time. The hazard is 0 before it."""

    @cached_property
    def has_later_events(self) -> bool:
        """Whether any event comes after the origin. If none does, the hazard is 0 there."""
        return bool(self.events[1:].any())

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def share(self, t: Floats) -> Floats:
        """Times as shares of the binned stretch, which is how the terms take them."""
        return np.asarray((t - self.edges[0]) / self.span)

    @cached_property
    def middles(self) -> Floats:
        """The middle of each bin, as a share. The first instant takes that of the next bin."""
        middles = self.share((self.edges[1:] + self.edges[:-1]) / 2)
        return np.concatenate([middles[:1], middles])

    @property
    def jumps(self) -> Grid | None:
        """The grid, if the cumulative curves move only at its times."""
        return self.grid if self.grid is not None and self.grid.is_coarser_than_follow_up else None

    def last_move_by(self, t: Floats) -> Floats:
        """The times at which to read H for its values at t. They are t, unless it only jumps."""
        return t if self.jumps is None else self.jumps.last_by(t)

    def window_at(self, t: Floats) -> Floats:
        """The length of the stretch for which an event that is recorded at each time stands."""
        if self.grid is not None:
            return np.diff(self.grid.times)[np.searchsorted(self.grid.times[1:-1], t)]
        own = np.searchsorted(self.edges[:-1], t)
        return np.where(np.isin(own, self.peaks), self.edges[own] - self.edges[own - 1], self.step)


def sums_at(places: Indices, values: Floats, count: int = 0) -> Floats:
    """The sum of the values at each place. Unlike `bincount`, it is a float even without values."""
    return np.asarray(np.bincount(places, values, count), np.float64)
