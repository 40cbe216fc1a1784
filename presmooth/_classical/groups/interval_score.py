"""The score test that groups have the same hazard, for events between inspections.

It is that of proportional hazards (Finkelstein 1986), at Turnbull's estimate for all groups
together. Let r be that estimate's rises of H, a_i mark the cells in which row i may have had its
event, and b_i those that it is known to have survived. With x_i = a_i'r, the row's log-likelihood
is log(1 - exp(-x_i)) - b_i'r, whose slope and curvature in r are

    s_i = a_i / (exp(x_i) - 1) - b_i,        c_i a_i a_i',  with  c_i = exp(x_i) / (exp(x_i) - 1)^2.

Group k's score is U_k = sum over its rows of w_i s_i'r. For exact times, it is the log-rank score.

A permutation variance would be wrong where groups are inspected at different rates. So the variance
allows for r having been estimated, by taking from each row what its group's effect shares with r:

    R_ik = 1[i is in k] s_i'r - s_i'd_k,        d_k = I^-1 m_k,

where I = sum of w_i c_i a_i a_i' is the information on r, and m_k = sum over group k of
w_i (c_i x_i a_i - s_i) is that between r and the effect. V is the sum of squares of R, by unit,
times m / (m - 1) for m units, as r was fitted to those same units.

With few units, as in a small stratum, the d_k fit them too closely, and V comes out too small. Then
d_k = p_k r instead, where p_k is the group's share of the weight. That is the truth if the groups
are inspected alike. Otherwise it overstates V, since the true d_k is the one that makes V least.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._native import core
from ..._native.workers import interruptibly
from ..._numerics.turnbull import merged_runs, places_among, turnbull
from ..._support.problems import refuse_oversized
from ..._support.types import Floats, Indices
from .pooled import PooledRiskSets, risk_set_sums, running_totals, sparse
from .scores import Score, ScoreResiduals

_FEW_UNITS = 50
"""Below this the d_k are not fitted. In strata of 5 to 20 rows, fitted ones make V about a fifth
too small. By this size they make it under a tenth too small."""


def interval_score(pooled: PooledRiskSets) -> Score:
    """The score of one stratum, or of all the rows."""
    if not pooled.can_differ:
        return Score(np.zeros(pooled.group_count))
    terms = _RowTerms(pooled)
    if terms.cells == 0:
        return Score(np.zeros(pooled.group_count))
    value, units = pooled.members @ terms.residuals, _unit_count(pooled)
    size = 8 * pooled.group_count * (terms.cells + pooled.group_count)
    refuse_oversized(size, "the score test", "compare fewer groups")
    directions = terms.even_directions() if units < _FEW_UNITS else terms.shared_directions()
    shared = running_totals(directions)  # shaped (cells + 1, groups)
    shape = pooled.n_rows, pooled.group_count
    own = sparse(terms.residuals, np.arange(pooled.n_rows), pooled.group, shape).tocsc()
    residuals = ScoreResiduals(
        pooled.rows.weights.ids,
        pooled.unit_weight * np.sqrt(units / (units - 1) if units > 1.5 else 1),
        lambda groups: own[:, groups].toarray("C") - terms.slopes @ shared[:, groups],
        lambda by_row: own.T @ by_row - shared.T @ (terms.slopes.T @ by_row),
    )
    return Score(value, residuals=(residuals,))


def _unit_count(pooled: PooledRiskSets) -> float:
    """Without ids, a row counts as all the people for whom it stands."""
    weights = pooled.rows.weights
    return float(pooled.people.sum()) if weights.ids is None else weights.units


class _RowTerms:
    """The rows' derivatives in the finite rises of the pooled estimate.

    A vector over cells, such as s_i, is held as a sparse row over the boundaries between them, so
    that its product with the running totals of r is its product with r.
    """

    def __init__(self, pooled: PooledRiskSets) -> None:
        self.pooled = pooled
        rows = pooled.rows
        entry = None if rows.entry is None else np.maximum(rows.entry, 0)
        fit = turnbull(rows.free_until, rows.times, rows.status > 0, entry, pooled.weight)
        is_finite = np.isfinite(fit.rises)
        place = places_among(is_finite)
        self.cells = int(place[-1])
        self.first, self.past = place[fit.first], place[fit.past]
        # A row that may have failed where nobody survives says only how long it survived.
        self.failed = (fit.past > fit.first) & (self.past - self.first == fit.past - fit.first)
        self.rises = fit.rises[is_finite]
        totals = np.append(0, np.cumsum(self.rises))
        # The floor keeps a rise that is lost in the totals' rounding from giving 0 / 0.
        x = np.maximum(totals[self.past] - totals[self.first], 1e-15 * totals[-1] + 1e-100)
        odds = self.failed * np.exp(-x) / -np.expm1(-x)
        self.x = x
        self.curvature = odds * (1 + odds)
        survived = self._runs(np.ones(len(x)), place[fit.entered], self.first)
        self.slopes = self._runs(odds, self.first, self.past) - survived
        self.residuals: Floats = odds * x - survived @ totals

    def _runs(self, values: Floats, first: Indices, past: Indices) -> Any:
        """Each row's value on its cells first:past: sparse, and shaped (rows, cells + 1)."""
        rows, shape = np.tile(np.arange(len(values)), 2), (len(values), self.cells + 1)
        return sparse(np.append(values, -values), rows, np.append(past, first), shape)

    def even_directions(self) -> Floats:
        """The d_k if all groups are inspected alike, shaped (cells, groups)."""
        sizes = self.pooled.members @ np.ones(self.pooled.n_rows)
        return np.outer(self.rises, sizes / sizes.sum())

    def shared_directions(self) -> Floats:
        """The d_k, shaped (cells, groups)."""
        pooled, failed = self.pooled, self.failed
        mixed = self._runs(self.curvature * self.x, self.first, self.past) - self.slopes
        targets = np.ascontiguousarray(risk_set_sums((pooled.members @ mixed).T.toarray()).T)
        weights = pooled.weight * self.curvature
        runs = merged_runs(self.first[failed], self.past[failed], weights[failed])
        return interruptibly(
            lambda cancel: core.solve_overlaps(*runs, targets, cancel),
            pooled.n_rows * pooled.group_count,
        ).T
