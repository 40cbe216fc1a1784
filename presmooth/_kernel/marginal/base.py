"""What the presmoothed and semiparametric modes share: all but the source of the p_i."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, cast

import numpy as np

from ..._model import Criterion, Selection, SurvivalFit
from ..._numerics.kernels import PolynomialKernel
from ..._support.problems import warn
from ..._support.types import Floats
from ..estimator import KernelEstimator
from .fit import ProbabilityFit
from .resampling.resampler import CountResampler
from .selection.pilots import Pilots
from .selection.region import Region
from .steps import SelectionSteps


class ProbabilityEstimator(KernelEstimator):
    steps: ClassVar[SelectionSteps] = SelectionSteps()

    @abstractmethod
    def curve(self, presmoothing: float, smoothing: float = 0.0) -> ProbabilityFit: ...

    def fit_at(self, bandwidth: Floats) -> SurvivalFit:
        named = dict(zip(self.bandwidth_names, bandwidth.tolist(), strict=True))
        return self.curve(named.get("presmoothing", 0.0), named.get("smoothing", 0.0))

    def fit_of(self, selection: Selection) -> SurvivalFit:
        fit = self.fit_at(selection.bandwidth)
        if isinstance(fit, ProbabilityFit):
            fit.varying = selection.varying
        return fit

    @property
    def kernel(self) -> PolynomialKernel:
        return cast(PolynomialKernel, self.request.kernel)

    @cached_property
    def region(self) -> Region:
        return self.steps.region.of(self.sample, self.request.control)

    @cached_property
    def pilots(self) -> Pilots:
        request = self.request
        return self.steps.pilots(self.region, self.kernel, request.grid_bw_pil, request.workers)

    def arbitrary_bandwidth(self) -> Floats:
        span = self.sample.last - self.sample.times[0] or 1.0
        return np.array([span * (name == "smoothing") for name in self.bandwidth_names])

    def resampler(self, pilot: ProbabilityFit) -> CountResampler:
        """The bootstrap's, which draws each indicator with the pilot's probability."""
        request = self.request
        options = self.kernel.power, request.workers, request.seed, pilot.logistic
        return self.steps.resampler(self.sample, pilot.probability, *options)

    def bootstrap(self, pilot: ProbabilityFit, presmoothing: bool) -> tuple[Floats, Criterion]:
        estimand = self.request.estimand
        curve = (
            pilot.rate(estimand, pilot.smoothing, "none")
            if estimand.is_rate
            else estimand.of(pilot)
        )
        search = self.steps.bootstrap(
            self.region, self.kernel, self.request, self.resampler(pilot), curve
        )
        return search.select(presmoothing)

    def check(self, fit: SurvivalFit, bandwidth: Floats) -> None:
        self.warn_of_overlap(bandwidth)
        # The "auto" curve spreads each jump over its step, so only a narrower kernel has ripple.
        is_spread = self.selector == "auto" and self.request.bound == "auto"
        if not (is_spread and bandwidth.size and bandwidth[-1] >= self.sample.recording.step):
            super().check(fit, bandwidth)

    def warn_of_overlap(self, bandwidth: Floats) -> None:
        request, span = self.request, self.sample.last - self.sample.origin
        if request.estimand.is_rate and request.bound == "both" and 2 * bandwidth[-1] > span:
            warn(
                f"with a smoothing bandwidth of {bandwidth[-1]:.4g} no time is interior, so the "
                "left correction is used where the two overlap; lower it, or correct one end"
            )
