"""Reads `start`, the time on whose survival the curves are conditional."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._episodes.episodes import Episodes
from .._numerics.turnbull import turnbull
from .._support.types import Floats, Indices
from .ties import tied_to


def starting_at(
    table: Episodes, start: float, rows: Indices, joined: Episodes, groups: Iterable[Indices]
) -> tuple[Episodes, Indices]:
    """The table with no entry before `start`, and those of `rows` that may outlast it.

    `joined` and each group's rows are as `linked` gives them, so that splitting a row does not
    change anybody's chance of outlasting `start`.
    """
    known = table.times if table.left is None else np.append(table.times, table.left)
    start = tied_to(start, known, table.clock.noise)
    later = rows[table.times[rows] > start]
    if table.left is not None:
        chances = _chances_of_outlasting(start, joined, groups)
        table = replace(table, left=np.maximum(table.left, start), chances=chances)
        later = later if chances is None else later[chances[later] > 0]
    if len(later) == 0:
        raise ValueError(
            f"start={start:g} leaves no rows, since the last time is "
            f"{table.times[rows].max():g}; choose an earlier start"
        )
    if table.entry is not None:
        return replace(table, entry=np.maximum(start, table.entry)), later
    return replace(table, entry=np.full(table.n_rows, start) if start > 0 else None), later


def _chances_of_outlasting(
    start: float, table: Episodes, groups: Iterable[Indices]
) -> Floats | None:
    """For each row that ends after `start`, the chance that it was still event-free then.

    That is unknown where an interval holds `start`. To keep such rows would put earlier events
    after it, and to drop them would lose later ones. So each counts by its chance under Turnbull's
    estimate for its group, which is the expectation step of that estimate itself. None if no
    interval holds `start`.
    """
    is_unsure = (table.free_until < start) & (start < table.times)
    unsure_groups = [rows for rows in groups if is_unsure[rows].any()]
    chances = np.ones(table.n_rows)
    for rows in unsure_groups:
        own = table.take(rows)
        weights = own.weights.each / own.weights.each.max()
        fit = turnbull(own.free_until, own.times, own.status > 0, own.entry, weights)
        chances[rows[is_unsure[rows]]] = fit.chances_after(start, is_unsure[rows])
    return chances if unsure_groups else None
