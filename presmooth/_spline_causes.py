"""The "spline" mode where causes compete: one hazard model for each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ._data.sample import Sample
from ._estimands import Estimand
from ._hazard.incidence import IncidenceCurve, IncidenceTable
from ._hazard.roles import facts
from ._inference.reading import step_event_size
from ._kernel.competing import IncidenceFit
from ._kernel.marginal.estimators import kaplan_meier
from ._model import Fit
from ._numerics.curves import Function
from ._numerics.error import Error
from ._options.request import Request
from ._support.types import Floats


class SplineIncidence(IncidenceFit):
    is_from_regression = True

    def __init__(self, events: Sample, request: Request, curve: IncidenceCurve) -> None:
        super().__init__(events, request, curve.cause, Fit.selection)
        self.curve = curve

    @property
    def survival(self) -> IncidenceTable:
        return self.curve.table

    @property
    def density(self) -> Function:
        return self.curve.density

    def facts(self) -> dict[str, str]:
        """The effects are those on this cause's own hazard."""
        model, names = self.curve.hazards.models.get(self.curve.cause), self.events.covariate_names
        return {} if model is None else facts(model.posterior, names, self.curve.point)

    def against(self, other: SplineIncidence) -> Fit:
        points, models = (self.curve.point, other.curve.point), self.curve.hazards.models
        models = {k: model.for_contrast(*points) for k, model in models.items()}
        hazards = replace(self.curve.hazards, models=models)
        return SplineIncidence(self.events, self.request, replace(self.curve, hazards=hazards))

    def error(self, estimand: Estimand, t: Floats) -> Error:
        survival = kaplan_meier(self.events)
        if estimand.is_rate:
            event = None
            if not self.sample.n_events:  # one would be spread over all the time at risk
                event = survival(t) / self.events.risk.exposure(np.array([self.events.last]))
            return Error(self.density(t), self.curve.density_errors(t), event=event)
        free = np.maximum(self.survival(t), 1e-100)
        event = step_event_size(self.events, t, survival) / free
        return Error(-np.log(free), self.curve.errors(t) / free, event=event)
