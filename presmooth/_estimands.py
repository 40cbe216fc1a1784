"""The table of estimands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from ._numerics.curves import complement
from ._support.types import Floats


@dataclass(frozen=True)
class Estimand:
    """A kind of curve, with all that other code needs to know of it."""

    symbol: str
    name: str
    axis_label: str
    of: Callable[[Any], Any]
    """Picks this curve from a fit, or from anything else that has the four as attributes."""
    is_rate: bool
    """Whether the curve smooths jumps, as f and h do. The others add them up."""
    is_of_survival: bool
    """Whether the curve is made from the jumps of S, as S, F and f are, and not those of H."""
    start: float = 0.0
    """The curve's value before any event."""
    top: float = np.inf
    """The largest value that the curve can take."""
    to_count: Callable[[Floats], Floats] = np.asarray
    """Maps values to the scale of limits, on which the curve is a weighted count of events."""
    from_count: Callable[[Floats], Floats] = np.asarray
    """The inverse of `to_count`."""
    is_complement: bool = False
    """Whether this is F, whose limits are found from those of 1 - F as those of S are."""

    @property
    def fitted(self) -> Estimand:
        """The estimand that an estimator is asked for: S in place of F, and otherwise this one."""
        return SURVIVAL if self.is_complement else self

    @property
    def classical_name(self) -> str:
        return "Kaplan-Meier" if self.is_of_survival else "Nelson-Aalen"

    def slope(self, counts: Floats) -> Floats:
        """The derivative of `from_count` at those counts."""
        return (
            np.ones_like(counts) if self.top == np.inf else (1 - 2 * self.start) * np.exp(-counts)
        )

    def require_single_events(self, has_recurrences: bool) -> None:
        """Refuse S, f and F where events recur, since no chance of a first event follows."""
        if has_recurrences and self.is_of_survival:
            raise ValueError(
                f"events recur within an id, so there is no {self.symbol}, and no quantile or "
                "restricted mean; ask for H, the cumulative rate of events, or for their rate "
                "h. For the time to a first event, keep each id's rows up to that event"
            )

    def in_range(self, values: Floats) -> Floats:
        return np.clip(values, 0, self.top)

    def finite(self, values: Floats) -> Floats:
        """The values with H capped, so that differences are defined where a smooth S is 0.

        At the cap of 700, exp(-H) is about the smallest number that floating point holds.
        """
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
    is_rate=False,
    is_of_survival=True,
    start=1,
    top=1,
    to_count=_minus_log,
    from_count=lambda x: np.exp(-x),
)
CUMULATIVE_HAZARD = Estimand(
    "H",
    "cumulative hazard",
    "Cumulative hazard",
    attrgetter("cumulative_hazard"),
    is_rate=False,
    is_of_survival=False,
)
DENSITY = Estimand(
    "f", "density", "Density", attrgetter("density"), is_rate=True, is_of_survival=True
)
HAZARD = Estimand("h", "hazard", "Hazard", attrgetter("hazard"), is_rate=True, is_of_survival=False)
INCIDENCE = Estimand(
    "F",
    "cumulative incidence",
    "Cumulative incidence",
    lambda fit: complement(fit.event_free),
    is_rate=False,
    is_of_survival=True,
    top=1,
    is_complement=True,
)
ESTIMANDS = {x.symbol: x for x in (SURVIVAL, CUMULATIVE_HAZARD, DENSITY, HAZARD, INCIDENCE)}


def default_estimand(has_causes: bool, has_recurrences: bool) -> Estimand:
    if has_recurrences:
        return CUMULATIVE_HAZARD
    return INCIDENCE if has_causes else SURVIVAL


def _named(symbol: str) -> Estimand:
    return ESTIMANDS[symbol]
