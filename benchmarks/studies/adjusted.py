"""The spline's adjusted curves, when the arm depends on the covariates."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from presmooth import presmooth

from ..designs.papers import Floats
from ..report import table
from .common import Runner, one_thread, within_limits

SAMPLES, GRID, ARMS = 200, np.linspace(0.5, 6, 12), ("a", "b")
EFFECTS = {"none": (0, 1.2), "proportional": (-0.4, 1.2), "crossing": (0, 0.7)}
"""Arm b's log hazard ratio at time 6, and its Weibull shape. Arm a's shape is 1.2."""


def _patients(rng: Generator, n: int) -> tuple[pd.DataFrame, Floats, Floats]:
    """Their covariates, relative risks, and chances of arm b, which the sicker tend to get."""
    age, marker, noise = rng.normal(size=(3, n))
    stage = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    x = {"age": 60 + 10 * age, "marker": np.exp(marker), "noise": noise}
    risk = np.exp(0.7 * age + 0.2 * age**2 + 0.3 * marker + 0.4 * stage - 0.4)
    chance = expit(age + 0.6 * marker + 0.7 * stage - 0.5)
    return pd.DataFrame(x).assign(stage=np.array(["I", "II", "III"])[stage]), risk, chance


@cache
def _truth(effect: str) -> Floats:
    risk = _patients(np.random.default_rng(0), 400_000)[1]
    levels = [np.exp(ratio) * (GRID / 6) ** shape for ratio, shape in ((0, 1.2), EFFECTS[effect])]
    return np.array([np.exp(-np.outer(level, risk)).mean(axis=1) for level in levels])


def errors(rng: Generator, effect: str, n: int) -> Floats:
    """For each arm: the mean errors of Kaplan-Meier and of the adjusted curve, and its coverage."""
    data, risk, chance = _patients(rng, n)
    is_b, (ratio, shape) = rng.random(n) < chance, EFFECTS[effect]
    level = rng.exponential(size=n) / risk / np.exp(ratio * is_b)
    lifetime, censoring = 6 * level ** (1 / np.where(is_b, shape, 1.2)), rng.uniform(2, 10, n)
    outcome, data["arm"] = (
        (np.minimum(lifetime, censoring), lifetime <= censoring),
        np.take(ARMS, is_b),
    )
    crude = presmooth(*outcome, by=data["arm"], presmoothing=False, x_est=GRID)
    options = {"x_est": GRID, "conf_level": 0.95, "control": one_thread()}
    at = [{"arm": arm} for arm in ARMS]
    fits = presmooth(*outcome, mode="spline", covariates=data, at=at, **options)
    return np.array(
        [
            [crude[arm].estimate - s, fits[arm].estimate - s, 100 * within_limits(fits[arm], s)]
            for arm, s in zip(ARMS, _truth(effect), strict=True)
        ]
    ).mean(axis=2)


def run(replicate: Runner) -> None:
    rows = (
        [effect, n, arm, f"{crude:+.3f}", f"{adjusted:+.3f}", f"{coverage:.1f}"]
        for effect in EFFECTS
        for n in (500, 2000)
        for arm, (crude, adjusted, coverage) in zip(
            ARMS, replicate(SAMPLES, errors, effect, n).mean(axis=0), strict=True
        )
    )
    header = ["Effect of the arm", "n", "Arm", "Kaplan-Meier's bias", "Adjusted bias", "Covers, %"]
    table("S in each arm", header, rows)
