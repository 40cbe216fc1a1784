"""The risk score, and its terms, which describe covariates that speed time up.

The score is the sum of a fit's smooth, steady effects of single covariates. Its terms are a bend, a
change over time, and the product of those two.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._support.types import Floats
from ..bases import Basis, Bend, RiskScore, histogram_of
from ..binned import BinnedRows
from ..posterior import Posterior
from ..rows import equal_points
from ..terms import Term
from ..time_bases import Drift, LogTime, Steady
from . import chances
from .chances import Slab
from .detail import Detail

_LIKELY, _BEND, _CHANGE = 0.8, Slab(0.05, 0.5), Slab(0.1, 0.7)
"""There is only one score, so its terms can be likely, as the design "accelerated" needs."""
_STRONG = 0.7
"""The deviation of the scores for which those slabs were tuned. A weaker score can bend or change
only as much less, or a score that is all noise would add noise to every prediction."""


def risk_score(posterior: Posterior, data: BinnedRows, by_point: Floats) -> RiskScore | None:
    """None if it hardly varies. `by_point` holds each point's residual and its variance.

    At the data's own points the score leaves out each row's own outcome, by one Newton step.
    Otherwise it would seem to foretell the very events that made it. For columns z, the
    coefficients' covariance V and a residual r, that takes off z' V z r / (1 - leverage).
    """
    predictor = posterior.predictor
    terms = [
        term
        for term in predictor.terms
        if term.kind in ("slope", "bends") and len(term.covariates) == 1
    ]
    bases: list[Basis] = [term.basis for term in terms if term.basis is not None]
    own = predictor.indices(terms)
    covariance = posterior.covariance()[np.ix_(own, own)]
    spreads = np.empty(len(data.points))
    for run in data.points.runs():
        z = data.points.part(run).stacked(bases)
        spreads[run] = np.einsum("pi,pi->i", covariance @ z, z)
    # Equal points count as one, so that it makes no difference how a person's rows are split.
    places = equal_points(data.points.covariates)
    events, residuals, variances = (
        np.bincount(places, x)[places] for x in (data.events, *by_point.T)
    )
    spreads /= np.maximum(events, 1)  # a point with several events is several rows
    influence = spreads * residuals / (1 - np.clip(spreads * variances, 0, 0.9))
    coefficients = [posterior.mean[predictor.places[term]] for term in terms]
    return RiskScore.of(bases, coefficients, data.points, data.weights, influence)


def score_terms(
    score: RiskScore, data: BinnedRows, detail: Detail, in_time: Sequence[Drift | LogTime]
) -> list[Term]:
    """Always the same kinds in the same order, so that a new score's can replace an old one's."""
    bend = Bend.of(score, histogram_of(score, data.points, data.weights), detail.bend_waves)
    scale = min(score.deviation / _STRONG, 1)
    drift, log_time = in_time
    changes = "changes over time"
    return [
        Term(bend, Steady(), _BEND.prior(_LIKELY, scale), "bends"),
        Term(score, drift, _CHANGE.prior(_LIKELY, scale), changes),
        Term(score, log_time, _CHANGE.prior(chances.DRIFT, scale), changes),
        Term(bend, drift, _BEND.prior(chances.LOG_TIME, scale), changes),
        Term(bend, log_time, _BEND.prior(chances.LOG_TIME, scale), changes),
    ]
