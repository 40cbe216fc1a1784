"""How limits and tests of two groups allow for few clusters.

A variance from few clusters is itself uncertain, so a normal test would reject too often. Student's
t takes its place, on Welch's degrees of freedom. The study `subjects` checks the level.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import erfc, inf, sqrt

import numpy as np

from .._classical.greenwood import normal_quantile
from .._episodes.follow_up import FEW_UNITS
from .._episodes.weights import Weights
from .._support.types import Floats

_AMPLE_FREEDOM = 100
"""With this many degrees of freedom, a normal 5% test rejects under 5.5%."""


@dataclass(frozen=True)
class Allowance:
    """The law of an estimate over its standard error. By default it is normal."""

    freedom: float = inf
    inflation: float = 1.0
    """What multiplies a variance that is the plain sum of the units' squared influences."""

    @classmethod
    def of(cls, one: Weights, other: Weights, has_clusters: bool) -> Allowance:
        """For a contrast of two groups. With ample freedom there is no allowance, so that the
        limits are the usual ones that other programs give.

        If the groups have m_1 and m_2 units that all vary alike, the variance goes as the sum of
        1 / m, but each part is estimated too low by (m - 1) / m, since its influences sum to 0.
        The degrees of freedom are fewer than there are units in all.
        """
        units = np.array([one.units, other.units], float)
        if not (has_clusters or (one.is_robust and units.min() < FEW_UNITS)):
            return cls()
        if units.min() < 2:
            return cls(1, inf)
        freedom = _welch_freedom(units)
        if freedom < 2 * _AMPLE_FREEDOM and one.ids is not None and other.ids is not None:
            freedom = min(freedom, len(np.union1d(one.ids, other.ids)) - 1)
        if freedom >= _AMPLE_FREEDOM:
            return cls()
        return cls(freedom, np.sum(1 / (units - 1)) / np.sum(1 / units))

    @property
    def is_normal(self) -> bool:
        return self.freedom == inf

    def quantile(self, level: float) -> float:
        """How many standard errors two-sided limits reach."""
        if self.is_normal:
            return normal_quantile(level)
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, (1 + level) / 2))

    def p_value(self, estimate: float, error: float) -> float:
        """The two-sided p-value for the hypothesis that what is estimated is 0."""
        if estimate == 0:
            return 1.0
        if error == 0:  # curves without events do not vary
            return 0.0
        score = abs(float(estimate)) / float(error)
        if self.is_normal:
            return erfc(score / sqrt(2))
        from scipy.special import stdtr

        return float(2 * stdtr(self.freedom, -score))


def _welch_freedom(units: Floats) -> float:
    """The degrees of freedom of a contrast of groups with m units each, if all units vary alike:
    (sum of 1 / m)^2 / (sum of 1 / (m^2 (m - 1)))."""
    return float(np.sum(1 / units) ** 2 / np.sum(1 / (units**2 * (units - 1))))
