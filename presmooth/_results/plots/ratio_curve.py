"""The plot of a hazard ratio along a numeric covariate."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.types import Floats
from .style import axes_or_new, line_style, literal, ratio_view, set_ratio_ticks, thinned

_MOST_RUG_MARKS = 500
"""About one for each pixel. They are quantiles, so they are still dense where the data are."""


def plot_ratio_curve(
    values: Floats, ratios: Floats, reference: float, rug: Floats, labels: tuple[str, str], ax: Any
) -> Any:
    """Draw `ratios`, the estimates and limits shaped (3, values), and return the axes.

    `labels` are those of the covariate and of the ratio.
    """
    ax = axes_or_new(ax)
    if values.min() < reference < values.max():  # where the ratio is exactly 1
        values = np.append(values, reference)
        ratios = np.column_stack([ratios, np.ones(3)])
    order = np.argsort(values)
    values, ratios = values[order], ratios[:, order]
    is_free = ax.get_autoscaley_on()
    view = ratio_view(ratios)
    estimate, lower, upper = ratios.clip(view[0] / 100, view[1] * 100)

    style = line_style(0)
    colour = style["color"]
    ax.plot(values, estimate, **style)
    ax.fill_between(values, lower, upper, color=colour, alpha=0.17, linewidth=0)
    ax.axhline(1, color="0.4", linewidth=0.8, zorder=1)
    ax.plot(reference, 1, "o", color=colour, markerfacecolor="white", clip_on=False, zorder=3)

    span = np.append(values, reference)
    marks = thinned(np.sort(rug[(rug >= span.min()) & (rug <= span.max())]), _MOST_RUG_MARKS)
    on_axis = ax.get_xaxis_transform()
    ax.vlines(marks, 0, 0.025, transform=on_axis, color="0.2", alpha=0.4, linewidth=0.6)

    ax.set_yscale("log")
    set_ratio_ticks(ax.yaxis, view)
    if is_free:
        ax.set_ylim(*view)
    ax.margins(x=0)
    covariate, ratio = map(literal, labels)
    ax.set_xlabel(ax.get_xlabel() or covariate)
    ax.set_ylabel(ax.get_ylabel() or f"{ratio} against {covariate} = {reference:.4g}")
    return ax
