"""Normal-theory intervals for a product-limit curve, from its risk table."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._episodes.episodes import Episodes
from .._estimands import Estimand
from .._model import RiskTable
from .._numerics.curves import Steps, product_limit
from .._support.types import Floats
from .influence import RunningInfluence


def normal_quantile(level: float) -> float:
    """How many standard errors two-sided normal limits reach: 1.96 for a level of 0.95."""
    return -NormalDist().inv_cdf((1 - level) / 2)


@dataclass(frozen=True)
class Greenwood:
    """Greenwood's standard errors for Kaplan-Meier, and Aalen's for Nelson-Aalen."""

    table: RiskTable
    robust: Episodes | None = None
    """A sample with sampling weights or ids, whose units' influences then give the variances."""

    def _variances(self, factors: Floats | float, for_survival: bool) -> Floats:
        """The variances of the running sum of `factors` times the steps of -log S or H.

        With d events among Y at risk, a step has the variance d / (Y (Y - d)), or d / Y^2 for H.
        A step to S = 0 adds nothing, since nothing varies after it.
        """
        table = self.table
        size = table.at_risk - table.events if for_survival else table.at_risk
        scale = np.divide(
            factors, size, out=np.zeros(len(size)), where=size > 1e-14 * table.at_risk
        )
        if self.robust is not None:
            sample = self.robust
            running = RunningInfluence(sample)
            own = sample.status * sample.ties.by_row(scale)
            process = running.process(own, scale * table.hazard_jumps)
            return np.maximum(running.covariance(process, process), 0)
        return np.cumsum(factors * scale * table.hazard_jumps)

    def _deviation(self, t: Floats, for_survival: bool) -> Floats:
        return np.sqrt(Steps(self.table.time, self._variances(1.0, for_survival), 0.0)(t))

    def standard_error(self, estimand: Estimand, t: Floats) -> Floats:
        table = self.table
        deviation = self._deviation(t, estimand.is_of_survival)
        return (
            deviation * product_limit(table.time, table.hazard_jumps)(t)
            if estimand.is_of_survival
            else deviation
        )

    def area_error(self, end: float) -> float:
        """The standard error of the restricted mean (Klein and Moeschberger 2003, section 4.5)."""
        time = self.table.time
        widths = np.diff(np.minimum(time, end), append=end)
        pieces = widths * product_limit(time, self.table.hazard_jumps).values
        return float(np.sqrt(self._variances(np.cumsum(pieces[::-1])[::-1], True)[-1]))


def textbook_limits(estimand: Estimand, values: Floats, error: Floats, level: float) -> Floats:
    """The lower and upper limits, shaped (2, times), symmetric in the log of H or of -log S."""
    count = estimand.to_count(values)
    scale = count * np.abs(estimand.slope(count))
    relative = np.divide(error, scale, out=np.zeros(len(values)), where=scale > 0)
    spread = np.exp(np.minimum(normal_quantile(level) * relative, 690))  # exp overflows at 710
    return np.where(values > 0, np.sort(estimand.from_count(count * [1 / spread, spread]), 0), 0)
