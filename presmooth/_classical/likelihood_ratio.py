"""Pointwise likelihood-ratio limits for S (Thomas and Grunkemeier 1975; Gebauer 2015)."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._model import RiskTable
from .._native import core
from .._native.workers import Workers, split
from .._numerics.curves import product_limit
from .._support.types import Floats
from .greenwood import normal_quantile
from .grid import thinned

_EXACT_WORK = 4_000_000
"""Solving at one time costs a pass over the earlier events. While the number of times asked for,
times the number of events, is below this, every time is solved."""
_JOB_WORK = 100_000
"""Times by events in one job: enough to outweigh its start, yet short for Ctrl-C to await."""


def _angle(survival: Floats) -> Floats:
    """The arcsine square root, a scale on which the variance of a share is steady."""
    return np.asarray(np.arcsin(np.sqrt(np.clip(survival, 0, 1))))


def likelihood_ratio_limits(
    table: RiskTable, t: Floats, level: float, workers: Workers
) -> tuple[Floats, Floats]:
    """The lower and upper limits at t. docs/methods.md gives the equation that they solve."""
    falls = table.events > 1e-150  # lighter rows would underflow in the solver
    time = table.time[falls]
    at_risk = table.at_risk[falls]
    events = table.events[falls]
    steps = np.searchsorted(time, t, "right")
    wanted = np.unique(steps[steps > 0])
    if wanted.size == 0:
        return np.ones(len(t)), np.ones(len(t))
    solved = wanted if len(wanted) * len(time) <= _EXACT_WORK else wanted[thinned(len(wanted))]

    threshold = normal_quantile(level) ** 2 / 2
    jobs = [
        partial(core.likelihood_ratio_limits, at_risk, events, chunk.astype(np.int32), threshold)
        for first, count in split(len(solved), max(1, _JOB_WORK // len(time)))
        for chunk in [solved[first : first + count]]
    ]
    limits = np.concatenate(list(workers.map(jobs, len(jobs), "confidence limits"))).T
    if len(solved) == len(wanted):
        lower, upper = np.where(steps > 0, limits[:, np.searchsorted(solved, steps)], 1)
        return lower, upper

    # Between the solved times, each limit keeps its distance from the curve on that scale.
    curve = _angle(np.append(1, product_limit(time, events / at_risk).values))
    lower, upper = (
        np.sin(np.clip(curve[steps] + np.interp(steps, solved, gap), 0, np.pi / 2)) ** 2
        for gap in _angle(limits) - curve[solved]
    )
    return np.where(steps > 0, lower, 1), upper
