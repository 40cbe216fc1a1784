"""A lifetime distribution given by a table of its hazard."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.curves import first_crossing
from .._support.types import Floats, Indices


@dataclass(frozen=True)
class HazardTable:
    """The hazard is linear between the times, and 0 outside them. Calling the table gives S.

    Time runs along the last axis. An earlier axis holds several curves.
    """

    time: Floats
    hazard: Floats
    cumulative: Floats
    """-log S. It starts above 0 if there are events at the origin."""
    lag: float
    """Half a step of rounded times, so that f and h describe the step that ends at t."""

    def _locate(self, t: Floats, lag: float) -> tuple[Indices, Floats, Floats]:
        """The interval of each time, and the shares of its length and of its hazard then past."""
        time = self.time
        inside = np.minimum(np.maximum(t - lag, time[0]), time[-1])
        left = np.minimum(np.searchsorted(time, inside, "right") - 1, len(time) - 2)
        share = (inside - time[left]) / (time[left + 1] - time[left])
        before, after = self.hazard[..., left], self.hazard[..., left + 1]
        tilt = (after - before) / (after + before + 1e-300)
        return left, share, share * (1 - tilt * (1 - share))

    def read(
        self, hazard: Floats, cumulative: Floats, t: Floats, lag: float
    ) -> tuple[Floats, Floats]:
        """h and H, or their errors, from their values at the table's times."""
        left, *shares = self._locate(t, lag)
        rate, total = (
            x[..., left] + (x[..., left + 1] - x[..., left]) * share
            for x, share in zip((hazard, cumulative), shares, strict=True)
        )
        has_started = t >= self.time[0]
        return rate * (has_started & (t <= self.time[-1])), total * has_started

    def values(self, estimand: str, t: Floats) -> Floats:
        rate, total = self.read(self.hazard, self.cumulative, t, self.lag * (estimand in "fh"))
        if estimand in "hH":
            return rate if estimand == "h" else total
        return np.asarray(np.exp(-total) * (rate if estimand == "f" else 1))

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
