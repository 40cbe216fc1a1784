"""Even and geometric grids."""

from __future__ import annotations

import numpy as np

from .._support.types import Floats


def geometric(start: float, end: float, count: int) -> Floats:
    """`numpy.geomspace` without its checks of the arguments, which dominate on a short grid."""
    grid: Floats = start * (end / start) ** (np.arange(count) / (count - 1))
    grid[-1] = end
    return grid


def even(start: float, end: float, count: int) -> Floats:
    """`numpy.linspace` without its checks of the arguments, which dominate on a short grid."""
    grid: Floats = start + np.arange(count) * ((end - start) / (count - 1))
    grid[-1] = end
    return grid
