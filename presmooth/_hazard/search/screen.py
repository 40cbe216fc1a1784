"""Proposes terms, by scoring every parent times every shape on the residuals of a fit.

A parent is the constant 1, a coarse shape of one axis, or a product that the fit already has. A
shape is one of another axis. For their product z, the score is U = sum(z residuals), and its
variance is about V = sum(z^2 variances). Under a normal prior of deviation d, the log of the Bayes
factor is then (d^2 U^2 / (1 + d^2 V) - log(1 + d^2 V)) / 2, summed over the term's functions. That
ignores the other terms, so `evidence.py` weighs the proposals again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._native import core
from ..._support.types import Floats, Indices
from ..binned import BinnedRows
from ..likelihood import Likelihood
from ..lines import Line, NumericLine
from ..posterior import Posterior
from ..terms import Term
from . import chances
from .axes import Axis, Factor, Family, level_axis, numeric_axis, time_axis
from .candidates import Recipe, found_parents, is_optional, outlying_levels, term_of
from .detail import Detail
from .misfit import is_misfit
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


class _Parent(NamedTuple):
    sums: Floats
    """The residuals' sums under each of its functions, shaped (functions, cells + bins, 2)."""
    chance: float
    axes: frozenset[int | None]
    """The covariates that it already has, and None if it has time."""
    factors: Callable[[], Sequence[Sequence[Factor]]]
    """Its factors, in each way that it may face."""
    is_sharp: bool = False


class _Scored(NamedTuple):
    """A parent times the best member of a family of shapes."""

    excess: float
    """By how much its log odds pass those that it needs."""
    chance: float
    parent: _Parent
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
        self.misfits: list[tuple[int, ...]] = []
        """The covariates, alone or in pairs, in which the latest residuals show misfit."""
        for k, (axis, codes) in enumerate(data.workers.each(self._axis, lines)):
            self.codes[k] = codes + self.cells
            self.axes.append(axis)
            self.places.append(slice(self.cells, self.cells + len(axis.mass)))
            self.cells += len(axis.mass)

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
            if is_optional(term) and (recipe := Recipe.of_term(term)) not in known:
                known.update(recipe.equivalents())
                terms.append(term)
        for excess, chance, parent, family, member in scored:
            if self.detail.rounds > 1 and _SHADOW * scored[0].excess > max(excess, 1):
                break
            for factors, factor in product(parent.factors(), family.factors(member)):
                recipe = Recipe.of([*factors, factor], self.detail)
                if recipe not in known and recipe.is_worth_fitting:
                    known.update(recipe.equivalents())
                    terms.append(term_of(recipe, chance))
            if sum(term.size for term in terms) >= _MOST_COLUMNS:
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
            parents.append(_Parent(own[None], chance, recipe.axes, partial(_only, recipe.factors)))

        pair = chances.PAIR * chances.FEW / max(len(self.lines), chances.FEW)
        table = _ParentTable(parents)
        places = [*self.places, slice(self.cells, None)]
        scored = []
        for axis, own in zip([*self.axes, self.time], places, strict=True):
            multipliers = np.array([_multiplier(x, axis, rarity, pair) for x in parents])
            scored += table.best_shapes(axis, own, multipliers, self.detail.has_sharp_terms)
        return sorted(scored, key=lambda x: -x.excess)

    def _weighting(self, recipe: Recipe) -> Weighting:
        """A steady parent is centred, which takes each shape's own effect out of their product."""
        data = self.data
        points, basis, centre = data.points, recipe.basis, 0.0
        if basis is not None and None not in recipe.axes:
            centre = sum(points.part(run)[basis][0] @ data.weights[run] for run in points.runs())
        return Weighting(basis, centre, recipe.time_basis.columns(data.bins.middles)[0])

    def _parents(self, posterior: Posterior, sums: ResidualSums) -> Iterator[_Parent]:
        """The constant, and the coarse shapes of time and of the leading covariates."""
        by_cell = sums.by_cell_and_bin.sum(axis=1)
        yield _Parent(np.concatenate([by_cell, sums.by_bin])[None], 1.0, frozenset(), lambda: [[]])
        if not self.axes:
            return
        self.misfits = []
        bins = len(sums.by_bin)
        by_bin = np.concatenate([sums.by_cell_and_bin.swapaxes(0, 1), np.zeros((bins, bins, 2))], 1)
        yield from _shapes_as_parents(self.time, by_bin)
        for k in self._leading(posterior, sums.by_point):
            across = sums.across(k, self.places[k])
            yield from _shapes_as_parents(self.axes[k], across)
            self._note_misfits(across, self.lines[k].covariates)

    def _note_misfits(self, sums: Floats, given: tuple[int, ...]) -> None:
        """From the sums for each cell of the `given` covariate, by cell and then by bin."""
        starts = [*(own.start for own in self.places), self.cells]
        others = [*(line.covariates for line in self.lines), ()]
        for other, is_out in zip(others, is_misfit(sums, starts), strict=True):
            if is_out:
                self.misfits.append(tuple(sorted({*given, *other})))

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


def _only(factors: Sequence[Factor]) -> list[Sequence[Factor]]:
    return [factors]


def _alone(family: Family, member: int) -> list[list[Factor]]:
    return [[factor] for factor in family.factors(member)]


def _shapes_as_parents(axis: Axis, sums: Floats) -> Iterator[_Parent]:
    """From the sums for each cell of the axis, shaped (its cells, cells + bins, 2)."""
    residuals, variances = np.ascontiguousarray(sums.transpose(2, 0, 1))
    axes = frozenset([axis.covariate])
    for family in axis.parents:
        centred = family.values - (family.values @ axis.mass)[..., None]
        weighted = np.stack([centred @ residuals, centred**2 @ variances], axis=-1)
        for member, own in enumerate(weighted):
            yield _Parent(
                own, family.chance, axes, partial(_alone, family, member), family.is_sharp
            )


def _multiplier(parent: _Parent, axis: Axis, rarity: float, pair: float) -> float:
    """What turns a shape's own chance into that of its product with the parent."""
    if axis.covariate in parent.axes:
        return 0.0
    has_covariates = bool(parent.axes - {None})
    if has_covariates and axis.covariate is not None:
        return parent.chance * rarity * pair
    return parent.chance * (rarity if has_covariates or axis.covariate is not None else 1)


class _ParentTable:
    """The sums of all the parents, in one array."""

    def __init__(self, parents: list[_Parent]) -> None:
        self.parents = parents
        self.sums = np.ascontiguousarray(np.concatenate([parent.sums for parent in parents]))
        self.sizes = np.array([len(parent.sums) for parent in parents], np.int32)
        self.is_sharp = np.array([parent.is_sharp for parent in parents])

    def best_shapes(
        self, axis: Axis, own: slice, multipliers: Floats, has_sharp_terms: bool
    ) -> list[_Scored]:
        """The best member of each family with each parent, if it comes near to passing."""
        families = axis.shapes
        shapes = np.array([family.values.shape[:2] for family in families], np.int32)
        logs, members = core.screen(  # shaped (parents, families)
            self.sums, own.start, self.sizes, axis.stacked_shapes, shapes, _DEVIATIONS
        )
        is_sharp = self.is_sharp[:, None] | [family.is_sharp for family in families]
        chance = np.outer(multipliers, [family.chance for family in families])
        chance *= has_sharp_terms | ~is_sharp
        needed = np.log(chances.least_odds(np.outer(self.sizes, shapes[:, 1]), is_sharp))
        excess = logs + np.log(chance + 1e-300) - needed
        is_near = (excess > -np.where(is_sharp, _SHARP_MARGIN, _MARGIN)) & (chance > 0)
        return [
            _Scored(
                excess.item(k, j),
                chance.item(k, j),
                self.parents[k],
                families[j],
                members.item(k, j),
            )
            for j, k in np.argwhere(is_near.T).tolist()
        ]
