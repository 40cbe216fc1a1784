"""The plug-in presmoothing bandwidth for S and H (Cao and others 2005)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._model import Selection
from ..._numerics.logistic import LogisticFit, expit, fit_logistic
from ..._numerics.quadrature import RunningIntegral
from ..._numerics.search import geometric
from ..._support.problems import TooLittleDataError, warn
from ..._support.types import Floats
from ..estimators import event_probability
from .pilots import positive
from .regression import KernelRegression
from .weibull import Mixture, fit_weibull

_SEPARATED = 70.98
"""Log odds that signal separation: a tenth of the largest that exp() can take."""
_CERTAIN = 0.001
"""A probability this close to 0 or 1 counts as constant."""
_SUMMARY_BINS = 2048
_NO_POINT = np.empty(0)


def _is_constant(probability: Floats) -> bool:
    return bool(np.all(probability > 1 - _CERTAIN) or np.all(probability < _CERTAIN))


def _logistic_derivatives(fit: LogisticFit, t: Floats) -> Floats:
    """P and its first four derivatives, in rows."""
    p, slope = expit(fit.predictor(t, _NO_POINT)), fit.slopes[0]
    v = p * (1 - p)
    shapes = np.array([p, v, v * (1 - 2 * p), v * (1 - 6 * v), v * (1 - 2 * p) * (1 - 12 * v)])
    return np.asarray(shapes * slope ** np.arange(5)[:, None])


class SurvivalPlugin:
    def __init__(self, regression: KernelRegression, warns: bool = True) -> None:
        self.warns = warns
        self.regression, self.region = regression, regression.region
        self.sample, self.kernel = regression.sample, regression.kernel
        self.points, self.weights = self.region.plugin_rule()

    def select(self) -> Selection:
        sample, region, kernel = self.sample, self.region, self.kernel
        counts = sample.counts.summarised(_SUMMARY_BINS)
        logistic = fit_logistic(counts.time[:, None], counts.events, counts.censored, ("time",))
        if _is_constant(expit(logistic.predictor(self.points, _NO_POINT))):
            return self._constant_probability()
        if logistic.predictor(np.array([0, region.hi]), _NO_POINT).max() > _SEPARATED:
            self._warn(
                "time separates events from censorings in the pilot's logistic regression, so "
                "the presmoothing bandwidth is 0; bw_selec='bootstrap' does not use that fit"
            )
            return Selection(np.zeros(1))
        if sample.times[region.inner].size == 0:
            raise TooLittleDataError("no time lies strictly between the q_weight quantiles")

        pilots = self._pilots(logistic)
        p = event_probability(sample, kernel, pilots[1])[region.inner]
        if _is_constant(p):
            return self._constant_probability()
        beyond = sample.n * sample.share_beyond(sample.times[region.inner])
        squares = sample.squared(np.ones(sample.n_rows))[region.inner]
        variance = sample.n * float(np.sum(squares * p * (1 - p) / (beyond + 1) ** 2))  # Q
        bias = float(
            self.weights @ self.regression.alpha(self.points, pilots[0], pilots[0]) ** 2
        )  # A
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

    def _pilots(self, logistic: LogisticFit) -> Floats:
        """For A and for Q, from a logistic P and a Weibull density w of the observed times."""
        region, kernel, weights = self.region, self.kernel, self.weights
        weibull, t = self.observed_weibull(), positive(region, self.points)
        p, w = _logistic_derivatives(logistic, t), weibull.derivatives(t, 1)
        spread = p[0] * (1 - p[0])

        c1 = kernel.variance / 2 * (weights @ self._bias_product(logistic, weibull))
        c2 = (
            kernel.roughness[1]
            / 4
            * (weights @ (spread * w[0] / region.exposure(self.points) ** 2))
        )
        d1 = kernel.variance * (weights @ ((1 - 2 * p[0]) * (w[1] * p[1] + w[0] * p[2] / 2)))
        d2 = -kernel.roughness[0] * (weights @ spread)
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat P has no bias to balance
            for_bias = (c2 / abs(c1) * (1 if c1 < 0 else 3 / 2) / self.sample.n) ** (1 / 5)
            for_variance = (-d2 / abs(d1) * (1 / 2 if d1 < 0 else 1) / self.sample.n) ** (1 / 3)
        pilots = np.fmin([for_bias, for_variance], region.cap)
        if not pilots.min() > 0:
            raise TooLittleDataError("the Weibull and logistic pilot models do not fit the data")
        return np.asarray(pilots)

    def _bias_product(self, logistic: LogisticFit, weibull: Mixture) -> Floats:
        """The product of the two running integrals in C1."""
        region, counts = self.region, self.sample.counts
        # The integrands may be singular at 0, so they start just before the first censoring.
        censorings = counts.time[(counts.censored > 0) & (counts.time > 0)]
        start = min(0.99 * censorings[:1].min(initial=np.inf), region.lo / 2)
        start = float(positive(region, np.array([start]))[0])

        def numerators(t: Floats) -> Floats:
            p, w = _logistic_derivatives(logistic, t), weibull.derivatives(t, 3)
            score = np.divide(w[1], w[0], out=np.zeros(len(t)), where=w[0] > 0)
            higher = p[4] * w[0] + 4 * p[3] * w[1] + 5 * p[2] * w[2]
            higher += p[1] * (4 * w[3] - 2 * score * w[2])
            return np.array([higher, w[1] * p[1] + w[0] * p[2] / 2])

        return np.asarray(self.running_integrals(numerators, start).prod(axis=0))

    def running_integrals(self, numerators: Callable[[Floats], Floats], start: float) -> Floats:
        """Of each row of numerators(t) / R(t), from start to each point."""
        region = self.region
        breaks = np.concatenate([region.step_times(), geometric(start, region.hi, 200)])
        integral = RunningIntegral(start, self.points, breaks)
        integrands = numerators(integral.nodes) / region.running_exposure(integral.nodes)
        return np.array([integral(row) for row in integrands])
