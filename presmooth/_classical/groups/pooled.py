"""The rows of several groups on their common event times, as the rank tests need them.

A row is at risk over one run of the event times. So a sum over risk sets is a running total, and
takes one pass over the rows however many groups and times there are.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._episodes.derived import joined, without_covariates
from ..._episodes.episodes import Episodes
from ..._episodes.risk import span_sums
from ..._support.types import Bools, Floats, Indices


def sparse(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Any:
    """A sparse matrix with those values at those places. Values at one place are added."""
    from scipy.sparse import csr_array

    matrix = csr_array((values, (rows, columns)), shape)
    matrix.sum_duplicates()  # which SciPy 1.13.0 leaves undone
    return matrix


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

    rows: Episodes
    """Not sorted, and with their weights on one scale. The status marks the cause that is tested.
    The sums over risk sets ignore any strata, until `end_to_end` is called."""
    group: Indices
    group_count: int
    leaves_first: Bools
    """Whether the row leaves before any events at its own time, as censorings do with `reverse`."""
    leaves_midway: Bools
    """Whether the row counts as half at risk of any events at its own time. One that ends in a
    rival cause does, since it was as likely to fail before them as after."""

    @classmethod
    def of(cls, samples: Sequence[Episodes], is_textbook: bool = True) -> PooledRiskSets:
        """Pool one sample for each group. Textbooks count tied rivals as wholly at risk."""
        rows = joined([without_covariates(x) for x in samples], no_entry=-np.inf)
        if rows.weights.is_sampling:  # the caller's may be too large or too small to square
            unit = max(x.weights.unit for x in samples)
            weights = replace(rows.weights, values=rows.weights.each / unit, unit=unit)
            rows = replace(rows, weights=weights)
        return cls(
            rows,
            group=np.repeat(np.arange(len(samples)), [x.n_rows for x in samples]),
            group_count=len(samples),
            leaves_first=np.concatenate([x.is_censored & x.is_reversed for x in samples]),
            leaves_midway=np.concatenate([_ends_in_rival(x) & (not is_textbook) for x in samples]),
        )

    def take(self, rows: Indices | Bools) -> PooledRiskSets:
        """The risk sets of one stratum, which may lack some groups.

        Groups, ids and weights keep their meaning, so the scores of strata can be added.
        """
        places = np.flatnonzero(rows) if rows.dtype == bool else np.asarray(rows, np.intp)
        return PooledRiskSets(
            self.rows.take(places),
            self.group[places],
            self.group_count,
            self.leaves_first[places],
            self.leaves_midway[places],
        )

    def without_rivals(self) -> PooledRiskSets:
        """The same rows, with the events of other causes as censorings."""
        return replace(self, rows=replace(self.rows, causes=None))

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

    def end_to_end(self, stratum: Indices | None = None) -> PooledRiskSets:
        """The strata one after another on one axis of time, so that no risk set mixes them.

        Anything that sums over risk sets is then stratified, in one pass however many strata there
        are. Times become ranks, which keep each entry and exit in its place among the events.
        A `stratum` for each row takes the place of its own.
        """
        stratum = self.stratum if stratum is None else stratum
        if not stratum.any():
            return self
        start: Floats = stratum.astype(np.float64) * (2 * len(self.time) + 1)
        entry, exits = (
            start + self.time.searchsorted(x) + self.time.searchsorted(x, "right")
            for x in (self._entry, self.rows.times)
        )
        return replace(self, rows=replace(self.rows, entry=entry, times=exits, strata=None))

    @cached_property
    def stratum(self) -> Indices:
        """Each row's code, which is 0 without strata."""
        strata = self.rows.strata
        return np.zeros(self.n_rows, np.intp) if strata is None else strata.codes

    @property
    def _entry(self) -> Floats:
        return np.full(self.n_rows, -np.inf) if self.rows.entry is None else self.rows.entry

    @cached_property
    def competing(self) -> Floats:
        """1 for an event of any other cause."""
        return np.asarray((self.rows.outcomes > 0) - self.rows.status)

    @cached_property
    def weight(self) -> Floats:
        return self.rows.weights.each

    @cached_property
    def unit_weight(self) -> Floats:
        """Each row's weight in its unit's influence. Without ids, a row that stands for m people
        is m units, so this is its weight over the root of m."""
        weights = self.rows.weights
        return np.sqrt(weights.squares) if weights.ids is None else self.weight

    @property
    def people(self) -> Floats:
        """How many people each row stands for."""
        return np.ones(self.n_rows) if self.rows.weights.is_sampling else self.weight

    @cached_property
    def has_clusters(self) -> bool:
        """Whether any id is shared, in a group or across groups, by rows or by their copies."""
        ids = self.rows.weights.ids
        return ids is not None and bool(np.bincount(ids, self.people).max() > 1)

    @property
    def counts_independent_people(self) -> bool:
        return not (self.rows.weights.is_sampling or self.has_clusters)

    @property
    def n_rows(self) -> int:
        return len(self.group)

    @property
    def can_differ(self) -> bool:
        """Whether there is anything to test: an event, and rows of at least two groups."""
        return bool(self.rows.status.any() and self.group.min() < self.group.max())

    @cached_property
    def time(self) -> Floats:
        """The distinct times of the events of every cause."""
        return np.unique(self.rows.times[self.rows.outcomes > 0])

    @cached_property
    def group_rows(self) -> list[Indices]:
        """The places of each group's rows."""
        sizes = np.bincount(self.group, minlength=self.group_count)
        return np.split(np.argsort(self.group, kind="stable"), np.cumsum(sizes)[:-1])

    @cached_property
    def exit_places(self) -> Indices:
        """For each row, how many of the times come before its exit."""
        return self.time.searchsorted(self.rows.times)

    @cached_property
    def runs(self) -> tuple[Indices, Indices]:
        """Each row's places `first` and `past`, such that it is at risk at time[first:past]."""
        first = self.time.searchsorted(self._entry, "right")
        through_exit = self.time.searchsorted(self.rows.times, "right")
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
