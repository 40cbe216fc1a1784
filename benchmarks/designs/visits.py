"""Designs in which events are only known to lie between inspections."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from .marginal import Draw, gompertz, lognormal, uniform
from .papers import Floats, Law, mixture, weibull
from .regression import ALL_DESIGNS as REGRESSIONS
from .regression import NEW_ROWS, Problem, RegressionDesign

Schedule = Callable[[Generator, int], Floats]
"""Draws the times of inspection, shaped (rows, visits), with NaN for one that does not happen."""
ROWS, TIMES = 400, 50


def every(gap: float, jitter: float, missed: float, first_end: float, last_end: float) -> Schedule:
    """Visits near the multiples of a gap, until a time that is uniform between the two ends."""
    planned = gap * np.arange(1, last_end / gap + 2)
    return around(planned, jitter, missed, uniform(first_end, last_end))


def around(planned: Floats, jitter: float, missed: float, end: Draw) -> Schedule:
    def draw(rng: Generator, n: int) -> Floats:
        times = np.abs(planned + jitter * rng.normal(size=(n, len(planned))))
        is_kept = (rng.random(times.shape) >= missed) & (times <= end(rng, n)[:, None])
        return np.where(is_kept, times, np.nan)

    return draw


def at_random(mean_gap: float, end: float) -> Schedule:
    """Exponential gaps. Three times the mean number of visits, and ten more, are all but enough."""

    def draw(rng: Generator, n: int) -> Floats:
        times = rng.exponential(mean_gap, (n, int(3 * end / mean_gap) + 10)).cumsum(axis=1)
        return np.where(times <= end, times, np.nan)

    return draw


def once(time: Draw) -> Schedule:
    return lambda rng, n: time(rng, n)[:, None]


def bounds(lifetimes: Floats, visits: Floats) -> tuple[Floats, Floats]:
    """The last visit before each event, or else 0; and the first after it, or else infinity."""
    t = lifetimes[:, None]
    return (
        np.where(visits < t, visits, 0).max(axis=1),
        np.where(visits >= t, visits, np.inf).min(axis=1),
    )


@dataclass(frozen=True)
class VisitDesign:
    lifetime: Law | RegressionDesign
    """Of a regression design, only the covariates and the hazard are used."""
    schedule: Schedule
    end: float
    exact: float = 0.0
    """The share of the events that are found whose exact time is known."""
    n: int = ROWS

    @property
    def has_covariates(self) -> bool:
        return isinstance(self.lifetime, RegressionDesign)

    @property
    def grid(self) -> Floats:
        return np.linspace(0, self.end, TIMES + 1)[1:]

    def truth(self, x: pd.DataFrame) -> Floats:
        """S, shaped (rows, times). One population has one row, without columns."""
        if isinstance(self.lifetime, Law):
            return self.lifetime.value("S", self.grid)[None]
        return np.exp([-self.lifetime.hazard(np.full(len(x), t), x) for t in self.grid]).T

    def problem(self, rng: Generator) -> Problem:
        """A sample, less any rows that were never inspected. `times` holds the left ends."""
        if isinstance(self.lifetime, Law):
            x, new = pd.DataFrame(index=range(self.n)), pd.DataFrame(index=range(1))
            lifetimes = self.lifetime.draw(rng, self.n)
        else:
            x, new = (self.lifetime.covariates(rng, n) for n in (self.n, NEW_ROWS))
            lifetimes = self.lifetime.lifetimes(rng, x)
        left, right = bounds(lifetimes, self.schedule(rng, self.n))
        has_event = np.isfinite(right)
        is_exact = has_event & (rng.random(self.n) < self.exact)
        left[is_exact] = right[is_exact] = lifetimes[is_exact]
        seen = has_event | (left > 0)
        x = x[seen].reset_index(drop=True)
        return Problem(left[seen], 1.0 * has_event[seen], None, x, new, self.grid, right[seen])


def seeded_problem(name: str, index: int) -> Problem:
    """The same sample for every method."""
    return ALL_DESIGNS[name].problem(np.random.default_rng([zlib.crc32(name.encode()), index]))


_NEVER = Law(np.ones_like, np.zeros_like, lambda rng, n: np.full(n, np.inf))

DESIGNS = {
    "scans": VisitDesign(lognormal(2.1, 0.8), every(2, 0.2, 0.1, 12, 30), 24, exact=0.2),
    "annual": VisitDesign(weibull(1.4, 7), every(1, 0.08, 0.15, 4, 12), 10),
    "walk-in": VisitDesign(mixture(weibull(1.5, 1), _NEVER, 0.55), at_random(1, 7), 6),
    "one-look": VisitDesign(gompertz(0.03, 0.25), once(uniform(0, 14)), 12),
    "two-waves": VisitDesign(
        mixture(lognormal(0.5, 0.3), lognormal(1.9, 0.25), 0.35), at_random(1.5, 11), 10
    ),
    "serosurvey": VisitDesign(
        mixture(weibull(1.6, 6), weibull(3, 35), 0.6),
        once(lambda rng, n: np.ceil(60 * rng.beta(1.2, 2, n))),
        45,
        n=1000,
    ),
    **{
        name: VisitDesign(design, every(1.5, 0.2, 0.15, 3, 10), design.end, n=design.n)
        for name, design in REGRESSIONS.items()
        if name in ("linear", "clinic", "crossing", "accelerated")
    },
}

# Kept out of all tuning.
HELD_OUT_DESIGNS = {
    "bathtub": VisitDesign(
        mixture(weibull(0.7, 2), weibull(5, 16), 0.25), every(3, 0, 0.05, 9, 24), 21
    ),
    "thinning-visits": VisitDesign(
        mixture(lognormal(2.3, 0.7), _NEVER, 0.7),
        around(np.array([3, 6, 9, 12, 18, 24, 36, 48, 60]), 0.5, 0.1, uniform(24, 66)),
        54,
        exact=0.1,
        n=250,
    ),
    "two-screens": VisitDesign(
        mixture(lognormal(1.2, 0.5), weibull(2.5, 18), 0.3),
        around(np.array([5, 15]), 2.5, 0.2, uniform(10, 25)),
        18,
        n=800,
    ),
    "waning-benefit": VisitDesign(REGRESSIONS["waning-benefit"], at_random(2, 9), 7, n=600),
    "threshold": VisitDesign(REGRESSIONS["threshold"], every(2, 0.3, 0.1, 6, 10), 7, n=600),
}
ALL_DESIGNS = DESIGNS | HELD_OUT_DESIGNS
