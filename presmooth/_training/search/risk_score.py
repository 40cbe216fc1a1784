"""The risk score, and its terms, which describe covariates that speed time up.

The score is the sum of a fit's steady effects of covariates, with their steps and interactions. Its
terms are the one of `fading.py`; and for what that leaves, a bend, a change over time, and the
product of those two.

It was made from the same outcomes by which its terms are judged. Three things keep it from seeming
to foretell them. Its slopes are shrunk, and its terms shrink with what is left of it, so a score of
noise can do next to nothing. Its terms are uncorrelated with its own steady effect, which is where
it overfits. And it leaves out any factor whose levels have only a few rows each. To leave each row
out of its own score would be worse: where one factor rules the score, what is taken off would then
give the row's outcome away.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._hazard.bases.basis import Basis, Bend, Points, RiskScore, histogram_of
from ..._hazard.bases.time import Drift, LogTime, Steady
from ..._hazard.terms import Predictor, Role, Term
from ..._support.types import Floats
from ..likelihood.binned import BinnedRows
from ..likelihood.posterior import Posterior
from . import chances
from .chances import Slab
from .detail import Detail
from .fading import fading_term
from .incidental import incidental_terms

_FADING = Slab(1.0, 3.0).prior(0.2)
"""Proportional odds and lognormal lifetimes are fitted with coefficients of -1 to -2. A commoner or
smaller fading costs accuracy where Cox's model is right, as on the design "age-early-peak"."""
_BEND, _CHANGE, _STRONG = Slab(0.05, 0.5), Slab(0.1, 0.7), 0.7
"""The slabs of the other terms, and the deviation of the scores for which they were tuned."""
_ALONE, _BESIDE_FADING = 0.8, 0.2
"""The chances of the bend and of the change over time. A pilot has no fading, so they must stand in
for it. Beside it they are rarer, which gains 5% where Cox's model is right and on the design
"accelerated", and loses 10% under proportional odds with a falling hazard."""
_SURE = 0.99
"""Some of the terms are likely before any data are seen, so only this much is evidence."""
_REFINEMENTS = 3
"""The last terms, which are only offered once another is evident."""


class ScoreTerms:
    """Keeps the score's terms up to date as the fit changes."""

    def __init__(self, data: BinnedRows, detail: Detail, first: Posterior) -> None:
        """The `first` fit has only the baseline and the slopes."""
        self._data, self._detail = data, detail
        self._fades = detail.has_sharp_terms and data.bins.has_later_events
        self._rises = _baseline_rises(first, data) if self._fades else np.empty(0)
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
        offered = self._terms if is_evident else self._terms[:-_REFINEMENTS] or self._terms
        return renewed, [term for term in offered if term not in renewed.values()]

    def _score(self, posterior: Posterior) -> RiskScore | None:
        """None if it hardly varies, or would have no terms."""
        bases: list[Basis] = []
        coefficients = []
        incidental = incidental_terms(posterior, self._data.effective_events)
        for term, own in posterior.predictor.places.items():
            is_steady = isinstance(term.time_basis, Steady)
            if term.basis and term.covariates and is_steady and term not in incidental:
                bases.append(term.basis)
                coefficients.append(posterior.mean[own])
        if len({basis.covariates for basis in bases}) < (1 if self._fades else 2):
            return None
        return RiskScore.of(bases, coefficients, self._data.points, self._data.weights)

    def _terms_of(self, score: RiskScore) -> list[Term]:
        """Always the same kinds in the same order, so that they can replace an older score's."""
        fading = [fading_term(score, self._rises, self._data.bins, _FADING)] if self._fades else []
        if len({basis.covariates for basis in score.bases}) < 2:  # its own terms serve for the rest
            return fading
        bend, scale = self._bend_of(score), min(score.deviation / _STRONG, 1)
        chance = _BESIDE_FADING if fading else _ALONE
        return [
            *fading,
            Term(bend, Steady(), _BEND.prior(chance, scale), Role.SMOOTH),
            Term(score, self._drift, _CHANGE.prior(chance, scale), Role.SMOOTH),
            Term(score, self._log_time, _CHANGE.prior(chances.DRIFT, scale), Role.SMOOTH),
            Term(bend, self._drift, _BEND.prior(chances.LOG_TIME, scale), Role.SMOOTH),
            Term(bend, self._log_time, _BEND.prior(chances.LOG_TIME, scale), Role.SMOOTH),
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


def _baseline_rises(fit: Posterior, data: BinnedRows) -> Floats:
    """The rise of H over each bin after the first instant, where every slope's column is 0."""
    bins = data.bins
    alone = Predictor([x for x in fit.predictor.terms if x.basis is None], fit.predictor.offset)
    columns = alone.columns(alone.in_time(bins.middles), Points(np.empty((1, 0))))
    log_rates = columns.log_rates(fit.mean[: alone.size])[1:, 0]
    return np.asarray(np.exp(log_rates) * np.diff(bins.edges) / bins.span + 1e-300)
