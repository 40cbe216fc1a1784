"""The "presmoothed" mode: p_i is a Nadaraya-Watson regression of the indicator on time."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._episodes.derived import from_origin, summary_of
from ..._episodes.episodes import Episodes
from ..._model import Selection, SurvivalFit
from ..._numerics.grids import geometric
from ..._support.problems import TooLittleDataError, refuse_oversized, warn
from ..._support.types import Floats
from ..competing import shared_selection
from ..request import KernelCapabilities, Request
from ..search import Search, match_grids, nearest_candidate, require_positive, warn_above_cap
from .base import ProbabilityEstimator
from .checks import (
    agrees_with_data,
    keeps_accuracy,
    narrowed,
    presmoothing_contradiction,
    smoothed_contradiction,
)
from .estimators import event_probability
from .fit import ProbabilityFit
from .incidence import SmoothedCauses
from .selection.auto_smoothing import nearest_to_spline
from .selection.closed_form import PilotError
from .selection.pilots import CoarsePilots
from .selection.region import Region


class Presmoothed(ProbabilityEstimator):
    can = KernelCapabilities(
        "presmoothed",
        selectors=("auto", "plug-in", "bootstrap"),
        kernels=("biweight", "triweight", "epanechnikov"),
        bounds=("auto", "none", "left", "right", "both"),
        level_bound="none",
        competing=("F",),
        extras=("presmoothing", "grid_bw_pil", "entry"),
    )

    def __init__(self, sample: Episodes, request: Request) -> None:
        super().__init__(sample, request)
        self._latest = 0.0, sample.status
        """A b1 and its p_i, as a selector often ends on its choice."""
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

    def incidences(self, each: Sequence[Presmoothed]) -> SmoothedCauses:
        selection = shared_selection(self, each)
        for estimator in each:
            estimator.warn_if_contradicted(selection.bandwidth)
        return SmoothedCauses(self.sample, self.request, selection)

    @property
    def is_classical(self) -> bool:
        return not self.request.presmoothing and not self.request.estimand.is_rate

    def _plugin_obstacle(self) -> str:
        if self.sample.has_delayed_entry:
            return "does not cover delayed entry"
        if self.kernel.power == 1:
            return "needs the kernel 'biweight' or 'triweight', which have two derivatives"
        return ""

    @property
    def _searches(self) -> bool:
        """Whether "auto" reports a search for b1 of S and H, as it does for any call with entry."""
        return self.sample.entry is not None or bool(self._plugin_obstacle())

    def default_selector(self) -> str:
        return "fixed" if self.is_classical else "auto"

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return ("presmoothing", "smoothing")[: 1 + self.request.estimand.is_rate]

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        if self.is_classical and (given is None or self.request.selector != "fixed"):
            return np.zeros(1)
        bandwidth = self.require_bandwidths(given, may_be_zero=1)
        if self.request.presmoothing or bandwidth[0] == 0:
            return bandwidth
        warn("presmoothing is False, so the presmoothing bandwidth in fixed_bw is set to 0")
        return np.array([0.0, *bandwidth[1:]])

    def classical_bandwidth(self) -> Floats | None:
        return None if self.request.estimand.is_rate else np.zeros(1)

    def warn_of_unused_grids(self) -> None:
        super().warn_of_unused_grids()
        request = self.request
        is_plugin = self.selector == "plug-in" or (self.selector == "auto" and not self._searches)
        uses_grid = self.selector != "fixed" and (request.estimand.is_rate or not is_plugin)
        if request.grid_bw_pil is not None and not uses_grid:
            warn("grid_bw_pil is ignored, because this fit cross-validates no pilot bandwidth")

    def curve(self, presmoothing: float, smoothing: float = 0.0) -> ProbabilityFit:
        if presmoothing != self._latest[0]:
            self._latest = presmoothing, event_probability(self.sample, self.kernel, presmoothing)
        return ProbabilityFit(self.sample, self.request, self._latest[1], presmoothing, smoothing)

    @cached_property
    def summary(self) -> Episodes:
        return summary_of(self.sample)

    def _summarised(self) -> Region:
        return self.region.summarised(self.summary)

    def select(self) -> Selection:
        if self.selector == "auto" and not self.request.estimand.is_rate:
            return self._checked_selection()
        if self.selector == "auto":
            with suppress(TooLittleDataError):  # the published selectors need no spline
                return self._nearest_to_spline()
        if self.selector == "bootstrap" or self._plugin_obstacle():
            return self._bootstrap()
        return self._plugin(warns=True)

    def _plugin(self, warns: bool) -> Selection:
        if self.sample.entry is not None:
            return type(self)(from_origin(self.sample), self.request)._plugin(warns)
        if not self.request.estimand.is_rate:
            regression = self.steps.regression(self._summarised(), self.kernel)
            return self.steps.survival_plugin(regression, warns).select()
        regression = self.steps.regression(self.region, self.kernel)
        plugin = self.steps.density_plugin(regression, self.pilots, self.curve)
        return plugin.select(self.request.estimand, self.request.presmoothing)

    def _coarse_pilots(self) -> CoarsePilots:
        request = self.request
        return CoarsePilots(self._summarised(), self.kernel, request.grid_bw_pil, request.workers)

    def _searched(self) -> Selection:
        given, cap, pilots = self.request.grid_bw, self.region.cap, self._coarse_pilots()
        grid = geometric(cap / 100, cap, 21) if given is None else match_grids(given, 1)[0]
        refuse_oversized(10**4 * len(grid), "the selector", "shorten grid_bw")
        warn_above_cap("presmoothing", grid, cap)
        search = Search(PilotError(self.region, self.kernel, pilots.probability), grid)
        criterion = search.criterion("MISE under the pilot", self.bandwidth_names)
        best = np.minimum(search.best, cap)
        if given is None and not self._plugin_obstacle():  # as if the call had no entry
            best = self._plugin(warns=False).bandwidth
        return Selection(best, np.array([pilots.probability]), pilots.grid, criterion)

    def _checked_selection(self) -> Selection:
        """The b1 for S and H, reduced where it would cost accuracy."""
        sample, given = self.sample, self.request.grid_bw
        try:
            selection = self._searched() if self._searches else self._plugin(warns=False)
        except TooLittleDataError as cause:
            if sample.n < 3 or len(sample.counts.time) == 1:
                raise
            return Selection(np.zeros(1), remark=f"not presmoothed, as {cause}")
        start, grid = float(selection.bandwidth[0]), None
        if given is not None:
            grid = given[0]
            if selection.criterion is None:
                grid = match_grids(given, 1)[0]
                start = nearest_candidate("presmoothing", grid, start, self.region.cap)
        bandwidth = narrowed(self.summary, self.kernel, start, keeps_accuracy, grid)
        if bandwidth == selection.bandwidth[0]:
            return selection
        remark = f"reduced from {start:.4g} to limit its bias" if bandwidth < start else ""
        return replace(selection, bandwidth=np.array([bandwidth]), remark=remark)

    def _nearest_to_spline(self) -> Selection:
        """The "auto" bandwidths of f and h. Without a grid for it, b1 is 0 or the checked pilot."""
        request, given = self.request, self.request.grid_bw
        try:
            pilots = self._coarse_pilots()
            pilot, pilot_grid = pilots.steady_probability, pilots.grid
        except TooLittleDataError:  # most rows share one time
            pilot, pilot_grid = 0.0, np.zeros(1)
        if not request.presmoothing:
            presmoothing, given = np.zeros(1), given and match_grids(given, 1)
        elif given is not None and len(given) == 2:
            presmoothing = given[0]
        else:
            checked = narrowed(self.summary, self.kernel, pilot, agrees_with_data)
            presmoothing = np.unique([0, checked])
        selection = nearest_to_spline(
            self.curve, presmoothing if request.presmoothing else None, given[-1] if given else None
        )
        # The published selectors have one more pilot, or two in the plug-in for f. The spline takes
        # their place, and is reported as the typical b2.
        others = 2 if request.estimand.is_of_survival and not self._plugin_obstacle() else 1
        pilot_bw = np.append(pilot, np.full(others, selection.bandwidth[1]))
        return replace(selection, pilot_bw=pilot_bw, grid_pil=pilot_grid)

    def check(self, fit: SurvivalFit, bandwidth: Floats) -> None:
        super().check(fit, bandwidth)
        self.warn_if_contradicted(bandwidth, fit if isinstance(fit, ProbabilityFit) else None)

    def warn_if_contradicted(self, bandwidth: Floats, fit: ProbabilityFit | None = None) -> None:
        """A `fit` at that bandwidth saves making one."""
        if self.selector not in ("plug-in", "bootstrap") or bandwidth[0] == 0:
            return
        if self.request.estimand.is_rate:
            probability = (fit or self.curve(bandwidth[0])).probability
            time = smoothed_contradiction(self.sample, self.kernel, probability, bandwidth)
        else:
            time = presmoothing_contradiction(self.sample, self.kernel, bandwidth[0])
        if time is not None:
            warn(
                f"the data contradict this curve near time {time:.4g}: the presmoothing bandwidth "
                f"that bw_selec={self.selector!r} chose, {bandwidth[0]:.4g}, blurs a sharp change "
                "in the probability of an event, as when censoring comes at fixed times. The "
                "curve is biased; use bw_selec='auto', or presmoothing=False"
            )

    def _bootstrap(self) -> Selection:
        request, pilots = self.request, [self.pilots.probability]
        if request.estimand.is_rate:
            pilots.append(self.pilots.smoothing())
        pilot = self.curve(pilots[0] * request.presmoothing, *pilots[1:])
        best, criterion = self.bootstrap(pilot, request.presmoothing)
        return Selection(best[: len(pilots)], np.array(pilots), self.pilots.grid, criterion)
