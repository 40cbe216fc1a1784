"""The hazard model of a sample: one fit for each cause, which answers for every point."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property, partial

import numpy as np

from .._episodes.derived import (
    causes_in,
    discounted,
    for_cause,
    on_grid,
    without_covariates,
)
from .._episodes.episodes import Episodes
from .._episodes.follow_up import has_unlinked_rows
from .._estimands import INCIDENCE, Estimand
from .._hazard.curves.causes import CompetingHazards
from .._hazard.curves.curve import HazardCurve
from .._hazard.curves.incidence import IncidenceCurve
from .._hazard.curves.mixture import Mixture
from .._hazard.curves.pooling import Pools
from .._hazard.curves.population import Population
from .._input.among import Among
from .._input.causes import Cause
from .._kernel.marginal.stand_in import classical_stand_in
from .._model import Fit, Model, Selection
from .._native.workers import Workers
from .._options.arguments import Capabilities
from .._options.control import Control
from .._support.problems import TooLittleDataError, once_each, warn
from .._support.progress import Stage
from .._support.types import Bools, Floats
from .._training.causes import TrainedCauses
from .._training.effects.refit import PREDICTION, EffectFit, Focus, fit_effects
from .._training.people import population_of
from .._training.rivals import Rivals
from .._training.train import fit_hazard
from .._training.trained import TrainedHazard
from . import checks
from .fits import SplineFit, SplineIncidence
from .summary import facts

_NEAR = 0.05
"""A point may lie this share of a covariate's range beyond it, as a round number often does."""


def _with_mark(focus: Focus, covariates: Floats) -> Focus:
    """The marked rows get a hazard of their own. They also get effects of their own, unless they
    have only one value of a named covariate, and so show nothing of its effect."""
    mark = covariates.shape[1] - 1
    if np.ptp(covariates[covariates[:, mark] > 0][:, list(focus.covariates)], axis=0).all():
        return focus._replace(covariates=(*focus.covariates, mark))
    return focus._replace(unshrunk=(mark,))


class SplineModel(Model):
    """A cause is fitted when a question first needs it, and the fit is then kept.

    Causes go by their codes, and the code 0 stands for every event. Where a fit fails, the
    classical curve stands in for the spline's.
    """

    def __init__(
        self, can: Capabilities, control: Control, selection: Selection, sample: Episodes
    ) -> None:
        super().__init__(can, control, sample)
        sample.weights.require_declared("the spline")
        self.selection = selection
        self._fitted_sample = discounted(on_grid(sample))
        self._samples: dict[int, Episodes] = {0: self._fitted_sample}
        self._fits: dict[int, TrainedHazard | None] = {}
        self.failures: dict[int, str] = {}
        self._focus: Focus | None = None
        self._marked: Among | None = None
        """The rows that refits mark with one more covariate, after the others."""
        self._start_afresh()

    def _start_afresh(self) -> None:
        """Keep nothing that depends on the subgroup."""
        self._effect_fits: dict[tuple[int, Focus], EffectFit] = {}
        self._hazards: dict[tuple[tuple[int, ...], Focus], TrainedCauses] = {}
        self._populations: dict[bytes, Population] = {}
        self._entry_totals: dict[tuple[tuple[int, ...], Focus], Floats] = {}
        self.__dict__.pop("_without_covariates", None)

    def among(self, subgroup: Among, points: Floats) -> SplineModel:
        """A model that shares this one's first fits, and averages over a subgroup."""
        is_named = ~np.isnan(points)
        if is_named.all(axis=1).any():
            raise ValueError(
                "among chooses the rows over which a curve is averaged, but at names every "
                "covariate; leave out among, or name only the covariates to be set"
            )
        named = np.flatnonzero(is_named.any(axis=0))
        model = copy(self)
        model.subgroup = subgroup
        model._marked = subgroup.apart_from(named, self._fitted_sample)
        model._start_afresh()
        return model

    def marked(self, points: Floats) -> Floats:
        """Points as the refits take them: with a 1 for any subgroup that they mark."""
        return np.insert(points, points.shape[-1], 1, axis=-1) if self._marked else points

    def lacks(self, rows: Bools | None) -> bool:
        """Whether the refits mark a subgroup that has none of these rows."""
        if self._marked is None or rows is None:
            return False
        return not np.any(rows & self._marked.rows(self.sample))

    def sample_of(self, code: int) -> Episodes:
        """The rows as they are fitted, with only this cause as an event."""
        if code not in self._samples:
            self._samples[code] = for_cause(self._fitted_sample, code)
        return self._samples[code]

    def fit_of(self, code: int) -> TrainedHazard | None:
        """The fit of one cause's hazard. None if it has no events, or cannot be fitted."""
        if code not in self._fits:
            self._fits[code] = self._fit(code)
        return self._fits[code]

    def _fit(self, code: int) -> TrainedHazard | None:
        sample, events = self.sample_of(code), self._fitted_sample
        if not sample.n_events:
            return None
        checks.check_covariates(sample)
        has_rivals = bool(events.status[events.times > events.origin].any())
        stage = Stage("spline", None)
        try:
            rows = self._rivals.rows_of(code) if code else events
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

    @cached_property
    def _rivals(self) -> Rivals:
        return Rivals(self._fitted_sample)

    def codes_for(self, estimand: Estimand, cause: Cause, point: Floats | None = None) -> list[int]:
        """The causes whose hazards a curve needs. F and f need all that occur. So do averages,
        which weight people by their chance of being at risk, and curves compared with those."""
        is_averaged = point is not None and (np.isnan(point).any() or self._focus is not None)
        if cause.competes_in(estimand):
            return causes_in(self._fitted_sample)
        if cause.has_rivals and is_averaged:
            return sorted({cause.code, *causes_in(self._fitted_sample)})
        return [cause.code]

    def effect_fit(self, code: int, focus: Focus) -> TrainedHazard | None:
        """The same fit, but without shrinkage of the effects in focus."""
        fit = self.fit_of(code)
        if fit is None or not (focus.covariates or self._marked):
            return fit
        if (code, focus) not in self._effect_fits:
            asked = focus
            if self._marked is not None:
                fit = fit.with_marks(self._marked.rows)
                asked = _with_mark(focus, fit.given.covariates)
            stage = Stage("effects", None)
            try:
                self._effect_fits[code, focus] = fit_effects(fit, asked, stage.advance)
            finally:
                stage.close()
        return self._effect_fits[code, focus].fit

    def check_effects(self, code: int, focus: Focus) -> None:
        """Warn of what ails `effect_fit`. Every question calls this, though the fit is kept."""
        if self.effect_fit(code, focus) is not None and focus.covariates:
            effects = self._effect_fits[code, focus]
            shares = {k: x for k, x in effects.own_shares.items() if k in focus.covariates}
            checks.warn_if_inseparable(shares, self.sample)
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

    def trained(self, codes: Sequence[int], focus: Focus = PREDICTION) -> TrainedCauses | None:
        """The fits of these causes together. None if there are none, or if one of them failed."""
        fits = {code: fit for code in codes if (fit := self.effect_fit(code, focus)) is not None}
        if not fits or len(fits) < len(codes):
            return None
        return self._hazards.setdefault((tuple(codes), focus), TrainedCauses(fits))

    def _people(self, chosen: Bools) -> Population:
        if chosen.tobytes() not in self._populations:
            sample = self._fitted_sample
            among = None if self.subgroup is None else self.subgroup.rows(sample)
            self._populations[chosen.tobytes()] = population_of(sample, chosen, among)
        return self._populations[chosen.tobytes()]

    def mixture(self, hazards: CompetingHazards, point: Floats) -> Mixture:
        """The hazards at the point, with each person's own values where it is NaN."""
        free = np.isnan(point)
        if not free.any():
            return Mixture(hazards, Population.of_one(point))
        population = self._people(free).filling(self.marked(point))
        if population.entries is not None:
            key = tuple(hazards.fits), self.focus_of(point)
            if key not in self._entry_totals:
                own = self._people(np.ones_like(free)).filling(self.marked(point * np.nan))
                pools = Pools.for_curves(own, hazards.fits.values())
                self._entry_totals[key] = pools.totals_at_entry()
            population = population.with_unseen(self._entry_totals[key])
        return Mixture(hazards, population)

    def prepare(self, estimand: Estimand, points: Floats, causes: Sequence[Cause]) -> None:
        checks.require_levels(self.sample, points)
        checks.require_changing_named(self.sample, points)
        with once_each():
            for cause in causes:
                needed = (code for x in points for code in self.codes_for(estimand, cause, x))
                for code in dict.fromkeys(needed):
                    if (fit := self.fit_of(code)) is not None:
                        checks.warn_if_outside(fit.hazard, self.sample.schema, points, "at", _NEAR)
                        for focus in dict.fromkeys(map(self.focus_of, points)):
                            self.check_effects(code, focus)
                    elif code in self.failures:
                        self._report_failure(self.failures[code], estimand, cause)

    def check_values(self, cause: Cause, covariate: int, values: Floats) -> None:
        """Refuse levels that these rows lack, and warn of numbers beyond theirs."""
        points = np.full((len(values), len(self.sample.schema.names)), np.nan)
        points[:, covariate] = values
        checks.require_levels(self.sample, points, "values")
        if (fit := self.fit_of(cause.code)) is not None:
            checks.warn_if_outside(fit.hazard, self.sample.schema, points, "a ratio", _NEAR)

    def _report_failure(self, failure: str, estimand: Estimand, cause: Cause) -> None:
        has_intervals = self.sample.has_intervals
        if estimand.is_rate:
            remedy = (
                "ask for S, F or H" if has_intervals else "use mode 'presmoothed' with fixed_bw"
            )
            raise ValueError(f"{failure}; {remedy}")
        name = "Aalen-Johansen" if cause.competes_in(estimand) else estimand.classical_name
        name = "Turnbull" if has_intervals else name
        ignores = ", which ignores the covariates" if self.sample.schema.names else ""
        warn(f"{failure}; this is the classical {name} estimate{ignores}")

    @cached_property
    def _without_covariates(self) -> SplineModel:
        """People's own curve. Where covariates change, no mean over fixed values would give it."""
        sample = without_covariates(self.in_subgroup(self.sample))
        return SplineModel(self.can, self.control, self.selection, sample)

    def curve(self, estimand: Estimand, point: Floats, cause: Cause) -> Fit:
        described = partial(facts, self._fits.get(cause.code), self.sample, point)
        model = self
        is_averaged = len(point) > 0 and np.isnan(point).all()
        if is_averaged and (self.sample.changing_covariates or has_unlinked_rows(self.sample)):
            model, point = self._without_covariates, np.empty(0)
        trained = model.trained(model.codes_for(estimand, cause, point), model.focus_of(point))
        fit: Fit
        if trained is None:
            fit = classical_stand_in(self.sample, estimand, cause, self.selection, self.control)
            fit.is_from_regression = True
        elif cause.competes_in(estimand):
            incidence = IncidenceCurve(model.mixture(trained.hazards, point), cause.code)
            events = self._fitted_sample
            fit = SplineIncidence(events, self.in_subgroup(events), trained, incidence, described)
        else:
            curve = HazardCurve(model.mixture(trained.hazards, point), cause.code)
            sample = self.sample_of(cause.code)
            fit = SplineFit(sample, self.in_subgroup(sample), trained, curve, described)
        fit.selection = self.selection
        return fit

    def forget(self) -> None:
        super().forget()
        fitted = (x for fit in self._fits.values() if fit for x in (fit.given, fit.rows))
        for sample in (*self._samples.values(), *fitted):
            sample.forget()
