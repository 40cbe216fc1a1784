"""The regression of some bases on the other covariates: the direction in which those confound."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..._hazard.bases.basis import Basis, Bend, Points
from ..._hazard.bases.lines import Line
from ..._hazard.bases.sharp import Level, Step
from ..._hazard.bases.surface import Surface
from ..._hazard.bases.time import Steady
from ..._hazard.priors import Prior
from ..._hazard.terms import Role, Term
from ..._support.types import Floats
from ..likelihood.binned import BinnedRows
from ..search import chances
from ..search.candidates import new_terms
from ..search.cuts import moved_cuts
from ..search.detail import Detail
from ..search.screen import Screen, Standard

T = TypeVar("T")

WIDE = Prior.normal(2.0)
"""Two levels lie 2 apart, so this allows any hazard ratio that a study meets. Yet it keeps a level
without events finite, and a regression defined however many the covariates."""
_RULE_ODDS = 4.0
"""The odds that a sharp term needs, before the screen's margin. With fewer, rules that are noise
widen the limits of a ratio; with more, those of the design "guideline" are missed in 400 rows."""


@dataclass(frozen=True, eq=False)
class Propensity:
    """Fixed linear combinations of the columns of other bases."""

    bases: tuple[Basis, ...]
    coefficients: Floats
    """Shaped (size, the bases' columns)."""
    covariates = ()

    @property
    def size(self) -> int:
        return len(self.coefficients)

    def columns(self, points: Points) -> Floats:
        return np.asarray(self.coefficients @ np.concatenate([points[x] for x in self.bases]))


def _ridge(size: int) -> Floats:
    """The precision of the wide prior, for so many coefficients."""
    return np.asarray(np.eye(size) / WIDE.deviations**2)


class _Gram:
    """The weighted sums of products of some bases' columns, about their means."""

    def __init__(self, bases: Sequence[Basis], points: Points, weights: Floats) -> None:
        bases = list(dict.fromkeys(bases))
        ends = np.cumsum([basis.size for basis in bases])
        self._places = {x: np.arange(end - x.size, end) for x, end in zip(bases, ends, strict=True)}
        self.total = float(weights.sum())
        products, sums = np.zeros((ends[-1], ends[-1])), np.zeros(ends[-1])
        for run in points.runs():
            roots = np.sqrt(weights[run])
            columns = points.take(run).stacked(bases) * roots
            products += columns @ columns.T
            sums += columns @ roots
        self._products = products - np.outer(sums, sums) / self.total

    def block(self, rows: Sequence[Basis], columns: Sequence[Basis]) -> Floats:
        places = (np.concatenate([self._places[x] for x in bases]) for bases in (rows, columns))
        return np.asarray(self._products[np.ix_(*places)])

    def coefficients(self, targets: Sequence[Basis], bases: Sequence[Basis]) -> Floats:
        """Of the ridge regression, shaped (the targets' columns, the bases' columns)."""
        own = self.block(bases, bases)
        return np.asarray(np.linalg.solve(own + _ridge(len(own)), self.block(bases, targets)).T)

    def left(self, one: Sequence[Basis], other: Sequence[Basis], given: Sequence[Basis]) -> Floats:
        """The sums of products of two sets of columns, less what the `given` bases explain."""
        return self.block(one, other) - self.coefficients(one, given) @ self.block(given, other)


class _Residuals(NamedTuple):
    """Those of a least-squares fit, in the form that the search's steps take."""

    weighted: Floats
    weights: Floats
    runs: list[slice]
    dispersion: float = 1.0

    def map(self, function: Callable[[slice, Floats, Floats], T]) -> Iterator[T]:
        for run in self.runs:
            yield function(run, self.weighted[None, run], self.weights[None, run])

    def loss(self, change: Floats) -> Floats:
        return change**2 / 2


class _Regression:
    """That of one function on some terms, in units of the deviation that they leave."""

    def __init__(self, target: Basis, terms: list[Term], points: Points, weights: Floats) -> None:
        bases = _bases(terms)
        coefficients = _Gram([target, *bases], points, weights).coefficients([target], bases)
        fitted = Propensity(tuple(bases), coefficients)
        left = np.concatenate([(x[target] - x[fitted])[0] for x in map(points.take, points.runs())])
        left -= np.average(left, weights=weights)
        self.deviation = np.sqrt(np.average(left**2, weights=weights) + 1e-4)
        self.residuals = _Residuals(left * weights / self.deviation, weights, points.runs())
        ends = np.cumsum([term.size for term in terms])
        parts = np.split(coefficients[0] / self.deviation, ends[:-1])
        self.coefficients = dict(zip(terms, parts, strict=True))


class Propensities:
    """The regression of the targets on the other covariates, weighted by the expected events.

    Every line is in it, and so is whatever the search's own screen finds to predict the covariates
    asked about: a bend, a pair, or a rule such as "over 65 and diabetic". That is double selection
    (Belloni, Chernozhukov and Hansen 2014): a term that goes clearly with neither the outcome nor
    the treatment can confound them only slightly.
    """

    def __init__(
        self,
        asked: Sequence[Line],
        derived: Sequence[Basis],
        lines: Sequence[Line],
        data: BinnedRows,
        weights: Floats,
        detail: Detail,
    ) -> None:
        """The targets are the lines that are `asked` about, and the bases `derived` from them."""
        self.targets = [*asked, *derived]
        screen = Screen(
            data, lines, None, replace(detail, rounds=1, cells=Detail.cells, has_kinks=False)
        )
        found = [
            basis
            for line in asked
            for target in _functions(line, data)
            for basis in _predictors(target, screen, weights)
        ]
        self._bases = tuple(dict.fromkeys([*lines, *found]))
        self._gram = _Gram([*self.targets, *self._bases], data.points, weights)

    def of(self, targets: Sequence[Basis]) -> Propensity:
        return Propensity(self._bases, self._gram.coefficients(targets, self._bases))

    def own_share(self, target: Basis) -> float:
        """The least share of variance that the regression leaves in any blend of its columns."""
        ridge = _ridge(target.size)
        root = np.linalg.inv(np.linalg.cholesky(self._gram.block([target], [target]) + ridge))
        coefficients = self._gram.coefficients([target], self._bases)
        penalty = coefficients @ _ridge(coefficients.shape[1]) @ coefficients.T  # is no residual
        left = self._gram.left([target], [target], self._bases) - penalty + ridge
        return float(np.linalg.eigvalsh(root @ left @ root.T)[0])


def _bases(terms: Sequence[Term]) -> list[Basis]:
    return [term.basis for term in terms if term.basis is not None]


def _functions(line: Line, data: BinnedRows) -> list[Basis]:
    """The single functions that stand for a line: itself, or else its commonest levels."""
    if line.size == 1:
        return [line]
    codes = data.points.covariates[:, line.covariates[0]].astype(np.intp)
    commonest = np.argsort(-np.bincount(codes, data.weights))[: line.distinct - 1]
    return [Level(line.covariates, level) for level in commonest[: chances.MANY].tolist()]


def _predictors(target: Basis, screen: Screen, weights: Floats) -> list[Basis]:
    """One round of the search's screen, for a function of the covariates in place of the hazard.

    A needless term costs a test a little power, but a missing one costs its level. So terms do
    not compete, and each is given the square root of its usual chance.
    """
    data, lines = screen.data, screen.lines
    slopes = [Term(line, Steady(), WIDE, Role.SLOPE) for line in lines]
    fit = _Regression(target, slopes, data.points, weights)
    standard = Standard(np.sqrt, lambda _, is_sharp: np.where(is_sharp, _RULE_ODDS, 1))
    proposals = screen.proposals(fit.coefficients, fit.residuals, [], standard)
    terms = new_terms(filter(_is_plain, proposals), slopes)[: chances.MANY]
    # Rows that a coarse cut puts on the wrong side of a rule would stay confounded.
    if rules := [term for term in terms if any(isinstance(x, Step) for x in term.factors)]:
        fit = _Regression(target, slopes + rules, data.points, weights)
        moves = moved_cuts(fit.coefficients, fit.residuals, data)
        terms = [term.with_factors(moves) for term in terms]
    return _bases(terms)


def _is_plain(term: Term) -> bool:
    """Whether it is no bend of an interaction. Unshrunk, their many columns would cost power."""
    return len(term.covariates) == 1 or not any(isinstance(x, Bend | Surface) for x in term.factors)
