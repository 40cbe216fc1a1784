"""The likelihood of the coefficients: the chain rule from the observations to the predictor."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._support.types import Floats
from .columns import Columns
from .intervals import made_concave
from .observations import LogLikelihood, observations_of
from .tally import Tally

_POINTS_PER_RUN = 1024
"""So many points are taken at a time, so that their arrays stay in the processor's cache."""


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

    def __init__(self, columns: Columns, tally: Tally, dispersion: float = 1.0) -> None:
        self.tally = tally
        self.dispersion = dispersion
        self._columns = columns
        self._runs = [
            (points, columns.part(points, slice(len(part.exposure))), observations_of(part))
            for points, part in tally.runs(_POINTS_PER_RUN)
        ]

    def by_run(self, coefficients: Floats) -> Iterator[tuple[slice, Columns, LogLikelihood]]:
        """Each run's points, columns and undivided log-likelihood, in the bins that it reaches."""
        for points, columns, observations in self._runs:
            yield points, columns, observations.log_likelihood(columns.log_rates(coefficients))

    def __call__(self, coefficients: Floats) -> Quadratic:
        value = 0.0
        gradient = np.zeros(len(coefficients))
        information = np.zeros((len(coefficients), len(coefficients)))
        residuals = np.zeros(len(self.tally.exposure))
        for _, columns, own in self.by_run(coefficients):
            value += own.value
            gradient += columns.gradient(own.slopes)
            information += _information(columns, own)
            residuals[: len(own.slopes)] += own.slopes.sum(axis=1)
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
        runs = self.by_run(coefficients)
        parts = [columns.gradients_by_point(own.slopes) for _, columns, own in runs]
        return np.concatenate(parts, axis=1) / self.dispersion

    def by_point(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each point's events less those expected, and the variance of that. Neither is divided."""
        sums = [
            (own.slopes.sum(axis=0), own.curvatures.sum(axis=0))
            for _, _, own in self.by_run(coefficients)
        ]
        residuals, variances = np.concatenate(sums, axis=1)
        return residuals, variances


def _information(columns: Columns, own: LogLikelihood) -> Floats:
    if own.coupling is None:
        return columns.information(own.curvatures)
    diagonal, vectors, points = own.coupling
    gradients = columns.part(points, slice(None)).gradients_by_point(vectors)
    return np.asarray(columns.information(diagonal) + gradients @ gradients.T)
