"""Plots of estimated curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._input.values import time_points
from ..._numerics.curves import Steps
from ..._support.checks import vector
from ..._support.floating import default_errstate
from ..._support.types import Floats
from ..record import Record, describe
from .ribbon import draw_ribbon
from .style import (
    MOST_VERTICES,
    add_legend,
    axes_or_new,
    legend_label,
    line_style,
    thinned,
    time_label,
)

_MOST_MARKS, _SMOOTH_POINTS = 300, 300
_TOP_OF_S = 1.02
_GID = "presmooth-curve"


class Plottable:
    """Gives `Curve` and `CurveSet` their one `plot`."""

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
        """Draw the curve, or each curve of a set, with Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure. Its own limits and labels are kept.
        limits : bool
            Shade any confidence limits. They are known on `x_est`: where a step curve moves
            between two of those times, the shading spans the limits at both.
        censoring : bool, optional
            Mark the censored times. By default, on marginal S and H with at most 300 of them.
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
        >>> fits = presmooth("time", "delta", datasets.load_alloauto(), by="type", fixed_bw=6)
        >>> ax = fits.plot(at_risk=[0, 12, 24, 36])
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['type = 1', 'type = 2']
        """
        return _plot_curves(self._records(), ax, limits, censoring, at_risk, style)


def _plot_curves(
    fits: Sequence[Record],
    ax: Any,
    limits: bool,
    censoring: bool | None,
    at_risk: Any,
    style: dict[str, Any],
) -> Any:
    is_flag = at_risk is None or (isinstance(at_risk, (int, np.bool_)) and at_risk in (0, 1))
    ticks = None if is_flag else _chosen_times(at_risk, fits[0].time_unit)
    is_new = ax is None
    ax = axes_or_new(ax)
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    style = normalize_kwargs(style, Line2D)
    earlier = sum(line.get_gid() == _GID for line in ax.lines)
    lines = []
    for index, fit in enumerate(fits, earlier):
        own = {
            **line_style(index),
            "label": legend_label(fit._workings.label) or None,
            "gid": _GID,
            **style,
        }
        lines.append(_draw(ax, fit, limits, censoring, own))

    _frame(ax, fits[0], lines[0], ticks)
    add_legend(ax)
    if ticks is not None or at_risk:
        _add_table(ax, fits, [line.get_color() for line in lines], style.get("label"), is_new)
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
    edges = [0, _TOP_OF_S] if estimand.start else [0]
    line.sticky_edges.y[:] = edges
    ax.update_datalim([(0, edge) for edge in edges], updatex=False)
    ax.margins(x=0)
    ax.autoscale_view()
    if ax.get_autoscaley_on() and ax.dataLim.y0 == ax.dataLim.y1 == 0:  # a curve with no events
        ax.set_ylim(0, 1, auto=None)


def _add_table(
    ax: Any, fits: Sequence[Record], colours: list[Any], label: Any, is_new: bool
) -> None:
    """One row for each sample. Curves at several points share theirs, which then has no colour."""
    from .at_risk import Row, add_rows

    by_sample = {id(fit._workings.sample): k for k, fit in enumerate(fits)}
    is_named = len(fits) == 1 and label is not None and not str(label).startswith("_")
    rows = [
        Row(
            fits[k],
            " ".join((str(label) if is_named else describe(fits[k]._workings.group)).split("\n")),
            colours[k] if len(by_sample) == len(fits) else None,
        )
        for k in by_sample.values()
    ]
    add_rows(ax, rows, may_resize=is_new)


def _span(fit: Record) -> tuple[float, float]:
    """That of x_est, ending at the last follow-up. Steps on the default x_est start at 0."""
    workings = fit._workings
    start, end = float(fit.x_est.min()), min(float(fit.x_est.max()), workings.sample.last)
    if start >= end:
        return 0.0, workings.sample.last
    return (
        0.0
        if workings.fit.request.x_est is None and isinstance(workings.function, Steps)
        else start
    ), end


def _draw(ax: Any, fit: Record, limits: bool, censoring: bool | None, style: dict[str, Any]) -> Any:
    function, sample = fit._workings.function, fit._workings.sample
    start, end = _span(fit)
    is_step = isinstance(function, Steps)
    if is_step:
        inside = sample.counts.time[(sample.counts.time >= start) & (sample.counts.time <= end)]
        t = np.concatenate([[start], thinned(inside, MOST_VERTICES), [end]])
        values = function(np.append(np.nextafter(start, -np.inf), t[1:]))
        style = {"drawstyle": "steps-post", **style}
    else:
        t = np.linspace(start, end, _SMOOTH_POINTS)
        values = function(t)
    (line,) = ax.plot(t, values, **style)
    colour = line.get_color()
    if limits:
        draw_ribbon(ax, fit, t, colour)

    t = np.unique(sample.times[sample.is_censored])
    t = t[(t >= start) & (t <= end)]
    if censoring is None:  # marks say little when they are crowded, or belong to other covariates
        censoring = not fit._workings.estimand.is_rate and fit.at is None and len(t) <= _MOST_MARKS
    if censoring:
        t = thinned(t, MOST_VERTICES)
        ax.plot(t, function(t), linestyle="none", marker="|", markersize=7, color=colour)
    return line
