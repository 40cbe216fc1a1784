"""Realistic designs for one population: studies that end on one day, cures, rounded times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

from .papers import Floats, Law, from_scipy, mixture, weibull

Draw = Callable[[Generator, int], Floats]


@dataclass(frozen=True)
class Design:
    lifetime: Law
    censoring: Draw
    end: float
    step: float = 0.0
    """Lifetimes are rounded up to multiples of this, and errors are measured there."""

    def sample(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        lifetime, censoring = self.lifetime.draw(rng, n), self.censoring(rng, n)
        if self.step:
            lifetime = np.ceil(lifetime / self.step) * self.step
        return np.minimum(lifetime, censoring), (lifetime <= censoring).astype(float)

    @property
    def grid(self) -> Floats:
        if self.step:
            return self.step * np.arange(1, round(self.end / self.step) + 1)
        return np.linspace(0, self.end, 101)[1:]

    def truth(self, estimand: str) -> Floats:
        """On rounded times, f and h are the changes in S and H over the step just ended."""
        if self.step and estimand in "fh":
            level = "S" if estimand == "f" else "H"
            before = np.append(level == "S", self.truth(level)[:-1])
            return np.abs(self.truth(level) - before) / self.step
        return self.lifetime.value(estimand, self.grid)


def exponential(mean: float) -> Law:
    return weibull(1, mean)


def lognormal(mean: float, sigma: float) -> Law:
    return from_scipy(stats.lognorm(sigma, scale=np.exp(mean)))


def gompertz(start: float, rate: float) -> Law:
    return Law(
        lambda t: np.exp(-start / rate * np.expm1(rate * t)),
        lambda t: start * np.exp(rate * t - start / rate * np.expm1(rate * t)),
        lambda rng, n: np.log1p(rate / start * rng.exponential(size=n)) / rate,
    )


def uniform(low: float, high: float) -> Draw:
    return lambda rng, n: rng.uniform(low, high, n)


def rounded_up(draw: Draw, step: float = 1) -> Draw:
    return lambda rng, n: np.ceil(draw(rng, n) / step) * step


def one_of(*times: float) -> Draw:
    return lambda rng, n: rng.choice(np.array(times, float), n)


def with_dropout(end: Draw, mean: float, delay: float = 0) -> Draw:
    return lambda rng, n: np.minimum(end(rng, n), delay + rng.exponential(mean, n))


NEVER = Law(np.ones_like, np.zeros_like, lambda rng, n: np.full(n, np.inf))

DESIGNS = {
    "fixed-end": Design(weibull(2, 180), with_dropout(one_of(104), 150, 40), 104),
    "fixed-end-exp": Design(exponential(5), with_dropout(one_of(3), 10), 3),
    "staggered": Design(lognormal(1, 0.9), with_dropout(uniform(3, 6), 20), 5),
    "two-cohorts": Design(weibull(1.3, 6), with_dropout(one_of(2, 5), 25), 5),
    "cure": Design(mixture(weibull(1.5, 1), NEVER, 0.55), uniform(1, 8), 6),
    "post-op": Design(mixture(exponential(0.1), weibull(1.5, 8), 0.15), uniform(0, 10), 8),
    "ageing": Design(gompertz(0.01, 0.25), uniform(0, 20), 14),
    "constant": Design(exponential(4), exponential(6).draw, 6),
    "rare": Design(weibull(1.5, 40), uniform(1, 10), 8),
    "annual-visits": Design(weibull(1.2, 8), rounded_up(uniform(0, 6)), 6),
    "churn-months": Design(weibull(0.7, 30), rounded_up(uniform(0, 48)), 36, step=1),
    "three-waves": Design(gompertz(0.05, 0.2), with_dropout(one_of(1.5, 4, 7), 30), 7),
    "two-waves": Design(
        mixture(lognormal(0.5, 0.3), lognormal(1.9, 0.25), 0.35), exponential(15).draw, 9
    ),
}

# Kept out of all tuning.
HELD_OUT_DESIGNS = {
    "two-audits": Design(lognormal(1.8, 1), with_dropout(one_of(3, 3, 8), 15), 8),
    "quarterly": Design(lognormal(2.5, 0.8), rounded_up(uniform(6, 48), 3), 36, step=3),
    "late-relapse": Design(
        mixture(weibull(2, 1.5), weibull(4, 7), 0.35), with_dropout(uniform(6, 10), 25), 8
    ),
    "warranty": Design(from_scipy(stats.fisk(1.6, scale=40)), with_dropout(one_of(24), 60), 24),
    "bathtub": Design(mixture(exponential(0.6), weibull(3.5, 9), 0.2), uniform(2, 14), 10),
}
ALL_DESIGNS = DESIGNS | HELD_OUT_DESIGNS

# Hazards whose detail differs from one time to another. Also kept out of all tuning.
UNEVEN_DESIGNS = {
    "rejection": Design(
        mixture(lognormal(-1.2, 0.5), exponential(12), 0.25), with_dropout(uniform(2, 9), 30), 7
    ),
    "trial-expiry": Design(mixture(lognormal(1.4, 0.1), weibull(0.9, 14), 0.2), uniform(3, 16), 12),
    "long-tail": Design(from_scipy(stats.fisk(2.2, scale=1.5)), exponential(12).draw, 8),
    "incubation": Design(
        mixture(from_scipy(stats.gamma(6, scale=0.8)), exponential(60), 0.5), uniform(4, 20), 15
    ),
    "readmission": Design(
        mixture(weibull(1.1, 3), exponential(120), 0.3), rounded_up(uniform(10, 70)), 52, step=1
    ),
}


@dataclass(frozen=True)
class TailDesign:
    """A design that is judged to the very end of follow-up, where few rows are left."""

    lifetime: Law
    censoring: Draw
    sizes: tuple[int, ...]
    step: float = 0.0
    """Lifetimes are rounded up to multiples of this, and errors are measured there."""
    entry: Draw | None = None
    """Rows that would leave before they enter are never seen."""
    weights: Draw | None = None
    rival: Law | None = None
    """The lifetime under a second cause. With one, the curves are the two causes' F."""

    def sample(self, rng: Generator, n: int) -> dict[str, Any]:
        """The arguments of a call."""
        drawn = n if self.entry is None else 10 * n
        laws = [self.lifetime] if self.rival is None else [self.lifetime, self.rival]
        lifetimes = np.array([law.draw(rng, drawn) for law in laws])
        first, censoring = lifetimes.min(axis=0), self.censoring(rng, drawn)
        if self.step:
            first = np.ceil(first / self.step) * self.step
        status = (lifetimes.argmin(axis=0) + 1) * (first <= censoring)
        rows = {"times": np.minimum(first, censoring), "status": status}
        if self.entry is not None:
            rows["entry"] = self.entry(rng, drawn)
            seen = np.flatnonzero(rows["entry"] < rows["times"])[:n]
            rows = {name: x[seen] for name, x in rows.items()}
        if self.weights is not None:
            rows["weights"] = self.weights(rng, n)
        return rows

    @cached_property
    def _population(self) -> dict[str, Any]:
        return self.sample(np.random.default_rng(0), 500_000)

    @cached_property
    def end(self) -> float:
        """The last time in 500,000 rows: the end of the censoring range, if that has an end."""
        return float(self._population["times"].max())

    @cached_property
    def grid(self) -> Floats:
        """Even times to the end, and quantiles of the times that crowd toward both ends."""
        if self.step:
            return self.step * np.arange(1, round(self.end / self.step) + 1)
        shares = np.geomspace(1e-4, 0.5, 25)
        quantiles = np.quantile(self._population["times"], [*shares, *(1 - shares)])
        return np.union1d(np.linspace(0, self.end, 101)[1:], quantiles)

    @cached_property
    def _incidences(self) -> tuple[Floats, Floats]:
        """Fine times, and each cause's F at them."""
        assert self.rival is not None
        t = self.end * np.linspace(0, 1.01, 20_001) ** 2
        own, other = self.lifetime.sf(t), self.rival.sf(t)
        first = np.append(0, np.cumsum(-np.diff(own) * (other[1:] + other[:-1]) / 2))
        return t, np.array([first, 1 - own * other - first])

    @cached_property
    def truth(self) -> Floats:
        """S and H, or the two causes' F, on the grid. On rounded times H sums each step's risk."""
        if self.rival is not None:
            fine, incidences = self._incidences
            return np.array([np.interp(self.grid, fine, x) for x in incidences])
        survival = self.lifetime.value("S", self.grid)
        if self.step:
            return np.array([survival, np.cumsum(1 - survival / np.append(1, survival[:-1]))])
        return np.array([survival, self.lifetime.value("H", self.grid)])


def first_of(one: Law, other: Law) -> Law:
    return Law(
        lambda t: one.sf(t) * other.sf(t),
        lambda t: one.pdf(t) * other.sf(t) + one.sf(t) * other.pdf(t),
        lambda rng, n: np.minimum(one.draw(rng, n), other.draw(rng, n)),
    )


def beta(a: float, b: float, end: float) -> Draw:
    return lambda rng, n: end * rng.beta(a, b, n)


def gamma(shape: float, scale: float) -> Draw:
    return lambda rng, n: rng.gamma(shape, scale, n)


def to_the_end(designs: dict[str, Design]) -> dict[str, TailDesign]:
    return {
        name: TailDesign(design.lifetime, design.censoring, (100, 400, 3000), design.step)
        for name, design in designs.items()
    }


_WEAR, _DEFECTS = weibull(2.5, 110), weibull(0.9, 4000)
_CLAIMS = first_of(_WEAR, _DEFECTS)

TAIL_DESIGNS = to_the_end(DESIGNS) | {
    "claims": TailDesign(_CLAIMS, uniform(0, 24), (500, 5000, 50_000)),
    "one-in-100": TailDesign(exponential(600), uniform(0, 12), (300, 2000, 50_000)),
    "mileage": TailDesign(weibull(1.8, 70), gamma(3, 3), (300, 5000)),
    "burn-in": TailDesign(weibull(0.5, 400), uniform(0, 10), (100, 2000)),
    "rising-sales": TailDesign(weibull(2, 40), beta(1, 2, 24), (200, 5000)),
    "registry": TailDesign(exponential(15), uniform(0, 10), (100, 1000)),
    "yearly": TailDesign(exponential(12), uniform(0, 10), (100, 3000), step=1),
    "dead-on-arrival": TailDesign(
        mixture(exponential(1e-6), exponential(200), 0.01), uniform(0, 24), (400, 3000)
    ),
    "claims-months": TailDesign(_CLAIMS, rounded_up(uniform(0, 24)), (500, 5000), step=1),
    "claims-entry": TailDesign(_CLAIMS, uniform(0, 24), (500, 5000), entry=uniform(0, 12)),
    "claims-weights": TailDesign(_CLAIMS, uniform(0, 24), (500, 5000), weights=gamma(2, 1)),
    "claims-causes": TailDesign(_WEAR, uniform(0, 24), (500, 5000), rival=_DEFECTS),
}

# Kept out of all tuning.
HELD_OUT_TAIL_DESIGNS = to_the_end(HELD_OUT_DESIGNS) | {
    "fading-sales": TailDesign(lognormal(5, 1), beta(2, 1, 36), (300, 10_000)),
    "wear-out": TailDesign(weibull(4, 50), uniform(2, 24), (1000, 50_000)),
    "shipments": TailDesign(weibull(1.4, 150), one_of(*range(2, 25, 2)), (400, 10_000)),
    "long-stayers": TailDesign(exponential(80), lognormal(1, 0.8).draw, (100, 3000)),
    "late-recruits": TailDesign(gompertz(0.01, 0.15), with_dropout(uniform(4, 9), 12), (100, 2000)),
    "loan-weeks": TailDesign(lognormal(7, 1.2), rounded_up(uniform(0, 156)), (300, 20_000), step=1),
    "survey-entry": TailDesign(
        gompertz(0.001, 0.1), beta(2, 2, 30), (300, 3000), entry=uniform(0, 15), weights=gamma(4, 1)
    ),
    "revisions": TailDesign(
        weibull(1.2, 200), uniform(0, 15), (200, 5000), rival=gompertz(0.02, 0.1)
    ),
}
ALL_TAIL_DESIGNS = TAIL_DESIGNS | HELD_OUT_TAIL_DESIGNS
