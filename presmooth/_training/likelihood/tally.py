"""Counts the events and the time at risk of groups of rows, in bins of time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.basis import POINTS_PER_RUN
from ..._hazard.bins import Bins, sums_at
from ..._native import core
from ..._support.types import Bools, Floats, Indices, Ints
from .intervals import Intervals
from .rows import Rows

_CELLS_PER_ROW = 8
"""Exposures with no more cells than this for each row take about as much memory as the rows do."""
_SHORTEST = 1e-7
"""An interval is at least this share of a bin, so that rounding leaves it some length."""


class Spells(NamedTuple):
    """The time at risk of each row, in the order of arguments that the core takes."""

    groups: Ints
    weights: Floats
    exits: Floats
    entries: Floats | None
    at_first_instant: Floats | None
    """The weight that comes through the first instant, or None if no event comes then."""

    def take(self, chosen: Indices | slice) -> Spells:
        return Spells._make(None if x is None else x[chosen] for x in self)


@dataclass(frozen=True)
class Tally:
    """Events and time at risk. The unit of time is `span`, the length of all the bins together."""

    spells: Spells
    """They leave out the window of a rounded event."""
    edges: Floats
    span: float
    count: int
    """The number of groups."""
    events: Floats
    """The counts that are not 0, in ascending order of group."""
    bins: Indices
    """The bin of each count."""
    groups: Indices
    """The group of each count."""
    windows: Floats
    """For each bin, the mean length of its events' windows."""
    intervals: Intervals | None = None
    """The events between inspections, which `events` lacks. Their exposure ends at their left."""

    @property
    def all_events(self) -> float:
        in_intervals = 0.0 if self.intervals is None else self.intervals.counts.sum()
        return float(self.events.sum() + in_intervals)

    @classmethod
    def of(
        cls,
        rows: Rows,
        bins: Bins,
        groups: Indices,
        count: int,
        chosen: Indices | slice = slice(None),
    ) -> Tally:
        """Sum the chosen rows by group. `groups` numbers each of them, below `count`."""
        stays = _stays(rows, bins, groups, chosen)
        exits = stays.exits if bins.has_later_events else np.zeros(len(stays.exits))
        spells = Spells(
            stays.groups.astype(np.int32),
            np.ascontiguousarray(stays.weights),
            np.ascontiguousarray(exits),
            None if rows.entry is None else np.ascontiguousarray(stays.entries),
            stays.weights * stays.outlasts_origin if bins.events[0] else None,
        )

        edges = bins.edges
        occurs = np.flatnonzero(stays.is_event & ~stays.is_interval)
        cells = stays.groups[occurs] * len(edges) + edges.searchsorted(stays.times[occurs])
        if len(edges) * count <= 4 * len(cells):  # counting in every cell then beats sorting
            events = sums_at(cells, stays.weights[occurs])
            cells = np.flatnonzero(events)
            events = events[cells]
        else:
            cells, places = np.unique(cells, return_inverse=True)
            events = sums_at(places, stays.weights[occurs])
        groups_of_cells, bins_of_cells = np.divmod(cells, len(edges))
        intervals = None if rows.left is None else _intervals(stays, bins)
        counts = events, bins_of_cells, groups_of_cells
        return cls(spells, edges, bins.span, count, *counts, bins.bin_windows, intervals)

    @property
    def exposure(self) -> Floats:
        """The time at risk, shaped (bins, groups).

        It is remembered only where groups have many rows each. With a group for each row it would
        be the largest array of a fit, and it costs less to make again than to read from memory.
        """
        is_small = len(self.edges) * self.count <= _CELLS_PER_ROW * len(self.spells.exits)
        return self._remembered if is_small else self._exposure()

    def _exposure(self) -> Floats:
        return core.exposure(self.edges, self.span, self.count, *self.spells)

    _remembered = cached_property(_exposure)

    def total_exposure(self) -> Floats:
        """Each group's time at risk after the first instant."""
        ends = self.edges[[0, -1]]
        return np.asarray(core.exposure(ends, self.span, self.count, *self.spells)[1])

    @cached_property
    def runs(self) -> list[tuple[slice, Tally]]:
        """Runs of groups, each with its tally, cut off after the last bin that it reaches."""
        if self.count <= POINTS_PER_RUN:
            return [(slice(0, self.count), self)]
        spells = self.spells
        if np.any(spells.groups[1:] < spells.groups[:-1]):
            spells = spells.take(np.argsort(spells.groups, kind="stable"))
        starts = range(0, self.count, POINTS_PER_RUN)
        runs = [slice(k, min(k + POINTS_PER_RUN, self.count)) for k in starts]
        return [(run, self._part(run, spells)) for run in runs]

    def _part(self, run: slice, ordered: Spells) -> Tally:
        ends = np.array([run.start, run.stop], np.int32)
        spells = ordered.take(slice(*np.searchsorted(ordered.groups, ends)))
        spells = spells._replace(groups=spells.groups - ends[0])
        own = slice(*np.searchsorted(self.groups, ends))
        counts = self.events[own], self.bins[own], self.groups[own] - run.start
        intervals = None if self.intervals is None else self.intervals.of_groups(run)
        last = max(
            np.searchsorted(self.edges, spells.exits.max(initial=0)),
            self.bins[own].max(initial=0),
            0 if intervals is None else intervals.last_bin,
        )
        edges = self.edges[: last + 1]
        return Tally(
            spells, edges, self.span, run.stop - run.start, *counts, self.windows, intervals
        )


class _Stays(NamedTuple):
    """The rows as a tally counts them, with one value for each in every array."""

    entries: Floats
    exits: Floats
    """The end of the time that is known to be free of the event: before any window."""
    times: Floats
    is_event: Bools
    is_interval: Bools
    """Whether the event came at some time between the exit and `times`."""
    outlasts_origin: Bools | Floats
    """The share of the first instant that the row is known to have come through."""
    weights: Floats
    groups: Indices


def _stays(rows: Rows, bins: Bins, groups: Indices, chosen: Indices | slice) -> _Stays:
    times = rows.times[chosen]
    is_event = rows.status[chosen] > 0
    leaves = is_event if rows.leaves_first is None else is_event | rows.leaves_first[chosen]
    exits = times if rows.departures is None else rows.departures.exits[chosen]
    if (rows.step or len(bins.peaks)) and not rows.recurs:
        exits = np.where(leaves, times - bins.window_at(times), exits)
    outlasts = ~leaves | (times > bins.edges[0])
    is_interval = np.zeros(len(times), bool)
    if rows.left is not None:
        exits = rows.left[chosen]
        is_interval = exits < times
        outlasts &= ~is_interval | (exits > bins.edges[0])
    entries = np.zeros(len(times))
    if rows.entry is not None:
        entries = rows.entry[chosen]
        exits = np.maximum(exits, entries)
        outlasts &= entries == bins.edges[0]
    outlasts_origin: Bools | Floats = outlasts
    if rows.departures is not None:
        outlasts_origin = np.where(outlasts, rows.departures.first_instant[chosen], 0)
    weights = rows.weights[chosen]
    return _Stays(entries, exits, times, is_event, is_interval, outlasts_origin, weights, groups)


def _intervals(stays: _Stays, bins: Bins) -> Intervals:
    """An interval that starts at the origin takes in the first instant."""
    own = np.flatnonzero(stays.is_interval & (stays.weights > 0))
    places = np.arange(1, len(bins.edges) + 1)
    left, right = (np.interp(x[own], bins.edges, places) for x in (stays.exits, stays.times))
    left = np.where(left > 1, np.minimum(left, right - _SHORTEST), 0)
    widths = np.append(bins.events[0] > 0, np.diff(bins.edges) / bins.span)
    return Intervals.pooled(stays.groups[own], stays.weights[own], left, right, widths)
