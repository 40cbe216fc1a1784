"""Plans for reading a resample's curve: at steps, or through kernel windows.

Windows and their coefficients depend only on the times and the bandwidths, so they are worked
out once here and serve every resample.
"""

from __future__ import annotations

from dataclasses import fields

import numpy as np

from .._native.tasks import Readout, Windows
from .._problems import refuse_oversized
from .._types import Floats, Indices

_BAND_RATIO = 10.5
"""Bandwidths within this ratio share anchors, and so one walk over the jumps."""


def window_edges(time: Floats, centre: Floats, width: Floats | float) -> tuple[Indices, Indices]:
    """The first node in each window, and the first past it. A window holds its own centre."""
    first = np.minimum(np.searchsorted(time, centre - width, "right"), np.searchsorted(time, centre))
    past = np.maximum(np.searchsorted(time, centre + width), np.searchsorted(time, centre, "right"))
    return first, past


def make_readout(stop: Indices, windows: Windows | None = None) -> Readout:
    """The curve's level after each number of nodes in `stop`, followed by the window sums."""
    if windows is None:
        none = np.empty(0, np.int32)
        windows = Windows(np.empty(0), np.empty(0), none, none, none, none, none, np.empty((0, 1)))
    rightward = windows.direction > 0
    ends = windows.first_node[rightward] + windows.reach[windows.end_step[rightward] - 1]
    active = max(stop.max(initial=0), ends.max(initial=0))
    return Readout(int(active), len(stop) + len(windows.reach) // 2, stop.astype(np.int32), windows)


def plan_windows(time: Floats, centre: Floats, width: Floats, polynomials: Floats) -> Windows:
    """For each window, the sum over its nodes of jump * P((centre - time) / width).

    `polynomials` has the coefficients of P in one row for each window.
    """
    refuse_oversized(4 * polynomials.size, "the bandwidth grid", "use shorter grids")
    block, scale = _blocks(centre, width)
    low, high = np.full(len(scale), np.inf), np.full(len(scale), -np.inf)
    np.minimum.at(low, block, centre)
    np.maximum.at(high, block, centre)
    anchor = low + (high - low) / 2
    split = np.searchsorted(time, anchor)

    # P(shift + v), by Horner's rule, and then v in terms of (time - anchor) * scale.
    coefficients, shift = polynomials.copy(), (centre - anchor[block]) / width
    terms = coefficients.shape[1]
    for done in range(terms - 1):
        for k in range(terms - 2, done - 1, -1):
            coefficients[:, k] += shift * coefficients[:, k + 1]
    coefficients *= np.vander(-1 / (scale[block] * width), terms, increasing=True)

    # Each block has a leftward and a rightward run, whose steps go from near to far.
    first, past = window_edges(time, centre, width)
    run = np.concatenate([2 * block, 2 * block + 1])
    reach = np.maximum(np.concatenate([split[block] - first, past - split[block]]), 0)
    order = np.argsort(run * (len(time) + 1) + reach, kind="stable")
    target = order % len(centre)
    parts = (
        np.repeat(anchor, 2),
        np.repeat(scale, 2),
        np.column_stack([split - 1, split]).ravel(),
        np.tile([-1, 1], len(anchor)),
        np.cumsum(np.bincount(run)),
        reach[order],
        target,
        coefficients[target],
    )
    return Windows(
        **{
            field.name: part if part.dtype.kind == "f" else part.astype(np.int32)
            for field, part in zip(fields(Windows), parts, strict=True)
        }
    )


def _blocks(centre: Floats, width: Floats) -> tuple[Indices, Floats]:
    """Groups windows that all hold one anchor: each window's block, and each block's scale."""
    block, scales = np.empty(len(centre), np.intp), []
    unplaced = np.ones(len(centre), bool)
    while unplaced.any():
        narrowest = width[unplaced].min()
        band = unplaced & (width <= narrowest * _BAND_RATIO)
        points = np.unique(centre[band])
        starts = [0]
        while True:
            end = int(np.searchsorted(points, points[starts[-1]] + 1.99 * narrowest))
            if max(end, starts[-1] + 1) == len(points):
                break
            starts.append(max(end, starts[-1] + 1))
        block[band] = len(scales) + np.searchsorted(points[starts], centre[band], "right") - 1
        scales += [1 / narrowest] * len(starts)
        unplaced &= ~band
    return block, np.array(scales)
