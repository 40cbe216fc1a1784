"""The hazard ratios of the groups of `by`: their limits, their tests, and what to say of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._classical.groups.cox import fit_cox
from .._classical.groups.pooled import PooledRiskSets
from .._classical.groups.separation import bounded_sides, one_sided_limit
from .._inference.clusters import Allowance
from .._inference.ratios import Ratio, RatioTable, wald_ratio
from .._support.problems import refuse_oversized
from .._support.progress import counted
from .._support.tables import label_text
from .._support.types import Bools
from .design import (
    cluster_notes,
    named,
    pooled_rows,
    ratio_subject,
    start_notes,
    strata_notes,
    unadjusted_notes,
    weights_notes,
)
from .workings import Workings


def group_ratios(labels: Sequence[Any], curves: Sequence[Workings], level: float) -> RatioTable:
    """Cox's ratio of each curve against the first."""
    refuse_oversized(12 * len(curves) ** 2, "the hazard ratios", "compare fewer groups")
    base, pooled = curves[0], pooled_rows(curves)
    one, several = ratio_subject(base.event, base.sample)
    table = RatioTable(
        level,
        title=f"{several} against group {label_text(labels[0])}, from Cox's model",
        axis_label=f"{one} against {base.name}",
        notes=_design_notes(pooled, curves),
    )
    groups = _Groups(curves, pooled, table)
    has_floor, has_ceiling = bounded_sides(pooled)
    rows = groups.finite(has_floor & has_ceiling)
    rows |= groups.one_sided(has_ceiling & ~has_floor, -1)
    rows |= groups.one_sided(has_floor & ~has_ceiling, 1)
    groups.warn(
        np.flatnonzero(~has_floor & ~has_ceiling).tolist(),
        "there is no hazard ratio for {groups}: no event sets it against {reference}, as "
        "neither has one while both are at risk{in_stratum}; choose another reference, or "
        "merge groups{or_strata}",
    )
    for k in range(1, len(curves)):
        table.add(rows.get(k, Ratio()), group=labels[k])
    return table


@dataclass(frozen=True)
class _Groups:
    """Gives the rows of some groups, by their places among the curves, and notes in the table."""

    curves: Sequence[Workings]
    pooled: PooledRiskSets
    table: RatioTable

    def warn(self, places: list[int], template: str) -> None:
        """Warn of those groups, if there are any."""
        if not places:
            return
        has_strata = self.curves[0].sample.strata is not None
        message = template.format(
            groups=named([self.curves[k] for k in places]),
            reference=self.curves[0].name,
            in_stratum=" in one stratum" if has_strata else "",
            or_strata=" or strata" if has_strata else "",
        )
        self.table.warn(message)

    def finite(self, is_finite: Bools) -> dict[int, Ratio]:
        """Wald's limits and tests, for the groups whose ratios have finite estimates."""
        places = np.flatnonzero(is_finite)[1:].tolist()
        if not places:
            return {}
        fit = fit_cox(self.pooled, is_finite)
        weights = [curve.sample.weights for curve in self.curves]
        rows, unbounded, untested = {}, [], []
        trends = fit.trend if len(self.curves) == 2 else map(self._trend, counted("pairs", places))
        for k, estimate, variance, trend in zip(
            places, fit.log_ratio, fit.variance, trends, strict=True
        ):
            allowance = Allowance.of(weights[k], weights[0], self.pooled.has_clusters)
            error = np.sqrt(variance * allowance.inflation)
            if np.isinf(error):
                rows[k] = Ratio(estimate)
                unbounded.append(k)
                continue
            # The trend's variance is taken under its hypothesis, so it needs no inflation.
            p_constant = allowance.p_value(trend, 1)
            rows[k] = wald_ratio(estimate, error, p_constant, self.table.level, allowance)
            if np.isnan(trend):
                untested.append(self.curves[k])
            if not allowance.is_normal:
                self.table.note(
                    "Limits and tests allow for the small number of units, by Student's t"
                )
        self.warn(
            unbounded,
            "the hazard ratio of {groups} has no limits and a p-value of 1, since it or "
            "{reference} has too few units to show how they vary; check that id labels subjects "
            "and not groups, or merge groups",
        )
        if untested:
            self.table.note(
                f"Events fall at too few times to give a p_constant for {named(untested)}"
            )
        return rows

    def _pair(self, place: int) -> PooledRiskSets:
        return self.pooled.of_groups(np.isin(np.arange(len(self.curves)), [0, place]))

    def _trend(self, place: int) -> float:
        """That of one group against the reference alone, which no third group's shape can move."""
        pair = self._pair(place)
        is_finite = np.logical_and(*bounded_sides(pair))
        return float(fit_cox(pair, is_finite).trend[0]) if is_finite.all() else np.nan

    def one_sided(self, is_chosen: Bools, sign: int) -> dict[int, Ratio]:
        """The rows of groups whose log ratios are estimated as `sign` times infinity."""
        places = np.flatnonzero(is_chosen).tolist()
        silent, other = ("it", "{reference}") if sign < 0 else ("{reference}", "it")
        message = (
            f"the hazard ratio of {{groups}} is estimated as {'0' if sign < 0 else 'infinite'}, "
            f"since {silent} has no event while {other} is at risk{{in_stratum}}; "
        )
        if not self.pooled.counts_independent_people:
            self.warn(
                places,
                message + "robust errors need events in both, so it has no limits and a p-value "
                "of 1; read the log-rank test, or merge groups",
            )
            return dict.fromkeys(places, Ratio(sign * np.inf))
        rows = {}
        for k in counted("limits", places):
            limit, p_value = one_sided_limit(self._pair(k), sign, self.table.level)
            lower, upper = (-np.inf, limit) if sign < 0 else (limit, np.inf)
            rows[k] = Ratio(sign * np.inf, lower, upper, p_value)
        side = "upper" if sign < 0 else "lower"
        self.warn(places, message + f"read its {side} limit, or merge groups")
        return rows


def _design_notes(pooled: PooledRiskSets, curves: Sequence[Workings]) -> list[str]:
    sample = curves[0].sample
    notes = [] if sample.strata is None else strata_notes(pooled, sample.strata, "Ratios are")
    notes += cluster_notes(pooled.rows.weights.ids)
    if any(curve.sample.has_recurrences for curve in curves):
        notes.append("Events recur, so these are ratios of their rates")
    notes += start_notes([curve.sample for curve in curves]) + unadjusted_notes(curves)
    return notes + weights_notes(sample.weights)
