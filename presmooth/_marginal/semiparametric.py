"""The "semiparametric" mode: p_i is a logistic regression on time and any covariates."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from .._data.sample import Sample
from .._model import Selection
from .._numerics.logistic import LogisticFit
from .._options.grids import match_grids
from .._options.request import Capabilities, Request
from .._support.problems import TooLittleDataError
from .._support.types import Floats
from .base import ProbabilityModel
from .checks import warn_of_logistic_misfit
from .event_model import fit_to_sample
from .presmoothed import Presmoothed
from .resampling.resampler import CountResampler


class Semiparametric(ProbabilityModel):
    can = Capabilities(
        "semiparametric",
        selectors=("auto", "bootstrap"),
        kernels=Presmoothed.can.kernels,
        bounds=Presmoothed.can.bounds,
        level_bound="none",
        extras=("covariates", "entry"),
        values_per_row=20,
    )

    def __init__(self, sample: Sample, request: Request) -> None:
        super().__init__(sample, request)
        is_given = request.grid_bw is not None or (
            request.fixed_bw is not None and request.fixed_bw.size
        )
        if self.selector == "auto" and not request.is_derivative:
            self.selector = "fixed"
        if not request.is_derivative and (self.selector != "fixed" or is_given):
            raise ValueError(
                f"S and H have no bandwidth{self.can.scope}; leave out bw_selec, fixed_bw and "
                "grid_bw, which apply to the estimands 'f' and 'h'"
            )
        self._logistic = fit_to_sample(sample)

    @property
    def logistic(self) -> LogisticFit:
        return self._logistic

    def default_selector(self) -> str:
        return "auto" if self.request.is_derivative else "fixed"

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return ("smoothing",) * self.request.is_derivative

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        return self.require_bandwidths(given) if self.request.is_derivative else np.empty(0)

    def probability(self, bandwidth: Floats) -> Floats:
        return self.logistic.fitted if self.sample.n_events else np.zeros(self.sample.n_rows)

    def check(self, bandwidth: Floats) -> None:
        super().check(bandwidth)
        warn_of_logistic_misfit(self.sample, self.logistic, "'presmoothed'")

    def _resampler(self, seed: int, whole_rows: bool = False) -> CountResampler:
        probability, workers = self.probability(np.empty(0)), self.request.workers
        return CountResampler(
            self.sample, probability, self.kernel.power, workers, seed, self.logistic, whole_rows
        )

    def select(self) -> Selection:
        if self.selector == "auto":
            with suppress(TooLittleDataError):  # the bootstrap needs no spline
                return self._nearest_to_spline()
        return self._bootstrap()

    def _nearest_to_spline(self) -> Selection:
        distance, given = self.spline_distance(), self.request.grid_bw
        curves, grid = (
            [self.jumps(self.logistic.fitted, self.request.bound)],
            given and match_grids(given, 1),
        )
        _, smoothing, criterion = distance.select(curves, None, grid[0] if grid else None)
        return Selection(np.array([smoothing]), np.array([smoothing]), None, criterion)

    def _bootstrap(self) -> Selection:
        pilot, resampler = self.pilots.smoothing(), self._resampler(self.request.seed)
        pilot_curve = self.function(resampler.probability, pilot)
        bootstrap = self.steps.bootstrap(
            self.region, self.kernel, self.request, resampler, pilot_curve
        )
        best, criterion = bootstrap.select(presmoothing=False)
        return Selection(best[1:], np.array([pilot]), criterion=criterion)

    def limits_resampler(self, bandwidth: Floats) -> tuple[CountResampler, float]:
        """A sampling weight may depend on the row's indicator, so the two must stay together."""
        return self._resampler(self.request.limits_seed, self.sample.has_sampling_weights), 0.0
