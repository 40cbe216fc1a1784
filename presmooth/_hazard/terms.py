"""The predictor: log h(t | x) as a sum of terms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from .._support.types import Floats, Indices
from .bases.basis import Basis, Points, Product
from .bases.time import TimeBasis
from .columns import Block, Columns
from .priors import Prior


class Role(Enum):
    """Why a term is in the model, which decides whether the search may drop it."""

    BASELINE = auto()
    """The smooth course of the hazard over time."""
    SLOPE = auto()
    """A covariate's plain effect."""
    FIXED = auto()
    """Any other term that is never dropped: intercepts, peaks, and those that a question needs."""
    SMOOTH = auto()
    """Found by the search, and kept on little evidence."""
    SHARP = auto()
    """Found as the best of many cuts, knots, levels or periods, so it needs more evidence."""

    @property
    def is_optional(self) -> bool:
        """Whether the search may leave such a term out."""
        return self in (Role.SMOOTH, Role.SHARP)


@dataclass(frozen=True, eq=False)
class Term:
    """The sum over p and q of c[p, q] basis[p](x) time_basis[q](t), with a prior for c."""

    basis: Basis | None
    """None for a term in time alone."""
    time_basis: TimeBasis
    prior: Prior
    role: Role
    is_tied: bool = False
    """Whether c[p, q] is one coefficient where p = q, and 0 elsewhere. The term is then a single
    function of the covariates and time together."""
    first_guess: Floats | float = 0.0
    """The coefficients from which a fit starts."""

    @cached_property
    def size(self) -> int:
        """The number of coefficients."""
        if self.is_tied:
            return 1
        return self.time_basis.size * (1 if self.basis is None else self.basis.size)

    @property
    def covariates(self) -> tuple[int, ...]:
        return () if self.basis is None else self.basis.covariates

    @property
    def factors(self) -> tuple[Basis, ...]:
        """The bases of which its basis is the product."""
        if self.basis is None:
            return ()
        return self.basis.factors if isinstance(self.basis, Product) else (self.basis,)

    def with_factors(self, new: Mapping[Basis, Basis]) -> Term:
        """With some factors replaced. If it has none of them, it is this very term."""
        if not new.keys() & set(self.factors):
            return self
        return replace(self, basis=Product.of([new.get(x, x) for x in self.factors]))


class Predictor:
    """An offset plus a sum of terms, whose coefficients follow one another in one vector.

    The terms in time alone come first. The others are gathered by their time basis, so that each
    gathering is one `Block` of columns, however many terms it has. One term may be tied. It has its
    own time basis, and comes last.
    """

    def __init__(self, terms: Iterable[Term], offset: float) -> None:
        gathered: dict[TimeBasis | None, list[Term]] = {None: []}
        for term in sorted(terms, key=lambda term: term.is_tied):
            gathered.setdefault(None if term.basis is None else term.time_basis, []).append(term)
        self._gathered = gathered
        self.terms = tuple(term for own in gathered.values() for term in own)
        self.offset = offset
        self.places: dict[Term, slice] = {}
        self.size = 0
        for term in self.terms:
            self.places[term] = slice(self.size, self.size + term.size)
            self.size += term.size

    def indices(self, terms: Iterable[Term]) -> Indices:
        """Where the coefficients of these terms are."""
        every = np.arange(self.size)
        return np.concatenate([every[self.places[term]] for term in terms])

    def in_time(self, shares: Floats) -> list[Floats]:
        """Each block's functions of time, which serve for any number of points."""
        alone = np.concatenate([term.time_basis.columns(shares) for term in self._gathered[None]])
        return [alone if basis is None else basis.columns(shares) for basis in self._gathered]

    def columns(self, in_time: list[Floats], points: Points) -> Columns:
        """All the terms' columns, at the times that `in_time` was given and at these points."""
        blocks = []
        for terms, of_time in zip(self._gathered.values(), in_time, strict=True):
            bases = [term.basis for term in terms if term.basis is not None]
            of_points = points.stacked(bases) if bases else np.ones((1, len(points)))
            blocks.append(Block(of_points, of_time))
        return Columns(blocks, self.offset, self.terms[-1].is_tied)


@dataclass(frozen=True)
class ColumnsByRun:
    """A predictor's columns at many points, which are only ever made for a run of them."""

    predictor: Predictor
    in_time: list[Floats]
    points: Points

    def part(self, points: slice, times: slice) -> Columns:
        in_time = [np.ascontiguousarray(functions[:, times]) for functions in self.in_time]
        return self.predictor.columns(in_time, self.points.part(points))
