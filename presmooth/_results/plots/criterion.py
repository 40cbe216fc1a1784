"""The plot of what a selector minimised."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._model import Criterion
from ..._support.types import Floats
from .style import axes_or_new, line_style


def plot_criterion(criterion: Criterion, unit: str | None, ax: Any) -> Any:
    """A curve over one searched bandwidth, or contours over two, with the minimum marked. A
    bandwidth that varies is drawn against time."""
    ax = axes_or_new(ax)
    if criterion.course is not None:
        return _plot_course(*criterion.course, criterion.grids[-1][criterion.best[-1]], unit, ax)
    from matplotlib import colors

    values = criterion.values
    best = criterion.best
    shown = []  # for each axis: its name, its distinct bandwidths, and the best one
    for dimension, grid in enumerate(criterion.grids):
        distinct, places = np.unique(grid, return_index=True)
        values = values.take(places, dimension)
        shown.append((criterion.axes[dimension], distinct, grid[best[dimension]]))
    shown = [axis for axis in shown if len(axis[1]) > 1] or shown[:1]

    if len(shown) == 1:
        ax.plot(shown[0][1], values.ravel(), marker=".", **line_style(0))
        ax.set_ylabel(criterion.name)
        low, high = values.min(), np.quantile(values, 0.85)
        if values.max() - low > 5 * (high - low) > 0:  # a steep end would flatten the minimum
            ax.set_ylim(low - 0.1 * (high - low), low + 2 * (high - low))
        minimum = shown[0][2], criterion.values[best]
        corner = "best"
    else:
        # Levels crowd toward the minimum, where the choice is made.
        low = values.min()
        high = max(np.quantile(values, 0.8), low * (1 + 1e-6) + 1e-300)
        levels = low + (high - low) * np.linspace(0, 1, 13) ** 2.5
        norm = colors.BoundaryNorm(levels, 256, extend="max")
        filled = ax.contourf(
            shown[0][1], shown[1][1], values.T, levels, cmap="cividis", norm=norm, extend="max"
        )
        ax.figure.colorbar(filled, ax=ax, label=criterion.name, format="%.3g")
        minimum = shown[0][2], shown[1][2]
        corner = "lower left" if minimum[1] > np.sqrt(shown[1][1][[0, -1]]).prod() else "upper left"
    star = {"marker": "*", "markersize": 14, "color": "#D55E00", "markeredgecolor": "white"}
    text = ", ".join(f"{value:.3g}" for _, _, value in shown)
    ax.plot(*minimum, linestyle="none", clip_on=False, zorder=5, label=f"minimum at {text}", **star)
    ax.legend(loc=corner)

    for (name, grid, _), letter in zip(shown, "xy", strict=False):
        is_time = unit and name in ("presmoothing", "smoothing", "time")
        axis = getattr(ax, f"{letter}axis")
        axis.set_label_text(f"Bandwidth: {name}" + (f" ({unit})" if is_time else ""))
        _scale(ax, letter, grid[0], grid[-1])
    return ax


def _plot_course(time: Floats, widths: Floats, typical: float, unit: str | None, ax: Any) -> Any:
    in_unit = f" ({unit})" if unit else ""
    ax.plot(time, widths, marker=".", label="at each time", **line_style(0))
    ax.axhline(typical, label=f"typical, {typical:.3g}", **line_style(1) | {"linestyle": "--"})
    ax.set(xlabel=f"Time{in_unit}", ylabel=f"Bandwidth: smoothing{in_unit}")
    _scale(ax, "y", widths.min(), widths.max())
    ax.legend()
    return ax


def _scale(ax: Any, letter: str, low: float, high: float) -> None:
    """Make an axis logarithmic, if its bandwidths span a wide range."""
    from matplotlib import ticker

    if low > 0 and high > 5 * low:
        ax.set(**{f"{letter}scale": "log"})
        axis = getattr(ax, f"{letter}axis")
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axis.set_minor_formatter(ticker.NullFormatter())
