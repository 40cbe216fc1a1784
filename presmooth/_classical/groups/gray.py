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

from ..._support.problems import refuse_oversized
from ..._support.progress import counted
from ..._support.types import Floats, Indices
from .pooled import PooledRiskSets
from .scores import Score, ScoreResiduals, unit_sums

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
    if not pooled.rows.weights.is_robust:
        return Score(score, incidence.variance())
    if (ids := pooled.rows.weights.ids) is not None:
        return Score(score, residuals=(_summed_by_id(ids, incidence),))
    influences = (pooled.unit_weight[rows, None] * x for rows, x in incidence.score_residuals())
    return Score(score, np.asarray(sum(x.T @ x for x in influences)))


def _summed_by_id(row_ids: Indices, incidence: _CommonIncidence) -> ScoreResiduals:
    """The score residuals with one row for each id, which may lie in several groups."""
    pooled = incidence.pooled
    ids, place = np.unique(row_ids, return_inverse=True)
    totals = np.zeros((len(ids), pooled.group_count))
    for rows, residuals in incidence.score_residuals():
        own, codes = np.unique(place[rows], return_inverse=True)
        if rows.size:
            totals[own] += unit_sums(codes, pooled.unit_weight[rows]) @ residuals
    return ScoreResiduals(
        ids,
        np.ones(len(ids)),
        columns=lambda groups: totals[:, groups],
        transposed_product=lambda values: totals.T @ values,
    )


def followed_weights(pooled: PooledRiskSets) -> Floats:
    """h_k at each time of an event."""
    return _CommonIncidence(pooled).followed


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
        self.own = (pooled.members @ pooled.events(pooled.rows.status)).toarray()  # d_k
        self.other = (pooled.members @ pooled.events(pooled.competing)).toarray()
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
        """For each group: the places of its rows, and their parts in the scores, (rows, groups).

        A row's part is the effect of its event, less the running total of the expected effects
        over its time at risk. With e = e_k - h_. / h, that and L are running totals of multiples of
        e, which are needed only at the knots where a row of the group enters or leaves.
        """
        pooled = self.pooled
        shares = np.ascontiguousarray(self.shares.T)
        last = len(pooled.time)
        first, past = pooled.runs
        at = pooled.exit_places.clip(max=last - 1)
        for k, rows in enumerate(counted("Gray's test", pooled.group_rows)):
            followed = self.followed[k]
            of_own = _ratio(1 - self.excess[k], followed)  # what multiplies L
            of_other = _ratio(-self.excess[k], followed)
            own_jumps = _ratio(followed * self.rises, self.at_risk[k])
            other_jumps = _ratio(self.other[k], self.at_risk[k])
            late = followed * self.jumps
            # By parts, the total of g(t) L(t) over t < T is G(T) L(T - 1) plus that of
            # G(t) late(t) e(t), where G(T) is the total of g over t < T.
            so_far = np.append(0, np.cumsum(own_jumps * of_own + other_jumps * of_other))  # G

            own, own_at = pooled.rows.status[rows], at[rows]
            ends = np.concatenate([first[rows], past[rows], own_at + 1, [last]])
            knots, places = np.unique(ends, return_inverse=True)
            entries, exits, events = places[:-1].reshape(3, -1)
            later = _totals_before(knots, late, k, shares)
            later = later[-1] - later  # L(T - 1)
            expected = _totals_before(knots, own_jumps + late * so_far[:-1], k, shares)
            expected += so_far[knots, None] * later

            through_later = own * of_own[own_at] + pooled.competing[rows] * of_other[own_at]
            direct = np.where(followed[own_at] > 0, own, 0)
            residuals = through_later[:, None] * later[events] - direct[:, None] * shares[own_at]
            residuals[:, k] += direct
            yield rows, residuals - (expected[exits] - expected[entries])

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
        early = np.where(followed > 0, of_own, 0) * (1 - self.excess) + late * carried
        alone = of_own * followed + late**2 * carried
        return _quadratic_form(self.shares, alone, early, late)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, or 0 where the denominator is not positive."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def _totals_before(knots: Indices, values: Floats, group: int, shares: Floats) -> Floats:
    """The sum of values(t) (e_group - shares(t)) over the times before each of the sorted knots, of
    which the last is past them all. The shares are shaped (times, groups), and the result
    (knots, groups)."""
    from scipy.sparse import csr_array

    stretches = csr_array((values, np.arange(len(values)), np.append(0, knots)))
    sums = -(stretches @ shares)
    sums[:, group] += stretches @ np.ones(len(values))
    return np.cumsum(sums, axis=0)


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
