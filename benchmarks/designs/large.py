"""Designs for long tables, which can show fine structure, and for wide ones of mostly noise."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.random import Generator

from .marginal import uniform
from .papers import Floats
from .regression import DESIGNS, RegressionDesign, by_level, clinic, normals


def _customers(rng: Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "age": rng.uniform(18, 80, n),
            "spend": rng.lognormal(3, 0.8, n),
            "calls": rng.poisson(1.2, n).astype(float),
            "score": rng.normal(650, 70, n),
            "plan": rng.choice(["basic", "plus", "max"], n, p=[0.5, 0.3, 0.2]),
            "channel": rng.choice(["web", "shop"], n),
            "noise": rng.normal(size=n),
        }
    )


def _loans(rng: Generator, n: int) -> pd.DataFrame:
    income = rng.lognormal(10.5, 0.6, n)
    return pd.DataFrame(
        {
            "income": income,
            "debt": income * rng.gamma(3, 0.12, n),
            "week": rng.integers(1, 53, n).astype(float),
            "region": rng.choice(list("ABCDEFGHIJKL"), n),
            "owner": rng.integers(0, 2, n).astype(float),
        }
    )


def _of_customers(hazard: object) -> RegressionDesign:
    return RegressionDesign(0, _customers, hazard, uniform(6, 48), 36)


def _of_loans(hazard: object) -> RegressionDesign:
    return RegressionDesign(0, _loans, hazard, uniform(12, 60), 48)


def _sum_of(x: pd.DataFrame, slopes: Floats) -> Floats:
    return x.to_numpy()[:, : len(slopes)] @ slopes


def _mixed(rng: Generator, n: int) -> pd.DataFrame:
    """Twenty skewed markers, and thirty signs that are present or not."""
    x = normals(50, 0.1)(rng, n)
    x.iloc[:, :20] = np.exp(x.iloc[:, :20])
    x.iloc[:, 20:] = (x.iloc[:, 20:] > 0.6).astype(float)
    return x


# The study sets their number of rows.
LARGE_DESIGNS = {
    "linear": DESIGNS["linear"],
    "accelerated": DESIGNS["accelerated"],
    "cut-offs": _of_customers(
        lambda t, x: (
            (t / 50) ** 0.9
            * np.exp(0.9 * (x.score < 600) + 0.6 * (x.age >= 65))
            * (x.spend / 20) ** 0.2
        )
    ),
    "contract": _of_customers(
        lambda t, x: (
            t / 90 * np.exp(0.25 * x.calls)
            + 0.35 * (x.plan == "max") * (1 + np.tanh((t - 12) / 0.7)) / 2
        )
    ),
    "segments": _of_customers(
        lambda t, x: (
            (t / 70)
            * np.exp(
                1.1 * ((x.age < 35) & (x.channel == "web") & (x.plan == "basic"))
                + 0.5 * np.sin(x.age / 7)
                - (x.score - 650) / 200
            )
        )
    ),
    "one-factor": _of_customers(lambda t, x: t / 50 * np.where(x.channel == "web", 2, 1)),
    "ridge": RegressionDesign(
        0,
        normals(5),
        lambda t, x: t / 8 * np.exp(1.2 * np.exp(-((x.x1 - x.x2) ** 2)) + 0.3 * x.x3),
        uniform(1, 10),
        7,
    ),
    "odds": RegressionDesign(
        0,
        normals(6, 0.3),
        lambda t, x: np.log1p(
            (t / 5) ** 2 * np.exp(x.x1 - 0.7 * x.x2 + 0.8 * np.tanh(x.x3) * (x.x4 > 0.5))
        ),
        uniform(1, 12),
        8,
    ),
}

# Kept out of all tuning.
HELD_OUT_LARGE_DESIGNS = {
    "debt-ratio": _of_loans(
        lambda t, x: (
            (t / 120) ** 1.2 * np.exp(2.5 * np.maximum(x.debt / x.income - 0.35, 0).clip(0, 0.6))
        )
    ),
    "seasons": _of_loans(
        lambda t, x: (
            t
            / 80
            * np.exp(0.4 * np.sin(2 * np.pi * x.week / 13) + 0.7 * (x.region == "C") * x.owner)
        )
    ),
    "teaser-rate": _of_loans(
        lambda t, x: (
            (t + 2.5 * np.clip(t - 24, 0, 6) * (x.income < 30_000)) / 100 * np.exp(-0.3 * x.owner)
        )
    ),
    "early-risk": RegressionDesign(
        0,
        clinic,
        lambda t, x: (
            (t / 10) ** 1.2
            * np.exp(0.05 * np.maximum(x.age - 62, 0))
            * by_level(x.stage, I=1, II=1.5, III=2)
            + 0.25 * (x.arm == "b") * (x.age > 70) * -np.expm1(-t / 0.3)
        ),
        uniform(2, 10),
        8,
    ),
}

WIDE_DESIGNS = {
    "nothing": RegressionDesign(100, normals(30), lambda t, x: (t / 10) ** 1.2, uniform(1, 10), 7),
    "genes": RegressionDesign(
        150,
        normals(60, 0.15),
        lambda t, x: (t / 12) ** 1.2 * np.exp(_sum_of(x, 0.12 * (-1.0) ** np.arange(40))),
        uniform(1, 10),
        7,
    ),
}

# Kept out of all tuning.
HELD_OUT_WIDE_DESIGNS = {
    "three-of-eighty": RegressionDesign(
        200,
        normals(80, 0.2),
        lambda t, x: (t / 9) * np.exp(_sum_of(x, np.array([0.7, -0.5, 0.4]))),
        uniform(1, 10),
        7,
    ),
    "one-pathway": RegressionDesign(
        120,
        normals(50, 0.4),
        lambda t, x: (t / 8) ** 1.5 * np.exp(_sum_of(x, np.full(50, 0.02))),
        uniform(1, 10),
        7,
    ),
    "signs-and-markers": RegressionDesign(
        160,
        _mixed,
        lambda t, x: (t / 10) ** 0.8 * x.x1**0.3 * np.exp(0.5 * x.x21),
        uniform(1, 10),
        7,
    ),
}
