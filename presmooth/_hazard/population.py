"""The covariates over which a curve is averaged, and the error from their being a sample."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._support.progress import tick
from .._support.types import Floats, Indices

_POINTS_AT_ONCE = 512
"""Curves are tabulated for so many points at a time, so that their arrays stay in the cache."""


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
    """The cluster of each point, in ascending order. None if the points are independent."""

    @classmethod
    def of_one(cls, point: Floats) -> Population:
        return cls(point[None], np.ones(1), np.zeros(1))

    def filling(self, point: Floats) -> Population:
        """The point, with each of this population's values where it is NaN."""
        points = np.tile(point, (len(self.points), 1))
        points[:, np.isnan(point)] = self.points
        return replace(self, points=points)

    def runs(self) -> Iterator[slice]:
        return runs_of(len(self.points))

    def mean(self, values: Callable[[Floats], Floats]) -> Floats:
        """The weighted mean of a function, which gives a row for each of the points it is given."""
        parts = [self.weights[run] @ values(self.points[run]) for run in self.runs()]
        return np.asarray(np.sum(parts, axis=0))

    def thinned(self, count: int) -> Population:
        """At most so many points, evenly spread by weight, for means that need not be exact."""
        if len(self.points) <= count:
            return self
        chosen = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
        return Population(self.points[chosen], np.full(count, 1 / count), np.zeros(count))


class SamplingVariance:
    """That of a mean over a population, from its points in consecutive runs.

    With d[i] the deviation of point i from the mean, a unit's influence is the sum of
    spreads[i] d[i] over its points, and the variance is the sum of the squared influences.
    """

    def __init__(self, population: Population, times: int) -> None:
        self._population = population
        self._total = np.zeros((2, times))
        self._unfinished: Floats | float = 0.0  # the influence so far of a unit that spans runs

    def add(self, run: slice, deviations: Floats) -> None:
        """`deviations` is shaped (2, times, points), for two means; or (1, times, points)."""
        influences = deviations * self._population.spreads[run]
        if (units := self._population.units) is not None:
            firsts = np.flatnonzero(np.diff(units[run], prepend=-1))
            influences = np.add.reduceat(influences, firsts, axis=-1)
            influences[..., 0] += self._unfinished
            self._unfinished = 0.0
            if run.stop < len(units) and units[run.stop] == units[run.stop - 1]:
                self._unfinished = influences[..., -1]
                influences = influences[..., :-1]
        self._total += np.einsum("ti,kti->kt", influences[0], influences)

    def products(self) -> Floats:
        """At each time: the variance of the first mean, and its covariance with the second."""
        return self._total
