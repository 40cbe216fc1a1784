"""The curves of the hazard model, in the form that limits and results take."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._classical.reading import step_event_size
from .._episodes.episodes import Episodes
from .._estimands import CUMULATIVE_HAZARD, Estimand
from .._hazard.curves.curve import HazardCurve
from .._hazard.curves.incidence import IncidenceCurve, IncidenceTable
from .._hazard.table import HazardTable
from .._model import IncidenceFit, SmoothFit
from .._numerics.curves import Function, Steps, Survival, product_limit
from .._numerics.error import Error
from .._support.types import Floats
from .._training.fit import HazardFit

Facts = Callable[[], dict[str, str]]
"""Gives the lines of a summary, which are worked out only if it is printed."""


def _at_recorded_times(survival: Survival, fit: HazardFit | None) -> Survival:
    times = None if fit is None else fit.recorded_times
    return survival if times is None else Steps(times, survival(times), 1.0)


class SplineFit(SmoothFit):
    """S, H, f and h of one hazard, at a point or averaged over a population."""

    is_from_regression = True

    def __init__(self, sample: Episodes, curve: HazardCurve, facts: Facts) -> None:
        super().__init__(sample)
        self._facts = facts
        self.curve = curve

    @property
    def survival(self) -> HazardTable:
        return self.curve.table

    @property
    def as_recorded(self) -> Survival:
        return _at_recorded_times(self.survival, self.curve.fit)

    def _rougher(self) -> HazardTable:
        """The curves under less smoothing, whose distance from these estimates the bias."""
        return self.curve.with_fit(self.curve.fit.undersmoothed).table

    def error(self, estimand: Estimand, t: Floats) -> Error:
        """All the points of one fit have the same sources of noise."""
        errors = self.curve.errors(estimand, t)
        has_intervals = self.curve.fit.rows.left is not None
        read = estimand.of if estimand.is_rate else CUMULATIVE_HAZARD.of
        values = read(self)(t)
        # Exact times pin H down, but inspections leave it to the smoothing, as the rates are.
        is_biased = estimand.is_rate or has_intervals
        bias = values - read(self._rougher())(t) if is_biased else np.zeros(len(t))
        if has_intervals:
            errors = self.curve.fit.hidden_shape.added_to(errors, bias, estimand, self.survival, t)
        if not estimand.is_rate:
            return Error(values, errors, bias=bias, event=step_event_size(self.sample, t))
        # Before a long wait for events ends, the rate is 0, and one event would be the next least.
        onset = np.maximum(self.survival.time[:1], self.sample.origin)
        waited = float(self.sample.risk.exposure(onset)[0])
        return Error(values, errors, bias=bias, event=(t < onset) / waited if waited > 0 else None)

    def facts(self) -> dict[str, str]:
        return self._facts()


class SplineIncidence(IncidenceFit):
    """F and f of one of several causes, from the hazards of them all."""

    is_from_regression = True

    def __init__(self, events: Episodes, curve: IncidenceCurve, facts: Facts) -> None:
        super().__init__(events, curve.cause)
        self._facts = facts
        self.curve = curve

    @property
    def event_free(self) -> IncidenceTable:
        return self.curve.table

    @property
    def as_recorded(self) -> Survival:
        return _at_recorded_times(self.event_free, self.curve.mixture.hazards.fits.get(self.cause))

    @property
    def density(self) -> Function:
        return self.curve.density

    def facts(self) -> dict[str, str]:
        """The effects are those on this cause's own hazard."""
        return self._facts()

    def error(self, estimand: Estimand, t: Floats) -> Error:
        events = self.events
        survival = product_limit(events.counts.time, events.risk.hazard_jumps(events.status))
        if estimand.is_rate:
            event = None
            if not self.sample.n_events:  # one would be spread over all the time at risk
                event = survival(t) / events.risk.exposure(np.array([events.last]))
            return Error(self.density(t), self.curve.density_errors(t), event=event)
        free = np.maximum(self.event_free(t), 1e-100)
        event = step_event_size(events, t, survival) / free
        return Error(-np.log(free), self.curve.errors(t) / free, event=event)
