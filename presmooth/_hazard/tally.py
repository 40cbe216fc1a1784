"""Counts the events and the time at risk of groups of rows, in bins of time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.types import Bools, Floats, Indices
from .bins import Bins, sums_at
from .intervals import Intervals
from .rows import Rows

_SHORTEST = 1e-7
"""An interval is at least this share of a bin, so that rounding leaves it some length."""


@dataclass(frozen=True)
class Tally:
    """Events and time at risk. The unit of time is the length of all the bins together."""

    exposure: Floats
    """The time at risk, shaped (bins, groups). It leaves out the window of a rounded event."""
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
        if len(rows.heaps):
            stays = _spread_heaps(stays, bins, rows.heaps, rows.heap_step)
        exposure = _time_before(stays.exits, stays, bins, count)
        if rows.entry is not None:
            rounding = exposure * 1e-12  # what is left of a difference between equal sums
            exposure -= _time_before(stays.entries, stays, bins, count)
            exposure[exposure < rounding] = 0
        if not bins.has_later_events:
            exposure[1:] = 0
        if bins.events[0]:
            exposure[0] = sums_at(stays.groups, stays.weights * stays.outlasts_origin, count)

        occurs = np.flatnonzero(stays.is_event & ~stays.is_interval)
        cells = stays.groups[occurs] * len(exposure) + bins.edges.searchsorted(stays.times[occurs])
        if exposure.size <= 4 * len(cells):  # counting in every cell is then quicker than sorting
            events = sums_at(cells, stays.weights[occurs])
            cells = np.flatnonzero(events)
            events = events[cells]
        else:
            cells, places = np.unique(cells, return_inverse=True)
            events = sums_at(places, stays.weights[occurs])
        groups_of_cells, bins_of_cells = np.divmod(cells, len(exposure))
        intervals = None if rows.left is None else _intervals(stays, bins)
        return cls(exposure, events, bins_of_cells, groups_of_cells, bins.bin_windows, intervals)

    def runs(self, length: int) -> Iterator[tuple[slice, Tally]]:
        """Runs of so many groups, each with its tally, cut off after the last bin it reaches."""
        if self.exposure.shape[1] <= length:
            yield slice(0, length), self
            return
        for start in range(0, self.exposure.shape[1], length):
            run = slice(start, start + length)
            own = slice(*np.searchsorted(self.groups, [start, start + length]))
            exposure = self.exposure[:, run]
            last = np.flatnonzero(exposure.any(axis=1)).max(initial=self.bins[own].max(initial=0))
            counts = self.events[own], self.bins[own], self.groups[own] - start
            intervals = None if self.intervals is None else self.intervals.of_groups(run)
            last = last if intervals is None else max(last, intervals.last_bin)
            yield run, Tally(exposure[: last + 1], *counts, self.windows, intervals)


class _Stays(NamedTuple):
    """The rows as a tally counts them, with one value for each in every array."""

    entries: Floats
    exits: Floats
    """The end of the time that is known to be free of the event: before any window."""
    times: Floats
    is_event: Bools
    is_interval: Bools
    """Whether the event came at some time between the exit and `times`."""
    outlasts_origin: Bools
    """Whether the row was at risk at the first instant, and came through it."""
    weights: Floats
    groups: Indices


def _stays(rows: Rows, bins: Bins, groups: Indices, chosen: Indices | slice) -> _Stays:
    times = rows.times[chosen]
    is_event = rows.status[chosen] > 0
    leaves = is_event if rows.leaves_first is None else is_event | rows.leaves_first[chosen]
    exits = times - bins.window_at(times) * leaves if rows.step else times
    outlasts_origin = ~leaves | (times > bins.edges[0])
    is_interval = np.zeros(len(times), bool)
    if rows.left is not None:
        exits = rows.left[chosen]
        is_interval = exits < times
        outlasts_origin &= ~is_interval | (exits > bins.edges[0])
    entries = np.zeros(len(times))
    if rows.entry is not None:
        entries = rows.entry[chosen]
        exits = np.maximum(exits, entries)
        outlasts_origin &= entries == bins.edges[0]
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


def _time_before(t: Floats, stays: _Stays, bins: Bins, count: int) -> Floats:
    """How much of each bin lies before each stay's t, summed by group: shaped (bins, groups)."""
    edges = bins.edges
    shape = len(edges), count
    # In place, as temporary arrays would add a quarter to a large fit in the speed benchmark.
    cells = np.searchsorted(edges[1:], t)
    part = t - edges[cells]  # the time spent in the last bin
    np.maximum(part, 0, out=part)
    part /= bins.span
    part *= stays.weights
    cells += 1
    cells *= count
    cells += stays.groups
    total = sums_at(cells, part, len(edges) * count).reshape(shape)
    # From the last bin backwards: the weight that ends later, and so spends the whole bin.
    beyond = sums_at(cells, stays.weights, len(edges) * count).reshape(shape)[:1:-1]
    np.cumsum(beyond, axis=0, out=beyond)
    beyond *= np.diff(edges)[-2::-1, None] / bins.span
    total[-2:0:-1] += beyond
    return total


def _spread_heaps(stays: _Stays, bins: Bins, heaps: Floats, heap_step: float) -> _Stays:
    """Share each heaped event evenly over the step before it, or since its row's entry.

    The row is replaced by a lighter copy for each bin that the stretch meets, whose event comes in
    the middle of their overlap.
    """
    edges = bins.edges
    is_heaped = stays.is_event & np.isin(stays.times, heaps) & (stays.times > edges[0])
    heaped = np.flatnonzero(is_heaped)
    ends = stays.times[heaped]
    starts = np.maximum(ends - heap_step, np.maximum(stays.entries[heaped], edges[0]))
    first_bins = np.searchsorted(edges, starts, "right")
    counts = np.searchsorted(edges, ends) - first_bins + 1

    owners = np.repeat(np.arange(len(heaped)), counts)  # for each copy, its heaped row
    places = first_bins[owners] + np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    low = np.maximum(edges[places - 1], starts[owners])
    high = np.minimum(edges[places], ends[owners])
    windows = bins.bin_windows[places] * bins.span

    kept = np.flatnonzero(~is_heaped)
    sources = np.append(kept, heaped[owners])
    spread = _Stays._make(column[sources] for column in stays)
    copies = slice(len(kept), None)
    spread.times[copies] = high
    spread.exits[copies] = np.maximum((low + high - windows) / 2, low)
    spread.weights[copies] *= (high - low) / (ends - starts)[owners]
    return spread
