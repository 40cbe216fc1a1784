"""The log-rank test that several groups have the same hazard.

See Klein and Moeschberger (2003), section 7.3, and section 7.5 for strata. At an event time t, let
Y be the weight at risk, d that of the events, and p_k the share of Y that is in group k. Then

    U_k = sum over t of (d_k - p_k d),
    V_kl = sum over t of p_k (1[k = l] - p_l) d (Y - d) / (Y - 1).

With sampling weights or ids, V comes instead from each row's score residuals,

    R_ik = sum over t of (1[i is in k] - p_k) (dN_i - Y_i d / Y).

No array is shaped (times, groups): the shares are formed for a few groups at a time.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..._support.problems import refuse_oversized
from ..._support.progress import counted
from ..._support.types import Floats
from .pooled import PooledRiskSets, martingale_residuals, risk_set_sums, running_totals, sparse
from .scores import Score, ScoreResiduals, group_blocks


def logrank_score(pooled: PooledRiskSets) -> Score:
    """The score of one stratum, or of all the rows. Other causes end the time at risk."""
    if not pooled.can_differ:
        return Score(np.zeros(pooled.group_count))
    refuse_oversized(8 * pooled.group_count**2, "the log-rank test", "compare fewer groups")
    hazard = _CommonHazard(pooled)
    score = pooled.members @ hazard.row_residuals
    if not pooled.rows.weights.is_robust:
        return Score(score, hazard.hypergeometric_variance())
    residuals = ScoreResiduals(
        pooled.rows.weights.ids,
        pooled.unit_weight,
        hazard.score_residuals,
        hazard.transposed_product,
    )
    return Score(score, residuals=(residuals,))


class _CommonHazard:
    """The Nelson-Aalen estimate that all groups share under the hypothesis.

    `deaths` is d, `at_risk` is Y and `jumps` is d / Y. Each is shaped (times, 1).
    """

    def __init__(self, pooled: PooledRiskSets) -> None:
        self.pooled = pooled
        self.events = pooled.events(pooled.rows.status)
        self.group_spans = pooled.members @ pooled.spans
        weight = pooled.weight[:, None]
        self.deaths = self.events.T @ weight
        # With delayed entry, rounding could leave less at risk than fails.
        rivals = np.where(pooled.leaves_midway, 0.5, pooled.competing)
        failures = self.deaths + pooled.events(rivals).T @ weight
        self.at_risk = np.maximum(risk_set_sums(pooled.spans.T @ weight), failures)
        self.jumps = self.deaths / self.at_risk
        self.row_residuals = self._residuals(np.ones_like(self.jumps))[:, 0]

    def _residuals(self, effects: Floats) -> Floats:
        return martingale_residuals(self.events, self.pooled.spans, self.jumps, effects)

    def _shares(self, groups: slice) -> Floats:
        """p_k(t) for a run of groups, shaped (times, groups in the run)."""
        return np.asarray(risk_set_sums(self.group_spans[groups, :].T.toarray("C")) / self.at_risk)

    def _shared_out(self, values: Floats) -> Floats:
        """The sum over t of p_k(t) values(t): from (times, m) to (groups, m)."""
        return np.asarray(self.group_spans @ running_totals(values / self.at_risk))

    def hypergeometric_variance(self) -> Floats:
        """V, shaped (groups, groups), where weights are counts of independent people."""
        at_risk = self.at_risk
        # The floor only keeps a risk set of one person from giving 0 / 0.
        spread = self.deaths * (at_risk - self.deaths) / np.maximum(at_risk - 1, at_risk * 1e-9)
        blocks = counted("log-rank test", group_blocks(self.pooled.group_count, self.pooled.n_rows))
        crossed = np.hstack([self._shared_out(spread * self._shares(x)) for x in blocks])
        return np.asarray(np.diag(self._shared_out(spread)[:, 0]) - crossed)

    @cached_property
    def _in_own_group(self) -> Any:
        """The part of R that comes from 1[i is in k]: sparse, and shaped (rows, groups)."""
        pooled = self.pooled
        shape = pooled.n_rows, pooled.group_count
        return sparse(self.row_residuals, np.arange(pooled.n_rows), pooled.group, shape).tocsc()

    def score_residuals(self, groups: slice) -> Floats:
        """R[:, groups], shaped (rows, groups in the run)."""
        own = self._in_own_group[:, groups].toarray("C")
        return np.asarray(own - self._residuals(self._shares(groups)))

    def transposed_product(self, by_row: Floats) -> Floats:
        """R'X, shaped (groups, m), for X shaped (rows, m)."""
        expected = self.jumps * risk_set_sums(self.pooled.spans.T @ by_row)
        by_time = self.events.T @ by_row - expected
        return np.asarray(self._in_own_group.T @ by_row - self._shared_out(by_time))
