"""The kinds of observation. Each turns log rates into a log-likelihood, and knows nothing of terms.

Arrays are shaped (bins, points), for the few points of one run. A rate is in the unit of a tally.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..._hazard.columns import Vectors
from ..._native import core
from ..._support.types import Floats, Indices
from .intervals import Intervals
from .tally import Tally


class Coupling(NamedTuple):
    """Minus the second derivatives, where one event bears on the log rates of several bins.

    They are the `diagonal`, plus v v' at its point for each v of the `vectors`.
    """

    diagonal: Floats
    vectors: Vectors


class LogLikelihood(NamedTuple):
    """A log-likelihood, with its derivatives in each log rate."""

    value: float
    slopes: Floats
    """The first derivatives, which are the events less those expected."""
    curvatures: Floats
    """Minus the second derivatives, summed over the other bins of the point. None is negative, so a
    likelihood that is not concave in that sum should give its expectation."""
    coupling: Coupling | None = None
    """None if the bins are independent, so that the curvatures are all there is."""


class Observations(Protocol):
    def log_likelihood(self, log_rates: Floats) -> LogLikelihood:
        """The argument may be overwritten."""


@dataclass(frozen=True)
class ExactTimes:
    """Events at known times: Poisson's likelihood, events * log(rate) - exposure * rate."""

    exposure: Floats
    events: Floats
    cells: Indices
    """Where each count of events is in the flattened array of bins by points."""

    def log_likelihood(self, log_rates: Floats) -> LogLikelihood:
        at_events = log_rates.take(self.cells)
        expected = log_rates
        total, slopes = core.expect(expected, self.exposure)
        slopes.ravel()[self.cells] += self.events
        return LogLikelihood(float(self.events @ at_events - total), slopes, expected)


@dataclass(frozen=True)
class RoundedTimes:
    """Events known only to lie in a window (Prentice and Gloeckler 1978).

    The exposure ends where the window begins. An event then counts as the chance of one within it,
    1 - exp(-r), where r = rate * window is the rise of H. That is divided by the window, so that
    it becomes Poisson's likelihood as the window shrinks.
    """

    exposure: Floats
    events: Floats
    cells: Indices
    windows: Floats
    """The length of each count's window."""

    def log_likelihood(self, log_rates: Floats) -> LogLikelihood:
        at_events = log_rates.take(self.cells)
        expected = log_rates
        total, slopes = core.expect(expected, self.exposure)
        rise = np.maximum(np.exp(at_events) * self.windows, 1e-10)
        chance = -np.expm1(-rise)
        value = float(self.events @ (at_events + np.log(chance / rise)) - total)
        event_slopes = self.events * rise * np.exp(-rise) / chance
        slopes.ravel()[self.cells] += event_slopes
        expected.ravel()[self.cells] += event_slopes * (rise / chance - 1)
        return LogLikelihood(value, slopes, expected)


class IntervalTimes:
    """Events known only to lie in an interval of any length, beside the `others`.

    The exposure ends where the interval begins. With a[s] the rise of H over the interval's part of
    bin s, and r their sum, an event counts as log(1 - exp(-r)). With q = 1 / (exp(r) - 1), its
    slopes are q a, and minus its second derivatives are q (1 + q) a a' - q diag(a).
    """

    def __init__(self, others: Observations, intervals: Intervals, bins: int) -> None:
        self.others = others
        self.intervals = intervals
        firsts = intervals.left.astype(np.int32)
        pasts = np.clip(np.ceil(intervals.right), firsts, bins)
        starts = np.append(0, np.cumsum(pasts - firsts)).astype(np.int32)
        self._places = intervals.groups.astype(np.int32), firsts, starts

    def log_likelihood(self, log_rates: Floats) -> LogLikelihood:
        own, rates = self.intervals, np.exp(log_rates)
        value, slopes, curvatures, _ = self.others.log_likelihood(log_rates)
        diagonal = curvatures.copy()
        vectors = Vectors(*self._places, np.empty(self._places[2][-1]))
        value += core.interval_terms(
            own.counts,
            own.left,
            own.right,
            own.widths,
            vectors,
            rates,
            slopes,
            curvatures,
            diagonal,
        )
        return LogLikelihood(value, slopes, curvatures, Coupling(diagonal, vectors))


def observations_of(tally: Tally) -> Observations:
    """The kind that suits a tally."""
    cells = tally.bins * tally.count + tally.groups
    known: Observations
    if (windows := tally.windows[tally.bins]).any():
        known = RoundedTimes(tally.exposure, tally.events, cells, windows)
    else:
        known = ExactTimes(tally.exposure, tally.events, cells)
    if tally.intervals is None or not len(tally.intervals.counts):
        return known
    return IntervalTimes(known, tally.intervals, len(tally.edges))
