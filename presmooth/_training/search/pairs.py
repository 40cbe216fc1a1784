"""Screens the interactions of two covariates by their score statistics."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._hazard.bases.basis import Basis, Points
from ..._support.types import Floats


def pair_statistics(
    firsts: Sequence[Basis],
    seconds: Sequence[Basis],
    points: Points,
    residuals: Floats,
    variances: Floats,
) -> Floats:
    """For the product of each first basis with each second, a score statistic for each column.

    A column z has the score sum(z residuals), with variance about sum(z^2 variances). The result,
    shaped (firsts, seconds), is the sum of the squared scores over the sum of those variances. It
    is about 1 where the residuals do not depend on the product.
    """
    x, y = (np.concatenate([points[basis] for basis in bases]) for bases in (firsts, seconds))

    def by_pair(by_column: Floats) -> Floats:
        by_first = np.add.reduceat(by_column, _starts(firsts), axis=0)
        return np.asarray(np.add.reduceat(by_first, _starts(seconds), axis=1))

    squares = by_pair((x * residuals @ y.T) ** 2)
    return np.asarray(squares / (by_pair(x**2 * variances @ (y**2).T) + 1e-300))


def _starts(bases: Sequence[Basis]) -> list[int]:
    return np.cumsum([0] + [basis.size for basis in bases[:-1]]).tolist()  # type: ignore[no-any-return]
