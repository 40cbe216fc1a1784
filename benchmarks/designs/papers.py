"""The simulation models of the source papers, and a few more for checking."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import stats

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Law:
    sf: Callable[[Floats], Floats]
    pdf: Callable[[Floats], Floats]
    draw: Callable[[Generator, int], Floats]

    def value(self, estimand: str, t: Floats) -> Floats:
        survival, density = self.sf(t), self.pdf(t)
        values = {"S": survival, "H": -np.log(survival), "f": density, "h": density / survival}
        return values[estimand]


def weibull(shape: float, scale: float) -> Law:
    return Law(
        lambda t: np.exp(-((t / scale) ** shape)),
        lambda t: shape / scale * (t / scale) ** (shape - 1) * np.exp(-((t / scale) ** shape)),
        lambda rng, n: scale * rng.weibull(shape, n),
    )


def chen(beta: float) -> Law:
    return Law(
        lambda t: np.exp(1 - np.exp(t**beta)),
        lambda t: beta * t ** (beta - 1) * np.exp(t**beta + 1 - np.exp(t**beta)),
        lambda rng, n: np.log1p(rng.exponential(size=n)) ** (1 / beta),
    )


def from_scipy(law: stats.rv_continuous) -> Law:
    return Law(law.sf, law.pdf, lambda rng, n: law.rvs(n, random_state=rng))


def mixture(first: Law, second: Law, weight: float = 0.5) -> Law:
    return Law(
        lambda t: weight * first.sf(t) + (1 - weight) * second.sf(t),
        lambda t: weight * first.pdf(t) + (1 - weight) * second.pdf(t),
        lambda rng, n: np.where(rng.random(n) < weight, first.draw(rng, n), second.draw(rng, n)),
    )


@dataclass(frozen=True)
class Marginal:
    lifetime: Law
    censoring: Law
    rounding: float = 0.0

    def sample(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        lifetime, censoring = self.lifetime.draw(rng, n), self.censoring.draw(rng, n)
        times = np.minimum(lifetime, censoring)
        if self.rounding:
            times = np.round(times / self.rounding) * self.rounding
        return times, (lifetime <= censoring).astype(float)

    def truth(self, estimand: str, t: Floats) -> Floats:
        return self.lifetime.value(estimand, t)

    @cached_property
    def window(self) -> Floats:
        """101 times between the 0.2 and 0.8 quantiles of the observed time."""
        t = np.geomspace(1e-4, 100, 20001)
        lo, hi = np.interp(
            [0.2, 0.8],
            1 - self.lifetime.sf(np.minimum(t, 20)) * self.censoring.sf(np.minimum(t, 20)),
            t,
        )
        return np.linspace(lo, hi, 101)


# Lopez-de-Ullibarri and Jacome (2013), section 5.3.
PAPER_MODELS = {
    "I": Marginal(weibull(4, 1), weibull(5, 1)),
    "II": Marginal(weibull(0.7, 1), weibull(0.9, 0.25)),
    "III": Marginal(weibull(4, 1), weibull(4, 0.8)),
    "IV": Marginal(chen(0.7), chen(1.2)),
}

# Further shapes, for the agreement with R.
OTHER_MODELS = {
    "lognormal": Marginal(from_scipy(stats.lognorm(0.7)), weibull(1, 2.5)),
    "bimodal": Marginal(mixture(weibull(4, 0.6), weibull(7, 1.5)), weibull(1.5, 2.2)),
    "rounded": Marginal(
        from_scipy(stats.gamma(3, scale=0.4)), from_scipy(stats.uniform(0, 3.5)), 0.1
    ),
}


@dataclass(frozen=True)
class Conditional:
    """Pelaez, Cao and Vilar (2022), section 3.1: S(t | x) = exp(-rate(x) t^shape), X uniform."""

    shape: int
    rate: tuple[float, ...]
    censoring_slope: float
    at: float
    end: float
    pilot_c: float
    best_h: float
    best_h_g: tuple[float, float]

    def sample(self, rng: Generator, n: int) -> tuple[Floats, Floats, Floats]:
        x = rng.random(n)
        rates = np.polyval(self.rate, x), 10 + self.censoring_slope * x + 20 * x**2
        lifetime, censoring = (
            (rng.exponential(size=n) / rate) ** (1 / self.shape) for rate in rates
        )
        return np.minimum(lifetime, censoring), (lifetime <= censoring).astype(float), x

    @property
    def grid(self) -> Floats:
        return np.linspace(0, self.end, 101)[1:]

    @property
    def truth(self) -> Floats:
        return np.exp(-np.polyval(self.rate, self.at) * self.grid**self.shape)

    @property
    def density(self) -> Floats:
        hazard = np.polyval(self.rate, self.at) * self.shape * self.grid ** (self.shape - 1)
        return hazard * self.truth


_CUBIC = (107, -160, 58, 2)
CONDITIONAL_MODELS = {
    "1, 20%": Conditional(2, (5, 1), -27, 0.6, 0.8654, 1.5, 0.23939, (0.23469, 0.05143)),
    "1, 50%": Conditional(2, (5, 1), -22, 0.6, 0.8654, 1.5, 0.21212, (0.20408, 0.08102)),
    "2, 20%": Conditional(1, _CUBIC, -113 / 4, 0.8, 3.8211, 1.0, 0.04515, (0.11122, 0.91530)),
    "2, 50%": Conditional(1, _CUBIC, -55 / 2, 0.8, 3.8211, 1.0, 0.05687, (0.23979, 1.13878)),
}


def _constant(value: float) -> Law:
    return Law(lambda t: 1.0 * (t < value), np.zeros_like, lambda rng, n: np.full(n, value))


def _geometric(p: float) -> Law:
    return Law(
        lambda t: (1 - p) ** np.floor(t), np.zeros_like, lambda rng, n: 1.0 * rng.geometric(p, n)
    )


# Youndje (2022), section 4.
YOUNDJE_MODELS = {
    "W-T-50%": Marginal(weibull(1.6, 16), _constant(12.724)),
    "W-T-25%": Marginal(weibull(1.6, 16), _constant(19.624)),
    "W-G-50%": Marginal(weibull(1.6, 16), _geometric(0.0574)),
    "W-G-25%": Marginal(weibull(1.6, 16), _geometric(0.0219)),
}


def fleet(rng: Generator, n: int = 9000) -> tuple[Floats, Floats, Floats]:
    """Mileage to failure with about 3% events, and three covariates of which the first matters."""
    x = rng.normal(size=(n, 3))
    lifetime = 9e5 * np.exp(-0.45 * x[:, 0]) * rng.weibull(1.8, n)
    driven = rng.gamma(3, 3e4, n)
    return np.minimum(lifetime, driven), (lifetime <= driven).astype(float), x
