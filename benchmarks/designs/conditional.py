"""Realistic designs with covariates: skewed, discrete, or of no effect."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import stats

from .marginal import Draw, exponential, lognormal, uniform
from .papers import CONDITIONAL_MODELS, Conditional, Floats

Hazard = Callable[[Floats, Floats], Floats]
"""The cumulative hazard, from times and covariates."""

_LEVELS = np.linspace(0.05, 0.95, 9)


@dataclass(frozen=True)
class CovariateDesign:
    covariate: Draw
    hazard: Hazard
    censoring: Callable[[Generator, Floats], Floats]
    end: float
    landmarks: tuple[float | tuple[float, ...], ...]
    """Points of special interest, at which curves are judged besides the quantiles."""
    entry: Draw | None = None
    n: int = 500

    def _lifetimes(self, rng: Generator, x: Floats) -> Floats:
        """By bisection on a logarithmic scale."""
        level, log_time = rng.exponential(size=len(x)), np.zeros(len(x))
        for step in 16 / 2.0 ** np.arange(40):
            log_time += np.where(self.hazard(np.exp(log_time), x.T) < level, step, -step)
        return np.exp(log_time)

    def sample(self, rng: Generator) -> dict[str, Floats | None]:
        """Keywords for presmooth()."""
        drawn = self.n if self.entry is None else 4 * self.n
        x = self.covariate(rng, drawn).astype(float)
        entry = np.zeros(drawn) if self.entry is None else self.entry(rng, drawn)
        lifetime, censoring = self._lifetimes(rng, x), entry + self.censoring(rng, x)
        seen = np.flatnonzero(lifetime > entry)[: self.n]
        return {
            "times": np.minimum(lifetime, censoring)[seen],
            "status": (lifetime <= censoring)[seen],
            "covariates": x[seen],
            "entry": None if self.entry is None else entry[seen],
        }

    @cached_property
    def points(self) -> Floats:
        """The landmarks and nine quantiles of the covariates, shaped (points, covariates).

        Each covariate runs through its quantiles in another order, so that the points spread out.
        """
        x = self.covariate(np.random.default_rng(0), 100_000).reshape(100_000, -1)
        quantiles = np.quantile(x, _LEVELS, axis=0, method="inverted_cdf")
        columns = np.arange(x.shape[1])
        order = (np.arange(len(_LEVELS))[:, None] * 2**columns + 4 * columns) % len(_LEVELS)
        landmarks = np.reshape(self.landmarks, (-1, len(columns)))
        return np.unique(np.concatenate([landmarks, quantiles[order, columns].round(2)]), axis=0)

    @property
    def grid(self) -> Floats:
        return np.linspace(0, self.end, 51)[1:]

    @property
    def truth(self) -> Floats:
        """S, shaped (points, times)."""
        return np.exp([-self.hazard(self.grid, x.squeeze()) for x in self.points])


def _unrelated(draw: Draw) -> Callable[[Generator, Floats], Floats]:
    return lambda rng, x: draw(rng, len(x))


def _normal(mean: float, deviation: float) -> Draw:
    return lambda rng, n: rng.normal(mean, deviation, n)


def _from_paper(model: Conditional) -> CovariateDesign:
    def censoring(rng: Generator, x: Floats) -> Floats:
        rate = 10 + model.censoring_slope * x + 20 * x**2
        return (rng.exponential(size=len(x)) / rate) ** (1 / model.shape)

    def hazard(t: Floats, x: Floats) -> Floats:
        return np.polyval(model.rate, x) * t**model.shape

    return CovariateDesign(uniform(0, 1), hazard, censoring, model.end, (model.at,), n=400)


DESIGNS = {
    "skewed-marker": CovariateDesign(
        lognormal(0.5, 1).draw,
        lambda t, x: x * (t / 14) ** 1.2,
        _unrelated(uniform(2, 13)),
        9,
        (0.7, 2, 6),
    ),
    "age-early-peak": CovariateDesign(
        _normal(68, 13),
        lambda t, x: (t / 9) ** 0.5 * np.exp(0.055 * (x - 68)),
        _unrelated(uniform(1, 6.5)),
        5,
        (50, 68, 85),
    ),
    "node-count": CovariateDesign(
        lambda rng, n: rng.negative_binomial(0.6, 0.18, n),
        lambda t, x: (1 + x) ** 0.65 * np.log1p((t / 12) ** 1.5),
        _unrelated(uniform(4, 15)),
        10,
        (0, 3, 10),
    ),
    "stay": CovariateDesign(
        uniform(20, 95),
        lambda t, x: -stats.norm.logsf((np.log(t) - 1.2 - 0.018 * x) / 0.9),
        _unrelated(exponential(80).draw),
        40,
        (35, 60, 85),
    ),
    "no-effect": CovariateDesign(
        _normal(0, 1),
        lambda t, x: (t / 4) ** 1.5 + 0 * x,
        _unrelated(uniform(0, 10)),
        6,
        (-1, 0, 1),
    ),
    "crossing-arms": CovariateDesign(
        lambda rng, n: np.column_stack([rng.integers(0, 2, n), rng.normal(60, 10, n)]),
        lambda t, x: (t / 8) ** 1.3 * np.exp((2 * x[0] - 1) * 0.06 * (x[1] - 60)),
        _unrelated(uniform(2, 12)),
        8,
        ((0, 48), (1, 48), (1, 70)),
    ),
    "protective-marker": CovariateDesign(
        lognormal(0, 0.8).draw,
        lambda t, x: (t / 8) ** 0.9 / x,
        _unrelated(uniform(1, 9)),
        8,
        (1,),
    ),
    "marker-and-noise": CovariateDesign(
        lambda rng, n: np.column_stack([rng.normal(0, 1, n), rng.lognormal(0, 0.8, n)]),
        lambda t, x: (t / 8) ** 0.9 / x[1],
        _unrelated(uniform(1, 9)),
        8,
        ((0, 1),),
    ),
    "three-covariates": CovariateDesign(
        lambda rng, n: np.column_stack(
            [rng.normal(60, 10, n), rng.lognormal(0, 0.6, n), rng.random(n)]
        ),
        lambda t, x: (t / 7) ** 1.2 * np.exp(0.03 * (x[0] - 60)) / x[1],
        _unrelated(uniform(2, 12)),
        8,
        ((60, 1, 0.5),),
    ),
    "s-shaped": CovariateDesign(
        _normal(0, 1),
        lambda t, x: (t / 7) ** 1.2 * np.exp(np.tanh(1.5 * x)),
        _unrelated(uniform(2, 10)),
        8,
        (),
    ),
    **{f"Model {name}": _from_paper(model) for name, model in CONDITIONAL_MODELS.items()},
}

# Kept out of all tuning.
HELD_OUT_DESIGNS = {
    "u-shaped": CovariateDesign(
        _normal(26, 4),
        lambda t, x: (t / 12) ** 1.3 * np.exp(np.minimum(((x - 25) / 6) ** 2, 3)),
        _unrelated(uniform(3, 14)),
        10,
        (20, 25, 32),
    ),
    "two-covariates": CovariateDesign(
        lambda rng, n: np.column_stack([rng.normal(60, 10, n), rng.lognormal(0, 0.7, n)]),
        lambda t, x: (t / 8) * np.exp(0.04 * (x[0] - 60)) * x[1] ** 0.5,
        _unrelated(uniform(2, 12)),
        8,
        ((50, 0.7), (60, 1), (70, 2)),
    ),
    "delayed-entry": CovariateDesign(
        lambda rng, n: rng.gamma(2, 1.5, n),
        lambda t, x: (t / 10) ** 1.6 * (0.5 + x / 4),
        _unrelated(uniform(3, 10)),
        9,
        (1, 3, 6),
        entry=lambda rng, n: np.maximum(rng.uniform(-3, 5, n), 0),
    ),
    "saturating-dose": CovariateDesign(
        lambda rng, n: rng.gamma(1.2, 30, n),
        lambda t, x: (t / 3) ** 1.1 * (1 - 0.85 * x / (x + 10)),
        _unrelated(exponential(12).draw),
        8,
        (),
    ),
    "income": CovariateDesign(
        lambda rng, n: rng.lognormal(3.5, 0.9, n),
        lambda t, x: np.log1p((t / 6) ** 1.6 * (33 / x) ** 1.3),
        _unrelated(uniform(2, 12)),
        9,
        (),
        n=1500,
    ),
    "four-covariates": CovariateDesign(
        lambda rng, n: np.column_stack(
            [rng.normal(0, 1, n), rng.integers(0, 2, n), rng.gamma(2, 1, n), rng.random(n)]
        ),
        lambda t, x: (t / 5) ** 0.8 * np.exp(0.3 * x[0] - 0.4 * x[1]) * 2 / (0.4 + x[2]),
        _unrelated(uniform(1, 10)),
        8,
        ((0, 1, 1.7, 0.5),),
        n=800,
    ),
}
ALL_DESIGNS = DESIGNS | HELD_OUT_DESIGNS
