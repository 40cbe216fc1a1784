"""The shaded region between a curve's limits, which are known only on x_est."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._numerics.curves import Steps
from ..._support.types import Floats
from ..record import Record
from .style import MOST_VERTICES, thinned

_OFF_THE_AXES = 1e3
"""An infinite limit is drawn at this multiple of the largest finite value."""


def draw_ribbon(ax: Any, fit: Record, line_times: Floats, colour: Any) -> None:
    """Shade the limits, if there are any, as far as the line goes."""
    if fit.lower is None or fit.upper is None:
        return
    end = line_times[-1]
    t, places = np.unique(fit.x_est, return_index=True)
    inside = int(np.searchsorted(t, end, "right"))
    # The next limits beyond the line's end lead the region up to it, unless they say nothing.
    leads_on = 0 < inside < len(t) and t[inside - 1] < end and fit.upper[places[inside]] < np.inf
    places = thinned(places[: inside + int(leads_on)], MOST_VERTICES)
    places = places[np.isfinite(fit.estimate[places])]
    if len(places) == 0:
        return
    known = fit.x_est[places], fit.estimate[places], fit.lower[places], fit.upper[places]
    is_step = isinstance(fit._workings.function, Steps)
    t, lower, upper = _steps(fit, end, *known) if is_step else _smooth(fit, line_times, *known)

    bounded = np.where(np.isinf(upper), lower, upper)
    top = _OFF_THE_AXES * (max(bounded.max(), fit.estimate[places].max()) or 1)
    extent = ax.dataLim.get_points().copy()
    ax.fill_between(
        t,
        # NumPy 1.24.0 gives Matplotlib 3.6 no usable mask unless the arrays bring their own.
        *(np.ma.array(x, mask=np.isinf(lower)) for x in (lower, np.minimum(upper, top))),
        step="post" if is_step else None,
        color=colour,
        alpha=0.17,
        linewidth=0,
    )
    ax.dataLim.set_points(extent)  # only the finite limits set the scale
    ax.update_datalim(np.column_stack([np.tile(t, 2), np.append(lower, bounded)]))


def _steps(
    fit: Record, end: float, t: Floats, estimate: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """Limits hold until the next time. If the curve steps sooner, the region spans the limits at
    both times, between which those of a monotone curve lie."""
    moves = fit._workings.function(np.nextafter(t[1:], -np.inf)) != estimate[:-1]
    other = np.arange(len(t)) + np.append(moves, False)
    lower, upper = np.minimum(lower, lower[other]), np.maximum(upper, upper[other])
    if t[-1] > end:
        t = np.append(t[:-1], end)
    return t, lower, upper


def _smooth(
    fit: Record, line_times: Floats, t: Floats, estimate: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """The distances to the limits are interpolated, and placed around the exact curve."""
    grid = np.union1d(t, line_times)
    grid = grid[(grid >= t[0]) & (grid <= min(t[-1], line_times[-1]))]
    values, unbounded = fit._workings.function(grid), np.isinf(upper)
    below = np.interp(grid, t, estimate - lower)
    above = np.interp(grid, t, np.where(unbounded, 0, upper - estimate))
    above[np.interp(grid, t, unbounded.astype(float)) > 0] = np.inf
    return (
        grid,
        np.maximum(values - below, 0),
        np.minimum(values + above, fit._workings.estimand.top),
    )
