"""Hazard ratios from the spline: for covariates, within subgroups, and between a set's points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._episodes.derived import for_cause
from .._episodes.episodes import Episodes
from .._hazard.bases.lines import NumericLine
from .._hazard.bases.sharp import Step
from .._hazard.silence import UNSEEN
from .._inference.clusters import Allowance
from .._inference.ratios import Ratio, RatioTable, wald_ratio
from .._input.causes import Cause
from .._input.contrasted import Contrasted, is_levelled
from .._spline.model import SplineModel
from .._support.problems import held_warnings
from .._support.progress import counted
from .._support.tables import label_text
from .._support.types import Bools, Floats
from .._training.effects.ratios import EventAverage, LogRatio, joint_p_value, wald_p_value
from .._training.effects.refit import Focus
from .._training.search.incidental import incidental_terms
from .._training.trained import TrainedHazard
from .design import cluster_notes, ratio_subject, start_notes, weights_notes
from .rows import head_counts
from .workings import Workings, points_differ_in_names

_MOST_RUG = 2000
"""A rug of more values would be a solid line."""
_NEAR = 0.25
"""A value may lie this share of a subgroup's range beyond it. A small subgroup often misses a
quartile of the whole by a little, and its limits are wide anyway."""
_NO_ERROR = 1e-8
"""A log ratio with less error than this sets a value against itself, but for rounding."""


class _Side(NamedTuple):
    """One side of a ratio."""

    name: str
    rows: Bools | None
    """Its own rows, or None if it is a value along a number, which few rows have exactly."""


class _Subgroup(NamedTuple):
    label: Any
    text: str
    covariate: int
    ends: tuple[float, float]
    """The least and the greatest value of the covariate in it."""

    def rows(self, sample: Episodes) -> Bools:
        x = sample.covariates[:, self.covariate]
        return np.asarray((self.ends[0] <= x) & (x <= self.ends[1]))


class _SplineRatios:
    """Adds the ratios of one cause to a table, with the notes that they need."""

    def __init__(self, model: SplineModel, cause: Cause, level: float) -> None:
        self.model = model
        self.cause = cause
        self.table = RatioTable(level)
        # Every cause is fitted to the rows in this order. Its own sample sorts ties otherwise.
        self.sample = sample = model.sample_of(0)
        self.is_event = sample.causes == cause.code if cause.code else sample.status > 0
        self._shows_trends = True
        """Whether the latest fit can test that a ratio is constant."""

    def fit(self, focus: Focus) -> TrainedHazard:
        with held_warnings() as messages:
            self.model.check_effects(self.cause.code, focus)
        for message in messages:
            self.table.warn(message)
        fit = self.model.effect_fit(self.cause.code, focus)
        if fit is None:
            reason = self.model.failures.get(self.cause.code, "there are no events")
            raise ValueError(
                f"there are no hazard ratios: {reason}; merge rare causes, trim extreme weights, "
                "or check the status and the times"
            )
        incidental = incidental_terms(fit.posterior, fit.bins.events.sum() / fit.dispersion)
        crowded = [k for x in incidental for k in x.covariates if k not in focus.covariates]
        self._shows_trends = not crowded
        for k in crowded:
            self.table.note(
                f"The levels of {self.sample.schema.names[k]} have so few events each that "
                "other ratios would seem to change over time, so those have no p_constant"
            )
        return fit

    def _warn_if_beyond(
        self, subgroup: str, name: str, values: Floats, x: Floats, rows: Bools
    ) -> None:
        """Of values that the data reach, but a subgroup's rows do not."""
        low, high = x[rows].min(), x[rows].max()
        reached = values.clip(x.min(), x.max())
        if np.any(np.abs(reached - reached.clip(low, high)) > _NEAR * (high - low)):
            self.table.warn(
                f"with {subgroup}, {name} runs only from {low:g} to {high:g}, so its hazard ratio "
                "there is extrapolated; give values and a reference in that range"
            )

    def add(self, ratio: LogRatio, sides: tuple[_Side, _Side], **names: Any) -> bool:
        """Add a row, and return whether the data bound it on both sides."""
        estimate, error = ratio.values[0], float(np.linalg.norm(ratio.errors[0]))
        p_constant = np.nan
        if self._shows_trends:
            p_constant = wald_p_value(ratio.values[1:], ratio.errors[1:])
        row = wald_ratio(estimate, error, p_constant, self.table.level, Allowance())
        is_bounded = True
        for (name, rows), opened in zip(
            sides, ({"lower": -np.inf}, {"upper": np.inf}), strict=True
        ):
            if rows is None or np.any(self.is_event & rows):
                continue
            is_bounded = False
            if not rows.any():
                self.table.warn(f"no row has {name}, so it has no hazard ratio; merge those levels")
                row = Ratio()
                break
            row = row._replace(p_constant=np.nan, **opened)
            self.table.warn(
                f"there are no events with {name}, so its hazard ratios are bounded on one "
                "side at most, and their estimates rest on the prior; merge it with another"
            )
        toward_no_effect = row.lower if estimate > 0 else row.upper
        if np.isinf(toward_no_effect) or error < _NO_ERROR:
            row = row._replace(p_value=1.0)
        self.table.add(row, **names)
        return is_bounded

    def finished(self, scope: str = "") -> RatioTable:
        """The table with its notes on the design. `scope` follows the subject of its title."""
        table, given = self.table, self.model.sample
        table.axis_label, subject = ratio_subject(self.cause, self.sample)
        table.title = subject + scope
        if len(self.sample.schema.names) > 1:
            table.title += ", with the other covariates held fixed"
        table.notes += start_notes([given]) + cluster_notes(given.weights.ids)
        table.notes += weights_notes(given.weights)
        if self.model.sample_of(self.cause.code).has_recurrences:
            table.note("Events recur, so these are ratios of their rates")
        return table

    def add_covariate(
        self,
        fit: TrainedHazard,
        asked: Contrasted,
        subgroup: _Subgroup | None = None,
        /,
        **names: Any,
    ) -> list[LogRatio | None]:
        """Add a row for each value. Return their ratios, or None where one is not bounded."""
        sample, k = self.sample, asked.covariate
        rows = np.ones(sample.n_rows, bool) if subgroup is None else subgroup.rows(sample)
        values = np.append(asked.reference, asked.values)
        points = np.full((len(values), sample.covariates.shape[1]), np.nan)
        points[:, k] = values
        name, labels = sample.schema.names[k], [sample.schema.value(k, x) for x in values]
        where = "" if subgroup is None else f" and {subgroup.text}"
        has_levels = is_levelled(sample, k)
        reference, *sides = (
            _Side(f"{name} = {label_text(label)}{where}", rows & (sample.covariates[:, k] == x))
            if has_levels and x in sample.covariates[:, k]
            else _Side(where.removeprefix(" and "), None if subgroup is None else rows)
            for x, label in zip(values, labels, strict=True)
        )
        average, line = EventAverage(fit, rows), fit.lines[k]
        ratios = average.log_ratios(points, [x.rows for x in (reference, *sides)])
        if isinstance(line, NumericLine) and not has_levels:
            p_overall = average.p_of_no_effect(line)
        else:
            p_overall = self._p_of_levels(average, k, rows, values, ratios)
        self.table.p_overall += [p_overall] * len(ratios)
        if subgroup is not None and not has_levels:
            self._warn_if_beyond(subgroup.text, name, values, sample.covariates[:, k], rows)
        own = {"covariate": name, "value": None, "reference": labels[0], **names}
        return [
            ratio if self.add(ratio, (side, reference), **own | {"value": label}) else None
            for ratio, side, label in zip(ratios, sides, labels[1:], strict=True)
        ]

    def _p_of_levels(
        self, average: EventAverage, k: int, rows: Bools, values: Floats, ratios: list[LogRatio]
    ) -> float:
        """That all the levels of these rows are alike. `values` have their `ratios` already."""
        x = self.sample.covariates[:, k]
        levels = np.unique(x[rows])
        if len(levels) < 2:
            return np.nan
        if not np.array_equal(np.sort(values), levels):
            points = np.full((len(levels), self.sample.covariates.shape[1]), np.nan)
            points[:, k] = levels
            ratios = average.log_ratios(points, [rows & (x == level) for level in levels])
        return joint_p_value(ratios)


def covariate_ratios(
    model: SplineModel, cause: Cause, level: float, asked: Sequence[Contrasted]
) -> RatioTable:
    """Each covariate's ratios come from a fit in which its own effect is not shrunk."""
    ratios = _SplineRatios(model, cause, level)
    for one in counted("covariates", asked):
        fit = ratios.fit(Focus((one.covariate,), asks_shape=not one.is_quartiles))
        ratios.add_covariate(fit, one)
    if len(asked) == 1 and asked[0].is_along:
        x = np.sort(ratios.sample.covariates[:, asked[0].covariate])
        places = np.linspace(0, len(x) - 1, min(len(x), _MOST_RUG)).round().astype(int)
        ratios.table.rug = x[places]
    return ratios.finished()


def _subgroups(sample: Episodes, asked: int, within: int) -> tuple[Focus, list[_Subgroup]]:
    """The levels of a covariate, or the two halves of a number; and the fit that they need."""
    name, x = sample.schema.names[within], sample.covariates[:, within]
    if is_levelled(sample, within):
        labels = {value: sample.schema.value(within, value) for value in np.unique(x).tolist()}
        groups = [
            _Subgroup(y, f"{name} = {label_text(y)}", within, (value, value))
            for value, y in labels.items()
        ]
        return Focus(tuple(sorted([asked, within]))), groups
    cut = float(sample.quantiles(0.5, x))
    cut = cut if cut < x.max() else float(x[x < cut].max())
    halves = {
        f"<= {label_text(cut)}": (-np.inf, cut),
        f"> {label_text(cut)}": (float(x[x > cut].min()), np.inf),
    }
    groups = [_Subgroup(label, f"{name} {label}", within, ends) for label, ends in halves.items()]
    return Focus((asked,), (Step((within,), cut, True),)), groups


def subgroup_ratios(
    model: SplineModel, cause: Cause, level: float, asked: Contrasted, within: Sequence[int]
) -> RatioTable:
    """Each covariate of `within` gets a fit in which its interaction is not shrunk."""
    ratios = _SplineRatios(model, cause, level)
    sample, table = ratios.sample, ratios.table
    # The rows as fitted would count too few people, as clusters make their weights lighter.
    given = for_cause(model.sample, cause.code) if cause.code else model.sample
    x = given.covariates[:, asked.covariate]
    for other in counted("subgroups", within):
        focus, groups = _subgroups(sample, asked.covariate, other)
        fit = ratios.fit(focus._replace(asks_shape=not asked.is_quartiles))
        for value in asked.values:  # so that each contrast's subgroups stand together
            one = asked._replace(values=np.array([value]))
            is_counted = np.isin(x, [value, asked.reference]) | (
                not is_levelled(sample, one.covariate)
            )
            added = []
            for group in groups:
                names = {"within": sample.schema.names[other], "subgroup": group.label}
                added += ratios.add_covariate(fit, one, group, **names)
                rows = np.flatnonzero(group.rows(given) & is_counted)
                table.counts.append(head_counts(given.take(rows)) if len(rows) else (0, 0))
            p_value = _p_of_equality([ratio for ratio in added if ratio is not None])
            table.p_interaction += [p_value] * len(groups)
    return ratios.finished(" within subgroups")


def _p_of_equality(ratios: Sequence[LogRatio]) -> float:
    if len(ratios) < 2:
        return np.nan
    values = np.diff([ratio.values[0] for ratio in ratios])
    return wald_p_value(values, np.diff([ratio.errors[0] for ratio in ratios], axis=0))


def point_ratios(labels: Sequence[Any], curves: Sequence[Workings], level: float) -> RatioTable:
    """Each point against the first, from the one fit by which they are compared."""
    base = curves[0]
    model = base.model
    if not isinstance(model, SplineModel) or any(x.group != base.group for x in curves):
        raise ValueError(
            "these curves come from a separate model for each group of by, so they have no hazard "
            "ratio; put that column among the covariates, and name it in at"
        )
    ratios = _SplineRatios(model, base.event, level)
    sample, fit = ratios.sample, ratios.fit(model.focus_of(base.covariates))
    points = np.array([curve.covariates for curve in curves])
    is_shared = (points == points[0]).all(axis=0)
    chosen = np.ones(sample.n_rows, bool) if model.subgroup is None else model.subgroup.rows(sample)
    subgroup = _rows_at(sample, np.where(is_shared, points[0], np.nan))
    if subgroup is not None and np.any(subgroup & chosen):
        chosen = subgroup & chosen
    average = EventAverage(fit, chosen)
    reference, *sides = (_Side(x.name, _rows_at(sample, x.covariates)) for x in curves)
    log_ratios = average.log_ratios(model.marked(points), [x.rows for x in (reference, *sides)])
    log_ratios = [
        ratio.with_doubt(UNSEEN * (model.lacks(side.rows) or model.lacks(reference.rows)))
        for ratio, side in zip(log_ratios, sides, strict=True)
    ]
    ratios.table.p_overall = [joint_p_value(log_ratios)] * len(log_ratios)
    for ratio, side, group in zip(log_ratios, sides, labels[1:], strict=True):
        ratios.add(ratio, (side, reference), group=group)
    if points_differ_in_names(curves):
        ratios.table.group_texts = tuple(x.name or "averaged" for x in curves[1:])
    among = "" if model.subgroup is None else f" in the rows {model.subgroup.text}"
    return ratios.finished(f" against {base.name or 'the average'}{among}")


def _rows_at(sample: Episodes, point: Floats) -> Bools | None:
    """The rows at a point that names only levels, and otherwise None."""
    named = np.flatnonzero(~np.isnan(point)).tolist()
    if not all(is_levelled(sample, k) and point[k] in sample.covariates[:, k] for k in named):
        return None
    return np.asarray((sample.covariates[:, named] == point[named]).all(axis=1))
