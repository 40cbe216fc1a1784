"""The look that all plots share. Matplotlib is imported on use."""

from __future__ import annotations

from typing import Any

from ..._support.problems import optional_module

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")


def pyplot() -> Any:
    return optional_module("matplotlib.pyplot", "plot", "plotting")


def axes_or_new(ax: Any) -> Any:
    if ax is None:
        ax = pyplot().subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def line_style(index: int) -> dict[str, Any]:
    """Colours first; when they run out, dashes too."""
    dashes, colour = divmod(index, len(_COLOURS))
    return {
        "color": _COLOURS[colour],
        "linestyle": _DASHES[dashes % len(_DASHES)],
        "linewidth": 1.6,
    }


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a user's label as mathematics."""
    return text.replace("$", r"\$")


def time_label(unit: str | None) -> str:
    return f"Time ({unit})" if unit else "Time"
