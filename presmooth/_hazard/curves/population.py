"""The covariates over which a curve is averaged."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._support.progress import tick
from ..._support.types import Floats, Indices

_POINTS_AT_ONCE = 512
"""Curves are tabulated for so many points at a time, so that their arrays stay in the cache."""
MOST_UNSEEN = 3.0
"""Nobody stands for more than exp(3) = 20 people. Somebody who enters against longer odds shows
that the model does not describe their past, as where covariates have changed. So the rest of their
-log S at entry is left out. See `test_one_unlikely_entrant_does_not_decide_a_curve`."""


def runs_of(count: int) -> Iterator[slice]:
    """Consecutive runs of so many points, which report progress as they pass."""
    for start in range(0, count, _POINTS_AT_ONCE):
        tick()
        yield slice(start, start + _POINTS_AT_ONCE)


@dataclass(frozen=True)
class Population:
    """Weighted points of covariates. A curve at one point is that of a population of one."""

    points: Floats
    """Shaped (points, covariates)."""
    weights: Floats
    """They sum to 1."""
    spreads: Floats
    """A point's deviation from a mean, times this, is its influence on that mean."""
    units: Indices | None = None
    """The cluster of each point. None if the points are independent."""
    entries: Floats | None = None
    """When each point enters, if not all do at the origin. Each point is then one person."""
    entry_totals: Floats | None = None
    """Each person's -log S at entry, at their own covariates."""

    @classmethod
    def of_one(cls, point: Floats) -> Population:
        return cls(point[None], np.ones(1), np.zeros(1))

    def filling(self, point: Floats) -> Population:
        """The point, with each of this population's values where it is NaN."""
        points = np.tile(point, (len(self.points), 1))
        points[:, np.isnan(point)] = self.points
        return replace(self, points=points)

    def with_unseen(self, entry_totals: Floats) -> Population:
        """With each person standing also for those like them who failed before they could enter."""
        population = self.reweighted(np.minimum(entry_totals, MOST_UNSEEN))
        return replace(population, entry_totals=entry_totals)

    def reweighted(self, log_factors: Floats) -> Population:
        factors = np.exp(log_factors)
        factors /= self.weights @ factors
        return replace(self, weights=self.weights * factors, spreads=self.spreads * factors)

    def thinned(self, count: int) -> Population:
        """At most so many points, evenly spread by weight, for means that need not be exact."""
        if len(self.points) <= count:
            return self
        chosen = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
        entries = None if self.entries is None else self.entries[chosen]
        weights = np.full(count, 1 / count)
        return Population(self.points[chosen], weights, np.zeros(count), entries=entries)
