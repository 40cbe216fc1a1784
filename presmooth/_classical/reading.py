"""How a curve follows from the jumps of a product-limit estimator, and so how its error does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._episodes.episodes import Episodes
from .._numerics.curves import Function
from .._support.types import Floats
from .influence import Cells

_CELLS_PER_WIDTH = 4
"""Cells in each half of a kernel's reach, so that its height changes little within one."""
_EVENTS_PER_RUN = 5
"""So many events give a rate to within a factor of two, which is enough for a weight."""
_PROBES = 48
"""The times over which the size of an event is averaged. It matters only where events are few, so
a rough mean serves."""


def _rough_hazard(sample: Episodes, t: Floats) -> Floats:
    """The rate in runs of a few events, of which the first and last reach the ends of time."""
    counts = sample.counts
    so_far = np.cumsum(counts.events)
    runs = np.floor(so_far / _EVENTS_PER_RUN + 1e-9)
    lasts = np.flatnonzero(np.diff(runs, prepend=0))[:-1]  # the last run takes any events left over
    ends = np.append(counts.time[lasts], sample.last)
    events = np.diff(np.append(so_far[lasts], so_far[-1]), prepend=0)
    rates = (events + 1e-9) / (np.diff(sample.risk.exposure(ends), prepend=0) + 1e-300)
    return np.asarray(rates[np.searchsorted(ends[:-1], t)])


def step_event_size(sample: Episodes, t: Floats, survival: Function | None = None) -> Floats:
    """What an event at some time up to t adds to H: the mean over time of 1 / (number at risk).

    Given the `survival` of all causes, it is what the event adds to a cumulative incidence. With
    delayed entry, times count by their hazard. On an age scale the few children at risk, whose
    hazard is tiny, would otherwise widen the limits at every age.
    """
    end = max(t.max(), sample.last)
    times = sample.counts.time[Cells.of(sample, t[:0]).starts]
    edges = np.union1d(times, np.append(np.linspace(sample.origin, sample.last, _PROBES), end))
    shares = np.diff(edges)
    middles = edges[1:] - shares / 2
    if sample.has_delayed_entry:
        shares *= _rough_hazard(sample, middles)
    sizes = (survival(middles) if survival else 1) / np.maximum(sample.risk.followed(middles), 1)
    total, elapsed = (
        np.interp(t, edges, np.append(0, np.cumsum(x))) for x in (shares * sizes, shares)
    )
    return np.asarray(np.divide(total, elapsed, out=np.zeros(len(t)), where=elapsed > 0))


@dataclass(frozen=True)
class Reading:
    """H or -log S at the times t; or with a kernel, the smoothed jumps of H or of 1 - S.

    A "rise" is a jump of H, or with `is_of_survival` of -log S.
    """

    t: Floats
    is_of_survival: bool
    kernel: Callable[[Floats], Floats] | None = None
    """Maps the times of jumps, shaped (k, 1) or (k, len(t)), to their weights, (k, len(t))."""
    reach: Floats | float = 0.0
    """How far from each t most of those weights lie."""
    alone: Floats = field(default_factory=lambda: np.empty(0))
    """Times whose weights are unlike their neighbours', so that each needs a cell to itself."""

    def cells(self, sample: Episodes) -> Cells:
        """The sample's times, in runs that are short enough to be read as one time each."""
        if self.kernel is None:
            return Cells.of(sample, self.t)
        # Steps are the least one times powers of 2, so that their lattices share their points.
        least = np.min(self.reach)
        step = least / _CELLS_PER_WIDTH / 2 * 2 ** np.floor(np.log2(self.reach / least) + 1e-9)
        offsets = np.arange(-2 * _CELLS_PER_WIDTH, 2 * _CELLS_PER_WIDTH + 1)
        lattice = step * (np.round((self.t - sample.origin) / step) + offsets[:, None])
        cuts = sample.origin + np.unique(lattice), np.nextafter(self.alone, -np.inf), self.alone
        return Cells.of(sample, np.concatenate(cuts))

    def apply(self, cells: Cells, rises: Floats) -> tuple[Floats, Floats]:
        """From the cells' rises, the curve and its derivatives in them, shaped (cells, times)."""
        if self.kernel is None:
            passed = (cells.sample.counts.time[cells.ends, None] <= self.t).astype(np.float64)
            return rises @ passed, passed
        weights = self.kernel(cells.time[:, None])
        if not self.is_of_survival:
            return rises @ weights, weights
        survival = np.exp(-np.cumsum(rises))
        so_far = np.cumsum(weights * -np.diff(survival, prepend=1)[:, None], axis=0)
        return so_far[-1], weights * survival[:, None] - (so_far[-1] - so_far)

    def event_size(self, cells: Cells, rises: Floats) -> Floats:
        """The mean weight of one more event, if events are as likely as their weights."""
        sample = cells.sample
        if self.kernel is None:
            return step_event_size(sample, self.t)
        low, high = np.clip([self.t - self.reach, self.t + self.reach], sample.origin, sample.last)
        probes = low + (high - low) * (np.arange(_PROBES)[:, None] + 0.5) / _PROBES
        weights = np.abs(self.kernel(probes))
        squares = weights**2 / np.maximum(sample.risk.followed(probes), 1)
        size = squares.sum(axis=0) / (weights.sum(axis=0) + 1e-300)
        if self.is_of_survival:
            size *= np.exp(-np.append(0, np.cumsum(rises))[np.searchsorted(cells.time, self.t)])
        return np.asarray(size)
