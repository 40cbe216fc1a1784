"""Harrell's concordance index, without visiting the pairs."""

from __future__ import annotations

import numpy as np

from .._support.types import Floats, Indices

_TIED = 1e-8
"""Risks this close count as equal, as in scikit-survival."""


def _count_below(ranks: Indices, ends: Indices, limits: Indices) -> int:
    """The number of pairs (k, j) with j < ends[k] and ranks[j] < limits[k], by dyadic blocks."""
    total, size, places = 0, len(ranks) + 1, np.arange(len(ranks), dtype=np.int64)
    for level in range(len(ranks).bit_length()):
        keys, has_block = np.sort((places >> level) * size + ranks), (ends >> level) & 1 == 1
        block = (ends[has_block].astype(np.int64) >> level) - 1
        total += int(
            np.sum(np.searchsorted(keys, block * size + limits[has_block]) - (block << level))
        )
    return total


def concordance(times: Floats, status: Floats, risk: Floats) -> float:
    """Each event is paired with the rows that outlast it, or are censored at its time."""
    order = np.lexsort([status, -times])
    times, is_event, risk = -times[order], status[order] > 0, risk[order]
    censored = np.append(0, np.cumsum(~is_event))
    first, past = (np.searchsorted(times, times[is_event], side) for side in ("left", "right"))
    ends = first + censored[past] - censored[first]
    if not ends.any():
        raise ValueError("concordance needs an event that another row outlasts; score more rows")
    levels = np.sort(risk)
    ranks = np.searchsorted(levels, risk)
    below = np.searchsorted(levels, risk[is_event] - _TIED)
    through = np.searchsorted(levels, risk[is_event] + _TIED, "right")
    return (_count_below(ranks, ends, below) + _count_below(ranks, ends, through)) / (
        2 * int(ends.sum())
    )
