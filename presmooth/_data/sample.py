"""One validated, sorted sample."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.types import Bools, Floats, Indices
from .counts import Counts
from .recording import Recording
from .weights import Weights, order_statistics

_LARGEST_UNSUMMARISED = 20_000

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True)
class Source:
    """Where a sample's rows are in the caller's input."""

    rows: Indices | None = None
    """Their positions, or None for all in order."""
    keys: NDArray[np.uint64] | None = None
    """What sorts those, if they are not yet sorted. A plain fit never needs their order."""

    def positions(self) -> Indices:
        """That of each sorted row."""
        if self.keys is None:
            assert self.rows is not None
            return self.rows
        order = np.argsort(self.keys, kind="stable")
        return order if self.rows is None else self.rows[order]


@dataclass(frozen=True)
class Sample:
    """Rows sorted by time, the caller's events before censorings. The arrays are its own."""

    times: Floats
    status: Floats
    covariates: Floats
    """Shaped (rows, number of covariates), which may be 0."""
    covariate_names: tuple[str, ...] = ()
    entry: Floats | None = None
    time_unit: str | None = None
    weights: Weights | None = None
    is_reversed: bool = False
    """Whether `status` marks the caller's censorings, so that in a tie those with 0 leave first."""
    source: Source = field(default_factory=Source)
    resolution: float | None = None
    """The step on which the caller says that times were recorded."""
    noise: float = 0.0
    """The furthest that a time was moved, to tie it with others that differed only by rounding."""

    @property
    def n_rows(self) -> int:
        return len(self.times)

    @cached_property
    def n(self) -> float:
        """The sample size that formulas use: the sum of the weights."""
        return self.n_rows if self.weights is None else float(self.weights.values.sum())

    @cached_property
    def n_events(self) -> float:
        return float(self.weighted(self.status).sum())

    @cached_property
    def has_censoring(self) -> bool:
        return bool(self.status.min() == 0)

    @property
    def has_sampling_weights(self) -> bool:
        return self.weights is not None and self.weights.kind == "sampling"

    @property
    def weight_unit(self) -> float:
        return 1.0 if self.weights is None else self.weights.unit

    def weighted(self, row_values: Floats) -> Floats:
        return row_values if self.weights is None else row_values * self.weights.values

    def squared(self, row_values: Floats) -> Floats:
        """Variances of the rows' terms, as they add to that of their weighted sum."""
        return row_values if self.weights is None else row_values * self.weights.squares

    def listed(self, row_values: Floats) -> Floats:
        """As results show values by row: repeated, if the rows have small frequencies."""
        copies = None if self.weights is None else self.weights.copies
        return row_values if copies is None else row_values[copies]

    def reweighted(self, factors: Floats, lightest: float) -> Sample:
        """With each weight multiplied, and without the rows whose factors are negligible. The
        result has sampling weights, on the scale of its own effective size."""
        kept = factors > lightest * factors.max()
        weights = self.weighted(factors)[kept]
        size = weights.sum() ** 2 / self.squared(factors**2)[kept].sum()
        entry = None if self.entry is None else self.entry[kept]
        columns = self.times[kept], self.status[kept], self.covariates[kept]
        scale = size / weights.sum()
        scaled = Weights(weights * scale, "sampling", stands_for=self._stands_for(kept))
        return Sample(
            *columns,
            entry=entry,
            weights=scaled,
            is_reversed=self.is_reversed,
            resolution=self.resolution,
        )

    def _stands_for(self, rows: Bools) -> Floats | None:
        """How many people each of those rows is, unless each is one."""
        if self.weights is None or self.has_sampling_weights:
            return None
        return self.weights.values[rows]

    @property
    def last(self) -> float:
        return float(self.times[-1])

    @cached_property
    def first_rows(self) -> Indices:
        """Where each distinct time starts."""
        return np.flatnonzero(np.concatenate([[True], self.times[1:] != self.times[:-1]]))

    @cached_property
    def has_ties(self) -> bool:
        return bool((self.times[1:] == self.times[:-1]).any())

    def by_time(self, row_values: Floats) -> Floats:
        """Sums over the rows of each distinct time, along the last axis."""
        return np.add.reduceat(row_values, self.first_rows, -1) if self.has_ties else row_values

    def by_row(self, time_values: NDArray[Scalar]) -> NDArray[Scalar]:
        """The value of each row's time."""
        if not self.has_ties:
            return time_values
        return np.repeat(time_values, np.diff(self.first_rows, append=self.n_rows))

    @cached_property
    def counts(self) -> Counts:
        time = self.times[self.first_rows] if self.has_ties else self.times
        events, censored = (self.by_time(self.weighted(x)) for x in (self.status, 1 - self.status))
        if not self.has_sampling_weights:
            return Counts(time, events, censored)
        return Counts(time, events, censored, self.by_time(self.squared(np.ones(self.n_rows))))

    @cached_property
    def people(self) -> Counts:
        """The counts without any sampling weights, which show ties as they were recorded."""
        if self.weights is None or not self.has_sampling_weights:
            return self.counts
        people = self.weights.stands_for
        return replace(
            self, weights=None if people is None else Weights(people, "frequency")
        ).counts

    @property
    def summary(self) -> Sample:
        """For pilots and checks: a few thousand weighted rows that stand for a large sample."""
        is_small = (
            self.n_rows <= _LARGEST_UNSUMMARISED or len(self.counts.time) <= _LARGEST_UNSUMMARISED
        )
        return self if is_small or self.entry is not None else self._summary

    @cached_property
    def _summary(self) -> Sample:
        counts = self.counts.merged(self.counts.fine_starts())
        weight = np.column_stack([counts.events, counts.censored]).ravel()
        times, status = np.repeat(counts.time, 2), np.tile([1.0, 0.0], len(counts.time))
        kept = weight > 0
        weights = Weights(weight[kept], "frequency")
        if self.has_sampling_weights:
            people = weight * np.repeat(counts.rows / counts.squares, 2)
            weights = Weights(weight[kept], "sampling", stands_for=people[kept])
        return Sample(times[kept], status[kept], np.empty((kept.sum(), 0)), weights=weights)

    @cached_property
    def recording(self) -> Recording:
        return Recording(self.people, self.origin, self.resolution)

    def on_grid(self) -> Sample:
        """As the smoothers see the rows: at the nearest multiples of any declared resolution."""
        step = self.resolution
        if not step:
            return self
        steps, entry = np.round(self.times / step), None
        if self.entry is not None:  # a stay that would vanish lasts one step
            steps = np.maximum(steps, 1)
            entry = np.minimum(np.round(self.entry / step), steps - 1)

        def as_times(whole: Floats, given: Floats) -> Floats:
            """3 * 0.1 is not the caller's 0.3, so a multiple keeps any value that they gave it."""
            is_exact = np.abs(given - whole * step) <= 1e-9 * step
            multiples, places = np.unique(whole, return_inverse=True)
            times = multiples * step
            times[places[is_exact]] = given[is_exact]
            return np.asarray(times[places])

        given = self.times if self.entry is None else np.append(self.times, self.entry)
        moved = as_times(steps if entry is None else np.append(steps, entry), given)
        order = np.lexsort([self.status == self.is_reversed, steps])
        return replace(
            self,
            times=moved[order],
            status=self.status[order],
            covariates=self.covariates[order],
            entry=None if entry is None else moved[self.n_rows :][order],
            weights=self.weights and replace(self.weights, values=self.weights.values[order]),
            source=Source(self.source.positions()[order]),
        )

    def aligned(self, t: Floats) -> Floats:
        """Times at which to read a curve. Any within the rows' noise of theirs become theirs."""
        if not self.noise:
            return t
        known = self.counts.time if self.entry is None else np.union1d(self.times, self.entry)
        nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, t)]
        return np.where(np.abs(nearest - t) <= 2 * self.noise, nearest, t)

    @cached_property
    def gaps(self) -> Floats:
        """The start and end of each stretch within follow-up in which nobody is at risk."""
        if self.entry is None:
            return np.empty((0, 2))
        next_entry = np.minimum.accumulate(self.entry[::-1])[::-1][1:]
        is_empty = next_entry > self.times[:-1]
        return np.column_stack([self.times[:-1][is_empty], next_entry[is_empty]])

    @cached_property
    def time_index(self) -> Indices:
        """Each row's place among the distinct times."""
        return np.repeat(
            np.arange(len(self.first_rows)), np.diff(self.first_rows, append=self.n_rows)
        )

    @cached_property
    def _entries(self) -> tuple[Floats, Floats]:
        """The entry times in order, and their weights."""
        assert self.entry is not None
        order = np.argsort(self.entry)
        return self.entry[order], self.weighted(np.ones(self.n_rows))[order]

    def present(self, row_values: Floats) -> Floats:
        """At each distinct t, the sum over the rows with entry < t <= time.

        Weights may span hundreds of orders of magnitude, so entered minus left would cancel to
        noise. Each row is instead added to the few dyadic runs of times that make up its stay.
        """
        if self.entry is None:
            return np.cumsum(self.by_time(row_values)[::-1])[::-1]
        places = np.arange(len(self.counts.time))
        first, end = np.searchsorted(self.counts.time, self.entry, "right"), self.time_index + 1
        total = np.zeros(len(places))
        while len(row_values):
            size = places[-1] + 2
            runs = np.bincount(first, row_values * (first & 1), size)
            runs += np.bincount(end - 1, row_values * (end & 1), size)
            total += runs[places]
            first, end, places = (first + 1) >> 1, end >> 1, places >> 1
            unfinished = first < end
            first, end, row_values = first[unfinished], end[unfinished], row_values[unfinished]
        return total

    @cached_property
    def leaves_first(self) -> Bools:
        """The rows that are not at risk of the events at their own time."""
        is_tied_with_event = self.by_row(self.counts.events > 0)
        return np.asarray((self.status == 0) & is_tied_with_event & self.is_reversed)

    def risk_sets(self, row_values: Floats) -> Floats:
        """As `present`, over the rows at risk of the events at each time."""
        total = self.present(row_values)
        return total - self.by_time(row_values * self.leaves_first) if self.is_reversed else total

    @cached_property
    def at_risk(self) -> Floats:
        """At each distinct time."""
        if self.weights is not None or self.is_reversed:
            return np.maximum(
                self.risk_sets(self.weighted(np.ones(self.n_rows))), self.counts.events
            )
        if self.entry is not None:
            entered = np.searchsorted(self._entries[0], self.counts.time)
            return np.subtract(entered, self.first_rows, dtype=float)
        if self.has_ties:
            return np.subtract(self.n_rows, self.first_rows, dtype=float)
        return np.arange(self.n_rows, 0, -1.0)

    def followed(self, t: Floats) -> Floats:
        """The weight with entry < t <= time. At the origin, that which enters then."""
        entered: Floats | float = self.n
        if self.entry is not None:
            entry, weights = self._entries
            after = np.where(t == self.origin, np.nextafter(t, np.inf), t)
            entered = np.append(0, np.cumsum(weights))[np.searchsorted(entry, after)]
        left = np.append(0, np.cumsum(self.counts.rows))[np.searchsorted(self.counts.time, t)]
        return np.asarray(np.maximum(entered - left, 0) * (t <= self.last))

    @cached_property
    def origin(self) -> float:
        """Where follow-up starts: at 0, or at the first entry."""
        return 0.0 if self.entry is None else float(self.entry.min())

    def exposure(self, t: Floats) -> Floats:
        """The total time at risk up to each t."""
        counts = self.counts
        if self.entry is None:
            stayed = self.n * np.maximum(t, 0)
        else:
            stayed = _time_since(*self._entries, t, self.origin)
        left = _time_since(counts.time, counts.rows, t, self.origin)
        return np.asarray(np.maximum(stayed - left, 0))

    def share_beyond(self, t: Floats) -> Floats:
        """1 - H_n(t), the share of observed times after t."""
        passed = self.times.searchsorted(t, "right")
        if self.weights is None:
            return 1 - passed / self.n
        return np.asarray(np.append(np.cumsum(self.weights.values[::-1])[::-1], 0)[passed] / self.n)

    def quantiles(self, levels: ArrayLike, column: Floats | None = None) -> Floats:
        """As numpy.quantile of the repeated rows: of the times, or of another column."""
        values, weights = self.times, None if self.weights is None else self.weights.values
        if column is not None:
            order = np.argsort(column)
            values, weights = column[order], None if weights is None else weights[order]
        return order_statistics(values, weights, np.multiply(levels, max(self.n - 1, 0)))

    def quantile(self, level: float) -> float:
        if self.weights is not None:
            return float(self.quantiles(level))
        rank = level * (self.n_rows - 1)  # the same without arrays, which small fits would notice
        below = int(rank + 1e-9)
        low, high = self.times[below], self.times[min(below + 1, self.n_rows - 1)]
        return float(low if rank - below < 1e-9 else low + (rank - below) * (high - low))

    def moments(self) -> tuple[Floats, Floats]:
        """The covariates' means and standard deviations."""
        mean = self.weighted(self.covariates.T).sum(axis=1) / self.n
        squares = self.weighted((self.covariates - mean).T ** 2).sum(axis=1)
        return mean, np.sqrt(squares / max(self.n - 1, self.n / 2))

    def columns(self) -> dict[str, Floats]:
        entry = {} if self.entry is None else {"entry": self.entry}
        own = {"times": self.times, "status": self.status, **entry}
        if self.weights is not None and self.weights.copies is None:
            own["weights"] = self.weights.values * self.weights.unit
        names = (name + "_" * (name in own) for name in self.covariate_names)
        columns = own | dict(zip(names, self.covariates.T, strict=True))
        return {name: self.listed(column) for name, column in columns.items()}

    def afresh(self) -> Sample:
        """Without what is cached."""
        return Sample(*_FIELDS(self))

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return Sample, _FIELDS(self)


_FIELDS = attrgetter(*(x.name for x in fields(Sample)))


def _time_since(time: Floats, weight: Floats, t: Floats, origin: float) -> Floats:
    """The sum of weight * (t - time) over the sorted times before each t."""
    passed = np.searchsorted(time, t)
    sums = np.zeros((2, len(time) + 1))
    sums[0, 1:], sums[1, 1:] = weight, weight * (time - origin)
    total, moment = sums.cumsum(axis=1, out=sums)[:, passed]
    return np.asarray(total * (t - origin) - moment)
