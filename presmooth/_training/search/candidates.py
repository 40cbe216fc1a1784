"""From factors to a term with its prior, and from a fit's terms to the parents of further ones."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.basis import Basis, Bend, Product
from ..._hazard.bases.lines import LevelLine, NumericLine
from ..._hazard.bases.sharp import Level, Sharp, Step
from ..._hazard.bases.surface import Surface
from ..._hazard.bases.time import Period, Steady, TimeBasis
from ..._hazard.terms import Role, Term
from ..likelihood.binned import BinnedRows
from ..likelihood.posterior import Posterior
from . import chances
from .axes import Factor
from .detail import Detail

_MOST_COEFFICIENTS = 400
"""Updating a term's prior costs the cube of its size. A larger term is left to single levels."""
_MOST_LEVELS = 24
"""Each parent costs a sum over all the rows, so a term with more combinations of levels gives
none."""


class Recipe(NamedTuple):
    """What a term is the product of. Equal recipes give equal columns."""

    bases: tuple[Basis, ...]
    """In the order of their covariates."""
    time_basis: TimeBasis

    @classmethod
    def of(cls, factors: Sequence[Factor], detail: Detail) -> Recipe:
        """Two bends stand for the surface in their covariates, of which their product is a part."""
        bases: list[Basis] = [x for x in factors if hasattr(x, "covariates")]  # type: ignore[misc]
        in_time: list[TimeBasis] = [x for x in factors if not hasattr(x, "covariates")]
        bases.sort(key=lambda basis: basis.covariates)
        if len(bases) == 2 and isinstance(bases[0], Bend) and isinstance(bases[1], Bend):
            bases = [Surface(bases[0].scale, bases[1].scale, detail.surface_waves)]
        return cls(tuple(bases), in_time[0] if in_time else Steady())

    @classmethod
    def of_term(cls, term: Term) -> Recipe:
        return cls(term.factors, term.time_basis)

    @property
    def basis(self) -> Basis | None:
        return Product.of(self.bases)

    @property
    def factors(self) -> list[Factor]:
        return [*self.bases, *[self.time_basis] * (not isinstance(self.time_basis, Steady))]

    @property
    def axes(self) -> frozenset[int | None]:
        covariates: list[int | None] = [k for basis in self.bases for k in basis.covariates]
        return frozenset(covariates + [None] * (not isinstance(self.time_basis, Steady)))

    @property
    def is_worth_fitting(self) -> bool:
        """False for what the slopes and the baseline already hold, and for vast terms."""
        basis = self.basis
        if basis is None:
            return isinstance(self.time_basis, Period) and self.time_basis.end > 0
        if isinstance(self.time_basis, Steady) and isinstance(basis, NumericLine | LevelLine):
            return False
        return basis.size * self.time_basis.size <= _MOST_COEFFICIENTS

    def equivalents(self) -> list[Recipe]:
        """This recipe, and any that differs from it only by the intercept."""
        if len(self.factors) == 1 and isinstance(only := self.factors[0], Step | Level):
            return [self, self._replace(bases=(only.flipped(),))]
        return [self]


def is_contested(term: Term) -> bool:
    """Whether other terms may take over what this one explains. That includes the slope of many
    levels, as one level that stands out would otherwise widen the prior of them all."""
    return term.role.is_optional or (
        isinstance(term.basis, LevelLine) and term.size > 2 and term.prior.hyperprior is not None
    )


def term_of(recipe: Recipe, chance: float) -> Term:
    basis, time_basis = recipe.basis, recipe.time_basis
    if isinstance(basis, Surface):
        return Term(basis, time_basis, basis.prior(chance), Role.SMOOTH)
    is_instant = isinstance(time_basis, Period) and time_basis.end <= 0
    has_period = isinstance(time_basis, Period) and not is_instant
    if has_period or any(isinstance(x, Sharp) for x in recipe.bases):
        return Term(basis, time_basis, chances.SHARP.prior(chance), Role.SHARP)
    slab = chances.SHARP if is_instant else chances.SMOOTH
    return Term(basis, time_basis, slab.prior(chance), Role.SMOOTH)


def outlying_levels(posterior: Posterior, data: BinnedRows) -> Iterator[Recipe]:
    """For each contested slope, the level to which it gives the clearest effect, if that is over
    three standard errors. The residuals no longer show it."""
    for term, own in posterior.predictor.places.items():
        if (
            isinstance(line := term.basis, LevelLine)
            and is_contested(term)
            and not term.role.is_optional
        ):
            codes = data.points.covariates[:, line.covariates[0]].astype(np.intp)
            events = np.bincount(codes, data.weights, line.size + 1) * data.effective_events
            scores = np.abs(posterior.mean[own] @ line.contrasts) * np.sqrt(events)
            if scores.max() > 3:
                yield Recipe((Level(line.covariates, int(scores.argmax())),), Steady())


def found_parents(posterior: Posterior) -> list[Recipe]:
    """The single functions that the likely terms suggest, without those that every screen has."""
    parents: dict[Recipe, None] = {}
    for term, inclusion in posterior.inclusion.items():
        if inclusion > 0.5 and term.role.is_optional:
            for bases in _relatives(term.factors):
                for time_basis in (Steady(), term.time_basis):
                    recipe = Recipe(bases, time_basis)
                    is_new = len(recipe.factors) > 1 or any(
                        isinstance(x, Sharp | Period) for x in recipe.factors
                    )
                    has_score = not all(basis.covariates for basis in bases)
                    if is_new and not has_score and all(x.size == 1 for x in recipe.factors):
                        parents[recipe] = None
    return list(parents)


def _relatives(bases: tuple[Basis, ...]) -> Iterator[tuple[Basis, ...]]:
    """The factors themselves, and with each one left out or facing the other way. The line of a
    few levels stands for each of those levels in turn."""
    ways = [
        [Level(x.covariates, k) for k in range(x.size + 1)] if isinstance(x, LevelLine) else [x]
        for x in bases
    ]
    for factors in product(*ways) if math.prod(map(len, ways)) <= _MOST_LEVELS else [bases]:
        yield factors
        for k, basis in enumerate(factors):
            yield factors[:k] + factors[k + 1 :]
            if isinstance(basis, Step | Level):
                yield (*factors[:k], basis.flipped(), *factors[k + 1 :])
