"""The "spline" mode: the hazard model, with or without covariates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ._data.bunching import warn_of_recording
from ._data.derived import for_cause
from ._data.sample import Sample
from ._estimands import Estimand
from ._hazard.checks import (
    check_covariates,
    require_levels,
    warn_if_contradicted,
    warn_if_outside,
    warn_if_unconverged,
)
from ._hazard.curve import HazardCurve
from ._hazard.fit import HazardFit
from ._hazard.incidence import CauseHazards, IncidenceCurve
from ._hazard.population import Population
from ._hazard.roles import facts
from ._hazard.samples import population_of, rows_of, with_step_of_all_causes
from ._hazard.search import fit_hazard
from ._hazard.table import HazardTable
from ._inference.reading import step_event_size
from ._kernel.competing import samples_by_cause
from ._kernel.marginal.fit import ProbabilityFit
from ._kernel.marginal.incidence import PresmoothedIncidence, SmoothedCauses
from ._model import Estimator, Fit, Selection, SmoothFit, warn_of_no_events
from ._numerics.error import Error
from ._options.request import Capabilities, Request
from ._spline_causes import SplineIncidence
from ._support.problems import TooLittleDataError, held_warnings, warn
from ._support.progress import Stage
from ._support.types import Floats

_NEAR = 0.05
"""A point may lie this share of a covariate's range beyond it, as a round number often does."""


class SplineFit(SmoothFit):
    is_from_regression = True

    def __init__(self, sample: Sample, request: Request, curve: HazardCurve) -> None:
        super().__init__(sample, request)
        self.curve = curve

    @property
    def survival(self) -> HazardTable:
        return self.curve.table

    def error(self, estimand: Estimand, t: Floats) -> Error:
        """All the points of one fit have the same sources of noise."""
        if not estimand.is_rate:
            size = step_event_size(self.sample, t)
            return Error(self.cumulative_hazard(t), self.curve.errors(estimand, t), event=size)
        # Before a long wait for events ends, the rate is 0, and one event would be the next least.
        onset = self.survival.time[:1]
        waited = float(self.sample.risk.exposure(onset)[0])
        event = (t < onset) / waited if waited > 0 else None
        values, rougher = (
            estimand.of(self)(t),
            replace(self.curve, fit=self.curve.fit.undersmoothed),
        )
        bias = values - estimand.of(rougher.table)(t)
        return Error(values, self.curve.errors(estimand, t), bias=bias, event=event)

    def against(self, other: SplineFit) -> Fit:
        model = self.curve.fit.for_contrast(self.curve.point, other.curve.point)
        return SplineFit(self.sample, self.request, replace(self.curve, fit=model))

    def facts(self) -> dict[str, str]:
        return facts(self.curve.fit.posterior, self.sample.covariate_names, self.curve.point)


class SharedSpline:
    """The one fit that serves every point."""

    def __init__(self, sample: Sample, request: Request, has_rivals: bool = False) -> None:
        self.has_rivals = has_rivals
        if request.grid_bw is not None or (request.fixed_bw is not None and request.fixed_bw.size):
            raise ValueError(
                f"there is no bandwidth{Spline.can.scope}, whose smoothness comes from the data; "
                "leave out fixed_bw and grid_bw, or use mode 'presmoothed'"
            )
        self.sample, self.request = sample, request
        self._populations: dict[bytes, Population] = {}
        self.model: HazardFit | None = None
        if sample.n_events:
            self.model = self._fit()
        else:
            warn_of_no_events(sample)

    def _fit(self) -> HazardFit | None:
        sample, request = self.sample, self.request
        check_covariates(sample)
        stage = Stage("spline", None)
        try:
            self.rows = with_step_of_all_causes(rows_of(sample), sample)
            model = fit_hazard(self.rows, has_rivals=self.has_rivals, advance=stage.advance)
        except TooLittleDataError as cause:
            if request.estimand.is_rate:
                raise ValueError(
                    f"cannot fit the spline: {cause}; use mode 'presmoothed' with fixed_bw"
                ) from None
            warn(
                f"cannot fit the spline: {cause}; this is the classical "
                f"{request.estimand.classical_name} estimate"
                + ", which ignores the covariates"
                * bool(sample.covariate_names)
            )
            return None
        finally:
            stage.close()
        warn_if_unconverged(model)
        warn_of_recording(sample, request.estimand)
        warn_if_contradicted(model, sample)
        return model

    def fit_at(self, point: Floats) -> Fit:
        """Covariates that are NaN are averaged over the rows."""
        sample, request = self.sample, self.request
        if self.model is None:
            sample = sample.as_given
            width = (sample.last - sample.times[0] or 1.0) * request.estimand.is_rate
            return _standing_in(ProbabilityFit(sample, request, sample.status, 0.0, width))
        return SplineFit(sample, request, HazardCurve(self.model, point, self.population(point)))

    def population(self, point: Floats) -> Population | None:
        free = np.isnan(point)
        if free.any() and free.tobytes() not in self._populations:
            self._populations[free.tobytes()] = population_of(self.sample, free)
        return self._populations.get(free.tobytes())


class CompetingSplines:
    """A fit for each cause. All take times as recorded on the one grid."""

    def __init__(self, sample: Sample, request: Request) -> None:
        self.sample, self.request = sample, request
        with held_warnings() as messages:
            samples = samples_by_cause(sample)
            has_rivals = bool(sample.status[sample.times > sample.origin].any())
            self.each = {k: SharedSpline(x, request, has_rivals) for k, x in samples.items()}
        for message in dict.fromkeys(messages):
            warn(message.replace("Kaplan-Meier", "Aalen-Johansen"))
        models = {k: x.model for k, x in self.each.items() if x.model is not None}
        self.hazards = None
        if models and len(models) == len(self.each):
            common = rows_of(sample)
            rows = {
                k: replace(
                    common,
                    status=np.asarray(sample.causes == k, np.float64),
                    step=x.rows.step,
                    heaps=x.rows.heaps,
                    heap_step=x.rows.heap_step,
                )
                for k, x in self.each.items()
            }
            self.hazards = CauseHazards(models, rows)

    def fit_at(self, point: Floats, cause: int) -> Fit:
        sample, request = self.sample, self.request
        if self.hazards is not None:
            population = next(iter(self.each.values())).population(point)
            return SplineIncidence(
                sample, request, IncidenceCurve(self.hazards, cause, point, population)
            )
        if request.estimand.is_rate:  # a spline that failed has said so, so there are no events
            return SharedSpline(for_cause(sample, cause), request).fit_at(point)
        classical = SmoothedCauses(sample.as_given, request, Selection(np.empty(0)))
        return _standing_in(PresmoothedIncidence(classical, cause))


def _standing_in(classical: Fit) -> Fit:
    """Mark a curve that replaces a spline that failed, so that its points can be compared."""
    classical.is_from_regression = True
    return classical


def _points(sample: Sample, request: Request) -> Floats:
    """Without `at`, one that leaves every covariate to be averaged."""
    free = np.full((1, len(sample.covariate_names)), np.nan)
    require_levels(sample, points := free if request.points is None else request.points)
    return points


class Spline(Estimator):
    can = Capabilities(
        "spline",
        selectors=("auto",),
        kernels=(),
        bounds=("auto", "none"),
        smooths_levels=True,
        competing=("F", "f"),
        extras=("entry", "covariates", "at"),
        values_per_row=12,
        is_regression=True,
    )

    def __init__(self, shared: SharedSpline, point: Floats) -> None:
        super().__init__(shared.sample, shared.request)
        self.shared, self.point = shared, point

    @classmethod
    def for_each_point(cls, sample: Sample, request: Request) -> Sequence[Estimator]:
        points, shared = _points(sample, request), SharedSpline(sample, request)
        if shared.model is not None:
            warn_if_outside(shared.model, sample.covariate_names, points, "at", _NEAR)
        return [cls(shared, point) for point in points]

    @classmethod
    def competing(cls, sample: Sample, request: Request) -> Sequence[Callable[[int], Fit]]:
        points, splines = _points(sample, request), CompetingSplines(sample, request)
        if splines.hazards is not None:
            model = next(iter(splines.hazards.models.values()))
            warn_if_outside(model, sample.covariate_names, points, "at", _NEAR)
        return [partial(splines.fit_at, point) for point in points]

    def fit(self) -> Fit:
        fit = self.shared.fit_at(self.point)
        if self.request.selector == "fixed":
            fit.selection = replace(fit.selection, selector="fixed")
        return fit
