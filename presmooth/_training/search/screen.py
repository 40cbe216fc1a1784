"""Proposes terms, by scoring every parent times every shape on the residuals of a fit.

A parent is the constant 1, a coarse shape of one axis, or a product that the fit already has. A
shape is one of another axis. For their product z, the score is U = sum(z residuals), and its
variance is about V = sum(z^2 variances). Under a normal prior of deviation d, the log of the Bayes
factor is then (d^2 U^2 / (1 + d^2 V) - log(1 + d^2 V)) / 2, summed over the term's functions. That
ignores the other terms, so `evidence.py` weighs the proposals again.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.lines import Line, NumericLine
from ..._hazard.terms import Term
from ..._native import core
from ..._support.types import Floats, Indices, Ints
from ..likelihood.binned import BinnedRows
from ..likelihood.likelihood import Likelihood
from ..likelihood.posterior import Posterior
from . import chances
from .axes import Axis, Factor, Family, Parent, level_axis, numeric_axis, time_axis
from .candidates import Recipe, found_parents, outlying_levels, term_of
from .detail import Detail
from .misfit import is_misfit, pearson_sums
from .pairs import pair_statistics
from .residuals import ResidualSums, Weighting

_DEVIATIONS = np.array([0.04, 0.2, 1.0])
"""The screen takes the best of these priors, which span the slabs."""
_MARGIN, _SHARP_MARGIN = 0.5, 3.0
"""A proposal may fall so far short of the log odds that it needs, as the screen is rough."""
_MOST_COLUMNS, _MOST_PARENT_AXES = 160, 16
"""These bound the cost of a round. What they leave out can still come in the next."""
_SHADOW = 0.05
"""Beside a great misfit, a proposal with less than this share of its log odds may be its shadow,
and waits for the next round."""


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

    def __init__(self, data: BinnedRows, lines: Sequence[Line], detail: Detail) -> None:
        self.data = data
        self.lines = lines
        self.detail = detail
        self.time = time_axis(data.bins, detail)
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
        self._shapes = _ShapeTable([*self.axes, self.time], detail.has_sharp_terms)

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
        self, posterior: Posterior, likelihood: Likelihood, again: Sequence[Term]
    ) -> list[Term]:
        """The likeliest terms that the fit lacks. Those that are to be tried `again` come first."""
        rarity = posterior.commonness * chances.MANY / max(len(self.lines), chances.MANY)
        scored = self._scored(posterior, likelihood, rarity)
        known = {Recipe.of_term(term) for term in posterior.predictor.terms}
        terms: list[Term] = []
        outliers = outlying_levels(posterior, self.data) if self.detail.has_sharp_terms else ()
        for term in [*again, *(term_of(recipe, chances.CUT * rarity) for recipe in outliers)]:
            if term.role.is_optional and (recipe := Recipe.of_term(term)) not in known:
                known.update(recipe.equivalents())
                terms.append(term)
        columns = sum(term.size for term in terms)
        for excess, chance, parent, family, member in scored:
            if self.detail.rounds > 1 and _SHADOW * scored[0].excess > max(excess, 1):
                break
            for factors, factor in product(parent.factors(), family.factors(member)):
                recipe = Recipe.of([*factors, factor], self.detail)
                if recipe not in known and recipe.is_worth_fitting:
                    known.update(recipe.equivalents())
                    terms.append(term_of(recipe, chance))
                    columns += terms[-1].size
            if columns >= _MOST_COLUMNS:
                break
        return terms

    def _scored(self, posterior: Posterior, likelihood: Likelihood, rarity: float) -> list[_Scored]:
        """The products that pass, with the best first."""
        found = found_parents(posterior) if self.detail.has_sharp_terms else []
        weightings = [self._weighting(recipe) for recipe in found]
        points = self.data.points
        sums = ResidualSums(likelihood, posterior.mean, points, self.codes, self.cells, weightings)
        parents = list(self._parents(posterior, sums))
        chance = 1 / (len(found) + 2)  # together they count about as much as one line
        for recipe, own in zip(found, sums.weighted, strict=True):
            parents.append(_Parents.of_one(recipe.factors, recipe.axes, chance, own))
        pair = chances.PAIR * chances.FEW / max(len(self.lines), chances.FEW)
        return sorted(self._shapes.near_passing(parents, rarity, pair), key=lambda x: -x.excess)

    def _weighting(self, recipe: Recipe) -> Weighting:
        """A steady parent is centred, which takes each shape's own effect out of their product."""
        data = self.data
        points, basis, centre = data.points, recipe.basis, 0.0
        if basis is not None and None not in recipe.axes:
            centre = sum(points.part(run)[basis][0] @ data.weights[run] for run in points.runs())
        return Weighting(basis, centre, recipe.time_basis.columns(data.bins.middles)[0])

    def _parents(self, posterior: Posterior, sums: ResidualSums) -> Iterator[_Parents]:
        """The constant, and the coarse shapes of time and of the leading covariates."""
        by_cell = sums.by_cell_and_bin.sum(axis=1)
        yield _Parents.of_one([], frozenset(), 1.0, np.concatenate([by_cell, sums.by_bin]))
        if not self.axes:
            return
        bins = len(sums.by_bin)
        by_bin = np.concatenate([sums.by_cell_and_bin.swapaxes(0, 1), np.zeros((bins, bins, 2))], 1)
        yield _Parents.of_axis(self.time, by_bin)
        self._pearson = {}
        for k in self._leading(posterior, sums.by_point):
            across = sums.across(k, self.places[k])
            yield _Parents.of_axis(self.axes[k], across)
            if self.detail.has_sharp_terms:  # a pilot is not meant to fit closely
                self._pearson[k] = pearson_sums(across, self._shapes.starts)

    def _leading(self, posterior: Posterior, by_point: Floats) -> list[int]:
        """The places of the covariates that may be parents. Among many, half are chosen for their
        own effects, and the rest for how their lines interact."""
        lines = self.lines
        if len(lines) <= _MOST_PARENT_AXES:
            return list(range(len(lines)))
        df = posterior.effective_df()
        used = [sum(df[x] for x in df if line.covariates[0] in x.covariates) for line in lines]
        paired = pair_statistics(lines, lines, self.data.points, *by_point.T)
        np.fill_diagonal(paired, 0)
        half = _MOST_PARENT_AXES // 2
        return np.union1d(np.argsort(used)[-half:], np.argsort(paired.max(axis=1))[-half:]).tolist()  # type: ignore[no-any-return]


class _ShapeTable:
    """The families of shapes of all the axes, one after another. The last axis is time."""

    def __init__(self, axes: list[Axis], has_sharp_terms: bool) -> None:
        self.axes = axes
        self.has_sharp_terms = has_sharp_terms
        self.starts = [0, *accumulate(len(axis.mass) for axis in axes[:-1])]
        """Each axis's first cell."""
        self.families = [family for axis in axes for family in axis.shapes]
        self.counts = [len(axis.shapes) for axis in axes]
        self.layouts = [np.array([x.values.shape[:2] for x in a.shapes], np.int32) for a in axes]
        """For each axis, its families' numbers of members and of functions."""
        self.sizes = np.concatenate(self.layouts)[:, 1]
        self.chances = np.array([family.chance for family in self.families])
        self.is_sharp = np.array([family.is_sharp for family in self.families])

    def near_passing(self, groups: list[_Parents], rarity: float, pair: float) -> list[_Scored]:
        """The best member of each family with each parent, if it comes near to passing.

        The arrays here are shaped (parents, families).
        """
        parents = [parent for group in groups for parent in group.members]
        sizes = np.array([parent.size for parent in parents], np.int32)
        logs, members = self._best_members(np.concatenate([x.sums for x in groups]), sizes)
        is_sharp = np.array([parent.is_sharp for parent in parents])[:, None] | self.is_sharp
        chance = np.array([parent.chance for parent in parents])[:, None]
        chance = chance * self._multipliers(groups, rarity, pair) * self.chances
        chance *= self.has_sharp_terms | ~is_sharp
        needed = np.log(chances.least_odds(sizes[:, None] * self.sizes, is_sharp))
        excess = logs + np.log(chance + 1e-300) - needed
        is_near = (excess > -np.where(is_sharp, _SHARP_MARGIN, _MARGIN)) & (chance > 0)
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
        by_axis = [
            core.screen(sums, start, sizes, axis.stacked_shapes, layout, _DEVIATIONS)
            for axis, start, layout in zip(self.axes, self.starts, self.layouts, strict=True)
        ]
        logs, members = zip(*by_axis, strict=True)
        return np.concatenate(logs, axis=1), np.concatenate(members, axis=1)

    def _multipliers(self, groups: list[_Parents], rarity: float, pair: float) -> Floats:
        """What turns the chances of a parent and a shape into that of their product."""
        covariates = [axis.covariate for axis in self.axes]
        table = []
        for group in groups:
            has_covariates = bool(group.axes - {None})
            with_covariate, with_time = (rarity * pair, rarity) if has_covariates else (rarity, 1)
            row = [with_covariate] * (len(covariates) - 1) + [with_time]
            table.append(
                [0 if k in group.axes else x for k, x in zip(covariates, row, strict=True)]
            )
        by_parent = np.array(table).repeat([len(group.members) for group in groups], axis=0)
        return by_parent.repeat(self.counts, axis=1)
