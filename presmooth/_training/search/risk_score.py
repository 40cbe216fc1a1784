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
from ..._hazard.bases.time import Drift, LogTime, Steady, TimeBasis
from ..._hazard.terms import Predictor, Role, Term
from ..._support.types import Floats
from ..likelihood.binned import BinnedRows
from ..likelihood.posterior import Posterior
from . import chances
from .chances import Slab
from .detail import Detail
from .fading import fading_term
from .incidental import incidental_terms

_FADING = Slab(1.0, 3.0)
"""Proportional odds and lognormal lifetimes are fitted with coefficients of -1 to -2. A commoner or
smaller fading costs accuracy where Cox's model is right, as on the design "age-early-peak"."""
_OF_SCORE = Slab(0.05, 0.5)
"""The slab of the other terms, for a score whose deviation is 1 or more. Beside the fading they
only mend details, and a wider slab costs accuracy on the design "accelerated"."""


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
        # Terms cost time in every round, so the finer ones wait until another is likely.
        has_shown = any(posterior.inclusion[term] > chances.LIKELY for term in renewed)
        offered = [x for x in self._terms if has_shown or not self._is_fine(x)]
        return renewed, [term for term in offered if term not in renewed.values()]

    def _is_fine(self, term: Term) -> bool:
        """Whether the term only refines what another of the score's says."""
        is_changing_bend = isinstance(term.basis, Bend) and term.time_basis != Steady()
        return is_changing_bend or term.time_basis == self._log_time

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
        terms = []
        if self._fades:
            prior = _FADING.prior(chances.USUAL)
            terms.append(fading_term(score, self._rises, self._data.bins, prior))
        if len({basis.covariates for basis in score.bases}) < 2:  # its own terms serve for the rest
            return terms
        # A pilot has no fading, so a bend and a change over time must stand in for it.
        common = chances.USUAL if self._fades else chances.LIKELY
        bend, scale = self._bend_of(score), min(score.deviation, 1)
        products: list[tuple[Basis, TimeBasis, float]] = [
            (bend, Steady(), common),
            (score, self._drift, common),
            (score, self._log_time, chances.USUAL),
            (bend, self._drift, chances.RARE),
            (bend, self._log_time, chances.RARE),
        ]
        for basis, time_basis, chance in products:
            terms.append(Term(basis, time_basis, _OF_SCORE.prior(chance, scale), Role.SMOOTH))
        return terms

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
