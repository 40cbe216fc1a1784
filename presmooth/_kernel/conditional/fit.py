"""Step curves at one point: product limits with kernel weights in the covariates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._classical.reading import Reading
from ..._estimands import SURVIVAL, Estimand
from ..._inference.limits import draw_count
from ..._model import Replicates, RiskTable
from ..._native.tasks import ConditionalTask, EstimatorKind
from ..._numerics.curves import Steps, product_limit
from ..._numerics.error import Error
from ..._numerics.logistic import LogisticFit, expit
from ..._support.types import Floats
from ..jumps import JumpFit
from ..request import Request
from .local_polynomial import local_error, local_sample
from .resampling.resampler import RowResampler
from .weights import Weighting

WindowRule = Callable[[Floats, Floats], Floats]
"""From a point and the estimate's bandwidths, the bandwidths of the limits' local polynomial."""


class BeranFit(JumpFit):
    estimator: ClassVar[EstimatorKind] = "beran"

    def __init__(
        self,
        weighting: Weighting,
        request: Request,
        point: Floats,
        bx: Floats,
        window_rule: WindowRule,
        logistic: LogisticFit | None = None,
    ) -> None:
        super().__init__(weighting.sample, request)
        self.weighting, self.point, self.bx, self.logistic = weighting, point, bx, logistic
        self.window_rule = window_rule

    def at_bandwidth(self, bx: Floats) -> BeranFit:
        return type(self)(
            self.weighting, self.request, self.point, bx, self.window_rule, self.logistic
        )

    def shares(self) -> tuple[Floats, Floats | float]:
        """The parts of each row's weight that count as an event, and as at risk."""
        return self.sample.status, 1.0

    def effective_size(self, heights: Floats) -> float:
        weights = self.sample.weights
        return float(weights.times(heights).sum() ** 2 / weights.squared(heights**2).sum())

    @property
    def risk_table(self) -> RiskTable:
        sample, heights = self.sample, self.weighting(self.point, self.bx)
        weights = sample.weights.times(heights)
        weights = weights * (self.effective_size(heights) / weights.sum())
        event_share, risk_share = self.shares() if sample.n_events else (sample.status, 1.0)
        events = sample.ties.by_time(weights * event_share)
        at_risk = np.maximum(sample.risk.sums(weights * risk_share), events)
        return RiskTable(sample.counts.time, at_risk, events)

    @cached_property
    def survival(self) -> Steps:
        return product_limit(self.sample.counts.time, self.risk_table.hazard_jumps)

    @cached_property
    def cumulative_hazard(self) -> Steps:
        return Steps(self.sample.counts.time, np.cumsum(self.risk_table.hazard_jumps), 0.0)

    def event_weights(self) -> Floats:
        return self.sample.weights.times(self.weighting(self.point, self.bx) * self.shares()[0])

    def task(self, multiples: Floats, knots: Floats) -> ConditionalTask:
        """The core's task of finding each resample's 1 - S at the knots, at each multiple of bx."""
        weighting = self.weighting
        return ConditionalTask(
            estimator=self.estimator,
            kernel=weighting.kernel,
            reciprocal=weighting.reciprocal,
            hazard=False,
            point=np.ascontiguousarray(self.point),
            bandwidth=self.bx,
            bounds=weighting.bounds,
            multiples=multiples,
            knots=knots,
            reverse=self.sample.is_reversed,
        )

    @cached_property
    def window(self) -> Floats:
        """The bandwidths of the limits, which are not sought until limits are needed."""
        return self.window_rule(self.point, self.bx)

    def error_of(self, reading: Reading) -> Error:
        local = local_sample(self.weighting, self.point, self.window)
        return local_error(local, self.point, reading)

    def replicates(self, estimand: Estimand, t: Floats, count: int, seed: int) -> Replicates:
        """Resampled curves by the bootstrap of Pelaez, Cao and Vilar (2022), and the pilot's
        curve."""
        self.require_independent_rows()
        resampler = RowResampler(self.weighting, self.request, smooth_time=False)
        reference = estimand.of(self.at_bandwidth(resampler.pilot))(t)
        task = replace(self.task(np.ones(1), t), hazard=not estimand.is_of_survival)
        values = resampler.values(task, count, seed)
        return Replicates(1 - values if estimand is SURVIVAL else values, reference)


class SemiparametricBeranFit(BeranFit):
    """With m(time, point) in place of each indicator (Iglesias-Perez and de Una-Alvarez)."""

    estimator: ClassVar[EstimatorKind] = "semiparametric"
    logistic: LogisticFit

    def log_odds(self) -> Floats:
        return self.logistic.predictor(self.sample.times, self.point)

    @property
    def p_hat(self) -> Floats:
        return expit(self.log_odds())

    def shares(self) -> tuple[Floats, Floats | float]:
        return self.p_hat, 1.0

    def task(self, multiples: Floats, knots: Floats) -> ConditionalTask:
        task, fit = super().task(multiples, knots), self.logistic
        if self.sample.n_events == 0:
            return replace(task, estimator="beran")
        return replace(
            task, centre=fit.centre, whitening=fit.whitening, start=fit.whitened_coefficients
        )


class GebauerFit(SemiparametricBeranFit):
    """Every row is a jump, weighted by the likelihood of its indicator (Gebauer 2015)."""

    estimator = "gebauer"
    error_is_resampled = True

    def shares(self) -> tuple[Floats, Floats | float]:
        log_odds = self.log_odds()
        likelihood = expit(np.where(self.sample.status > 0, log_odds, -log_odds))
        return likelihood, likelihood

    def error(self, estimand: Estimand, t: Floats) -> Error:
        """The estimator has no target but its own mean, so there is no bias to correct."""
        request = self.request
        count = draw_count(request.control, estimand)
        drawn, centre = (
            self.replicates(estimand, t, count, request.limits_seed),
            estimand.of(self)(t),
        )
        centre = estimand.to_count(
            np.maximum(centre, 1 / self.sample.n) if estimand.start else centre
        )
        return Error.of_replicates(
            centre, (drawn.values - drawn.reference) / estimand.slope(centre)
        )
