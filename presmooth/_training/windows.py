"""The recorded times of events: the window in which each may have come, and which are peaks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.bins import Grid
from .._support.types import Bools, Floats, Indices

_SEVERAL = 3
"""So many tied events may be a peak. After a stretch of a grid in which no row ends, they are
otherwise a visit's findings, or visits at 1, 3, 6, 12 and 24 months would each give a peak."""
_NEIGHBOURS = 2
"""A peak is set against so many times on each side. More would reach the next of quarterly peaks,
and with one, a renewal of eight events among single ones would pass for chance."""
_FALSE_ALARM = 0.01
"""At most this share of the samples of a steady hazard get a peak."""
_MOST_PEAKS = 40
"""Each costs three bins. This allows ten years of quarterly renewals, and the least evident of any
more are smoothed."""
_MOST_STEPS = 100_000
"""With more steps in follow-up, rounding moves no quantile or mean by a visible amount."""
_NARROWEST = 1e-7
"""A peak among exact times is at least this share of follow-up wide, so that its rate is finite."""


@dataclass(frozen=True)
class EventTimes:
    """The distinct times of events after the origin. The first three arrays have one value each."""

    time: Floats
    events: Floats
    """The weight of the events."""
    windows: Floats
    """How long before that time they may have come."""
    peaks: Indices
    """The places of the times with far more events than a smooth hazard gives, as renewals have."""
    heights: Floats
    """For each peak, roughly the logarithm of its rate over that around it."""
    grid: Grid | None

    @classmethod
    def of(cls, rows: Episodes) -> EventTimes:
        occurs = np.flatnonzero((rows.status > 0) & (rows.times > rows.origin))
        times, weights = rows.times[occurs], rows.fitted_weights[occurs]
        firsts = np.flatnonzero(np.diff(times, prepend=rows.origin))
        time = times[firsts]
        people = events = np.add.reduceat(weights, firsts)
        if rows.weights.is_sampling:
            people = np.add.reduceat(weights**2 / rows.weights.squares[occurs], firsts)
        gaps, step = np.diff(time, prepend=rows.origin), rows.recording.step
        is_several = people > _SEVERAL - 0.5
        is_next_step = gaps < 1.5 * step
        is_visit = is_several & ~is_next_step & (time > time[:1]) & (step > 0)
        if is_visit.any():
            is_visit &= ~_has_censorings_before(rows, time)
        windows = np.where(is_next_step | is_visit, gaps, step)
        peaks, heights = np.empty(0, np.intp), np.empty(0)
        if len(time) > 1 and is_several.any():
            peaks = _peaks(rows, time, people, windows, is_several)
            windows[peaks] = _peak_windows(rows, windows, is_visit)[peaks]
            heights = _heights(gaps, events, windows, peaks)
        return cls(time, events, windows, peaks, heights, _grid(rows, time, windows))

    def as_intervals(self, rows: Episodes) -> Episodes:
        """The rows, with each of these events in its window.

        Somebody who is censored between two times of a grid could not have shown an event since the
        first, and somebody who enters there can show one at the second. So both are moved back, as
        Kaplan-Meier's estimator in effect does. People whose events recur are at risk through the
        window, so its count is Poisson.
        """
        if not (rows.is_reversed or self.windows.any()):
            return rows
        left, entry = rows.free_until, rows.entry
        if self.grid is not None:
            left = np.where(rows.outcomes == 0, self.grid.last_by(rows.times), left)
            entry = None if entry is None else self.grid.last_by(entry)
        if rows.status_recurs:
            return replace(rows, left=left, entry=entry)
        is_later = rows.times > rows.origin
        leaves_first = rows.risk.leaves_first if rows.is_reversed else False
        own = np.flatnonzero(((rows.status > 0) | leaves_first) & is_later)
        starts = np.maximum(self.time - self.windows, np.nextafter(rows.origin, np.inf))
        left = np.where(leaves_first & ~is_later, np.nextafter(rows.origin, -np.inf), left)
        left[own] = starts[np.searchsorted(self.time, rows.times[own])]
        return replace(rows, left=left, entry=entry)


def _has_censorings_before(rows: Episodes, time: Floats) -> Bools:
    """Whether any row is censored strictly between each time and the one before."""
    censored = rows.times[rows.is_censored]
    by_last = np.searchsorted(censored, np.append(rows.origin, time[:-1]), "right")
    return np.asarray(np.searchsorted(censored, time) > by_last)


def _grid(rows: Episodes, time: Floats, windows: Floats) -> Grid | None:
    """A stretch without events is filled with whole steps, unless it is the window of a visit."""
    origin, last, step = rows.origin, rows.last, rows.recording.step
    if last - origin > _MOST_STEPS * step or not len(time):
        return None
    starts = time - windows
    counts = np.round((starts - np.append(origin, time[:-1])) / step).clip(0).astype(np.intp)
    back = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    skipped = np.repeat(starts, counts) - back * step
    later = time[-1] + step * np.arange(1, (last - time[-1]) / step + 1e-6)
    grid = Grid(np.unique(np.concatenate([[origin], skipped, time, later]).clip(origin, last)))
    censored = rows.times[rows.is_censored]
    are_between = censored - grid.last_by(censored) > step / 100
    weights = rows.weights.each[rows.is_censored]
    return Grid(grid.times, bool(weights @ are_between > weights.sum() / 2))


def _beside(values: Floats, side: int) -> Floats:
    """At each place, the sum of the neighbours before it (side -1) or after it (side 1)."""
    padded = np.pad(values, _NEIGHBOURS)
    starts = _NEIGHBOURS + side * np.arange(1, _NEIGHBOURS + 1)
    return np.asarray(sum(padded[k : k + len(values)] for k in starts))


def weight_at_risk(rows: Episodes, time: Floats) -> Floats:
    later = np.cumsum(rows.fitted_weights[::-1])[::-1][np.searchsorted(rows.times, time)]
    if rows.entry is None:
        return later
    passed = np.bincount(
        np.searchsorted(time, rows.entry, "right"), rows.fitted_weights, len(time) + 1
    )
    return np.asarray(np.maximum(later - np.cumsum(passed[::-1])[::-1][1:], 1e-9 * later))


def _peaks(
    rows: Episodes, time: Floats, people: Floats, windows: Floats, is_several: Bools
) -> Indices:
    """The times whose rate is above those on both sides, beyond chance.

    If a time and its neighbours on one side have the same rate, its share of their events is
    binomial, with its share of their time at risk. Exact times have no length, so each counts
    alike.
    """
    from scipy.special import betainc

    at_risk = weight_at_risk(rows, time)
    own, since_last = at_risk, at_risk
    if rows.recording.step:
        own, since_last = at_risk * windows, at_risk * np.diff(time, prepend=rows.origin)
    exposures = {-1: _beside(since_last, -1) + since_last - own, 1: _beside(since_last, 1)}
    tested = np.flatnonzero(is_several)
    p_values = np.zeros(len(tested))
    for side, exposure in exposures.items():
        share = (own / (own + exposure))[tested]
        tail = betainc(people[tested], _beside(people, side)[tested] + 1, share)
        p_values = np.maximum(p_values, np.where(share < 1, tail, 0))  # an end has one side
    best = np.lexsort([-people[tested], p_values])[:_MOST_PEAKS]
    return np.sort(tested[best[p_values[best] * len(tested) < _FALSE_ALARM]])


def _peak_windows(rows: Episodes, windows: Floats, is_visit: Bools) -> Floats:
    """The window that each time has if it is a peak: one step, unless it is among visits. Exact
    times take the finest step that they show."""
    if not rows.recording.step:
        gaps = np.diff(rows.times, prepend=rows.origin)
        finest = max(gaps[gaps > 0].min(), _NARROWEST * (rows.last - rows.origin))
        return np.full(len(windows), finest)
    padded = np.pad(is_visit, 1)
    return np.where(is_visit & ~padded[:-2] & ~padded[2:], rows.recording.step, windows)


def _heights(gaps: Floats, events: Floats, windows: Floats, peaks: Indices) -> Floats:
    nearby_events, nearby_time = (_beside(x, -1) + _beside(x, 1) for x in (events, gaps))
    nearby_time += np.maximum(gaps - windows, 0)
    return np.asarray(np.log(events[peaks] / windows[peaks] * (nearby_time / nearby_events)[peaks]))
