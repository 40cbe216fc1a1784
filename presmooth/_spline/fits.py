"""The curves of the hazard model, in the form that limits and results take."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._classical.reading import step_event_size
from .._episodes.episodes import Episodes
from .._estimands import CUMULATIVE_HAZARD, Estimand
from .._hazard.bins import Grid
from .._hazard.curves.curve import HazardCurve
from .._hazard.curves.errors import MEMBERS
from .._hazard.curves.incidence import IncidenceCurve
from .._hazard.curves.mixture import Mixture
from .._model import IncidenceFit, SurvivalFit
from .._numerics.curves import Function, Steps, Survival, product_limit
from .._numerics.error import Error
from .._support.types import Floats
from .._training.causes import TrainedCauses
from .unseen import unseen_in_words

Facts = Callable[[], dict[str, str]]
"""Gives the lines of a summary, which are worked out only if it is printed."""


def _at_recorded_times(curve: Survival, grid: Grid | None) -> Survival:
    return curve if grid is None else Steps(grid.times, curve(grid.times), 1.0)


def _unseen(trained: TrainedCauses, mixture: Mixture, cause: int, sample: Episodes) -> str:
    if cause not in trained.fits:
        return ""
    members = mixture.population.thinned(MEMBERS)
    return unseen_in_words(trained.silences[cause], sample.schema, members)


class SplineFit(SurvivalFit):
    """S, H, f and h of one hazard, at a point or averaged over a population."""

    is_from_regression = True
    has_steps_at_rows = False

    def __init__(
        self,
        sample: Episodes,
        own: Episodes,
        trained: TrainedCauses,
        curve: HazardCurve,
        facts: Facts,
    ) -> None:
        super().__init__(sample)
        self._own = own
        """The rows of any subgroup, which say what one more event would add."""
        self._trained = trained
        self._facts = facts
        self._bins = curve.hazard.bins
        self.curve = curve

    @property
    def survival(self) -> Survival:
        return _at_recorded_times(self.curve.table, self._bins.jumps)

    @property
    def cumulative_hazard(self) -> Function:
        smooth, grid = self.curve.table.cumulative_hazard, self._bins.jumps
        return smooth if grid is None else Steps(grid.times, smooth(grid.times), 0.0)

    @property
    def density(self) -> Function:
        return self.curve.table.density

    @property
    def hazard(self) -> Function:
        return self.curve.table.hazard

    @property
    def as_recorded(self) -> Survival:
        return _at_recorded_times(self.curve.table, self._bins.grid)

    def error(self, estimand: Estimand, t: Floats) -> Error:
        """All the points of one fit have the same sources of noise."""
        read_at = t if estimand.is_rate else self._bins.last_move_by(t)
        errors, bias = self._trained.errors.of_curve(self.curve, estimand, read_at)
        values = estimand.of(self)(t) if estimand.is_rate else self.cumulative_hazard(t)
        read = estimand.of if estimand.is_rate else CUMULATIVE_HAZARD.of
        cause = self.curve.cause
        shares = self._trained.errors.doubt(
            self.curve.mixture, cause, lambda x: read(x.table(cause))(read_at), read_at
        )
        doubt = None if shares is None else shares * values
        if not estimand.is_rate:
            event = step_event_size(self._own, t)
            return Error(values, errors, bias=bias, event=event, doubt=doubt)
        # Before a long wait for events ends, the rate is 0, and one event would be the next least.
        onset = np.maximum(self.curve.table.time[:1], self.sample.origin)
        waited = float(self.sample.risk.exposure(onset)[0])
        least = np.where(t < onset, 1 / waited, 0) if waited > 0 else None
        return Error(values, errors, bias=bias, event=least, doubt=doubt)

    def unseen(self) -> str:
        return _unseen(self._trained, self.curve.mixture, self.curve.cause, self.sample)

    def facts(self) -> dict[str, str]:
        return self._facts()


class SplineIncidence(IncidenceFit):
    """F and f of one of several causes, from the hazards of them all."""

    is_from_regression = True
    has_steps_at_rows = False

    def __init__(
        self,
        events: Episodes,
        own: Episodes,
        trained: TrainedCauses,
        curve: IncidenceCurve,
        facts: Facts,
    ) -> None:
        super().__init__(events, curve.cause)
        self._trained = trained
        self._facts = facts
        self._own = own
        hazard = trained.hazards.fits.get(curve.cause)
        self._grid = None if hazard is None else hazard.bins.grid
        self._jumps = None if hazard is None else hazard.bins.jumps
        self.curve = curve

    @property
    def event_free(self) -> Survival:
        return _at_recorded_times(self.curve.table, self._jumps)

    @property
    def as_recorded(self) -> Survival:
        return _at_recorded_times(self.curve.table, self._grid)

    @property
    def density(self) -> Function:
        return self.curve.density

    def unseen(self) -> str:
        return _unseen(self._trained, self.curve.mixture, self.cause, self.sample)

    def facts(self) -> dict[str, str]:
        """The effects are those on this cause's own hazard."""
        return self._facts()

    def error(self, estimand: Estimand, t: Floats) -> Error:
        events, errors = self._own, self._trained.errors.of_gradients
        survival = product_limit(events.counts.time, events.risk.hazard_jumps(events.status))
        if estimand.is_rate:
            event = None
            if not self.sample.n_events:  # one would be spread over all the time at risk
                event = survival(t) / events.risk.exposure(np.array([events.last]))
            values = self.density(t)
            doubt = self._doubt(t, values, lambda x: x.density(t))
            return Error(values, errors(self.curve.density_gradients(t)), event=event, doubt=doubt)
        free = np.maximum(self.event_free(t), 1e-100)
        event = step_event_size(events, t, survival) / free
        read_at = t if self._jumps is None else self._jumps.last_by(t)
        values, gradients = -np.log(free), self.curve.gradients(read_at)
        doubt = self._doubt(t, values, lambda x: -np.log(np.maximum(x.table(read_at), 1e-100)))
        return Error(values, errors(gradients) / free, event=event, doubt=doubt)

    def _doubt(
        self, t: Floats, values: Floats, read: Callable[[IncidenceCurve], Floats]
    ) -> Floats | None:
        def of_mixture(mixture: Mixture) -> Floats:
            return read(IncidenceCurve(mixture, self.cause))

        shares = self._trained.errors.doubt(self.curve.mixture, self.cause, of_mixture, t)
        return None if shares is None else shares * values
