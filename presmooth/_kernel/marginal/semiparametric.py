"""The "semiparametric" mode: p_i is a logistic regression on time and any covariates."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._episodes.episodes import Episodes
from ..._model import Selection, SurvivalFit
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats
from ..event_model import fit_to_sample
from ..request import KernelCapabilities, Request
from ..search import match_grids
from .base import ProbabilityEstimator
from .checks import warn_of_logistic_misfit
from .fit import ProbabilityFit
from .presmoothed import Presmoothed
from .selection.auto_smoothing import nearest_to_spline


class Semiparametric(ProbabilityEstimator):
    can = KernelCapabilities(
        "semiparametric",
        selectors=("auto", "bootstrap"),
        kernels=Presmoothed.can.kernels,
        bounds=Presmoothed.can.bounds,
        level_bound="none",
        extras=("covariates", "entry"),
        values_per_row=20,
    )

    def __init__(self, sample: Episodes, request: Request) -> None:
        super().__init__(sample, request)
        is_given = request.grid_bw is not None or (
            request.fixed_bw is not None and request.fixed_bw.size
        )
        if self.selector == "auto" and not request.estimand.is_rate:
            self.selector = "fixed"
        if not request.estimand.is_rate and (self.selector != "fixed" or is_given):
            raise ValueError(
                f"S and H have no bandwidth{self.can.scope}; leave out bw_selec, fixed_bw and "
                "grid_bw, which apply to the estimands 'f' and 'h'"
            )
        self.logistic = fit_to_sample(sample)

    def default_selector(self) -> str:
        return "auto" if self.request.estimand.is_rate else "fixed"

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return ("smoothing",) * self.request.estimand.is_rate

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        return self.require_bandwidths(given) if self.request.estimand.is_rate else np.empty(0)

    def curve(self, presmoothing: float, smoothing: float = 0.0) -> ProbabilityFit:
        sample = self.sample
        probability = self.logistic.fitted if sample.n_events else np.zeros(sample.n_rows)
        return ProbabilityFit(sample, self.request, probability, 0.0, smoothing, self.logistic)

    def check(self, fit: SurvivalFit, bandwidth: Floats) -> None:
        super().check(fit, bandwidth)
        warn_of_logistic_misfit(self.sample, self.logistic, "'presmoothed'")

    def select(self) -> Selection:
        if self.selector == "auto":
            with suppress(TooLittleDataError):  # the bootstrap needs no spline
                return self._nearest_to_spline()
        return self._bootstrap()

    def _nearest_to_spline(self) -> Selection:
        given = self.request.grid_bw
        selection = nearest_to_spline(self.curve, None, match_grids(given, 1)[0] if given else None)
        return replace(
            selection, bandwidth=selection.bandwidth[1:], pilot_bw=selection.bandwidth[1:]
        )

    def _bootstrap(self) -> Selection:
        pilot = self.pilots.smoothing()
        best, criterion = self.bootstrap(self.curve(0.0, pilot), presmoothing=False)
        return Selection(best[1:], np.array([pilot]), criterion=criterion)
