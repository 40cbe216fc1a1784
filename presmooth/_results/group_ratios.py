"""The hazard ratios of the groups of `by`: their limits, their tests, and what to say of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._classical.groups.cox import fit_cox
from .._classical.groups.pooled import PooledRiskSets
from .._classical.groups.separation import bounded_sides, one_sided_limit
from .._episodes.follow_up import FEW_UNITS
from .._episodes.weights import Weights
from .._inference.contrasts import welch_freedom
from .._support.problems import refuse_oversized, warn
from .._support.progress import counted
from .._support.tables import label_text
from .._support.types import Bools, Floats
from .design import (
    cluster_notes,
    named,
    pooled_rows,
    start_notes,
    strata_notes,
    unadjusted_notes,
    weights_notes,
)
from .hazard_ratios import HazardRatios
from .workings import Workings

_AMPLE_FREEDOM = 100
"""With this many degrees of freedom, a normal 5% test rejects under 5.5%. So the allowance for few
clusters ends here, and the limits are the usual ones that other programs give."""


def group_ratios(
    reference: Any, groups: tuple[Any, ...], curves: Sequence[Workings], level: float
) -> HazardRatios:
    """Cox's ratio of each curve against the first."""
    refuse_oversized(12 * len(curves) ** 2, "the hazard ratios", "compare fewer groups")
    table = _Table(curves, level)
    base = curves[0]
    subject = "Cause-specific hazard ratio" if base.cause else "Hazard ratio"
    of_what = f" of cause {label_text(base.cause[0][1])}" if base.cause else ""
    if base.sample.is_reversed:
        of_what = " of censoring"
    with np.errstate(over="ignore"):
        estimate, lower, upper = np.exp(table.log_ratios[:, 1:])
    return HazardRatios(
        names={"group": groups},
        estimate=estimate,
        lower=lower,
        upper=upper,
        p_value=table.p_value[1:],
        p_constant=table.p_constant[1:],
        conf_level=level,
        _title=f"{subject}s{of_what} against group {label_text(reference)}, from Cox's model",
        _axis_label=f"{subject} against {base.name}",
        _notes=(*_design_notes(table.pooled, curves), *table.notes),
    )


class _Table:
    """The numbers of every group, the reference's place included, and the notes that they need.

    Each row starts as that of a group of which nothing is known.
    """

    def __init__(self, curves: Sequence[Workings], level: float) -> None:
        self.curves = curves
        self.level = level
        self.pooled = pooled_rows(curves)
        self.log_ratios = np.repeat([[np.nan], [-np.inf], [np.inf]], len(curves), axis=1)
        """The estimates, the lower limits and the upper, shaped (3, groups)."""
        self.p_value = np.ones(len(curves))
        self.p_constant = np.full(len(curves), np.nan)
        self.notes: list[str] = []

        has_floor, has_ceiling = bounded_sides(self.pooled)
        self._fill_finite(has_floor & has_ceiling)
        self._fill_one_sided(has_ceiling & ~has_floor, -1)
        self._fill_one_sided(has_floor & ~has_ceiling, 1)
        self._warn(
            ~has_floor & ~has_ceiling,
            "there is no hazard ratio for {groups}: no event sets it against {reference}, as "
            "neither has one while both are at risk{in_stratum}; choose another reference, or "
            "merge groups{or_strata}",
        )

    def _warn(self, is_concerned: Bools, template: str) -> None:
        """Warn of those groups, if there are any, and keep the message for the printout."""
        if not is_concerned.any():
            return
        has_strata = self.curves[0].sample.strata is not None
        message = template.format(
            groups=named([self.curves[k] for k in np.flatnonzero(is_concerned).tolist()]),
            reference=self.curves[0].name,
            in_stratum=" in one stratum" * has_strata,
            or_strata=" or strata" * has_strata,
        )
        warn(message)
        self.notes.append(message[0].upper() + message[1:])

    def _fill_finite(self, is_finite: Bools) -> None:
        """Wald's limits and tests, for the groups whose ratios have finite estimates."""
        places = np.flatnonzero(is_finite)[1:]
        if not places.size:
            return
        fit = fit_cox(self.pooled, is_finite)
        weights = [curve.sample.weights for curve in self.curves]
        inflation, freedom = np.transpose(
            [_allowance(weights[k], weights[0], self.pooled.has_clusters) for k in places]
        )
        error = np.sqrt(fit.variance * inflation)
        reach = _quantile(self.level, freedom) * error
        self.log_ratios[:, places] = fit.log_ratio, fit.log_ratio - reach, fit.log_ratio + reach
        self.p_value[places] = _p_values(fit.log_ratio / error, freedom)
        # The trend's variance is taken under its hypothesis, so it needs no inflation.
        trend = np.where(np.isfinite(error), fit.trend, np.nan)
        self.p_constant[places] = _p_values(trend, freedom)

        def marked(is_chosen: Bools) -> Bools:
            return np.isin(np.arange(len(self.curves)), places[is_chosen])

        if np.any((freedom < _AMPLE_FREEDOM) & np.isfinite(error)):
            self.notes.append(
                "Limits and tests allow for the small number of units, by Student's t"
            )
        self._warn(
            marked(np.isinf(error)),
            "the hazard ratio of {groups} has no limits and a p-value of 1, since it or "
            "{reference} has too few units to show how they vary; check that id labels subjects "
            "and not groups, or merge groups",
        )
        if (is_untested := marked(np.isfinite(error) & np.isnan(trend))).any():
            groups = named([self.curves[k] for k in np.flatnonzero(is_untested).tolist()])
            self.notes.append(f"Events fall at too few times to give a p_constant for {groups}")

    def _fill_one_sided(self, is_chosen: Bools, sign: int) -> None:
        """The rows of groups whose log ratios are estimated as `sign` times infinity."""
        self.log_ratios[0, is_chosen] = sign * np.inf
        silent, other = ("it", "{reference}") if sign < 0 else ("{reference}", "it")
        message = (
            f"the hazard ratio of {{groups}} is estimated as {'0' if sign < 0 else 'infinite'}, "
            f"since {silent} has no event while {other} is at risk{{in_stratum}}; "
        )
        if not self.pooled.counts_independent_people:
            self._warn(
                is_chosen,
                message + "robust errors need events in both, so it has no limits and a p-value "
                "of 1; read the log-rank test, or merge groups",
            )
            return
        for k in counted("limits", np.flatnonzero(is_chosen).tolist()):
            pair = self.pooled.of_groups(np.isin(np.arange(len(self.curves)), [0, k]))
            side = 2 if sign < 0 else 1
            self.log_ratios[side, k], self.p_value[k] = one_sided_limit(pair, sign, self.level)
        limit = "upper" if sign < 0 else "lower"
        self._warn(is_chosen, message + f"read its {limit} limit, or merge groups")


def _allowance(one: Weights, other: Weights, has_clusters: bool) -> Floats:
    """For two groups: what multiplies their ratio's robust variance, and its degrees of freedom.

    If they have m_1 and m_2 units that all vary alike, the variance goes as the sum of 1 / m, but
    each part is estimated too low by (m - 1) / m, since its influences sum to 0. The degrees of
    freedom are Welch's, as for the other contrasts, but fewer than there are units in all.
    """
    none = np.array([1, np.inf])
    units = np.array([one.units, other.units], float)
    if not (has_clusters or (one.is_robust and units.min() < FEW_UNITS)):
        return none
    if units.min() < 2:
        return np.array([np.inf, 1])
    freedom = welch_freedom(units)
    if freedom < 2 * _AMPLE_FREEDOM and one.ids is not None and other.ids is not None:
        freedom = min(freedom, len(np.union1d(one.ids, other.ids)) - 1)
    inflation = np.sum(1 / (units - 1)) / np.sum(1 / units)
    return none if freedom >= _AMPLE_FREEDOM else np.array([inflation, freedom])


def _quantile(level: float, freedom: Floats) -> Floats:
    """How many standard errors two-sided limits reach."""
    from scipy.special import ndtri, stdtrit

    chance = (1 + level) / 2
    return np.asarray(np.where(np.isinf(freedom), ndtri(chance), stdtrit(freedom, chance)))


def _p_values(scores: Floats, freedom: Floats) -> Floats:
    from scipy.special import ndtr, stdtr

    tail = np.where(np.isinf(freedom), ndtr(-np.abs(scores)), stdtr(freedom, -np.abs(scores)))
    return np.asarray(2 * tail)


def _design_notes(pooled: PooledRiskSets, curves: Sequence[Workings]) -> list[str]:
    sample = curves[0].sample
    notes = [] if sample.strata is None else strata_notes(pooled, sample.strata, "Ratios are")
    notes += cluster_notes(pooled.rows.weights.ids)
    if any(curve.sample.has_recurrences for curve in curves):
        notes.append("Events recur, so these are ratios of their rates")
    notes += start_notes([curve.sample for curve in curves]) + unadjusted_notes(curves)
    return notes + weights_notes(sample.weights)
