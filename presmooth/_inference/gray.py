"""Gray's test that several groups have the same cumulative incidence.

See Gray (1988), section 2, with rho = 0. In group k at time t, let Y_k be the weight at risk, d_k
that of the cause's events, S_k the share free of every cause, and F_k the cumulative incidence.
Then h_k = Y_k / S_k(t-) is the weight that would still be followed if nobody had failed, and
R_k = h_k (1 - F_k(t-)) is the part of that which is free of the cause. The score is

    U_k = sum over t of (d_k - d R_k / R),

where a symbol without k is the sum over the groups. Arrays are shaped (groups, times), or (times,)
for what the groups share.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._support.problems import refuse_oversized
from .._support.progress import counted
from .._support.types import Floats, Indices
from .pooled import PooledRiskSets, martingale_residuals, sparse
from .scores import Score, ScoreResiduals

_LEAST_BLOCK = 96
"""The fewest times in a block. Shorter blocks would cost more in calls than in arithmetic."""


def gray_score(pooled: PooledRiskSets) -> Score:
    """The score of one stratum, or of all the rows."""
    if not pooled.can_differ:
        return Score(np.zeros(pooled.group_count))
    longest = max(len(pooled.time), *map(len, pooled.group_rows))
    refuse_oversized(8 * pooled.group_count * longest, "Gray's test", "compare fewer groups")
    incidence = _CommonIncidence(pooled)
    score = incidence.score()
    if not pooled.is_robust:
        return Score(score, incidence.variance())
    if pooled.has_ids:
        return Score(score, residuals=(_summed_by_id(pooled, incidence),))
    influences = (pooled.unit_weight[rows, None] * x for rows, x in incidence.score_residuals())
    return Score(score, np.asarray(sum(x.T @ x for x in influences)))


def _summed_by_id(pooled: PooledRiskSets, incidence: _CommonIncidence) -> ScoreResiduals:
    """The score residuals with one row for each id, which may lie in several groups."""
    ids, place = np.unique(pooled.unit, return_inverse=True)
    totals = np.zeros((len(ids), pooled.group_count))
    for rows, residuals in incidence.score_residuals():
        shape = len(ids), len(rows)
        by_id = sparse(pooled.unit_weight[rows], place[rows], np.arange(len(rows)), shape)
        totals += by_id @ residuals
    return ScoreResiduals(
        ids,
        np.ones(len(ids)),
        columns=lambda groups: totals[:, groups],
        transposed_product=lambda values: totals.T @ values,
    )


class _CommonIncidence:
    """The cumulative incidence F that all groups share under the hypothesis.

    To first order, an event at t in group k changes the vector of scores by

        (D(t) + (1 - c_k(t)) L(t)) / h_k(t)    if it is of the cause,
        -c_k(t) L(t) / h_k(t)                  if it is of another.

    Here D = h_k (e_k - h_. / h) is the direct effect, with e_k the unit vector and h_. the vector
    of every h_k. L(t) sums D dF / (1 - F(u-)) over the later times u, and c_k = (1 - F) / S_k.
    """

    def __init__(self, pooled: PooledRiskSets) -> None:
        self.pooled = pooled
        self.own_events = pooled.events(pooled.status)
        self.other_events = pooled.events(pooled.competing)
        self.own = (pooled.members @ self.own_events).toarray()  # d_k
        self.other = (pooled.members @ self.other_events).toarray()
        self.deaths = self.own.sum(axis=0)  # d
        self.at_risk = np.maximum(pooled.at_risk_by_group(), self.own)  # Y_k

        any_jumps = _ratio(self.own + self.other, self.at_risk)
        survival = np.cumprod(np.maximum(1 - any_jumps, 0), axis=1, dtype=float)  # S_k
        self.followed = _ratio(self.at_risk, np.insert(survival[:, :-1], 0, 1, axis=1))  # h_k
        self.shares = _ratio(self.followed, self.followed.sum(axis=0))  # h_k / h

        self.rises = _ratio(self.deaths, self.followed.sum(axis=0))  # dF = d / h
        free = 1 - np.cumsum(self.rises)
        self.jumps = _ratio(self.rises, free + self.rises)  # dF / (1 - F(t-))
        self.excess = _ratio(free, survival)  # c_k

    def score(self) -> Floats:
        """U, shaped (groups,)."""
        rises = _ratio(self.own, self.followed)  # dF_k
        free = self.followed * (1 - np.cumsum(rises, axis=1) + rises)  # R_k
        return np.asarray(np.sum(self.own - _ratio(free, free.sum(axis=0)) * self.deaths, axis=1))

    def score_residuals(self) -> Iterator[tuple[Indices, Floats]]:
        """For each group: the places of its rows, and their parts in the scores, (rows, groups)."""
        pooled = self.pooled
        for k, rows in enumerate(counted("Gray's test", pooled.group_rows)):
            followed = self.followed[k]
            is_this_group = np.arange(pooled.group_count)[:, None] == k
            direct = followed * (is_this_group - self.shares)  # D
            so_far = np.cumsum(direct * self.jumps, axis=1)
            later = so_far[:, -1:] - so_far  # L
            own_effects = _ratio(direct + (1 - self.excess[k]) * later, followed)
            other_effects = _ratio(-self.excess[k] * later, followed)

            own_jumps = _ratio(followed * self.rises, self.at_risk[k])
            other_jumps = _ratio(self.other[k], self.at_risk[k])
            spans = pooled.spans[rows, :]
            of_own = martingale_residuals(
                self.own_events[rows, :], spans, own_jumps[:, None], own_effects.T
            )
            of_other = martingale_residuals(
                self.other_events[rows, :], spans, other_jumps[:, None], other_effects.T
            )
            yield rows, of_own + of_other

    def variance(self) -> Floats:
        """V, shaped (groups, groups), where weights are counts of independent people.

        It sums the squares of the events' effects times the variances of their counts. Each L is
        itself a sum over times, so V is a quadratic form in the vectors e_k - h_. / h.
        """
        followed = self.followed
        # The variances of the counts, over h_k. Tied events are drawn without replacement.
        own_ties = _ratio(np.maximum(self.deaths - 1, 0), self.at_risk.sum(axis=0) - 1)
        other_ties = _ratio(np.maximum(self.other - 1, 0), self.at_risk - 1)
        of_own = self.rises * (1 - own_ties)
        of_other = _ratio(self.other, followed) * (1 - other_ties)

        through_later = of_own * (1 - self.excess) ** 2 + of_other * self.excess**2
        carried = _earlier(_ratio(through_later, followed))
        late = followed * self.jumps
        early = of_own * (followed > 0) * (1 - self.excess) + late * carried
        alone = of_own * followed + late**2 * carried
        return _quadratic_form(self.shares, alone, early, late)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, or 0 where the denominator is not positive."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def _earlier(values: Floats) -> Floats:
    """At each time, the sum over the times before it."""
    return np.cumsum(np.insert(values[:, :-1], 0, 0, axis=1), axis=1)


def _quadratic_form(shares: Floats, alone: Floats, early: Floats, late: Floats) -> Floats:
    """The sum over groups k and pairs of times u, v of M(k, u, v) e(k, u) e(k, v)'.

    The vector e(k, u) is 1 in place k less the shares at u. M is symmetric in the times: it is
    alone(k, u) where they are equal, and early(k, u) late(k, v) where u comes first. So the pairs
    from different blocks of times need only a running total. Each argument is shaped
    (groups, times), and the result (groups, groups).
    """
    margins = alone + early * _earlier(late[:, ::-1])[:, ::-1] + late * _earlier(early)
    half = (shares * alone.sum(axis=0) / 2 - margins) @ shares.T
    so_far = np.zeros_like(half)
    size = max(len(shares), _LEAST_BLOCK)
    for first in counted("Gray's test", range(0, shares.shape[1], size)):
        block = slice(first, first + size)
        share = shares[:, block]
        within = share @ np.triu(early[:, block].T @ late[:, block], 1)
        half += (so_far @ late[:, block] + within) @ share.T
        so_far += share @ early[:, block].T
    return np.asarray(np.diag(margins.sum(axis=1)) + half + half.T)
