"""The table of numbers at risk. This module imports Matplotlib, so import it on use."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.transforms import Bbox

from ..._episodes.episodes import Episodes
from ..._episodes.weights import Weights

_FONT_SIZE = "small"
_LEADING, _GAP = 1.35, 0.7
"""The distance between lines, and the least between neighbours on a line, in font sizes."""
_LABEL_SHARE, _TABLE_SHARE = 0.2, 0.4
"""How much of a panel's width the labels may take, and of its height the table."""
_EDGE = 3
"""The least space around the table, in points."""


@dataclass(frozen=True)
class Row:
    sample: Episodes
    label: str
    brief_label: str
    """What stands for the label in a table that has no room for it."""
    colour: Any

    def counts(self, t: Any) -> list[str]:
        return [count_text(x) for x in self.sample.risk.followed(self.sample.aligned(t))]


def head_count(sample: Episodes) -> Episodes:
    """The sample without any sampling weights, so that its risk sets count people."""
    if not sample.weights.is_sampling:
        return sample
    return replace(sample, weights=Weights(sample.n_rows, sample.weights.people))


def count_text(count: float) -> str:
    """A sum of frequencies gets one decimal, or none from 100, and a small one two digits."""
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
    is_managed = isinstance(engine, (ConstrainedLayoutEngine, TightLayoutEngine))
    if is_managed and _grid_place(ax) is not None:
        return
    if any(_grid_place(each) is None for each in figure.axes):
        for _ in range(2):  # moving the axes may change their ticks
            _shrink_to_fit(ax, table)
    elif engine is None or engine.adjust_compatible:
        once = ConstrainedLayoutEngine() if figure.subfigs else TightLayoutEngine()
        for _ in range(2):
            once.execute(figure)


def _shrink_to_fit(ax: Any, table: AtRiskRows) -> None:
    """Shrink axes that were placed by hand, to keep the table on the page and clear of others."""
    page = ax.figure.bbox
    box = ax.bbox.frozen()
    needed = table.get_window_extent()
    below = [
        other.get_tightbbox().y1
        for other in ax.figure.axes
        if other.get_visible()
        and other.bbox.y1 <= box.y0
        and other.bbox.x0 < box.x1
        and box.x0 < other.bbox.x1
    ]
    lack = np.array([page.x0, max([page.y0, *below])]) + _EDGE * ax.figure.dpi / 72 - needed.p0
    shift = np.clip(lack, 0, box.size / 2)
    if shift.any():
        was_in_layout = ax.get_in_layout()
        ax.set_position(
            Bbox([box.p0 + shift, box.p1]).transformed(ax.figure.transSubfigure.inverted())
        )
        ax.set_in_layout(was_in_layout)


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
        self._placed = ax.get_position().frozen()
        self._cells: list[Any] = []
        self._used = 0
        self._size = FontProperties(size=_FONT_SIZE).get_size_in_points()
        self._family = list(rcParams["font.family"])
        self._uses_tex = rcParams["text.usetex"]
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
        """Lay out every cell for the axes as they are now. Lengths are in points."""
        ax = self._ax
        gap = _GAP * self._size
        scale = 72 / ax.figure.dpi
        low, high = sorted(ax.get_xlim())
        slack = 1e-9 * (high - low)
        ticks = np.unique(ax.get_xticks())
        ticks = ticks[(ticks >= max(low - slack, 0)) & (ticks <= high + slack)]
        places = ax.get_xaxis_transform().transform(np.c_[ticks, 0 * ticks])[:, 0] - ax.bbox.x0
        places = places * scale
        counts = [row.counts(ticks) for row in self.rows]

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
            while kept > 4 and (needed := width(text)) > room:
                kept = max(min(kept - 1, int(kept * room / needed)), 4)
                text = f"{label[: kept // 3]}\N{HORIZONTAL ELLIPSIS}{label[kept // 3 - kept :]}"
            return text

        # If one label is long, all take lines of their own, or are cut if those are too many.
        panel_width, panel_height = (length * scale for length in self._panel_size())
        margin = _LABEL_SHARE * panel_width
        any_is_long = any(width(row.label) > margin for row in self.rows)
        has_room = (1 + 2 * len(self.rows)) * self.leading <= _TABLE_SHARE * panel_height
        self._write("Number at risk", left, depth, weight="bold")
        for row, texts in zip(self.rows, counts, strict=True):
            depth += self.leading
            if any_is_long and has_room:
                self._write(fitted(row.label, ax.bbox.width * scale), left, depth, row.colour)
                depth += self.leading
            elif label := row.brief_label if any_is_long else row.label:
                self._write(fitted(label, margin), left - gap, depth, row.colour, "right")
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
            font |= {"usetex": self._uses_tex, "parse_math": False}
            self._cells.append(self._ax.annotate("", (0, 0), in_layout=False, **place, **font))
        cell = self._cells[self._used]
        self._used += 1
        cell.xy = (0 if time is None else time, 0)
        cell.xycoords = ("axes fraction" if time is None else "data", "axes fraction")
        cell.xyann = (shift, -depth - self._size)
        cell.set_text(text.replace("$", r"\$") if self._uses_tex else text)
        cell.set_visible(True)
        cell.set_color(rcParams["text.color"] if colour is None else colour)
        cell.set_horizontalalignment(align)
        cell.set_fontweight(weight)
        return cell

    def _panel_size(self) -> Any:
        """The axes' share of the figure, in pixels. Unlike their size, no layout changes it."""
        spec, share = _grid_place(self._ax), self._placed.size
        if spec is not None:
            grid = spec.get_gridspec()
            across, down = np.array(grid.get_width_ratios()), np.array(grid.get_height_ratios())
            share = across[spec.colspan].sum() / across.sum(), down[spec.rowspan].sum() / down.sum()
        return self._ax.figure.bbox.size * share


def _grid_place(ax: Any) -> Any:
    """The axes' place in a grid. It is None if they were placed by hand, as an inset's are."""
    placer = ax.get_axes_locator() or ax
    return placer.get_subplotspec() if hasattr(placer, "get_subplotspec") else None
