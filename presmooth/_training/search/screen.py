"""Proposes terms, by scoring every parent times every shape on the residuals of a fit.

A parent is the constant 1, a coarse shape of one axis, or a product that the fit already has. A
shape is one of another axis. For their product z, the score is U = sum(z residuals), and its
variance is about V = sum(z^2 variances). Under a normal prior of deviation d, the log of the Bayes
factor is then (d^2 U^2 / (1 + d^2 V) - log(1 + d^2 V)) / 2, summed over the term's functions. That
ignores the other terms, so `evidence.py` weighs the proposals again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.lines import Line, NumericLine
from ..._hazard.terms import Term
from ..._native import core
from ..._support.types import Bools, Floats, Indices, Ints
from ..likelihood.binned import BinnedRows
from . import chances
from .axes import Axis, Factor, Family, Parent, level_axis, numeric_axis
from .candidates import Recipe, term_of
from .detail import Detail
from .misfit import is_misfit, pearson_sums
from .pairs import pair_statistics
from .residuals import Residuals, ResidualSums, Weighting

_MARGIN = 3.0
"""A sharp proposal may fall so far short of the log odds that it needs. Its cut is still coarse,
and the fit's smooth terms have taken up a part of it."""
_SHADOW = 0.05
"""Beside a great misfit, a proposal with less than this share of its log odds may be its shadow,
and waits for the next round."""


class Standard(NamedTuple):
    """By which proposals are judged."""

    adjusted: Callable[[Floats], Floats]
    """The chance of a term with covariates, from its usual one."""
    least_odds: Callable[[Ints, Bools], Floats]
    """The posterior odds that a term needs, from its size and whether it is sharp."""


class _Parents(NamedTuple):
    """Some parents with the same axes."""

    members: Sequence[Parent]
    axes: frozenset[int | None]
    """The covariates that they already have, and None if they have time."""
    sums: Floats
    """The residuals' sums under each of their functions, shaped (functions, cells + bins, 2)."""

    @classmethod
    def of_axis(cls, axis: Axis, sums: Floats) -> _Parents:
        """From the sums for each cell of the axis, shaped (its cells, cells + bins, 2)."""
        weighted = axis.stacked_parents @ np.ascontiguousarray(sums.transpose(2, 0, 1))
        return cls(axis.parents, frozenset([axis.covariate]), weighted.transpose(1, 2, 0))

    @classmethod
    def of_one(
        cls, factors: Sequence[Factor], axes: frozenset[int | None], chance: float, sums: Floats
    ) -> _Parents:
        """A single function, from its sums shaped (cells + bins, 2)."""
        return cls([Parent(1, chance, lambda: [factors])], axes, sums[None])


class _Scored(NamedTuple):
    """A parent times the best member of a family of shapes."""

    excess: float
    """By how much its log odds pass those that it needs."""
    chance: float
    parent: Parent
    family: Family
    member: int


class Screen:
    """Holds the axes, and each point's cells on them, which serve for every round."""

    def __init__(
        self, data: BinnedRows, lines: Sequence[Line], time: Axis | None, detail: Detail
    ) -> None:
        """Without an axis of `time`, it proposes only steady terms."""
        self.data = data
        self.lines = lines
        self.time = time
        self.detail = detail
        self.axes: list[Axis] = []
        self.codes = np.empty((len(lines), len(data.points)), np.int32)
        self.places: list[slice] = []
        self.cells = 0
        self._pearson: dict[int, Floats] = {}
        """For each leading covariate, the latest sums of its tables with each other, and time."""
        for k, (axis, codes) in enumerate(data.workers.each(self._axis, lines)):
            self.codes[k] = codes + self.cells
            self.axes.append(axis)
            self.places.append(slice(self.cells, self.cells + len(axis.mass)))
            self.cells += len(axis.mass)
        self._shapes = _ShapeTable(self.axes if time is None else [*self.axes, time], detail)

    @property
    def misfits(self) -> list[tuple[int, ...]]:
        """The covariates, alone or in pairs, in which the latest residuals show misfit."""
        if not self._pearson:
            return []
        given = [self.lines[k].covariates for k in self._pearson]
        others = [*(line.covariates for line in self.lines), ()]
        is_out = is_misfit(*np.stack(list(self._pearson.values()), axis=1))
        return [tuple(sorted({*given[k], *others[j]})) for k, j in np.argwhere(is_out)]

    def _axis(self, line: Line) -> tuple[Axis, Indices]:
        if isinstance(line, NumericLine):
            return numeric_axis(line, self.data, self.detail)
        return level_axis(line, self.data)

    def proposals(
        self,
        coefficients: Mapping[Term, Floats],
        residuals: Residuals,
        found: Sequence[Recipe],
        standard: Standard,
    ) -> Iterator[Term]:
        """The likeliest terms for a fit with these coefficients, with the best first.

        `found` are further parents.
        """
        weightings = [self._weighting(recipe) for recipe in found]
        bins = 1 if self.time is None else len(self.time.mass)
        sums = ResidualSums(residuals, self.data.points, self.codes, self.cells, bins, weightings)
        parents = list(self._parents(coefficients, sums))
        chance = 1 / (len(found) + 2)  # together they count about as much as one line
        for recipe, own in zip(found, sums.weighted, strict=True):
            parents.append(_Parents.of_one(recipe.factors, recipe.axes, chance, own))
        scored = sorted(self._shapes.near_passing(parents, standard), key=lambda x: -x.excess)
        for excess, chance, parent, family, member in scored:
            if self.detail.rounds > 1 and _SHADOW * scored[0].excess > max(excess, 1):
                return
            for factors, factor in product(parent.factors(), family.factors(member)):
                recipe = Recipe.of([*factors, factor], self.detail)
                if recipe.is_worth_fitting:
                    yield term_of(recipe, chance)

    def _weighting(self, recipe: Recipe) -> Weighting:
        """A steady parent is centred, which takes each shape's own effect out of their product."""
        data = self.data
        points, basis, centre = data.points, recipe.basis, 0.0
        if basis is not None and None not in recipe.axes:
            centre = sum(points.part(run)[basis][0] @ data.weights[run] for run in points.runs())
        return Weighting(basis, centre, recipe.time_basis.columns(data.bins.middles)[0])

    def _parents(
        self, coefficients: Mapping[Term, Floats], sums: ResidualSums
    ) -> Iterator[_Parents]:
        """The constant, and the coarse shapes of time and of the leading covariates."""
        by_cell = sums.by_cell_and_bin.sum(axis=1)
        yield _Parents.of_one([], frozenset(), 1.0, np.concatenate([by_cell, sums.by_bin]))
        if self.axes and self.time is not None:
            bins = len(sums.by_bin)
            by_bin = [sums.by_cell_and_bin.swapaxes(0, 1), np.zeros((bins, bins, 2))]
            yield _Parents.of_axis(self.time, np.concatenate(by_bin, axis=1))
        self._pearson = {}
        for k in self._leading(coefficients, sums.by_point):
            across = sums.across(k, self.places[k])
            yield _Parents.of_axis(self.axes[k], across)
            if self.time and self.detail.has_sharp_terms:  # no other is meant to fit closely
                self._pearson[k] = pearson_sums(across, self._shapes.starts)

    def _leading(self, coefficients: Mapping[Term, Floats], by_point: Floats) -> list[int]:
        """The places of the covariates that may be parents. Among many, half are chosen for their
        own effects, and the rest for how their lines interact."""
        lines = self.lines
        if len(lines) <= chances.MANY:
            return list(range(len(lines)))
        squares = dict.fromkeys((line.covariates[0] for line in lines), 0.0)
        for term, own in coefficients.items():
            for k in term.covariates:
                squares[k] += float(own @ own)
        paired = pair_statistics(lines, lines, self.data.points, *by_point.T)
        np.fill_diagonal(paired, 0)
        orders = np.argsort([list(squares.values()), paired.max(axis=1)])
        return sorted(set(orders[:, -chances.MANY // 2 :].ravel().tolist()))


class _ShapeTable:
    """The families of shapes of all the axes, one after another. Any axis of time is last."""

    def __init__(self, axes: list[Axis], detail: Detail) -> None:
        self.axes = axes
        self.has_sharp_terms = detail.has_sharp_terms
        self.starts = [0, *accumulate(len(axis.mass) for axis in axes[:-1])]
        """Each axis's first cell."""
        self.families = [family for axis in axes for family in axis.shapes]
        self.counts = [len(axis.shapes) for axis in axes]
        self.layouts = [np.array([x.values.shape[:2] for x in a.shapes], np.int32) for a in axes]
        """For each axis, its families' numbers of members and of functions."""
        self.sizes = np.concatenate(self.layouts)[:, 1]
        self.chances = np.array([family.chance for family in self.families])
        self.is_sharp = np.array([family.is_sharp for family in self.families])

    def near_passing(self, groups: list[_Parents], standard: Standard) -> list[_Scored]:
        """The best member of each family with each parent, if it comes near to passing.

        The arrays here are shaped (parents, families).
        """
        parents = [parent for group in groups for parent in group.members]
        sizes = np.array([parent.size for parent in parents], np.int32)
        logs, members = self._best_members(np.concatenate([x.sums for x in groups]), sizes)
        is_sharp = np.array([parent.is_sharp for parent in parents])[:, None] | self.is_sharp
        chance = self._chances(groups, standard.adjusted)
        if not self.has_sharp_terms:
            chance[is_sharp] = 0
        needed = np.log(standard.least_odds(sizes[:, None] * self.sizes, is_sharp))
        excess = logs + np.log(chance + 1e-300) - needed
        is_near = (excess > np.where(is_sharp, -_MARGIN, 0)) & (chance > 0)
        return [
            _Scored(
                excess.item(k, j),
                chance.item(k, j),
                parents[k],
                self.families[j],
                members.item(k, j),
            )
            for j, k in zip(*is_near.T.nonzero(), strict=True)
        ]

    def _best_members(self, sums: Floats, sizes: Ints) -> tuple[Floats, Ints]:
        """For each parent and family, the best log Bayes factor, and the member that has it."""
        sums = np.ascontiguousarray(sums)
        least, most = chances.SMOOTH
        deviations = np.array([least, np.sqrt(least * most), most])  # the best of these is taken
        by_axis = [
            core.screen(sums, start, sizes, axis.stacked_shapes, layout, deviations)
            for axis, start, layout in zip(self.axes, self.starts, self.layouts, strict=True)
        ]
        logs, members = zip(*by_axis, strict=True)
        return np.concatenate(logs, axis=1), np.concatenate(members, axis=1)

    def _chances(self, groups: list[_Parents], adjusted: Callable[[Floats], Floats]) -> Floats:
        """That of each parent times each family. It is 0 if they share an axis."""
        members = [len(group.members) for group in groups]
        shared = [[axis.covariate in group.axes for axis in self.axes] for group in groups]
        is_shared = np.repeat(shared, members, axis=0).repeat(self.counts, axis=1)
        in_parent = np.repeat([bool(group.axes - {None}) for group in groups], members)[:, None]
        is_covariate = [axis.covariate is not None for axis in self.axes]
        in_shape = np.repeat(is_covariate, self.counts)

        chance = np.outer([x.chance for group in groups for x in group.members], self.chances)
        # A covariate's chance of interacting is shared among its possible partners.
        chance[in_parent & in_shape] *= chances.USUAL / max(sum(is_covariate), 1)
        return np.where(is_shared, 0, np.where(in_parent | in_shape, adjusted(chance), chance))
