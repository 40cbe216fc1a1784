"""Grids on which to search for a minimum."""

from __future__ import annotations

import numpy as np

from .._support.types import Floats


def geometric(start: float, end: float, count: int) -> Floats:
    """As numpy.geomspace, several times quicker on short grids."""
    grid: Floats = start * (end / start) ** (np.arange(count) / (count - 1))
    grid[-1] = end
    return grid


def around(grid: Floats, best: int, count: int) -> Floats:
    """`count` new points between the neighbours of the best point of a sorted grid."""
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return geometric(low, high, count + 2)[1:-1]


def even(start: float, end: float, count: int) -> Floats:
    """As numpy.linspace, likewise."""
    grid: Floats = start + np.arange(count) * ((end - start) / (count - 1))
    grid[-1] = end
    return grid
