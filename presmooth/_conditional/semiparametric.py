"""The conditional modes that model the event indicator by a logistic regression m(time, x)."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

import numpy as np

from .._input.sample import Sample
from .._model import Estimate
from .._native.tasks import ConditionalTask, EstimatorKind
from .._numerics.logistic import LogisticFit, expit
from .._options.request import Request
from .._support.problems import warn
from .._support.types import Floats
from .base import CONDITIONAL_EXTRAS, ConditionalModel, Shared, kernels_from
from .beran import Beran


class SemiparametricBeran(ConditionalModel):
    """Beran with m at the point in place of each indicator (Iglesias-Perez and de Una-Alvarez)."""

    can = replace(Beran.can, name="semiparametric-beran")
    estimator: ClassVar[EstimatorKind] = "semiparametric"

    @classmethod
    def share(cls, sample: Sample, request: Request) -> Shared:
        shared = super().share(sample, request)
        _ = shared.logistic  # now, so that its warnings do not name a point
        return shared

    @property
    def logistic(self) -> LogisticFit:
        return self.shared.logistic

    def log_odds(self) -> Floats:
        return self.logistic.predictor(self.sample.times, self.point)

    def shares(self) -> tuple[Floats, Floats | float]:
        return expit(self.log_odds()), 1.0

    def estimate(self, bandwidth: Floats) -> Estimate:
        return replace(super().estimate(bandwidth), p_hat=expit(self.log_odds()))

    def task(self, h: Floats, multiples: Floats, knots: Floats) -> ConditionalTask:
        task, fit = super().task(h, multiples, knots), self.logistic
        if self.sample.n_events == 0:
            return replace(task, estimator="beran")
        return replace(
            task, centre=fit.centre, whitening=fit.whitening, start=fit.whitened_coefficients
        )


class Gebauer(SemiparametricBeran):
    """Every row is a jump, weighted by the likelihood of its indicator (Gebauer 2015)."""

    can = replace(
        Beran.can,
        name="gebauer",
        kernels=kernels_from("cauchy"),
        extras=(*CONDITIONAL_EXTRAS, "reciprocal_weights"),
    )
    estimator = "gebauer"

    @classmethod
    def share(cls, sample: Sample, request: Request) -> Shared:
        shared = super().share(sample, request)
        if sample.n_events < sample.n:
            warn(
                "Gebauer's estimator counts censored rows as failures, so it describes the "
                "observed time and does not converge to the lifetime's S(t | x) under censoring; "
                "for that, use mode 'beran' or 'semiparametric-beran'"
            )
        return shared

    def shares(self) -> tuple[Floats, Floats | float]:
        log_odds = self.log_odds()
        likelihood = expit(np.where(self.sample.status > 0, log_odds, -log_odds))
        return likelihood, likelihood
