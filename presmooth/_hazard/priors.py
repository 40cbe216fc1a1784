"""The prior of a term's coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Floats

_SIZES = 8


@dataclass(frozen=True, eq=False)
class Prior:
    """A mixture of normals, in each part of which the coefficients are independent."""

    deviations: Floats
    """Shaped (parts, columns), or (parts, 1) if the columns are alike."""
    chances: Floats

    @classmethod
    def fixed(cls, deviation: float) -> Prior:
        return cls(np.full((1, 1), deviation), np.ones(1))

    @classmethod
    def sparse(cls, presence: float, least: float, most: float) -> Prior:
        """In the first part the term is absent. The others are sizes from `least` to `most`."""
        sizes = np.append(0, np.geomspace(least, most, _SIZES))
        return cls(sizes[:, None], np.append(1 - presence, np.full(_SIZES, presence / _SIZES)))

    def rarer(self, factor: float) -> Prior:
        """A sparse prior, with the chance of presence multiplied."""
        if factor == 1:
            return self
        present = self.chances[1:] * factor
        return Prior(self.deviations, np.append(1 - present.sum(), present))

    def for_either(self) -> Prior:
        """For two columns, of which one at most is present."""
        deviations = np.concatenate([self.deviations * [1, 0], self.deviations * [0, 1]])
        return Prior(deviations, np.tile(self.chances / 2, 2))
