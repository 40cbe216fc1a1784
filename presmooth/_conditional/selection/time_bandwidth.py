"""The "auto" time bandwidth g, for a covariate bandwidth that is already chosen.

The smoothed curve is brought nearest to a hazard spline fitted with the same kernel weights. Both
then have the same bias in the covariates, so g cannot be spent on undoing it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._data.follow_up import even_in_follow_up
from ..._data.sample import Sample
from ..._marginal.estimators import kaplan_meier
from ..._marginal.hazard_spline import HazardSpline
from ..._marginal.selection.auto_smoothing import as_observed, gathered_jumps
from ..._numerics.curves import Steps
from ..._numerics.search import geometric
from ..._options.grids import require_positive, warn_above_cap
from ..._options.request import Request
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats
from ..time_smoothing import TimeSmoothing

_CANDIDATES, _NARROWEST, _TIMES, _JUMP_BINS = 18, 1 / 300, 40, 48
_NEGLIGIBLE = 1e-4
"""A kernel weight, relative to the largest."""


def select_g(
    sample: Sample,
    heights: Floats,
    request: Request,
    stretch: tuple[float, float],
    given: Floats | None,
) -> tuple[Floats, Floats, int]:
    """The candidates, their mean squared distances from the spline, and the place of the best."""
    start, end = stretch
    estimand = request.estimand if request.is_derivative else "S"
    floor = sample.recording.shortest_window * request.is_derivative / request.kernel.reach**0.5
    cap = request.control.k * (sample.last - sample.origin)
    if given is None:
        early = (sample.quantile(0.25) - sample.origin) / 4 or cap
        narrowest = max(min((end - start) * _NARROWEST, early, cap / 10), floor)
        grid = geometric(narrowest, max(min(cap, end - start), narrowest), _CANDIDATES)
        if not request.is_derivative and sample.recording.has_real_jumps:
            grid = np.append(0, grid)
    else:
        grid = given
        if request.is_derivative:
            require_positive("grid_bw", grid)
        warn_above_cap("time", grid, cap)

    local = sample.reweighted(heights, _NEGLIGIBLE)
    try:
        target = HazardSpline(local).estimate
    except TooLittleDataError:  # hardly an event is near, so the shape comes from all rows
        target = HazardSpline(local := sample).estimate
    smoothing = replace(TimeSmoothing.of(sample, request), estimand=estimand)
    beran = smoothing.spread_part(kaplan_meier(local))
    time, jumps = gathered_jumps(local.counts, beran.jumps, _JUMP_BINS)
    steps = Steps(time, beran.start - np.cumsum(jumps), beran.start)
    end = min(end, local.last)
    levels = (np.arange(_TIMES) + 0.5) / _TIMES
    t = even_in_follow_up(sample, min(start, end), end, _TIMES)
    if estimand == "S":  # half of the times follow the events, or an early fall would go unseen
        so_far = np.cumsum(jumps)
        t[::2] = np.clip(
            time[np.searchsorted(so_far, levels[::2] * so_far[-1])], min(start, end), end
        )
        if (
            sample.recording.has_real_jumps
        ):  # only there does the spline stand for the recorded times' S
            t = sample.recording.next_recorded(t)
    curves = [smoothing.values(smoothing.survival(steps, g), t) if g else beran(t) for g in grid]
    values = np.mean((np.array(curves) - as_observed(target, sample, estimand, t)) ** 2, axis=1)
    best = int(np.where(grid >= min(floor * (1 - 1e-9), grid.max()), values, np.inf).argmin())
    return grid, values, best
