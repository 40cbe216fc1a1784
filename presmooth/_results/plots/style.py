"""The look that all plots share. Matplotlib is imported on use."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.problems import optional_module

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_LONG_LEGEND = 5
"""A legend with more entries is set in smaller type, so that it hides less of the curves."""
_LIMITS_REACH = 8
"""The factor by which limits may stretch the axis of a ratio beyond its estimates."""
MOST_VERTICES = 5000
"""A line with more steps is thinned: they would be finer than a pixel, and only slow to draw."""


def pyplot() -> Any:
    return optional_module("matplotlib.pyplot", "plot", "plotting")


def axes_or_new(ax: Any) -> Any:
    if ax is None:
        ax = pyplot().subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def line_style(index: int) -> dict[str, Any]:
    """The look of the line with that number. Lines differ in colour, and then in dashes too."""
    dashes, colour = divmod(index, len(_COLOURS))
    return {
        "color": _COLOURS[colour],
        "linestyle": _DASHES[dashes % len(_DASHES)],
        "linewidth": 1.6,
    }


def line_styles(kinds: Sequence[tuple[Hashable, Hashable]], earlier: int) -> list[dict[str, Any]]:
    """The looks of lines that are each of a group and a cause, after so many `earlier` lines.

    If both vary, the group sets the colour and the cause the dashes, as long as there are enough of
    each to tell all the lines apart. Otherwise the lines are just numbered.
    """
    groups, causes = (list(dict.fromkeys(x)) for x in zip(*kinds, strict=True))
    is_grid = 1 < len(groups) <= len(_COLOURS) and 1 < len(causes) <= len(_DASHES)
    if not is_grid or len(set(kinds)) < len(kinds):
        return [line_style(earlier + k) for k in range(len(kinds))]
    return [
        line_style(earlier + groups.index(group)) | {"linestyle": _DASHES[causes.index(cause)]}
        for group, cause in kinds
    ]


def literal(text: str) -> str:
    """The text escaped, so that Matplotlib does not read a user's label as mathematics."""
    settings = optional_module("matplotlib", "plot", "plotting").rcParams
    is_parsed = settings["text.parse_math"] or settings["text.usetex"]
    return text.replace("$", r"\$") if is_parsed else text


def legend_label(text: str) -> str:
    """The text escaped for a legend, from which Matplotlib would omit it if it began with "_"."""
    return f" {literal(text)}" if text.startswith("_") else literal(text)


def add_legend(ax: Any) -> None:
    entries = len(ax.get_legend_handles_labels()[0])
    if entries:
        compact = {"fontsize": "small", "labelspacing": 0.2} if entries > _LONG_LEGEND else {}
        for text in ax.legend(frameon=False, **compact).get_texts():
            if text.get_text().startswith(" _"):
                text.set_text(text.get_text()[1:])


def thinned(values: NDArray[Any], most: int) -> NDArray[Any]:
    """At most `most` of the values, evenly spread, with the first and the last."""
    if len(values) <= most:
        return values
    return values[np.linspace(0, len(values) - 1, most).astype(np.intp)]


def time_label(unit: str | None) -> str:
    return f"Time ({unit})" if unit else "Time"


def set_ratio_ticks(axis: Any, view: NDArray[Any]) -> None:
    """Give a logarithmic axis, which shows the range `view`, a few ticks in plain numbers."""
    from matplotlib import ticker

    decades = np.log10(view[1] / view[0])
    if decades < 0.45:  # where a logarithmic axis is nearly linear
        locator: Any = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
    else:
        steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.5 else (1,)
        locator = ticker.LogLocator(subs=steps, numticks=7)
    axis.set_major_locator(locator)
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_locator(ticker.NullLocator())


def ratio_view(ratios: NDArray[Any]) -> NDArray[Any]:
    """The range of an axis for estimates and their limits, which are shaped (3, rows).

    It holds 1 and every estimate that is neither 0 nor infinite. It holds the limits too, unless
    they lie so far beyond that they would squeeze the rest.
    """
    with np.errstate(divide="ignore"):
        logs = np.log(ratios)
    estimates, everything = (np.append(x[np.isfinite(x)], 0) for x in (logs[0], logs))
    low = max(everything.min(), estimates.min() - np.log(_LIMITS_REACH))
    high = min(everything.max(), estimates.max() + np.log(_LIMITS_REACH))
    margin = 0.08 * (high - low) or 1
    margins = np.where([np.isneginf(logs).any(), np.isposinf(logs).any()], 3, 1) * margin
    return np.asarray(np.exp(np.clip([low - margins[0], high + margins[1]], -30, 30)))
