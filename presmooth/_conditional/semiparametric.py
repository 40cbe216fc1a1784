"""The conditional modes that model the event indicator by a logistic regression m(time, x)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from typing_extensions import Self

from .._data.sample import Sample
from .._marginal.checks import warn_of_logistic_misfit
from .._model import Estimate, Replicates
from .._native.tasks import ConditionalTask, EstimatorKind
from .._numerics.logistic import LogisticFit, expit
from .._options.request import Request
from .._support.problems import warn
from .._support.types import Floats
from .base import CONDITIONAL_EXTRAS, ConditionalModel, Shared, kernels_from
from .beran import Beran
from .selection.auto import SurfaceError


class SemiparametricBeran(ConditionalModel):
    """Beran with m at the point in place of each indicator (Iglesias-Perez and de Una-Alvarez)."""

    can = replace(Beran.can, name="semiparametric-beran")
    estimator: ClassVar[EstimatorKind] = "semiparametric"

    @classmethod
    def share(cls, sample: Sample, request: Request) -> Shared:
        shared = super().share(sample, request)
        _ = shared.logistic  # now, so that its warnings do not name a point
        return shared

    @classmethod
    def for_each_point(cls, sample: Sample, request: Request) -> Sequence[Self]:
        models = super().for_each_point(sample, request)
        if cls.estimator == "semiparametric":
            warn_of_logistic_misfit(sample, models[0].logistic, "'beran'")
        return models

    @property
    def logistic(self) -> LogisticFit:
        return self.shared.logistic

    def log_odds(self) -> Floats:
        return self.logistic.predictor(self.sample.times, self.point)

    def shares(self) -> tuple[Floats, Floats | float]:
        return expit(self.log_odds()), 1.0

    def surface_error(self) -> SurfaceError:
        """The estimator is m at the point times the weighted hazard of all exits."""
        surface, start = self.shared.exit_surface, self.shared.stretch[0]
        share = expit(
            self.logistic.predictor((surface.edges[1:] + surface.edges[:-1]) / 2, self.point)
        )
        return SurfaceError(surface, self.weighting, self.point, start, share)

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
        selectors=("bootstrap",),
        kernels=kernels_from("cauchy"),
        extras=(*CONDITIONAL_EXTRAS, "reciprocal_weights"),
    )
    estimator = "gebauer"

    @classmethod
    def share(cls, sample: Sample, request: Request) -> Shared:
        shared = super().share(sample, request)
        if sample.has_censoring:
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

    def one_event(self, bandwidth: Floats, t: Floats) -> None:
        return None

    def corrected_replicates(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        """The estimator has no target but its own mean, so there is no bias to correct."""
        return self.published_replicates(bandwidth, grid, count)
