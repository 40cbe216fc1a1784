"""A sample reduced to its distinct times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Floats, Indices

_HEAVY_TIES, _FEWEST_GAPS, _FINE_BINS = 5, 5, 2048
_TOLERANCE = 0.12
"""In steps of a grid. It admits calendar months, and seldom admits chance."""


def _are_multiples(gaps: Floats, step: float) -> bool:
    misses = np.abs(gaps / step - np.maximum((gaps / step).round(), 1))
    return bool(np.mean(misses < _TOLERANCE) >= 0.8)


def grid_step(gaps: Floats) -> tuple[float, bool]:
    """A typical short gap, and whether most gaps are multiples of it."""
    step = float(np.partition(gaps, len(gaps) // 4)[len(gaps) // 4])
    return step, _are_multiples(gaps, step)


@dataclass(frozen=True)
class Counts:
    """Events and censorings at sorted, distinct times."""

    time: Floats
    events: Floats
    censored: Floats
    squared_weights: Floats | None = None
    """Their sum at each time, if they are sampling weights."""

    @cached_property
    def rows(self) -> Floats:
        return self.events + self.censored

    @property
    def squares(self) -> Floats:
        """What each time adds to a variance."""
        return self.rows if self.squared_weights is None else self.squared_weights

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
        step, is_regular = grid_step(gaps)
        if len(gaps) < _FEWEST_GAPS:  # so few look regular by chance, so the censorings must agree
            is_regular &= _are_multiples(np.diff(self.time), step)
        return step if is_regular or events.mean() >= _HEAVY_TIES else 0.0

    def uncensored(self) -> Counts:
        """The same times, all counted as events."""
        return Counts(self.time, self.rows, np.zeros(len(self.time)), self.squared_weights)

    def bin_starts(self, bins: int) -> Indices:
        """Cuts the times into at most 2 * bins runs. Half the cuts are quantiles, for where the
        data are dense, and half are evenly spaced, for the tails."""
        if len(self.time) <= 2 * bins:
            return np.arange(len(self.time))
        by_rank = np.arange(bins, dtype=np.int64) * len(self.time) // bins
        even = self.time[0] + np.arange(bins) * ((self.time[-1] - self.time[0]) / bins)
        return np.unique(np.concatenate([by_rank, self.time.searchsorted(even)]))

    def fine_starts(self) -> Indices:
        """Thousands of such runs, which shorten toward both ends. A heavy time is one by itself."""
        size, rows = len(self.time), self.rows
        ends = np.geomspace(1, size - 1, _FINE_BINS // 2).astype(np.intp)
        heavy = np.flatnonzero(rows[:-1] > rows.sum() / _FINE_BINS)
        return np.unique(
            np.concatenate([self.bin_starts(_FINE_BINS), ends, size - ends, heavy, heavy + 1])
        )

    def summarised(self, bins: int) -> Counts:
        return self if len(self.time) <= 2 * bins else self.merged(self.bin_starts(bins))

    def merged(self, starts: Indices) -> Counts:
        """Each run of times becomes one, at their mean."""
        events, censored = (np.add.reduceat(x, starts) for x in (self.events, self.censored))
        time = np.add.reduceat(self.time * self.rows, starts) / (events + censored)
        squares = None if self.squared_weights is None else np.add.reduceat(self.squares, starts)
        return Counts(np.maximum.accumulate(time), events, censored, squares)
