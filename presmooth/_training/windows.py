"""The recorded times of events: the window in which each may have come, and which are peaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Bools, Floats, Indices
from .likelihood.rows import Rows

_SEVERAL = 3
"""So many tied events may be a peak. After an empty stretch of a grid they are otherwise a visit's
findings for that whole stretch, or visits at 1, 3, 6, 12 and 24 months would each give a peak."""
_NEIGHBOURS = 2
"""A peak is set against so many times on each side. More would reach the next of quarterly peaks,
and with one, a renewal of twenty events among single ones would pass for chance."""
_FALSE_ALARM = 0.01
"""At most this share of the samples of a steady hazard get a peak."""
_MOST_PEAKS = 40
"""Each costs three bins. This allows ten years of quarterly renewals, and the least evident of any
more are smoothed."""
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

    @classmethod
    def of(cls, rows: Rows) -> EventTimes:
        occurs = np.flatnonzero((rows.status > 0) & (rows.times > rows.origin))
        times, weights = rows.times[occurs], rows.weights[occurs]
        firsts = np.flatnonzero(np.diff(times, prepend=rows.origin))
        time = times[firsts]
        people = events = np.add.reduceat(weights, firsts)
        if rows.squares is not None:
            people = np.add.reduceat(weights**2 / rows.squares[occurs], firsts)

        gaps = np.diff(time, prepend=rows.origin)
        is_several = people > _SEVERAL - 0.5
        is_next_step = gaps < 1.5 * rows.step
        is_visit = is_several & ~is_next_step & (time > time[:1]) & (rows.step > 0)
        windows = np.where(is_next_step | is_visit, gaps, rows.step)
        if len(time) < 2 or not is_several.any():
            return cls(time, events, windows, np.empty(0, np.intp), np.empty(0))

        peaks = _peaks(rows, time, people, windows, is_several)
        windows[peaks] = _peak_windows(rows, windows, is_visit)[peaks]
        return cls(time, events, windows, peaks, _heights(gaps, events, windows, peaks))


def _beside(values: Floats, side: int) -> Floats:
    """At each place, the sum of the neighbours before it (side -1) or after it (side 1)."""
    padded = np.pad(values, _NEIGHBOURS)
    starts = _NEIGHBOURS + side * np.arange(1, _NEIGHBOURS + 1)
    return np.asarray(sum(padded[k : k + len(values)] for k in starts))


def weight_at_risk(rows: Rows, time: Floats) -> Floats:
    later = np.cumsum(rows.weights[::-1])[::-1][np.searchsorted(rows.times, time)]
    if rows.entry is None:
        return later
    passed = np.bincount(np.searchsorted(time, rows.entry, "right"), rows.weights, len(time) + 1)
    return np.asarray(np.maximum(later - np.cumsum(passed[::-1])[::-1][1:], 1e-9 * later))


def _peaks(rows: Rows, time: Floats, people: Floats, windows: Floats, is_several: Bools) -> Indices:
    """The times whose rate is above those on both sides, beyond chance.

    If a time and its neighbours on one side have the same rate, its share of their events is
    binomial, with its share of their time at risk. Exact times have no length, so each counts
    alike.
    """
    from scipy.special import betainc

    at_risk = weight_at_risk(rows, time)
    own, since_last = at_risk, at_risk
    if rows.step:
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


def _peak_windows(rows: Rows, windows: Floats, is_visit: Bools) -> Floats:
    """The window that each time has if it is a peak: one step, unless it is among visits. Exact
    times take the finest step that they show."""
    if not rows.step:
        gaps = np.diff(rows.times, prepend=rows.origin)
        finest = max(gaps[gaps > 0].min(), _NARROWEST * (rows.last - rows.origin))
        return np.full(len(windows), finest)
    padded = np.pad(is_visit, 1)
    return np.where(is_visit & ~padded[:-2] & ~padded[2:], rows.step, windows)


def _heights(gaps: Floats, events: Floats, windows: Floats, peaks: Indices) -> Floats:
    nearby_events, nearby_time = (_beside(x, -1) + _beside(x, 1) for x in (events, gaps))
    nearby_time += np.maximum(gaps - windows, 0)
    return np.asarray(np.log(events[peaks] / windows[peaks] * (nearby_time / nearby_events)[peaks]))
