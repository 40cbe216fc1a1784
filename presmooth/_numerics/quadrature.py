"""Quadrature weights, where a rule must be applied many times or inside the core."""

from __future__ import annotations

import numpy as np

from .._support.types import Floats

NUDGE = 2.0**-48
"""A relative step of 16 rounding errors. Moved by this, a point that falls on an observed time is
on the same side of it in every unit of time."""


def simpson_weights(start: float, end: float, count: int) -> Floats:
    """For count >= 3 evenly spaced points. An even count closes with the three-eighths rule."""
    weights = np.zeros(count)
    odd = count if count % 2 else count - 3
    weights[0 : odd - 1 : 2] += 1 / 3
    weights[1:odd:2] += 4 / 3
    weights[2:odd:2] += 1 / 3
    if odd < count:
        weights[-4:] += np.array([3, 9, 9, 3]) / 8
    return weights * ((end - start) / (count - 1))


class RunningIntegral:
    """Integrates from `start` to each point of a sorted grid, by Gauss's two-point rule.

    No panel crosses one of the `breaks`, so the integrand may jump or kink there.
    """

    def __init__(self, start: float, grid: Floats, breaks: Floats) -> None:
        grid = np.maximum(grid, start)
        inside = breaks[(breaks > start) & (breaks < grid[-1])]
        edges = np.unique(np.concatenate([[start], grid, inside]))
        self._half_widths = np.diff(edges) / 2
        self._stops = np.searchsorted(edges, grid)
        offsets = self._half_widths[:, None] * (1 + np.array([-1, 1]) / np.sqrt(3))
        self.nodes: Floats = (edges[:-1, None] + offsets).ravel()

    def __call__(self, values: Floats) -> Floats:
        """The integrals of a function with these values at `nodes`."""
        panels = (values[::2] + values[1::2]) * self._half_widths
        return np.concatenate([[0.0], np.cumsum(panels)])[self._stops]
