"""Chooses among a fit's optional terms and those proposed, by their posterior odds.

One pass over the data expands the likelihood in all their coefficients. Integrating out the
baseline and the slopes leaves the log-likelihood U' c - c' S c / 2 of the optional ones c, where S
is a Schur complement. The likeliest term is chosen and integrated out in the same way, and so on,
so that no two terms are chosen for the same misfit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._hazard.priors import FlatPriors
from ..._hazard.terms import Predictor, Role, Term
from ..._native import core
from ..._support.types import Bools, Floats, Indices
from ..likelihood.binned import BinnedRows
from ..likelihood.posterior import Posterior
from .candidates import is_contested
from .chances import least_odds

CLEAR = 4.0
"""A term with this log Bayes factor changes the residuals enough to call for another round."""
_MOST_RUNNERS_UP = 6
"""This bounds what they add to the cost of the next round."""
_EVIDENT = 1.0
"""A term whose log Bayes factor is less explains too little to take anything from another."""
_STAYING = 0.25
"""A term stays while it has this share of the odds that it needed to enter, lest it come and go."""


class Choice(NamedTuple):
    log_bayes_factors: dict[Term, float]
    """Of each term that is chosen, given those chosen before it."""
    log_odds: float
    """Of the evident terms together, against none."""
    runners_up: list[Term]
    """Terms that lost to a like one. The expansion may have misjudged them, if the fit was far
    out."""


def choose(posterior: Posterior, proposals: Sequence[Term], data: BinnedRows) -> Choice:
    """The better of two choices: one that adds to the fit's terms, and one that starts afresh.

    The second lets one right term replace several that stood in for it.
    """
    old = [term for term in posterior.predictor.terms if is_contested(term)]
    if not proposals:
        return Choice(dict.fromkeys(old, 0.0), 0.0, [])
    terms = [*old, *proposals]
    selection = _Selection(terms, len(old), *_expansion(posterior, terms, data))
    added = selection.run(are_old_first=True)
    if not any(posterior.inclusion[term] > 0.5 for term in old):
        return added
    afresh = selection.run(are_old_first=False)
    return afresh if afresh.log_odds > added.log_odds + _EVIDENT else added


class _Selection:
    """Forward selection on the quadratic log-likelihood. The first `old` terms are in the fit."""

    def __init__(self, terms: list[Term], old: int, scores: Floats, information: Floats) -> None:
        self.terms = terms
        self.scores = scores
        self.information = information
        self.priors = priors = FlatPriors(terms)
        self.starts = priors.sizes.cumsum() - priors.sizes
        self.is_old = np.arange(len(terms)) < old
        self.is_sharp = sharp = np.array([term.role is Role.SHARP for term in terms])
        self.needed = np.log(least_odds(priors.sizes, sharp) * np.where(self.is_old, _STAYING, 1))
        self.prior_odds = np.log([x.prior.inclusion / (1 - x.prior.inclusion) for x in terms])
        self.alone = self._weigh(scores, information)
        """As `_weigh` gives it, before any term is chosen."""

    def _weigh(self, scores: Floats, information: Floats) -> tuple[Floats, Floats]:
        """Each term's log posterior odds, and the log weight of each component of each slab."""
        priors = self.priors
        logs = priors.log_chances + core.weigh_terms(
            priors.sizes, priors.components, priors.deviations, information, scores
        )
        slabs = np.where(priors.is_slab, logs, -np.inf)
        return np.logaddexp.reduceat(slabs, priors.firsts) - logs[priors.firsts], slabs

    def _passes(self, scores: Floats, information: Floats, odds: Floats, is_left: Bools) -> Bools:
        """Which terms are left and have the odds they need, given the skewness of a few events."""
        is_passing = is_left & (odds > self.needed)
        if (is_passing & self.is_sharp).any():  # the allowance can only lower their odds
            sizes = self.priors.sizes
            squares, variances = (
                np.add.reduceat(x, self.starts) for x in (scores**2, information.diagonal())
            )
            excess = np.sqrt(sizes * squares) / np.maximum(variances, 1e-9)
            discounts = np.where(self.is_sharp, _poisson_discount(excess), 1)
            odds = self._weigh(scores * discounts.repeat(sizes), information)[0]
            is_passing &= odds > self.needed
        return np.asarray(is_passing)

    def _runners_up(self, chosen: dict[Term, float]) -> list[Term]:
        """Those that alone have half the evidence of a chosen term with one of their covariates."""
        alone = dict(zip(self.terms, self.alone[0].tolist(), strict=True))
        clear = [(alone[x], set(x.covariates)) for x in chosen if alone[x] > CLEAR]
        close = [
            term
            for term, odds in alone.items()
            if term not in chosen
            and any(odds > rival / 2 and own.intersection(term.covariates) for rival, own in clear)
        ]
        return sorted(close, key=lambda term: -alone[term])[:_MOST_RUNNERS_UP]

    def run(self, are_old_first: bool) -> Choice:
        priors, scores, information = self.priors, self.scores, self.information
        chosen: dict[Term, float] = {}
        total = 0.0
        is_left = np.ones(len(self.terms), bool)
        odds, slabs = self.alone
        while True:
            factors = odds - self.prior_odds
            is_passing = self._passes(scores, information, odds, is_left)
            is_evident = is_passing & (factors > _EVIDENT)
            if not is_evident.any():
                faint = {self.terms[k]: factors[k] for k in np.flatnonzero(is_passing).tolist()}
                return Choice(chosen | faint, total, self._runners_up(chosen))
            if are_old_first and (is_evident & self.is_old).any():
                is_evident &= self.is_old
            best = int(np.where(is_evident, odds, -np.inf).argmax())
            term = self.terms[best]
            chosen[term] = factors[best]
            total += max(odds[best], 0)
            is_left[best] = False

            component = slabs[priors.firsts[best] :][: priors.components[best]].argmax()
            own = slice(self.starts[best], self.starts[best] + term.size)
            precision = information[own, own].copy()
            precision.flat[:: term.size + 1] += term.prior.deviations[component] ** -2.0
            gains = core.invert(precision) @ information[own]
            scores = scores - gains.T @ scores[own]
            information = information - information[:, own] @ gains
            odds, slabs = self._weigh(scores, information)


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
