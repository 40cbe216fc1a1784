"""The conditional modes that model the event indicator by a logistic regression m(time, x)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._episodes.episodes import Episodes
from ..._numerics.logistic import expit
from ..._support.problems import warn
from ..._support.types import Floats
from ..marginal.checks import warn_of_logistic_misfit
from ..request import Request
from .base import CONDITIONAL_EXTRAS, ConditionalEstimator, Shared, kernels_from
from .beran import Beran
from .fit import BeranFit, GebauerFit, SemiparametricBeranFit
from .selection.auto import SurfaceError


class SemiparametricBeran(ConditionalEstimator):
    can = replace(Beran.can, name="semiparametric-beran", competing=())

    @classmethod
    def share(cls, sample: Episodes, request: Request) -> Shared:
        shared = super().share(sample, request)
        _ = shared.logistic  # now, so that its warnings do not name a point
        return shared

    @classmethod
    def check_points(cls, shared: Shared, points: Floats) -> None:
        super().check_points(shared, points)
        if cls is SemiparametricBeran:
            warn_of_logistic_misfit(shared.sample, shared.logistic, "'beran'")

    def steps_at(self, bx: Floats) -> BeranFit:
        return SemiparametricBeranFit(
            self.weighting,
            self.request,
            self.point,
            bx,
            self.shared.limits_window,
            self.shared.logistic,
        )

    def surface_error(self, points: Floats) -> SurfaceError:
        """The estimator is m at the point times the weighted hazard of all exits."""
        surface, start = self.shared.exit_surface, self.shared.stretch[0]
        middles = (surface.edges[1:] + surface.edges[:-1]) / 2
        shares = expit(np.array([self.shared.logistic.predictor(middles, x) for x in points]))
        return SurfaceError(surface, self.weighting, points, start, shares)


class Gebauer(SemiparametricBeran):
    can = replace(
        Beran.can,
        name="gebauer",
        competing=(),
        selectors=("bootstrap",),
        kernels=kernels_from("cauchy"),
        extras=(*CONDITIONAL_EXTRAS, "reciprocal_weights"),
    )

    @classmethod
    def share(cls, sample: Episodes, request: Request) -> Shared:
        shared = super().share(sample, request)
        if sample.has_censoring:
            warn(
                "Gebauer's estimator counts censored rows as failures, so it describes the "
                "observed time and does not converge to the lifetime's S(t | x) under censoring; "
                "for that, use mode 'beran' or 'semiparametric-beran'"
            )
        return shared

    def steps_at(self, bx: Floats) -> BeranFit:
        return GebauerFit(
            self.weighting,
            self.request,
            self.point,
            bx,
            self.shared.limits_window,
            self.shared.logistic,
        )
