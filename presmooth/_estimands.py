"""The table of estimands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from ._support.types import Floats


@dataclass(frozen=True)
class Estimand:
    symbol: str
    name: str
    axis_label: str
    of: Callable[[Any], Any]
    """It, from a fitted curve or anything else that has the four curves as attributes."""
    is_rate: bool
    """Whether it smooths jumps, as f and h do, or adds them up."""
    is_of_survival: bool
    """Whether those are the jumps of S, or of H."""
    start: float = 0.0
    """Its value before any event."""
    top: float = np.inf
    to_count: Callable[[Floats], Floats] = np.asarray
    from_count: Callable[[Floats], Floats] = np.asarray
    """To and from the scale of limits, on which it is a weighted count of events."""

    @property
    def classical_name(self) -> str:
        return "Kaplan-Meier" if self.is_of_survival else "Nelson-Aalen"

    def slope(self, counts: Floats) -> Floats:
        """That of `from_count`."""
        return (
            np.ones_like(counts) if self.top == np.inf else (1 - 2 * self.start) * np.exp(-counts)
        )

    def in_range(self, values: Floats) -> Floats:
        return np.clip(values, 0, self.top)

    def finite(self, values: Floats) -> Floats:
        """H is infinite where a smooth S is 0. Capping it keeps differences defined."""
        return np.minimum(values, 700) if self is CUMULATIVE_HAZARD else values

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return _named, (self.symbol,)


def _minus_log(x: Floats) -> Floats:
    return -np.log(np.maximum(x, 1e-300))


SURVIVAL = Estimand(
    "S",
    "survival",
    "Survival probability",
    attrgetter("survival"),
    False,
    True,
    1,
    1,
    _minus_log,
    lambda x: np.exp(-x),
)
CUMULATIVE_HAZARD = Estimand(
    "H", "cumulative hazard", "Cumulative hazard", attrgetter("cumulative_hazard"), False, False
)
DENSITY = Estimand("f", "density", "Density", attrgetter("density"), True, True)
HAZARD = Estimand("h", "hazard", "Hazard", attrgetter("hazard"), True, False)
ESTIMANDS = {x.symbol: x for x in (SURVIVAL, CUMULATIVE_HAZARD, DENSITY, HAZARD)}


def _named(symbol: str) -> Estimand:
    return ESTIMANDS[symbol]
