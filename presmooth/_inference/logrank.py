"""The log-rank test that several groups have the same hazard.

A row is at risk over one run of the event times. So every sum is a running total, and a column of
the scores' covariance takes one pass over the rows, however many groups there are.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.sample import Sample
from .._support.problems import refuse_oversized
from .._support.progress import counted
from .._support.types import Floats, Indices

_BLOCK_VALUES = 1 << 19


def chi_square(score: Floats, variance: Floats) -> tuple[float, float]:
    """The statistic and its p-value, from scores that sum to 0."""
    from scipy.linalg import lapack, solve_triangular
    from scipy.special import chdtrc

    # The pivots leave out any groups whose scores follow from the others', or do not vary.
    variance, score = variance[1:, 1:], score[1:]
    least = 1e-12 * variance.diagonal().max()
    root, pivots, rank, _ = lapack.dpstrf(variance, least, lower=True)
    if least <= 0 or rank == 0:
        return 0.0, 1.0
    whitened = solve_triangular(root[:rank, :rank], score[pivots[:rank] - 1], lower=True)
    statistic = float(whitened @ whitened)
    return statistic, float(chdtrc(rank, statistic))


def _sparse(values: Floats, rows: Indices, columns: Indices, *shape: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape)


def _later(changes: Floats) -> Floats:
    """At each event time, the sum of what leaves after it less what enters after it."""
    return np.cumsum(changes[:0:-1], axis=0)[::-1]


def _so_far(values: Floats) -> Floats:
    """The sums over none of the event times, over the first, and so on to all."""
    sums = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


class _Pooled:
    """The rows of all groups, in one unit of weight. Arrays by time are columns."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.samples, sizes = samples, [x.n_rows for x in samples]
        self.group = np.arange(len(samples)).repeat(sizes)
        units = np.array([x.weights.unit for x in samples])
        self.scale = (units / units.max()).repeat(sizes)
        self.weights = self.scale * np.concatenate([x.weights.each for x in samples])
        exits = np.concatenate([x.times for x in samples])
        status = np.concatenate([x.status for x in samples])
        time, rows = np.unique(exits[status > 0]), np.arange(len(exits))
        before, passed = time.searchsorted(exits), time.searchsorted(exits, "right")
        if samples[0].is_reversed:
            passed = np.where(np.concatenate([x.is_censored for x in samples]), before, passed)
        entries = [np.full(x.n_rows, -np.inf) if x.entry is None else x.entry for x in samples]
        missed = time.searchsorted(np.concatenate(entries), "right")
        late, occurs = np.flatnonzero(missed), np.flatnonzero(status)
        signs = np.repeat([1.0, -1.0], [len(rows), len(late)])
        places = np.append(rows, late), np.append(passed, missed[late])
        self.spans = _sparse(signs, *places, len(rows), len(time) + 1)
        self.events = _sparse(status[occurs], occurs, before[occurs], len(rows), len(time))
        self.members = _sparse(self.weights, self.group, rows, len(samples), len(rows))
        self.changes = self.members @ self.spans
        self.deaths = self.events.T @ self.weights[:, None]
        self.total = np.maximum(_later(self.spans.T @ self.weights[:, None]), self.deaths)
        self.jumps = self.deaths / self.total
        self.residuals = self._residuals(np.ones_like(self.total))

    def _residuals(self, effects: Floats) -> Floats:
        """For each row, the effect at its event less that expected while it is at risk."""
        return np.asarray(self.events @ effects - self.spans @ _so_far(effects * self.jumps))

    def _shares(self, groups: slice) -> Floats:
        """Theirs of the weight at risk."""
        return np.asarray(_later(self.changes[groups, :].T.toarray("C")) / self.total)

    def _summed(self, values: Floats) -> Floats:
        """For each group, over the times, its share of the values."""
        return np.asarray(self.changes @ _so_far(values / self.total))

    def _blocks(self) -> list[slice]:
        size = max(_BLOCK_VALUES // len(self.group), 1)
        return [slice(first, first + size) for first in range(0, len(self.samples), size)]

    def hypergeometric_variance(self) -> Floats:
        total, deaths = self.total, self.deaths
        spread = deaths * (total - deaths) / np.maximum(total - 1, total * 1e-9)
        blocks = counted("log-rank test", self._blocks())
        crossed = np.hstack([self._summed(spread * self._shares(x)) for x in blocks])
        return np.asarray(np.diag(self._summed(spread)[:, 0]) - crossed)

    def robust_variance(self) -> Floats:
        """R'U'UR, where R holds the rows' parts in the scores and U sums those by unit."""
        rows, weights = np.arange(len(self.group)), [x.weights for x in self.samples]
        if weights[0].ids is None:
            roots = np.concatenate([x.by_unit(np.ones(x.rows)) for x in weights])
            by_unit = _sparse(self.scale * roots, rows, rows, len(rows), len(rows))
        else:
            ids = np.concatenate([x.ids for x in weights if x.ids is not None])
            by_unit = _sparse(self.weights, ids, rows, weights[0].id_count, len(rows))
        own = _sparse(self.residuals[:, 0], rows, self.group, len(rows), len(weights)).tocsc()
        columns = []
        for groups in counted("log-rank test", self._blocks()):
            parts = own[:, groups].toarray("C") - self._residuals(self._shares(groups))
            pulls = by_unit.T @ (by_unit @ parts)
            by_time = self.events.T @ pulls - self.jumps * _later(self.spans.T @ pulls)
            columns.append(own.T @ pulls - self._summed(by_time))
        return np.hstack(columns)


def logrank(samples: Sequence[Sample]) -> tuple[float, float]:
    """The statistic and its p-value. Under sampling weights or ids it is the robust score test."""
    if not any(x.n_events for x in samples):
        return 0.0, 1.0
    refuse_oversized(8 * len(samples) ** 2, "the log-rank test", "compare fewer groups")
    pooled, is_robust = _Pooled(samples), samples[0].weights.is_robust
    variance = pooled.robust_variance() if is_robust else pooled.hypergeometric_variance()
    return chi_square(pooled.members @ pooled.residuals[:, 0], variance)
