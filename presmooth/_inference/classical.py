"""Normal-theory intervals for a product-limit curve, from its risk table."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._data.sample import Sample
from .._estimands import Estimand
from .._model import Fit, RiskTable
from .._numerics.curves import Steps, product_limit
from .._support.types import Floats
from .influence import RunningInfluence


def normal_quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


@dataclass(frozen=True)
class Greenwood:
    table: RiskTable
    robust: Sample | None = None
    """A sample with sampling weights or ids, whose units' influences then give the variances."""

    def _variances(self, factors: Floats | float, for_survival: bool) -> Floats:
        """Of the running sum of factors times the steps of -log S, or of H.

        A step to S = 0 adds nothing, since nothing varies after it.
        """
        table = self.table
        size = table.at_risk - table.events if for_survival else table.at_risk
        scale = np.divide(
            factors, size, out=np.zeros(len(size)), where=size > 1e-14 * table.at_risk
        )
        if self.robust is not None:
            running, sample = RunningInfluence(self.robust), self.robust
            own = sample.status * sample.ties.by_row(scale)
            process = running.process(own, scale * table.hazard_jumps)
            return np.maximum(running.covariance(process, process), 0)
        return np.cumsum(factors * scale * table.hazard_jumps)

    def _deviation(self, t: Floats, for_survival: bool) -> Floats:
        return np.sqrt(Steps(self.table.time, self._variances(1.0, for_survival), 0.0)(t))

    def limits(self, estimand: Estimand, t: Floats, values: Floats, level: float) -> Floats:
        """Lower and upper, and the standard error. The interval is symmetric in the logarithm of
        H or of -log S."""
        deviation, count = self._deviation(t, estimand.is_of_survival), estimand.to_count(values)
        relative = np.divide(deviation, count, out=np.zeros(len(t)), where=count > 0)
        spread = np.exp(np.minimum(normal_quantile(level) * relative, 690))
        ends = np.sort(estimand.from_count(count * [1 / spread, spread]), axis=0)
        if estimand.is_of_survival:
            ends, deviation = np.where(values > 0, ends, 0), deviation * values
        return np.array([*ends, deviation])

    def area_error(self, end: float) -> float:
        """The standard error of the restricted mean (Klein and Moeschberger 2003, section 4.5)."""
        time = self.table.time
        widths = np.diff(np.minimum(time, end), append=end)
        pieces = widths * product_limit(time, self.table.hazard_jumps).values
        return float(np.sqrt(self._variances(np.cumsum(pieces[::-1])[::-1], True)[-1]))


def greenwood_of(fit: Fit) -> Greenwood | None:
    if (table := fit.risk_table) is None:
        return None
    return Greenwood(
        table, fit.sample if fit.is_classical and fit.sample.weights.is_robust else None
    )
