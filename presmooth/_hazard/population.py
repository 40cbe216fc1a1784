"""The covariates over which a curve is averaged, and the error from their being a sample."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._support.types import Floats, Indices


@dataclass(frozen=True)
class Population:
    """The covariates over which a curve is averaged."""

    points: Floats
    weights: Floats
    """They sum to 1."""
    spreads: Floats
    """A point's deviation from a mean, times this, is its influence on that mean."""
    units: Indices | None = None
    """The cluster of each point, in ascending order. None if the points are independent."""


def members_at(point: Floats, population: Population | None) -> Population:
    """The point, with each of the population's values where it is NaN."""
    if population is None:
        return Population(point[None], np.ones(1), np.zeros(1))
    points = np.tile(point, (len(population.points), 1))
    points[:, np.isnan(point)] = population.points
    return replace(population, points=points)


class UnitSums:
    """The sampling variance of a mean over a population, from its points in consecutive runs.

    With d[i] the deviation of point i from the mean, a unit's influence is the sum of
    spreads[i] d[i] over its points, and the variance is the sum of the squared influences.
    """

    def __init__(self, population: Population, times: int) -> None:
        self._population = population
        self._total = np.zeros((2, times))
        self._unfinished: Floats | float = 0.0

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
        self._total += np.sum(influences[0] * influences, axis=-1)

    def products(self) -> Floats:
        """At each time: the variance of the first mean, and its covariance with the second."""
        return self._total
