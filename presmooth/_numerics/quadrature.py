"""Quadrature weights, where a rule must be applied many times or inside the core."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .._support.types import Floats

NUDGE = 2.0**-48
"""A relative step of 16 rounding errors. Moved by this, a point that falls on an observed time is
on the same side of it in every unit of time."""
_NODES = 20
"""The Chebyshev nodes that stand for a crowded stretch. They keep its moments up to degree 19."""


def simpson_weights(start: float, end: float, count: int) -> Floats:
    """Simpson's weights for count >= 3 even points. An even count ends with the 3/8 rule."""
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


def condensed(time: Floats, mass: Floats, width: float) -> tuple[Floats, Floats]:
    """Fewer masses, with the same sum against any function that is a polynomial of degree below
    20 over each stretch of that width.

    The masses of a crowded stretch move to its Chebyshev points, some with a negative sign. The
    last few stay, since they alone decide a far tail, where errors must be relatively small.
    """
    if len(time) < 16 * _NODES or not time[-1] - time[0] < width * len(time):
        return time, mass
    cells = np.floor((time[:-_NODES] - time[0]) / width)
    firsts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
    sizes = np.diff(firsts, append=len(cells))
    low, high = time[firsts], time[firsts + sizes - 1]
    is_crowded = (sizes > 2 * _NODES) & (high > low)
    if not is_crowded.any():
        return time, mass
    moves = np.append(is_crowded.repeat(sizes), np.zeros(_NODES, bool))
    low, half, sizes = low[is_crowded], (high - low)[is_crowded] / 2, sizes[is_crowded]
    twice = 2 * ((time[moves] - low.repeat(sizes)) / half.repeat(sizes) - 1)
    moments, starts = np.empty((_NODES, len(sizes))), sizes.cumsum() - sizes
    term, before = mass[moves], mass[moves] * twice / 2
    for k in range(_NODES):  # of Chebyshev's polynomials, by their recurrence
        moments[k] = np.add.reduceat(term, starts)
        term, before = twice * term - before, term
    moments[0] /= 2
    angles = (np.arange(_NODES)[:, None] + 0.5) * (np.pi / _NODES)
    nodes, weights = low + half * (1 + np.cos(angles)), np.cos(angles * np.arange(_NODES)) @ moments
    return np.append(nodes, time[~moves]), np.append(weights * (2 / _NODES), mass[~moves])
