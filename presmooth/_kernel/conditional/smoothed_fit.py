"""Beran's curve with its jumps spread in time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._episodes.episodes import Episodes
from ..._episodes.follow_up import corrected_gaps, reflecting_ends
from ..._estimands import Estimand
from ..._model import Replicates
from ..._numerics.smoothing import Distribution, Reflection
from ..._support.types import Floats
from ..jumps import SpreadFit, kept_atom
from ..request import Request
from .fit import BeranFit
from .resampling.binning import TimeBins
from .resampling.resampler import RowResampler

_BINS, _MOST_BINS = 128, 1024
"""The fewest and the most even bins for resampled jumps. The bootstrap's criterion keeps a square
matrix over the bins for each candidate, hence the cap."""


def reflection_of(sample: Episodes, request: Request, bt: float) -> Reflection:
    """The kernel in time, with the mirrors that reflect it at the ends of follow-up. On rounded
    times, f and h have their first mirror where the smoothed jumps start."""
    (origin, end), gaps = (
        reflecting_ends(sample, request.bound),
        corrected_gaps(sample, request.bound),
    )
    if request.bound == "auto" and request.estimand.is_rate:
        return Reflection(
            request.kernel, bt, origin + sample.recording.margins[0], end, gaps, origin
        )
    return Reflection(request.kernel, bt, origin, end, gaps)


def time_bins(resampler: RowResampler, t: Floats, width: float) -> TimeBins:
    """Bins that cover the times t, and have about that width as far as most resampled rows go."""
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


class SmoothedBeranFit(SpreadFit):
    steps: BeranFit

    def __init__(self, beran: BeranFit, bt: float) -> None:
        sample, request = beran.sample, beran.request
        super().__init__(
            beran, reflection_of(sample, request, bt), kept_atom(sample, request.bound)
        )

    def replicates(self, estimand: Estimand, t: Floats, count: int, seed: int) -> Replicates:
        """Resampled curves. S and H take the smoothed bootstrap of Pelaez, Cao and Vilar (2022)."""
        if estimand.is_rate:
            return super().replicates(estimand, t, count, seed)
        self.steps.require_independent_rows()
        beran, resampler = self.steps, RowResampler(self.steps.weighting, self.request, True)
        bins = time_bins(resampler, t, self.reflection.bandwidth / 8)
        jumps = np.diff(
            resampler.values(beran.task(np.ones(1), bins.knots), count, seed), prepend=0
        )
        spread = self.reflection.to_distribution(bins.centres[:, None], t)
        if self.atom is not None:  # the first knot has only that jump
            spread[0] = t >= self.atom
        survival = np.clip(1 - jumps @ spread, 0, 1)
        pilot = SmoothedBeranFit(beran.at_bandwidth(resampler.pilot), resampler.time_pilot)
        return Replicates(estimand.of(Distribution(survival, survival)), estimand.of(pilot)(t))


class UnsmoothedFit(BeranFit):
    """The fit of S or H in "smoothed-beran" at bt = 0, which keeps that mode's default times."""

    has_steps_at_rows = False
