"""Plots of estimated curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._numerics.curves import Steps
from ..._support.types import Floats
from ..record import ESTIMAND_NAMES, Record, describe
from .style import axes_or_new, line_style, literal, time_label

_MOST_VERTICES, _MOST_MARKS, _SMOOTH_POINTS = 5000, 300, 300
_GID = "presmooth-curve"


class Plottable:
    """Gives `Curve` and `CurveSet` their one `plot`."""

    def _records(self) -> Sequence[Record]:
        raise NotImplementedError

    def plot(
        self,
        ax: Any = None,
        *,
        limits: bool = True,
        censoring: bool | None = None,
        at_risk: bool = False,
        **style: Any,
    ) -> Any:
        """Draw the curve, or each curve of a set, on Matplotlib axes, and return them.

        `limits` shades any confidence limits, `censoring` marks censored times (by default, on
        marginal S and H with at most 300 of them), and `at_risk` adds a table under the axis.
        Other keywords, such as `color` and `label`, go to the line.
        """
        return _plot_curves(self._records(), ax, limits, censoring, at_risk, style)


def _plot_curves(
    fits: Sequence[Record],
    ax: Any,
    limits: bool,
    censoring: bool | None,
    at_risk: bool,
    style: dict[str, Any],
) -> Any:
    ax = axes_or_new(ax)
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    style = normalize_kwargs(style, Line2D)
    earlier = sum(line.get_gid() == _GID for line in ax.lines)
    colours = []
    for index, fit in enumerate(fits, earlier):
        own = {
            **line_style(index),
            "label": literal(fit._workings.label) or None,
            "gid": _GID,
            **style,
        }
        colours.append(_draw(ax, fit, limits, censoring, own))

    first = fits[0]
    ax.set_xlabel(time_label(first.time_unit))
    ax.set_ylabel(
        "Survival probability"
        if first.estimand == "S"
        else ESTIMAND_NAMES[first.estimand].capitalize()
    )
    ax.margins(x=0)
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale()
    ax.set_ylim((0, 1.02) if first.estimand == "S" else (0, None))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    if at_risk:
        _at_risk_table(ax, fits, colours)
        if ax.figure.get_layout_engine() is None:  # or the table would fall off the figure
            ax.figure.tight_layout()
    return ax


def _thinned(t: Floats, most: int) -> Floats:
    return t if len(t) <= most else t[np.linspace(0, len(t) - 1, most).astype(np.intp)]


def _span(fit: Record) -> tuple[float, float]:
    """That of x_est, ending at the last follow-up. Steps on the default x_est start at 0."""
    workings = fit._workings
    start, end = float(fit.x_est.min()), min(float(fit.x_est.max()), workings.sample.last)
    if start >= end:
        return 0.0, workings.sample.last
    return (0.0 if workings.has_default_x and isinstance(workings.function, Steps) else start), end


def _draw(ax: Any, fit: Record, limits: bool, censoring: bool | None, style: dict[str, Any]) -> Any:
    function, sample = fit._workings.function, fit._workings.sample
    start, end = _span(fit)
    is_step = isinstance(function, Steps)
    if is_step:
        inside = sample.counts.time[(sample.counts.time >= start) & (sample.counts.time <= end)]
        t = np.concatenate([[start], _thinned(inside, _MOST_VERTICES), [end]])
        values = function(np.append(np.nextafter(start, -np.inf), t[1:]))
        style = {"drawstyle": "steps-post", **style}
    else:
        t = np.linspace(start, end, _SMOOTH_POINTS)
        values = function(t)
    colour = ax.plot(t, values, **style)[0].get_color()

    if limits and fit.lower is not None and fit.upper is not None:
        t, places = np.unique(fit.x_est, return_index=True)
        places = places[np.searchsorted(t, _thinned(t[t <= end], _MOST_VERTICES))]
        shape = {"step": "post" if is_step and fit._workings.has_default_x else None}
        region = fit.x_est[places], fit.lower[places], fit.upper[places]
        ax.fill_between(*region, color=colour, alpha=0.17, linewidth=0, **shape)

    t = sample.counts.time[sample.counts.censored > 0]
    t = t[(t >= start) & (t <= end)]
    if censoring is None:  # marks say little when they are crowded, or belong to other covariates
        censoring = fit.estimand in "SH" and fit.at is None and len(t) <= _MOST_MARKS
    if censoring:
        t = _thinned(t, _MOST_VERTICES)
        ax.plot(t, function(t), linestyle="none", marker="|", markersize=7, color=colour)
    return colour


def _at_risk_table(ax: Any, fits: Sequence[Record], colours: list[Any]) -> None:
    """Under the axis: one row for each sample, with a count at each tick."""
    low, high = ax.get_xlim()
    ticks = np.array([tick for tick in ax.get_xticks() if low <= tick <= high])

    def write(
        text: str, x: float, row: int, coordinates: Any, shift: float = 0, **style: Any
    ) -> None:
        place = {
            "xycoords": coordinates,
            "xytext": (shift, -42 - 13 * row),
            "textcoords": "offset points",
        }
        ax.annotate(
            text, (x, 0), va="top", fontsize="small", annotation_clip=False, **place, **style
        )

    write("Number at risk", 0, 0, "axes fraction", -20, fontweight="bold")
    samples = {
        id(fit._workings.sample): (fit, colour) for fit, colour in zip(fits, colours, strict=True)
    }
    for row, (fit, colour) in enumerate(samples.values(), 1):
        sample = fit._workings.sample
        colour = colour if len(samples) == len(fits) else "black"
        counts = sample.entered_before(np.maximum(ticks, np.finfo(float).tiny)) - np.searchsorted(
            sample.times, ticks
        )
        write(
            literal(describe(fit._workings.group)),
            0,
            row,
            "axes fraction",
            -20,
            ha="right",
            color=colour,
        )
        for tick, count in zip(ticks, counts, strict=True):
            write(str(count), tick, row, ("data", "axes fraction"), ha="center", color=colour)
