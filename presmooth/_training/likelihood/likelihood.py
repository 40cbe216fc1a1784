"""The likelihood of the coefficients: the chain rule from the observations to the predictor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..._hazard.columns import Columns
from ..._hazard.terms import ColumnsByRun
from ..._native.workers import ONE_THREAD, Workers
from ..._support.types import Floats
from .intervals import made_concave
from .observations import LogLikelihood, Observations
from .tally import Tally

T = TypeVar("T")

_MOST_KEPT = 2**22
"""Runs keep their arrays between passes until they hold about so many numbers. Later runs make
theirs again, so that memory does not grow as the points times the columns."""


@dataclass(frozen=True)
class Quadratic:
    """The log-likelihood near some coefficients c: value + gradient' d - d' information d / 2 at
    c + d."""

    value: float
    gradient: Floats
    information: Floats
    residuals: Floats
    """In each bin, the events less those expected."""


class Likelihood:
    """That of a tally whose groups are the points of the columns, and whose bins are their times.

    The log-likelihood is divided by the dispersion, as a quasi-likelihood is.
    """

    def __init__(
        self,
        columns: Columns | ColumnsByRun,
        tally: Tally,
        dispersion: float = 1.0,
        workers: Workers = ONE_THREAD,
    ) -> None:
        self.tally = tally
        self.dispersion = dispersion
        self._columns = columns
        self._workers = workers
        self._kept: dict[int, tuple[Columns, Observations]] = {}

    def _run(self, place: int) -> tuple[Columns, Observations]:
        if place in self._kept:
            return self._kept[place]
        points, tally = self.tally.runs[place]
        columns = self._columns.part(points, slice(len(tally.edges)))
        made = columns, Observations(tally)
        numbers = len(self.tally.edges) + sum(len(x) for x, _ in columns.blocks)
        if points.start * numbers < _MOST_KEPT:
            self._kept[place] = made
        return made

    def map(
        self, function: Callable[[slice, Columns, LogLikelihood], T], coefficients: Floats
    ) -> Iterator[T]:
        """A function of each run's points, columns and undivided log-likelihood, in the bins that
        the run reaches. It is called on several threads, and its results come in order."""
        runs = self.tally.runs

        def apply(place: int) -> T:
            columns, observations = self._run(place)
            own = observations.log_likelihood(columns.log_rates(coefficients))
            return function(runs[place][0], columns, own)

        return self._workers.each(apply, range(len(runs)))

    def by_run(self, coefficients: Floats) -> Iterator[tuple[slice, Columns, LogLikelihood]]:
        """The arguments that `map` passes."""
        return self.map(lambda *own: own, coefficients)

    def __call__(self, coefficients: Floats) -> Quadratic:
        parts = self.map(_expansion, coefficients)
        first = next(parts)
        value, gradient, information = first.value, first.gradient, first.information
        residuals = np.zeros(len(self.tally.edges))
        residuals[: len(first.residuals)] = first.residuals
        for own in parts:
            value += own.value
            gradient += own.gradient
            information += own.information
            residuals[: len(own.residuals)] += own.residuals
        if self.tally.intervals is not None:
            exact = np.bincount(self.tally.bins, self.tally.events, len(residuals))
            in_time = self._columns.part(slice(0, 1), slice(None)).blocks[0].of_time
            information = made_concave(information, in_time, residuals - exact)
        information /= self.dispersion
        return Quadratic(
            value / self.dispersion,
            gradient / self.dispersion,
            information,
            residuals / self.dispersion,
        )

    def scores(self, coefficients: Floats) -> Floats:
        """Each point's share of the gradient, shaped (coefficients, points)."""
        parts = self.map(lambda _, x, own: x.gradients_by_point(own.slopes), coefficients)
        return np.asarray(np.concatenate(list(parts), axis=1) / self.dispersion)

    def by_point(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each point's events less those expected, and the variance of that. Neither is divided."""
        sums = self.map(lambda _, __, x: (x.slopes.sum(0), x.curvatures.sum(0)), coefficients)
        residuals, variances = np.concatenate(list(sums), axis=1)
        return residuals, variances


def _expansion(_: slice, columns: Columns, own: LogLikelihood) -> Quadratic:
    if own.coupling is None:
        return Quadratic(own.value, *columns.expansion(own.slopes, own.curvatures))
    diagonal, vectors = own.coupling
    gradient, information, residuals = columns.expansion(own.slopes, diagonal)
    return Quadratic(own.value, gradient, information + columns.outer_products(vectors), residuals)
