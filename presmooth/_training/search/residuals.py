"""Sums a fit's residuals and their variances over the cells of the axes.

The residual of a bin and a point is its events less those expected. Every array of sums here has a
last axis of two: the sum of the residuals, and that of their variances.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..._hazard.bases.basis import Basis, Points
from ..._native import core
from ..._support.types import Floats, Ints
from ..likelihood.likelihood import Likelihood

T = TypeVar("T")


class Residuals(Protocol):
    """What a fit leaves unexplained. The screen and the cuts need to know no more of it."""

    @property
    def dispersion(self) -> float:
        """The number by which the residuals and their variances are still to be divided."""

    def map(self, function: Callable[[slice, Floats, Floats], T]) -> Iterator[T]:
        """A function of each run of points, its residuals and their variances, in order. Those are
        shaped (the bins that the run reaches, its points)."""

    def loss(self, change: Floats) -> Floats:
        """A change in a fitted value adds change * residual - loss * variance to the
        log-likelihood."""


class HazardResiduals(NamedTuple):
    """Those of the hazard model at some coefficients."""

    likelihood: Likelihood
    coefficients: Floats

    @property
    def dispersion(self) -> float:
        return self.likelihood.dispersion

    def map(self, function: Callable[[slice, Floats, Floats], T]) -> Iterator[T]:
        return self.likelihood.map(
            lambda run, _, own: function(run, own.slopes, own.curvatures), self.coefficients
        )

    def loss(self, change: Floats) -> Floats:
        return np.asarray(np.expm1(change) - change)


class Weighting(NamedTuple):
    """A function of the points times one of time, by which residuals are multiplied."""

    basis: Basis | None
    """A single function, or None for 1."""
    centre: float
    """What is taken from it."""
    of_time: Floats

    def of_points(self, points: Points) -> Floats:
        values = np.ones(len(points)) if self.basis is None else points[self.basis][0]
        return values - self.centre


class ResidualSums:
    """
    Attributes
    ----------
    by_point : array shaped (points, 2)
    by_bin : array shaped (bins, 2)
    by_cell_and_bin : array shaped (cells, bins, 2)
        The cells are those of all the covariates, one after another.
    weighted : array shaped (weightings, cells + bins, 2)
        The sums by cell and then by bin, under each of the weightings. Variances take its square.
    """

    def __init__(
        self,
        residuals: Residuals,
        points: Points,
        codes: Ints,
        cells: int,
        bins: int,
        weightings: Sequence[Weighting],
    ) -> None:
        """`codes` is shaped (covariates, points), and holds each point's cells."""
        self._codes, self._cells = codes, cells
        self._points, self._weightings = points, weightings
        self._bins = bins
        self._by_point = np.empty((2, len(points)))
        totals: list[Floats] = [np.zeros((count, bins, 2)) for count in (1, cells, len(weightings))]
        totals.append(np.zeros((cells, len(weightings), 2)))
        for parts in residuals.map(self._of_run):
            for total, part in zip(totals, parts, strict=True):
                total += part
        for total in (*totals, self._by_point):
            total /= residuals.dispersion
        self.by_point = self._by_point.T
        self.by_bin, self.by_cell_and_bin = totals[0][0], totals[1]
        self.weighted = np.concatenate([totals[3].swapaxes(0, 1), totals[2]], axis=1)

    def _of_run(self, run: slice, slopes: Floats, curvatures: Floats) -> list[Floats]:
        """Fills in the run's points, and gives its sums: by bin, by cell and bin, and under the
        weightings by bin and by cell."""
        weightings, reached = self._weightings, len(slopes)
        points = self._points.part(run)
        # The first row weights nothing.
        x = np.array([np.ones(len(points)), *(w.of_points(points) for w in weightings)])
        t = np.array([np.ones(reached), *(w.of_time[:reached] for w in weightings)])
        by_bin = np.zeros((len(x), self._bins, 2))
        by_point = []
        for k, values in enumerate([slopes, curvatures]):
            by_bin[:, :reached, k] = x @ values.T * t
            by_point.append(t @ values * x)
            self._by_point[k, run] = by_point[k][0]
            x, t = x**2, t**2
        by_cell_and_bin = np.zeros((1, self._cells, self._bins, 2))
        core.add_by_cell(self._codes, run.start, None, slopes, curvatures, by_cell_and_bin)
        by_cell = np.zeros((1, self._cells, len(weightings), 2))
        if weightings:
            residuals, variances = (values[1:] for values in by_point)
            core.add_by_cell(self._codes, run.start, None, residuals, variances, by_cell)
        return [by_bin[:1], by_cell_and_bin[0], by_bin[1:], by_cell[0]]

    def across(self, covariate: int, own: slice) -> Floats:
        """The sums for each of one covariate's `own` cells: by cell, and then by bin."""
        by_cell = np.zeros((own.stop - own.start, self._cells, 1, 2))
        layers = self._codes[covariate] - np.int32(own.start)
        core.add_by_cell(self._codes, 0, layers, self._by_point[:1], self._by_point[1:], by_cell)
        return np.concatenate([by_cell[:, :, 0], self.by_cell_and_bin[own]], axis=1)
