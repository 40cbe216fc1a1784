"""Finds covariates that are the outcome itself, as when a whole table is passed as covariates."""

from __future__ import annotations

from math import lgamma, log

import numpy as np

from .._support.problems import warn
from .._support.types import Bools, Floats

_MOST_CODES = 8
"""A column with more values is not a coding of the status."""
_BY_CHANCE = 1e-4
"""Where events are few, an honest covariate may pick them out. A match that shuffled rows would
give more often than this draws no warning, unless the columns also have the same name."""
_FEWEST_ROWS = 20
"""A match in fewer rows draws no warning: small examples are typed with every column in order."""
_SCREENED_ROWS = 64
"""So many rows clear nearly every honest covariate, without a sort of the whole column."""


def warn_of_outcomes(
    covariates: Floats,
    names: tuple[str, ...],
    clocks: list[Floats],
    status: Floats,
    outcome_names: tuple[str | None, str | None],
) -> None:
    """Warn of each covariate that is the time on some scale, or the status in some coding.

    `covariates` is shaped (rows, names), and `outcome_names` are the columns of times and status.
    `clocks` holds the times, or both ends of the intervals.
    """
    few = slice(None, None, len(status) // _SCREENED_ROWS + 1)
    time_name, status_name = outcome_names
    for name, x in zip(names, covariates.T, strict=True):
        if any(
            _follows(x[few], t[few]) and _follows(x, t) and _is_fine_scale(x, t) for t in clocks
        ):
            part, is_named, pattern, matches = "time", name == time_name, x, 2
        elif _determines(x[few], status[few]) and _determines(x, status):
            part, is_named, pattern = "status", name == status_name, status
            matches = 2 ** len(np.unique(x))
        else:
            continue
        # Copies of a row, as in a resample, are no further evidence.
        rows = np.unique(np.column_stack([*clocks, status, covariates]), axis=0, return_index=True)[
            1
        ]
        log_chance = log(matches) - _log_arrangements(pattern[rows])
        if is_named or (len(rows) >= _FEWEST_ROWS and log_chance < log(_BY_CHANCE)):
            warn(
                f"the covariate {name} gives away each row's {part}, so the curves are given the "
                "outcome itself, and other effects vanish; leave it out of the covariates"
            )


def _steps(values: Floats, by: Floats) -> tuple[Floats, Bools]:
    """The differences of the values in the order of `by`, and where `by` is tied."""
    order = np.argsort(by)
    return np.diff(values[order]), np.diff(by[order]) == 0


def _follows(x: Floats, times: Floats) -> bool:
    """Whether x is a monotone function of the time."""
    steps, is_tied = _steps(x, times)
    return not steps[is_tied].any() and bool((steps >= 0).all() or (steps <= 0).all())


def _is_fine_scale(x: Floats, times: Floats) -> bool:
    """Whether x has many values, or as many as the time. A few may be the periods of split rows."""
    return len(np.unique(x)) >= max(min(len(np.unique(times)), _MOST_CODES), 2)


def _determines(x: Floats, status: Floats) -> bool:
    """Whether x has few values, and rows that share one share their status."""
    steps, is_tied = _steps(status, x)
    return not steps[is_tied].any() and int(np.sum(~is_tied)) < _MOST_CODES


def _log_arrangements(values: Floats) -> float:
    """The logarithm of the number of distinct orders of these values: log(n! / prod(n_j!))."""
    counts = np.unique(values, return_counts=True)[1]
    return lgamma(len(values) + 1) - sum(lgamma(count + 1) for count in counts[counts > 1])
