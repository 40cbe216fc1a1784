"""The rows of several groups on their common event times, as the rank tests need them.

A row is at risk over one run of the event times. So a sum over risk sets is a running total, and
takes one pass over the rows however many groups and times there are.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._episodes.episodes import Episodes
from ..._episodes.risk import span_sums
from ..._support.types import Bools, Floats, Indices


def sparse(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Any:
    """A sparse matrix with those values at those places. Values at one place are added."""
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape)


def running_totals(values: Floats) -> Floats:
    """From (times, k) to (times + 1, k): the sums over no time, over the first, and so on."""
    totals = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=totals[1:])
    return totals


@dataclass(frozen=True)
class PooledRiskSets:
    """The rows of all groups together. Every field that is an array has one value for each row.

    In the formulas, row i has the weight w_i, Y_i(t) is 1 while it is at risk, and dN_i(t) is 1 at
    its event.
    """

    group_count: int
    is_robust: bool
    """Whether there are sampling weights or ids, so that variances come from units' influences."""
    has_ids: bool
    is_sampling: bool
    group: Indices
    stratum: Indices
    """All 0 without strata. The sums over risk sets ignore it, until `end_to_end` is called."""
    entry: Floats
    exit: Floats
    status: Floats
    """1 for an event of the cause that is tested."""
    competing: Floats
    """1 for an event of any other cause."""
    leaves_first: Bools
    """Whether the row leaves before any events at its own time, as censorings do with `reverse`."""
    leaves_midway: Bools
    """Whether the row counts as half at risk of any events at its own time. One that ends in a
    rival cause does, since it was as likely to fail before them as after."""
    weight: Floats
    """On one scale for all groups."""
    unit: Indices
    """The code of the row's id, or without ids a code of its own."""
    unit_weight: Floats
    """The row's weight in its unit's influence. Without ids, a row that stands for m people is m
    units, so this is its weight over the root of m."""
    left: Floats | None = None
    """As in `Episodes`, if any group has events between inspections."""

    @classmethod
    def of(cls, samples: Sequence[Episodes], is_textbook: bool = True) -> PooledRiskSets:
        """Pool one sample for each group. Textbooks count tied rivals as wholly at risk."""
        sizes = [x.n_rows for x in samples]
        weights = [x.weights for x in samples]
        scales = np.array([x.unit for x in weights])  # each group has scaled its own weights
        scale = np.repeat(scales / scales.max(), sizes)
        weight = scale * np.concatenate([x.each for x in weights])
        ids = [x.ids for x in weights if x.ids is not None]
        if ids:
            unit = np.concatenate(ids)
            unit_weight = weight
        else:
            unit = np.arange(len(weight))
            unit_weight = scale * np.concatenate([x.by_unit(np.ones(x.rows)) for x in weights])
        left = None
        if any(x.has_intervals for x in samples):
            left = np.concatenate([x.free_until for x in samples])
        entries = [np.full(x.n_rows, -np.inf) if x.entry is None else x.entry for x in samples]
        strata = [x.strata.codes for x in samples if x.strata is not None]
        return cls(
            group_count=len(samples),
            is_robust=weights[0].is_robust,
            has_ids=bool(ids),
            is_sampling=weights[0].is_sampling,
            group=np.repeat(np.arange(len(samples)), sizes),
            stratum=np.concatenate(strata) if strata else np.zeros(len(weight), np.intp),
            entry=np.concatenate(entries),
            exit=np.concatenate([x.times for x in samples]),
            status=np.concatenate([x.status for x in samples]),
            competing=np.concatenate([(x.outcomes > 0) - x.status for x in samples]),
            leaves_first=np.concatenate([x.is_censored & x.is_reversed for x in samples]),
            leaves_midway=np.concatenate([_ends_in_rival(x) & (not is_textbook) for x in samples]),
            weight=weight,
            unit=unit,
            unit_weight=unit_weight,
            left=left,
        )

    def take(self, rows: Indices | Bools) -> PooledRiskSets:
        """The risk sets of one stratum, which may lack some groups.

        Groups, units and weights keep their meaning, so the scores of strata can be added.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def of_groups(self, is_kept: Bools) -> PooledRiskSets:
        """The rows of the groups that are marked, which are numbered anew in the same order."""
        if is_kept.all():
            return self
        kept = self.take(is_kept[self.group])
        numbers = np.cumsum(is_kept) - 1
        return replace(kept, group_count=int(is_kept.sum()), group=numbers[kept.group])

    def mixed_strata(self) -> Bools:
        """For each stratum's code, whether it has rows of more than one group."""
        some_group = np.zeros(self.stratum.max() + 1, np.intp)
        some_group[self.stratum] = self.group
        return np.bincount(self.stratum, self.group != some_group[self.stratum]) > 0

    def each_stratum(self) -> list[Indices]:
        """The places of the rows of each stratum that has any."""
        order = np.argsort(self.stratum, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.stratum[order])) + 1)

    def end_to_end(self) -> PooledRiskSets:
        """The strata one after another on one axis of time, so that no risk set mixes them.

        Anything that sums over risk sets is then stratified, in one pass however many strata there
        are. Times become ranks, which keep each entry and exit in its place among the events.
        """
        if not self.stratum.any():
            return self
        start: Floats = self.stratum.astype(np.float64) * (2 * len(self.time) + 1)
        entry, exit = (
            start + self.time.searchsorted(x) + self.time.searchsorted(x, "right")
            for x in (self.entry, self.exit)
        )
        return replace(self, entry=entry, exit=exit, stratum=np.zeros_like(self.stratum))

    @property
    def people(self) -> Floats:
        """How many people each row stands for."""
        return np.ones(self.n_rows) if self.is_sampling else self.weight

    @cached_property
    def has_clusters(self) -> bool:
        """Whether any id is shared, in a group or across groups, by rows or by their copies."""
        return self.has_ids and bool(np.bincount(self.unit, self.people).max() > 1)

    @property
    def counts_independent_people(self) -> bool:
        return not (self.is_sampling or self.has_clusters)

    @property
    def n_rows(self) -> int:
        return len(self.group)

    @property
    def can_differ(self) -> bool:
        """Whether there is anything to test: an event, and rows of at least two groups."""
        return bool(self.status.any() and self.group.min() < self.group.max())

    @cached_property
    def time(self) -> Floats:
        """The distinct times of the events of every cause."""
        return np.unique(self.exit[self.status + self.competing > 0])

    @cached_property
    def group_rows(self) -> list[Indices]:
        """The places of each group's rows."""
        sizes = np.bincount(self.group, minlength=self.group_count)
        return np.split(np.argsort(self.group, kind="stable"), np.cumsum(sizes)[:-1])

    @cached_property
    def exit_places(self) -> Indices:
        """For each row, how many of the times come before its exit."""
        return self.time.searchsorted(self.exit)

    @cached_property
    def runs(self) -> tuple[Indices, Indices]:
        """Each row's places `first` and `past`, such that it is at risk at time[first:past]."""
        first = self.time.searchsorted(self.entry, "right")
        through_exit = self.time.searchsorted(self.exit, "right")
        return first, np.where(self.leaves_first, self.exit_places, through_exit)

    @cached_property
    def spans(self) -> Any:
        """Sparse, shaped (rows, times + 1), with 1 at each row's `past` and -1 at its `first`.

        So `spans @ running_totals(x)` is the sum over t of Y_i(t) x(t), for each row.
        """
        first, past = self.runs
        rows = np.arange(self.n_rows)
        late = np.flatnonzero(first)  # the running total before the first time is 0
        signs = np.repeat([1.0, -1.0], [len(rows), len(late)])
        shape = self.n_rows, len(self.time) + 1
        spans = sparse(signs, np.append(rows, late), np.append(past, first[late]), shape)
        if not len(halved := np.flatnonzero(self.leaves_midway)):
            return spans
        places = np.append(self.exit_places[halved], past[halved])
        return spans + sparse(
            np.repeat([0.5, -0.5], len(halved)), np.tile(halved, 2), places, shape
        )

    def events(self, status: Floats) -> Any:
        """dN_i(t) for the events that `status` marks: sparse, and shaped (rows, times)."""
        rows = np.flatnonzero(status)
        return sparse(status[rows], rows, self.exit_places[rows], (self.n_rows, len(self.time)))

    @cached_property
    def members(self) -> Any:
        """Sparse, shaped (groups, rows), with each row's weight in its own group."""
        shape = self.group_count, self.n_rows
        return sparse(self.weight, self.group, np.arange(self.n_rows), shape)

    def at_risk_by_group(self) -> Floats:
        """Each group's sum of w_i Y_i(t), shaped (groups, times). An empty one is exactly 0."""
        first, past = self.runs
        at_risk = np.zeros((self.group_count, len(self.time)))
        for k, rows in enumerate(self.group_rows):
            if rows.size:
                at_risk[k] = span_sums(first[rows], past[rows], self.weight[rows], len(self.time))
        return at_risk


def _ends_in_rival(sample: Episodes) -> Bools:
    is_rival: Bools = (sample.outcomes > 0) & (sample.status == 0)
    return is_rival if sample.chains is None else is_rival & ~sample.chains.goes_on


def risk_set_sums(span_totals: Floats) -> Floats:
    """From `spans.T @ x`, shaped (times + 1, k), to the sums over i of Y_i(t) x_i, (times, k)."""
    return np.cumsum(span_totals[:0:-1], axis=0)[::-1]


def martingale_residuals(events: Any, spans: Any, jumps: Floats, effects: Floats) -> Floats:
    """For each row, the sum over t of effects(t) (dN_i(t) - Y_i(t) jumps(t)), shaped (rows, k).

    `events` and `spans` are those of `PooledRiskSets`, or some of their rows. `jumps` are the
    hazard's, shaped (times, 1), and `effects` is shaped (times, k).
    """
    return np.asarray(events @ effects - spans @ running_totals(effects * jumps))
