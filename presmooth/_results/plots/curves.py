"""Plots of estimated curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._input.values import time_points
from ..._numerics.curves import Steps
from ..._support.checks import listing, vector
from ..._support.floating import default_errstate
from ..._support.tables import label_text
from ..._support.types import Floats
from ..counting import Counted, counted_rows
from ..record import Record, describe
from .ribbon import draw_ribbon
from .style import (
    MOST_VERTICES,
    add_legend,
    axes_or_new,
    legend_label,
    line_style,
    pyplot,
    thinned,
    time_label,
)

_MOST_MARKS, _SMOOTH_POINTS = 300, 300
_ABOVE_TOP = 1.02
_CURVE, _DEFAULT_MARKS = "presmooth-curve", "presmooth-marks"
"""The ids by which a plot knows the lines that earlier ones left on its axes."""

Member = TypeVar("Member", bound=Record)


@dataclass(frozen=True)
class _Entry:
    """A curve, with any colour and text that the caller gave for its key."""

    fit: Record
    colour: Any = None
    text: str | None = None


class Plottable:
    """Gives `Curve` its `plot`."""

    def _records(self) -> Sequence[Record]:
        raise NotImplementedError

    @default_errstate
    def plot(
        self,
        ax: Any = None,
        *,
        limits: bool = True,
        censoring: bool | None = None,
        at_risk: bool | ArrayLike = False,
        **style: Any,
    ) -> Any:
        """Draw the curve with Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure. Its own limits and labels are kept.
        limits : bool
            Shade any confidence limits. Very wide ones, as in a thin tail, run off the top.
        censoring : bool, optional
            Mark the censored times. By default, on marginal curves other than f and h, unless one
            on the axes has more than 300.
        at_risk : bool or array_like
            Add the numbers at risk under the ticks, or put the ticks and numbers at these times.
            Curves drawn later on the same axes add their rows to the same table.
        **style
            Properties of the line, such as `color` and `label`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> fit = presmooth("time", "delta", datasets.load_alloauto(), fixed_bw=6)
        >>> fit.plot(at_risk=[0, 12, 24, 36]).get_ylabel()
        'Survival probability'
        """
        entries = [_Entry(fit) for fit in self._records()]
        return _plot_curves(entries, ax, limits, censoring, at_risk, style)


class PlottableSet(Mapping[Any, Member]):
    """Gives `CurveSet` its `plot`."""

    @default_errstate
    def plot(
        self,
        ax: Any = None,
        *,
        limits: bool = True,
        censoring: bool | None = None,
        at_risk: bool | ArrayLike = False,
        colors: Mapping[Any, Any] | None = None,
        labels: Mapping[Any, str] | None = None,
        **style: Any,
    ) -> Any:
        """Draw each curve with Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure. Its own limits and labels are kept.
        limits : bool
            Shade any confidence limits. Very wide ones, as in a thin tail, run off the top.
        censoring : bool, optional
            Mark the censored times. By default, on marginal curves other than f and h, unless one
            on the axes has more than 300.
        at_risk : bool or array_like
            Add the numbers at risk under the ticks, or put the ticks and numbers at these times.
            Each group has a row, as has each point that names only levels. A row counts people
            whatever their sampling weights.
        colors : mapping, optional
            From some or all of the keys to Matplotlib colours.
        labels : mapping, optional
            From some or all of the keys to plain text, for the legend and the numbers at risk.
        **style
            Properties of every line, such as `linewidth`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> fits = presmooth("time", "delta", datasets.load_alloauto(), by="type", fixed_bw=6)
        >>> ax = fits.plot(at_risk=[0, 12, 24, 36], colors={1: "black"}, labels={1: "Allogeneic"})
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['Allogeneic', 'type = 2']
        """
        colours, texts = _by_curve(self, "colors", colors), _by_curve(self, "labels", labels)
        for colour in colours.values():
            if not pyplot().matplotlib.colors.is_color_like(colour):
                raise ValueError(f"colors holds {colour!r}, which is not a Matplotlib colour")
        entries = [
            _Entry(fit, colours.get(fit), str(texts[fit]) if fit in texts else None)
            for fit in self.values()
        ]
        return _plot_curves(entries, ax, limits, censoring, at_risk, style)


def _by_curve(fits: Mapping[Any, Record], name: str, given: Any) -> dict[Record, Any]:
    if given is None:
        return {}
    keys = f"the keys are {listing(list(fits))}"
    if not hasattr(given, "items"):
        raise ValueError(f"{name} must be a mapping by key, not a {type(given).__name__}; {keys}")
    for key, _ in given.items():
        if key not in fits:
            raise ValueError(f"{name} names {key!r}, which has no curve; {keys}")
    return {fits[key]: value for key, value in given.items()}


def _plot_curves(
    entries: Sequence[_Entry],
    ax: Any,
    limits: bool,
    censoring: bool | None,
    at_risk: Any,
    style: dict[str, Any],
) -> Any:
    fits = [entry.fit for entry in entries]
    is_flag = at_risk is None or (isinstance(at_risk, (int, np.bool_)) and at_risk in (0, 1))
    ticks = None if is_flag else _chosen_times(at_risk, fits[0].time_unit)
    is_new = ax is None
    ax = axes_or_new(ax)
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    style = normalize_kwargs(style, Line2D)
    earlier = sum(line.get_gid() == _CURVE for line in ax.lines)
    lines = []
    for index, entry in enumerate(entries, earlier):
        own = {**line_style(index), "label": legend_label(entry.fit._workings.label), **style}
        if entry.colour is not None:
            own["color"] = entry.colour
        if entry.text is not None:
            own["label"] = legend_label(entry.text)
        lines.append(line := _draw_line(ax, entry.fit, {"gid": _CURVE, **own}))
        if limits:
            draw_ribbon(ax, entry.fit, line)
        if censoring or (censoring is None and _suits_marks(entry.fit)):
            _mark(ax, entry.fit, line, is_default=censoring is None)
    if any(hasattr(line, "has_too_many_marks") for line in ax.lines):
        # Beside curves with marks, one without them would look uncensored.
        for marks in [line for line in ax.lines if line.get_gid() == _DEFAULT_MARKS]:
            marks.remove()

    _frame(ax, fits[0], lines[0], ticks)
    add_legend(ax)
    if ticks is not None or at_risk:
        _add_table(ax, entries, [line.get_color() for line in lines], style.get("label"), is_new)
    return ax


def _chosen_times(given: Any, unit: str | None) -> Floats:
    times = vector("at_risk", time_points("at_risk", given, unit))
    if times.min() < 0:
        raise ValueError(f"at_risk must not hold negative times, but holds {times.min():g}")
    return np.unique(times)


def _frame(ax: Any, fit: Record, line: Any, ticks: Floats | None) -> None:
    """Labels and limits, where the axes have none. Autoscaling stays on for later curves."""
    estimand = fit._workings.estimand
    ax.set_xlabel(ax.get_xlabel() or time_label(fit.time_unit))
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
    ax: Any, entries: Sequence[_Entry], colours: list[Any], label: Any, is_new: bool
) -> None:
    """One row for each set of rows. A row that several curves share has no colour of its own."""
    from .at_risk import Row, add_rows, head_count

    is_named = len(entries) == 1 and label is not None and not str(label).startswith("_")
    counted = [counted_rows(entry.fit._workings) for entry in entries]
    keys = [entry.fit._workings.group + x.levels for entry, x in zip(entries, counted, strict=True)]
    sharing: dict[int, list[int]] = {}
    for k in range(len(entries)):
        alike = (j for j in sharing if keys[j] == keys[k] and _share_rows(counted[j], counted[k]))
        sharing.setdefault(next(alike, k), []).append(k)
    rows = []
    for k, members in sharing.items():
        text, is_alone = entries[k].text, len(members) == 1
        if text is None and is_named:
            text = str(label)
        names = [describe(keys[k]), ", ".join(label_text(x) for _, x in keys[k])]
        if text is not None and is_alone:
            names = [text, text]
        if any(counted[j].is_wider for j in members):
            names = [f"{name} (all rows)" if name else "All rows" for name in names]
        full, brief = (name.replace("\n", " ") for name in names)
        rows.append(
            Row(head_count(counted[k].sample), full, brief, colours[k] if is_alone else None)
        )
    add_rows(ax, rows, may_resize=is_new)


def _share_rows(one: Counted, other: Counted) -> bool:
    """A set that the caller put together may hold curves of different data, with no groups."""
    a, b = one.sample, other.sample
    pairs: Any = (a.times, b.times), (a.entry, b.entry), (a.weights.people, b.weights.people)
    return a is b or all(np.array_equal(*pair) for pair in pairs)


def _span(fit: Record) -> tuple[float, float]:
    """That of x_est, within follow-up. Steps on the default x_est start with follow-up."""
    workings, sample = fit._workings, fit._workings.sample
    ends = sample.aligned(np.array([fit.x_est.min(), fit.x_est.max()]))
    start, end = np.clip(ends, sample.origin, sample.last).tolist()
    if start >= end:
        return sample.origin, sample.last
    is_whole = workings.fit.request.x_est is None and isinstance(workings.function, Steps)
    return sample.origin if is_whole else start, end


def _draw_line(ax: Any, fit: Record, style: dict[str, Any]) -> Any:
    function, times = fit._workings.function, fit._workings.sample.counts.time
    start, end = _span(fit)
    if isinstance(function, Steps):
        inside = times[(times >= start) & (times <= end)]
        t = np.concatenate([[start], thinned(inside, MOST_VERTICES), [end]])
        values = function(np.append(np.nextafter(start, -np.inf), t[1:]))
        style = {"drawstyle": "steps-post", **style}
    else:
        t = np.linspace(start, end, _SMOOTH_POINTS)
        values = function(t)
    return ax.plot(t, values, **style)[0]


def _suits_marks(fit: Record) -> bool:
    """Marks say little on a rate, or where they belong to rows with other covariates."""
    return not fit._workings.estimand.is_rate and fit.at is None


def _mark(ax: Any, fit: Record, line: Any, is_default: bool) -> None:
    sample, (start, end) = fit._workings.sample, line.get_xdata()[[0, -1]]
    t = np.unique(sample.times[sample.is_censored])
    t = thinned(t[(t >= start) & (t <= end)], MOST_VERTICES)
    if is_default and len(t) > _MOST_MARKS:
        line.has_too_many_marks = True  # which later plots on these axes also heed
        return
    look = {"linestyle": "none", "marker": "|", "markersize": 7, "color": line.get_color()}
    ax.plot(t, fit._workings.function(t), gid=_DEFAULT_MARKS if is_default else None, **look)
