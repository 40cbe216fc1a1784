"""Plans for reading a resample's curve: at steps, or through kernel windows.

Windows and their coefficients depend only on the times and the bandwidths, so they are worked
out once here and serve every resample.
"""

from __future__ import annotations

import numpy as np

from ...._native.tasks import Readout, Windows
from ...._support.problems import refuse_oversized
from ...._support.types import Floats, Indices

_BLOCK_SPAN = 1.99
"""The most bandwidths between windows' centres that share an anchor: 2, less room for rounding."""
_BAND_RATIO = 10.5
"""Bandwidths within this ratio share anchors, and so one walk over the jumps."""


def window_edges(time: Floats, centre: Floats, width: Floats | float) -> tuple[Indices, Indices]:
    """The first node in each window, and the first past it. A window holds its own centre."""
    first = np.minimum(
        np.searchsorted(time, centre - width, "right"), np.searchsorted(time, centre)
    )
    past = np.maximum(np.searchsorted(time, centre + width), np.searchsorted(time, centre, "right"))
    return first, past


def make_readout(stop: Indices, windows: Windows | None = None) -> Readout:
    """The curve's level after each number of nodes in `stop`, followed by the window sums."""
    if windows is None:
        none = np.empty(0, np.int32)
        windows = Windows(
            np.empty(0), np.empty(0), none.reshape(0, 3), none, none, np.empty((0, 1))
        )
    active = max(stop.max(initial=0), windows.nodes.max(initial=0))
    return Readout(int(active), len(stop) + len(windows.window), stop.astype(np.int32), windows)


def plan_windows(time: Floats, centre: Floats, width: Floats, polynomials: Floats) -> Windows:
    """For each window, the sum over its nodes of jump * P((centre - time) / width).

    `polynomials` has the coefficients of P in one row for each window.
    """
    refuse_oversized(4 * polynomials.size, "the bandwidth grid", "use shorter grids")
    block, scale = _blocks(centre, width)
    order = np.argsort(block, kind="stable")
    block, centre, width = block[order], centre[order], width[order]
    starts = np.searchsorted(block, np.arange(len(scale)))
    low, high = np.minimum.reduceat(centre, starts), np.maximum.reduceat(centre, starts)
    anchor = low + (high - low) / 2
    split = np.searchsorted(time, anchor)

    # P(shift + v), by Horner's rule, and then v in terms of (time - anchor) * scale.
    coefficients, shift = polynomials[order], (centre - anchor[block]) / width
    terms = coefficients.shape[1]
    for done in range(terms - 1):
        for k in range(terms - 2, done - 1, -1):
            coefficients[:, k] += shift * coefficients[:, k + 1]
    coefficients *= np.vander(-1 / (scale[block] * width), terms, increasing=True)

    first, past = window_edges(time, centre, width)
    first, past = np.minimum(first, split[block]), np.maximum(past, split[block])
    nodes = np.column_stack(
        [np.minimum.reduceat(first, starts), split, np.maximum.reduceat(past, starts)]
    )
    return Windows(
        anchor,
        scale,
        nodes.astype(np.int32),
        np.append(starts[1:], len(block)).astype(np.int32),
        np.column_stack([first, past, order]).astype(np.int32),
        coefficients,
    )


def _blocks(centre: Floats, width: Floats) -> tuple[Indices, Floats]:
    """Groups windows that all hold one anchor: each window's block, and each block's scale."""
    block = np.empty(len(centre), np.intp)
    scales: list[float] = []
    unplaced = np.ones(len(centre), bool)
    while unplaced.any():
        narrowest = width[unplaced].min()
        band = unplaced & (width <= narrowest * _BAND_RATIO)
        points = np.unique(centre[band])
        starts = [0]
        while True:
            end = int(np.searchsorted(points, points[starts[-1]] + _BLOCK_SPAN * narrowest))
            if max(end, starts[-1] + 1) == len(points):
                break
            starts.append(max(end, starts[-1] + 1))
        block[band] = len(scales) + np.searchsorted(points[starts], centre[band], "right") - 1
        scales += [1 / narrowest] * len(starts)
        unplaced &= ~band
    return block, np.array(scales)
