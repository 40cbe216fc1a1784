"""Where the rows are silent, and how far the log hazard may there be from the model's.

The model fills such places from its other rows, and its errors say nothing of that. So limits also
allow for a hazard that is higher, or lower, by the deviation of a prior in all of them at once.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._support.types import Bools, Floats, Indices
from .bases.basis import Basis, Points
from .bases.lines import Line, NumericLine

_BEYOND, _MOST_BEYOND = 0.5, 4.0
"""The deviation at a value that lies as far beyond the rows' as their last lies from their middle,
and the most of those distances that count. Effects of that distance seldom exceed twice this."""
UNSEEN = 0.5
"""The least deviation for rows of a kind that is not seen. It allows an effect to be absent in
them, unless that is a ratio above 2.7."""


@dataclass(frozen=True)
class Cells:
    """A covariate's levels, or the stretches between some cuts along it or along a basis."""

    along: int | Basis
    cuts: Floats | None
    """None for levels. A value that equals a cut has a cell of its own, as tied values need."""
    count: int

    def of(self, points: Points) -> Indices:
        along = self.along
        x = points.covariates[:, along] if isinstance(along, int) else points[along][0]
        if self.cuts is None:
            return x.astype(np.intp)
        return np.asarray(np.searchsorted(self.cuts, x) + np.searchsorted(self.cuts, x, "right"))


@dataclass(frozen=True)
class Unfollowed:
    """The times at which hardly any rows of a cell are followed, though others are."""

    cells: Cells
    deviations: Floats
    """At the edges of the bins, shaped (cells, edges)."""


@dataclass(frozen=True)
class Untried:
    """The values of a covariate in question that hardly any rows of some cell have."""

    asked: Cells
    others: Cells
    is_silent: Bools
    """Shaped (asked cells, other cells)."""

    def concerns(self, points: Points) -> Bools:
        return self.is_silent[self.asked.of(points), self.others.of(points)]


@dataclass(frozen=True)
class Silence:
    edges: Floats
    lines: tuple[Line, ...]
    unfollowed: tuple[Unfollowed, ...]
    untried: tuple[Untried, ...]
    of_shape: float
    """How far a point's S may lie above the model's. It matters only where S is near 1 or 0, so
    that rows like it have had hardly any events, or have hardly any left."""
    asked: tuple[int, ...]
    """The covariates in which the curves of this fit differ."""

    def of_asked(self) -> Silence:
        """Without what those curves share: the silence of the other covariates."""
        lines = tuple(self.lines[k] for k in self.asked)
        unfollowed = tuple(x for x in self.unfollowed if x.cells.along in self.asked)
        return replace(self, lines=lines, unfollowed=unfollowed)

    def deviations(self, points: Points, t: Floats) -> Floats:
        """Shaped (times, points). Each is that of the largest source, as sources often overlap."""
        steady = beyond_deviations(self.lines, points)
        for own in self.untried:
            steady = np.maximum(steady, np.where(own.concerns(points), UNSEEN, 0))
        deviations = np.tile(steady, (len(t), 1))
        for stretch in self.unfollowed:
            cells, places = np.unique(stretch.cells.of(points), return_inverse=True)
            by_cell = np.array([np.interp(t, self.edges, x) for x in stretch.deviations[cells]])
            np.maximum(deviations, by_cell.T[:, places], out=deviations)
        return deviations


def beyond_deviations(lines: tuple[Line, ...], points: Points) -> Floats:
    """Those of points with numbers beyond the rows'. NaN counts as within them."""
    squares = np.zeros(len(points))
    for line in lines:
        if isinstance(line, NumericLine) and line.distinct > 1:
            x = points.covariates[:, line.covariates[0]]
            squares += np.minimum(line.distance_beyond(x), _MOST_BEYOND) ** 2
    return _BEYOND * np.sqrt(squares)
