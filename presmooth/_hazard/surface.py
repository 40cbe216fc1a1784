"""A smooth surface for the hazard in time and the covariates: the pilot of the "auto" selector.

In each of a few bins of time, the log hazard is a sum of splines, one in each covariate, and of the
products of pairs of covariates. Penalties hold down their bends, and their change from bin to bin.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander

from .._data.follow_up import require_three_rows
from .._data.sample import Sample
from .._numerics.poisson import Design, Priors, difference_penalty, fit_poisson, model_weights
from .._support.problems import TooLittleDataError
from .._support.types import Floats

_MOST_TIME_BINS, _EVENTS_PER_BIN, _MOST_COEFFICIENTS = 10, 12, 320
_MOST_LEVELS, _MOST_CELLS = 128, 2048
"""Rows with nearly the same covariates are merged, so that a fit's cost does not grow with n."""
_BENDS, _CHANGES = (3e3, 300, 50, 10, 2, 0.4), (1e4, 300, 10)
_WEAK, _STRONG = 0.3, 1e4
_PRODUCT = 1.0
"""The penalty on the product of two lines, in the fits that allow for interactions."""
_DRAWS = 32
_LARGEST_LOG = 20
_SCORES, _RANKS = 0, 1


def _products(dimensions: int) -> list[tuple[int, int, int, int]]:
    """For each product, a covariate and the degree of a polynomial in its ranks, and the same for
    another. The more pairs there are, the fewer terms the data can support for each."""
    degrees = (1, 2) if dimensions <= 3 else (1,) if dimensions <= 8 else ()
    pairs = combinations(range(dimensions), 2)
    return [(a, i, b, j) for a, b in pairs for i in degrees for j in degrees]


@lru_cache(maxsize=8)
def _priors(bins: int, dimensions: int, splines: int) -> Priors:
    """Coefficients run by time bin. Each has the splines, by covariate, and then the products."""

    def on_splines(across: Floats, along: Floats) -> Floats:
        return np.pad(np.kron(across, along), (0, len(_products(dimensions)))) / dimensions**2

    own = np.eye(dimensions)
    slope, bend = (on_splines(own, difference_penalty(splines, k)) for k in (1, 2))
    orders = [(i * j) ** 2 for _, i, _, j in _products(dimensions)]
    product = np.diag(np.append(np.zeros(dimensions * splines), orders))
    steps, each = difference_penalty(bins, 1), np.eye(bins) / bins
    # The level of each spline is that of its middle coefficient. Only their sum is identified.
    middle = np.diag(np.arange(splines) == splines // 2)
    levels = np.kron(steps, on_splines(own, middle))
    levels += np.kron(np.eye(bins), on_splines(difference_penalty(dimensions, 1), middle))
    penalties = [
        np.kron(each, bend),
        np.kron(steps, slope + 10 * bend + product / 10),
        np.kron(each, slope),
        levels,
        np.kron(each, product),
    ]
    strengths = [(_STRONG, _STRONG, _STRONG, 1.0, _STRONG)]  # no effect at all
    for k, change in enumerate(_CHANGES):
        strengths += [(x, change, _WEAK, 1.0, _STRONG) for x in _BENDS[:: (-1) ** k]]
    if orders:
        strengths += [(x, _CHANGES[1], _WEAK, 1.0, _PRODUCT) for x in _BENDS[::-2]]
    return Priors.of(np.array(penalties), np.array(strengths))


class _Scales:
    """Two maps of one covariate onto [0, 1], which no skew affects: normal scores, and ranks."""

    def __init__(self, sample: Sample, column: Floats) -> None:
        from scipy.special import ndtri

        self.values, places = np.unique(column, return_inverse=True)
        weight = np.bincount(places, sample.weights.times(np.ones(len(column))))
        ranks = (np.cumsum(weight) - weight / 2 + 0.5) / (sample.n + 1)
        self.maps = [(x - x[0]) / (x[-1] - x[0] or 1) for x in (ndtri(ranks), ranks)]
        self.row_scores = self.maps[_SCORES][places]

    def __call__(self, scale: int, x: Floats) -> Floats:
        return np.asarray(np.interp(x, self.values, self.maps[scale]))


class HazardSurface:
    """Of the rows' `exits` up to time `end`, as draws from its posterior.

    Arrays by cell and time bin are shaped (cells, bins).
    """

    def __init__(self, sample: Sample, exits: Floats, end: float) -> None:
        exits = sample.weights.times(exits) * (sample.times <= end)
        require_three_rows(sample)
        if end <= sample.origin:
            raise TooLittleDataError("every row has the same time")
        dimensions = len(sample.covariate_names)
        self.splines = 12 if dimensions <= 2 else 8 if dimensions <= 4 else 5
        self.scales = [_Scales(sample, column) for column in sample.covariates.T]
        self.bin_size = dimensions * self.splines + len(_products(dimensions))
        self._cut_time(sample, exits, end, _MOST_COEFFICIENTS // self.bin_size)
        events = self._gather(sample, exits)
        self.baseline = (events.sum(axis=0) + 0.5) / np.maximum(self.exposure.sum(axis=0), 1e-300)
        self._fit(events)
        self.rates = self.rates_at(self.cells)

    def _cut_time(self, sample: Sample, exits: Floats, end: float, most: int) -> None:
        count = max(min(int(exits.sum() / _EVENTS_PER_BIN + 1e-9), _MOST_TIME_BINS, most), 1)
        so_far = np.cumsum(exits)
        cuts = sample.times[
            np.searchsorted(so_far, so_far[-1] * (np.arange(1, count) / count - 1e-9))
        ]
        self.edges = np.unique([sample.origin, *cuts, end])

    def _gather(self, sample: Sample, exits: Floats) -> Floats:
        """Sets each cell's mean covariates and exposure, and returns its exits."""
        levels = max(min(int(_MOST_CELLS ** (1 / len(self.scales))), _MOST_LEVELS), 2)
        cell = np.zeros(sample.n_rows, np.intp)
        for scale in self.scales:
            level = (scale.row_scores * (levels - 0.123)).astype(np.intp)
            cell = np.unique(cell * levels + level, return_inverse=True)[1]
        size = np.bincount(cell, sample.weights.times(np.ones(len(cell))))
        self.cells = np.column_stack(
            [np.bincount(cell, sample.weights.times(x)) / size for x in sample.covariates.T]
        )
        entry, bins = sample.origin if sample.entry is None else sample.entry, len(self.edges) - 1
        self.exposure, self.squared_exposure = np.empty((2, len(size), bins))
        for k, (start, end) in enumerate(zip(self.edges, self.edges[1:], strict=False)):
            share = np.maximum(np.minimum(sample.times, end) - np.maximum(entry, start), 0) / (
                end - start
            )
            self.exposure[:, k] = np.bincount(cell, sample.weights.times(share))
            self.squared_exposure[:, k] = np.bincount(cell, sample.weights.squared(share))
        place = cell * bins + np.searchsorted(self.edges[1:-1], sample.times)
        return np.bincount(place, exits, self.exposure.size).astype(float).reshape(-1, bins)

    def _design(self, scale: int, points: Floats) -> Design:
        """For one time bin."""
        parts = [
            Design.b_splines(f(scale, x), self.splines)
            for f, x in zip(self.scales, points.T, strict=True)
        ]
        columns = [part.columns + d * self.splines for d, part in enumerate(parts)]
        values = [part.values / len(parts) for part in parts]
        ranks = [2 * f(_RANKS, x) - 1 for f, x in zip(self.scales, points.T, strict=True)]
        shapes = [legvander(x, 2).T for x in ranks]
        for column, (a, i, b, j) in enumerate(_products(len(parts)), len(parts) * self.splines):
            columns.append(np.full(len(points), column, np.int32))
            values.append(shapes[a][i] * shapes[b][j])
        return Design(np.column_stack(columns), np.column_stack(values), self.bin_size)

    def _fit(self, events: Floats) -> None:
        bins, fits = events.shape[1], []
        priors = _priors(bins, len(self.scales), self.splines)
        cell, time_bin = np.nonzero(self.exposure + events)
        expected = np.maximum(
            (self.exposure * self.baseline)[cell, time_bin], 1e-3 * events[cell, time_bin]
        )
        for scale in (_SCORES, _RANKS):
            one = self._design(scale, self.cells)
            columns = one.columns[cell] + (time_bin[:, None] * one.size).astype(np.int32)
            design = Design(columns, one.values[cell], bins * one.size)
            fits.append(fit_poisson(design, events[cell, time_bin], expected, priors))
        evidence = np.concatenate([fit.log_evidence for fit in fits])
        if evidence.max() == -np.inf:
            raise TooLittleDataError("the pilot's likelihood has no maximum")
        # Fixed draws in opposite pairs: they are a rule of integration, not a source of chance.
        levels = np.repeat(np.arange(1, _DRAWS, 2) / _DRAWS, 2)
        scales, chosen = np.divmod(
            np.searchsorted(np.cumsum(model_weights(evidence)), levels), len(priors.strengths)
        )
        normals = np.repeat(
            np.random.default_rng(0).standard_normal((_DRAWS // 2, design.size)), 2, 0
        )
        normals[1::2] *= -1
        self.draws = [
            fit.draw(chosen[scales == k], normals[scales == k]).reshape(-1, bins, one.size)
            for k, fit in enumerate(fits)
        ]

    def rates_at(self, points: Floats) -> Floats:
        """The rise of the cumulative hazard over each bin, shaped (points, draws, bins)."""
        logs = [
            np.tensordot(self._design(k, points).dense(), x, (1, 2))
            for k, x in enumerate(self.draws)
        ]
        return np.asarray(np.exp(np.minimum(np.concatenate(logs, 1), _LARGEST_LOG)) * self.baseline)
