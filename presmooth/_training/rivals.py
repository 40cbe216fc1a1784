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

from .._episodes.derived import for_cause, recurrent_causes
from .._episodes.episodes import Episodes
from .._hazard.bases.basis import Points
from .._hazard.curves.population import runs_of
from .._hazard.hazard import Hazard
from .._support.types import Bools, Floats, Indices
from .train import fit_hazard
from .windows import EventTimes, weight_at_risk

_NEGLIGIBLE = 0.05
"""A share of one half is used if it biases the log hazard by less than so many standard errors.
That saves two pilot fits."""
_PILOT_BINS = 32
"""The pilots only share out the time within a step, which hardly depends on their detail."""


def _with_status(rows: Episodes, is_event: Bools, step: float) -> Episodes:
    clock = replace(rows.clock, resolution=step)
    return replace(rows, status=is_event.astype(np.float64), clock=clock)


@dataclass(frozen=True)
class Rivals:
    rows: Episodes
    """With any cause as an event."""

    @cached_property
    def events(self) -> Episodes:
        """The rows, with any cause that ends follow-up as an event."""
        rows = self.rows
        is_terminal = (rows.status > 0) & ~np.isin(rows.outcomes, recurrent_causes(rows))
        return _with_status(rows, is_terminal, rows.recording.step)

    @cached_property
    def _windows(self) -> Floats:
        """The length of each row's window: 0 without an event, and 1 in the first instant."""
        rows, recorded = self.events, EventTimes.of(self.events)
        lengths = np.append(1, recorded.windows)
        known = np.append(rows.origin, recorded.time)
        return np.asarray(lengths[np.searchsorted(known[:-1], rows.times)] * rows.status)

    @cached_property
    def _pilot(self) -> Hazard:
        return fit_hazard(self.events, _PILOT_BINS, has_rivals=True).hazard

    def rows_of(self, cause: int) -> Episodes:
        """The rows in the same order, with this cause as the event, and its rivals' rows leaving
        within their windows.

        A cause may have a grid of its own, as relapses found at visits do. A rare one has too few
        events to show any, and takes that of all causes.
        """
        step = for_cause(self.rows, cause).recording.step or self.rows.recording.step
        own = _with_status(self.rows, np.equal(self.rows.outcomes, cause), step)
        is_first = own.times <= own.origin
        has_window = (self._windows > 0) & (~is_first | own.status[is_first].any())
        rivals = np.flatnonzero(has_window & (own.status == 0))
        if not len(rivals):
            return own
        lost = np.zeros(len(own.times))
        lost[rivals] = 1 - self._shares(own, rivals)
        left = np.where(is_first, own.times, own.times - lost * self._windows)
        return replace(own, left=left, chances=np.where(is_first, 1 - lost, 1))

    def _shares(self, own: Episodes, rivals: Indices) -> Floats | float:
        if self._bias_of_half(rivals) < _NEGLIGIBLE / np.sqrt(own.n_events):
            return 0.5
        total = self._rises(self._pilot, rivals).clip(1e-4, 30)
        leaving = -np.expm1(-total)
        if own.status_recurs:  # the mean time to the rival's event, given that it comes
            return np.asarray(1 / total - 1 / np.expm1(total))
        # With rivals at risk throughout, a fit gives the chance of this cause in a window.
        pilot = fit_hazard(own, _PILOT_BINS, has_rivals=True).hazard
        chance = (-np.expm1(-self._rises(pilot, rivals))).clip(1e-3 * leaving, 0.999 * leaving)
        rise = total * chance / leaving
        return np.asarray((chance / np.expm1(rise) - np.exp(-total)) / (leaving - chance))

    def _bias_of_half(self, rivals: Indices) -> float:
        """About c^2 / 6, where c is the chance of any event in a rival's window."""
        rows = self.events
        time, places = np.unique(rows.times, return_inverse=True)
        chances = np.bincount(places, rows.weights.times(rows.status)) / weight_at_risk(rows, time)
        weights = rows.weights.each[rivals]
        return float(np.average(chances[places[rivals]], weights=weights) ** 2 / 6)

    def _rises(self, fit: Hazard, chosen: Indices) -> Floats:
        """The rise of a fit's H over each chosen row's window."""
        rows, rises = self.events, np.empty(len(chosen))
        bins = np.searchsorted(fit.bins.edges[:-1], rows.times[chosen])
        for run in runs_of(len(chosen)):
            rates = fit.rates(fit.columns(Points(rows.covariates[chosen[run]])))
            rises[run] = rates[fit.of_bins[bins[run]], np.arange(rates.shape[1])]
        return np.asarray(rises * self._windows[chosen])
