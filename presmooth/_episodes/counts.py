"""A sample reduced to its distinct times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Floats, Indices


@dataclass(frozen=True)
class Counts:
    """Events and censorings at sorted, distinct times."""

    time: Floats
    events: Floats
    censored: Floats
    squared_weights: Floats | None = None
    """The sum of the squared weights at each time, if they are sampling weights."""

    @cached_property
    def rows(self) -> Floats:
        return self.events + self.censored

    @property
    def squares(self) -> Floats:
        """What each time adds to a variance."""
        return self.rows if self.squared_weights is None else self.squared_weights

    def uncensored(self) -> Counts:
        """These counts, with every censoring taken as an event."""
        return Counts(self.time, self.rows, np.zeros(len(self.time)), self.squared_weights)

    def bin_starts(self, bins: int) -> Indices:
        """Cuts the times into at most 2 * bins runs. Half the cuts are quantiles, for where the
        data are dense, and half are evenly spaced, for the tails."""
        if len(self.time) <= 2 * bins:
            return np.arange(len(self.time))
        by_rank = np.arange(bins, dtype=np.int64) * len(self.time) // bins
        even = self.time[0] + np.arange(bins) * ((self.time[-1] - self.time[0]) / bins)
        is_start = np.zeros(len(self.time), bool)
        is_start[by_rank] = is_start[self.time.searchsorted(even)] = True
        return is_start.nonzero()[0]

    def fine_starts(self, bins: int) -> Indices:
        """The starts of the runs of `bin_starts`, and of more that shorten toward both ends.

        A time with more than one bin's share of the rows is a run by itself.
        """
        size = len(self.time)
        rows = self.rows
        ends = np.geomspace(1, size - 1, bins // 2).astype(np.intp)
        heavy = np.flatnonzero(rows[:-1] > rows.sum() / bins)
        return np.unique(
            np.concatenate([self.bin_starts(bins), ends, size - ends, heavy, heavy + 1])
        )

    def summarised(self, bins: int) -> Counts:
        """These counts, merged into at most 2 * bins times."""
        return self if len(self.time) <= 2 * bins else self.merged(self.bin_starts(bins))

    def merged(self, starts: Indices) -> Counts:
        """The counts with each run of times, from one of `starts`, merged at its mean time."""
        events, censored = (np.add.reduceat(x, starts) for x in (self.events, self.censored))
        time = np.add.reduceat(self.time * self.rows, starts) / (events + censored)
        squares = None if self.squared_weights is None else np.add.reduceat(self.squares, starts)
        return Counts(np.maximum.accumulate(time), events, censored, squares)
