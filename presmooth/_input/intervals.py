"""Reads events that are only known to lie between two inspections."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._columns import values
from .._columns.columns import Column
from .._support.checks import count_of
from .._support.types import Floats
from .ties import without_noise


class Bounds(NamedTuple):
    """The rows' outcomes, as `Episodes` holds them. `times` is NaN where nothing is known."""

    times: Floats
    status: Floats
    left: Floats
    entry: Floats | None
    noise: float


def packed_bounds(times: Any) -> tuple[Any, Any] | None:
    """The left and right ends, if they come in one object: an array with those two fields, or a
    SciPy CensoredData with left- or interval-censored values."""
    fields = getattr(getattr(times, "dtype", None), "names", None) or ()
    if sorted(fields) == ["left", "right"]:
        return times["left"], times["right"]
    if type(times).__name__ != "CensoredData":
        return None
    # SciPy has no public accessor.
    exact, early, late, spans = times._uncensored, times._left, times._right, times._interval
    if len(early) + len(spans) == 0:
        return None
    return (
        np.concatenate([exact, np.zeros(len(early)), late, spans[:, 0]]),
        np.concatenate([exact, early, np.full(len(late), np.inf), spans[:, 1]]),
    )


def read_bounds(
    left_column: Column, right_column: Column, entry: Floats | None, unit: str | None
) -> Bounds:
    """A row is event-free when it enters, so an earlier or missing left end is moved there.

    Nothing is then known of a row that has no right end, and was last seen as it entered.
    """
    left = np.nan_to_num(values.times(left_column, unit, open_end=-np.inf))
    if right_column.values.dtype.kind == "b":
        raise ValueError(f"{right_column.title} holds booleans; pass it as status instead")
    right = values.other_times(right_column, unit, open_end=np.inf)
    has_event = ~np.isnan(right)
    times, left, entry, noise = _tied(np.where(has_event, right, left), left, entry)
    _require_order(left_column, right_column, left, times)
    origin = 0.0 if entry is None else entry
    is_blank = ~has_event & ((left == 0) | (left == origin))
    return Bounds(
        np.where(is_blank, np.nan, times),
        (has_event | is_blank).astype(np.float64),  # so that a blank is not taken for a censoring
        np.fmax(left, origin),
        entry,
        noise,
    )


def _tied(
    times: Floats, left: Floats, entry: Floats | None
) -> tuple[Floats, Floats, Floats | None, float]:
    """The three columns with times that differ only by noise made equal, and the furthest move."""
    rows, apart = len(times), np.flatnonzero(left != times)
    padded = None if entry is None else np.append(entry, np.full(len(apart), np.nan))
    tied, padded, noise = without_noise(np.append(times, left[apart]), padded)
    left = tied[:rows].copy()
    left[apart] = tied[rows:]
    return tied[:rows], left, None if padded is None else padded[:rows], noise


def _require_order(left_column: Column, right_column: Column, left: Floats, right: Floats) -> None:
    is_reversed = right < left
    if not is_reversed.any():
        return
    if np.isin(right, (0, 1)).all():
        remedy = "it holds only 0 and 1, so pass it as status instead"
    elif not np.any(right > left):
        remedy = "were the two swapped? The last time without the event comes first"
    else:
        remedy = "correct it, or make it infinite or missing if the event was never found"
    row, count = int(is_reversed.argmax()), int(is_reversed.sum())
    raise ValueError(
        f"{right_column.title} is less than {left_column.title} in {count_of(count, 'row')}: "
        f"{right_column.row(row)} holds {right_column.values[row]} against "
        f"{left_column.values[row]}; {remedy}"
    )
