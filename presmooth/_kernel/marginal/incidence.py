"""Aalen and Johansen's cumulative incidence, with each cause's indicator presmoothed."""

from __future__ import annotations

from functools import cached_property
from typing import cast

import numpy as np

from ..._classical.aalen_johansen import (
    AalenJohansen,
    IncidenceReading,
    free_of_cause,
    survival_before,
)
from ..._classical.influence import Cells
from ..._classical.product_limit import presmoothed_effects
from ..._episodes.derived import causes_in
from ..._episodes.episodes import Episodes
from ..._estimands import Estimand
from ..._model import IncidenceFit, Selection
from ..._numerics.curves import Steps
from ..._numerics.error import Error
from ..._numerics.kernels import PolynomialKernel
from ..._support.types import Floats
from ..request import Request
from .estimators import cause_probabilities


class SmoothedCauses:
    """What the incidences of one sample share: each cause's probability at each distinct time."""

    def __init__(self, events: Episodes, request: Request, selection: Selection) -> None:
        assert events.causes is not None
        self.events, self.request, self.selection = events, request, selection
        kernel, width = cast(PolynomialKernel, request.kernel), float(selection.bandwidth.sum())
        self.presmoothing = (kernel, width) if width else None
        by_time = {
            k: events.ties.by_time(events.weights.times((events.causes == k).astype(np.float64)))
            for k in causes_in(events)
        }
        self.probabilities = cause_probabilities(
            events.counts, by_time, kernel, width, request.workers
        )
        self.exits = events.counts.rows / events.risk.sizes
        self.any_jumps = np.minimum(self.exits * sum(self.probabilities.values()), 1)
        self.before = survival_before(self.any_jumps)

    def incidence(self, cause: int) -> PresmoothedIncidence:
        return PresmoothedIncidence(self, cause)


class PresmoothedIncidence(IncidenceFit):
    def __init__(self, shared: SmoothedCauses, cause: int) -> None:
        super().__init__(shared.events, cause)
        self.selection = shared.selection
        self.allows_presmoothing = shared.request.presmoothing
        self.presmoothing, self.any_jumps = shared.presmoothing, shared.any_jumps
        self.exits, self.before = shared.exits, shared.before
        self.by_time = shared.probabilities.get(cause, np.broadcast_to(0.0, len(shared.exits)))

    def jumps(self) -> tuple[Floats, Floats]:
        """The jumps in the cause's cumulative hazard and in all causes', at each distinct time."""
        return np.minimum(self.exits * self.by_time, self.any_jumps), self.any_jumps

    @cached_property
    def event_free(self) -> Steps:
        return free_of_cause(self.events.counts.time, self.jumps()[0], self.before)

    @property
    def p_hat(self) -> Floats:
        return self.events.ties.by_row(self.by_time) if self.presmoothing else self.sample.status

    @property
    def exact_errors(self) -> AalenJohansen | None:
        return None if self.presmoothing else AalenJohansen(self.events, self.is_own)

    @property
    def is_classical(self) -> bool:
        return self.presmoothing is None

    @property
    def correlates_by_own_error(self) -> bool:
        """True, unless this stands in for a failed spline, and so has no bandwidth."""
        return bool(self.selection.names)

    def error(self, estimand: Estimand, t: Floats) -> Error:
        sample, cells, jumps = self.events, Cells.of(self.events, t), self.jumps()
        reading, at_risk = IncidenceReading.of(cells, t, *jumps), cells.at_risk[:, None]
        expected = [cells.sums(x * sample.risk.sizes) for x in jumps]
        per_event = reading.by_own / at_risk, reading.by_any / at_risk
        (own, not_own), (any_event, none) = (
            presmoothed_effects(cells, self.presmoothing, *x)
            for x in zip(expected, per_event, strict=True)
        )
        dilution = (
            per_event[0] * expected[0][:, None] + per_event[1] * expected[1][:, None]
        ) / at_risk
        is_own = self.is_own
        shares = [is_own, sample.status - is_own, 1 - sample.status]
        parts = cells.linearised(
            shares, [own + any_event, not_own + any_event, not_own + none], dilution
        )
        bias: Floats | float = 0.0
        if self.presmoothing:
            classical = (sample.risk.hazard_jumps(x) for x in (is_own, sample.status))
            bias = reading.centre - IncidenceReading.of(cells, t, *classical).centre
        return Error(reading.centre, *parts, bias, reading.event)
