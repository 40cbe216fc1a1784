"""Cuts time into bins, and counts the events and the time at risk in them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.types import Bools, Floats, Indices
from .rows import Rows

OFF_GRID = 0.381966
"""Far from any simple fraction. A cut at a simple fraction of follow-up, or of the events, often
falls on a recorded time, and then rounding error, and so the unit of time, decides its bin."""
_VISIT = 3
"""So many tied events after an empty stretch are a visit's findings for that whole stretch.
Otherwise visits at 1, 3, 6, 12 and 24 months would give a peak of hazard at each."""
_FIRST_EVENTS, _LONG_WAIT = 10, 3.0
"""The hazard is 0 until just before the first event, if the wait for that is this many times as
long as the wait for so many more. A steady hazard does that once in a million samples, and no
smooth curve can follow it: lifetimes of 1000 + Exp(10) would have S(999) = 0.98."""


@dataclass(frozen=True)
class Tally:
    """Events and time at risk, for groups of rows. Time is in lengths of the binned stretch."""

    exposure: Floats
    """Shaped (bins, groups). It leaves out the window in which a rounded event came."""
    events: Floats
    bins: Indices
    groups: Indices
    """Where each count in `events` belongs, in ascending order of group."""


class _Stays(NamedTuple):
    """The rows as a tally counts them, with one value for each in every array."""

    entries: Floats
    exits: Floats
    """The end of the time that is known to be free of the event: before any window."""
    times: Floats
    is_event: Bools
    outlasts_origin: Bools
    """Whether the row was at risk at the first instant, and came through it."""
    weights: Floats
    groups: Indices


@dataclass(frozen=True)
class Bins:
    """Bin k ends at edges[k]. So bin 0 is the first instant, which holds any events at the origin,
    and in which a row's exposure is 1."""

    edges: Floats
    event_times: Floats
    """Distinct, and after the origin."""
    windows: Floats
    """How long before each of those times its events may have come."""
    events: Floats
    """In each bin."""
    bin_windows: Floats
    """The mean window of each bin's events, in the unit of a tally."""
    largest_tie: tuple[float, float]
    """The time and the number of the most events that are known to have come at one instant."""

    @classmethod
    def of(cls, rows: Rows, count: int) -> Bins:
        """About `count`: half at quantiles of the events, and the rest even in time or its root."""
        is_initial = (rows.status > 0) & (rows.times <= rows.origin)
        initial = float(rows.weights @ is_initial)
        time, events, people = _later_events(rows)
        if not len(time):
            return cls._of_first_instant(rows, initial)
        windows = _windows(rows, time, people)
        start = rows.origin if initial else _onset(rows, time, windows)

        so_far = np.cumsum(events)
        levels = (np.arange(count // 2) + OFF_GRID) * (so_far[-1] / (count // 2))
        chosen = np.searchsorted(so_far, levels)
        shares = np.arange(1, count // 4) / (count // 4 + OFF_GRID)
        even = start + (rows.last - start) * np.concatenate([shares, shares**2])
        if rows.step:  # no cut may fall within a window
            following = np.minimum(np.searchsorted(time, even), len(time) - 1)
            is_within = even > (time - windows)[following]
            cuts = [np.where(is_within, np.maximum(time[following], even), even), time[chosen]]
            cuts.append(time[:1])
        else:
            chosen = chosen[chosen > 0]
            cuts = [even, (time[chosen - 1] + time[chosen]) / 2]
        edges = np.unique(np.concatenate([[start, rows.last], *cuts]))

        place = np.searchsorted(edges, time)
        found, waited = (_sums(place, x, len(edges)) for x in (events, events * windows))
        means = waited / np.maximum(found, 1e-300) / (rows.last - start)
        found[0], means[0] = initial, 1
        instant = np.where((windows > 0) | np.isin(time, rows.heaps), 0, events)
        tie = float(time[instant.argmax()]), float(instant.max())
        return cls(edges, time, windows, found, means, tie)

    @classmethod
    def _of_first_instant(cls, rows: Rows, events: float) -> Bins:
        """For a cause whose events all come at the origin. One empty bin follows that instant."""
        edges = np.array([rows.origin, rows.last])
        return cls(edges, edges[1:], np.zeros(1), np.array([events, 0]), np.eye(2)[0], (0, 0))

    @property
    def has_later_events(self) -> bool:
        """Whether any event comes after the origin. If none does, the hazard is 0 there."""
        return bool(self.events[1:].any())

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def share(self, t: Floats) -> Floats:
        return np.asarray((t - self.edges[0]) / self.span)

    @property
    def middles(self) -> Floats:
        """As shares. The first instant is taken to be like the bin that follows it."""
        middles = self.share((self.edges[1:] + self.edges[:-1]) / 2)
        return np.concatenate([middles[:1], middles])

    def window_at(self, t: Floats) -> Floats:
        """That of the events at or next after each time."""
        return self.windows[np.searchsorted(self.event_times[:-1], t)]

    def tally(
        self, rows: Rows, groups: Indices, count: int, chosen: Indices | slice = slice(None)
    ) -> Tally:
        """Sum the chosen rows by group. `groups` numbers each of them, below `count`."""
        edges = self.edges
        stays = self._stays(rows, groups, chosen)
        if len(rows.heaps):
            stays = self._spread_heaps(stays, rows.heaps, rows.heap_step)
        exposure = self._time_before(stays.exits, stays.weights, stays.groups, count)
        if rows.entry is not None:
            rounding = exposure * 1e-12  # what is left of a difference between equal sums
            exposure -= self._time_before(stays.entries, stays.weights, stays.groups, count)
            exposure[exposure < rounding] = 0
        if not self.has_later_events:
            exposure[1:] = 0
        if self.events[0]:
            exposure[0] = _sums(stays.groups, stays.weights * stays.outlasts_origin, count)

        occurs = np.flatnonzero(stays.is_event)
        weights = stays.weights[occurs]
        keys = stays.groups[occurs] * len(edges) + np.searchsorted(edges, stays.times[occurs])
        if exposure.size <= 4 * len(keys):
            events = _sums(keys, weights)
            keys = np.flatnonzero(events)
            events = events[keys]
        else:
            keys, inverse = np.unique(keys, return_inverse=True)
            events = _sums(inverse, weights)
        return Tally(exposure, events, keys % len(edges), keys // len(edges))

    def _stays(self, rows: Rows, groups: Indices, chosen: Indices | slice) -> _Stays:
        times = rows.times[chosen]
        is_event = rows.status[chosen] > 0
        leaves = is_event if rows.leaves_first is None else is_event | rows.leaves_first[chosen]
        exits = times - self.window_at(times) * leaves if rows.step else times
        outlasts_origin = ~leaves | (times > self.edges[0])
        entries = np.broadcast_to(rows.origin, len(times))
        if rows.entry is not None:
            entries = rows.entry[chosen]
            exits = np.maximum(exits, entries)
            outlasts_origin &= entries == self.edges[0]
        weights = rows.weights[chosen]
        return _Stays(entries, exits, times, is_event, outlasts_origin, weights, groups)

    def _time_before(self, t: Floats, weights: Floats, groups: Indices, count: int) -> Floats:
        """How much of each bin lies before each t, summed by group."""
        edges, size = self.edges, len(self.edges)
        # In place, as temporary arrays would slow a fit to ten million rows by a quarter.
        keys = np.searchsorted(edges[1:], t)
        part = t - edges[keys]
        np.maximum(part, 0, out=part)
        part /= self.span
        part *= weights
        keys += 1
        keys *= count
        keys += groups
        total = _sums(keys, part, size * count).reshape(size, count)
        beyond = _sums(keys, weights, size * count).reshape(size, count)[:1:-1]
        np.cumsum(beyond, axis=0, out=beyond)
        beyond *= np.diff(edges)[-2::-1, None] / self.span
        total[-2:0:-1] += beyond
        return total

    def _spread_heaps(self, stays: _Stays, heaps: Floats, heap_step: float) -> _Stays:
        """Share each heaped event evenly over the step before it, or since its row's entry.

        The row is replaced by a lighter copy for each bin that the stretch meets, whose event
        comes in the middle of their overlap.
        """
        edges = self.edges
        is_heaped = stays.is_event & np.isin(stays.times, heaps) & (stays.times > edges[0])
        heaped = np.flatnonzero(is_heaped)
        ends = stays.times[heaped]
        starts = np.maximum(ends - heap_step, np.maximum(stays.entries[heaped], edges[0]))
        first_bins = np.searchsorted(edges, starts, "right")
        counts = np.searchsorted(edges, ends) - first_bins + 1

        owners = np.repeat(np.arange(len(heaped)), counts)  # for each copy, its heaped row
        bins = first_bins[owners] + np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
        low = np.maximum(edges[bins - 1], starts[owners])
        high = np.minimum(edges[bins], ends[owners])
        windows = self.bin_windows[bins] * self.span

        kept = np.flatnonzero(~is_heaped)
        sources = np.append(kept, heaped[owners])
        spread = _Stays._make(column[sources] for column in stays)
        copies = slice(len(kept), None)
        spread.times[copies] = high
        spread.exits[copies] = np.maximum((low + high - windows) / 2, low)
        spread.weights[copies] *= (high - low) / (ends - starts)[owners]
        return spread


def event_windows(rows: Rows) -> tuple[Floats, Floats]:
    """The distinct times of events after the origin, and the length of the window of each."""
    time, _, people = _later_events(rows)
    return time, _windows(rows, time, people)


def _later_events(rows: Rows) -> tuple[Floats, Floats, Floats]:
    """The distinct times of events after the origin, their weights, and the people behind those."""
    occurs = np.flatnonzero((rows.status > 0) & (rows.times > rows.origin))
    times, weights = rows.times[occurs], rows.weights[occurs]
    firsts = np.flatnonzero(np.diff(times, prepend=rows.origin))
    people = events = np.add.reduceat(weights, firsts)
    if rows.squares is not None:
        people = np.add.reduceat(weights**2 / rows.squares[occurs], firsts)
    return times[firsts], events, people


def _windows(rows: Rows, time: Floats, people: Floats) -> Floats:
    if not rows.step:
        return np.zeros(len(time))
    gaps = np.diff(time, prepend=rows.origin)
    is_whole = gaps < 1.5 * rows.step
    is_whole[1:] |= people[1:] > _VISIT - 0.5
    return np.where(is_whole, gaps, rows.step)


def _onset(rows: Rows, time: Floats, windows: Floats) -> float:
    """Where the hazard starts to be above 0."""
    if len(time) <= _FIRST_EVENTS:
        return rows.origin
    following = time[_FIRST_EVENTS] - time[0]
    if time[0] - rows.origin < (_LONG_WAIT + 1e-6) * following:
        return rows.origin
    return float(time[0] - (windows[0] or following / _FIRST_EVENTS))


def _sums(places: Indices, values: Floats, count: int = 0) -> Floats:
    return np.asarray(np.bincount(places, values, count), np.float64)
