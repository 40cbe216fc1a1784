"""The risk score, and its terms, which describe covariates that speed time up.

The score is the sum of a fit's smooth, steady effects of single covariates. Its terms are a bend, a
change over time, and the product of those two.

It was made from the same outcomes by which its terms are judged. Two things keep it from seeming to
foretell them. Its slopes are shrunk, and its terms are scaled to what is left of it, so a score of
noise can do next to nothing. And its terms are uncorrelated with its own steady effect, which is
where it overfits. To leave each row out of its own score would be worse: where one factor rules the
score, what is taken off would then give the row's outcome away.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..bases import Basis, Bend, RiskScore, histogram_of
from ..binned import BinnedRows
from ..posterior import Posterior
from ..terms import Term
from ..time_bases import Drift, LogTime, Steady
from . import chances
from .chances import Slab
from .detail import Detail

_LIKELY, _BEND, _CHANGE = 0.8, Slab(0.05, 0.5), Slab(0.1, 0.7)
"""There is only one score, so its terms can be likely, as the design "accelerated" needs."""
_STRONG = 0.7
"""The deviation of the scores for which those slabs were tuned."""
_SURE = 0.99
"""The first two terms are likely before any data are seen, so only this much is evidence."""


class ScoreTerms:
    """Keeps the score's terms up to date as the fit changes."""

    def __init__(self, data: BinnedRows, detail: Detail) -> None:
        self._data, self._detail = data, detail
        self._drift = Drift.of(data.bins, detail.drift_waves)
        self._log_time = LogTime.of(data.bins)
        self._terms: list[Term] = []

    def renew(self, posterior: Posterior) -> tuple[dict[Term, Term], list[Term]]:
        """For this fit's score: the term to replace each that the fit has, and those to propose."""
        if (score := self._score(posterior)) is None:
            return {}, []
        old, self._terms = self._terms, self._terms_of(score)
        renewed = {x: y for x, y in zip(old, self._terms, strict=False) if x in posterior.inclusion}
        is_evident = any(posterior.inclusion[term] > _SURE for term in renewed)
        offered = self._terms if is_evident else self._terms[:2]  # the rest only refine these
        return renewed, [term for term in offered if term not in renewed.values()]

    def _score(self, posterior: Posterior) -> RiskScore | None:
        """None if it hardly varies, or has only one covariate, whose own terms then serve."""
        bases: list[Basis] = []
        coefficients = []
        for term, own in posterior.predictor.places.items():
            if term.basis and term.kind in ("slope", "bends") and len(term.covariates) == 1:
                bases.append(term.basis)
                coefficients.append(posterior.mean[own])
        if len({basis.covariates for basis in bases}) < 2:
            return None
        return RiskScore.of(bases, coefficients, self._data.points, self._data.weights)

    def _terms_of(self, score: RiskScore) -> list[Term]:
        """Always the same kinds in the same order, so that they can replace an older score's."""
        bend, scale = self._bend_of(score), min(score.deviation / _STRONG, 1)
        changes = "changes over time"
        return [
            Term(bend, Steady(), _BEND.prior(_LIKELY, scale), "bends"),
            Term(score, self._drift, _CHANGE.prior(_LIKELY, scale), changes),
            Term(score, self._log_time, _CHANGE.prior(chances.DRIFT, scale), changes),
            Term(bend, self._drift, _BEND.prior(chances.LOG_TIME, scale), changes),
            Term(bend, self._log_time, _BEND.prior(chances.LOG_TIME, scale), changes),
        ]

    def _bend_of(self, score: RiskScore) -> Bend:
        """No steeper than it would be for a normal score. Where one factor rules the score, that
        lies in a few tight clumps, and a bend of unit variance would be vastly steep within
        them."""
        mass = histogram_of(score, self._data.points, self._data.weights)
        normal = np.exp(-(np.linspace(*score.ends, len(mass)) ** 2) / 2)
        waves = self._detail.bend_waves
        own, usual = (Bend.of(score, x, waves) for x in (mass, normal / normal.sum()))
        return replace(own, factor=min(own.factor, usual.factor))
