"""The table of numbers at risk. This module imports Matplotlib, so import it on use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.transforms import Bbox

from ..record import Record
from ..rows import risk_columns
from .style import literal

_FONT_SIZE = "small"
_LEADING, _GAP = 1.35, 0.7
"""The distance between lines, and the least between neighbours on a line, in font sizes."""
_LABEL_SHARE, _TABLE_SHARE = 0.2, 0.4
"""How much of a panel's width the labels may take, and of its height the table."""


@dataclass(frozen=True)
class Row:
    fit: Record
    label: str
    colour: Any


def count_text(count: float) -> str:
    """A sum of weights gets one decimal, or none from 100, and a small one two digits."""
    if count >= 100 or abs(count - round(count)) < 1e-9:
        return str(round(count))
    return f"{count:.1f}" if count >= 1 else f"{count:.2g}"


def add_rows(ax: Any, rows: list[Row], may_resize: bool) -> None:
    """Add to the table under these axes, and make room for it on the figure."""
    table = next((x for x in ax.artists if isinstance(x, AtRiskRows)), None)
    if table is None:
        table = ax.add_artist(AtRiskRows(ax))
    table.rows += rows
    figure = ax.figure.figure  # the whole figure, if that of the axes is a SubFigure
    if may_resize:  # the figure's usual height has room for a heading and two rows
        figure.set_figheight(figure.get_figheight() + max(len(rows) - 2, 0) * table.leading / 72)
    table.get_tightbbox()

    # A figure with no layout engine is laid out now, and stays its owner's to adjust.
    engine = figure.get_layout_engine()
    if isinstance(engine, (ConstrainedLayoutEngine, TightLayoutEngine)):
        return
    if ax.get_subplotspec() is not None and (engine is None or engine.adjust_compatible):
        once = ConstrainedLayoutEngine() if figure.subfigs else TightLayoutEngine()
        for _ in range(2):  # moving the axes may change their ticks
            once.execute(figure)


class AtRiskRows(Artist):
    """A row for each sample, with a count under each tick.

    It is set afresh whenever it is measured or drawn, so it follows the limits, ticks, fonts and
    size that the axes have by then. Its cells are ordinary annotations of the axes.
    """

    def __init__(self, ax: Any) -> None:
        super().__init__()
        self.set(clip_on=False, zorder=0)  # set before the axes draw its cells
        self.rows: list[Row] = []
        self._ax = ax
        self._cells: list[Any] = []
        self._used = 0
        self._size = FontProperties(size=_FONT_SIZE).get_size_in_points()
        self._family = list(rcParams["font.family"])
        self.leading = _LEADING * self._size

    def draw(self, renderer: Any) -> None:
        known = len(self._cells)
        self._set(renderer)
        for cell in self._cells[known:]:  # the axes listed their artists before these were made
            cell.draw(renderer)
        self.stale = False

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        self._set(renderer)
        return Bbox.union([cell.get_window_extent(renderer) for cell in self._cells[: self._used]])

    def _set(self, renderer: Any) -> None:
        """Lengths are in points."""
        ax, gap = self._ax, _GAP * self._size
        scale = 72 / ax.figure.dpi
        low, high = sorted(ax.get_xlim())
        slack = 1e-9 * (high - low)
        ticks = np.unique(ax.get_xticks())
        ticks = ticks[(ticks >= max(low - slack, 0)) & (ticks <= high + slack)]
        places = ax.get_xaxis_transform().transform(np.c_[ticks, 0 * ticks])[:, 0] - ax.bbox.x0
        places = places * scale
        counts = [
            [count_text(x) for x in risk_columns(row.fit, ticks)["at_risk"]] for row in self.rows
        ]

        self._used = 0
        axis = ax.xaxis.get_tightbbox(renderer)
        depth = gap + (0 if axis is None else max(ax.bbox.y0 - axis.y0, 0) * scale)

        def width(text: str) -> float:
            cell = self._write(text, 0, 0)
            self._used -= 1
            return float(cell.get_window_extent(renderer).width * scale)

        widths = [width(max(column, key=len)) for column in zip(*counts, strict=True)]
        shown, edge = [], -np.inf
        for k in np.argsort(places):  # a column that would touch the one before is left out
            if places[k] - widths[k] / 2 >= edge + gap / 2:
                shown.append(k)
                edge = places[k] + widths[k] / 2
        left = min([0, *(places[k] - widths[k] / 2 for k in shown)])

        def fitted(label: str, room: float) -> str:
            text, kept = label, len(label)
            while kept > 4 and (needed := width(literal(text))) > room:
                kept = max(min(kept - 1, int(kept * room / needed)), 4)
                text = f"{label[: kept // 3]}\N{HORIZONTAL ELLIPSIS}{label[kept // 3 - kept :]}"
            return literal(text)

        # A long label goes on a line of its own, or is shortened if such lines would be too many.
        panel_width, panel_height = (length * scale for length in _panel_size(ax))
        margin = _LABEL_SHARE * panel_width
        is_long = [width(literal(row.label)) > margin for row in self.rows]
        spare_lines = _TABLE_SHARE * panel_height / self.leading - 1 - len(self.rows)
        if any(is_long) and len(self.rows) <= spare_lines:  # so that all rows look alike
            is_long = [bool(row.label) for row in self.rows]
        has_room = sum(is_long) <= spare_lines
        self._write("Number at risk", left, depth, weight="bold")
        for row, texts, long in zip(self.rows, counts, is_long, strict=True):
            depth += self.leading
            if long and has_room:
                self._write(fitted(row.label, ax.bbox.width * scale), left, depth, row.colour)
                depth += self.leading
            elif row.label:
                self._write(fitted(row.label, margin), left - gap, depth, row.colour, "right")
            for k in shown:
                self._write(texts[k], 0, depth, row.colour, "center", time=ticks[k])
        for cell in self._cells[self._used :]:
            cell.set(text="", visible=False)

    def _write(
        self,
        text: str,
        shift: float,
        depth: float,
        colour: Any = None,
        align: str = "left",
        weight: str = "normal",
        time: float | None = None,
    ) -> Any:
        """Fill the next cell: under `time`, or else from the left end of the axis."""
        if self._used == len(self._cells):
            place = {"xytext": (0, 0), "textcoords": "offset points", "annotation_clip": False}
            font = {"size": self._size, "family": self._family, "va": "baseline"}
            self._cells.append(self._ax.annotate("", (0, 0), in_layout=False, **place, **font))
        cell = self._cells[self._used]
        self._used += 1
        cell.xy = (0 if time is None else time, 0)
        cell.xycoords = ("axes fraction" if time is None else "data", "axes fraction")
        cell.xyann = (shift, -depth - self._size)
        cell.set_text(text)
        cell.set_visible(True)
        cell.set_color(rcParams["text.color"] if colour is None else colour)
        cell.set_horizontalalignment(align)
        cell.set_fontweight(weight)
        return cell


def _panel_size(ax: Any) -> tuple[float, float]:
    """Of the axes' share of the figure, in pixels. Unlike their own size, no layout changes it."""
    spec = ax.get_subplotspec()
    if spec is None:
        return ax.bbox.width, ax.bbox.height
    grid = spec.get_gridspec()
    across, down = np.array(grid.get_width_ratios()), np.array(grid.get_height_ratios())
    return (
        ax.figure.bbox.width * across[spec.colspan].sum() / across.sum(),
        ax.figure.bbox.height * down[spec.rowspan].sum() / down.sum(),
    )
