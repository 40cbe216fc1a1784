"""A covariate's line: the centred basis in which its plainest effect is linear."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ..._native import core
from ..._support.types import Floats
from .basis import Points

_NORMAL_SCORES = np.arange(-2.5, 2.6, 0.5)
"""A numeric line has a knot at each one's quantile. Few rows lie beyond the outer ones."""
_FARTHEST = 3.3
"""An outlier counts as lying so many standard deviations out, where one normal value in a thousand
does. Otherwise one mistyped value would set a covariate's slope."""
_FURTHER = np.array([0.5, 1, 2, 4])
"""Beyond the rows, a plain effect goes on as log(1 + distance), up to the last of these distances.
Each is a multiple of that from the rows' middle to their last value."""


@dataclass(frozen=True, eq=False)
class NumericLine:
    """An increasing function of a number: linear between the knots.

    It is the blend of two forms: the value itself, with outliers drawn in, and its normal score.
    """

    covariates: tuple[int]
    knots: Floats
    heights: Floats
    distinct: int
    """How many values the rows have."""
    forms: Floats | None = None
    """The heights of the two forms, shaped (2, knots). None if there are only two values."""
    bounds: tuple[float, ...] = ()
    """The values beyond which the first form is constant."""
    size = 1

    @classmethod
    def of(cls, covariate: int, x: Floats, weights: Floats) -> NumericLine:
        """With mean 0 and variance 1, under weights that sum to 1."""
        x = np.ascontiguousarray(x)
        order = x.argsort()
        ordered = x[order]
        firsts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
        values, mass = ordered, weights[order]
        if len(firsts) < len(x):
            values, mass = ordered[firsts], np.add.reduceat(mass, firsts)
        if len(values) <= 2:  # coded as two levels would be
            heights = np.array([-1.0, 1])[: len(values)] - (1 - 2 * mass[0])
            return cls((covariate,), values, heights, len(values))

        ranks = mass.cumsum() - mass / 2
        quantiles = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _NORMAL_SCORES])
        is_inner = (ranks[0] < quantiles) & (ranks[-1] > quantiles)
        inner = np.interp(quantiles[is_inner], ranks, values)
        low, high, (below, above) = _outlier_bounds(values, ranks, mass)
        knots = np.array(sorted({values[0], low, *inner.tolist(), high, values[-1]}))
        first, last = np.interp(ranks[[0, -1]], [0, *quantiles, 1], [below, *_NORMAL_SCORES, above])
        scores = np.interp(
            knots, [values[0], *inner, values[-1]], [first, *_NORMAL_SCORES[is_inner], last]
        )

        forms = np.array([(knots.clip(low, high) - low) / (high - low), scores])
        found = core.polylines(values, knots, forms)
        means = (found @ mass)[:, None]
        found -= means
        (first, both), (_, second) = found * mass @ found.T
        forms = (forms - means) / np.sqrt([[first], [second]])
        blend = forms.sum(axis=0) / np.sqrt(2 + 2 * both / np.sqrt(first * second))
        return cls((covariate,), knots, blend, len(values), forms, (low, high))

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.heights[0]), float(self.heights[-1])

    @cached_property
    def _reaches(self) -> Floats:
        """How far the least and the greatest value lie from the middle, or from each other."""
        if self.distinct <= 2:
            return np.full(2, np.ptp(self.knots))
        reaches = np.abs(self.knots[[0, -1]] - np.interp(0, self.heights, self.knots))
        return np.asarray(np.maximum(reaches, np.ptp(self.knots) / self.distinct))

    def distance_beyond(self, x: Floats) -> Floats:
        """In those multiples. It is 0 for NaN."""
        below, above = self._reaches
        distances = np.maximum((self.knots[0] - x) / below, (x - self.knots[-1]) / above)
        return np.asarray(np.fmax(distances, 0))

    def continued(self, heights: Floats) -> tuple[Floats, Floats]:
        """More knots, and the heights there of increasing functions that go on. Each takes the
        lesser of its mean slope and of its slope near that end."""
        knots, (below, above) = self.knots, self._reaches
        within = np.array([knots[0] + below / 2, knots[-1] - above / 2])
        near = np.abs(core.polylines(within, knots, heights) - heights[:, [0, -1]]) * 2
        mean = (heights[:, -1:] - heights[:, :1]) / (knots[-1] - knots[0]) * self._reaches
        rises = np.minimum(near, mean)
        lower = heights[:, :1] - rises[:, :1] * np.log1p(_FURTHER[::-1])
        upper = heights[:, -1:] + rises[:, 1:] * np.log1p(_FURTHER)
        ends = knots[0] - below * _FURTHER[::-1], knots, knots[-1] + above * _FURTHER
        return np.concatenate(ends), np.hstack([lower, heights, upper])

    @cached_property
    def _polyline(self) -> tuple[Floats, Floats]:
        """A number with more than two values may bend, so only its `Forms` go on."""
        heights = self.heights[None]
        return self.continued(heights) if self.distinct == 2 else (self.knots, heights)

    def columns(self, points: Points) -> Floats:
        return core.polylines(points.covariates[:, self.covariates[0]], *self._polyline)


def _outlier_bounds(values: Floats, ranks: Floats, mass: Floats) -> tuple[float, float, Floats]:
    """The values beyond which rows are outliers, and their normal scores.

    They lie `_FARTHEST` deviations out, for the normal that has the same central 90% as the values.
    But many rows reach further by right. So a value is no outlier if one sample in twenty would
    have one as far out, among as many rows as the last value's share of the weight implies.
    """
    low, high = np.interp([0.05, 0.95], ranks, values)
    middle, deviation = (low + high) / 2, (high - low) / (2 * 1.645)
    below, above = (NormalDist().inv_cdf(x / 20) for x in mass[[0, -1]].clip(1e-7))
    kept = values[slice(*values.searchsorted(middle + deviation * np.array([below, -above])))]
    low = kept.min(initial=middle - _FARTHEST * deviation)
    high = kept.max(initial=middle + _FARTHEST * deviation)
    scores = (np.array([low, high]) - middle) / deviation
    return max(low, values[0]), min(high, values[-1]), scores


@dataclass(frozen=True, eq=False)
class Forms:
    """The two forms that a numeric line blends, as two columns between which a prior can choose.

    A skewed marker's effect is usually straight in its normal score, and an age's in its value.
    """

    line: NumericLine
    size = 2

    @property
    def covariates(self) -> tuple[int, ...]:
        return self.line.covariates

    @cached_property
    def _polylines(self) -> tuple[Floats, Floats]:
        assert self.line.forms is not None
        return self.line.continued(self.line.forms)

    def columns(self, points: Points) -> Floats:
        return core.polylines(points.covariates[:, self.covariates[0]], *self._polylines)


@dataclass(frozen=True, eq=False)
class LevelLine:
    """Contrasts under which the levels' effects are exchangeable, so their order is immaterial."""

    covariates: tuple[int]
    contrasts: Floats
    """Shaped (levels - 1, levels)."""
    distinct: int
    """How many of the levels the rows have."""

    @classmethod
    def of(cls, covariate: int, x: Floats, weights: Floats, levels: int) -> LevelLine:
        """Helmert's contrasts, centred, and scaled so that any two levels lie 2 apart."""
        k = np.arange(1, levels)[:, None]
        level = np.arange(levels)
        contrasts = np.select([level < k, level == k], [-1, k]) * np.sqrt(2 / (k * (k + 1)))
        mass = np.bincount(x.astype(np.intp), weights, levels)
        centred = contrasts - (contrasts @ mass)[:, None]
        return cls((covariate,), centred, int(np.count_nonzero(mass)))

    @property
    def size(self) -> int:
        return len(self.contrasts)

    def columns(self, points: Points) -> Floats:
        """The level -1 stands for a typical one, whose columns are 0."""
        x = points.covariates[:, self.covariates[0]]
        return np.where(x >= 0, self.contrasts[:, x.astype(np.intp)], 0)


Line = NumericLine | LevelLine


def line_of(covariate: int, levels: int, points: Points, weights: Floats) -> Line:
    """The line of a covariate with so many levels, or of a number if that is 0."""
    x = points.covariates[:, covariate]
    if levels:
        return LevelLine.of(covariate, x, weights, levels)
    return NumericLine.of(covariate, x, weights)
