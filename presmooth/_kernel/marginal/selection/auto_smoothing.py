"""The "auto" bandwidths for f and h of one population."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._episodes.follow_up import even_in_follow_up
from ...._model import Criterion
from ...._native import core
from ...._numerics.grids import geometric
from ...._support.problems import refuse_oversized
from ...._support.types import Floats
from ...nearest import Nearest, SplineTarget, gathered_jumps, judged_stretch
from ...search import require_positive, warn_above_cap, warn_at_edge
from ..fit import ProbabilityFit

_CANDIDATES, _NARROWEST = 20, 1 / 80
"""The default grid, and where it starts in lengths of the stretch over which error is measured."""
_MUCH_FURTHER = 20
"""An edge of the user's grid matters if it leaves the curve this many times further off."""
_JUMP_BINS = 256
"""The bins into which jumps are gathered, so that a candidate's cost does not grow with the
rows."""


def nearest_to_spline(
    fit_at: Callable[[float], ProbabilityFit], presmoothing: Floats | None, given: Floats | None
) -> tuple[Floats, Criterion]:
    """The (b1, b2) that bring f or h nearest to the spline's, and their criterion. `fit_at` gives
    the curve at a b1, and `presmoothing` any candidates for that."""
    first_axis = np.zeros(1) if presmoothing is None else presmoothing
    fits = [fit_at(b1) for b1 in first_axis]
    sample, request, boundary = (
        fits[0].sample,
        fits[0].request,
        fits[0].boundary(fits[0].request.bound),
    )
    estimand, control = request.estimand, request.control
    t = even_in_follow_up(
        sample, *judged_stretch(sample, control), control.length_grid_ise // 2 + 1
    )
    target = SplineTarget(sample).values(estimand, t)
    if not estimand.is_of_survival:
        target = target if sample.has_recurrences else sample.recording.as_chance(target)
        sample.recording.warn_of_long_steps(sample.counts.events / sample.risk.sizes)
    jumps = [
        gathered_jumps(sample.counts, x.jumps(estimand, request.bound), _JUMP_BINS) for x in fits
    ]

    def curves(_: Floats, smoothing: Floats) -> Floats:
        size = 50 * len(smoothing) * len(t)
        refuse_oversized(size, "the selector", "shorten grid_bw, or lower length_grid_ise")
        width, centres = np.repeat(smoothing, len(t)), boundary.centres(t)
        rows = boundary.polynomials(fits[0].kernel, np.tile(t, len(smoothing)), width)
        sums = [
            np.einsum("tk,tk->t", rows, core.window_moments(*x, centres, smoothing, rows.shape[1]))
            for x in jumps
        ]
        return np.asarray(np.maximum(sums / width, 0).reshape(len(fits), len(smoothing), -1))

    cap, floor = control.k * float(sample.last - sample.times[0]), sample.recording.shortest_window
    # The published kernels for the two ends must not overlap.
    apart = min(cap, (sample.last - sample.origin) / 2) if boundary.kind == "both" else np.inf
    narrowest = max(min(np.ptp(t) * _NARROWEST, min(cap, apart) / 10), floor)
    grid = own_grid = geometric(narrowest, max(min(cap, apart), narrowest), _CANDIDATES)
    if given is not None:
        grid = given[given > 0] if given.any() else given
        require_positive("the smoothing grid in grid_bw", grid)
        warn_above_cap("smoothing", grid, cap)
    search = Nearest(curves, target, (floor, apart), first_axis, grid)
    if given is not None:
        least = search.evaluate(first_axis, own_grid).min()
        if search.values[search.place] > _MUCH_FURTHER * least:
            warn_at_edge("smoothing", grid, search.best[1], cap)
    axes = None if presmoothing is None else "presmoothing", "smoothing"
    best = np.minimum(search.best, [cap, max(cap, floor)])
    return best, search.criterion("squared distance from the spline", axes)
