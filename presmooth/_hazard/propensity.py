"""The regression of some bases on the other covariates: the direction in which those confound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.types import Floats
from .bases import Basis, Bend, Points, Product, histogram_of
from .binned import BinnedRows
from .lines import Line, NumericLine
from .search.detail import Detail
from .search.pairs import pair_statistics

_RIDGE = 0.25
"""The precision of a wide prior. With it, the regression exists however many the covariates."""
_MOST_PAIRS, _MOST_PAIRED_TARGETS, _LARGEST_PAIR = 10, 8, 64
"""These bound the cost: the pairs of covariates that are tried, the columns for whose sake they are
screened, and a pair's own columns."""
_POINTS_AT_ONCE = 8192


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


class Propensities:
    """The regression of the targets on the other covariates, weighted by the expected events.

    Every line is in it. A bend, or a pair of lines, is in it if it goes with the targets more than
    chance explains. That is double selection (Belloni, Chernozhukov and Hansen 2014): a term that
    goes clearly with neither the outcome nor the treatment can confound them only slightly.
    """

    def __init__(
        self,
        targets: Sequence[Basis],
        lines: Sequence[Line],
        data: BinnedRows,
        weights: Floats,
        detail: Detail,
    ) -> None:
        self.targets = list(targets)
        self._data, self._weights = data, weights
        bends = [
            Bend.of(line, histogram_of(line, data.points, data.weights), detail.bend_waves)
            for line in lines
            if isinstance(line, NumericLine) and line.distinct > 2
        ]
        self._set_gram([*targets, *lines])
        optional: list[Basis] = [*bends, *self._likeliest_pairs(lines)]
        self._set_gram([*targets, *lines, *optional])
        self._bases = (*lines, *self._associated(optional, lines))

    def _set_gram(self, bases: Sequence[Basis]) -> None:
        """The weighted sums of products of all these bases' columns, about their means."""
        ends = np.cumsum([basis.size for basis in bases])
        self._places = {x: np.arange(end - x.size, end) for x, end in zip(bases, ends, strict=True)}
        gram, sums = np.zeros((ends[-1], ends[-1])), np.zeros(ends[-1])
        for start in range(0, len(self._weights), _POINTS_AT_ONCE):
            run = slice(start, start + _POINTS_AT_ONCE)
            points, roots = Points(self._data.points.covariates[run]), np.sqrt(self._weights[run])
            columns = np.concatenate([points[basis] for basis in bases]) * roots
            gram += columns @ columns.T
            sums += columns @ roots
        self._gram = gram - np.outer(sums, sums) / self._weights.sum()

    def _block(self, rows: Sequence[Basis], columns: Sequence[Basis]) -> Floats:
        places = (np.concatenate([self._places[x] for x in bases]) for bases in (rows, columns))
        return np.asarray(self._gram[np.ix_(*places)])

    def _coefficients(self, targets: Sequence[Basis], bases: Sequence[Basis]) -> Floats:
        gram = self._block(bases, bases)
        ridge = _RIDGE * np.eye(len(gram))
        return np.asarray(np.linalg.solve(gram + ridge, self._block(bases, targets)).T)

    def _left(self, one: Sequence[Basis], other: Sequence[Basis], given: Sequence[Basis]) -> Floats:
        """The sums of products of two sets of columns, less what the `given` bases explain."""
        return self._block(one, other) - self._coefficients(one, given) @ self._block(given, other)

    def _whitening(self, targets: Sequence[Basis], lines: Sequence[Basis]) -> Floats:
        """The matrix that gives what the lines leave of the targets a unit variance."""
        values, vectors = np.linalg.eigh(self._left(targets, targets, lines) / self._weights.sum())
        return np.asarray((vectors / np.sqrt(values.clip(0) + 1e-4)).T)

    def _likeliest_pairs(self, lines: Sequence[Line]) -> list[Product]:
        target = self._main_targets()
        if len(lines) < 2 or sum(x.size for x in target) > _MOST_PAIRED_TARGETS:
            return []
        points, weights = self._data.points, self._weights
        fitted = Propensity(tuple(lines), self._coefficients(target, lines)).columns(points)
        left = np.concatenate([points[basis] for basis in target]) - fitted
        left -= (left @ weights / weights.sum())[:, None]
        ratios = sum(
            pair_statistics(lines, lines, points, weights * column, weights)
            for column in self._whitening(target, lines) @ left
        )
        sizes = np.array([line.size for line in lines])
        ratios = np.triu(ratios * (np.outer(sizes, sizes) <= _LARGEST_PAIR), 1)
        best = np.argsort(-ratios, axis=None)[: min(_MOST_PAIRS, np.count_nonzero(ratios))]
        return [
            Product((lines[a], lines[b])) for a, b in zip(*np.divmod(best, len(lines)), strict=True)
        ]

    def _main_targets(self) -> list[Basis]:
        return [basis for basis in self.targets if isinstance(basis, Line)]

    def _associated(self, optional: Sequence[Basis], lines: Sequence[Line]) -> list[Basis]:
        """Those whose chi-squared statistic is two deviations and 2 above its mean, which chance
        gives about one time in fifty."""
        if not optional:
            return []
        targets = self._main_targets()
        scores = self._left(optional, targets, lines) @ self._whitening(targets, lines).T
        variances = self._left(optional, optional, lines)
        chosen = []
        start = 0
        for basis in optional:
            own = slice(start, start + basis.size)
            start = own.stop
            inverse = np.linalg.inv(variances[own, own] + _RIDGE * np.eye(basis.size))
            freedom = np.sum(inverse * variances[own, own]) * scores.shape[1]
            if (
                np.sum(scores[own] * (inverse @ scores[own]))
                > freedom + 2 * np.sqrt(2 * abs(freedom)) + 2
            ):
                chosen.append(basis)
        return chosen

    def of(self, targets: Sequence[Basis]) -> Propensity:
        return Propensity(self._bases, self._coefficients(targets, self._bases))

    def own_share(self, target: Basis) -> float:
        """The least share of variance that the regression leaves in any blend of its columns."""
        ridge = _RIDGE * np.eye(target.size)
        root = np.linalg.inv(np.linalg.cholesky(self._block([target], [target]) + ridge))
        left = self._left([target], [target], self._bases) + ridge
        return float(np.linalg.eigvalsh(root @ left @ root.T)[0])
