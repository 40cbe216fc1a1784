"""Chooses among a fit's optional terms and those proposed, by their posterior odds.

One pass over the data expands the likelihood in all their coefficients. Integrating out the
baseline and the slopes leaves the log-likelihood U' c - c' S c / 2 of the optional ones c, where S
is a Schur complement. Any set of terms can be integrated out in the same way. So terms are added,
dropped and swapped without another pass, and no two are chosen for the same misfit.

A term is *likely* if it is likelier there than not, given the other likely ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._hazard.priors import FlatPriors
from ..._hazard.terms import Predictor, Role, Term
from ..._native import core
from ..._support.types import Floats, Indices
from ..likelihood.binned import BinnedRows
from ..likelihood.posterior import Posterior
from .candidates import is_contested
from .chances import least_odds


class Choice(NamedTuple):
    likely: dict[Term, float]
    """With the log odds of each, given the others."""
    doubtful: list[Term]
    """Terms that are not likely, but have the odds that they need to be kept."""
    runners_up: list[Term]
    """For each likely term, the next best in its place. The expansion may have misjudged the two,
    if the fit was far out, and the residuals of the next fit will no longer suggest the loser."""


def choose(posterior: Posterior, proposals: Sequence[Term], data: BinnedRows) -> Choice:
    """The fit's own terms compete afresh, so one right term can replace several stand-ins."""
    terms = [*filter(is_contested, posterior.predictor.terms), *proposals]
    if not terms:
        return Choice({}, [], [])
    return select(terms, *_expansion(posterior, terms, data))


def select(terms: Sequence[Term], scores: Floats, information: Floats) -> Choice:
    """Stepwise selection, given U and S for the coefficients of these terms in their order.

    Terms are added while any is likely. Then each in turn is taken out, and its place goes to the
    likeliest: itself, another, or none. That repeats until it gives a set that it gave before.
    """
    evidence = _Evidence(terms, scores, information)
    likely: dict[int, Floats] = {}
    seen: set[frozenset[int]] = set()
    while frozenset(likely) not in seen:
        seen.add(frozenset(likely))
        while (weighed := evidence.given(likely)).ranked:
            likely |= weighed.best
        for place in list(likely):
            del likely[place]
            likely |= evidence.given(likely).best

    odds, runners_up = {}, []
    for place in likely:
        weighed = evidence.given({k: x for k, x in likely.items() if k != place})
        odds[terms[place]] = float(weighed.log_odds[place])
        runners_up += [k for k in weighed.ranked if k != place][:1]
    doubtful = evidence.given(likely).passing
    losers = [k for k in runners_up if k not in doubtful]
    return Choice(odds, [terms[k] for k in doubtful], [terms[k] for k in losers])


class _Weighed(NamedTuple):
    """The terms outside a set, by their places, given those in it."""

    log_odds: Floats
    passing: list[int]
    """Those that have the odds that they need."""
    ranked: list[int]
    """Those that would be likely, with the likeliest first."""
    best: dict[int, Floats]
    """The first of those, if any, with the deviations of the likeliest component of its prior."""


class _Evidence:
    """Weighs terms on the quadratic log-likelihood, and remembers what it found for each set."""

    def __init__(self, terms: Sequence[Term], scores: Floats, information: Floats) -> None:
        self.terms = terms
        self.scores = scores
        self.information = information
        self.priors = priors = FlatPriors(terms)
        self.starts = priors.sizes.cumsum() - priors.sizes
        self.is_sharp = np.array([term.role is Role.SHARP for term in terms])
        self.needed = np.log(least_odds(priors.sizes, self.is_sharp))
        self._known: dict[frozenset[int], _Weighed] = {}

    def given(self, chosen: dict[int, Floats]) -> _Weighed:
        """The `chosen` terms have normal priors, with these deviations."""
        key = frozenset(chosen)
        if key not in self._known:
            self._known[key] = self._weighed(chosen)
        return self._known[key]

    def _weighed(self, chosen: dict[int, Floats]) -> _Weighed:
        priors = self.priors
        scores, information = self._integrated_out(chosen)
        odds, slabs = self._log_odds(scores, information)
        odds[list(chosen)] = -np.inf
        is_passing = odds > self.needed
        if (is_passing & self.is_sharp).any():  # the discount can only lower their odds
            discounted = scores * self._discounts(scores, information)
            is_passing &= self._log_odds(discounted, information)[0] > self.needed
        passing = np.flatnonzero(is_passing).tolist()
        ranked = sorted((k for k in passing if odds[k] > 0), key=lambda k: -odds[k])
        if not ranked:
            return _Weighed(odds, passing, [], {})
        best, term = ranked[0], self.terms[ranked[0]]
        component = slabs[priors.firsts[best] :][: priors.components[best]].argmax()
        deviations = term.prior.deviations[component] * np.ones(term.size)
        return _Weighed(odds, passing, ranked, {best: deviations})

    def _integrated_out(self, chosen: dict[int, Floats]) -> tuple[Floats, Floats]:
        """U and S, less what the chosen terms explain."""
        if not chosen:
            return self.scores, self.information
        own = np.concatenate([self.starts[k] + np.arange(len(x)) for k, x in chosen.items()])
        across = self.information[own]
        precision = np.diag(np.concatenate(list(chosen.values())) ** -2.0)
        gains = core.invert(across.take(own, axis=1) + precision) @ across
        return self.scores - gains.T @ self.scores[own], self.information - across.T @ gains

    def _log_odds(self, scores: Floats, information: Floats) -> tuple[Floats, Floats]:
        """Each term's log posterior odds, and the log weight of each component of each slab."""
        priors = self.priors
        logs = priors.log_chances + core.weigh_terms(
            priors.sizes, priors.components, priors.deviations, information, scores
        )
        slabs = np.where(priors.is_slab, logs, -np.inf)
        return np.logaddexp.reduceat(slabs, priors.firsts) - logs[priors.firsts], slabs

    def _discounts(self, scores: Floats, information: Floats) -> Floats:
        """What each score is multiplied by, since a sharp term may rest on very few events."""
        sizes = self.priors.sizes
        squares = np.add.reduceat(scores**2, self.starts)
        variances = np.add.reduceat(information.diagonal(), self.starts)
        excess = np.sqrt(sizes * squares) / np.maximum(variances, 1e-9)
        return np.where(self.is_sharp, _poisson_discount(excess), 1).repeat(sizes)


def _expansion(
    posterior: Posterior, terms: Sequence[Term], data: BinnedRows
) -> tuple[Floats, Floats]:
    """U and S, for the coefficients of these optional terms in their order."""
    fitted = posterior.predictor
    kept = [term for term in fitted.terms if not is_contested(term)]
    predictor = Predictor([*kept, *terms], fitted.offset)
    mean = np.zeros(predictor.size)
    mean[predictor.indices(fitted.terms)] = posterior.mean
    expansion = data.likelihood(predictor)(mean)
    information = expansion.information
    linear = information @ mean + expansion.gradient

    fixed, free = predictor.indices(kept), predictor.indices(terms)
    precision = _block(posterior.precision, fitted.indices(kept))
    across = information[fixed].take(free, axis=1)
    gains = core.invert(_block(information, fixed) + precision) @ across
    return linear[free] - gains.T @ linear[fixed], _block(information, free) - across.T @ gains


def _block(matrix: Floats, indices: Indices) -> Floats:
    return matrix[indices].take(indices, axis=1)


def _poisson_discount(excess: Floats) -> Floats:
    """The root of Poisson's deviance over Pearson's statistic, for a relative excess of events.

    Four events where half of one is expected are far less surprising than a normal score says.
    """
    x = excess + 1e-4
    return np.asarray(np.sqrt(2 * ((1 + x) * np.log1p(x) - x)) / x)
