"""The score of a test that groups are alike, with its variance. Those of strata can be added."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.progress import counted
from ..._support.types import Floats, Indices

_BLOCK_VALUES = 1 << 19
"""The size of a working array, 4 MB, so that memory does not grow as rows times groups."""
_LEAST_PIVOT = 1e-12
"""A variance below this share of the largest is rounding error, and no degree of freedom."""


def group_blocks(groups: int, rows: int) -> list[slice]:
    """Runs of groups, short enough for an array shaped (rows, groups in the run)."""
    size = max(_BLOCK_VALUES // rows, 1)
    return [slice(first, first + size) for first in range(0, groups, size)]


def unit_sums(ids: Indices | None, weight: Floats) -> Any:
    """Sparse, shaped (units, rows): it takes the weighted sum of each unit's rows."""
    from scipy.sparse import csr_array

    rows = np.arange(len(weight))
    return csr_array((weight, (rows if ids is None else ids, rows)))


@dataclass(frozen=True)
class ScoreResiduals:
    """The matrix R, shaped (rows, groups), of each row's part in each group's score.

    With many groups R is too large to hold, so two functions stand for it.
    """

    ids: Indices | None
    """The code of each row's unit, the same in every stratum. None if rows are independent."""
    weight: Floats
    """What multiplies each row of R in its unit's influence."""
    columns: Callable[[slice], Floats]
    """From a run of groups to R[:, groups]."""
    transposed_product: Callable[[Floats], Floats]
    """From X, shaped (rows, k), to R'X, shaped (groups, k)."""


@dataclass(frozen=True)
class Score:
    """Each group's observed less expected events, U, and what gives their variance, V.

    The sum of the scores of strata is the stratified score. A cluster may have rows in several
    strata, so robust variances cannot be added. The residuals are kept instead, and are summed by
    unit over all strata before they are squared.
    """

    value: Floats
    """U, shaped (groups,). It sums to 0, and is 0 for a group that a stratum lacks."""
    independent_variance: Floats | float = 0.0
    """The part of V, shaped (groups, groups), that is independent of every other stratum."""
    residuals: tuple[ScoreResiduals, ...] = ()
    """The sources of the rest of V, one for each stratum."""

    def __add__(self, other: Score) -> Score:
        return Score(
            self.value + other.value,
            self.independent_variance + other.independent_variance,
            self.residuals + other.residuals,
        )

    def variance(self) -> Floats:
        """V, shaped (groups, groups)."""
        groups = len(self.value)
        variance = np.zeros((groups, groups)) + self.independent_variance
        if self.residuals:
            variance += _robust_variance(self.residuals, groups)
        return variance

    def chi_squared_test(self) -> tuple[float, float]:
        """The statistic U' V^- U and its p-value, on as many degrees of freedom as V has rank."""
        from scipy.linalg import lapack, solve_triangular
        from scipy.special import chdtrc

        if not self.value.any():
            return 0.0, 1.0
        # The first group's score follows from the rest. A Cholesky factor with pivots leaves out
        # any others that do so too, or that do not vary.
        score = self.value[1:]
        variance = self.variance()[1:, 1:]
        least = _LEAST_PIVOT * variance.diagonal().max()
        root, pivots, rank, _ = lapack.dpstrf(variance, least, lower=True)
        if least <= 0 or rank == 0:
            return 0.0, 1.0
        whitened = solve_triangular(root[:rank, :rank], score[pivots[:rank] - 1], lower=True)
        statistic = float(whitened @ whitened)
        return statistic, float(chdtrc(rank, statistic))


def _robust_variance(strata: Sequence[ScoreResiduals], groups: int) -> Floats:
    """The variance of the robust score test (Lin and Wei 1989), V = (A R)'(A R).

    R, shaped (rows, groups), stacks the residuals of all strata. A, shaped (units, rows), takes
    the weighted sum of each unit's rows. V is found a few columns at a time, as R'(A'A R).
    """
    ids = [stratum.ids for stratum in strata if stratum.ids is not None]
    weight = np.concatenate([stratum.weight for stratum in strata])
    by_unit = unit_sums(np.concatenate(ids) if ids else None, weight)
    stratum_ends = np.cumsum([len(stratum.weight) for stratum in strata])
    variance = np.zeros((groups, groups))
    for block in counted("robust variance", group_blocks(groups, len(weight))):
        columns = [stratum.columns(block) for stratum in strata]
        influences = by_unit @ (np.concatenate(columns) if len(strata) > 1 else columns[0])
        by_stratum = np.split(by_unit.T @ influences, stratum_ends[:-1])
        for stratum, by_row in zip(strata, by_stratum, strict=True):
            variance[:, block] += stratum.transposed_product(by_row)
    return variance
