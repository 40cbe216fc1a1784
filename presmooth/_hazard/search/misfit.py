"""Looks for misfit that no term took up: residuals that vary between cells more than chance
does."""

from __future__ import annotations

import numpy as np

from ..._support.types import Floats

_LEAST_VARIANCE = 5
"""Pearson's statistic is taken over the cells that expect so many events, as is usual for it."""
_CLEAR, _MATERIAL = 5.0, 0.1
"""Misfit counts if the statistic is so many deviations above its mean, which chance does not reach
in thousands of tables; and if it puts the log hazard out by so much, as a root mean square."""


def is_misfit(sums: Floats, starts: list[int]) -> list[bool]:
    """For each of several tables of residuals, whether it shows misfit.

    `sums` is shaped (rows, cells, 2), as in `residuals.py`, and the tables stand side by side from
    the cells at `starts` on. If the log hazard is out by d in a cell that expects w events, that
    cell adds about 1 + d^2 w to the statistic.
    """
    residuals, variances = sums[..., 0], sums[..., 1]
    is_counted = variances >= _LEAST_VARIANCE
    squares = residuals**2 / np.maximum(variances, _LEAST_VARIANCE)
    statistic, count, events = (
        np.add.reduceat(np.sum(x * is_counted, axis=0), starts) for x in (squares, 1, variances)
    )
    excess = statistic - count
    # The cube root of a chi-squared variable is close to normal (Wilson and Hilferty 1931).
    spread = 2 / (9 * np.maximum(count, 1))
    score = ((statistic / np.maximum(count, 1)) ** (1 / 3) - 1 + spread) / np.sqrt(spread)
    return list((score > _CLEAR) & (excess > _MATERIAL**2 * events))
