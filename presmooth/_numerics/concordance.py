"""Harrell's concordance index, without visiting the pairs."""

from __future__ import annotations

import numpy as np

from .._support.types import Floats, Indices

_TIED = 1e-8
"""Risks this close count as equal, as in scikit-survival."""


def _weight_below(ranks: Indices, weights: Floats, ends: Indices, limits: Indices) -> Floats:
    """For each k, the weight of the j below ends[k] with ranks[j] < limits[k], by dyadic blocks."""
    total, size, places = np.zeros(len(ends)), len(ranks) + 1, np.arange(len(ranks), dtype=np.int64)
    for level in range(len(ranks).bit_length()):
        keys, has_block = (places >> level) * size + ranks, (ends >> level) & 1 == 1
        order = np.argsort(keys)
        so_far = np.append(0, np.cumsum(weights[order]))
        block = (ends[has_block].astype(np.int64) >> level) - 1
        found = np.searchsorted(keys[order], block * size + limits[has_block])
        total[has_block] += so_far[found] - so_far[block << level]
    return total


def concordance(
    times: Floats,
    status: Floats,
    risk: Floats,
    weights: Floats,
    left: Floats | None = None,
    entry: Floats | None = None,
) -> float:
    """Each event is paired with the rows that are known to be event-free at its time. A pair
    weighs the product of its rows' weights.

    With `left`, an event came after that and by its time, or at its time if the two are equal.
    With `entry`, only the rows that entered before the event's time are paired with it.
    """
    left = times if left is None else left
    is_exact = (status > 0) & (left == times)
    order = np.lexsort([is_exact, -left])
    is_event, risk, weights = status[order] > 0, risk[order], weights[order]
    left, found = -left[order], -times[order][is_event]
    survived = np.append(0, np.cumsum(~is_exact[order]))
    first, past = (np.searchsorted(left, found, side) for side in ("left", "right"))
    ends = first + survived[past] - survived[first]
    # A row that enters at an event's time or later outlasts it, so its pair is taken off again.
    entered = np.empty(0) if entry is None else -entry[order]
    latest = np.argsort(entered)
    late_ends = np.searchsorted(entered[latest], found, "right")
    if not (ends > late_ends).any():
        raise ValueError("concordance needs an event that another row outlasts; score more rows")
    levels = np.sort(risk)
    ranks = np.searchsorted(levels, risk)
    below = np.searchsorted(levels, risk[is_event] - _TIED)
    through = np.searchsorted(levels, risk[is_event] + _TIED, "right")

    def pairs(rows: Indices, ends: Indices) -> Floats:
        """The agreeing weight and the whole, of each event's pairs with the first of these rows."""
        agreeing = sum(_weight_below(ranks[rows], weights[rows], ends, x) for x in (below, through))
        compared = np.append(0, np.cumsum(weights[rows]))[ends]
        return np.asarray(np.array([agreeing / 2, compared]) @ weights[is_event])

    agreeing, compared = pairs(np.arange(len(risk)), ends) - pairs(latest, late_ends)
    return float(agreeing / compared)
