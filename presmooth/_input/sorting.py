"""Sorts episodes that are still in the caller's order."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._episodes.episodes import Episodes
from .._episodes.weights import Weights
from .._native.workers import interruptibly
from .._support.types import Indices


def in_order(table: Episodes, rows: Indices | None = None, reverse: bool = False) -> Episodes:
    """Those rows of the table, or all, sorted by every column so that their order cannot matter."""
    chosen: Indices | slice = slice(None) if rows is None else rows
    # Non-negative doubles order as their bits do. Shifting out the sign (which also turns -0
    # into 0) makes room for the status, so one integer sort does both.
    unsorted = table.times[chosen].view(np.uint64) << np.uint64(1)
    unsorted |= table.status[chosen] == 0
    if table.left is not None and not np.any(table.left[chosen] < table.times[chosen]):
        table = replace(table, left=None)
    weights = table.weights
    columns = table.causes, table.entry, weights.values, weights.ids, table.left, table.chances
    others = [*table.covariates[chosen].T, *(x[chosen] for x in columns if x is not None)]
    if others or table.strata is not None:
        order = interruptibly(lambda _: _order(unsorted, others), len(unsorted))
        positions = order if rows is None else rows[order]
        keys, source = unsorted[order], replace(table.source, rows=positions)
        table = table.take(positions)
    else:  # the keys hold all that there is
        keys = interruptibly(lambda _: np.sort(unsorted), len(unsorted) // 100)
        source = replace(table.source, rows=rows, keys=unsorted)
        table = replace(table, covariates=np.empty((len(keys), 0)), weights=Weights(len(keys)))
    is_censored = keys.astype(np.uint8) & 1
    keys >>= np.uint64(1)
    status = (is_censored if reverse else 1 - is_censored).astype(np.float64)
    chains = table.chains and replace(table.chains, rank=np.arange(len(keys)))
    if chains is not None and reverse:
        status[chains.goes_on] = 0
    return replace(
        table,
        times=keys.view(np.float64),
        status=status,
        weights=table.weights.scaled(),
        chains=chains if chains and (chains.goes_on.any() or chains.follows.any()) else None,
        is_reversed=reverse,
        source=source,
    )


def _order(keys: NDArray[np.uint64], others: list[Any]) -> Indices:
    """As `np.lexsort`, by the keys and then by each of the others. Only the rows that are still
    tied are sorted again, and they are usually none after the first continuous column."""
    order = np.argsort(keys)
    places, ordered = np.arange(len(keys)), keys[order]
    for column in [*others, places]:
        is_first = np.append(True, ordered[1:] != ordered[:-1])
        is_tied = ~(is_first & np.append(is_first[1:], True))
        if not is_tied.any():
            break
        places, runs = places[is_tied], np.cumsum(is_first[is_tied])
        rows = order[places]
        ordered = runs * len(rows) + np.unique(column[rows], return_inverse=True)[1]
        within = np.argsort(ordered)
        order[places], ordered = rows[within], ordered[within]
    return order
