"""Looks for misfit that no term took up: residuals that vary between cells more than chance
does."""

from __future__ import annotations

import numpy as np

from ..._support.types import Bools, Floats
from .detail import FEWEST_EVENTS

_CLEAR, _MATERIAL = 5.0, 0.1
"""Misfit counts if the statistic is so many deviations above its mean, which chance does not reach
in thousands of tables; and if it puts the log hazard out by so much, as a root mean square."""


def pearson_sums(sums: Floats, starts: list[int]) -> Floats:
    """For each of several tables of residuals: Pearson's statistic, and the cells and the expected
    events that it counts. The result is shaped (3, tables).

    `sums` is shaped (rows, cells, 2), as in `residuals.py`, and the tables stand side by side from
    the cells at `starts` on.
    """
    residuals, variances = sums[..., 0], sums[..., 1]
    squares = residuals**2 / np.maximum(variances, FEWEST_EVENTS)
    terms = np.array([squares, np.ones(squares.shape), variances])
    terms = np.where(variances >= FEWEST_EVENTS, terms, 0)
    return np.add.reduceat(terms.sum(axis=1), starts, axis=1)


def is_misfit(statistic: Floats, count: Floats, events: Floats) -> Bools:
    """From the `pearson_sums` of tables, whether each shows misfit.

    If the log hazard is out by d in a cell that expects w events, that cell adds about 1 + d^2 w to
    the statistic.
    """
    excess = statistic - count
    # The cube root of a chi-squared variable is close to normal (Wilson and Hilferty 1931).
    spread = 2 / (9 * np.maximum(count, 1))
    score = ((statistic / np.maximum(count, 1)) ** (1 / 3) - 1 + spread) / np.sqrt(spread)
    return np.asarray((score > _CLEAR) & (excess > _MATERIAL**2 * events))
