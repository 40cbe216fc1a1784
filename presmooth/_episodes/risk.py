"""Who is at risk when: sums over the rows of each distinct time, and over its risk set."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .._native import core
from .._native.workers import interruptibly
from .._support.types import Bools, Floats, Indices
from .counts import Counts
from .weights import Weights

Scalar = TypeVar("Scalar", bound=np.generic)


def span_sums(first: Indices, past: Indices, values: Floats, places: int) -> Floats:
    """At each place, the sum of the values with first <= place < past, without cancellation."""
    spans = first.astype(np.int32), past.astype(np.int32), np.ascontiguousarray(values)
    return interruptibly(lambda _: core.span_sums(*spans, places), len(values) // 10)


@dataclass(frozen=True)
class Ties:
    """The runs of equal values among sorted times."""

    times: Floats

    @cached_property
    def exist(self) -> bool:
        return bool((self.times[1:] == self.times[:-1]).any())

    @cached_property
    def first_rows(self) -> Indices:
        """The first row of each distinct time."""
        return np.flatnonzero(np.concatenate([[True], self.times[1:] != self.times[:-1]]))

    @cached_property
    def index(self) -> Indices:
        """Each row's place among the distinct times."""
        return self.by_row(np.arange(len(self.first_rows)))

    def by_time(self, row_values: Floats) -> Floats:
        """Sums over the rows of each distinct time, along the last axis."""
        return np.add.reduceat(row_values, self.first_rows, -1) if self.exist else row_values

    def by_row(self, time_values: NDArray[Scalar]) -> NDArray[Scalar]:
        """From a value for each distinct time to the value of each row's time."""
        if not self.exist:
            return time_values
        return np.repeat(time_values, np.diff(self.first_rows, append=len(self.times)))

    def counts(self, status: Floats, weights: Weights) -> Counts:
        time = self.times[self.first_rows] if self.exist else self.times
        events, censored = (self.by_time(weights.times(x)) for x in (status, 1 - status))
        if not weights.is_sampling:
            return Counts(time, events, censored)
        return Counts(time, events, censored, self.by_time(weights.squares))


@dataclass(frozen=True)
class RiskSets:
    """Sums over the rows at risk. A row is at risk at t when entry < t <= time."""

    ties: Ties
    counts: Counts
    status: Floats
    entry: Floats | None
    weights: Weights
    leaves_early: Bools | None
    """With `reverse`, the rows that leave before any events at their own time."""
    origin: float
    total: float
    """The weight of all the rows."""

    @cached_property
    def _entry_order(self) -> Indices:
        assert self.entry is not None
        return np.argsort(self.entry)

    @cached_property
    def entries(self) -> tuple[Floats, Floats]:
        """The entry times in order, and their weights."""
        assert self.entry is not None
        order = self._entry_order
        weights = self.weights
        return self.entry[order], weights.each if weights.values is None else weights.each[order]

    @cached_property
    def first_times(self) -> Indices:
        """For each row, the place of the first distinct time at which it is at risk."""
        places = np.zeros(len(self.status), np.intp)
        if self.entry is not None:  # a search for sorted values stays in the cache
            places[self._entry_order] = self.counts.time.searchsorted(self.entries[0], "right")
        return places

    def present(self, row_values: Floats) -> Floats:
        """At each distinct t, the sum over the rows with entry < t <= time."""
        if self.entry is None:
            return np.cumsum(self.ties.by_time(row_values)[::-1])[::-1]
        return span_sums(self.first_times, self.ties.index + 1, row_values, len(self.counts.time))

    @cached_property
    def leaves_first(self) -> Bools:
        """The rows that are not at risk of the events at their own time."""
        if self.leaves_early is None:
            return np.zeros(len(self.status), bool)
        return self.leaves_early & self.ties.by_row(self.counts.events > 0)

    def sums(self, row_values: Floats) -> Floats:
        """At each distinct time, the sum over the rows present, less any that leave first."""
        total = self.present(row_values)
        if self.leaves_early is not None:
            return total - self.ties.by_time(row_values * self.leaves_first)
        return total

    @cached_property
    def sizes(self) -> Floats:
        """The weight at risk at each distinct time."""
        rows = len(self.status)
        if self.weights.values is not None or self.leaves_early is not None:
            return np.maximum(self.sums(self.weights.each), self.counts.events)
        if self.entry is not None:
            entered = np.searchsorted(self.entries[0], self.counts.time)
            return np.subtract(entered, self.ties.first_rows, dtype=float)
        if self.ties.exist:
            return np.subtract(rows, self.ties.first_rows, dtype=float)
        return np.arange(rows, 0, -1.0)

    def hazard_jumps(self, probability: Floats) -> Floats:
        """The jump of H at each distinct time, from each row's status or event probability."""
        jumps = self.ties.by_time(self.weights.times(probability)) / self.sizes
        return np.minimum(jumps, 1, out=jumps)

    def followed(self, t: Floats) -> Floats:
        """The weight with entry < t <= time, at any t. At the origin, all that enters then."""
        entered: Floats | float = self.total
        if self.entry is not None:
            entry, weights = self.entries
            after = np.where(t == self.origin, np.nextafter(t, np.inf), t)
            entered = np.append(0, np.cumsum(weights))[np.searchsorted(entry, after)]
        left = np.append(0, np.cumsum(self.counts.rows))[np.searchsorted(self.counts.time, t)]
        return np.where(t <= self.counts.time[-1], np.maximum(entered - left, 0), 0)

    def exposure(self, t: Floats) -> Floats:
        """The total time at risk up to each t."""
        counts = self.counts
        if self.entry is None:
            stayed = self.total * np.maximum(t, 0)
        else:
            stayed = _time_since(*self.entries, t, self.origin)
        left = _time_since(counts.time, counts.rows, t, self.origin)
        return np.asarray(np.maximum(stayed - left, 0))

    def share_beyond(self, t: Floats) -> Floats:
        """1 - H_n(t), the share of observed times after t."""
        passed = self.ties.times.searchsorted(t, "right")
        weights = self.weights.values
        if weights is None:
            return 1 - passed / self.total
        return np.asarray(np.append(np.cumsum(weights[::-1])[::-1], 0)[passed] / self.total)

    @cached_property
    def gaps(self) -> Floats:
        """The start and end of each stretch within follow-up in which nobody is at risk."""
        if self.entry is None:
            return np.empty((0, 2))
        exits = self.ties.times[:-1]
        next_entry = np.minimum.accumulate(self.entry[:0:-1])[::-1]
        return np.column_stack([exits, next_entry])[next_entry > exits]


def _time_since(time: Floats, weight: Floats, t: Floats, origin: float) -> Floats:
    """The sum of weight * (t - time) over the sorted times before each t."""
    passed = np.searchsorted(time, t)
    sums = np.zeros((2, len(time) + 1))
    sums[0, 1:] = weight
    sums[1, 1:] = weight * (time - origin)
    total, moment = sums.cumsum(axis=1, out=sums)[:, passed]
    return np.asarray(total * (t - origin) - moment)
