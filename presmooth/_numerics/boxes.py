"""Evaluates a costly function at many points, by Chebyshev interpolation in adaptive boxes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._native.workers import Workers
from .._support.types import Floats, Indices, Ints

_NODES = 8
"""The Chebyshev nodes on each axis of a box, which costs this to the power of its axes."""
_ROOTS = np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)
_TO_COEFFICIENTS = np.linalg.inv(chebvander(_ROOTS, _NODES - 1))
_WIDEST = 3.2
"""The widest box that is interpolated. The function must be smooth over a unit of the points."""
_EXACT_POINTS = 128
"""A box with no more points is evaluated exactly, unless it has far fewer nodes than points."""
_CHECKED_POINTS = 8
"""About so many of a box's points are evaluated exactly, to check its interpolant."""


@dataclass(frozen=True)
class Boxes:
    """`function(where, members, cancel)` gives a row of values for each point in `where`. If
    `is_paired`, a row has one value for each member, and only a member's own is wanted."""

    points: Floats
    function: Callable[[Floats, Indices, Ints], Floats]
    is_paired: bool
    tolerance: float
    """0 if the function is not smooth, and must be evaluated at every distinct point."""
    most_members: int
    out: Floats

    def fill(self, workers: Workers) -> None:
        boxes = [np.arange(len(self.points))]
        while boxes:
            jobs = (partial(self._visit, members) for members in boxes)
            boxes = [box for halves in workers.map(jobs, len(boxes)) for box in halves]

    def _exact(self, members: Indices, cancel: Ints) -> Floats:
        values = self.function(self.points[members], members, cancel)
        return values.diagonal() if self.is_paired else values

    def _visit(self, members: Indices, cancel: Ints) -> list[Indices]:
        """Fills the members' values, or returns two halves to visit instead."""
        x = self.points[members]
        low, width = x.min(axis=0), np.ptp(x, axis=0)
        nodes = _NODES ** int(np.count_nonzero(width))
        is_worthwhile = nodes == 1 or (self.tolerance > 0 and 2 * nodes < len(members))
        if len(members) <= self.most_members:
            if (
                is_worthwhile
                and width.max() <= _WIDEST
                and self._interpolate(members, low, width, cancel)
            ):
                return []
            if len(members) <= _EXACT_POINTS and not (is_worthwhile and len(members) > 4 * nodes):
                self.out[members] = self._exact(members, cancel)
                return []
        axis = int(width.argmax())
        is_low = x[:, axis] - low[axis] < width[axis] / 2
        return [members[is_low], members[~is_low]] if is_low.any() else np.array_split(members, 2)

    def _interpolate(self, members: Indices, low: Floats, width: Floats, cancel: Ints) -> bool:
        """Whether the series converges, and agrees with the function at a few of the members."""
        axes = np.flatnonzero(width)
        grids = [
            a + w * (_ROOTS + 1) / 2 if w else np.array([a])
            for a, w in zip(low, width, strict=True)
        ]
        where = np.array(list(product(*grids)))
        series = self.function(where, members, cancel).reshape(*[_NODES] * len(axes), -1)
        for k in range(len(axes)):
            series = np.moveaxis(np.tensordot(_TO_COEFFICIENTS, series, (1, k)), 0, k)
        for k in range(len(axes)):
            tail = np.abs(series.take([-2, -1], k)).reshape(-1, series.shape[-1]).sum(axis=0)
            if tail.max() > self.tolerance:
                return False
        basis = np.ones((len(members), 1))
        for d in axes:
            along = chebvander(2 * (self.points[members, d] - low[d]) / width[d] - 1, _NODES - 1)
            basis = (basis[:, :, None] * along[:, None]).reshape(len(members), -1)
        series = series.reshape(basis.shape[1], -1)
        self.out[members] = (
            np.einsum("mk,km->m", basis, series) if self.is_paired else basis @ series
        )
        checked = members[:: -(-len(members) // _CHECKED_POINTS)]
        return not axes.size or bool(
            np.abs(self._exact(checked, cancel) - self.out[checked]).max() <= self.tolerance
        )
