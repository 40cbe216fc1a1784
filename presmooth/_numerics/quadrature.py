"""Quadrature weights, where a rule must be applied many times or inside the core."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .._support.types import Floats

NUDGE = 2.0**-48
"""A relative step of 16 rounding errors. Moved by this, a point that falls on an observed time is
on the same side of it in every unit of time."""


def simpson_weights(start: float, end: float, count: int) -> Floats:
    """For count >= 3 evenly spaced points. An even count closes with the three-eighths rule."""
    return _unit_weights(count) * ((end - start) / (count - 1))


@lru_cache(maxsize=4)
def _unit_weights(count: int) -> Floats:
    weights = np.zeros(count)
    odd = count if count % 2 else count - 3
    weights[0 : odd - 1 : 2] += 1 / 3
    weights[1:odd:2] += 4 / 3
    weights[2:odd:2] += 1 / 3
    if odd < count:
        weights[-4:] += np.array([3, 9, 9, 3]) / 8
    return weights
