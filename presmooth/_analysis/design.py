"""What comparisons and hazard ratios check and say about the design of the study."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._classical.groups.pooled import PooledRiskSets
from .._episodes.episodes import Episodes
from .._episodes.strata import Strata
from .._episodes.weights import Weights
from .._input.causes import Cause
from .._support.checks import listing
from .._support.problems import warn
from .._support.tables import label_text
from .._support.types import Indices
from .workings import Workings

_MOST_NAMED = 5
"""A message names this many groups or strata, so that it stays within a line or two."""


def named(curves: Sequence[Workings]) -> str:
    """The first few of these groups, for a message."""
    rest = len(curves) - _MOST_NAMED
    names = "; ".join(x.name for x in curves[:_MOST_NAMED])
    return f"{names} and {rest} more" if rest > 0 else names


def is_between_inspections(curves: Sequence[Workings]) -> bool:
    """Whether the order of some events is unknown, so that there are no risk sets to compare."""
    return any((x.sample.from_outset or x.sample).has_intervals for x in curves)


def pooled_rows(curves: Sequence[Workings]) -> PooledRiskSets:
    """The rows of all the groups, which follow the textbook if the curves were asked to."""
    return PooledRiskSets.of([x.sample for x in curves], curves[0].fit.is_classical_by_choice)


def require_same_strata(strata: Sequence[Strata | None]) -> None:
    """A set that the caller put together may hold curves from several calls."""
    first, *others = (x and x.labels for x in strata)
    if any(labels is not first and labels != first for labels in others):
        raise ValueError(
            "these curves were fitted with different strata; fit all the groups in one call"
        )


def strata_notes(pooled: PooledRiskSets, strata: Strata, subject: str) -> list[str]:
    """Say that something, the `subject` with its verb, is stratified; and name idle strata."""
    is_used = np.bincount(pooled.stratum) > 0
    columns = [name for name in strata.names if name != "strata"]
    count = f"{is_used.sum()} {'stratum' if is_used.sum() == 1 else 'strata'}"
    of_columns = f" of {', '.join(columns)}" if columns else ""
    notes = [f"{subject} taken within {count}{of_columns}"]
    is_idle = is_used & ~pooled.mixed_strata()
    if is_idle.any():
        labels = listing([strata.labels[k] for k in np.flatnonzero(is_idle)], _MOST_NAMED)
        notes.append(
            f"Strata that hold only one group add nothing: {labels} ({is_idle.sum()} of {count}, "
            f"with n = {pooled.people[is_idle[pooled.stratum]].sum():.15g})"
        )
    return notes


def warn_of_lone_groups(mixed: PooledRiskSets, curves: Sequence[Workings]) -> None:
    """Warn of groups with no rows in `mixed`, which holds the strata that have several groups."""
    sizes = np.bincount(mixed.group, minlength=mixed.group_count)
    if lone := [curve for curve, size in zip(curves, sizes, strict=True) if not size]:
        warn(
            f"no stratum holds both another group and {named(lone)}, so the tests say nothing of "
            f"{'them' if len(lone) > 1 else 'it'}; use strata that cut across the groups of by"
        )


def start_notes(samples: Sequence[Episodes]) -> list[str]:
    """Say where follow-up starts, if `start` or delayed entry puts that after time 0."""
    first, last = min(x.origin for x in samples), max(x.origin for x in samples)
    if not last:
        return []
    when = f"time {last:g}"
    if first < last:
        when = f"each group's first entry, between times {first:g} and {last:g}"
    if any(x.has_recurrences for x in samples):
        return [f"Events are counted from {when}"]
    return [f"Given no event up to {when}"]


def unadjusted_notes(curves: Sequence[Workings]) -> list[str]:
    """Groups that are fitted apart keep their own mix of any covariate that no point names."""
    fixed = {name for name, _ in curves[0].point}
    free = [name for name in curves[0].sample.schema.names if name not in fixed]
    if not free or len({x.group for x in curves}) < 2:
        return []
    return [
        f"Groups are not adjusted for {', '.join(free)}, as each keeps its own rows' values.\n"
        "To adjust, make the group a covariate of the spline, and name only it in at"
    ]


def cluster_notes(ids: Indices | None) -> list[str]:
    return [] if ids is None else [f"Errors are robust, from the {len(np.unique(ids))} units of id"]


def weights_notes(weights: Weights) -> list[str]:
    if not weights.kind:
        return []
    if weights.is_sampling:
        return ["The weights are sampling weights, so errors are robust"]
    return ["The weights are frequencies, each a count of people"]


def ratio_subject(cause: Cause, sample: Episodes) -> tuple[str, str]:
    """What an axis calls one ratio, and what a title calls them all."""
    one = "Cause-specific hazard ratio" if cause.code else "Hazard ratio"
    if sample.is_reversed:
        return one, f"{one}s of censoring"
    return one, f"{one}s of cause {label_text(cause.label)}" if cause.code else f"{one}s"
