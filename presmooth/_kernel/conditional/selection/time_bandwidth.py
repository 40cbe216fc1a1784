"""The "auto" time bandwidth bt, for a covariate bandwidth that is already chosen.

The smoothed curve is brought nearest to a hazard spline fitted with the same kernel weights. Both
then have the same bias in the covariates, so bt cannot be spent on undoing it.
"""

from __future__ import annotations

import numpy as np

from ...._episodes.derived import reweighted
from ...._episodes.episodes import Episodes
from ...._episodes.follow_up import even_in_follow_up
from ...._estimands import SURVIVAL
from ...._numerics.curves import Steps
from ...._numerics.grids import geometric
from ...._numerics.smoothing import SmoothSurvival
from ...._support.problems import TooLittleDataError
from ...._support.types import Floats
from ...jumps import after_atom, kept_atom
from ...marginal.estimators import kaplan_meier
from ...nearest import PILOT_BINS, Nearest, SplineTarget, gathered_jumps
from ...request import Request
from ...search import require_positive, warn_above_cap
from ..smoothed_fit import reflection_of

_CANDIDATES = 18
"""The default grid of bt. Each candidate costs one smoothed curve."""
_NARROWEST = 1 / 300
"""Where that grid starts, as a share of the judged stretch, unless early events need less."""
_TIMES = 40
"""The times at which a candidate's curve is compared with the spline's."""
_JUMP_BINS = 48
"""The bins into which jumps are gathered, so that a candidate's cost does not grow with the
rows."""
_NEGLIGIBLE = 1e-4
"""A row with less than this share of the largest kernel weight is left out of the spline."""
_S_BINS = 24
"""The bins of the spline that stands for S, which is smoother than a hazard and needs fewer."""


def select_bt(
    sample: Episodes,
    heights: Floats,
    request: Request,
    stretch: tuple[float, float],
    given: Floats | None,
) -> Nearest:
    start, end = stretch
    estimand = request.estimand if request.estimand.is_rate else SURVIVAL
    window = sample.recording.shortest_window if estimand.is_rate else 0.0
    floor = window / request.kernel.reach**0.5
    cap = request.control.k * (sample.last - sample.origin)
    if given is None:
        early = (sample.quantile(0.25) - sample.origin) / 4 or cap
        narrowest = max(min((end - start) * _NARROWEST, early, cap / 10), floor)
        grid = geometric(narrowest, max(min(cap, end - start), narrowest), _CANDIDATES)
        if not request.estimand.is_rate and sample.recording.has_real_jumps:
            grid = np.append(0, grid)
    else:
        grid = given
        if request.estimand.is_rate:
            require_positive("grid_bw", grid)
        warn_above_cap("time", grid, cap)

    local = reweighted(sample, heights, _NEGLIGIBLE)
    bins = PILOT_BINS if estimand.is_rate else _S_BINS
    try:
        target = SplineTarget(local, bins)
    except TooLittleDataError:  # hardly an event is near, so the shape comes from all rows
        target = SplineTarget(local := sample, bins)
    beran = after_atom(kaplan_meier(local), kept_atom(sample, request.bound))
    time, jumps = gathered_jumps(local.counts, beran.jumps, _JUMP_BINS)
    steps = Steps(time, beran.start - np.cumsum(jumps), beran.start)
    end = min(end, local.last)
    levels = (np.arange(_TIMES) + 0.5) / _TIMES
    t = even_in_follow_up(sample, min(start, end), end, _TIMES)
    if estimand is SURVIVAL:
        # Half of the times follow the events, or an early fall would go unseen.
        so_far = np.cumsum(jumps)
        t[::2] = np.clip(
            time[np.searchsorted(so_far, levels[::2] * so_far[-1])], min(start, end), end
        )
        if sample.recording.has_real_jumps:
            # Only there does the spline stand for the recorded times' S.
            t = sample.recording.next_recorded(t)

    def curve(bt: float) -> Floats:
        smooth = SmoothSurvival(steps, reflection_of(sample, request, bt))
        return np.asarray(estimand.of(smooth)(t)) if bt else beran(t)

    return Nearest(
        lambda x: np.array([curve(bt) for bt in x]),
        target.values(estimand, t),
        floor,
        grid,
    )
