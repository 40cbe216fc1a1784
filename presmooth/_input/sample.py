"""One validated, sorted sample."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._native.workers import interruptibly
from .._support.types import Floats, Indices

_HEAVY_TIES = 5


@dataclass(frozen=True)
class Counts:
    """Events and censorings at sorted, distinct times."""

    time: Floats
    events: Floats
    censored: Floats

    @cached_property
    def rows(self) -> Floats:
        return self.events + self.censored

    @property
    def squares(self) -> Floats:
        """The sum of the squared weights at each time, which variances need."""
        return self.rows

    @cached_property
    def rounding_step(self) -> float:
        """The spacing of the grid on which events are recorded, or 0 if there is none.

        Most events must be tied. Unless the ties are heavy the gaps must also be regular, since
        repeated rows make ties too.
        """
        if self.events.max() <= 1:
            return 0.0
        occurs = self.events > 0
        events, gaps = self.events[occurs], np.diff(self.time[occurs])
        if len(gaps) == 0 or events[events > 1].sum() < events.sum() / 2:
            return 0.0
        step = float(np.partition(gaps, len(gaps) // 4)[len(gaps) // 4])
        multiples = gaps / step
        is_regular = np.mean(np.abs(multiples - np.maximum(multiples.round(), 1)) < 0.2) >= 0.8
        return step if is_regular or events.mean() >= _HEAVY_TIES else 0.0

    def uncensored(self) -> Counts:
        """The same times, all counted as events."""
        return Counts(self.time, self.rows, np.zeros(len(self.time)))

    def bin_starts(self, bins: int) -> Indices:
        """Cuts the times into at most 2 * bins runs. Half the cuts are quantiles, for where the
        data are dense, and half are evenly spaced, for the tails."""
        if len(self.time) <= 2 * bins:
            return np.arange(len(self.time))
        by_rank = np.arange(bins) * len(self.time) // bins
        even = np.linspace(self.time[0], self.time[-1], bins, endpoint=False)
        return np.union1d(by_rank, np.searchsorted(self.time, even))

    def summarised(self, bins: int) -> Counts:
        """Each of those runs merged at its mean time."""
        starts = self.bin_starts(bins)
        if len(starts) == len(self.time):
            return self
        events, censored = (np.add.reduceat(x, starts) for x in (self.events, self.censored))
        time = np.add.reduceat(self.time * self.rows, starts) / (events + censored)
        return Counts(np.maximum.accumulate(time), events, censored)


@dataclass(frozen=True)
class Sample:
    """Rows sorted by time, events before censorings. The arrays are the sample's own."""

    times: Floats
    status: Floats
    covariates: Floats
    """Shaped (n, number of covariates), which may be 0."""
    covariate_names: tuple[str, ...] = ()
    entry: Floats | None = None
    time_unit: str | None = None

    @property
    def n(self) -> int:
        return len(self.times)

    @cached_property
    def n_events(self) -> int:
        return int(self.status.sum())

    @property
    def last(self) -> float:
        return float(self.times[-1])

    @cached_property
    def first_rows(self) -> Indices:
        """Where each distinct time starts."""
        return np.flatnonzero(np.concatenate([[True], self.times[1:] != self.times[:-1]]))

    @cached_property
    def has_ties(self) -> bool:
        return bool(np.any(self.times[1:] == self.times[:-1]))

    def by_time(self, row_values: Floats) -> Floats:
        """Sums over the rows of each distinct time, along the last axis."""
        return np.add.reduceat(row_values, self.first_rows, -1) if self.has_ties else row_values

    def by_row(self, time_values: Floats) -> Floats:
        """The value of each row's time."""
        if not self.has_ties:
            return time_values
        return np.repeat(time_values, np.diff(self.first_rows, append=self.n))

    @cached_property
    def counts(self) -> Counts:
        time = self.times[self.first_rows] if self.has_ties else self.times
        return Counts(time, self.by_time(self.status), self.by_time(1 - self.status))

    @cached_property
    def time_index(self) -> Indices:
        """Each row's place among the distinct times."""
        return np.repeat(np.arange(len(self.first_rows)), np.diff(self.first_rows, append=self.n))

    @cached_property
    def _sorted_entry(self) -> Floats | None:
        return None if self.entry is None else np.sort(self.entry)

    def entered_before(self, t: Floats) -> Indices | int:
        return self.n if self._sorted_entry is None else np.searchsorted(self._sorted_entry, t)

    @cached_property
    def at_risk(self) -> Floats:
        """At each distinct time."""
        if self.entry is None and not self.has_ties:
            return np.arange(self.n, 0, -1.0)
        return np.subtract(self.entered_before(self.counts.time), self.first_rows, dtype=float)

    @cached_property
    def origin(self) -> float:
        """Where follow-up starts: at 0, or at the first entry."""
        return 0.0 if self.entry is None else float(self.entry.min())

    def exposure(self, t: Floats) -> Floats:
        """The total time at risk up to each t."""
        counts = self.counts
        if self._sorted_entry is None:
            stayed = self.n * np.maximum(t, 0)
        else:
            stayed = _time_since(self._sorted_entry, np.ones(self.n), t, self.origin)
        left = _time_since(counts.time, counts.rows, t, self.origin)
        return np.asarray(np.maximum(stayed - left, 0))

    def share_beyond(self, t: Floats) -> Floats:
        """1 - H_n(t), the share of observed times after t."""
        return 1 - np.searchsorted(self.times, t, "right") / self.n

    def quantile(self, level: float) -> float:
        """As numpy.quantile, but a rank that is whole up to rounding gives that time exactly."""
        rank = level * (self.n - 1)
        below = min(int(rank + 1e-9), self.n - 1)
        if rank - below < 1e-9:
            return float(self.times[below])
        return float(
            self.times[below] + (rank - below) * (self.times[below + 1] - self.times[below])
        )

    def columns(self) -> dict[str, Floats]:
        entry = {} if self.entry is None else {"entry": self.entry}
        own = {"times": self.times, "status": self.status, **entry}
        names = (name + "_" * (name in own) for name in self.covariate_names)
        return own | dict(zip(names, self.covariates.T, strict=True))

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        fields = self.times, self.status, self.covariates, self.covariate_names
        return Sample, (*fields, self.entry, self.time_unit)  # without what is cached


def _time_since(time: Floats, weight: Floats, t: Floats, origin: float) -> Floats:
    """The sum of weight * (t - time) over the sorted times before each t."""
    passed = np.searchsorted(time, t)
    total, moment = (np.append(0, np.cumsum(x))[passed] for x in (weight, weight * (time - origin)))
    return np.asarray(total * (t - origin) - moment)


def sorted_sample(
    times: Floats,
    status: Floats,
    covariates: Floats,
    names: tuple[str, ...],
    entry: Floats | None,
    time_unit: str | None,
) -> Sample:
    """Sorts by every column, so that no result depends on the order of the rows."""
    # Non-negative doubles order as their bits do. Shifting out the sign (which also turns -0
    # into 0) makes room for the status, so one integer sort does both.
    keys = times.view(np.uint64) << np.uint64(1)
    keys |= status == 0
    if entry is None and not names:
        interruptibly(lambda _: keys.sort(), len(keys) // 100)
    else:
        others = [*covariates.T, *([] if entry is None else [entry])]
        order = interruptibly(lambda _: _order(keys, others), len(keys))
        keys, covariates = keys[order], covariates[order]
        entry = None if entry is None else entry[order]
    status = np.subtract(1, keys.astype(np.uint8) & 1, dtype=np.float64)
    keys >>= np.uint64(1)
    return Sample(keys.view(np.float64), status, covariates, names, entry, time_unit)


def _order(keys: np.typing.NDArray[np.uint64], others: list[Floats]) -> Indices:
    order = np.argsort(keys)
    tied = np.any(keys[order[1:]] == keys[order[:-1]])
    return np.lexsort([*reversed(others), keys]) if tied else order
