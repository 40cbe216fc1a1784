"""The shaded region between a curve's limits."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._analysis.workings import Workings
from ..._episodes.follow_up import is_unobserved
from ..._numerics.curves import Steps
from ..._support.types import Floats
from ..record import Record
from .style import MOST_VERTICES, thinned

_HEADROOM, _MOST_HEADROOM = 1.5, 3
"""The multiples of a curve's peak between which its limits stop raising the axis."""
_OFF_THE_AXES = 1e4
"""Higher limits, and infinite ones, are drawn at this multiple of what the axis shows."""


def draw_ribbon(ax: Any, record: Record, line: Any) -> None:
    """Shade the limits, if there are any, along the line."""
    if record.lower is None or record.upper is None:
        return
    workings = record._workings
    own = np.array([record.lower, record.upper])
    t, values, lower, upper = _limits_along(record, line.get_xdata(), own)
    if len(t) == 0:
        return
    reach = _reach(t, values, upper)
    ceiling = _OFF_THE_AXES * (reach or 1)
    extent = ax.dataLim.get_points().copy()
    ax.fill_between(
        t,
        np.minimum(lower, ceiling),
        np.minimum(upper, ceiling),
        step="post" if isinstance(workings.function, Steps) else None,
        color=line.get_color(),
        alpha=0.17,
        linewidth=0,
    )
    ax.dataLim.set_points(extent)
    ax.update_datalim([(t[0], reach)])


def _reach(t: Floats, values: Floats, upper: Floats) -> float:
    """How high the axis goes: far enough for most of the ribbon, but not for a thin tail's."""
    peak = values.max()
    is_finite = np.isfinite(upper)
    if not is_finite.any():
        return float(peak)
    typical = np.median(np.interp(np.linspace(t[0], t[-1], 101), t[is_finite], upper[is_finite]))
    wanted = _HEADROOM * max(peak, typical)
    return float(min(upper[is_finite].max(), wanted, _MOST_HEADROOM * peak or np.inf))


def _limits_along(record: Record, line_times: Floats, own: Floats) -> Floats:
    """The times, estimates, lower limits and upper limits to draw, shaped (4, times).

    On x_est the limits are the result's `own`, shaped (2, len(x_est)). Between those times, each
    keeps its distance from a guide that is known everywhere.
    """
    workings = record._workings
    x_est, places = np.unique(workings.sample.aligned(record.x_est), return_index=True)
    start, end = line_times[0], line_times[-1]
    if not workings.has_chosen_times or _is_resampled(workings):
        start, end = max(start, x_est[0]), min(end, x_est[-1])
    if np.isin(t := np.unique(line_times[line_times >= start]), x_est).all():
        chosen = places[np.searchsorted(x_est, t)]
        rows = np.array([t, record.estimate[chosen], *own[:, chosen]])
    else:
        kept = thinned(np.arange(len(x_est)), MOST_VERTICES)
        x_est = x_est[kept]
        own = own[:, places[kept]]
        t = np.union1d(t, x_est)
        values = workings.function(t)
        limits = _guide(workings, t, values)
        known = np.searchsorted(t, x_est)
        is_finite = np.isfinite(limits[1, known]) & np.isfinite(own[1])
        if is_finite.any():
            distances = own[:, is_finite] - limits[:, known[is_finite]]
            limits += [np.interp(t, x_est[is_finite], each) for each in distances]
        limits[:, known] = own
        lower, upper = workings.estimand.in_range(limits)
        rows = np.array([t, values, np.minimum(lower, values), np.maximum(upper, values)])
    return np.asarray(rows[:, (t >= start) & (t <= end) & np.isfinite(rows[1])])


def _is_resampled(workings: Workings) -> bool:
    return workings.conf_type in ("studentized", "uniform")


def _guide(workings: Workings, t: Floats, values: Floats) -> Floats:
    """The lower and upper curves, shaped (2, times), whose shapes the ribbon follows.

    They are pointwise limits even for a band, since a band over more times would be wider.
    Resampled regions have shapes of their own, which are slow to find, so the curve guides them.
    """
    if _is_resampled(workings):
        is_unknown = is_unobserved(workings.fit.sample, workings.estimand, t)
        return np.where(is_unknown, [[0.0], [np.inf]], values)
    limits = workings.limits(t, values, "pointwise" if workings.conf_type == "band" else None)
    return np.array([limits.lower, limits.upper])
