"""The cumulative incidence of one cause for a population, with its gradients."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._numerics.curves import first_crossing
from ..._support.types import Floats
from .causes import surviving_share
from .mixture import Mixture


@dataclass(frozen=True)
class IncidenceTable:
    """F is linear between the times, so the sum over causes stays within 1. Calls give 1 - F."""

    time: Floats
    values: Floats

    def __call__(self, t: Floats) -> Floats:
        return np.asarray(1 - np.interp(t, self.time, self.values, left=0))

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        edges = np.minimum(np.concatenate([[0], self.time, [end]]), end)
        return float(self((edges[1:] + edges[:-1]) / 2) @ np.diff(edges))


@dataclass(frozen=True)
class IncidenceCurve:
    """F is the integral of the cause's h times survival from every cause."""

    mixture: Mixture
    cause: int

    @property
    def _occurs(self) -> bool:
        return self.cause in self.mixture.hazards.fits

    @cached_property
    def table(self) -> IncidenceTable:
        hazards = self.mixture.hazards
        masses = np.zeros(len(hazards.time))
        if self._occurs:
            masses = self.mixture.course.masses(hazards.place(self.cause))[0]
        return IncidenceTable(hazards.time, np.cumsum(masses).clip(max=1))

    def density(self, t: Floats) -> Floats:
        if not self._occurs:
            return np.zeros(len(t))
        own = self.mixture.table(self.cause)
        tables = map(self.mixture.table, self.mixture.hazards.fits)
        total = np.sum([x.cumulative_hazard(own.lagged(t)) for x in tables], axis=0)
        return np.asarray(own.hazard(t) * np.exp(-total))

    @cached_property
    def _gradients(self) -> Floats:
        """At the ends of the steps.

        A rise d in the cause's own H over step s adds S d to F. One in any cause's H takes the
        share d of all that F gains later, F(t) - F(s). Within step s, whose total rise is x, the
        share of its gain that counts as later is 1 / x - 1 / (exp(x) - 1).
        """
        hazards, course = self.mixture.hazards, self.mixture.course
        if not self._occurs:
            return np.zeros((hazards.size + 1, len(hazards.time)))
        derivatives, reached = self.mixture.derivatives, self.table.values
        x = course.leaving[0].clip(1e-4, 700)
        so_far = reached - np.diff(reached, prepend=0) * (1 / x - 1 / np.expm1(x))
        survival = np.exp(course.leaving - course.totals) * surviving_share(course.leaving)
        own, every = derivatives.of_rises([self.cause]), derivatives.of_rises(list(hazards.fits))
        gained = np.cumsum(survival * own + so_far * every, axis=1)
        of_incidence = gained - reached * np.cumsum(every, axis=1)
        return derivatives.gradients(of_incidence, of_incidence)

    def gradients(self, t: Floats) -> Floats:
        """Those of F, as `Derivatives.gradients` gives them."""
        return np.array([np.interp(t, self.table.time, x, left=0) for x in self._gradients])

    def density_gradients(self, t: Floats) -> Floats:
        """The same for f, from those of F across the step that holds each time."""
        hazards = self.mixture.hazards
        time = hazards.time
        lag = max(fit.bins.step for fit in hazards.fits.values()) / 2
        right = np.searchsorted(time, t - lag).clip(1, len(time) - 1)
        return np.asarray((np.diff(self._gradients) / np.diff(time))[:, right - 1])
