"""Cox's ratios of groups against the first, with their variances and the test of constancy.

The symbols are those of `partial_likelihood`. The test of constancy (Grambsch and Therneau 1994) is
the score test for adding g(t) x_k to the model, where g is one less the Kaplan-Meier curve of all
the rows, just before t. With c_k = I(1)^-1 I(g)[:, k], its score U(g)_k has the variance

    I(g^2)[k, k] - I(g)[k, :] c_k.

Robust variances (Lin and Wei 1989) sum the squares of the units' influences. With R(g) the score
residuals, shaped (rows, groups), the rows' influences are R(1) I(1)^-1[:, k] on the log ratio, and
R(g)[:, k] - R(1) c_k on that score.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._support.progress import counted
from ..._support.types import Bools, Floats
from .partial_likelihood import CoxData, PartialLikelihood, lost_in_rounding, maximise
from .pooled import PooledRiskSets, risk_set_sums
from .scores import group_blocks, unit_sums

_ROUNDING = 1e-10
"""A variance below this share of the terms that it is the difference of is taken as 0."""


@dataclass(frozen=True)
class CoxFit:
    """Each array has one value for each group but the reference."""

    log_ratio: Floats
    variance: Floats
    """The variance of the log ratio. It is infinite if the units' influences do not vary."""
    trend: Floats
    """The score of the test of constancy over its standard error; NaN if it cannot vary."""


def fit_cox(pooled: PooledRiskSets, is_fitted: Bools) -> CoxFit:
    """Fit the groups that `is_fitted` marks, whose ratios must all be finite."""
    data = CoxData(pooled.of_groups(is_fitted))
    best = maximise(data)
    g = data.by_time(_share_failed(pooled)[is_fitted[pooled.group]])[:, None]
    g -= np.average(g[:, 0], weights=data.deaths)

    plain, mixed, squared = (x[1:, 1:] for x in _informations(best, g))
    inverse = _inverse(plain, best.expected()[1:, 0])
    slopes = inverse @ mixed  # each column is a c_k
    variance = inverse.diagonal()
    score_variance = squared.diagonal() - np.sum(mixed * slopes, axis=0)
    least = _ROUNDING * best.expected(g**2)[1:, 0]
    can_vary = (score_variance > least) & (np.ptp(g) > _ROUNDING)
    if pooled.rows.weights.is_robust:
        robust, robust_score = _robust_variances(best, g, inverse, slopes)
        variance = np.where(robust > _ROUNDING * variance * pooled.weight.min(), robust, np.inf)
        if not pooled.counts_independent_people:
            score_variance = robust_score
            can_vary &= robust_score > least * pooled.weight.min()
    trend = best.score(g)[1:] / np.sqrt(np.where(can_vary, score_variance, np.nan))
    return CoxFit(best.beta[1:], variance, trend)


def _share_failed(pooled: PooledRiskSets) -> Floats:
    """For each row with an event, one less the Kaplan-Meier curve just before it.

    The curve is of all groups and strata together. It counts people, whatever their sampling
    weights, and takes other causes as censorings.
    """
    pooled = pooled.without_rivals()
    events = pooled.events(pooled.rows.status)
    deaths = events.T @ pooled.people
    at_risk = np.maximum(risk_set_sums(pooled.spans.T @ pooled.people), deaths)
    return np.asarray(events @ (1 - np.cumprod(np.append(1, 1 - deaths / at_risk)[:-1])))


def _informations(best: PartialLikelihood, g: Floats) -> list[Floats]:
    """I(1), I(g) and I(g^2), each shaped (groups, groups)."""
    pooled = best.data.pooled
    identity = np.eye(pooled.group_count)
    functions = [None, g, g**2]
    matrices = [identity * best.expected(1.0 if x is None else x) for x in functions]
    for block in counted("hazard ratios", group_blocks(pooled.group_count, pooled.n_rows)):
        for matrix, part in zip(matrices, best.crossed(identity[:, block], functions), strict=True):
            matrix[:, block] -= part
    return matrices


def _inverse(information: Floats, expected: Floats) -> Floats:
    """The inverse of I(1), which is the diagonal matrix of `expected` less what cancels it."""
    scale = np.outer(expected, expected) ** -0.5
    values, vectors = np.linalg.eigh(information * scale)
    if values[0] < _ROUNDING:
        raise lost_in_rounding()
    return np.asarray((vectors / values) @ vectors.T * scale)


def _robust_variances(
    best: PartialLikelihood, g: Floats, inverse: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """The variances of the log ratios, and of the scores of the test of constancy."""
    pooled = best.data.pooled
    by_unit = unit_sums(pooled.rows.weights.ids, pooled.unit_weight)
    plain, timed = best.row_residuals(1.0), best.row_residuals(g)
    # The reference has no coefficient, so its row of each direction is 0.
    inverse, slopes, own = (
        np.insert(x, 0, 0, axis=0) for x in (inverse, slopes, np.eye(len(inverse)))
    )
    variances = np.empty((2, pooled.group_count - 1))
    for block in counted("robust variance", group_blocks(pooled.group_count - 1, pooled.n_rows)):
        column, slope, unit = (np.ascontiguousarray(x[:, block]) for x in (inverse, slopes, own))
        on_ratio = column[pooled.group] * plain - best.centring([(column, 1.0)])
        on_score = unit[pooled.group] * timed - slope[pooled.group] * plain
        on_score -= best.centring([(unit, g), (-slope, 1.0)])
        variances[:, block] = [np.sum((by_unit @ x) ** 2, axis=0) for x in (on_ratio, on_score)]
    return variances[0], variances[1]
