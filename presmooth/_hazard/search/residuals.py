"""Sums a fit's residuals and their variances over the cells of the axes.

The residual of a bin and a point is its events less those expected. Every array of sums here has a
last axis of two: the sum of the residuals, and that of their variances.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._native import core
from ..._support.types import Floats, Ints
from ..likelihood import Likelihood


class Weighting(NamedTuple):
    """A function of the points times one of time, by which residuals are multiplied."""

    of_points: Floats
    of_time: Floats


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
        likelihood: Likelihood,
        coefficients: Floats,
        codes: Ints,
        cells: int,
        weightings: Sequence[Weighting],
    ) -> None:
        """`codes` is shaped (covariates, points), and holds each point's cells."""
        self._codes, self._cells = codes, cells
        bins, points = likelihood.tally.exposure.shape
        self.by_point = np.empty((points, 2))
        self.by_bin = np.zeros((bins, 2))
        by_cell_and_bin = np.zeros((1, cells, 2 * bins))
        by_cell = np.zeros((1, cells, 2 * len(weightings)))
        by_bin = np.zeros((len(weightings), bins, 2))
        for run, _, own in likelihood.by_run(coefficients):
            values = np.zeros((own.slopes.shape[1], bins, 2))
            values[:, : len(own.slopes), 0] = own.slopes.T
            values[:, : len(own.slopes), 1] = own.curvatures.T
            values /= likelihood.dispersion
            self.by_point[run] = np.ones(bins) @ values
            flat = values.reshape(len(values), -1)
            self.by_bin += flat.sum(axis=0).reshape(bins, 2)
            core.add_by_cell(codes, run.start, None, flat, by_cell_and_bin)
            if weightings:
                x = np.array([w.of_points[run] for w in weightings])
                t = np.array([w.of_time for w in weightings])
                weighted = np.empty((len(values), len(weightings), 2))
                for k, power in enumerate((1, 2)):
                    part = np.ascontiguousarray(values[..., k])
                    weighted[..., k] = part @ t.T**power * x.T**power
                    by_bin[..., k] += x**power @ part * t**power
                core.add_by_cell(codes, run.start, None, weighted.reshape(len(values), -1), by_cell)
        self.by_cell_and_bin = by_cell_and_bin.reshape(cells, bins, 2)
        by_weighting = by_cell.reshape(cells, len(weightings), 2).swapaxes(0, 1)
        self.weighted = np.concatenate([by_weighting, by_bin], axis=1)

    def across(self, covariate: int, own: slice) -> Floats:
        """The sums for each of one covariate's `own` cells: by cell, and then by bin."""
        by_cell = np.zeros((own.stop - own.start, self._cells, 2))
        layers = self._codes[covariate] - np.int32(own.start)
        core.add_by_cell(self._codes, 0, layers, self.by_point, by_cell)
        return np.concatenate([by_cell, self.by_cell_and_bin[own]], axis=1)
