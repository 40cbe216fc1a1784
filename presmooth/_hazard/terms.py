"""The terms in the covariates. Each has a prior, and supplies its columns as the rows of an array.

A curve in u on [0, 1] is a cubic smoothing spline, written as a line plus the first few waves
c[k] sin(k pi u) / k^2. The spline's penalty on curvature is then the plain sum of the c[k]^2.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._support.types import Floats
from .lines import Line, NumericLine
from .priors import Prior

CHANGE_WAVES = 3
_CELLS = 64


def products(first: Floats, second: Floats) -> Floats:
    """Each row of the first array times each row of the second."""
    return np.asarray(first[:, None] * second).reshape(-1, first.shape[1])


def _waves(u: Floats, count: int) -> Floats:
    """By the recurrence of the sines."""
    sines, twice = np.empty((count + 1, len(u))), 2 * np.cos(np.pi * u)
    sines[0], sines[1] = 0, np.sin(np.pi * u)
    for k in range(2, count + 1):
        np.multiply(twice, sines[k - 1], out=sines[k])
        sines[k] -= sines[k - 2]
    sines[1:] /= np.arange(1, count + 1)[:, None] ** 2
    return sines[1:]


@cache
def _even_waves(count: int) -> Floats:
    return _waves(np.linspace(0, 1, _CELLS + 1), count)


@dataclass(frozen=True, eq=False)
class Slope:
    """A covariate's plain effect. A numeric one is straight either in its value or in its normal
    score, as a skewed marker's usually is. With one blend of the two, such a marker's curves have
    twice the error."""

    covariates: tuple[int]
    size: int
    prior: Prior
    line: Line

    @classmethod
    def of(cls, covariate: int, line: Line, prior: Prior) -> Slope:
        if isinstance(line, NumericLine) and line.forms is not None:
            return cls((covariate,), 2, prior.for_either(), line)
        return cls((covariate,), line.size, prior, line)

    def columns(self, lines: Sequence[Floats]) -> Floats:
        line, values = self.line, lines[self.covariates[0]]
        if isinstance(line, NumericLine) and line.forms is not None:
            return np.array([np.interp(values[0], line.heights, form) for form in line.forms])
        return values


@dataclass(frozen=True, eq=False)
class Bend:
    """What a spline in a numeric covariate adds to its line, with unit variance."""

    covariates: tuple[int]
    size: int
    prior: Prior
    ends: tuple[float, float]
    straight: Floats
    """The intercept and slope of each wave, which are taken out."""
    scale: float

    @classmethod
    def of(
        cls, covariate: int, line: NumericLine, z: Floats, weights: Floats, size: int, prior: Prior
    ) -> Bend:
        """The moments come from a histogram of the line's values `z`, so they cost little."""
        low, high = line.heights[[0, -1]]
        place = (z - low) * (_CELLS / (high - low))
        left = np.minimum(place.astype(np.intp), _CELLS - 1)
        upper = weights * (place - left)
        mass = np.bincount(left, weights - upper, _CELLS + 1)
        mass += np.bincount(left + 1, upper, _CELLS + 1)
        size = min(size, line.distinct - 2)
        grid, waves = low + (high - low) / _CELLS * np.arange(_CELLS + 1), _even_waves(size)
        straight = waves @ np.array([mass, mass * grid / (mass @ grid**2)]).T
        rest = waves - straight[:, :1] - straight[:, 1:] * grid
        scale = float(np.sum(rest**2 @ mass) + 1e-12) ** -0.5
        return cls((covariate,), size, prior, (low, high), straight, scale)

    def columns(self, lines: Sequence[Floats]) -> Floats:
        z, (low, high) = lines[self.covariates[0]][0], self.ends
        columns = _waves((z - low) / (high - low), self.size)
        columns -= self.straight[:, :1] + self.straight[:, 1:] * z
        columns *= self.scale
        return columns


@dataclass(frozen=True, eq=False)
class Pair:
    """The product of two covariates' lines, or of one's line and the other's simplest bend."""

    covariates: tuple[int, int]
    size: int
    prior: Prior
    bend: Bend | None = None
    """Of the second covariate."""

    def columns(self, lines: Sequence[Floats]) -> Floats:
        first, second = (lines[k] for k in self.covariates)
        return products(first, second if self.bend is None else self.bend.columns(lines))


@dataclass(frozen=True, eq=False)
class Change:
    """A covariate's line times a curve in time."""

    covariates: tuple[int]
    size: int
    prior: Prior

    @classmethod
    def of(cls, covariate: int, line: Line, prior: Prior) -> Change:
        return cls((covariate,), line.size * CHANGE_WAVES, prior)


Steady = Slope | Bend | Pair
