"""A lifetime distribution given by a table of its hazard."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics.curves import first_crossing
from .._support.types import Floats, Indices


@dataclass(frozen=True)
class HazardTable:
    """The hazard is linear between the times, and 0 outside them. Calling the table gives S.

    Time runs along the last axis. An earlier axis holds several curves.
    """

    time: Floats
    rates: Floats
    totals: Floats
    """-log S. It starts above 0 if there are events at the origin."""
    lag: float
    """Half a step of rounded times, so that f and h describe the step that ends at t."""
    pairing: Indices | None = None
    """The one curve that is read at each of the times. By default all are read at every time."""

    def _ends(self, values: Floats, left: Indices) -> tuple[Floats, Floats]:
        curves: Any = ... if self.pairing is None else self.pairing
        return values[curves, left], values[curves, left + 1]

    def _locate(self, t: Floats) -> tuple[Indices, Floats]:
        """The interval of each time, and the share of it that has then passed."""
        time = self.time
        inside = np.minimum(np.maximum(t, time[0]), time[-1])
        left = np.minimum(np.searchsorted(time, inside, "right") - 1, len(time) - 2)
        return left, (inside - time[left]) / (time[left + 1] - time[left])

    def read_rate(self, rates: Floats, t: Floats) -> Floats:
        """h, or its errors, from the values at the table's times."""
        left, share = self._locate(t - self.lag)
        before, after = self._ends(rates, left)
        is_covered = (t >= self.time[0]) & (t <= self.time[-1])
        return np.asarray((before + (after - before) * share) * is_covered)

    def read_total(self, totals: Floats, t: Floats) -> Floats:
        """The same for H, which rises within an interval as the area under the hazard does."""
        left, share = self._locate(t)
        first, last = self._ends(self.rates, left)
        passed = share * (1 - (last - first) / (last + first + 1e-300) * (1 - share))
        before, after = self._ends(totals, left)
        return np.asarray((before + (after - before) * passed) * (t >= self.time[0]))

    def lagged(self, t: Floats) -> Floats:
        """Where f reads S."""
        return np.asarray(np.maximum(t - self.lag, self.time[0]))

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.read_total(self.totals, t)

    def survival(self, t: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(t))

    __call__ = survival

    def hazard(self, t: Floats) -> Floats:
        return self.read_rate(self.rates, t)

    def density(self, t: Floats) -> Floats:
        return self.hazard(t) * self.survival(self.lagged(t))

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        """By Gauss's two-point rule between the table's times."""
        edges = np.minimum(np.concatenate([[0], self.time, [end]]), end)
        halves = np.diff(edges) / 2
        return float(
            sum(self(edges[:-1] + halves * (1 + x / np.sqrt(3))) @ halves for x in (-1, 1))
        )
