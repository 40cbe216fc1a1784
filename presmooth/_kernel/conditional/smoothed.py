"""The "smoothed-beran" mode: Beran's jumps spread in time (Pelaez, Cao and Vilar 2022)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..._model import Criterion, Selection, SurvivalFit
from ..._numerics.curves import Survival
from ..._numerics.grids import geometric
from ..._support.problems import TooLittleDataError, warn
from ..._support.types import Floats
from .base import ConditionalEstimator
from .beran import Beran
from .resampling.resampler import RowResampler
from .selection.errors import Curves, Errors, SmoothedErrors
from .selection.time_bandwidth import select_bt
from .smoothed_fit import SmoothedBeranFit, UnsmoothedFit, reflection_of, time_bins
from .weights import Weighting

_SAMPLING_ERROR = 1.63
"""The 99% point of Kolmogorov's distribution."""


class SmoothedBeran(ConditionalEstimator):
    can = replace(
        Beran.can,
        name="smoothed-beran",
        competing=(),
        bounds=("auto", "left", "none"),
        level_bound="left",
        smooths_levels=True,
        estimands=("S", "H", "f", "h"),
    )

    @property
    def resampler(self) -> RowResampler:
        return self.shared.smoothed_resampler

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return (*self.sample.schema.names, "time")

    def arbitrary_bandwidth(self) -> Floats:
        return np.append(
            super().arbitrary_bandwidth(), self.sample.last - self.sample.origin or 1.0
        )

    def pilot_bandwidth(self) -> Floats:
        return np.append(self.resampler.pilot, self.resampler.time_pilot)

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        """A time bandwidth of 0 leaves the steps of S and H. f and h have none, so it is chosen."""
        if given is None or len(given) < 2 or given[-1] > 0:
            return super().checked_bandwidth(given)
        h = super().checked_bandwidth(np.append(given[:-1], 1))[:-1]
        if not self.request.estimand.is_rate:
            return np.append(h, 0)
        try:
            return self.with_time_bandwidth(Selection(h), None).bandwidth
        except TooLittleDataError:
            return np.append(h, self.arbitrary_bandwidth()[-1])

    def fit_at(self, bandwidth: Floats) -> SurvivalFit:
        if bandwidth[-1] > 0:
            return SmoothedBeranFit(self.steps_at(bandwidth[:-1]), bandwidth[-1])
        weighting = Weighting.of(self.sample.as_given, self.request)
        return UnsmoothedFit(
            weighting, self.request, self.point, bandwidth[:-1], self.shared.limits_window
        )

    def _departure(self, survival: Survival, h: Floats) -> float:
        """The largest gap from Beran's estimate at bx, or 0 if sampling error explains it."""
        beran = self.steps_at(h)
        t = self.sample.quantiles(np.linspace(0.05, 0.9, 9))
        values, before = survival(t), beran.survival(np.nextafter(t, -np.inf))
        gap = float(np.maximum(values - before, beran.survival(t) - values).max())
        return (
            gap
            if gap > _SAMPLING_ERROR / np.sqrt(beran.effective_size(self.weighting(self.point, h)))
            else 0.0
        )

    def with_time_bandwidth(self, selection: Selection, given: Floats | None) -> Selection:
        h, first = selection.bandwidth, selection.criterion
        heights = self.weighting(self.point, h)
        search = select_bt(self.sample, heights, self.request, self.shared.stretch, given)
        (grid,), values, (best,) = search.grids, search.values, search.place
        if first is None:  # no covariate varies
            first = Criterion(
                "MISE under the pilot", self.bandwidth_names[:1], (h[:1],), values[[best]], (0,)
            )
        # The two are chosen apart, so their criteria add, once they are on one scale.
        scale = first.values.min() / (values[best] or 1) if self.request.estimand.is_rate else 1
        total = first.values[:, None] + scale * (values - values[best])
        criterion = Criterion(
            first.name, (*first.axes, "time"), (*first.grids, grid), total, (*first.best, best)
        )
        return replace(selection, bandwidth=np.append(h, grid[best]), criterion=criterion)

    def select(self) -> Selection:
        selection = super().select()
        if self.selector == "auto":
            return selection
        survival = self.fit_at(selection.bandwidth).survival
        gap = self._departure(survival, selection.bandwidth[:-1])
        # A wide bt may only undo a wide bx's bias. The curve then agrees with the pilot's steps.
        if gap and self._departure(survival, self.resampler.pilot):
            warn(
                f"smoothing in time moves S by up to {gap:.2f} from Beran's estimate, more than "
                "sampling error explains; very skewed times do this. Use bw_selec='auto'"
            )
        return selection

    def errors_of(self, curves: Curves, reference: Floats) -> tuple[Errors, Floats]:
        points, weights = self.error_rule()
        # The best bt falls like events^(-1/3), and bins must stay well below it.
        typical = self.resampler.time_pilot * self.sample.n_events ** (1 / 7 - 1 / 3)
        bins = time_bins(self.resampler, points, max(typical / 20, np.ptp(points) / 192))
        largest = self.request.control.k * min(
            self.sample.last - self.sample.origin, 20 * self.resampler.time_pilot
        )
        g = geometric(min(bins.width, largest / 10), largest, 14)
        reflection = partial(reflection_of, self.sample, self.request)
        return SmoothedErrors(curves, points, weights, reference, bins, reflection), g
