"""Refits the hazard model so that the effects of some covariates are not shrunk.

The priors that predict best shrink every effect, and that misleads a test in two ways. An effect
that is asked about, or its interaction with a subgroup, is drawn towards 0. And a confounder is
shrunk too, so that a treatment which goes with it takes what it lost.

So the terms that a question names get wide priors. Each is joined by its propensity, which is its
regression on the other covariates (Hahn, Carvalho, Puelz and He 2018). With that in the model, no
shrinkage of the others can move the effect, to first order, and they can keep their priors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.basis import Basis, Bend, Product, histogram_of
from ..._hazard.bases.lines import NumericLine
from ..._hazard.bases.sharp import Hinge, Step
from ..._hazard.bases.time import Drift, Steady
from ..._hazard.priors import Prior
from ..._hazard.terms import Predictor, Role, Term
from ..likelihood.posterior import TOLERANCE, find_posterior
from ..search import chances
from ..search.candidates import MOST_COEFFICIENTS
from ..search.detail import Detail
from ..search.slopes import slope_term
from ..trained import TrainedHazard
from .propensity import WIDE, Propensities

_WIDE_DRIFT = Prior.normal(0.8)
"""This allows any change in a hazard ratio that a study meets."""
_MOST_CROSSED = 3
"""So many covariates interact in every way. More interact only in pairs."""


class Focus(NamedTuple):
    """What a question asks about."""

    covariates: tuple[int, ...]
    """Those whose effects are wanted, in ascending order."""
    subgroups: tuple[int | Step, ...] = ()
    """Other covariates, or steps in them, within whose values those effects are wanted."""
    asks_shape: bool = True
    """Whether the effect of a number is wanted at values where it may have bent. One between its
    quartiles hardly depends on that, and would only lose power to a likelier bend."""
    unshrunk: tuple[int, ...] = ()
    """Other covariates that lose their shrinkage, but get no interactions."""


PREDICTION = Focus(())
"""No effect is asked about, so every one keeps its shrinkage."""


class EffectFit(NamedTuple):
    fit: TrainedHazard
    own_shares: dict[int, float]
    """For each covariate in focus, the least share of its variance that the others leave."""


def fit_effects(fit: TrainedHazard, focus: Focus, advance: Callable[[], None]) -> EffectFit:
    """Start from the fit for predictions. `advance` is called at each pass over the data."""
    asked = [fit.lines[k] for k in focus.covariates if fit.lines[k].distinct > 1]
    if not asked:
        return EffectFit(fit, {})
    data = fit.binned()
    detail = Detail.full(data.effective_events, True, fit.has_intervals)
    drift = Drift.of(fit.bins, detail.drift_waves)
    old = fit.posterior.predictor
    weights = data.likelihood(old).by_point(fit.posterior.mean)[1] / fit.dispersion

    steps = [x for x in focus.subgroups if isinstance(x, Step)]
    held = [fit.lines[k] for k in focus.subgroups if isinstance(k, int)]
    subgroups: list[Basis] = [*steps, *(line for line in held if line.distinct > 1)]
    products = list(_products(asked, subgroups))
    numbers = [x for x in asked if isinstance(x, NumericLine) and x.distinct > 2]
    numbers = numbers if focus.asks_shape else []
    bends = [
        Bend.of(line, histogram_of(line, data.points, data.weights), detail.bend_waves)
        for line in numbers
    ]
    tails = [tail for line in numbers for tail in _tails(line)]
    fully_crossed = len(asked) + len(subgroups) <= _MOST_CROSSED
    crossed: list[Basis] = [*steps, *products]
    drifting = [*asked, *crossed] if fully_crossed else [*asked]
    drifting = [basis for basis in drifting if _can_drift(basis, drift)]
    # A number that is asked about is likely to bend a little. A wide prior would halve the power to
    # find its effect, and the usual one leaves limits along it too narrow: see the `effects` study.
    likely = chances.SMOOTH.prior(chances.LIKELY)
    unshrunk = [fit.lines[k] for k in focus.unshrunk]
    named = [
        *(slope_term(line, WIDE) for line in [*asked, *unshrunk]),
        *(Term(basis, Steady(), WIDE, Role.FIXED) for basis in [*crossed, *tails]),
        *(Term(bend, Steady(), likely, Role.SMOOTH) for bend in bends),
        *(Term(basis, drift, _WIDE_DRIFT, Role.FIXED) for basis in [*drifting, *unshrunk]),
    ]

    if fit.has_intervals:
        # Where only some rows show the baseline's shape, a drift would make up for its smoothing.
        named.append(Term(None, drift, WIDE, Role.FIXED))
    others = [x for x in fit.lines if x.distinct > 1 and x not in asked]
    own_shares = {}
    scores: tuple[Basis, ...] = ()
    if others:
        propensities = Propensities(
            asked, [*products, *bends, *tails], others, data, weights, detail
        )
        multiplied = [x for x in products if fully_crossed and _can_drift(x, drift)]
        named += _propensity_terms(propensities, asked, multiplied, drifting, drift)
        own_shares = {line.covariates[0]: propensities.own_share(line) for line in asked}
        scores = tuple(propensities.of([line]) for line in asked if line.size == 1)

    replaced = {_key(term) for term in named}
    predictor = Predictor([x for x in old.terms if _key(x) not in replaced] + named, old.offset)
    likelihood = data.likelihood(predictor)
    posterior = find_posterior(predictor, likelihood, fit.posterior, TOLERANCE, advance)
    return EffectFit(
        replace(fit, posterior=posterior, asked=focus.covariates, propensities=scores), own_shares
    )


def _tails(line: NumericLine) -> Iterator[Hinge]:
    """What the line leaves out by drawing outliers in. A skewed number may show most there."""
    for bound, end in zip(line.bounds, line.knots[[0, -1]].tolist(), strict=True):
        if bound != end:
            yield Hinge(line.covariates, bound, end, max(abs(end - bound), np.ptp(line.bounds)))


def _can_drift(basis: Basis, drift: Drift) -> bool:
    """Whether its change over time and that of its propensity are together small enough to fit. If
    not, it changes only if the search found that it does."""
    return 2 * basis.size * drift.size <= MOST_COEFFICIENTS


def _products(asked: Sequence[Basis], subgroups: Sequence[Basis]) -> Iterator[Product]:
    """The interactions that have at least one covariate whose effect is asked for. Where those of
    one order are too many, they are left to the search."""
    bases = sorted([*asked, *subgroups], key=lambda basis: basis.covariates)
    orders = range(2, len(bases) + 1 if len(bases) <= _MOST_CROSSED else 3)
    for order in orders:
        products = [Product(x) for x in combinations(bases, order) if set(x) & set(asked)]
        if sum(product.size for product in products) <= MOST_COEFFICIENTS:
            yield from products


def _propensity_terms(
    propensities: Propensities,
    asked: Sequence[Basis],
    products: Sequence[Product],
    drifting: Sequence[Basis],
    drift: Drift,
) -> Iterator[Term]:
    """Whatever multiplies a covariate also multiplies its propensity. Otherwise a confounder whose
    effect wanes, or differs in a subgroup, would make the treatment's seem to."""
    yield Term(propensities.of(propensities.targets), Steady(), WIDE, Role.FIXED)
    if changing := [basis for basis in drifting if basis in propensities.targets]:
        yield Term(propensities.of(changing), drift, _WIDE_DRIFT, Role.FIXED)
    for product in products:
        for k, factor in enumerate(product.factors):
            if factor in asked:
                rest = product.factors[:k] + product.factors[k + 1 :]
                basis = Product((propensities.of([factor]), *rest))
                yield Term(basis, Steady(), WIDE, Role.FIXED)


def _key(term: Term) -> object:
    """Equal for a term of the first fit and one here that takes its place."""
    if term.role is Role.SLOPE or (len(term.covariates) == 1 and isinstance(term.basis, Bend)):
        is_fine = isinstance(term.basis, Bend) and term.basis.skipped > 0
        return term.role, term.covariates, is_fine, type(term.time_basis)
    is_known = isinstance(term.time_basis, Steady | Drift)
    return term.factors, type(term.time_basis) if is_known else term.time_basis
