"""Cuts follow-up into bins, within each of which the likelihood takes the hazard as constant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Floats, Indices
from .intervals import spread_evenly
from .rows import Rows

OFF_GRID = 0.381966
"""Far from any simple fraction. A cut at a simple fraction of follow-up, or of the events, often
falls on a recorded time, and then rounding error, and so the unit of time, decides its bin."""
_FINE_CUTS = 1025
"""The quantiles of events in intervals are found among so many times: some twenty to a bin."""
_VISIT = 3
"""So many tied events after an empty stretch are a visit's findings for that whole stretch.
Otherwise visits at 1, 3, 6, 12 and 24 months would give a peak of hazard at each."""
_FIRST_EVENTS, _LONG_WAIT = 10, 3.0
"""The hazard is 0 until just before the first event, if the wait for that is this many times as
long as the wait for so many more. A steady hazard does that with chance 4^-10, and no smooth curve
can follow it: lifetimes of 1000 + Exp(10) would have S(999) below 1."""


@dataclass(frozen=True)
class Bins:
    """Bin k ends at edges[k]. So bin 0 is the first instant, which holds any events at the origin,
    and in which a row's exposure is 1."""

    edges: Floats
    event_times: Floats
    """The distinct times of events after the origin."""
    windows: Floats
    """How long before each of those times its events may have come."""
    events: Floats
    """The weight of the events in each bin."""
    bin_windows: Floats
    """The mean window of each bin's events, as a share of follow-up."""
    largest_tie: tuple[float, float]
    """The time and the number of the most events that are known to have come at one instant."""

    @classmethod
    def of(cls, rows: Rows, count: int) -> Bins:
        """Cut about `count` bins."""
        initial = float(rows.weights @ ((rows.status > 0) & (rows.times <= rows.origin)))
        if rows.left is not None:
            return cls._of_intervals(rows, rows.left, initial, count)
        time, events, people = _later_events(rows)
        if not len(time):
            return cls._of_first_instant(rows, initial)
        windows = _windows(rows, time, people)
        start = rows.origin if initial else _onset(rows, time, windows)
        edges = _edges(rows, start, time, events, windows, count)

        places = np.searchsorted(edges, time)
        by_bin = sums_at(places, events, len(edges))
        bin_windows = sums_at(places, events * windows, len(edges)) / np.maximum(by_bin, 1e-300)
        bin_windows /= rows.last - start
        by_bin[0] = initial
        bin_windows[0] = 1
        at_instants = np.where((windows > 0) | np.isin(time, rows.heaps), 0, events)
        largest_tie = float(time[at_instants.argmax()]), float(at_instants.max())
        return cls(edges, time, windows, by_bin, bin_windows, largest_tie)

    @classmethod
    def _of_first_instant(cls, rows: Rows, events: float) -> Bins:
        """For a cause whose events all come at the origin. One empty bin follows that instant."""
        edges = np.array([rows.origin, rows.last])
        return cls(edges, edges[1:], np.zeros(1), np.array([events, 0]), np.eye(2)[0], (0, 0))

    @classmethod
    def _of_intervals(cls, rows: Rows, left: Floats, initial: float, count: int) -> Bins:
        """For cutting and counting, each event is spread evenly over its interval."""
        occurs = (rows.status > 0) & (rows.times > rows.origin)
        shares = np.linspace(0, 1, _FINE_CUTS) ** 3  # early events may be far closer than late ones
        time = rows.origin + (rows.last - rows.origin) * shares
        so_far = spread_evenly(left[occurs], rows.times[occurs], rows.weights[occurs], time)
        edges = _edges(rows, rows.origin, time[1:], np.diff(so_far), np.zeros(0), count)
        if rows.later is not None:  # the hazard jumps from 0 there, within a bin of no length
            start = rows.later.origin
            edges = np.union1d(edges, [start - 1e-9 * (start - rows.origin), start])
        events = np.diff(np.interp(edges, time, so_far), prepend=-initial)
        return cls(
            edges, edges[1:], np.zeros(len(edges) - 1), events, np.eye(1, len(edges))[0], (0, 0)
        )

    @cached_property
    def has_later_events(self) -> bool:
        """Whether any event comes after the origin. If none does, the hazard is 0 there."""
        return bool(self.events[1:].any())

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def share(self, t: Floats) -> Floats:
        """Times as shares of the binned stretch, which is how the terms take them."""
        return np.asarray((t - self.edges[0]) / self.span)

    @cached_property
    def middles(self) -> Floats:
        """The middle of each bin, as a share. The first instant takes that of the next bin."""
        middles = self.share((self.edges[1:] + self.edges[:-1]) / 2)
        return np.concatenate([middles[:1], middles])

    def window_at(self, t: Floats) -> Floats:
        """The window of the events at each time, or of the next ones after it."""
        return self.windows[np.searchsorted(self.event_times[:-1], t)]


def _edges(
    rows: Rows, start: float, time: Floats, events: Floats, windows: Floats, count: int
) -> Floats:
    """Half of the cuts are at quantiles of the events, and the rest even in time or its root."""
    so_far = np.cumsum(events)
    levels = (np.arange(count // 2) + OFF_GRID) * (so_far[-1] / (count // 2))
    quantiles = np.searchsorted(so_far, levels)
    shares = np.arange(1, count // 4) / (count // 4 + OFF_GRID)
    even = start + (rows.last - start) * np.concatenate([shares, shares**2])
    if rows.step:  # no cut may fall within a window
        following = np.minimum(np.searchsorted(time, even), len(time) - 1)
        is_within = even > (time - windows)[following]
        even = np.where(is_within, np.maximum(time[following], even), even)
        cuts = [even, time[quantiles], time[:1]]
    else:
        quantiles = quantiles[quantiles > 0]
        cuts = [even, (time[quantiles - 1] + time[quantiles]) / 2]
    return np.unique(np.concatenate([[start, rows.last], *cuts]))


def event_windows(rows: Rows) -> tuple[Floats, Floats]:
    """The distinct times of events after the origin, and the length of the window of each."""
    time, _, people = _later_events(rows)
    return time, _windows(rows, time, people)


def _later_events(rows: Rows) -> tuple[Floats, Floats, Floats]:
    """The distinct times of events after the origin, their weights, and the people behind those."""
    occurs = np.flatnonzero((rows.status > 0) & (rows.times > rows.origin))
    times = rows.times[occurs]
    weights = rows.weights[occurs]
    firsts = np.flatnonzero(np.diff(times, prepend=rows.origin))
    people = events = np.add.reduceat(weights, firsts)
    if rows.squares is not None:
        people = np.add.reduceat(weights**2 / rows.squares[occurs], firsts)
    return times[firsts], events, people


def _windows(rows: Rows, time: Floats, people: Floats) -> Floats:
    """One step, or the gap since the last events if that is about a step or ends at a visit."""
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


def sums_at(places: Indices, values: Floats, count: int = 0) -> Floats:
    """The sum of the values at each place. Unlike `bincount`, it is a float even without values."""
    return np.asarray(np.bincount(places, values, count), np.float64)
