"""The times at which limits are computed, however many the user asks for."""

from __future__ import annotations

import numpy as np

from .._data.sample import Sample
from .._support.types import Floats, Indices

MAX_POINTS = 500
_SUPPORT_POINTS = 64


def thinned(count: int) -> Indices:
    """All of `count` places, or MAX_POINTS evenly spread, the first and last among them."""
    return np.linspace(0, count - 1, min(count, MAX_POINTS)).round().astype(np.intp)


def limit_grid(x_est: Floats) -> tuple[Floats, Indices]:
    """Sorted, distinct times from x_est, and their places in it."""
    times, places = np.unique(x_est, return_index=True)
    kept = thinned(len(times))
    return times[kept], places[kept]


def support_grid(sample: Sample) -> Floats:
    """Times across all of follow-up, for the intervals of quantiles and the restricted mean."""
    by_rank = sample.quantiles(np.linspace(0, 1, _SUPPORT_POINTS))
    even = np.linspace(sample.origin, sample.last, _SUPPORT_POINTS)
    return np.union1d(by_rank, np.append(0, even))
