"""Bases with a sharp feature in one covariate: a step, a kink, or one level that stands out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._support.types import Floats
from .basis import Points


@dataclass(frozen=True)
class Step:
    """1 on one side of a cut in a number, and 0 on the other."""

    covariates: tuple[int]
    cut: float
    is_above: bool
    size = 1

    def columns(self, points: Points) -> Floats:
        x = points.covariates[:, self.covariates[0]]
        return np.array([(x > self.cut) == self.is_above], float)

    def flipped(self) -> Step:
        return replace(self, is_above=not self.is_above)


@dataclass(frozen=True)
class Level:
    """1 at one level of a categorical covariate, or else at all the others."""

    covariates: tuple[int]
    level: int
    is_inside: bool = True
    size = 1

    def columns(self, points: Points) -> Floats:
        x = points.covariates[:, self.covariates[0]]
        return np.array([(x == self.level) == self.is_inside], float)

    def flipped(self) -> Level:
        return replace(self, is_inside=not self.is_inside)


@dataclass(frozen=True)
class Hinge:
    """0 on one side of a knot. On the other it rises in a line to `end`, and is then constant."""

    covariates: tuple[int]
    knot: float
    end: float
    unit: float
    """The distance from the knot at which it is 1."""
    size = 1

    def columns(self, points: Points) -> Floats:
        x = points.covariates[:, self.covariates[0]]
        low, high = sorted([self.knot, self.end])
        return np.asarray(np.abs(x.clip(low, high) - self.knot)[None] / self.unit)


Sharp = Step | Level | Hinge
