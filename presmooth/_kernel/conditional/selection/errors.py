"""The bootstrap's mean integrated squared error, for candidate bandwidths."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from ...._numerics.smoothing import Reflection
from ...._support.problems import refuse_oversized
from ...._support.types import Floats
from ..resampling.binning import TimeBins

Curves = Callable[[Floats, Floats], Iterator[Floats]]
"""From multiples and knots to chunks of resampled 1 - S, shaped (resamples, multiples, knots)."""

_GRAM_ROWS = 512
"""The resamples that are gathered for one matrix product, which is inefficient on a few rows."""


class Errors(Protocol):
    def __call__(self, multiples: Floats, g: Floats) -> Floats:
        """The mean integrated squared error, shaped (multiples, g)."""


class StepErrors:
    """The criterion of an estimator that does not smooth in time, whose only bt, `g`, is 0."""

    def __init__(self, curves: Curves, points: Floats, weights: Floats, reference: Floats) -> None:
        self.curves, self.points, self.weights, self.reference = curves, points, weights, reference

    def __call__(self, multiples: Floats, g: Floats) -> Floats:
        total, count = np.zeros(len(multiples)), 0
        for chunk in self.curves(multiples, self.points):
            chunk -= self.reference
            total += np.einsum("bmt,bmt,t->m", chunk, chunk, self.weights)
            count += len(chunk)
        return (total / count)[:, None]


class SmoothedErrors:
    """A smoothed curve is linear in the binned jumps, so its mean squared error needs only their
    first and second moments. One pass over the resamples then serves every g."""

    def __init__(
        self,
        curves: Curves,
        points: Floats,
        weights: Floats,
        reference: Floats,
        bins: TimeBins,
        reflection: Callable[[float], Reflection],
    ) -> None:
        self.curves, self.points, self.weights, self.reference = curves, points, weights, reference
        self.bins, self.reflection = bins, reflection
        self.moments: dict[float, Floats] = {}
        self.forms: dict[float, Floats] = {}

    def _second_moments(self, multiples: Floats) -> Floats:
        """For each multiple, the mean over resamples of v v', where v = (binned jumps, -1). A
        resample's error is v' times the smoother's matrix with the reference as its last row."""
        size = len(self.bins.knots) + 1
        total, count = np.zeros((len(multiples), size, size)), 0
        # Products wait until a block is full, so that BLAS and the resampling take turns.
        block, filled = np.full((len(multiples), _GRAM_ROWS + 64, size), -1.0), 0
        for chunk in self.curves(multiples, self.bins.knots):
            if filled >= _GRAM_ROWS:
                total += _gram(block[:, :filled])
                filled = 0
            levels, jumps = chunk.swapaxes(0, 1), block[:, filled : filled + len(chunk), :-1]
            jumps[..., 0] = levels[..., 0]
            np.subtract(levels[..., 1:], levels[..., :-1], out=jumps[..., 1:])
            filled, count = filled + len(chunk), count + len(chunk)
        return np.asarray((total + _gram(block[:, :filled])) / count)

    def _form(self, g: float) -> Floats:
        rows = np.vstack(
            [
                self.reflection(g).to_distribution(self.bins.centres[:, None], self.points),
                self.reference,
            ]
        )
        rows[np.abs(rows) < 1e-100] = 0  # their products would be subnormal, and slow
        return np.asarray((rows * self.weights) @ rows.T)

    def __call__(self, multiples: Floats, g: Floats) -> Floats:
        size = (6 * len(multiples) + 2 * len(g)) * len(self.bins.knots) ** 2
        refuse_oversized(size, "the bootstrap", "shorten grid_bw")
        new = np.array([m for m in multiples if m not in self.moments])
        if new.size:
            self.moments.update(zip(new, self._second_moments(new), strict=True))
        self.forms.update({x: self._form(x) for x in g if x not in self.forms})
        moments = np.array([self.moments[m].ravel() for m in multiples])
        return np.asarray(moments @ np.array([self.forms[x].ravel() for x in g]).T)


def _gram(rows: Floats) -> Floats:
    return np.asarray(rows.swapaxes(1, 2) @ rows)
