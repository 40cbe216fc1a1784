"""The plot of differences in survival between groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.types import Floats
from .style import add_legend, axes_or_new, legend_label, line_style, time_label


@dataclass(frozen=True)
class Difference:
    label: str
    time: Floats
    values: Floats
    half_width: Floats
    time_unit: str | None


def plot_differences(differences: Sequence[Difference], ax: Any) -> Any:
    ax = axes_or_new(ax)
    for index, each in enumerate(differences):
        style = line_style(index)
        ax.plot(each.time, each.values, label=legend_label(each.label), **style)
        lower, upper = np.clip(
            [each.values - each.half_width, each.values + each.half_width], -1, 1
        )
        # NumPy 1.24.0 gives Matplotlib 3.6 no usable mask unless the arrays bring their own.
        limits = (np.ma.array(x, mask=np.isnan(x)) for x in (lower, upper))
        ax.fill_between(each.time, *limits, color=style["color"], alpha=0.17, linewidth=0)
    ax.axhline(0, color="0.4", linewidth=0.8, zorder=1)
    ax.set(xlabel=time_label(differences[0].time_unit), ylabel="Difference in survival probability")
    ax.margins(x=0)
    add_legend(ax)
    return ax
