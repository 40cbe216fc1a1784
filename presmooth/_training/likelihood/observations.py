"""Turns log rates into the log-likelihood of a tally, and knows nothing of terms.

Arrays are shaped (bins, points), for the few points of one run. A rate is in the unit of a tally.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._hazard.columns import Vectors
from ..._native import core
from ..._support.types import Floats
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


class Observations:
    """Each row survives its exposure, and then has any event within an interval.

    With a[s] the rise of H over the interval's part of bin s, and r their sum, an event counts as
    log(1 - exp(-r)). With q = 1 / (exp(r) - 1), its slopes are q a, and minus its second
    derivatives are q (1 + q) a a' - q diag(a).

    An interval within one bin has a quick path (Prentice and Gloeckler 1978). There the chance is
    divided by the interval's length, so that an exact time is its limit: Poisson's likelihood.
    """

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._exposure = tally.exposure.matrix()
        self._cells = tally.bins * tally.count + tally.groups
        self._are_exact = not tally.windows.any()
        if (intervals := tally.intervals) is not None:
            firsts = intervals.left.astype(np.int32)
            pasts = np.clip(np.ceil(intervals.right), firsts, len(tally.edges))
            starts = np.append(0, np.cumsum(pasts - firsts)).astype(np.int32)
            self._places = intervals.groups.astype(np.int32), firsts, starts

    def log_likelihood(self, log_rates: Floats) -> LogLikelihood:
        """The argument is overwritten."""
        own = self._tally.intervals
        if own is None or not len(own.counts):
            return self._within_bins(log_rates)
        rates = np.exp(log_rates)
        value, slopes, curvatures, _ = self._within_bins(log_rates)
        diagonal = curvatures.copy()
        vectors = Vectors(*self._places, np.empty(self._places[2][-1]))
        intervals = own.counts, own.left, own.right, own.widths
        value += core.interval_terms(*intervals, vectors, rates, slopes, curvatures, diagonal)
        return LogLikelihood(value, slopes, curvatures, Coupling(diagonal, vectors))

    def _within_bins(self, log_rates: Floats) -> LogLikelihood:
        """That of the exposure, and of the events that lie within one bin."""
        events, cells = self._tally.events, self._cells
        at_events = log_rates.take(cells)
        expected = log_rates
        total, slopes = core.expect(expected, self._exposure)
        if self._are_exact:
            slopes.ravel()[cells] += events
            return LogLikelihood(float(events @ at_events - total), slopes, expected)
        rise = np.maximum(np.exp(at_events) * self._tally.windows, 1e-10)
        chance = -np.expm1(-rise)
        value = float(events @ (at_events + np.log(chance / rise)) - total)
        event_slopes = events * rise * np.exp(-rise) / chance
        slopes.ravel()[cells] += event_slopes
        expected.ravel()[cells] += event_slopes * (rise / chance - 1)
        return LogLikelihood(value, slopes, expected)
