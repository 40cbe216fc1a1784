"""Cuts follow-up into bins, within each of which the likelihood takes the hazard as constant."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._support.types import Floats, Indices
from .._training.likelihood.intervals import spread_evenly
from .._training.likelihood.rows import Rows
from .._training.windows import EventTimes

OFF_GRID = 0.381966
"""Far from any simple fraction. A cut at a simple fraction of follow-up, or of the events, often
falls on a recorded time, and then rounding error, and so the unit of time, decides its bin."""
_FINE_CUTS = 1025
"""The quantiles of events in intervals are found among so many times: some twenty to a bin."""
_FIRST_EVENTS, _LONG_WAIT = 10, 3.0
"""The hazard is 0 until just before the first event, if the time at risk before that is this many
times that until so many more. A steady hazard does that with chance 4^-10, and no smooth curve can
follow it: lifetimes of 1000 + Exp(10) would have S(999) below 1."""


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
    """The mean window of each bin's events, as a share of follow-up. It is 0 if they recur, as
    their count in a window is then Poisson."""
    peaks: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The bins that are the windows of peaks."""
    peak_heights: Floats = field(default_factory=lambda: np.empty(0))
    """For each of those, roughly the logarithm of its rate over that around it."""

    @classmethod
    def of(cls, rows: Rows, count: int) -> Bins:
        """Cut about `count` bins."""
        initial = float(rows.weights @ ((rows.status > 0) & (rows.times <= rows.origin)))
        if rows.left is not None:
            return cls._of_intervals(rows, rows.left, initial, count)
        recorded = EventTimes.of(rows)
        time, events, windows = recorded.time, recorded.events, recorded.windows
        if not len(time):
            return cls._of_first_instant(rows, initial)
        start = rows.origin if initial else _onset(rows, time, windows)
        cuts = _around_peaks(rows, recorded)
        edges = _edges(rows, start, time, events, windows, count, cuts)

        places = np.searchsorted(edges, time)
        by_bin = sums_at(places, events, len(edges))
        bin_windows = sums_at(places, events * windows, len(edges)) / np.maximum(by_bin, 1e-300)
        bin_windows *= 0 if rows.recurs else 1 / (rows.last - start)
        by_bin[0] = initial
        bin_windows[0] = 1
        peaks = places[recorded.peaks]
        return cls(edges, time, windows, by_bin, bin_windows, peaks, recorded.heights)

    @classmethod
    def _of_first_instant(cls, rows: Rows, events: float) -> Bins:
        """For a cause whose events all come at the origin. One empty bin follows that instant."""
        edges = np.array([rows.origin, rows.last])
        return cls(edges, edges[1:], np.zeros(1), np.array([events, 0]), np.eye(2)[0])

    @classmethod
    def _of_intervals(cls, rows: Rows, left: Floats, initial: float, count: int) -> Bins:
        """For cutting and counting, each event is spread evenly over its interval."""
        occurs = (rows.status > 0) & (rows.times > rows.origin)
        shares = np.linspace(0, 1, _FINE_CUTS) ** 3  # early events may be far closer than late ones
        time = rows.origin + (rows.last - rows.origin) * shares
        so_far = spread_evenly(left[occurs], rows.times[occurs], rows.weights[occurs], time)
        edges = _edges(
            rows, rows.origin, time[1:], np.diff(so_far), np.zeros(0), count, np.empty(0)
        )
        if rows.later is not None:  # the hazard jumps from 0 there, within a bin of no length
            start = rows.later.origin
            edges = np.union1d(edges, [start - 1e-9 * (start - rows.origin), start])
        events = np.diff(np.interp(edges, time, so_far), prepend=-initial)
        return cls(edges, edges[1:], np.zeros(len(edges) - 1), events, np.eye(1, len(edges))[0])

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


def _around_peaks(rows: Rows, recorded: EventTimes) -> Floats:
    """Cuts that give each peak a bin, between two so short that curves do not blur it with them."""
    ends, windows = recorded.time[recorded.peaks], recorded.windows[recorded.peaks]
    starts = ends - windows
    return np.concatenate([starts - rows.step, starts, ends, ends + (rows.step or windows / 100)])


def _edges(
    rows: Rows,
    start: float,
    time: Floats,
    events: Floats,
    windows: Floats,
    count: int,
    further: Floats,
) -> Floats:
    """Half of the cuts are at quantiles of the events, and the rest even in time or its root."""
    so_far = np.cumsum(events)
    levels = (np.arange(count // 2) + OFF_GRID) * (so_far[-1] / (count // 2))
    quantiles = np.searchsorted(so_far, levels)
    shares = np.arange(1, count // 4) / (count // 4 + OFF_GRID)
    even = start + (rows.last - start) * np.concatenate([shares, shares**2])
    if rows.step:
        by_rank = np.append(time[quantiles], time[0])
    else:
        quantiles = quantiles[quantiles > 0]
        by_rank = (time[quantiles - 1] + time[quantiles]) / 2
    cuts = np.concatenate([even, by_rank, further])
    if windows.any():
        cuts = _clear_of_windows(cuts, time, windows)
    return np.unique(np.append([start, rows.last], cuts.clip(start, rows.last)))


def _clear_of_windows(cuts: Floats, time: Floats, windows: Floats) -> Floats:
    """The cuts, with any that is within a window moved to its end. One that differs from the time
    of an event only by rounding is moved there."""
    slack = 1e-6 * windows[windows > 0].min()
    following = np.minimum(np.searchsorted(time, cuts - slack), len(time) - 1)
    ends, starts = time[following], (time - windows)[following]
    is_moved = ((cuts > starts + slack) | (cuts > ends - slack)) & (cuts < ends + slack)
    return np.where(is_moved, ends, cuts)


def _onset(rows: Rows, time: Floats, windows: Floats) -> float:
    """Where the hazard starts to be above 0."""
    if len(time) <= _FIRST_EVENTS:
        return rows.origin
    first, later = time[[0, _FIRST_EVENTS]]
    if first - rows.origin < (_LONG_WAIT + 1e-6) * (later - first):
        return rows.origin
    entry = rows.origin if rows.entry is None else rows.entry
    before, until_later = (
        rows.weights @ (rows.times.clip(max=t) - entry).clip(0) for t in (first, later)
    )
    if before < _LONG_WAIT * (until_later - before):  # few had entered
        return rows.origin
    return float(first - max(windows[0], 0 if rows.step else (later - first) / _FIRST_EVENTS))


def sums_at(places: Indices, values: Floats, count: int = 0) -> Floats:
    """The sum of the values at each place. Unlike `bincount`, it is a float even without values."""
    return np.asarray(np.bincount(places, values, count), np.float64)
