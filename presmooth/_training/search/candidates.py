"""From factors to a term with its prior, and from a fit's terms to the parents of further ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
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

MOST_COEFFICIENTS = 400
"""Updating a term's prior costs the cube of its size. A larger term is left to single levels."""
_MOST_COLUMNS = 160
"""Those of a round's proposals, whose cost is their square. The rest can come in the next round."""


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
        return list(self.bases) if self.time_basis == Steady() else [*self.bases, self.time_basis]

    @property
    def axes(self) -> frozenset[int | None]:
        """Its covariates, and None if it changes over time."""
        covariates = frozenset(k for basis in self.bases for k in basis.covariates)
        return covariates if self.time_basis == Steady() else covariates | {None}

    @property
    def is_worth_fitting(self) -> bool:
        """False for what the slopes and the baseline already hold, for vast terms, and for a bend
        within a period, whose score one outlying event can make seem overwhelming."""
        basis = self.basis
        if basis is None:
            return _is_later_period(self.time_basis)
        if isinstance(self.time_basis, Steady) and isinstance(basis, NumericLine | LevelLine):
            return False
        if _is_later_period(self.time_basis) and any(isinstance(x, Bend) for x in self.bases):
            return False
        return basis.size * self.time_basis.size <= MOST_COEFFICIENTS

    def equivalents(self) -> list[Recipe]:
        """This recipe, and any that differs from it only by the intercept."""
        if len(self.factors) == 1 and isinstance(only := self.factors[0], Step | Level):
            return [self, self._replace(bases=(only.flipped(),))]
        return [self]


def _is_later_period(time_basis: TimeBasis) -> bool:
    """Whether it is a period other than the first instant."""
    return isinstance(time_basis, Period) and time_basis.end > 0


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
    if _is_later_period(time_basis) or any(isinstance(x, Sharp) for x in recipe.bases):
        return Term(basis, time_basis, chances.SHARP.prior(chance), Role.SHARP)
    slab = chances.SHARP if isinstance(time_basis, Period) else chances.SMOOTH
    return Term(basis, time_basis, slab.prior(chance), Role.SMOOTH)


def new_terms(proposals: Iterable[Term], old: Iterable[Term]) -> list[Term]:
    """The first of the proposals that differ from the old terms and from one another."""
    known = {same for term in old for same in Recipe.of_term(term).equivalents()}
    terms, columns = [], 0
    for term in proposals:
        if (recipe := Recipe.of_term(term)) not in known:
            known.update(recipe.equivalents())
            terms.append(term)
            columns += term.size
        if columns >= _MOST_COLUMNS:
            break
    return terms


def outlying_levels(posterior: Posterior, data: BinnedRows) -> Iterator[Recipe]:
    """For each contested slope, the level to which it gives the clearest effect. The residuals no
    longer show that."""
    for term, coefficients in posterior.coefficients().items():
        line = term.basis
        if isinstance(line, LevelLine) and term.role is Role.SLOPE and is_contested(term):
            codes = data.points.covariates[:, line.covariates[0]].astype(np.intp)
            mass = np.bincount(codes, data.weights, line.size + 1)
            clearest = np.argmax((coefficients @ line.contrasts) ** 2 * mass)
            yield Recipe((Level(line.covariates, int(clearest)),), Steady())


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
    for factors in product(*ways) if math.prod(map(len, ways)) <= chances.MANY else [bases]:
        yield factors
        for k, basis in enumerate(factors):
            yield factors[:k] + factors[k + 1 :]
            if isinstance(basis, Step | Level):
                yield (*factors[:k], basis.flipped(), *factors[k + 1 :])
