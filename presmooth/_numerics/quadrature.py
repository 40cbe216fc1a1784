"""Quadrature weights, where a rule must be applied many times or inside the core."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .._support.types import Floats

NUDGE = 2.0**-48
"""A relative step of 16 rounding errors. Moved by this, a point that falls on an observed time is
on the same side of it in every unit of time."""


_GAUSS_PLACES = 1 - 3**-0.5, 1 + 3**-0.5
"""In half-widths from the start of a panel."""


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


class RunningIntegral:
    """Integrates from `start` to each point of a sorted grid, by Gauss's two-point rule.

    No panel crosses one of the `breaks`, so the integrand may jump or kink there.
    """

    def __init__(self, start: float, grid: Floats, breaks: Floats) -> None:
        grid = np.maximum(grid, start)
        inside = breaks[(breaks > start) & (breaks < grid[-1])]
        edges = np.concatenate([[start], grid, inside])
        edges.sort()
        self._half_widths = (edges[1:] - edges[:-1]) / 2
        self._stops = edges.searchsorted(grid)
        self.nodes: Floats = np.empty(2 * len(self._half_widths))
        for k, place in enumerate(_GAUSS_PLACES):
            self.nodes[k::2] = edges[:-1] + place * self._half_widths

    def __call__(self, values: Floats) -> Floats:
        """The integrals of a function with these values at `nodes`, along the last axis."""
        totals = np.zeros((*values.shape[:-1], len(self._half_widths) + 1))
        panels = (values[..., ::2] + values[..., 1::2]) * self._half_widths
        panels.cumsum(axis=-1, out=totals[..., 1:])
        return totals[..., self._stops]
