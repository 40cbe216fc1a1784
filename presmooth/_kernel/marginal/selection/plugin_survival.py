"""The plug-in presmoothing bandwidth for S and H (Cao and others 2005)."""

from __future__ import annotations

from math import log

import numpy as np

from ...._model import Selection
from ...._native import core
from ...._native.tasks import PilotModel
from ...._numerics.logistic import logistic_line
from ...._support.problems import TooLittleDataError, warn
from ...._support.types import Floats
from ..estimators import probability_by_time
from .pilots import positive
from .regression import KernelRegression
from .weibull import Mixture, fit_weibull

_SEPARATED = 70.98
"""Log odds that signal separation: a tenth of the largest that exp() can take."""
_CERTAIN = 0.001
"""A probability this close to 0 or 1 counts as constant."""
_CERTAIN_ODDS = log(1 / _CERTAIN - 1)
_SUMMARY_BINS = 2048
"""The logistic pilot is fitted to a summary in so many bins, ample for its two coefficients."""


def _is_constant(probability: Floats) -> bool:
    return bool(probability.min() > 1 - _CERTAIN or probability.max() < _CERTAIN)


class SurvivalPlugin:
    def __init__(self, regression: KernelRegression, warns: bool = True) -> None:
        self.warns = warns
        self.regression, self.region = regression, regression.region
        self.sample, self.kernel = regression.sample, regression.kernel
        self.points, self.weights = self.region.plugin_rule()

    def select(self) -> Selection:
        sample, region, kernel = self.sample, self.region, self.kernel
        counts = sample.counts.summarised(_SUMMARY_BINS)
        intercept, slope = logistic_line(counts.time, counts.events, counts.censored)
        ends = intercept + slope * region.lo, intercept + slope * region.hi
        if min(ends) > _CERTAIN_ODDS or max(ends) < -_CERTAIN_ODDS:
            return self._constant_probability()
        if max(intercept, intercept + slope * region.hi) > _SEPARATED:
            self._warn(
                "time separates events from censorings in the pilot's logistic regression, so "
                "the presmoothing bandwidth is 0; bw_selec='bootstrap' does not use that fit"
            )
            return Selection(np.zeros(1))
        inner, counts = region.inner, sample.counts
        if inner.start >= inner.stop:
            raise TooLittleDataError("no time lies strictly between the q_weight quantiles")

        pilots = self._pilots(intercept, slope)
        p = probability_by_time(counts, kernel, pilots[1])[inner]
        if _is_constant(p):
            return self._constant_probability()
        # Q and A of the formula.
        beyond = sample.n * sample.risk.share_beyond(counts.time[inner])
        variance = sample.n * float(counts.squares[inner] @ (p * (1 - p) / (beyond + 1) ** 2))
        bias = float(self.weights @ self.regression.alpha(self.points, pilots[0], pilots[0]) ** 2)
        return Selection(np.array([self.optimum(variance, bias)]), pilots)

    def optimum(self, variance: float, bias: float) -> float:
        if bias == 0:
            return self.region.cap if variance > 0 else 0.0
        kernel = self.kernel
        cube = kernel.cdf_covariance * variance / (2 * self.sample.n * kernel.variance**2 * bias)
        return min(float(np.cbrt(cube)), self.region.cap)

    def _warn(self, message: str) -> None:
        if self.warns:
            warn(message)

    def _constant_probability(self) -> Selection:
        self._warn(
            "the probability of an event is close to constant at 0 or 1 between the q_weight "
            "quantiles, so the presmoothing bandwidth is the largest allowed"
        )
        return Selection(np.array([self.region.cap]))

    def observed_weibull(self) -> Mixture:
        return fit_weibull(self.sample.counts.uncensored())

    def _pilots(self, intercept: float, slope: float) -> Floats:
        """The pilot bandwidths for the bias A and the variance Q, from a logistic model of p and a
        Weibull density w of the observed times."""
        region, kernel, weights = self.region, self.kernel, self.weights
        shape, scale, _ = self.observed_weibull().components[0]
        model = intercept, slope, shape, scale
        _, bias, p, w = core.pilot_terms(model, positive(region, self.points))
        spread = p * (1 - p)
        integrals = self.running_integrals(model, self._start())
        c1 = kernel.variance / 2 * (weights @ (integrals[0] * integrals[1]))
        c2 = kernel.roughness[1] / 4 * (weights @ (spread * w / region.exposure(self.points) ** 2))
        d1 = kernel.variance * (weights @ ((1 - 2 * p) * bias))
        d2 = -kernel.roughness[0] * (weights @ spread)
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat P has no bias to balance
            for_bias = (c2 / abs(c1) * (1 if c1 < 0 else 3 / 2) / self.sample.n) ** (1 / 5)
            for_variance = (-d2 / abs(d1) * (1 / 2 if d1 < 0 else 1) / self.sample.n) ** (1 / 3)
        pilots = np.fmin([for_bias, for_variance], region.cap)
        if not pilots.min() > 0:
            raise TooLittleDataError("the Weibull and logistic pilot models do not fit the data")
        return np.asarray(pilots)

    def _start(self) -> float:
        """The running integrands may be singular at 0, so they start before the first censoring."""
        region, counts = self.region, self.sample.counts
        censorings = counts.time[(counts.censored > 0) & (counts.time > 0)]
        start = min(0.99 * censorings[0] if censorings.size else np.inf, region.lo / 2)
        return float(positive(region, np.array([start]))[0])

    def running_integrals(self, model: PilotModel, start: float) -> Floats:
        """The integrals from `start` to each point of the pilot model's first two terms, each
        divided by the share R(t) that remains at risk."""
        time, remaining = self.sample.counts.time, self.region.remaining
        return core.pilot_integrals(time, remaining, self.points, model, start)
