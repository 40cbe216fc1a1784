"""Normal-theory intervals for a product-limit curve, from its risk table."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._data.sample import Sample
from .._model import RiskTable
from .._numerics.curves import Steps, product_limit
from .._support.types import Floats


def normal_quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


@dataclass(frozen=True)
class Greenwood:
    table: RiskTable
    level: float
    robust: Sample | None = None
    """A sample with sampling weights, whose infinitesimal jackknife then gives the variances."""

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
            return _jackknife(self.robust, table.hazard_jumps, scale)
        return np.cumsum(factors * scale * table.hazard_jumps)

    def _deviation(self, t: Floats, for_survival: bool) -> Floats:
        return np.sqrt(Steps(self.table.time, self._variances(1.0, for_survival), 0.0)(t))

    def standard_error(self, estimand: str, t: Floats, values: Floats) -> Floats:
        return values * self._deviation(t, True) if estimand == "S" else self._deviation(t, False)

    def _spread(self, deviation: Floats, hazard: Floats) -> Floats:
        """The factor by which the limits of a cumulative hazard differ from it."""
        relative = np.divide(deviation, hazard, out=np.zeros(len(hazard)), where=hazard > 0)
        return np.exp(np.minimum(normal_quantile(self.level) * relative, 700))

    def survival_limits(self, t: Floats, survival: Floats) -> tuple[Floats, Floats]:
        """The log-log interval."""
        with np.errstate(divide="ignore"):
            spread = self._spread(self._deviation(t, True), -np.log(survival))
        return survival**spread, survival ** (1 / spread)

    def hazard_limits(self, t: Floats, hazard: Floats) -> tuple[Floats, Floats]:
        """The log interval, with Aalen's variance."""
        spread = self._spread(self._deviation(t, False), hazard)
        return hazard / spread, hazard * spread

    def area_error(self, end: float) -> float:
        """The standard error of the restricted mean (Klein and Moeschberger 2003, section 4.5)."""
        time = self.table.time
        widths = np.diff(np.minimum(time, end), append=end)
        pieces = widths * product_limit(time, self.table.hazard_jumps).values
        return float(np.sqrt(self._variances(np.cumsum(pieces[::-1])[::-1], True)[-1]))

    def area_half_width(self, end: float) -> float:
        return normal_quantile(self.level) * self.area_error(end)

    def draw_errors(self, t: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Errors of S at sorted times, from the normal limit, in rows."""
        variance = np.maximum.accumulate(self._deviation(t, True) ** 2)
        steps = rng.standard_normal((count, len(t))) * np.sqrt(np.diff(variance, prepend=0))
        survival = product_limit(self.table.time, self.table.hazard_jumps)(t)
        return np.asarray(survival * np.cumsum(steps, axis=1))


def _jackknife(sample: Sample, jumps: Floats, scale: Floats) -> Floats:
    """At each time, the sum over rows of (weight times influence)^2.

    A row's influence is `scale` at its event, less the sum of scale * jumps while it is at risk.
    Rows still at risk differ only by where that sum stood at their entry, so three running totals
    serve them all.
    """
    expected, index = np.cumsum(scale * jumps), sample.ties.index
    at_entry = np.zeros(sample.n_rows)
    if sample.entry is not None:
        at_entry = np.append(0, expected)[
            np.searchsorted(sample.counts.time, sample.entry, "right")
        ]
    own = (sample.status + sample.risk.leaves_first * jumps[index]) * scale[index]
    finished = np.cumsum(
        sample.ties.by_time(sample.weights.squared((own - expected[index] + at_entry) ** 2))
    )
    terms = (sample.weights.squared(at_entry**k) for k in range(3))
    count, first, second = (sample.risk.present(x) - sample.ties.by_time(x) for x in terms)
    return np.asarray(finished + np.maximum(count * expected**2 - 2 * first * expected + second, 0))


def greenwood_of(table: RiskTable, level: float, sample: Sample) -> Greenwood:
    is_robust = table.is_classical and sample.weights.is_sampling
    return Greenwood(table, level, sample if is_robust else None)
