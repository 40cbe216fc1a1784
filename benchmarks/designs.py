"""Realistic designs for one population: studies that end on one day, cures, rounded times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import stats

from .models import Floats, Law, from_scipy, mixture, weibull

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
