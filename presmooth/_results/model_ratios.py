"""Hazard ratios from the spline: for covariates, within subgroups, and between a set's points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._classical.greenwood import normal_quantile
from .._episodes.derived import for_cause
from .._episodes.episodes import Episodes
from .._hazard.bases.sharp import Step
from .._input.causes import Cause
from .._input.contrasted import Contrasted, is_levelled
from .._spline.model import SplineModel
from .._support.problems import held_warnings, warn
from .._support.progress import counted
from .._support.tables import label_text
from .._support.types import Bools, Floats
from .._training.effects.ratios import EventAverage, LogRatio, wald_p_value
from .._training.effects.refit import Focus
from .._training.search.incidental import incidental_terms
from .._training.trained import TrainedHazard
from .design import cluster_notes, start_notes, weights_notes
from .hazard_ratios import HazardRatios
from .rows import head_counts
from .workings import Workings, points_differ_in_names

_MOST_RUG = 2000
"""A rug of more values would be a solid line."""
_NEAR = 0.25
"""A value may lie this share of a subgroup's range beyond it. A small subgroup often misses a
quartile of the whole by a little, and its limits are wide anyway."""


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


class _Table:
    """Gathers the rows of a table of ratios of one cause, with the notes that they need."""

    def __init__(self, model: SplineModel, cause: Cause, level: float) -> None:
        self.model = model
        self.cause = cause
        self.level = level
        # Every cause is fitted to the rows in this order. Its own sample sorts ties otherwise.
        self.sample = sample = model.sample_of(0)
        self.is_event = sample.causes == cause.code if cause.code else sample.status > 0
        self.names: dict[str, list[Any]] = {}
        self.numbers: list[tuple[float, ...]] = []
        self.notes: dict[str, None] = {}
        self._shows_trends = True
        """Whether the latest fit can test that a ratio is constant."""

    def fit(self, focus: Focus) -> TrainedHazard:
        with held_warnings() as messages:
            self.model.check_effects(self.cause.code, focus)
        for message in messages:
            self._warn(message)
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
            note = (
                f"The levels of {self.sample.schema.names[k]} have so few events each that "
                "other ratios would seem to change over time, so those have no p_constant"
            )
            self.notes[note] = None
        return fit

    def _warn(self, message: str) -> None:
        if (note := message[0].upper() + message[1:]) not in self.notes:
            warn(message)
            self.notes[note] = None

    def _warn_if_beyond(
        self, subgroup: str, name: str, values: Floats, x: Floats, rows: Bools
    ) -> None:
        """Of values that the data reach, but a subgroup's rows do not."""
        low, high = x[rows].min(), x[rows].max()
        reached = values.clip(x.min(), x.max())
        if np.any(np.abs(reached - reached.clip(low, high)) > _NEAR * (high - low)):
            self._warn(
                f"with {subgroup}, {name} runs only from {low:g} to {high:g}, so its hazard ratio "
                "there is extrapolated; give values and a reference in that range"
            )

    def add(self, ratio: LogRatio, sides: tuple[_Side, _Side], **names: Any) -> bool:
        """Add a row, and return whether the data bound it on both sides."""
        for name, label in names.items():
            self.names.setdefault(name, []).append(label)
        estimate, error = ratio.values[0], np.linalg.norm(ratio.errors[0])
        reach = normal_quantile(self.level) * error
        row = [
            estimate,
            estimate - reach,
            estimate + reach,
            wald_p_value(ratio.values[:1], ratio.errors[:1]) if error > 0 else 1.0,
            wald_p_value(ratio.values[1:], ratio.errors[1:]) if self._shows_trends else np.nan,
        ]
        is_bounded = True
        for (name, rows), limit, sign in zip(sides, (1, 2), (-1, 1), strict=True):
            if rows is not None and not np.any(self.is_event & rows):
                is_bounded = False
                row[limit], row[4] = sign * np.inf, np.nan
                if rows.any():
                    self._warn(
                        f"there are no events with {name}, so its hazard ratios are bounded on one "
                        "side at most, and their estimates rest on the prior; merge it with another"
                    )
                else:
                    self._warn(f"no row has {name}, so it has no hazard ratio; merge those levels")
                    row = [np.nan, -np.inf, np.inf, 1.0, np.nan]
                    break
        if np.isinf(row[1] if estimate > 0 else row[2]):  # the limit on the side of no effect
            row[3] = 1.0
        self.numbers.append(tuple(row))
        return is_bounded

    def result(self, title: str, **extras: Any) -> HazardRatios:
        numbers = np.array(self.numbers).T
        estimate, lower, upper = np.exp(numbers[:3])
        subject = "Cause-specific hazard ratio" if self.cause.code else "Hazard ratio"
        of_what = f" of cause {label_text(self.cause.label)}" if self.cause.code else ""
        of_what = " of censoring" if self.sample.is_reversed else of_what
        given = self.model.sample
        notes = [*self.notes, *start_notes([given]), *cluster_notes(given.weights.ids)]
        notes += weights_notes(given.weights)
        if self.model.sample_of(self.cause.code).has_recurrences:
            notes.append("Events recur, so these are ratios of their rates")
        return HazardRatios(
            names={name: tuple(labels) for name, labels in self.names.items()},
            estimate=estimate,
            lower=lower,
            upper=upper,
            p_value=numbers[3].copy(),
            p_constant=numbers[4].copy(),
            conf_level=self.level,
            _title=f"{subject}s{of_what}{title}",
            _axis_label=subject,
            _notes=tuple(notes),
            **extras,
        )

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
        ratios = EventAverage(fit, rows).log_ratios(points, [x.rows for x in (reference, *sides)])
        if subgroup is not None and not has_levels:
            self._warn_if_beyond(subgroup.text, name, values, sample.covariates[:, k], rows)
        own = {"covariate": name, "value": None, "reference": labels[0], **names}
        return [
            ratio if self.add(ratio, (side, reference), **own | {"value": label}) else None
            for ratio, side, label in zip(ratios, sides, labels[1:], strict=True)
        ]


def _held_fixed(sample: Episodes) -> str:
    return ", with the other covariates held fixed" * (len(sample.schema.names) > 1)


def covariate_ratios(
    model: SplineModel, cause: Cause, level: float, asked: Sequence[Contrasted]
) -> HazardRatios:
    """Each covariate's ratios come from a fit in which its own effect is not shrunk."""
    table = _Table(model, cause, level)
    for one in counted("covariates", asked):
        table.add_covariate(
            table.fit(Focus((one.covariate,), asks_shape=not one.is_quartiles)), one
        )
    rug = None
    if len(asked) == 1 and asked[0].is_along:
        x = np.sort(table.sample.covariates[:, asked[0].covariate])
        rug = x[np.linspace(0, len(x) - 1, min(len(x), _MOST_RUG)).round().astype(int)]
    return table.result(_held_fixed(table.sample), _rug=rug)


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
) -> HazardRatios:
    """Each covariate of `within` gets a fit in which its interaction is not shrunk."""
    table = _Table(model, cause, level)
    sample = table.sample
    # The rows as fitted would count too few people, as clusters make their weights lighter.
    given = for_cause(model.sample, cause.code) if cause.code else model.sample
    x = given.covariates[:, asked.covariate]
    counts, p_interaction = [], []
    for other in counted("subgroups", within):
        focus, groups = _subgroups(sample, asked.covariate, other)
        fit = table.fit(focus._replace(asks_shape=not asked.is_quartiles))
        for value in asked.values:  # so that each contrast's subgroups stand together
            one = asked._replace(values=np.array([value]))
            is_counted = np.isin(x, [value, asked.reference]) | (
                not is_levelled(sample, one.covariate)
            )
            ratios = []
            for group in groups:
                names = {"within": sample.schema.names[other], "subgroup": group.label}
                ratios += table.add_covariate(fit, one, group, **names)
                rows = np.flatnonzero(group.rows(given) & is_counted)
                counts.append(head_counts(given.take(rows)) if len(rows) else (0, 0))
            p_interaction += [_p_of_equality([r for r in ratios if r is not None])] * len(groups)
    people, events = np.array(counts, float).T
    extras = {"_counts": (people, events), "p_interaction": np.array(p_interaction)}
    return table.result(" within subgroups" + _held_fixed(sample), **extras)


def _p_of_equality(ratios: Sequence[LogRatio]) -> float:
    if len(ratios) < 2:
        return np.nan
    values = np.diff([ratio.values[0] for ratio in ratios])
    return wald_p_value(values, np.diff([ratio.errors[0] for ratio in ratios], axis=0))


def point_ratios(groups: tuple[Any, ...], curves: Sequence[Workings], level: float) -> HazardRatios:
    """Each point against the first, from the one fit by which they are compared."""
    base = curves[0]
    model = base.model
    if not isinstance(model, SplineModel) or any(x.group != base.group for x in curves):
        raise ValueError(
            "these curves come from a separate model for each group of by, so they have no hazard "
            "ratio; put that column among the covariates, and name it in at"
        )
    table = _Table(model, base.event, level)
    fit = table.fit(model.focus_of(base.covariates))
    points = np.array([curve.covariates for curve in curves])
    is_shared = (points == points[0]).all(axis=0)
    everybody = np.ones(table.sample.n_rows, bool)
    subgroup = _rows_at(table.sample, np.where(is_shared, points[0], np.nan))
    average = EventAverage(fit, subgroup if subgroup is not None and subgroup.any() else everybody)
    reference, *sides = (_Side(x.name, _rows_at(table.sample, x.covariates)) for x in curves)
    ratios = average.log_ratios(points, [x.rows for x in (reference, *sides)])
    for ratio, side, group in zip(ratios, sides, groups, strict=True):
        table.add(ratio, (side, reference), group=group)
    texts = tuple(x.name or "averaged" for x in curves[1:]) * points_differ_in_names(curves)
    title = f" against {base.name or 'the average'}{_held_fixed(table.sample)}"
    return table.result(title, _group_texts=texts)


def _rows_at(sample: Episodes, point: Floats) -> Bools | None:
    """The rows at a point that names only levels, and otherwise None."""
    named = np.flatnonzero(~np.isnan(point)).tolist()
    if not all(is_levelled(sample, k) and point[k] in sample.covariates[:, k] for k in named):
        return None
    return np.asarray((sample.covariates[:, named] == point[named]).all(axis=1))
