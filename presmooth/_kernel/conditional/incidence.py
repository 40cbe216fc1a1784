"""Aalen and Johansen's cumulative incidence, with Beran's weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._classical.aalen_johansen import IncidenceReading, free_of_cause, survival_before
from ..._classical.reading import Reading
from ..._episodes.derived import for_cause
from ..._estimands import Estimand
from ..._model import IncidenceFit, Selection
from ..._numerics.curves import Steps
from ..._numerics.error import Error
from ..._support.types import Floats
from .fit import BeranFit
from .local_polynomial import design_effect, event_influence, local_sample


@dataclass(frozen=True)
class BeranCauses:
    """What the incidences at one point share: the weights of the curve of any event."""

    any_event: BeranFit
    selection: Selection

    def incidence(self, cause: int) -> BeranIncidence:
        return BeranIncidence(self.any_event, self.selection, cause)


class BeranIncidence(IncidenceFit):
    def __init__(self, any_event: BeranFit, selection: Selection, cause: int) -> None:
        super().__init__(any_event.sample, cause)
        self.selection = selection
        self.any_event = any_event

    def jumps(self) -> tuple[Floats, Floats]:
        """The jumps in the cause's cumulative hazard and in all causes', at each distinct time."""
        by_time, weights = self.events.ties.by_time, self.any_event.event_weights()
        events, jumps = by_time(weights), self.any_event.risk_table.hazard_jumps
        share = np.divide(by_time(weights * self.is_own), events, out=0 * jumps, where=events > 0)
        return jumps * share, jumps

    def event_weights(self) -> Floats:
        beran = self.any_event
        weighting = replace(beran.weighting, sample=self.sample)
        own = BeranFit(weighting, beran.request, beran.point, beran.bx, beran.window_rule)
        return own.event_weights()

    @cached_property
    def event_free(self) -> Steps:
        own, any_cause = self.jumps()
        return free_of_cause(self.events.counts.time, own, survival_before(any_cause))

    def error(self, estimand: Estimand, t: Floats) -> Error:
        """About a local polynomial fit of each hazard, as for S."""
        beran, reading = self.any_event, Reading(t, True)
        local = local_sample(beran.weighting, beran.point, beran.window)
        cells, weights = reading.cells(local), local.weights
        any_cause = event_influence(cells, beran.point)
        own = np.where(local.causes == self.cause, any_cause, 0)
        jumps = (local.ties.by_time(weights.times(x)) for x in (own, any_cause))
        variances = (cells.row_sums(weights.squared(x**2)) for x in (own, any_cause - own))
        error = IncidenceReading.of(cells, t, *jumps).independent_error(*variances)
        scale = np.sqrt(design_effect(for_cause(local, self.cause), reading))
        return replace(
            error, centre=np.maximum.accumulate(error.centre), gradient=error.gradient * scale
        )
