"""The "presmoothed" mode: p_i is a Nadaraya-Watson regression of the indicator on time."""

from __future__ import annotations

import numpy as np

from .._input.sample import Sample
from .._model import Selection
from .._problems import warn
from .._request import Capabilities, Request
from .._search import require_positive
from .._types import Floats
from .base import ProbabilityModel
from .estimators import event_probability
from .plugin_density import DensityPlugin
from .plugin_survival import SurvivalPlugin
from .regression import KernelRegression
from .resampling import Resampler


class Presmoothed(ProbabilityModel):
    can = Capabilities(
        "presmoothed",
        selectors=("plug-in", "bootstrap"),
        kernels=("biweight", "triweight", "epanechnikov"),
        bounds=("none", "left", "right", "both"),
        extras=("presmoothing", "grid_bw_pil", "entry"),
    )
    regression_type, resampler_type = KernelRegression, Resampler
    survival_plugin_type, density_plugin_type = SurvivalPlugin, DensityPlugin

    def __init__(self, sample: Sample, request: Request) -> None:
        super().__init__(sample, request)
        if request.grid_bw_pil is not None:
            require_positive("grid_bw_pil", request.grid_bw_pil)
        if self.is_classical and self.selector != "fixed":
            warn(
                "with presmoothing=False there is no bandwidth to select for S or H, so "
                "bw_selec is ignored"
            )
            self.selector = "fixed"
        if self.selector == "plug-in" and (obstacle := self._plugin_obstacle()):
            raise ValueError(f"bw_selec='plug-in' {obstacle}; use 'bootstrap' or fixed_bw")

    @property
    def is_classical(self) -> bool:
        return not self.request.presmoothing and not self.request.is_derivative

    def _plugin_obstacle(self) -> str:
        if self.sample.entry is not None:
            return "does not cover delayed entry"
        if self.kernel.power == 1:
            return "needs the kernel 'biweight' or 'triweight', which have two derivatives"
        return ""

    def default_selector(self) -> str:
        return (
            "fixed" if self.is_classical else "bootstrap" if self._plugin_obstacle() else "plug-in"
        )

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return ("presmoothing", "smoothing")[: 1 + self.request.is_derivative]

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        if self.is_classical and (given is None or self.request.selector != "fixed"):
            return np.zeros(1)
        bandwidth = self.require_bandwidths(given, may_be_zero=1)
        if self.request.presmoothing or bandwidth[0] == 0:
            return bandwidth
        warn("presmoothing is False, so the presmoothing bandwidth in fixed_bw is set to 0")
        return np.array([0.0, *bandwidth[1:]])

    def classical_bandwidth(self) -> Floats | None:
        return None if self.request.is_derivative else np.zeros(1)

    def warn_of_unused_grids(self) -> None:
        super().warn_of_unused_grids()
        request = self.request
        uses_grid = self.selector == "bootstrap" or (
            self.selector == "plug-in" and request.is_derivative
        )
        if request.grid_bw_pil is not None and not uses_grid:
            warn("grid_bw_pil is ignored, because this fit cross-validates no pilot bandwidth")

    def probability(self, bandwidth: Floats) -> Floats:
        return event_probability(self.sample, self.kernel, bandwidth[0])

    def select(self) -> Selection:
        if self.selector == "bootstrap":
            return self._bootstrap()
        regression = self.regression_type(self.region, self.kernel)
        if not self.request.is_derivative:
            return self.survival_plugin_type(regression).select()
        plugin = self.density_plugin_type(regression, self.pilots, self.density_jumps)
        return plugin.select(self.request.estimand, self.request.presmoothing)

    def _resampler(self, pilot: float, seed: int) -> Resampler:
        probability = self.probability(np.array([pilot]))
        return self.resampler_type(
            self.sample, probability, self.kernel.power, self.request.workers, seed
        )

    def _bootstrap(self) -> Selection:
        request = self.request
        pilots = [self.pilots.probability]
        if request.is_derivative:
            pilots.append(self.pilots.smoothing())
        resampler = self._resampler(pilots[0] * request.presmoothing, request.seed)
        pilot_curve = self.function(resampler.population.probability, pilots[-1])
        bootstrap = self.bootstrap_type(self.region, self.kernel, request, resampler, pilot_curve)
        best, criterion = bootstrap.select(request.presmoothing)
        return Selection(best[: len(pilots)], np.array(pilots), self.pilots.grid, criterion)

    def limits_resampler(self, bandwidth: Floats) -> tuple[Resampler, float]:
        """Rows are drawn whole, since indicators from a smoothed p hide the bias of smoothing."""
        return self._resampler(0.0, self.request.limits_seed), bandwidth[0]
