"""The prior of a term's coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Floats

_SLAB_SIZES = 8
"""Neighbouring deviations of a slab then differ by under a factor of two, as data cannot tell."""


@dataclass(frozen=True, eq=False)
class Prior:
    """A mixture of normals with mean 0, in each component of which coefficients are independent."""

    deviations: Floats
    """Shaped (components, coefficients), or (components, 1) if the coefficients are alike."""
    chances: Floats
    """The prior probability of each component."""

    @classmethod
    def normal(cls, deviation: float) -> Prior:
        return cls(np.full((1, 1), deviation), np.ones(1))

    @classmethod
    def spike_and_slab(cls, inclusion: float, least: float, most: float) -> Prior:
        """The term is there with probability `inclusion`, and its deviation is then between `least`
        and `most`, evenly on the log scale. The first component is the spike at 0."""
        deviations = np.append(0, np.geomspace(least, most, _SLAB_SIZES))
        chances = np.append(1 - inclusion, np.full(_SLAB_SIZES, inclusion / _SLAB_SIZES))
        return cls(deviations[:, None], chances)

    def rarer(self, factor: float) -> Prior:
        """This spike-and-slab prior, with its inclusion probability multiplied."""
        if factor == 1:
            return self
        slab = self.chances[1:] * factor
        return Prior(self.deviations, np.append(1 - slab.sum(), slab))

    def for_either(self) -> Prior:
        """For two coefficients, of which one has this prior and the other is 0."""
        deviations = np.concatenate([self.deviations * [1, 0], self.deviations * [0, 1]])
        return Prior(deviations, np.tile(self.chances / 2, 2))
