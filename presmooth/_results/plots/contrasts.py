"""The plot of differences or ratios between curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._estimands import Estimand
from ..._support.types import Floats
from .style import add_legend, axes_or_new, legend_label, set_ratio_ticks, time_label

_SHOWN = 0.8
"""The axis holds this share of each line and of its band. Their ends may be far wider."""


@dataclass(frozen=True)
class ContrastLine:
    label: str
    style: dict[str, Any]
    time: Floats
    values: Floats
    lower: Floats
    upper: Floats


def _view(lines: Sequence[ContrastLine], is_ratio: bool) -> Floats:
    """The limits of the vertical axis, which always hold a difference of 0 or a ratio of 1."""
    with np.errstate(divide="ignore"):
        curves = [
            np.log(x) if is_ratio else x
            for line in lines
            for x in (line.values, line.lower, line.upper)
        ]
    finite = [x[np.isfinite(x)] for x in curves if np.isfinite(x).any()]
    ends = np.array([0, *(end for x in finite for end in np.quantile(x, [1 - _SHOWN, _SHOWN]))])
    lowest, highest = (f([0, *(f(x) for x in finite)]) for f in (np.min, np.max))
    spread = np.ptp(ends) or highest - lowest or 1
    view = np.array([max(lowest, ends.min() - spread / 2), min(highest, ends.max() + spread / 2)])
    view += np.array([-0.05, 0.05]) * spread
    return np.exp(view.clip(-30, 30)) if is_ratio else view


def plot_contrasts(
    lines: Sequence[ContrastLine], estimand: Estimand, is_ratio: bool, unit: str | None, ax: Any
) -> Any:
    ax = axes_or_new(ax)
    view = _view(lines, is_ratio)
    beyond = view * [0.01, 100] if is_ratio else view + np.array([-9, 9]) * np.ptp(view)
    is_free = ax.get_autoscaley_on()
    for line in lines:
        style = line.style
        values = np.where(
            np.isfinite(line.values) & ((line.values > 0) | (not is_ratio)), line.values, np.nan
        )
        ax.plot(line.time, values, label=legend_label(line.label), **style)
        limits = line.lower.clip(*beyond), line.upper.clip(*beyond)
        ax.fill_between(line.time, *limits, color=style["color"], alpha=0.17, linewidth=0)
    ax.axhline(float(is_ratio), color="0.4", linewidth=0.8, zorder=1)
    if is_ratio:
        ax.set_yscale("log")
        set_ratio_ticks(ax.yaxis, view)
    if is_free:
        ax.set_ylim(*view)
    name = estimand.axis_label
    ax.set_xlabel(ax.get_xlabel() or time_label(unit))
    ax.set_ylabel(
        ax.get_ylabel() or (f"{name} ratio" if is_ratio else f"Difference in {name.lower()}")
    )
    ax.margins(x=0)
    add_legend(ax)
    return ax
