"""A normal approximation to the posterior of the coefficients.

The likelihood is replaced by its quadratic expansion, as in Laplace's method. Each term's prior is
a mixture, and is replaced by the one normal prior that gives the same posterior mean, with the
other terms held at their approximation. That is a form of expectation propagation (Minka 2001),
and csrc/hazard/shrink.h has its formulas. The two steps alternate until the mean stops moving.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..._hazard.priors import FlatPriors, Hyperprior
from ..._hazard.terms import Predictor, Term
from ..._native import core
from ..._support.types import Floats
from .likelihood import Likelihood, Quadratic

TOLERANCE, ROUGH_TOLERANCE = 0.03, 1.0
"""Squared lengths of the last step, in standard errors: of a last fit, and of earlier ones."""
_MOST_STEPS = 200
"""Fits take about ten steps, and a step a few halvings, so this only stops what is endless."""
_COSTLY_PASS = 100
"""With so many points for each coefficient, passes over the data are most of the cost of a fit."""
_FIRST_DEVIATION = 0.3
"""The prior deviation of a coefficient for the first step, which it keeps short."""
_ADAPTING_STEPS = 20
"""After so many steps the priors are kept as they are. What is left is then a concave problem, so
the fit converges even where terms that explain the same thing would trade places for ever."""
_DAMPING = 8
"""After so many updates, the components' probabilities move only half of the way to their new
values. Undamped, they can swing to and fro for ever: see the test of skewed lifetimes and twins."""


@dataclass(frozen=True)
class Posterior:
    """N(mean, (information + precision)^-1), for the coefficients of a predictor."""

    predictor: Predictor
    mean: Floats
    likelihood: Quadratic
    """The expansion at a point within a small step of the mean."""
    precision: Floats
    """That of the normal priors that stand in for the mixtures. It has a block for each term."""
    between: Floats
    """For each term, the covariance of its mean between the components of its mixture. The normal
    approximation has only the covariance within them."""
    inclusion: dict[Term, float]
    """The posterior probability that each term is there at all."""
    commonness: float
    """How common sizeable slopes are in this table, as a share of the usual, and at most 1."""
    has_converged: bool

    def coefficients(self) -> dict[Term, Floats]:
        """Each term's part of the mean."""
        return {term: self.mean[own] for term, own in self.predictor.places.items()}

    def covariance(self) -> Floats:
        """V = (information + precision)^-1."""
        return core.invert(self.likelihood.information + self.precision)

    def effective_df(self) -> dict[Term, float]:
        """Each term's effective degrees of freedom: its part of the trace of V information."""
        shares = np.sum(self.covariance() * self.likelihood.information, axis=1)
        return {term: float(shares[own].sum()) for term, own in self.predictor.places.items()}

    def with_precision(self, precision: Floats) -> Posterior:
        """The posterior from the same expansion of the likelihood, under other normal priors."""
        information = self.likelihood.information
        mean = core.solve(information + precision, (information + self.precision) @ self.mean)
        return replace(self, mean=mean, precision=precision)

    def with_terms(self, new: Mapping[Term, Term]) -> Posterior:
        """With some terms replaced by like ones, as a start for their fit."""
        terms = [new.get(term, term) for term in self.predictor.terms]
        return replace(self, predictor=Predictor(terms, self.predictor.offset))

    def error_root(self, score_variance: Floats) -> Floats:
        """R, such that R R' is the covariance of the coefficients' errors.

        That covariance is the sandwich V (score_variance + precision + B) V. The prior precision
        allows for smoothing bias, as in Wahba's (1983) intervals. B adds each term's variance
        between components: its block is V[t]^-1 between[t] V[t]^-1, for the term's block V[t] of V.
        """
        covariance = self.covariance()
        middle = score_variance + self.precision
        for own in self.predictor.places.values():
            inverse = core.invert(covariance[own, own].copy())
            middle[own, own] += inverse @ self.between[own, own] @ inverse
        return covariance @ matrix_root(middle)


def matrix_root(matrix: Floats) -> Floats:
    """R with R R' = matrix: the symmetric root of its correlations, times its deviations."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    correlations = matrix / scale / scale[:, None]
    try:
        values, vectors = np.linalg.eigh(correlations)
    except np.linalg.LinAlgError:  # divide and conquer fails on the odd sound matrix
        from scipy.linalg import eigh

        values, vectors = eigh(correlations, driver="ev")
    return np.asarray(scale[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T)


class _Mixtures(FlatPriors):
    """The terms' priors, and the normal priors that stand in for them."""

    def __init__(self, terms: tuple[Term, ...]) -> None:
        super().__init__(terms)
        self.terms = terms
        self.probabilities = np.exp(self.log_chances)
        self.log_evidence = np.zeros_like(self.probabilities)
        self._learnt: Floats | None = None
        sharing = [k for k, term in enumerate(terms) if term.prior.hyperprior is not None]
        self.hyperprior = terms[sharing[0]].prior.hyperprior if sharing else None
        if self.hyperprior is not None:
            # Where the components of each term that shares it are, shaped (2, terms, components).
            count = self.hyperprior.regimes.shape[1]
            starts = self.firsts[sharing], self.firsts[sharing] + self.components[sharing] - count
            self._shared = np.array(starts)[..., None] + np.arange(count)
        first = [
            x.prior.deviations[0, 0] if len(x.prior.chances) == 1 else _FIRST_DEVIATION
            for x in terms
        ]
        self.precision = np.diag(np.repeat(first, self.sizes) ** -2.0)
        self.between = np.zeros_like(self.precision)
        self.updates = 0

    def update(self, information: Floats, linear: Floats) -> None:
        """Update each normal prior, for the log-likelihood linear' c - c' information c / 2."""
        covariance = core.invert(information + self.precision)
        mean = covariance @ linear
        if self.hyperprior is not None:
            self._learn(self.hyperprior)
        core.shrink_terms(
            self.sizes,
            self.components,
            self.deviations,
            self.log_chances,
            mean,
            covariance,
            self.precision,
            self.between,
            self.probabilities,
            self.log_evidence,
            _DAMPING / (_DAMPING + self.updates),
        )
        self.updates += 1

    def _learn(self, hyperprior: Hyperprior) -> None:
        """Set the chances of the terms that share the hyperprior, from their latest evidence."""
        evidence = np.maximum(self.log_evidence[self._shared], -1e300)
        self._learnt = hyperprior.learnt(np.logaddexp(evidence[0], evidence[1]))
        self.log_chances[self._shared] = np.log(self._learnt + 1e-300)

    def commonness(self) -> float:
        if self.hyperprior is None or self._learnt is None:
            return 1.0
        return self.hyperprior.commonness(self._learnt.mean(axis=0))

    def inclusion(self) -> dict[Term, float]:
        sums = np.add.reduceat(self.probabilities * self.is_slab, self.firsts)
        return dict(zip(self.terms, sums.tolist(), strict=True))

    def penalised(self, expansion: Quadratic, coefficients: Floats) -> float:
        """The log posterior under the normal priors, up to a constant."""
        return float(expansion.value - coefficients @ self.precision @ coefficients / 2)


def find_posterior(
    predictor: Predictor,
    likelihood: Likelihood,
    earlier: Posterior | None,
    tolerance: float,
    advance: Callable[[], None],
    doubtful: Collection[Term] = (),
) -> Posterior:
    """Newton's method with step halving, with the priors updated at each step.

    At coefficients c, with gradient g and information I, the log-likelihood of any b is about
    linear' b - b' I b / 2, where linear = I c + g. Under the prior precision P, the next c is
    then (I + P)^-1 linear. The search starts from any `earlier` fit of some of the same terms, and
    ends with a step whose squared length, in standard errors, is below the tolerance. `advance` is
    called at each step.

    The `doubtful` terms start as absent. Where two terms could explain the same thing, the updates
    settle on whichever has it first, and that should be the likelier one.
    """
    priors = _Mixtures(predictor.terms)
    mean = np.empty(predictor.size)
    for term, own in predictor.places.items():
        mean[own] = term.first_guess
    if earlier is not None:
        for term, old in earlier.predictor.places.items():
            if (new := predictor.places.get(term)) is not None:
                mean[new] = earlier.mean[old]
                priors.precision[new, new] = earlier.precision[old, old]
    for term in doubtful:
        own = predictor.places[term]
        priors.precision[own, own] = 1e6 * np.eye(term.size)
    here = likelihood(mean)
    if earlier is not None and _is_far_below(here, earlier.likelihood, likelihood):
        return find_posterior(predictor, likelihood, None, tolerance, advance, doubtful)

    if likelihood.tally.count > _COSTLY_PASS * predictor.size:
        # The expansion's error falls as the root of the events, so the last step can be longer.
        tolerance *= max(np.sqrt(likelihood.tally.all_events / likelihood.dispersion), 1)

    has_converged = False
    for count in range(_MOST_STEPS):
        advance()
        linear = here.information @ mean + here.gradient
        if (count or earlier is not None) and count < _ADAPTING_STEPS:
            priors.update(here.information, linear)
        step = core.solve(here.information + priors.precision, linear) - mean
        if count and step @ here.information @ step < tolerance:
            mean = mean + step
            has_converged = True
            break
        if (better := _uphill(likelihood, priors, here, mean, step)) is None:
            break
        mean, here = better
    return Posterior(
        predictor,
        mean,
        here,
        priors.precision,
        priors.between,
        priors.inclusion(),
        priors.commonness(),
        has_converged,
    )


def _is_far_below(here: Quadratic, earlier: Quadratic, likelihood: Likelihood) -> bool:
    """Whether a move has lost over 1 in log-likelihood for each event, as it can if large terms
    that balanced one another were parted. Newton's steps would then take long to come back."""
    return bool(here.value < earlier.value - likelihood.tally.all_events / likelihood.dispersion)


def _uphill(
    likelihood: Likelihood, priors: _Mixtures, here: Quadratic, mean: Floats, step: Floats
) -> tuple[Floats, Quadratic] | None:
    """The end of the step, halved until the posterior does not fall, and the expansion there."""
    before = priors.penalised(here, mean)
    for _ in range(_MOST_STEPS):
        there = likelihood(mean + step)
        is_higher = priors.penalised(there, mean + step) > before - 1e-9 * abs(before)
        # Just after a prior has narrowed, almost any step seems higher.
        if is_higher and not _is_far_below(there, here, likelihood):
            return mean + step, there
        step = step / 2
    return None
