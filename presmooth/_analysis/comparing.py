"""Compares the curves of a set: their restricted means, and the tests of their groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from .._classical.groups.gray import gray_score
from .._classical.groups.gray_strata import stratified_gray_score
from .._classical.groups.interval_score import interval_score
from .._classical.groups.logrank import logrank_score
from .._columns.values import time_points
from .._episodes.episodes import Episodes
from .._episodes.follow_up import FEW_UNITS, warn_of_few_units
from .._estimands import INCIDENCE, Estimand
from .._inference.contrasts import Contrast, CurvePair, area_error, unseen_area
from .._inference.ratios import RatioTable
from .._support.problems import concerning, warn
from .._support.progress import counted
from .._support.types import Floats
from .counting import followed_rows
from .design import (
    is_between_inspections,
    pooled_rows,
    require_same_strata,
    start_notes,
    strata_notes,
    unadjusted_notes,
    warn_of_lone_groups,
    weights_notes,
)
from .group_ratios import group_ratios
from .interval_ratios import interval_ratios, needs_spline_test, spline_test
from .model_ratios import point_ratios
from .rows import head_counts
from .summaries import check_horizon
from .workings import Workings, describe

_Test = tuple[float | None, float | None]
"""A chi-squared statistic and its p-value."""
_NO_TEST = None, None
_NO_LIMITS = (
    "Turnbull's estimate has no valid limits, so its differences have none, and no p-values; the "
    "spline's do.\nIts means take each fall in S as late as the data allow"
)


def require_comparable(curves: Sequence[Workings]) -> None:
    if len({x.cause for x in curves}) > 1:
        raise ValueError("compare takes one cause at a time; fit with cause set to one of them")
    if len(curves) < 2 or (curves[0].point and not curves[0].fit.is_from_regression):
        raise ValueError(
            "compare needs at least two groups, from a fit with by and without at; or at least "
            "two points of a fit in mode 'spline'"
        )
    require_same_strata([curve.sample.strata for curve in curves])
    curves[0].sample.weights.require_declared("the limits and tests")


@dataclass(frozen=True, eq=False, repr=False)
class Compared:
    """Curves against the first, the reference. `Comparison` describes the public fields."""

    reference: Any
    groups: tuple[Any, ...]
    tau: float
    rmst: Floats
    rmst_difference: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    logrank_statistic: float | None
    logrank_p_value: float | None
    gray_statistic: float | None
    gray_p_value: float | None
    _curves: tuple[Workings, ...]
    _level: float
    _seed: int
    _logrank_name: str
    _notes: tuple[str, ...]

    def _has_limits(self, place: int) -> bool:
        """Whether both curves of a contrast have valid errors. Its `place` is that in `groups`."""
        return self._curves[0].fit.has_limits and self._curves[place + 1].fit.has_limits

    def _contrast(
        self, place: int, estimand: Estimand, t: Floats, is_ratio: bool, draws: int = 0
    ) -> list[Floats]:
        """The estimate, its limits and the p-values. Given `draws`, the limits are a band.

        Without valid errors they are NaN, but a band is the range that the data allow.
        """
        pair = _pair_of(self._curves[place + 1], self._curves[0], estimand)
        contrast = Contrast(pair, estimand, t, is_ratio)
        if not self._has_limits(place):
            estimate = np.exp(contrast.estimate) if is_ratio else contrast.estimate
            blank = np.full(len(t), np.nan)
            lower, upper = contrast.unsure_range() if draws else (blank, blank)
            return [estimate, lower, upper, blank]
        z = pair.allowance.quantile(self._level)
        if draws:
            z = contrast.critical_value(self._level, draws, self._seed)
        # A group that is too small to show how its mean varies cannot show that of its curve.
        return contrast.limits(z, is_band=draws > 0, is_open=bool(np.isinf(self.upper[place])))

    def _ratio_table(self) -> RatioTable:
        labels, curves = (self.reference, *self.groups), self._curves
        if curves[0].point:
            return point_ratios(labels, curves, self._level)
        if is_between_inspections(curves):
            return interval_ratios(labels, curves, self._level)
        return group_ratios(labels, curves, self._level)


def _pair_of(one: Workings, base: Workings, estimand: Estimand) -> CurvePair:
    """The fits from which to contrast one curve with the reference, `base`."""
    fits = one.fit_of(estimand), base.fit_of(estimand)
    is_one_fit = bool(one.point) and one.group == base.group
    return CurvePair(fits, is_one_fit, (followed_rows(one), followed_rows(base)))


def compare(
    labels: Sequence[Any], curves: Sequence[Workings], tau: Any, level: float, seed: int
) -> Compared:
    """Compare each curve with the first."""
    curves, of_refit = _from_one_fit(curves)
    base = curves[0]
    samples = [curve.sample for curve in curves]
    last = min(followed_rows(curve).as_given.last for curve in curves)
    if tau is None and last <= 0:
        raise ValueError(
            "one of these curves has no follow-up after time 0, so there is no stretch of time "
            "over which to compare them; merge its group with another"
        )
    given = time_points("tau", last if tau is None else tau, base.sample.clock.unit)
    if given.ndim or given <= 0:
        raise ValueError(f"tau must be one positive time, not {given}")
    end = float(base.sample.aligned(given))
    if tau is not None and end <= (origin := min(x.origin for x in samples)):
        raise ValueError(
            f"tau = {end:g} is not after the start of follow-up, {origin:g}; it is counted from "
            "time 0, so add the start to it"
        )
    _warn_of_different_starts(samples)
    notes = _horizon_note(curves) if tau is None else []
    if any(sample.has_recurrences for sample in samples):
        areas = np.full(len(curves), np.nan)
        half_width, p_values = np.full((2, len(curves) - 1), np.nan)
        _warn_of_few_ids(curves)
    else:
        areas, half_width, p_values = _compared_means(curves, end, level)
        if np.isnan(half_width).any():
            notes.append(_NO_LIMITS)
    difference = areas[1:] - areas[0]

    logrank, gray, of_strata = _rank_tests(curves)
    return Compared(
        reference=labels[0],
        groups=tuple(labels[1:]),
        tau=end,
        rmst=areas,
        rmst_difference=difference,
        lower=difference - half_width,
        upper=difference + half_width,
        p_value=p_values,
        logrank_statistic=logrank[0],
        logrank_p_value=logrank[1],
        gray_statistic=gray[0],
        gray_p_value=gray[1],
        _curves=tuple(curves),
        _level=level,
        _seed=seed,
        _logrank_name=_logrank_name(curves),
        _notes=(*of_strata, *of_refit, *notes, *_estimator_note(base), *_data_notes(curves)),
    )


def _compared_means(
    curves: Sequence[Workings], end: float, level: float
) -> tuple[Floats, Floats, Floats]:
    """Each restricted mean; and for each difference, the half-width of its limits and a p-value."""
    means = [_restricted_mean(curve, end) for curve in counted("means", curves)]
    areas, errors, unseen = np.array(means).T.copy()
    _warn_of_few_ids([x for x, error in zip(curves, errors, strict=True) if np.isfinite(error)])
    independent_error = np.hypot(errors[1:], errors[0])
    half_width = np.where(np.isnan(independent_error), np.nan, np.inf)
    p_values = np.where(np.isnan(independent_error), np.nan, 1.0)
    for k in np.flatnonzero(np.isfinite(independent_error)).tolist():
        pair = _pair_of(curves[k + 1], curves[0], INCIDENCE)
        shared = 2 * pair.area_correlation(end) * errors[k + 1] * errors[0]
        error = np.sqrt(np.maximum(independent_error[k] ** 2 - shared, 0))
        falls = [-np.expm1(-pair.unseen_start(fit, INCIDENCE)) for fit in pair.fits]
        early = max(falls) * (areas[[k + 1, 0]].max() - min(x.sample.origin for x in pair.fits))
        error = math.hypot(error, unseen[k + 1], unseen[0], early)
        if is_between_inspections([curves[k + 1], curves[0]]):
            error = math.hypot(error, pair.uninspected_error(end))
        half_width[k] = pair.allowance.quantile(level) * error
        p_values[k] = pair.allowance.p_value(areas[k + 1] - areas[0], error)
    return areas, half_width, p_values


def _from_one_fit(curves: Sequence[Workings]) -> tuple[Sequence[Workings], list[str]]:
    """The curves to compare, and a note if they are not the caller's own."""
    if not curves[0].point:
        return curves, []
    points = np.array([curve.covariates for curve in curves])
    models = {}
    for model, curve in {curve.model: curve for curve in curves}.items():
        with concerning(describe(curve.group)):
            models[model] = model.comparing(points, curve.event)
    if all(old is new for old, new in models.items()):
        return curves, []
    note = (
        "These contrasts are from one fit that shrinks none of the effects compared, so they "
        "differ from those of the curves as drawn.\nFor an adjusted contrast, name in at only "
        "what differs"
    )
    return [curve.from_model(models[curve.model]) for curve in curves], [note]


def _restricted_mean(curve: Workings, end: float) -> tuple[float, float, float]:
    """The mean up to `end`, its error, and the most that events after follow-up could take off.

    The error is NaN if the curve has no valid one.
    """
    with concerning(curve.label):
        fit = curve.fit_of(INCIDENCE)
        check_horizon(fit, end)
        if not fit.has_limits:
            return fit.as_recorded.area(end), np.nan, 0.0
        error = area_error(fit, end)
        is_constant = error <= 1e-9 * end  # 0, but for rounding
        if is_constant and curve.sample.weights.units < FEW_UNITS:
            error = np.inf
            warn(
                f"with n = {head_counts(curve.sample)[0]}, this group is too small to show how its "
                f"restricted mean up to tau = {end:g} varies, so its differences have no limits "
                "and their p-values are 1; merge it with another group, or leave it out"
            )
        last = followed_rows(curve).as_given.last
        return fit.as_recorded.area(end), error, unseen_area(fit, last, end)


def _rank_tests(curves: Sequence[Workings]) -> tuple[_Test, _Test, list[str]]:
    """The log-rank test, Gray's, and the notes on any strata.

    Neither test applies at a point, and Gray's needs a cause. Nor does any hold its level if
    it is unsure which rows outlasted `start`.
    """
    if curves[0].point or curves[0].sample.chances is not None:
        return _NO_TEST, _NO_TEST, []
    pooled = pooled_rows(curves)
    notes = []
    if (strata := curves[0].sample.strata) is not None:
        notes = strata_notes(pooled, strata, "Tests, but not the means, are")
        pooled = pooled.take(pooled.mixed_strata()[pooled.stratum])
        warn_of_lone_groups(pooled, curves)
    if needs_spline_test(curves):
        return spline_test(curves), _NO_TEST, notes
    if is_between_inspections(curves):  # each stratum has its own pooled estimate
        parts = (interval_score(pooled.take(x)) for x in counted("strata", pooled.each_stratum()))
        return reduce(add, parts).chi_squared_test(), _NO_TEST, notes
    logrank = logrank_score(pooled.end_to_end()).chi_squared_test()
    if not curves[0].cause:
        return logrank, _NO_TEST, notes
    gray = gray_score(pooled) if strata is None else stratified_gray_score(pooled)
    return logrank, gray.chi_squared_test(), notes


def _logrank_name(curves: Sequence[Workings]) -> str:
    if needs_spline_test(curves):
        return "Wald's test of the spline's ratios, for events between inspections"
    if is_between_inspections(curves):
        return "Finkelstein's score test, for events between inspections"
    return "Cause-specific log-rank test" if curves[0].cause else "Log-rank test"


def _warn_of_different_starts(samples: list[Episodes]) -> None:
    start = max(sample.origin for sample in samples)
    if start > 0 and any(x.outcomes[x.times <= start].any() for x in samples):
        warn(
            f"one group has events before another's first entry, at {start:g}, so their curves are "
            "conditional on different starts, and the limits of their contrasts are wide to allow "
            "for that; pass that time as start"
        )


def _warn_of_few_ids(curves: Sequence[Workings]) -> None:
    """Warn once for each group, unless its fit had limits and so has warned already."""
    samples = {x.group: x.sample for x in curves if x.conf_level is None}
    for group, sample in samples.items():
        with concerning(describe(group)):
            warn_of_few_units(sample)


def _estimator_note(curve: Workings) -> list[str]:
    """Name the mode that gives F, if the curves' own cannot where causes compete."""
    mode = curve.mode_of(INCIDENCE)
    if mode == curve.mode:
        return []
    return [
        f"Mode {curve.mode!r} has no F where causes compete, so these means, and F in table() "
        f"and plot(), are from mode {mode!r}"
    ]


def _horizon_note(curves: Sequence[Workings]) -> list[str]:
    """Note a tiny group that sets tau for others, and warn if most of their events are lost."""
    first = min(curves, key=lambda curve: curve.sample.last)
    tau = first.sample.last
    others = [x.sample for x in curves if x.sample.n >= FEW_UNITS]
    if first.sample.n >= FEW_UNITS or not any(x.last > tau for x in others):
        return []
    note = (
        f"tau = {tau:g} is where {first.label} ends, with n = {head_counts(first.sample)[0]}; to "
        "compare the others for longer, leave it out or pass tau"
    )
    if sum(x.counts.events[x.counts.time > tau].sum() - x.n_events / 2 for x in others) > 0:
        warn(note)
    return [note]


def _data_notes(curves: Sequence[Workings]) -> list[str]:
    """What a reader must know of the start, the covariates, recurrent events and the weights."""
    samples = [curve.sample for curve in curves]
    notes = start_notes(samples) + unadjusted_notes(curves)
    notes += [f"{x.name}: {words}" for x in curves if (words := x.fit.unseen())]
    if any(sample.has_recurrences for sample in samples):
        notes.append("Events recur, so there are no restricted means; table() compares H or h")
    if samples[0].chances is not None:
        notes.append(
            "Some intervals hold start, so it is unsure who was event-free then, and there is no "
            "score test; start at a time when all were inspected, or leave it out"
        )
    return notes + weights_notes(samples[0].weights)
