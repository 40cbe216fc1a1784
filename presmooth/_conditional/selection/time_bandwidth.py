"""The "auto" time bandwidth g, for a covariate bandwidth that is already chosen.

The smoothed curve is brought nearest to a hazard spline fitted with the same kernel weights. Both
then have the same bias in the covariates, so g cannot be spent on undoing it.
"""

from __future__ import annotations

import numpy as np

from ..._input.follow_up import reflecting_ends
from ..._input.sample import Sample
from ..._marginal.estimators import kaplan_meier
from ..._marginal.hazard_spline import HazardSpline
from ..._marginal.selection.auto_smoothing import FEWEST_STEPS, gathered_jumps
from ..._numerics.curves import SmoothEstimand, SmoothSurvival, Steps
from ..._numerics.search import geometric
from ..._options.grids import require_positive, warn_above_cap
from ..._options.request import Request
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats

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
    floor = FEWEST_STEPS * sample.rounding_step * request.is_derivative / request.kernel.reach**0.5
    cap = request.control.k * (sample.last - sample.origin)
    if given is None:
        early = (sample.quantile(0.25) - sample.origin) / 4 or cap
        narrowest = max(min((end - start) * _NARROWEST, early, cap / 10), floor)
        grid = geometric(narrowest, max(min(cap, end - start), narrowest), _CANDIDATES)
    else:
        require_positive("grid_bw", grid := given)
        warn_above_cap("time", grid, cap)

    local = sample.reweighted(heights, _NEGLIGIBLE)
    try:
        target = HazardSpline(local).estimate
    except TooLittleDataError:  # hardly an event is near, so the shape comes from all rows
        target = HazardSpline(local := sample).estimate
    time, jumps = gathered_jumps(local.counts, kaplan_meier(local).jumps, _JUMP_BINS)
    steps, ends = Steps(time, 1 - np.cumsum(jumps), 1.0), reflecting_ends(sample, request.bound)
    end = min(end, local.last)
    levels = (np.arange(_TIMES) + 0.5) / _TIMES
    t = min(start, end) + max(end - start, 0) * levels
    if estimand == "S":  # half of the times follow the events, or an early fall would go unseen
        so_far = np.cumsum(jumps)
        t[::2] = np.clip(
            time[np.searchsorted(so_far, levels[::2] * so_far[-1])], min(start, end), end
        )
    curves = [
        SmoothEstimand(SmoothSurvival(steps, request.kernel, g, *ends), estimand)(t) for g in grid
    ]
    values = np.mean((np.array(curves) - target.values(estimand, t)) ** 2, axis=1)
    best = int(np.where(grid >= min(floor * (1 - 1e-9), grid.max()), values, np.inf).argmin())
    return grid, values, best
