"""Cuts follow-up into bins."""

from __future__ import annotations

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.bins import OFF_GRID, Bins, sums_at
from .._support.types import Floats
from .likelihood.intervals import spread_evenly
from .windows import EventTimes

_FINE_CUTS = 1025
"""The quantiles of events in intervals are found among so many times: some twenty to a bin."""
_FIRST_EVENTS, _LONG_WAIT = 10, 3.0
"""The hazard is 0 until just before the first event, if the time at risk before that is this many
times that until so many more. A steady hazard does that with chance 4^-10, and no smooth curve can
follow it: lifetimes of 1000 + Exp(10) would have S(999) below 1."""


def bins_of_times(rows: Episodes, count: int, recorded: EventTimes) -> Bins:
    """About `count` bins, none of which splits the window of a recorded time."""
    time, events, windows = recorded.time, recorded.events, recorded.windows
    initial, step = _initial_events(rows), rows.recording.step
    if not len(time):  # all events come at the origin, and one empty bin follows that instant
        return Bins(np.array([rows.origin, rows.last]), np.array([initial, 0]), step, recorded.grid)
    start = rows.origin if initial else _onset(rows, time, windows)
    edges = _edges(rows, start, time, events, windows, count, _around_peaks(rows, recorded))
    places = np.searchsorted(edges, time)
    by_bin = sums_at(places, events, len(edges))
    by_bin[0] = initial
    return Bins(edges, by_bin, step, recorded.grid, places[recorded.peaks], recorded.heights)


def bins_of_intervals(rows: Episodes, count: int, start: float | None) -> Bins:
    """For cutting and counting, each event is spread evenly over its interval."""
    occurs = (rows.status > 0) & (rows.times > rows.origin)
    shares = np.linspace(0, 1, _FINE_CUTS) ** 3  # early events may be far closer than late ones
    time = rows.origin + (rows.last - rows.origin) * shares
    left, right, weights = (x[occurs] for x in (rows.free_until, rows.times, rows.fitted_weights))
    so_far = spread_evenly(left, right, weights, time)
    edges = _edges(rows, rows.origin, time[1:], np.diff(so_far), np.zeros(0), count, np.empty(0))
    if start is not None:  # the hazard jumps from 0 there, within a bin of no length
        edges = np.union1d(edges, [start - 1e-9 * (start - rows.origin), start])
    events = np.diff(np.interp(edges, time, so_far), prepend=-_initial_events(rows))
    return Bins(edges, events, start=start)


def _initial_events(rows: Episodes) -> float:
    at_origin = slice(np.searchsorted(rows.times, rows.origin, "right"))
    return float(rows.fitted_weights[at_origin] @ rows.status[at_origin])


def _around_peaks(rows: Episodes, recorded: EventTimes) -> Floats:
    """Cuts that give each peak a bin, between two so short that curves do not blur it with them."""
    ends, windows = recorded.time[recorded.peaks], recorded.windows[recorded.peaks]
    starts, step = ends - windows, rows.recording.step
    return np.concatenate([starts - step, starts, ends, ends + (step or windows / 100)])


def _edges(
    rows: Episodes,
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
    if rows.recording.step:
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


def _onset(rows: Episodes, time: Floats, windows: Floats) -> float:
    """Where the hazard starts to be above 0."""
    if len(time) <= _FIRST_EVENTS:
        return rows.origin
    first, later = time[[0, _FIRST_EVENTS]]
    if first - rows.origin < (_LONG_WAIT + 1e-6) * (later - first):
        return rows.origin
    entry = rows.origin if rows.entry is None else rows.entry
    before, until_later = (
        rows.fitted_weights @ (rows.times.clip(max=t) - entry).clip(0) for t in (first, later)
    )
    if before < _LONG_WAIT * (until_later - before):  # few had entered
        return rows.origin
    least = 0 if rows.recording.step else (later - first) / _FIRST_EVENTS
    return float(first - max(windows[0], least))
