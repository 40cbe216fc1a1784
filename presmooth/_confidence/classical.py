"""Normal-theory intervals for a product-limit curve, from its risk table."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._model import RiskTable
from .._numerics.curves import Steps, product_limit
from .._support.types import Floats


def normal_quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


@dataclass(frozen=True)
class Greenwood:
    table: RiskTable
    level: float

    def _variance_terms(self) -> Floats:
        """Of log S. A step to S = 0 adds nothing, since nothing varies after it."""
        survivors, terms = self.table.at_risk - self.table.events, np.zeros(len(self.table.time))
        return np.divide(self.table.hazard_jumps, survivors, out=terms, where=survivors > 1e-300)

    def _spread(self, terms: Floats, t: Floats, hazard: Floats) -> Floats:
        """The factor by which the limits of a cumulative hazard differ from it."""
        deviation = np.sqrt(Steps(self.table.time, np.cumsum(terms), 0.0)(t))
        relative = np.divide(deviation, hazard, out=np.zeros(len(t)), where=hazard > 0)
        return np.exp(np.minimum(normal_quantile(self.level) * relative, 700))

    def survival_limits(self, t: Floats, survival: Floats) -> tuple[Floats, Floats]:
        """The log-log interval."""
        with np.errstate(divide="ignore"):
            spread = self._spread(self._variance_terms(), t, -np.log(survival))
        return survival**spread, survival ** (1 / spread)

    def hazard_limits(self, t: Floats, hazard: Floats) -> tuple[Floats, Floats]:
        """The log interval, with Aalen's variance."""
        spread = self._spread(self.table.hazard_jumps / self.table.at_risk, t, hazard)
        return hazard / spread, hazard * spread

    def area_half_width(self, end: float) -> float:
        """For the restricted mean (Klein and Moeschberger 2003, section 4.5)."""
        time = self.table.time
        widths = np.diff(np.minimum(time, end), append=end)
        pieces = widths * product_limit(time, self.table.hazard_jumps).values
        remaining = np.cumsum(pieces[::-1])[::-1]
        return normal_quantile(self.level) * float(
            np.sqrt(np.sum(remaining**2 * self._variance_terms()))
        )
