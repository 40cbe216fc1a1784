"""A smooth function of two numeric covariates together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._native import core
from ..._support.types import Floats, Indices
from ..priors import Prior
from .basis import Points, Scale

_SIZES, _REACHES = (0.1, 0.3, 1.0), (3.0, 6.0, 12.0)
"""The prior's components: the surface's deviation in log hazard, from slight to strong; and the
wave number by which its spectrum has fallen to an eighth, from one hill to a narrow ridge."""


@cache
def _wave_numbers(waves: int) -> tuple[Indices, Indices]:
    """The pairs (a, b) within a quarter circle, so that no direction has more detail."""
    a, b = np.divmod(np.arange(1, waves**2), waves)
    is_within = a**2 + b**2 < waves**2
    return a[is_within], b[is_within]


@dataclass(frozen=True)
class Surface:
    """The waves cos(a pi u) cos(b pi v), where u and v run from 0 to 1 along two scales."""

    first: Scale
    second: Scale
    waves: int

    @property
    def size(self) -> int:
        return len(_wave_numbers(self.waves)[0])

    @property
    def covariates(self) -> tuple[int, ...]:
        return self.first.covariates + self.second.covariates

    def columns(self, points: Points) -> Floats:
        factors = []
        plain = np.eye(3, 1).repeat(self.waves, axis=1)
        for scale, numbers in zip(
            (self.first, self.second), _wave_numbers(self.waves), strict=True
        ):
            low, high = scale.ends
            u = (points[scale][0] - low) / (high - low)
            factors.append(core.waves(u, False, 0, plain)[numbers])
        return np.asarray(factors[0] * factors[1])

    def prior(self, inclusion: float) -> Prior:
        """A spike, and stationary Gaussian processes with Matern's spectrum."""
        a, b = _wave_numbers(self.waves)
        components = [np.zeros(self.size)]
        for reach in _REACHES:
            spectrum = (1 + (a**2 + b**2) / reach**2) ** -3.0
            components += [2 * size * spectrum / np.linalg.norm(spectrum) for size in _SIZES]
        slabs = len(components) - 1
        return Prior(np.array(components), np.append(1 - inclusion, [inclusion / slabs] * slabs))
