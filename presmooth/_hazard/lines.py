"""A covariate's line: the centred columns in which its plainest effect is linear."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._support.types import Floats

_SCORES = np.arange(-2.5, 2.6, 0.5)
_LEVELS = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _SCORES])
_FARTHEST = 3.3
"""In standard deviations of a normal covariate. An outlier counts as lying there."""


@dataclass(frozen=True)
class NumericLine:
    """Linear between the knots, and constant beyond them."""

    knots: Floats
    heights: Floats
    distinct: int
    """How many values the rows have."""
    forms: Floats | None = None
    """The heights of the value itself and of its normal score, which the line blends."""
    size = 1

    @classmethod
    def of(cls, x: Floats, weights: Floats) -> NumericLine:
        """With unit variance, under weights that sum to 1."""
        order = np.argsort(x)
        ordered = x[order]
        firsts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
        values, mass = ordered[firsts], np.add.reduceat(weights[order], firsts)
        if len(values) <= 2:  # as two levels would be
            return cls(values, np.array([-1.0, 1])[: len(values)] - (1 - 2 * mass[0]), len(values))
        ranks = np.cumsum(mass) - mass / 2
        is_inner = (ranks[0] < _LEVELS) & (ranks[-1] > _LEVELS)
        inner = np.interp(_LEVELS[is_inner], ranks, values)
        low, high = np.interp([0.05, 0.95], ranks, values)
        reach = (high - low) * (_FARTHEST / 1.645 - 1) / 2
        low, high = max(low - reach, values[0]), min(high + reach, values[-1])
        knots = np.unique(np.concatenate([values[[0, -1]], inner, [low, high]]))
        ends = np.interp(ranks[[0, -1]], [0, *_LEVELS, 1], [-_FARTHEST, *_SCORES, _FARTHEST])
        scores = np.interp(
            knots, [values[0], *inner, values[-1]], [ends[0], *_SCORES[is_inner], ends[1]]
        )

        def standard(heights: Floats) -> Floats:
            found = np.interp(values, knots, heights)
            mean = found @ mass
            return np.asarray((heights - mean) / np.sqrt((found - mean) ** 2 @ mass))

        forms = np.array([standard((knots.clip(low, high) - low) / (high - low)), standard(scores)])
        return cls(knots, standard(forms.sum(axis=0)), len(values), forms)

    def __call__(self, x: Floats) -> Floats:
        return np.interp(x, self.knots, self.heights)[None]


@dataclass(frozen=True)
class LevelLine:
    """Contrasts under which the levels' effects are exchangeable, so their order is immaterial."""

    contrasts: Floats
    distinct: int

    @classmethod
    def of(cls, x: Floats, weights: Floats, levels: int) -> LevelLine:
        """Helmert's contrasts, scaled so that two levels lie 2 apart."""
        k, level = np.arange(1, levels)[:, None], np.arange(levels)
        contrasts = (k * (level == k) - (level < k)) * np.sqrt(2 / (k * (k + 1)))
        mass = np.bincount(x.astype(np.intp), weights, levels)
        return cls(contrasts - (contrasts @ mass)[:, None], int(np.count_nonzero(mass)))

    @property
    def size(self) -> int:
        return len(self.contrasts)

    def __call__(self, x: Floats) -> Floats:
        """The number -1 stands for a typical level."""
        return np.asarray(self.contrasts[:, x.astype(np.intp)] * (x >= 0))


Line = NumericLine | LevelLine
