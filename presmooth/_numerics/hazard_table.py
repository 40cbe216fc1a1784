"""A lifetime distribution given by a table of its hazard."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Floats, Indices
from .curves import first_crossing


@dataclass(frozen=True)
class HazardTable:
    """The hazard is linear between the times, and 0 outside them. Calling the table gives S."""

    time: Floats
    hazard: Floats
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
            means = (self.hazard[..., 1:] + self.hazard[..., :-1]) / 2
        else:
            means = self.hazard[..., self.middles]
        rises = means * np.diff(self.time)
        return np.cumsum(np.concatenate([np.zeros_like(rises[..., :1]), rises], -1), -1) + self.atom

    def values(self, estimand: str, t: Floats) -> Floats:
        time, is_rate = self.time, estimand in "fh"
        inside = np.minimum(np.maximum(t - self.lag * is_rate, time[0]), time[-1])
        left = np.minimum(np.searchsorted(time, inside, "right") - 1, len(time) - 2)
        offset, before = inside - time[left], self.hazard[..., left]
        share = offset / (time[left + 1] - time[left])
        values = before + (self.hazard[..., left + 1] - before) * share
        if estimand != "h":
            middles = self.middles
            mean = (before + values) / 2 if middles is None else self.hazard[..., middles[left]]
            cumulative = (self._cumulative[..., left] + offset * mean) * (t >= time[0])
            if not is_rate:
                return np.asarray(cumulative if estimand == "H" else np.exp(-cumulative))
            values *= np.exp(-cumulative)
        return np.asarray(values * ((t >= time[0]) & (t <= time[-1])))

    def __call__(self, t: Floats) -> Floats:
        return self.values("S", t)

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        """By Gauss's two-point rule between the table's times."""
        edges = np.minimum(np.concatenate([[0], self.time, [end]]), end)
        halves = np.diff(edges) / 2
        return float(
            sum(self(edges[:-1] + halves * (1 + x / np.sqrt(3))) @ halves for x in (-1, 1))
        )
