"""The time at risk of groups of rows, in bins of time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._episodes.episodes import Episodes
from ..._hazard.bins import Bins
from ..._native import core
from ..._support.types import Floats, Indices

_CELLS_PER_ROW = 8
"""A matrix with no more cells than this for each row takes about as much memory as the rows do."""


@dataclass(frozen=True)
class Exposure:
    """A matrix shaped (bins, groups), in the unit `span`, which is made when it is needed.

    With a group for each row it would be the largest array of a fit, and it costs less to make
    again than to read from memory. So it is remembered only where groups have many rows each.
    """

    edges: Floats
    span: float
    count: int
    """The number of groups."""
    arrays: tuple[Any, ...]
    """What the core makes it from: each row's group, weight, exit, entry, and weight in the first
    instant. Each of the last two is None if it does not matter."""

    @classmethod
    def of(
        cls, rows: Episodes, bins: Bins, groups: Indices, count: int, weights: Floats
    ) -> Exposure:
        """A row that is censored at the origin is at risk of the events then, unless it left just
        before."""
        exits, entries, origin = rows.free_until, rows.entry, bins.edges[0]
        at_first_instant = None
        if bins.events[0]:
            outlasts = np.where(rows.status > 0, exits > origin, exits >= origin)
            if entries is not None:
                outlasts &= entries == origin
            at_first_instant = np.where(outlasts, weights, 0)
        if entries is not None:
            exits, entries = np.maximum(exits, entries), np.ascontiguousarray(entries)
        if not bins.has_later_events:
            exits = np.zeros(rows.n_rows)
        weights, exits = np.ascontiguousarray(weights), np.ascontiguousarray(exits)
        arrays = groups.astype(np.int32), weights, exits, entries, at_first_instant
        return cls(bins.edges, bins.span, count, arrays)

    def _made(self) -> Floats:
        return core.exposure(self.edges, self.span, self.count, *self.arrays)

    _remembered = cached_property(_made)

    def matrix(self) -> Floats:
        is_small = len(self.edges) * self.count <= _CELLS_PER_ROW * len(self.arrays[0])
        return self._remembered if is_small else self._made()

    def after_first_instant(self) -> Floats:
        """Each group's total."""
        return np.asarray(replace(self, edges=self.edges[[0, -1]])._made()[1])

    def _take(self, rows: Indices | slice) -> tuple[Any, ...]:
        return tuple(None if x is None else x[rows] for x in self.arrays)

    def by_group(self) -> Exposure:
        """The same, in the order that `of_groups` needs."""
        groups = self.arrays[0]
        if np.all(groups[1:] >= groups[:-1]):
            return self
        return replace(self, arrays=self._take(np.argsort(groups, kind="stable")))

    def of_groups(self, run: slice, last_bin: int) -> Exposure:
        """That of a run of groups, numbered afresh, up to their last exit or else to `last_bin`."""
        ends = np.array([run.start, run.stop], np.int32)
        groups, weights, exits, *others = self._take(slice(*np.searchsorted(self.arrays[0], ends)))
        last = max(int(np.searchsorted(self.edges, exits.max(initial=0))), last_bin)
        arrays = groups - ends[0], weights, exits, *others
        return Exposure(self.edges[: last + 1], self.span, run.stop - run.start, arrays)
