"""The shaded region between a curve's limits."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._data.follow_up import is_unobserved
from ..._inference.limits import confidence_limits
from ..._numerics.curves import Steps
from ..._support.types import Floats
from ..record import Record
from .style import MOST_VERTICES, thinned

_HEADROOM, _MOST_HEADROOM = 1.5, 3
"""The multiples of a curve's peak between which its limits stop raising the axis."""
_OFF_THE_AXES = 1e4
"""Higher limits, and infinite ones, are drawn at this multiple of what the axis shows."""


def draw_ribbon(ax: Any, fit: Record, line: Any) -> None:
    """Shade the limits, if there are any, along the line."""
    if fit.lower is None or fit.upper is None:
        return
    t, values, lower, upper = _limits_along(fit, line.get_xdata(), np.array([fit.lower, fit.upper]))
    if len(t) == 0:
        return
    reach = _reach(t, values, upper)
    ceiling = _OFF_THE_AXES * (reach or 1)
    extent = ax.dataLim.get_points().copy()
    ax.fill_between(
        t,
        # NumPy 1.24.0 gives Matplotlib 3.6 no usable mask unless the arrays bring their own.
        *(np.ma.array(np.minimum(x, ceiling), mask=False) for x in (lower, upper)),
        step="post" if isinstance(fit._workings.function, Steps) else None,
        color=line.get_color(),
        alpha=0.17,
        linewidth=0,
    )
    ax.dataLim.set_points(extent)
    ax.update_datalim([(t[0], reach)])


def _reach(t: Floats, values: Floats, upper: Floats) -> float:
    """How high the axis goes: far enough for most of the ribbon, but not for a thin tail's."""
    peak, is_finite = values.max(), np.isfinite(upper)
    if not is_finite.any():
        return float(peak)
    typical = np.median(np.interp(np.linspace(t[0], t[-1], 101), t[is_finite], upper[is_finite]))
    wanted = _HEADROOM * max(peak, typical)
    return float(min(upper[is_finite].max(), wanted, _MOST_HEADROOM * peak or np.inf))


def _limits_along(fit: Record, line_times: Floats, own: Floats) -> Floats:
    """Rows of times, estimates, and lower and upper limits. On x_est those are the fit's `own`.

    Between those times, each limit keeps its distance from a guide that is known everywhere.
    """
    workings = fit._workings
    x_est, places = np.unique(workings.sample.aligned(fit.x_est), return_index=True)
    start, end = line_times[0], line_times[-1]
    if workings.fit.request.x_est is None or _is_resampled(fit):
        start, end = max(start, x_est[0]), min(end, x_est[-1])
    if np.isin(t := np.unique(line_times[line_times >= start]), x_est).all():
        chosen = places[np.searchsorted(x_est, t)]
        rows = np.array([t, fit.estimate[chosen], *own[:, chosen]])
    else:
        kept = thinned(np.arange(len(x_est)), MOST_VERTICES)
        x_est, own = x_est[kept], own[:, places[kept]]
        t = np.union1d(t, x_est)
        values = workings.function(t)
        limits, known = _guide(fit, t, values), np.searchsorted(t, x_est)
        is_finite = np.isfinite(limits[1, known]) & np.isfinite(own[1])
        if is_finite.any():
            distances = own[:, is_finite] - limits[:, known[is_finite]]
            limits += [np.interp(t, x_est[is_finite], each) for each in distances]
        limits[:, known] = own
        lower, upper = workings.estimand.in_range(limits)
        rows = np.array([t, values, np.minimum(lower, values), np.maximum(upper, values)])
    return np.asarray(rows[:, (t >= start) & (t <= end) & np.isfinite(rows[1])])


def _is_resampled(fit: Record) -> bool:
    return fit.conf_type in ("studentized", "uniform")


def _guide(fit: Record, t: Floats, values: Floats) -> Floats:
    """Pointwise limits, even for a band: one over more times would be wider than the fit's.

    Resampled regions have shapes of their own, which are slow to find, so the curve guides them.
    """
    workings = fit._workings
    if _is_resampled(fit):
        is_unknown = is_unobserved(workings.fit.sample, workings.estimand, t)
        return np.where(is_unknown, [[0.0], [np.inf]], values)
    limits = confidence_limits(
        workings.fit, t, values, "pointwise" if fit.conf_type == "band" else None
    )
    return np.array([limits.lower, limits.upper])
