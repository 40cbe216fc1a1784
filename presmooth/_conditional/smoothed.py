"""The "smoothed-beran" mode: Beran's jumps spread in time (Pelaez, Cao and Vilar 2022)."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._model import UNDERSMOOTHING, WIDER, Criterion, Estimate, Replicates, Selection, without_bias
from .._numerics.curves import Steps, Survival
from .._numerics.search import geometric
from .._support.problems import TooLittleDataError, warn
from .._support.types import Floats
from .base import ConditionalModel
from .beran import Beran
from .resampling.binning import TimeBins
from .resampling.resampler import RowResampler
from .selection.errors import Curves, Errors, SmoothedErrors
from .selection.time_bandwidth import select_g
from .time_smoothing import TimeSmoothing

_BINS, _MOST_BINS = 128, 1024
_SAMPLING_ERROR = 1.63
"""The 99% point of Kolmogorov's distribution."""


class SmoothedBeran(ConditionalModel):
    can = replace(
        Beran.can,
        name="smoothed-beran",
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
        return (*self.sample.covariate_names, "time")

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
        if not self.request.is_derivative:
            return np.append(h, 0)
        try:
            return self.with_time_bandwidth(Selection(h), None).bandwidth
        except TooLittleDataError:
            return np.append(h, self.arbitrary_bandwidth()[-1])

    @cached_property
    def smoothing(self) -> TimeSmoothing:
        return TimeSmoothing.of(self.sample, self.request)

    def curve(self, bandwidth: Floats) -> Estimate:
        beran = self.step_estimate(bandwidth[:-1])
        default_x = np.linspace(self.sample.origin, self.sample.last, 100)
        if bandwidth[-1] == 0:
            return Estimate(beran.function, beran.survival, default_x, beran.size)
        assert isinstance(beran.survival, Steps)
        survival = self.smoothing.survival(beran.survival, bandwidth[-1])
        return Estimate(partial(self.smoothing.values, survival), survival, default_x, beran.size)

    def _departure(self, survival: Survival, h: Floats) -> float:
        """The largest gap from Beran's estimate at h, or 0 if sampling error explains it."""
        beran = self.step_estimate(h)
        t = self.sample.quantiles(np.linspace(0.05, 0.9, 9))
        values, before = survival(t), beran.survival(np.nextafter(t, -np.inf))
        gap = float(np.maximum(values - before, beran.survival(t) - values).max())
        return gap if gap > _SAMPLING_ERROR / np.sqrt(beran.size) else 0.0

    def with_time_bandwidth(self, selection: Selection, given: Floats | None) -> Selection:
        h, first = selection.bandwidth, selection.criterion
        heights = self.weighting(self.point, h)
        grid, values, best = select_g(
            self.sample, heights, self.request, self.shared.stretch, given
        )
        if first is None:  # no covariate varies
            first = Criterion(
                "MISE under the pilot", self.bandwidth_names[:1], (h[:1],), values[[best]], (0,)
            )
        # The two are chosen apart, so their criteria add, once they are on one scale.
        scale = first.values.min() / (values[best] or 1) if self.request.is_derivative else 1
        total = first.values[:, None] + scale * (values - values[best])
        criterion = Criterion(
            first.name, (*first.axes, "time"), (*first.grids, grid), total, (*first.best, best)
        )
        return replace(selection, bandwidth=np.append(h, grid[best]), criterion=criterion)

    def select(self) -> Selection:
        selection = super().select()
        if self.selector == "auto":
            return selection
        survival = self.curve(selection.bandwidth).survival
        gap = self._departure(survival, selection.bandwidth[:-1])
        # A wide g may only undo the bias of a wide h. The curve then agrees with the pilot's steps.
        if gap and self._departure(survival, self.resampler.pilot):
            warn(
                f"smoothing in time moves S by up to {gap:.2f} from Beran's estimate, more than "
                "sampling error explains; very skewed times do this. Use bw_selec='auto'"
            )
        return selection

    def check(self, bandwidth: Floats) -> None:
        if self.request.is_derivative:
            self.sample.recording.warn_of_ripple(self.request.kernel, bandwidth[-1])

    def _bins(self, t: Floats, width: float) -> TimeBins:
        """Over the times t, in bins of about that width as far as most resampled rows go."""
        kernel, pilot = self.request.kernel, self.resampler.time_pilot
        furthest = self.sample.last + kernel.reach * pilot
        origin, ends = self.sample.origin, self.smoothing.ends
        start = float(np.clip(t[0], max(2 * origin - furthest, ends[0]), furthest))
        end = max(min(t[-1], self.sample.quantile(0.975) + 4 * pilot), start + pilot / 4)
        count = int(np.clip((end - start) / width, _BINS, _MOST_BINS))
        reach = min(furthest - origin, 100 * (end - start + pilot))
        bins = TimeBins.covering(start, end, count, reach, kernel, ends)
        return replace(bins, knots=np.union1d(bins.knots, np.minimum(t[t > end], furthest)))

    def errors_of(self, curves: Curves, reference: Floats) -> tuple[Errors, Floats]:
        points, weights = self.error_rule()
        # The best g falls like events^(-1/3), and bins must stay well below it.
        typical = self.resampler.time_pilot * self.sample.n_events ** (1 / 7 - 1 / 3)
        bins = self._bins(points, max(typical / 20, np.ptp(points) / 192))
        largest = self.request.control.k * min(
            self.sample.last - self.sample.origin, 20 * self.resampler.time_pilot
        )
        g = geometric(min(bins.width, largest / 10), largest, 14)
        return SmoothedErrors(curves, points, weights, reference, bins), g

    def published_replicates(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        if bandwidth[-1] == 0:
            return super().published_replicates(bandwidth[:-1], grid, count)
        bins = self._bins(grid, bandwidth[-1] / 8)
        levels = self.resampler.values(self.task(bandwidth[:-1], np.ones(1), bins.knots), count)
        reference = self.curve(self.pilot_bandwidth()).function(grid)
        return Replicates(
            self.smoothing.binned_values(levels, bins, grid, bandwidth[-1]), reference
        )

    def corrected_replicates(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        if bandwidth[-1] == 0 or (
            not self.request.is_derivative and self.sample.recording.has_real_jumps
        ):
            return super().corrected_replicates(bandwidth[:-1], grid, count)
        # The g of f and h cannot be cut as far, so the rest of their bias is cancelled.
        g = bandwidth[-1] / (2 if self.request.is_derivative else UNDERSMOOTHING)
        bins = self._bins(grid, g / 4)
        levels = -np.expm1(-self.local_draws(bandwidth[:-1], bins.knots, count, True))
        curves = self.smoothing.binned_values(levels, bins, grid, g)
        if self.request.is_derivative:
            curves = np.maximum(
                without_bias(curves, self.smoothing.binned_values(levels, bins, grid, WIDER * g)), 0
            )
        return Replicates(curves[1:], curves[0], curves[0], has_stable_roots=True)
