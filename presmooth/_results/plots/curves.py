"""Plots of estimated curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._analysis.counting import Counted, counted_rows
from ..._analysis.rows import has_risk_sets
from ..._analysis.workings import Workings, describe
from ..._columns.values import time_points
from ..._episodes.episodes import Episodes
from ..._numerics.curves import Steps
from ..._support.checks import vector
from ..._support.tables import label_text
from ..._support.types import Floats
from ..record import Record
from .boxes import draw_boxes
from .ribbon import draw_ribbon
from .style import (
    MOST_VERTICES,
    add_legend,
    axes_or_new,
    legend_label,
    line_styles,
    thinned,
    time_label,
)

_MOST_MARKS = 300
"""More censoring marks than this run together, and only thicken the line."""
_SMOOTH_POINTS = 300
"""A smooth curve gets a vertex about every two pixels of a figure of the default size."""
_ABOVE_TOP = 1.02
"""The axis of a probability ends here, so that the frame does not cut a line at 1."""
_CURVE, _DEFAULT_MARKS = "presmooth-curve", "presmooth-marks"
"""The ids by which a plot knows the lines that earlier ones left on its axes."""


@dataclass(frozen=True)
class Entry:
    """A curve to draw, with any colour and text that the caller gave for its key."""

    record: Record
    colour: Any = None
    text: str | None = None

    @property
    def workings(self) -> Workings:
        return self.record._workings


def plot_curves(
    entries: Sequence[Entry],
    ax: Any,
    limits: bool,
    censoring: bool | None,
    at_risk: Any,
    style: dict[str, Any],
) -> Any:
    """Draw the curves, with the options of `Curve.plot`, and return the axes."""
    first = entries[0].record
    is_flag = at_risk is None or (isinstance(at_risk, (int, np.bool_)) and at_risk in (0, 1))
    ticks = None if is_flag else _chosen_times(at_risk, first.time_unit)
    if (ticks is not None or at_risk) and not all(
        has_risk_sets(x.workings.sample) for x in entries
    ):
        raise ValueError(
            "at_risk cannot be shown for events between inspections, as the data do not say how "
            "many were at risk at any time; leave it out, and see risk_table() for the events found"
        )
    is_new = ax is None
    ax = axes_or_new(ax)
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    style = normalize_kwargs(style, Line2D)
    earlier = sum(line.get_gid() == _CURVE for line in ax.lines)
    lines = []
    kinds = [(x.workings.group + x.workings.point, x.workings.cause) for x in entries]
    for entry, look in zip(entries, line_styles(kinds, earlier), strict=True):
        own = {**look, "label": legend_label(entry.workings.label), **style}
        if entry.colour is not None:
            own["color"] = entry.colour
        if entry.text is not None:
            own["label"] = legend_label(entry.text)
        line = _draw_line(ax, entry, {"gid": _CURVE, **own})
        lines.append(line)
        if limits:
            draw_ribbon(ax, entry.record, line)
            draw_boxes(ax, entry.workings, line)
        if censoring or (censoring is None and _suits_marks(entry.workings)):
            _mark(ax, entry.workings, line, is_default=censoring is None)
    if any(hasattr(line, "has_too_many_marks") for line in ax.lines):
        # Beside curves with marks, one without them would look uncensored.
        for marks in [line for line in ax.lines if line.get_gid() == _DEFAULT_MARKS]:
            marks.remove()

    _frame(ax, entries[0].workings, lines[0], ticks)
    add_legend(ax)
    if ticks is not None or at_risk:
        _add_table(ax, entries, [line.get_color() for line in lines], style.get("label"), is_new)
    return ax


def _chosen_times(given: Any, unit: str | None) -> Floats:
    times = vector("at_risk", time_points("at_risk", given, unit))
    if times.min() < 0:
        raise ValueError(f"at_risk must not hold negative times, but holds {times.min():g}")
    return np.unique(times)


def _frame(ax: Any, curve: Workings, line: Any, ticks: Floats | None) -> None:
    """Set the labels and limits that the axes lack. Autoscaling stays on for later curves."""
    estimand = curve.estimand
    ax.set_xlabel(ax.get_xlabel() or time_label(curve.sample.clock.unit))
    ax.set_ylabel(ax.get_ylabel() or estimand.axis_label)
    if ticks is not None:
        view = ax.get_xlim()
        ax.set_xticks(ticks)
        ax.set_xlim(view, auto=None)  # which setting ticks may have widened
        ax.update_datalim([(tick, 0) for tick in ticks], updatey=False)
    edges = [0, _ABOVE_TOP * estimand.top] if np.isfinite(estimand.top) else [0]
    line.sticky_edges.y[:] = edges
    ax.update_datalim([(0, 0), (0, _ABOVE_TOP * estimand.start)], updatex=False)
    ax.margins(x=0)
    ax.autoscale_view()
    if ax.get_autoscaley_on() and ax.dataLim.y0 == ax.dataLim.y1 == 0:  # a curve with no events
        ax.set_ylim(0, 1, auto=None)


def _add_table(
    ax: Any, entries: Sequence[Entry], colours: list[Any], label: Any, is_new: bool
) -> None:
    """Add the numbers at risk. Curves that count the same data share a line.

    It has their colour if they have but one.
    """
    from .at_risk import Row, add_rows, head_count

    is_named = len(entries) == 1 and label is not None and not str(label).startswith("_")
    counted = [counted_rows(entry.workings) for entry in entries]
    keys = [entry.workings.group + x.levels for entry, x in zip(entries, counted, strict=True)]
    sharing: dict[int, list[int]] = {}
    for k in range(len(entries)):
        alike = (j for j in sharing if keys[j] == keys[k] and _share_rows(counted[j], counted[k]))
        sharing.setdefault(next(alike, k), []).append(k)
    rows = []
    for k, members in sharing.items():
        text = entries[k].text
        is_alone = len(members) == 1
        if text is None and is_named:
            text = str(label)
        names = [describe(keys[k]), ", ".join(label_text(x) for _, x in keys[k])]
        if text is not None and is_alone:
            names = [text, text]
        if any(counted[j].is_wider for j in members):
            names = [f"{name} (all rows)" if name else "All rows" for name in names]
        full, brief = (name.replace("\n", " ") for name in names)
        is_one_colour = all(np.array_equal(colours[j], colours[k]) for j in members)
        colour = colours[k] if is_one_colour else None
        rows.append(Row(head_count(counted[k].sample), full, brief, colour))
    add_rows(ax, rows, may_resize=is_new)


def _share_rows(one: Counted, other: Counted) -> bool:
    """Whether two curves count the same rows.

    Equal keys do not show it: a set that the caller put together may hold curves of different data.
    """
    a, b = one.sample, other.sample
    return a is b or np.array_equal(_in_fixed_order(a), _in_fixed_order(b))


def _in_fixed_order(sample: Episodes) -> Floats:
    """The columns that numbers at risk depend on. Each cause's sample sorts ties its own way."""
    columns = np.array(
        [x for x in (sample.entry, sample.weights.people, sample.times) if x is not None]
    )
    return columns if len(columns) == 1 else columns[:, np.lexsort(columns)]


def _span(curve: Workings, x_est: Floats) -> tuple[float, float]:
    """The first and last time to draw: the range of x_est, within follow-up.

    Steps on the default x_est start where follow-up does.
    """
    sample = curve.sample
    ends = sample.aligned(np.array([x_est.min(), x_est.max()]))
    start, end = np.clip(ends, sample.origin, sample.last).tolist()
    if start >= end:
        return sample.origin, sample.last
    is_whole = not curve.has_chosen_times and isinstance(curve.function, Steps)
    return sample.origin if is_whole else start, end


def _draw_line(ax: Any, entry: Entry, style: dict[str, Any]) -> Any:
    function = entry.workings.function
    times = entry.workings.sample.counts.time
    start, end = _span(entry.workings, entry.record.x_est)
    if isinstance(function, Steps):
        if not entry.workings.fit.has_steps_at_rows:
            times = function.time
        inside = times[(times >= start) & (times <= end)]
        t = np.concatenate([[start], thinned(inside, MOST_VERTICES), [end]])
        values = function(np.append(np.nextafter(start, -np.inf), t[1:]))
        style = {"drawstyle": "steps-post", **style}
    else:
        t = np.linspace(start, end, _SMOOTH_POINTS)
        values = function(t)
    return ax.plot(t, values, **style)[0]


def _suits_marks(curve: Workings) -> bool:
    """Marks say little on a rate, or where they belong to rows with other covariates."""
    return not curve.estimand.is_rate and not curve.point


def _mark(ax: Any, curve: Workings, line: Any, is_default: bool) -> None:
    """Mark the censored times on a line."""
    sample = curve.sample
    start, end = line.get_xdata()[[0, -1]]
    t = np.unique(sample.times[sample.is_censored])
    t = thinned(t[(t >= start) & (t <= end)], MOST_VERTICES)
    if is_default and len(t) > _MOST_MARKS:
        line.has_too_many_marks = True  # which later plots on these axes also heed
        return
    look = {"linestyle": "none", "marker": "|", "markersize": 7, "color": line.get_color()}
    ax.plot(t, curve.function(t), gid=_DEFAULT_MARKS if is_default else None, **look)
