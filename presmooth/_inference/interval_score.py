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

In a stratum of a few rows, r fits them too closely for that. But the strata's own scores are
independent and have mean 0, so their squares give V too. They are used for any stratum that has
fewer units than there are strata.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._native import core
from .._native.workers import interruptibly
from .._numerics.turnbull import merged_runs, places_among, turnbull
from .._support.problems import refuse_oversized
from .._support.types import Floats, Indices
from .pooled import PooledRiskSets, risk_set_sums, running_totals, sparse
from .scores import Score, ScoreResiduals


def interval_score(pooled: PooledRiskSets, strata: int = 1) -> Score:
    """The score of one of so many strata, or of all the rows."""
    if not pooled.can_differ:
        return Score(np.zeros(pooled.group_count))
    terms = _RowTerms(pooled)
    if terms.cells == 0:
        return Score(np.zeros(pooled.group_count))
    value, units = pooled.members @ terms.residuals, _unit_count(pooled)
    if units < strata - 0.5 and not pooled.has_ids:  # an id may have rows in several strata
        return Score(value, np.outer(value, value))
    size = 8 * pooled.group_count * (terms.cells + pooled.group_count)
    refuse_oversized(size, "the score test", "compare fewer groups")
    shared = running_totals(terms.shared_directions())  # shaped (cells + 1, groups)
    shape = pooled.n_rows, pooled.group_count
    own = sparse(terms.residuals, np.arange(pooled.n_rows), pooled.group, shape).tocsc()
    residuals = ScoreResiduals(
        pooled.unit,
        pooled.unit_weight * np.sqrt(units / (units - 1) if units > 1.5 else 1),
        lambda groups: own[:, groups].toarray("C") - terms.slopes @ shared[:, groups],
        lambda by_row: own.T @ by_row - shared.T @ (terms.slopes.T @ by_row),
    )
    return Score(value, residuals=(residuals,))


def _unit_count(pooled: PooledRiskSets) -> float:
    """Without ids, a row counts as all the people for whom it stands."""
    if pooled.has_ids:
        return len(np.unique(pooled.unit))
    return float(np.sum((pooled.weight / pooled.unit_weight) ** 2))


class _RowTerms:
    """The rows' derivatives in the finite rises of the pooled estimate.

    A vector over cells, such as s_i, is held as a sparse row over the boundaries between them, so
    that its product with the running totals of r is its product with r.
    """

    def __init__(self, pooled: PooledRiskSets) -> None:
        self.pooled = pooled
        left = pooled.exit if pooled.left is None else pooled.left
        entry = None if np.isinf(pooled.entry).all() else np.maximum(pooled.entry, 0)
        fit = turnbull(left, pooled.exit, pooled.status > 0, entry, pooled.weight)
        is_finite = np.isfinite(fit.rises)
        place = places_among(is_finite)
        self.cells = int(place[-1])
        self.first, self.past = place[fit.first], place[fit.past]
        # A row that may have failed where nobody survives says only how long it survived.
        self.failed = (fit.past > fit.first) & (self.past - self.first == fit.past - fit.first)
        totals = np.append(0, np.cumsum(fit.rises[is_finite]))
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
