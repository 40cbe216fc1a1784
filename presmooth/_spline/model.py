"""The hazard model of a sample: one fit for each cause, which answers for every point."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np

from .._data.bunching import warn_of_recording
from .._data.derived import causes_in, discounted, for_cause, on_grid
from .._data.plain import population_of, rows_of, rows_of_cause
from .._data.sample import Sample
from .._estimands import INCIDENCE, Estimand
from .._hazard.causes import CompetingHazards
from .._hazard.curve import HazardCurve
from .._hazard.effects import PREDICTION, EffectFit, Focus, fit_effects
from .._hazard.fit import HazardFit
from .._hazard.incidence import IncidenceCurve
from .._hazard.population import Population
from .._hazard.search.rounds import fit_hazard
from .._input.causes import Cause
from .._kernel.marginal.stand_in import classical_stand_in
from .._model import Fit, Model, Selection, warn_of_no_events
from .._native.workers import Workers
from .._options.arguments import Capabilities
from .._options.control import Control
from .._support.problems import TooLittleDataError, once_each, warn
from .._support.progress import Stage
from .._support.types import Floats
from . import checks
from .fits import SplineFit, SplineIncidence
from .summary import facts

_NEAR = 0.05
"""A point may lie this share of a covariate's range beyond it, as a round number often does."""


class SplineModel(Model):
    """A cause is fitted when a question first needs it, and the fit is then kept.

    Causes go by their codes, and the code 0 stands for every event. Where a fit fails, the
    classical curve stands in for the spline's.
    """

    def __init__(
        self, can: Capabilities, control: Control, selection: Selection, sample: Sample
    ) -> None:
        super().__init__(can, control, sample)
        self.selection = selection
        self._fitted_sample = discounted(on_grid(sample))
        self._samples: dict[int, Sample] = {0: self._fitted_sample}
        self._fits: dict[int, HazardFit | None] = {}
        self.failures: dict[int, str] = {}
        self._effect_fits: dict[tuple[int, Focus], EffectFit] = {}
        self._focus: Focus | None = None
        self._hazards: dict[tuple[tuple[int, ...], Focus], CompetingHazards] = {}
        self._populations: dict[bytes, Population] = {}

    def sample_of(self, code: int) -> Sample:
        """The rows as they are fitted, with only this cause as an event."""
        if code not in self._samples:
            self._samples[code] = for_cause(self._fitted_sample, code)
        return self._samples[code]

    def fit_of(self, code: int) -> HazardFit | None:
        """The fit of one cause's hazard. None if it has no events, or cannot be fitted."""
        if code not in self._fits:
            self._fits[code] = self._fit(code)
        return self._fits[code]

    def _fit(self, code: int) -> HazardFit | None:
        sample, events = self.sample_of(code), self._fitted_sample
        if not sample.n_events:
            warn_of_no_events(sample)
            return None
        checks.check_covariates(sample)
        has_rivals = bool(events.status[events.times > events.origin].any())
        stage = Stage("spline", None)
        try:
            rows = rows_of_cause(events, code) if code else rows_of(events)
            workers = Workers(self.control.n_jobs)
            fit = fit_hazard(rows, has_rivals=has_rivals, advance=stage.advance, workers=workers)
        except TooLittleDataError as reason:
            self.failures[code] = f"cannot fit the spline: {reason}"
            return None
        finally:
            stage.close()
        checks.warn_if_unconverged(fit)
        checks.warn_of_misfit(fit, sample)
        checks.warn_if_contradicted(fit, sample)
        return fit

    def codes_for(self, estimand: Estimand, cause: Cause) -> list[int]:
        """The causes whose hazards a curve needs: its own, or for F and f all that occur."""
        return causes_in(self._fitted_sample) if cause.competes_in(estimand) else [cause.code]

    def effect_fit(self, code: int, focus: Focus) -> HazardFit | None:
        """The same fit, but without shrinkage of the effects in focus."""
        fit = self.fit_of(code)
        if fit is None or not focus.covariates:
            return fit
        if (code, focus) not in self._effect_fits:
            stage = Stage("effects", None)
            try:
                self._effect_fits[code, focus] = fit_effects(fit, focus, stage.advance)
            finally:
                stage.close()
        return self._effect_fits[code, focus].fit

    def check_effects(self, code: int, focus: Focus) -> None:
        """Warn of what ails `effect_fit`. Every question calls this, though the fit is kept."""
        if self.effect_fit(code, focus) is not None and focus.covariates:
            effects = self._effect_fits[code, focus]
            checks.warn_if_inseparable(effects.own_shares, self.sample)
            checks.warn_if_unconverged(effects.fit)

    def focus_of(self, point: Floats) -> Focus:
        """An adjusted curve asks about the covariates that it names. A whole row is a
        prediction."""
        is_named = ~np.isnan(point)
        if self._focus is not None:
            return self._focus
        return PREDICTION if is_named.all() else Focus(tuple(np.flatnonzero(is_named).tolist()))

    def focused(self, focus: Focus) -> SplineModel:
        """A model that shares this one's fits, and has the same focus at every point."""
        model = copy(self)
        model._focus = focus
        return model

    def comparing(self, points: Floats, cause: Cause) -> Model:
        """Whole rows ask about the covariates in which they differ, within the others' values."""
        is_named = ~np.isnan(points)
        focus = Focus(tuple(np.flatnonzero(is_named.any(axis=0)).tolist()))
        if is_named.all():
            differs = (points != points[0]).any(axis=0)
            shared = np.flatnonzero(~differs).tolist()
            focus = Focus(tuple(np.flatnonzero(differs).tolist()), tuple(shared))
        is_own = all(self.focus_of(point) == focus for point in points)
        if is_own or not focus.covariates:
            return self
        with once_each():
            for code in self.codes_for(INCIDENCE, cause):
                self.check_effects(code, focus)
        return self.focused(focus)

    def hazards(self, codes: Sequence[int], focus: Focus = PREDICTION) -> CompetingHazards | None:
        """The fits of these causes together. None if there are none, or if one of them failed."""
        fits = {code: fit for code in codes if (fit := self.effect_fit(code, focus)) is not None}
        if not fits or len(fits) < len(codes):
            return None
        return self._hazards.setdefault((tuple(codes), focus), CompetingHazards(fits))

    def population(self, point: Floats) -> Population:
        """The point, with each person's own values where it is NaN."""
        free = np.isnan(point)
        if not free.any():
            return Population.of_one(point)
        if free.tobytes() not in self._populations:
            self._populations[free.tobytes()] = population_of(self._fitted_sample, free)
        return self._populations[free.tobytes()].filling(point)

    def prepare(self, estimand: Estimand, points: Floats, causes: Sequence[Cause]) -> None:
        checks.require_levels(self.sample, points)
        with once_each():
            for cause in causes:
                for code in self.codes_for(estimand, cause):
                    if (fit := self.fit_of(code)) is not None:
                        warn_of_recording(self.sample_of(code), estimand)
                        checks.warn_if_outside(fit, self.sample, points, "at", _NEAR)
                        for focus in dict.fromkeys(map(self.focus_of, points)):
                            self.check_effects(code, focus)
                    elif code in self.failures:
                        self._report_failure(self.failures[code], estimand, cause)

    def check_values(self, cause: Cause, covariate: int, values: Floats) -> None:
        """Refuse levels that these rows lack, and warn of numbers beyond theirs."""
        points = np.full((len(values), len(self.sample.covariate_names)), np.nan)
        points[:, covariate] = values
        checks.require_levels(self.sample, points, "values")
        if (fit := self.fit_of(cause.code)) is not None:
            checks.warn_if_outside(fit, self.sample, points, "a ratio", _NEAR)

    def _report_failure(self, failure: str, estimand: Estimand, cause: Cause) -> None:
        has_intervals = self.sample.left is not None
        if estimand.is_rate:
            remedy = (
                "ask for S, F or H" if has_intervals else "use mode 'presmoothed' with fixed_bw"
            )
            raise ValueError(f"{failure}; {remedy}")
        name = "Aalen-Johansen" if cause.competes_in(estimand) else estimand.classical_name
        name = "Turnbull" if has_intervals else name
        ignores = ", which ignores the covariates" if self.sample.covariate_names else ""
        warn(f"{failure}; this is the classical {name} estimate{ignores}")

    def curve(self, estimand: Estimand, point: Floats, cause: Cause) -> Fit:
        hazards = self.hazards(self.codes_for(estimand, cause), self.focus_of(point))
        described = partial(facts, self._fits.get(cause.code), self.sample, point)
        fit: Fit
        if hazards is None:
            fit = classical_stand_in(self.sample, estimand, cause, self.selection, self.control)
            fit.is_from_regression = True
        elif cause.competes_in(estimand):
            incidence = IncidenceCurve(hazards, cause.code, self.population(point))
            fit = SplineIncidence(self._fitted_sample, incidence, described)
        else:
            curve = HazardCurve(hazards.fits[cause.code], self.population(point))
            fit = SplineFit(self.sample_of(cause.code), curve, described)
        fit.selection = self.selection
        return fit

    def forget(self) -> None:
        super().forget()
        for sample in self._samples.values():
            sample.forget()
