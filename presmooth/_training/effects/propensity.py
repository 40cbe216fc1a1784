"""The regression of some bases on the other covariates: the direction in which those confound."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.basis import Basis, Bend, Points, Product, histogram_of
from ..._hazard.bases.lines import Line, NumericLine
from ..._hazard.bases.sharp import Level, Step
from ..._hazard.bins import OFF_GRID
from ..._support.types import Floats
from ..likelihood.binned import BinnedRows
from ..search.detail import Detail
from ..search.pairs import pair_statistics

_RIDGE = 0.25
"""The precision of a wide prior. With it, the regression exists however many the covariates."""
_MOST_PAIRS, _MOST_RULES = 10, 3
"""So many pairs of lines are tried, and so many rules with one cut, and with two."""
_MOST_CUTS, _LARGEST_PAIR, _MOST_SCREENED_TARGETS = 64, 64, 8
"""These bound the cost: the cuts of all covariates together, a pair's columns, and the columns of
the targets for whose sake pairs and rules are screened."""
_MOST_SCREENED_POINTS = 50_000
"""Screening holds every cut of each point, so a longer table is thinned for it. What so many rows
cannot show goes too little with the treatment to confound it."""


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


class _Option(NamedTuple):
    """Bases that join the regression together or not at all."""

    bases: tuple[Basis, ...]
    rivals: int = 1
    """Among how many it was picked as the best."""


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
        ridge = _RIDGE * np.eye(len(own))
        return np.asarray(np.linalg.solve(own + ridge, self.block(bases, targets)).T)

    def left(self, one: Sequence[Basis], other: Sequence[Basis], given: Sequence[Basis]) -> Floats:
        """The sums of products of two sets of columns, less what the `given` bases explain."""
        return self.block(one, other) - self.coefficients(one, given) @ self.block(given, other)

    def whitening(self, targets: Sequence[Basis], given: Sequence[Basis]) -> Floats:
        """The matrix that gives a unit variance to what the `given` bases leave of the targets."""
        values, vectors = np.linalg.eigh(self.left(targets, targets, given) / self.total)
        return np.asarray((vectors / np.sqrt(values.clip(0) + 1e-4)).T)


class Propensities:
    """The regression of the targets on the other covariates, weighted by the expected events.

    Every line is in it. A bend, a pair of lines, or a rule such as "over 65 and diabetic" is in it
    if it goes with the covariates asked about more than chance explains. That is double selection
    (Belloni, Chernozhukov and Hansen 2014): a term that goes clearly with neither the outcome nor
    the treatment can confound them only slightly.
    """

    def __init__(
        self,
        asked: Sequence[Basis],
        derived: Sequence[Basis],
        lines: Sequence[Line],
        data: BinnedRows,
        weights: Floats,
        detail: Detail,
    ) -> None:
        """The targets are the lines that are `asked` about, and the bases `derived` from them."""
        self.targets = [*asked, *derived]
        options = [
            _Option((Bend.of(x, histogram_of(x, data.points, data.weights), detail.bend_waves),))
            for x in lines
            if isinstance(x, NumericLine) and x.distinct > 2
        ]
        if sum(basis.size for basis in asked) <= _MOST_SCREENED_TARGETS:
            step = math.ceil(len(weights) / _MOST_SCREENED_POINTS)
            thinned = data.points.part(slice(None, None, step))
            options += _screened(asked, lines, thinned, weights[::step])
        bases = [basis for option in options for basis in option.bases]
        self._gram = _Gram([*self.targets, *lines, *bases], data.points, weights)
        self._bases = tuple(dict.fromkeys([*lines, *self._associated(asked, lines, options)]))

    def _associated(
        self, asked: Sequence[Basis], lines: Sequence[Line], options: Sequence[_Option]
    ) -> Iterator[Basis]:
        """The options whose chi-squared statistics chance would give about one time in fifty."""
        bases = [basis for option in options for basis in option.bases]
        if not bases:
            return
        scores = self._gram.left(bases, asked, lines) @ self._gram.whitening(asked, lines).T
        variances = self._gram.left(bases, bases, lines)
        own = slice(0, 0)
        for option in options:
            own = slice(own.stop, own.stop + sum(basis.size for basis in option.bases))
            inverse = np.linalg.inv(variances[own, own] + _RIDGE * np.eye(own.stop - own.start))
            freedom = abs(np.sum(inverse * variances[own, own])) * scores.shape[1]
            limit = freedom + 2 * np.sqrt(2 * freedom) + 2 + np.log(option.rivals)
            if np.sum(scores[own] * (inverse @ scores[own])) > limit:
                yield from option.bases

    def of(self, targets: Sequence[Basis]) -> Propensity:
        return Propensity(self._bases, self._gram.coefficients(targets, self._bases))

    def own_share(self, target: Basis) -> float:
        """The least share of variance that the regression leaves in any blend of its columns."""
        ridge = _RIDGE * np.eye(target.size)
        root = np.linalg.inv(np.linalg.cholesky(self._gram.block([target], [target]) + ridge))
        left = self._gram.left([target], [target], self._bases) + ridge
        return float(np.linalg.eigvalsh(root @ left @ root.T)[0])


def _screened(
    asked: Sequence[Basis], lines: Sequence[Line], points: Points, weights: Floats
) -> list[_Option]:
    """The pairs and the rules that best explain what the lines leave of the asked bases."""
    gram = _Gram([*asked, *lines], points, weights)
    fitted = Propensity(tuple(lines), gram.coefficients(asked, lines)).columns(points)
    left = np.concatenate([points[basis] for basis in asked]) - fitted
    left -= (left @ weights / gram.total)[:, None]
    residuals = gram.whitening(asked, lines) @ left * weights

    def best_pairs(bases: Sequence[Basis], at: Points, count: int) -> Iterator[tuple[Basis, Basis]]:
        ratios = sum(pair_statistics(bases, bases, at, x, weights) for x in residuals)
        sizes, owners = np.array([(basis.size, basis.covariates[0]) for basis in bases]).T
        ratios *= (np.outer(sizes, sizes) <= _LARGEST_PAIR) & (owners[:, None] < owners)
        for place in np.argsort(-ratios, axis=None)[: min(count, np.count_nonzero(ratios))]:
            yield bases[place // len(bases)], bases[place % len(bases)]

    options = [_Option((Product(pair),)) for pair in best_pairs(lines, points, _MOST_PAIRS)]
    if cuts := _cuts(lines, points, weights):
        plain = Points(points.covariates)
        columns = np.concatenate([cut.columns(plain) for cut in cuts])
        columns -= (columns @ weights / gram.total)[:, None]
        centred = Points(points.covariates, dict(zip(cuts, columns[:, None], strict=True)))
        singles = np.sum((columns @ residuals.T) ** 2, axis=1) / (columns**2 @ weights + _RIDGE)
        best = [cuts[k] for k in np.argsort(-singles)[:_MOST_RULES]]
        best[0] = _sharpened(best[0], points, residuals, weights)
        options += [_Option((cut,), len(cuts)) for cut in best]
        for rank, (one, other) in enumerate(best_pairs(cuts, centred, _MOST_RULES)):
            for _ in range(2 if rank == 0 else 0):  # each cut in turn, given the other
                side = other.columns(plain)[0]
                side -= side @ weights / gram.total
                one, other = other, _sharpened(one, points, residuals * side, weights * side**2)
            options.append(_Option((one, other, Product((one, other))), len(cuts) ** 2 // 2))
    return options


def _sharpened(cut: Basis, points: Points, residuals: Floats, weights: Floats) -> Basis:
    """A step moved to where it best explains the weighted residuals, among all the rows' values.

    Rows that a coarse cut puts on the wrong side of a rule would stay confounded. With R and W the
    sums of centred residuals and of weights below a cut, it explains R^2 / (W (total - W)).
    """
    if not isinstance(cut, Step):
        return cut
    values, places = np.unique(points.covariates[:, cut.covariates[0]], return_inverse=True)
    below = np.cumsum(np.bincount(places, weights))
    sums = np.cumsum([np.bincount(places, x) for x in residuals], axis=1)
    sums -= sums[:, -1:] * below / (below[-1] + _RIDGE)
    explained = np.sum(sums**2, axis=0) / ((below + _RIDGE) * (below[-1] - below + _RIDGE))
    best = int(explained[:-1].argmax())
    return replace(cut, cut=float(values[best] + values[best + 1]) / 2)


def _cuts(lines: Sequence[Line], points: Points, weights: Floats) -> list[Basis]:
    """Steps at a few quantiles of each number, and the levels of each covariate that has few."""
    each = min(_MOST_CUTS // len(lines), 15)
    cuts: list[Basis] = []
    for line in lines:
        if not isinstance(line, NumericLine):
            cuts += [Level(line.covariates, k) for k in range(line.size + 1) if line.size <= each]
        elif each:
            so_far = np.cumsum(mass := histogram_of(line, points, weights)) - mass / 2
            levels = (np.arange(1, each + 1) + OFF_GRID / 1e3) * (weights.sum() / (each + 1))
            heights = np.interp(levels, so_far, np.linspace(*line.ends, len(mass)))
            values = np.interp(heights, line.heights, line.knots)
            values = values if line.distinct > 2 else line.knots[:1]
            cuts += [Step(line.covariates, x, True) for x in np.unique(values).tolist()]
    return cuts
