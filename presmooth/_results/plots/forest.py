"""The forest plot: a ratio and its limits on each line, between columns of text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.types import Floats
from .style import line_style, literal, pyplot, ratio_view, set_ratio_ticks

# Sizes in points. Lengths that follow the text are multiples of the size of its type.
_AXES_WIDTH = 210
"""The width of a new figure's axes, in points, without the columns of text beside them."""
_LINE_HEIGHT, _COLUMN_GAP, _INDENT, _ABOVE_AND_BELOW = 1.65, 1.3, 0.9, 5
"""The spacing of the text, in font sizes."""
_MOST_INCHES = 200
"""The height of the tallest figure, which at 300 dots an inch is near Matplotlib's limit."""


@dataclass(frozen=True)
class ForestRow:
    heading: str
    """Rows with the same heading are drawn together under it. It may be empty."""
    label: str
    ratio: Floats
    """The estimate, the lower limit and the upper."""
    counts: tuple[str, ...]
    """The people and the events, or nothing."""
    p_value: float
    p_interaction: float | None


@dataclass(frozen=True)
class _Column:
    title: str
    cells: dict[int, str]
    """The texts by their lines, which count down from 0."""


def plot_forest(rows: Sequence[ForestRow], axis_label: str, level: float, ax: Any) -> Any:
    """Draw the rows, and return the axes. New axes get a figure of the size that the text needs."""
    placed, headings = _lines(rows)
    lines = len(placed) + len(headings)
    size = pyplot().matplotlib.font_manager.FontProperties().get_size_in_points()
    is_new = ax is None
    if is_new:
        ax = pyplot().subplots(layout="constrained")[1]
        height = min(size * (_LINE_HEIGHT * (lines + 1) + _ABOVE_AND_BELOW), 72 * _MOST_INCHES)
    else:
        height = ax.get_position().height * ax.figure.get_figheight() * 72
    size = min(size, height / (lines + 1) / 1.2)  # so that lines never touch

    _draw_ratios(ax, placed)
    ax.set_ylim(lines - 0.4, -0.6)
    ax.set_yticks([])
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.set_xlabel(ax.get_xlabel() or literal(axis_label))

    counts, statistics = _columns(placed, headings, level)
    right = 0.0
    for column in statistics:
        right += _COLUMN_GAP * size + _column_width(ax, column, size)
        _write_column(ax, column, 1, right, size)
    left = _COLUMN_GAP * size
    for column in reversed(counts):
        _write_column(ax, column, 0, -left, size)
        left += _column_width(ax, column, size) + _COLUMN_GAP * size
    left += _write_labels(ax, placed, headings, -left, size)
    if is_new:
        ax.figure.set_size_inches((left + _AXES_WIDTH + right) / 72, height / 72)
    return ax


def _lines(rows: Sequence[ForestRow]) -> tuple[dict[int, ForestRow], dict[int, str]]:
    """The rows and the headings, each by its line."""
    sections: dict[str, list[ForestRow]] = {}
    for row in rows:
        sections.setdefault(row.heading, []).append(row)
    placed: dict[int, ForestRow] = {}
    headings: dict[int, str] = {}
    for heading, members in sections.items():
        if heading:
            headings[len(placed) + len(headings)] = heading
        placed.update(enumerate(members, len(placed) + len(headings)))
    return placed, headings


def _draw_ratios(ax: Any, placed: dict[int, ForestRow]) -> None:
    y = np.array(list(placed))
    ratios = np.array([row.ratio for row in placed.values()]).T
    view = ratio_view(ratios) if ax.get_autoscalex_on() else np.array(ax.get_xlim())
    ax.set_xscale("log")
    ax.set_xlim(*view)
    set_ratio_ticks(ax.xaxis, view)
    ax.axvline(1, color="0.4", linewidth=0.8, zorder=1)

    colour = line_style(0)["color"]
    estimate, lower, upper = ratios
    ax.hlines(y, lower.clip(*view), upper.clip(*view), color=colour, linewidth=1.4)
    look = {"color": colour, "linestyle": "none", "markersize": 5.5, "clip_on": False}
    is_inside = (estimate >= view[0]) & (estimate <= view[1])
    for marker, x, is_drawn in (
        ("s", estimate, is_inside),
        ("<", np.full(len(y), view[0]), lower < view[0]),
        (">", np.full(len(y), view[1]), upper > view[1]),
    ):
        ax.plot(x[is_drawn], y[is_drawn], marker=marker, in_layout=False, **look)


def _columns(
    placed: dict[int, ForestRow], headings: dict[int, str], level: float
) -> tuple[list[_Column], list[_Column]]:
    """The columns of counts, and those of statistics.

    Subgroups show the test of interaction, on their heading's line, in place of their own tests.
    """
    first = next(iter(placed.values()))
    counts = [
        _Column(title, {line: row.counts[k] for line, row in placed.items()})
        for k, title in enumerate(("n", "Events")[: len(first.counts)])
    ]
    ratios = {line: _ratio_text(row.ratio) for line, row in placed.items()}
    if first.p_interaction is None:
        tests = _Column("p", {line: _p_text(row.p_value) for line, row in placed.items()})
    else:
        cells = {line: _p_text(placed[line + 1].p_interaction) for line in headings}
        tests = _Column("p for\ninteraction", cells)
    return counts, [_Column(f"Ratio ({100 * level:g}% limits)", ratios), tests]


def _ratio_text(ratio: Floats) -> str:
    def text(x: float) -> str:
        return "\N{INFINITY}" if np.isinf(x) else f"{x:.2f}" if 0.1 <= x < 100 else f"{x:.2g}"

    return "not estimable" if np.isnan(ratio[0]) else "{} ({} to {})".format(*map(text, ratio))


def _p_text(p: float | None) -> str:
    if p is None or np.isnan(p):
        return ""
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def _width(ax: Any, text: str, size: float, weight: str = "normal") -> float:
    """The width of a text in points."""
    from matplotlib.text import Text

    artist = Text(text=literal(text), fontsize=size, fontweight=weight, figure=ax.figure)
    return float(artist.get_window_extent().width * 72 / ax.figure.dpi)


def _column_width(ax: Any, column: _Column, size: float) -> float:
    longest = max(column.cells.values(), key=len, default="")  # digits are equally wide
    return max(_width(ax, column.title, size, "bold"), _width(ax, longest, size))


def _write(ax: Any, text: str, side: int, offset: float, line: float, **look: Any) -> None:
    """Write on a line, `offset` points to the right of the axes' left (0) or right (1) side."""
    ax.annotate(
        literal(text),
        (side, line),
        (offset, 0),
        xycoords=ax.get_yaxis_transform(),
        textcoords="offset points",
        annotation_clip=False,
        **{"va": "center_baseline", **look},
    )


def _write_column(ax: Any, column: _Column, side: int, end: float, size: float) -> None:
    look = {"ha": "right", "fontsize": size}
    _write(ax, column.title, side, end, -0.6, va="bottom", fontweight="bold", **look)
    for line, text in column.cells.items():
        _write(ax, text, side, end, line, **look)


def _write_labels(
    ax: Any, placed: dict[int, ForestRow], headings: dict[int, str], end: float, size: float
) -> float:
    """Write the headings and the rows' labels, to end at that offset, and return their width."""
    indent = _INDENT * size if headings else 0.0
    entries = [(line, text, 0.0, "bold") for line, text in headings.items()]
    entries += [(line, row.label, indent, "normal") for line, row in placed.items()]
    width = max(shift + _width(ax, text, size, weight) for _, text, shift, weight in entries)
    for line, text, shift, weight in entries:
        _write(ax, text, 0, end - width + shift, line, fontsize=size, fontweight=weight)
    return width
