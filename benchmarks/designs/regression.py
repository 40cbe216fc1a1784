"""Designs for curves given several covariates, judged on new rows from the same population."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

from . import conditional as conditional_designs
from .marginal import rounded_up, uniform, with_dropout
from .papers import Floats

Covariates = Callable[[Generator, int], pd.DataFrame]
NEW_ROWS, TIMES = 200, 30


@dataclass(frozen=True)
class Problem:
    """Rows to learn from, and the rows and times at which to predict."""

    times: Floats
    status: Floats
    entry: Floats | None
    covariates: pd.DataFrame
    new: pd.DataFrame
    grid: Floats
    right: Floats | None = None
    """For events between inspections, the right ends. `times` then holds the left ones."""


@dataclass(frozen=True)
class RegressionDesign:
    n: int
    covariates: Covariates
    hazard: Callable[[Floats, pd.DataFrame], Floats]
    """The cumulative hazard, from a time for each row."""
    censoring: Callable[[Generator, int], Floats]
    end: float
    entry: Callable[[Generator, int], Floats] | None = None
    step: float = 0.0
    """Lifetimes are rounded up to multiples of this, and errors are measured there."""

    def lifetimes(self, rng: Generator, x: pd.DataFrame) -> Floats:
        """By bisection on a logarithmic scale."""
        level, log_time = rng.exponential(size=len(x)), np.zeros(len(x))
        with np.errstate(over="ignore"):
            for step in 16 / 2.0 ** np.arange(36):
                log_time += np.where(self.hazard(np.exp(log_time), x) < level, step, -step)
        lifetime = np.exp(log_time)
        return np.ceil(lifetime / self.step) * self.step if self.step else lifetime

    @property
    def grid(self) -> Floats:
        if self.step:
            return self.step * np.arange(1, round(self.end / self.step) + 1)
        return np.linspace(0, self.end, TIMES + 1)[1:]

    def truth(self, x: pd.DataFrame) -> Floats:
        """S, shaped (rows, times)."""
        return np.exp([-self.hazard(np.full(len(x), t), x) for t in self.grid]).T

    def problem(self, rng: Generator) -> Problem:
        drawn = self.n if self.entry is None else 4 * self.n
        x = self.covariates(rng, drawn)
        entry = np.zeros(drawn) if self.entry is None else self.entry(rng, drawn)
        lifetime, censoring = self.lifetimes(rng, x), entry + self.censoring(rng, drawn)
        seen = np.flatnonzero(lifetime > entry)[: self.n]
        return Problem(
            np.minimum(lifetime, censoring)[seen],
            (lifetime <= censoring)[seen].astype(float),
            None if self.entry is None else entry[seen],
            x.iloc[seen].reset_index(drop=True),
            self.covariates(rng, NEW_ROWS),
            self.grid,
        )


def seeded_problem(name: str, index: int) -> Problem:
    """The same sample for every method."""
    return ALL_DESIGNS[name].problem(np.random.default_rng([zlib.crc32(name.encode()), index]))


def normals(count: int, correlation: float = 0) -> Covariates:
    def draw(rng: Generator, n: int) -> pd.DataFrame:
        own, shared = rng.normal(size=(n, count)), rng.normal(size=(n, 1))
        x = np.sqrt(1 - correlation) * own + np.sqrt(correlation) * shared
        return pd.DataFrame(x, columns=[f"x{k + 1}" for k in range(count)])

    return draw


def clinic(rng: Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "age": rng.normal(60, 11, n),
            "marker": rng.lognormal(0, 1, n),
            "sex": rng.choice(["f", "m"], n),
            "stage": rng.choice(["I", "II", "III"], n, p=[0.5, 0.3, 0.2]),
            "arm": rng.choice(["a", "b"], n),
        }
    )


def _customers(rng: Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "plan": rng.choice(["basic", "plus", "yearly"], n, p=[0.5, 0.3, 0.2]),
            "spend": rng.gamma(2, 20, n),
            "calls": rng.poisson(1.2, n).astype(float),
            "region": rng.choice(list("ABCDEF"), n),
        }
    )


def _machines(rng: Generator, n: int) -> pd.DataFrame:
    load = rng.beta(2, 3, n)
    return pd.DataFrame(
        {
            "load": load,
            "heat": 40 + 30 * load + rng.normal(0, 8, n),
            "maker": rng.choice(list("ABCDEFGH"), n, p=np.arange(8, 0, -1) / 36),
            "speed": rng.uniform(800, 2000, n),
        }
    )


def by_level(column: pd.Series, **values: float) -> Floats:
    return column.map(values).to_numpy(float)


def _lognormal(t: Floats, mean: Floats, sigma: float) -> Floats:
    return -stats.norm.logsf((np.log(t) - mean) / sigma)


def _with_one_covariate(name: str) -> RegressionDesign:
    design = conditional_designs.DESIGNS[name]
    return RegressionDesign(
        design.n,
        lambda rng, n: pd.DataFrame({"x": design.covariate(rng, n).astype(float)}),
        lambda t, x: design.hazard(t, x.x.to_numpy()),
        lambda rng, n: design.censoring(rng, np.empty(n)),
        design.end,
    )


DESIGNS = {
    **{
        name: _with_one_covariate(name)
        for name in ("skewed-marker", "age-early-peak", "node-count", "stay", "no-effect")
    },
    "linear": RegressionDesign(
        400,
        normals(5, 0.3),
        lambda t, x: (t / 6) ** 1.3 * np.exp(0.6 * x.x1 - 0.4 * x.x2 + 0.2 * x.x3),
        uniform(1, 10),
        7,
    ),
    "clinic": RegressionDesign(
        800,
        clinic,
        lambda t, x: (
            (t / 12) ** 1.1
            * np.exp(((x.age - 52) / 16) ** 2 / 2)
            * x.marker**0.4
            * by_level(x.stage, I=1, II=1.8, III=3.5)
        ),
        uniform(2, 10),
        8,
    ),
    "crossing": RegressionDesign(
        800,
        clinic,
        lambda t, x: (t / 5) ** by_level(x.arm, a=1.6, b=0.7) * np.exp(0.03 * (x.age - 60)),
        uniform(2, 10),
        8,
    ),
    "accelerated": RegressionDesign(
        600,
        normals(4),
        lambda t, x: _lognormal(t, 1.3 + 0.7 * x.x1 - 0.5 * x.x2, 0.7),
        uniform(1, 12),
        8,
    ),
    "interaction": RegressionDesign(
        1000,
        normals(4),
        lambda t, x: t / 6 * np.exp(0.5 * x.x1 + 0.6 * x.x1 * x.x2 - 0.3 * x.x3),
        uniform(1, 10),
        7,
    ),
    "mostly-noise": RegressionDesign(
        300,
        normals(15),
        lambda t, x: (t / 6) ** 1.2 * np.exp(0.6 * x.x1 + 0.4 * abs(x.x2)),
        uniform(1, 10),
        7,
    ),
}

# Kept out of all tuning.
HELD_OUT_DESIGNS = {
    "monthly-churn": RegressionDesign(
        900,
        _customers,
        lambda t, x: (
            (t / 30) ** by_level(x.plan, basic=0.7, plus=0.9, yearly=1.5)
            * (x.spend / 40) ** -0.3
            * 1.3**x.calls
        ),
        rounded_up(uniform(0, 36)),
        24,
        step=1,
    ),
    "late-entry": RegressionDesign(
        700,
        clinic,
        lambda t, x: (
            0.12
            * np.expm1(0.2 * t)
            * np.exp(0.04 * (x.age - 60) + 0.4 * (x.sex == "m") + 0.5 * np.tanh(np.log(x.marker)))
        ),
        uniform(2, 7),
        10,
        entry=lambda rng, n: np.maximum(rng.uniform(-2, 7, n), 0),
    ),
    "threshold": RegressionDesign(
        600,
        _machines,
        lambda t, x: (
            (t / 9) ** 2
            * np.exp(0.09 * np.maximum(x.heat - 55, 0) + x.load)
            * by_level(x.maker, A=1, B=1, C=1.4, D=0.7, E=1, F=2, G=1, H=0.8)
        ),
        with_dropout(lambda rng, n: np.full(n, 7.0), 20),
        7,
    ),
    "cured-share": RegressionDesign(
        500,
        normals(3, 0.2),
        lambda t, x: (
            -np.log1p(np.expm1(-((t / 2) ** 1.4)) / (1 + np.exp(-0.2 - x.x1 + 0.6 * x.x2)))
        ),
        uniform(2, 10),
        7,
    ),
    "waning-benefit": RegressionDesign(
        600,
        clinic,
        lambda t, x: (
            (t + 1.6 * np.expm1(-t / 2) * (x.arm == "b"))
            / 7
            * by_level(x.stage, I=1, II=1.5, III=2.2)
            * np.exp(0.02 * (x.age - 60))
        ),
        uniform(3, 9),
        7,
    ),
    "small-odds": RegressionDesign(
        150,
        normals(6, 0.4),
        lambda t, x: np.log1p(
            (t / 4) ** 1.8 * np.exp(0.7 * x.x1 + 0.4 * x.x2 - 0.4 * x.x3 + 0.2 * x.x4)
        ),
        uniform(1, 12),
        8,
    ),
}
ALL_DESIGNS = DESIGNS | HELD_OUT_DESIGNS
