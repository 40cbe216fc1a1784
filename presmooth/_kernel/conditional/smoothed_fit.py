"""Beran's curve with its jumps spread in time."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._data.follow_up import corrected_gaps, reflecting_ends
from ..._data.sample import Sample
from ..._estimands import Estimand
from ..._model import Fit, Replicates
from ..._numerics.curves import Function, Steps
from ..._numerics.smoothing import Distribution, Reflection, SmoothSurvival
from ..._options.request import Request
from ..._support.types import Floats
from ..estimator import UNDERSMOOTHING, WIDER, without_bias
from ..marginal.estimators import one_event_rate
from .fit import BeranFit
from .local_polynomial import local_sample
from .resampling.binning import TimeBins
from .resampling.resampler import RowResampler

_BINS, _MOST_BINS = 128, 1024


def reflection_of(sample: Sample, request: Request, bt: float) -> Reflection:
    """On rounded times, f and h have their first mirror where the smoothed jumps start."""
    (origin, end), gaps = (
        reflecting_ends(sample, request.bound),
        corrected_gaps(sample, request.bound),
    )
    if request.bound == "auto" and request.estimand.is_rate:
        return Reflection(
            request.kernel, bt, origin + sample.recording.margins[0], end, gaps, origin
        )
    return Reflection(request.kernel, bt, origin, end, gaps)


def keeps_atom(sample: Sample, request: Request) -> bool:
    """Whether a jump at the origin stays a jump."""
    return request.bound == "auto" and sample.recording.has_atom


def spread_part(steps: Steps, sample: Sample, request: Request) -> Steps:
    """Those steps, starting after any jump that stays."""
    has_jump = keeps_atom(sample, request) and steps.time[0] == sample.origin
    return replace(steps, start=float(steps.values[0])) if has_jump else steps


def time_bins(resampler: RowResampler, t: Floats, width: float) -> TimeBins:
    """Over the times t, in bins of about that width as far as most resampled rows go."""
    sample, request, pilot = resampler.sample, resampler.request, resampler.time_pilot
    furthest, first = (
        sample.last + request.kernel.reach * pilot,
        reflection_of(sample, request, 0).origin,
    )
    start = float(np.clip(t[0], max(2 * sample.origin - furthest, first), furthest))
    end = max(min(t[-1], sample.quantile(0.975) + 4 * pilot), start + pilot / 4)
    count = int(np.clip((end - start) / width, _BINS, _MOST_BINS))
    reach = min(furthest - sample.origin, 100 * (end - start + pilot))
    bins = TimeBins.covering(start, end, count, reach, first)
    return replace(bins, knots=np.union1d(bins.knots, np.minimum(t[t > end], furthest)))


class SmoothedBeranFit(Fit):
    def __init__(self, beran: BeranFit, bt: float) -> None:
        super().__init__(beran.sample, beran.request)
        self.beran, self.bt = beran, bt

    @cached_property
    def survival(self) -> SmoothSurvival:
        steps = spread_part(self.beran.survival, self.sample, self.request)
        return SmoothSurvival(steps, reflection_of(self.sample, self.request, self.bt))

    @property
    def cumulative_hazard(self) -> Function:
        return self.survival.cumulative_hazard

    @property
    def density(self) -> Function:
        return self.survival.density

    @property
    def hazard(self) -> Function:
        return self.survival.hazard

    def facts(self) -> dict[str, str]:
        return {} if self.request.bound == "none" else {"boundary": self.request.bound}

    def one_event(self, estimand: Estimand, t: Floats) -> Floats | None:
        beran = self.beran
        if not estimand.is_rate:
            return beran.one_event(estimand, t)
        local = local_sample(beran.weighting, beran.point, beran.bx)
        return one_event_rate(local, estimand, t, self.bt * self.request.kernel.reach**0.5)

    def _smoothed(
        self, estimand: Estimand, levels: Floats, bins: TimeBins, t: Floats, bt: float
    ) -> Floats:
        """From rows of 1 - S at the bins' knots."""
        reflection, jumps = (
            replace(self.survival.reflection, bandwidth=bt),
            np.diff(levels, prepend=0),
        )
        start: Floats | float = 1.0
        if keeps_atom(self.sample, self.request):  # the first knot has only that jump
            start, jumps[:, 0] = 1 - levels[:, :1] * (t >= self.sample.origin), 0
        spread = reflection.to_distribution(bins.centres, reflection.density_times(t)[0])
        survival = np.clip(start - jumps @ spread, 0, 1)
        density = jumps @ reflection.to_density(bins.centres, t) if estimand.is_rate else survival
        return np.asarray(estimand.of(Distribution(survival, density)))

    def replicates(self, estimand: Estimand, t: Floats, count: int, seed: int) -> Replicates:
        beran, resampler = self.beran, RowResampler(self.beran.weighting, self.request, True)
        if self.request.conf_type not in ("pointwise", "band") and not estimand.is_rate:
            bins = time_bins(resampler, t, self.bt / 8)
            levels = resampler.values(beran.task(np.ones(1), bins.knots), count, seed)
            pilot = SmoothedBeranFit(beran.at_bandwidth(resampler.pilot), resampler.time_pilot)
            return Replicates(
                self._smoothed(estimand, levels, bins, t, self.bt), estimand.of(pilot)(t)
            )
        if not estimand.is_rate and self.sample.recording.has_real_jumps:
            return beran.corrected_replicates(estimand, t, count, seed)
        g = self.bt / (2 if estimand.is_rate else UNDERSMOOTHING)
        bins = time_bins(resampler, t, g / 4)
        levels = -np.expm1(-beran.local_draws(bins.knots, count, seed, True))
        curves = self._smoothed(estimand, levels, bins, t, g)
        if estimand.is_rate:
            wide = self._smoothed(estimand, levels, bins, t, WIDER * g)
            curves = np.maximum(without_bias(curves, wide), 0)
        return Replicates(curves[1:], curves[0], curves[0], has_stable_roots=True)


class UnsmoothedFit(BeranFit):
    """That of S and H at bt = 0, which keeps the mode's default times."""

    has_steps_at_rows = False
