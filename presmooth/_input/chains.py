"""Finds the rows of one id that follow each other, each entering when the last ends."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, Indices


def _matches(
    ending: Indices, entering: Indices, times: Floats, entry: Floats, keys: list[NDArray[np.number]]
) -> tuple[Indices, Indices]:
    """Pairs of a row that ends and one that enters then, with the same keys. Where several could
    pair, they do so in the order given."""
    rows, is_entry = (
        np.append(ending, entering),
        np.arange(len(ending) + len(entering)) >= len(ending),
    )
    columns = [np.append(times[ending], entry[entering]), *(key[rows] for key in keys)]
    order = np.lexsort(columns)
    rows, is_entry, is_new = rows[order], is_entry[order], np.arange(len(rows)) == 0
    for column in columns:
        is_new[1:] |= np.diff(column[order]) != 0
    run, places = np.cumsum(is_new) - 1, np.arange(len(rows))
    ends = np.bincount(run, ~is_entry).astype(np.intp)[run]
    is_paired = is_entry & (places - np.flatnonzero(is_new)[run] < 2 * ends)
    return rows[(places - ends)[is_paired]], rows[is_paired]


def link_rows(
    rows: Indices,
    ids: Indices,
    times: Floats,
    status: Floats,
    entry: Floats,
    traits: list[NDArray[np.number]],
) -> tuple[Indices, Indices]:
    """Among those rows: the last piece of each, and the row that follows each; or else -1.

    A row was only split if it ends without an event and the next has the same `traits`, which are
    its group, covariates and weight. Pieces are joined before any other rows are linked.
    """
    last, following = np.arange(len(times)), np.full(len(times), -1)
    earlier, later = _matches(rows[status[rows] == 0], rows, times, entry, [*traits, ids])
    last[earlier] = later
    while (last != (further := last[last])).any():
        last = further
    whole, first = rows[last[rows] == rows], np.setdiff1d(rows, later, assume_unique=True)
    by_status = whole[np.argsort(status[whole] != 0, kind="stable")]
    earlier, later = _matches(by_status, first, times, entry, [ids])
    following[earlier] = last[later]
    return last, following
