"""The kinds of observation. Each turns log rates into a log-likelihood, and knows nothing of terms.

Arrays are shaped (bins, points), for the few points of one run. A rate is in the unit of a tally.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._support.types import Floats, Indices
from .tally import Tally


class LogLikelihood(NamedTuple):
    """A log-likelihood, with its derivatives in each log rate."""

    value: float
    slopes: Floats
    """The first derivatives, which are the events less those expected."""
    curvatures: Floats
    """Minus the second derivatives. None is negative."""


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
        expected = np.exp(log_rates, out=log_rates)
        expected *= self.exposure
        slopes = -expected
        slopes.ravel()[self.cells] += self.events
        return LogLikelihood(float(self.events @ at_events - expected.sum()), slopes, expected)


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
        expected = np.exp(log_rates, out=log_rates)
        expected *= self.exposure
        rise = np.maximum(np.exp(at_events) * self.windows, 1e-10)
        chance = -np.expm1(-rise)
        value = float(self.events @ (at_events + np.log(chance / rise)) - expected.sum())
        event_slopes = self.events * rise * np.exp(-rise) / chance
        slopes = -expected
        slopes.ravel()[self.cells] += event_slopes
        expected.ravel()[self.cells] += event_slopes * (rise / chance - 1)
        return LogLikelihood(value, slopes, expected)


def observations_of(tally: Tally) -> Observations:
    """The kind that suits a tally."""
    cells = tally.bins * tally.exposure.shape[1] + tally.groups
    if (windows := tally.windows[tally.bins]).any():
        return RoundedTimes(tally.exposure, tally.events, cells, windows)
    return ExactTimes(tally.exposure, tally.events, cells)
