"""A lifetime distribution given by a table of its hazard."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats, Indices
from .curves import first_crossing


@dataclass(frozen=True)
class HazardTable:
    """The hazard is linear between the times, and 0 outside them. Calling the table gives S."""

    time: Floats
    rates: Floats
    """Along the last axis. Earlier axes hold several curves."""
    atom: Floats | float = 0.0
    """The jump of -log S at the first time."""
    lag: float = 0.0
    """Half a step of rounded times, so that f and h describe the step that ends at t."""
    middles: Indices | None = None
    """For each interval of `time`, the place of the middle of the wider cell that holds it. H then
    rises at that hazard throughout the cell, since rounded times show no finer shape."""

    @cached_property
    def _cumulative(self) -> Floats:
        if self.middles is None:
            means = (self.rates[..., 1:] + self.rates[..., :-1]) / 2
        else:
            means = self.rates[..., self.middles]
        rises = means * np.diff(self.time)
        return np.cumsum(np.concatenate([np.zeros_like(rises[..., :1]), rises], -1), -1) + self.atom

    def _locate(self, t: Floats) -> tuple[Floats, Floats]:
        """The hazard and H, with the times held to the table."""
        time = self.time
        inside = np.minimum(np.maximum(t, time[0]), time[-1])
        left = np.minimum(np.searchsorted(time, inside, "right") - 1, len(time) - 2)
        offset, before = inside - time[left], self.rates[..., left]
        share = offset / (time[left + 1] - time[left])
        rate = before + (self.rates[..., left + 1] - before) * share
        mean = (before + rate) / 2 if self.middles is None else self.rates[..., self.middles[left]]
        return rate, self._cumulative[..., left] + offset * mean

    def _covers(self, t: Floats) -> Bools:
        return np.asarray((t >= self.time[0]) & (t <= self.time[-1]))

    def cumulative_hazard(self, t: Floats) -> Floats:
        return np.asarray(self._locate(t)[1] * (t >= self.time[0]))

    def survival(self, t: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(t))

    __call__ = survival

    def hazard(self, t: Floats) -> Floats:
        return self._locate(t - self.lag)[0] * self._covers(t)

    def density(self, t: Floats) -> Floats:
        rate, cumulative = self._locate(t - self.lag)
        return rate * np.exp(-cumulative) * self._covers(t)

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        """By Gauss's two-point rule between the table's times."""
        edges = np.minimum(np.concatenate([[0], self.time, [end]]), end)
        halves = np.diff(edges) / 2
        return float(
            sum(self(edges[:-1] + halves * (1 + x / np.sqrt(3))) @ halves for x in (-1, 1))
        )
