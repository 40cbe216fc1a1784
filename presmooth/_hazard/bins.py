"""Cuts time into bins, and counts the events and the time at risk in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.problems import TooLittleDataError
from .._support.types import Floats, Indices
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
        origin, occurs = rows.origin, np.flatnonzero(rows.status > 0)
        times, weights = rows.times[occurs], rows.weights[occurs]
        late = np.searchsorted(times, origin, "right")
        if late == len(times):
            raise TooLittleDataError(f"every event is at time {origin:g}")
        firsts = late + np.flatnonzero(np.diff(times[late:], prepend=origin))
        time, events = times[firsts], np.add.reduceat(weights, firsts)
        people = events
        if rows.squares is not None:
            people = np.add.reduceat(weights**2 / rows.squares[occurs], firsts)
        windows = _windows(rows, time, people)
        start = origin if late else _onset(rows, time, windows)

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
        found[0], means[0] = weights[:late].sum(), 1
        instant = np.where((windows > 0) | np.isin(time, rows.heaps), 0, events)
        tie = float(time[instant.argmax()]), float(instant.max())
        return cls(edges, time, windows, found, means, tie)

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
        """Of the chosen rows, which `groups` numbers below `count`."""
        times, weights, edges = rows.times[chosen], rows.weights[chosen], self.edges
        is_event = rows.status[chosen] > 0
        leaves = is_event if rows.leaves_first is None else is_event | rows.leaves_first[chosen]
        entry = None if rows.entry is None else rows.entry[chosen]
        exits = times - self.window_at(times) * leaves if rows.step else times
        exposure = self._time_before(
            exits if entry is None else np.maximum(exits, entry), weights, groups, count
        )
        if entry is not None:
            total = exposure * 1e-12  # what is left of a difference between equal sums
            exposure -= self._time_before(entry, weights, groups, count)
            exposure[exposure < total] = 0
        if self.events[0]:
            stays = ~leaves | (times > edges[0])
            present = stays if entry is None else stays & (entry == edges[0])
            exposure[0] = _sums(groups, weights * present, count)

        occurs = np.flatnonzero(is_event)
        times, weights, groups = times[occurs], weights[occurs], groups[occurs]
        places = np.searchsorted(edges, times)
        if len(rows.heaps):
            places, groups, weights = self._spread_heaps(
                rows, times, places, groups, weights, exposure
            )
        keys = groups * len(edges) + places
        if exposure.size <= 4 * len(keys):
            events = _sums(keys, weights)
            keys = np.flatnonzero(events)
            events = events[keys]
        else:
            keys, inverse = np.unique(keys, return_inverse=True)
            events = _sums(inverse, weights)
        return Tally(exposure, events, keys % len(edges), keys // len(edges))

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

    def _spread_heaps(
        self,
        rows: Rows,
        times: Floats,
        places: Indices,
        groups: Indices,
        weights: Floats,
        exposure: Floats,
    ) -> tuple[Indices, Indices, Floats]:
        """The events, with each heap moved evenly onto the step before it. Lessens `exposure`."""
        heaps = rows.heaps[rows.heaps > self.edges[0]]
        is_heaped = np.isin(times, heaps)
        keys, inverse = np.unique(
            groups[is_heaped] * len(heaps) + np.searchsorted(heaps, times[is_heaped]),
            return_inverse=True,
        )
        (owners, heap), sizes = (
            np.divmod(keys, len(heaps)),
            _sums(inverse, weights[is_heaped]),
        )
        width = np.minimum(rows.heap_step, heaps - self.edges[0])
        early = np.clip(1 - (heaps - self.edges[:, None]) / width, 0, 1)
        shares, unseen = (
            np.diff(x, axis=0, prepend=0) for x in (early, early**2 * width / 2 / self.span)
        )
        bins, k = np.nonzero((shares > 0)[:, heap])
        least = exposure / 2  # a row may have entered within the step
        np.subtract.at(exposure, (bins, owners[k]), unseen[bins, heap[k]] * sizes[k])
        np.maximum(exposure, least, out=exposure)
        seen = shares[bins, heap[k]] * (exposure[bins, owners[k]] > 0)
        return (
            np.append(places[~is_heaped], bins),
            np.append(groups[~is_heaped], owners[k]),
            np.append(weights[~is_heaped], seen * (sizes / _sums(k, seen))[k]),
        )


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
