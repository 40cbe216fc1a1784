"""How long a row that fails from a rival cause is at risk, where its time is rounded.

If it counted as at risk through its whole window, a higher rival hazard would seem to lower this
cause's. Let the rises of H over the window be r for this cause and R for all. Then this cause's
score has a mean of 0 at the true r if a rival's row is at risk for the share

    (p / (exp(r) - 1) - exp(-R)) / (1 - exp(-R) - p), where p = (1 - exp(-R)) r / R.

That is about 1 / 2 - (R + r) / 12.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._hazard.bases.basis import Points
from .._hazard.curves.population import runs_of
from .._support.types import Floats, Indices
from .fit import HazardFit
from .likelihood.rows import Departures, Rows
from .train import fit_hazard
from .windows import EventTimes, weight_at_risk

_NEGLIGIBLE = 0.05
"""A share of one half is used if it biases the log hazard by less than so many standard errors.
That saves two pilot fits."""
_PILOT_BINS = 32


@dataclass(frozen=True)
class Rivals:
    events: Rows
    """The rows, with any cause that ends follow-up as an event."""

    @cached_property
    def _windows(self) -> Floats:
        """The length of each row's window: 0 without an event, and 1 in the first instant."""
        rows, recorded = self.events, EventTimes.of(self.events)
        lengths = np.append(1, recorded.windows)
        known = np.append(rows.origin, recorded.time)
        return np.asarray(lengths[np.searchsorted(known[:-1], rows.times)] * rows.status)

    @cached_property
    def _pilot(self) -> HazardFit:
        return fit_hazard(self.events, _PILOT_BINS, has_rivals=True)

    def within_windows(self, own: Rows) -> Rows:
        """One cause's rows, in which those of its rivals leave within their windows."""
        is_first = own.times <= own.origin
        has_window = (self._windows > 0) & (~is_first | own.status[is_first].any())
        rivals = np.flatnonzero(has_window & (own.status == 0))
        if not len(rivals) or own.left is not None:
            return own
        lost = np.zeros(len(own.times))
        lost[rivals] = 1 - self._shares(own, rivals)
        exits = np.where(is_first, own.times, own.times - lost * self._windows)
        return replace(own, departures=Departures(exits, np.where(is_first, 1 - lost, 1)))

    def _shares(self, own: Rows, rivals: Indices) -> Floats | float:
        if self._bias_of_half(rivals) < _NEGLIGIBLE / np.sqrt(own.weights @ own.status):
            return 0.5
        total = self._rises(self._pilot, rivals).clip(1e-4, 30)
        leaving = -np.expm1(-total)
        if own.recurs:  # the mean time to the rival's event, given that it comes
            return np.asarray(1 / total - 1 / np.expm1(total))
        # With rivals at risk throughout, a fit gives the chance of this cause in a window.
        pilot = fit_hazard(own, _PILOT_BINS, has_rivals=True)
        chance = (-np.expm1(-self._rises(pilot, rivals))).clip(1e-3 * leaving, 0.999 * leaving)
        rise = total * chance / leaving
        return np.asarray((chance / np.expm1(rise) - np.exp(-total)) / (leaving - chance))

    def _bias_of_half(self, rivals: Indices) -> float:
        """About c^2 / 6, where c is the chance of any event in a rival's window."""
        rows = self.events
        time, places = np.unique(rows.times, return_inverse=True)
        chances = np.bincount(places, rows.weights * rows.status) / weight_at_risk(rows, time)
        return float(np.average(chances[places[rivals]], weights=rows.weights[rivals]) ** 2 / 6)

    def _rises(self, fit: HazardFit, chosen: Indices) -> Floats:
        """The rise of a fit's H over each chosen row's window."""
        rows, rises = self.events, np.empty(len(chosen))
        bins = np.searchsorted(fit.bins.edges[:-1], rows.times[chosen])
        for run in runs_of(len(chosen)):
            rates = fit.rates(fit.columns(Points(rows.covariates[chosen[run]])))
            rises[run] = rates[fit.of_bins[bins[run]], np.arange(rates.shape[1])]
        return np.asarray(rises * self._windows[chosen])
