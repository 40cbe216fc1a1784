"""Designs with competing causes, with and without covariates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import stats

from .marginal import NEVER, Draw, exponential, gompertz, lognormal, one_of, uniform, with_dropout
from .papers import Floats, Law, from_scipy, mixture, weibull


@dataclass(frozen=True)
class CompetingDesign:
    causes: tuple[Law, ...]
    """The lifetime under each cause alone."""
    censoring: Draw
    end: float
    is_whole: bool = False
    """Whether times are rounded up to whole numbers."""

    def sample(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        lifetimes, censoring = (
            np.array([x.draw(rng, n) for x in self.causes]),
            self.censoring(rng, n),
        )
        first = lifetimes.min(axis=0)
        if self.is_whole:
            first, censoring = np.ceil(first), np.ceil(censoring)
        return np.minimum(first, censoring), (lifetimes.argmin(axis=0) + 1) * (first <= censoring)

    @property
    def grid(self) -> Floats:
        return np.arange(1.0, self.end + 1) if self.is_whole else np.linspace(0, self.end, 51)[1:]

    @property
    def truth(self) -> Floats:
        """F, shaped (causes, times)."""
        fine = self.end * np.linspace(0, 1, 4001)[1:] ** 2
        incidences = _incidences(np.array([x.value("H", fine) for x in self.causes]))
        return np.array([np.interp(self.grid, fine, x) for x in incidences])


def _incidences(hazards: Floats) -> Floats:
    """From cumulative hazards on a fine grid, with causes first and times last."""
    rises = np.diff(hazards, prepend=0)
    falls = -np.diff(np.exp(-hazards.sum(axis=0)), prepend=1)
    return np.cumsum(falls * rises / (rises.sum(axis=0) + 1e-300), axis=-1)


DESIGNS = {
    "transplant": CompetingDesign(
        (
            mixture(from_scipy(stats.fisk(2)), NEVER, 0.4),
            mixture(exponential(0.4), exponential(40), 0.2),
        ),
        uniform(1, 8),
        6,
    ),
    "elderly": CompetingDesign((exponential(100), gompertz(0.04, 0.08)), uniform(5, 30), 22),
    "ward": CompetingDesign(
        (lognormal(2.1, 0.7), weibull(1.2, 60), mixture(exponential(3), NEVER, 0.12)),
        lambda rng, n: np.minimum(28, rng.uniform(0, 90, n)),
        28,
        is_whole=True,
    ),
    "constant": CompetingDesign((exponential(8), exponential(12)), exponential(7).draw, 8),
    # Kept out of all tuning.
    "loans": CompetingDesign(
        (mixture(lognormal(2.6, 0.6), NEVER, 0.15), weibull(1.6, 40)),
        uniform(6, 60),
        48,
        is_whole=True,
    ),
    "implant": CompetingDesign(
        (mixture(exponential(0.7), weibull(3, 25), 0.06), gompertz(0.015, 0.12)),
        with_dropout(one_of(7, 15), 60),
        15,
    ),
    "dialysis": CompetingDesign(
        (weibull(0.8, 6), mixture(lognormal(0.8, 0.7), NEVER, 0.45), exponential(50)),
        uniform(0.5, 9),
        7,
    ),
}


@dataclass(frozen=True)
class CompetingRegression:
    """Two causes, and three standard normal covariates."""

    hazards: Callable[[Floats, Floats], list[Floats]]
    """The cumulative hazards, from times and the covariates in rows."""
    n: int
    end: float = 7

    def sample(self, rng: Generator) -> tuple[Floats, Floats, Floats]:
        x, censoring = rng.normal(size=(3, self.n)), rng.uniform(1, 10, self.n)
        lifetimes = np.zeros((2, self.n))
        for cause, log_time in enumerate(lifetimes):  # by bisection
            level = rng.exponential(size=self.n)
            for step in 8 / 2.0 ** np.arange(36):
                log_time += np.where(self.hazards(np.exp(log_time), x)[cause] < level, step, -step)
        first = np.exp(lifetimes.min(axis=0))
        return (
            np.minimum(first, censoring),
            (lifetimes.argmin(axis=0) + 1) * (first <= censoring),
            x.T,
        )

    @property
    def grid(self) -> Floats:
        return np.linspace(0, self.end, 21)[1:]

    def truth(self, points: Floats) -> Floats:
        """F, shaped (causes, points, times)."""
        fine = np.linspace(0, self.end, 2001)[1:]
        return _incidences(np.array(self.hazards(fine, points.T[..., None])))[..., 99::100]


REGRESSIONS = {
    "Cox is right": CompetingRegression(
        lambda t, x: [
            (t / 9) ** 1.2 * np.exp(0.6 * x[0] - 0.3 * x[1]),
            t / 12 * np.exp(0.5 * x[1]),
        ],
        500,
    ),
    "Bends": CompetingRegression(
        lambda t, x: [
            t / 14 * np.exp(0.6 * np.abs(x[0])),
            (t / 10) ** 1.5 * np.exp(np.tanh(2 * x[1])),
        ],
        700,
    ),
    "Fading effect": CompetingRegression(
        lambda t, x: [
            -stats.norm.logsf((np.log(t) - 1.8 + 0.7 * x[0]) / 0.8),
            t / 20 + 0.15 * np.exp(0.8 * x[2]) * -np.expm1(-t),
        ],
        700,
    ),
}
