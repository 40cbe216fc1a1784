"""A normal approximation to the posterior, in which each term's size is averaged over.

Each term's prior is a mixture. With the other terms held at their normal approximation, it is
replaced by the normal prior that gives the same posterior mean: see csrc/shrink.h.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from .._native import core
from .._support.types import Floats
from .design import Design, Term
from .likelihood import Likelihood, Quadratic
from .terms import Change, Slope

_MOST_STEPS, _MOST_HALVINGS = 200, 30
_UNDERSMOOTHING = 0.1
"""A smoothing spline's equivalent bandwidth goes as the fourth root of its penalty, and its bias as
the penalty itself. So this leaves a tenth of the bias, for about half of the bandwidth."""
_COSTLY_PASS = 100
"""With so many points for each coefficient, a pass over the data costs far more than an update.
The priors then settle between passes, and as the likelihood is so nearly quadratic, the last step
can be longer."""
_FIRST_DEVIATION = 0.3
"""Of every coefficient, for the first step."""
_SLOWING = 8
"""After so many updates, the parts' chances move only half of the way to their new values. At full
pace, one fit in twenty to very skewed or lumpy lifetimes swings to and fro and never settles."""


@dataclass(frozen=True)
class Posterior:
    design: Design
    mean: Floats
    likelihood: Quadratic
    """Within a small step of the mean."""
    precision: Floats
    """Of the normal priors that stand in for the mixtures."""
    doubt: Floats
    """For each term, the covariance of its mean between the parts of its mixture."""
    presence: dict[Term, float]
    """The chance that each term is there at all."""
    has_converged: bool

    def covariance(self) -> Floats:
        """Under those normal priors."""
        return np.asarray(np.linalg.inv(self.likelihood.information + self.precision), float)

    def freedom(self) -> dict[Term, float]:
        """Each term's effective number of parameters."""
        shares = np.sum(self.covariance() * self.likelihood.information, axis=1)
        return {term: float(shares[own].sum()) for term, own in self.design.places.items()}

    def loosened(self, covariates: Collection[int]) -> Posterior:
        """With those covariates' slopes and changes over time taken to be there, and large."""
        information = self.likelihood.information
        precision, doubt = self.precision.copy(), self.doubt.copy()
        for term, own in self.design.places.items():
            if isinstance(term, (Slope, Change)) and term.covariates[0] in covariates:
                precision[own, own] = np.eye(term.size) / term.prior.deviations.max() ** 2
                doubt[own, own] = 0
        mean = np.linalg.solve(information + precision, (information + self.precision) @ self.mean)
        return replace(self, mean=np.asarray(mean, float), precision=precision, doubt=doubt)

    def undersmoothed(self) -> Posterior:
        """With the baseline's prior precision multiplied by `_UNDERSMOOTHING`."""
        information = self.likelihood.information
        precision, own = self.precision.copy(), self.design.places[self.design.baseline]
        precision[own, own] *= _UNDERSMOOTHING
        mean = np.linalg.solve(information + precision, (information + self.precision) @ self.mean)
        return replace(self, mean=np.asarray(mean, float), precision=precision)

    def error_root(self, score_variance: Floats) -> Floats:
        """R, such that R R' is the covariance of the coefficients' errors. It counts the doubt
        about each term's size."""
        covariance, middle = self.covariance(), score_variance + self.precision
        for own in self.design.places.values():
            inverse = np.linalg.inv(covariance[own, own])
            middle[own, own] += inverse @ self.doubt[own, own] @ inverse
        return covariance @ matrix_root(middle)


def matrix_root(matrix: Floats) -> Floats:
    """R with R R' = matrix: the symmetric root of its correlations, times its deviations."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    return np.asarray(scale[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T)


class _Priors:
    """The terms' mixtures, side by side, and the normal priors that stand in for them."""

    def __init__(self, design: Design) -> None:
        self.terms = terms = design.terms
        priors = [term.prior for term in terms]
        self.sizes = np.array([term.size for term in terms], np.int32)
        self.parts = np.array([len(prior.chances) for prior in priors], np.int32)
        tables = [
            prior.deviations.repeat(term.size // prior.deviations.shape[1], axis=1)
            for prior, term in zip(priors, terms, strict=True)
        ]
        self.deviations = np.concatenate(tables, axis=None)
        self.is_present = np.concatenate([table.any(axis=1) for table in tables])
        self.weights = np.concatenate([prior.chances for prior in priors])
        self.log_chances = np.log(self.weights)
        first = [x.deviations[0, 0] if len(x.chances) == 1 else _FIRST_DEVIATION for x in priors]
        self.precision = np.diag(np.repeat(first, self.sizes) ** -2.0)
        self.doubt, self.updates = np.zeros_like(self.precision), 0

    def update(self, information: Floats, pull: Floats) -> None:
        """For the log-likelihood pull' c - c' information c / 2."""
        covariance = np.linalg.inv(information + self.precision)
        mixtures = self.sizes, self.parts, self.deviations, self.log_chances
        results = self.precision, self.doubt, self.weights
        pace = _SLOWING / (_SLOWING + self.updates)
        core.shrink_terms(*mixtures, covariance @ pull, covariance, *results, pace)
        self.updates += 1

    def presence(self) -> dict[Term, float]:
        chances = np.add.reduceat(self.weights * self.is_present, self.parts.cumsum() - self.parts)
        return dict(zip(self.terms, chances.tolist(), strict=True))

    def penalised(self, near: Quadratic, coefficients: Floats) -> float:
        return float(near.value - coefficients @ self.precision @ coefficients / 2)


def find_posterior(
    design: Design,
    likelihood: Likelihood,
    earlier: Posterior | None,
    tolerance: float,
    advance: Callable[[], None],
) -> Posterior:
    """Newton's method, with the priors updated at each step, from any earlier fit of some of the
    terms. It ends with a step whose squared length, in standard errors, is below the tolerance."""
    priors = _Priors(design)
    point = np.zeros(len(priors.precision))
    if earlier is not None:
        for term, old in earlier.design.places.items():
            new = design.places[term]
            point[new], priors.precision[new, new] = earlier.mean[old], earlier.precision[old, old]
    here = likelihood(point)
    updates, has_converged = 1, False
    if likelihood.tally.exposure.shape[1] > _COSTLY_PASS * len(point):
        updates = 4
        tolerance *= max(np.sqrt(likelihood.tally.events.sum() / likelihood.dispersion), 1)
    for count in range(_MOST_STEPS):
        advance()
        pull = here.information @ point + here.gradient
        for _ in range(updates if count or earlier is not None else 0):
            priors.update(here.information, pull)
        step = np.linalg.solve(here.information + priors.precision, pull) - point
        if count and step @ here.information @ step < tolerance:
            point, has_converged = point + step, True
            break
        before = priors.penalised(here, point)
        for _ in range(_MOST_HALVINGS):
            there = likelihood(point + step)
            if priors.penalised(there, point + step) > before - 1e-9 * abs(before):
                point, here = point + step, there
                break
            step /= 2
        else:
            break
    return Posterior(
        design, point, here, priors.precision, priors.doubt, priors.presence(), has_converged
    )
