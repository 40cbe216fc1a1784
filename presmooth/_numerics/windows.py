"""Sums of polynomial kernels over one sample, at any times."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._native import core
from .._support.types import Floats, Indices

CHUNK = 1 << 18
"""Values handled at a time, which bounds memory and the wait for Ctrl-C."""


def window_moments(
    time: Floats, weight: Floats, t: Floats, bandwidth: Floats | float, terms: int
) -> Iterator[tuple[Indices, Floats]]:
    """Chunks of (places in t, sums of weight u^k over the window around each).

    Each t may have its own bandwidth. Every distinct one costs a pass over the times.
    """
    widths = np.full(len(t), bandwidth)
    order = np.lexsort([t, widths])
    for first in range(0, len(t), CHUNK):
        places = order[first : first + CHUNK]
        yield places, core.window_moments(time, weight, t[places], widths[places], terms)


def polynomial_sums(
    time: Floats, weight: Floats, t: Floats, bandwidth: float, coefficients: Floats
) -> Floats:
    """The sum of weight P((t - time) / bandwidth) in each window, for each row P given."""
    result = np.empty((*coefficients.shape[:-1], len(t)))
    for places, moments in window_moments(time, weight, t, bandwidth, coefficients.shape[-1]):
        result[..., places] = np.einsum("...k,tk->...t", coefficients, moments)
    return result


def past_window(time: Floats, t: Floats, bandwidth: Floats | float) -> Indices:
    """The first row with time - t >= bandwidth, by the very comparison that the core makes."""
    first, last = np.searchsorted(time, t + bandwidth), len(time) - 1
    while len(time):
        is_short = (first <= last) & (time[np.minimum(first, last)] - t < bandwidth)
        is_long = (first > 0) & (time[first - 1] - t >= bandwidth)
        if not (is_short.any() or is_long.any()):
            break
        first += is_short.astype(np.intp) - is_long
    return first
