"""Functions of time that the estimators produce, and that a result evaluates on demand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from .._support.types import Floats


@dataclass(frozen=True)
class Steps:
    """A right-continuous step function: `start` before the first time, then `values`."""

    time: Floats
    values: Floats
    start: float

    def __call__(self, t: Floats) -> Floats:
        passed = np.searchsorted(self.time, t, "right")
        return np.where(passed > 0, self.values[passed - 1], self.start)

    @property
    def jumps(self) -> Floats:
        before: Floats = np.concatenate([[self.start], self.values[:-1]])
        return np.abs(self.values - before)

    def first_time_at_or_below(self, level: float, last: float) -> float:
        reached = (self.values <= level + 1e-12) & (self.time <= last)  # products round
        return float(self.time[reached.argmax()]) if reached.any() else np.nan

    def area(self, end: float) -> float:
        edges = np.concatenate([[0], np.minimum(self.time, end), [end]])
        return float(np.sum(np.diff(edges) * np.concatenate([[self.start], self.values])))


def product_limit(time: Floats, hazard_jumps: Floats) -> Steps:
    return Steps(time, np.cumprod(1 - hazard_jumps, dtype=np.float64), 1.0)


def complement(survival: Function) -> Function:
    if isinstance(survival, Steps):
        return Steps(survival.time, 1 - survival.values, 1 - survival.start)
    return partial(_one_less, survival)


def _one_less(function: Function, t: Floats) -> Floats:
    return 1 - function(t)


def first_crossing(survival: Function, level: float, last: float) -> float:
    """The first time from 0 to `last` at which a continuous curve has fallen to `level`."""
    from scipy.optimize import brentq

    def excess(t: float) -> float:
        return float(survival(np.array([t], float))[0]) - level - 1e-12

    if excess(last) > 0:
        return np.nan
    return 0.0 if excess(0) <= 0 else float(brentq(excess, 0, last, xtol=1e-14 * last))


def first_crossings(survival: Function, count: int, level: float, last: float) -> Floats:
    """When each of `count` curves first falls to `level`, or infinity if that is after `last`.

    `survival` reads each curve at its own time. The bisections reach about 1e-14 of `last`.
    """
    low, high = np.zeros(count), np.full(count, last)
    at_once, ever = (survival(t) <= level + 1e-12 for t in (low, high))
    for _ in range(47):
        middle = (low + high) / 2
        has_fallen = survival(middle) <= level + 1e-12
        high = np.where(has_fallen, middle, high)
        low = np.where(has_fallen, low, middle)
    return np.where(at_once, 0, np.where(ever, high, np.inf))


class Survival(Protocol):
    def __call__(self, t: Floats) -> Floats: ...
    def first_time_at_or_below(self, level: float, last: float) -> float: ...
    def area(self, end: float) -> float: ...


Function = Callable[[Floats], Floats]
