"""The times at which limits are computed, however many the user asks for."""

from __future__ import annotations

import numpy as np

from .._episodes.episodes import Episodes
from .._support.types import Floats, Indices

_MOST_POINTS = 256
"""A band factors a covariance over the grid, at a cost of the cube of this. Interpolation between
so many is close, as `test_a_long_x_est_interpolates_closely_in_bounded_memory` checks."""
_END_POINTS = 24
"""So many of the grid's points, about a tenth, go to each end in geometric steps."""
_AREA_POINTS = 64
"""The points by time, and again by rank, for an area's error, which needs only a few digits."""


def thinned(count: int) -> Indices:
    """All of `count` places, or if they are too many a few hundred of them.

    Those crowd at both ends, where rows are few and each one moves the limits.
    """
    if count <= _MOST_POINTS:
        return np.arange(count)
    ends = np.geomspace(1, count, _END_POINTS).round()
    even = np.linspace(0, count - 1, _MOST_POINTS - 2 * _END_POINTS).round()
    return np.unique(np.concatenate([even, ends - 1, count - ends])).astype(np.intp)


def limit_grid(x_est: Floats) -> tuple[Floats, Indices]:
    """Sorted, distinct times from x_est, and their places in it."""
    if np.all(x_est[1:] >= x_est[:-1]):
        places = np.flatnonzero(np.append(True, x_est[1:] > x_est[:-1]))
    else:
        places = np.unique(x_est, return_index=True)[1]
    places = places[thinned(len(places))]
    return x_est[places], places


def area_rule(samples: list[Episodes], end: float) -> tuple[Floats, Floats]:
    """Points and weights for the error of an area up to `end`. Skewed times need points by rank."""
    levels = np.linspace(0, 1, _AREA_POINTS)
    start = min(end, *(sample.origin for sample in samples))
    by_rank = [sample.quantiles(levels) for sample in samples]
    edges = np.unique(np.clip([start + (end - start) * levels, *by_rank], start, end))
    edges = edges if len(edges) > 1 else np.array([end, end])
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)
