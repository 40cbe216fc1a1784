"""Designs in which the arm has no effect where it is tested, though it goes with what does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from .papers import Floats
from .regression import normals


@dataclass(frozen=True)
class Trial:
    """One sample. Its covariates include `arm`, and a `sex` that has no effect."""

    times: Floats
    status: Floats
    covariates: pd.DataFrame
    options: dict[str, Any] = field(default_factory=dict)
    """Further arguments of presmooth()."""


@dataclass(frozen=True)
class EffectDesign:
    n: int
    draw: Callable[[Generator, int], Trial]
    tau: float = 2.0
    subgroup: dict[str, Any] = field(default_factory=dict)
    """Where the arm is tested, if not in everybody."""


def trial(
    rng: Generator, x: pd.DataFrame, is_b: Floats, lifetime: Floats, censoring: Any = None
) -> Trial:
    censoring = rng.uniform(0, 3, len(x)) if censoring is None else censoring
    x = x.assign(sex=rng.choice(["f", "m"], len(x)), arm=np.where(is_b, "b", "a"))
    return Trial(np.minimum(lifetime, censoring), 1.0 * (lifetime <= censoring), x)


def confounded(
    rng: Generator, x: pd.DataFrame, log_odds: Any, log_hazard: Any, log_ratio: float = 0
) -> Trial:
    """Exponential lifetimes, with these log odds of arm b."""
    is_b = rng.random(len(x)) < expit(np.asarray(log_odds))
    rate = np.exp(np.asarray(log_hazard) + log_ratio * is_b)
    return trial(rng, x, is_b, rng.exponential(size=len(x)) / rate)


def _hospitals(rng: Generator, n: int) -> Trial:
    hospital = rng.integers(50, size=n)
    u = rng.normal(size=50)[hospital]
    return confounded(rng, pd.DataFrame({"hospital": pd.Categorical(hospital)}), 1.5 * u, 0.4 * u)


def _many(rng: Generator, n: int) -> Trial:
    x = normals(25)(rng, n)
    u = x.sum(axis=1) / 5
    return confounded(rng, x, 1.2 * u, 0.5 * u)


def _subgroup(rng: Generator, n: int) -> Trial:
    g, age, is_b = rng.random(n) < 0.3, rng.normal(size=n), rng.random(n) < 0.5
    rate = 0.15 * np.exp(0.3 * age) * np.where(is_b & ~g, 0.55, 1)
    x = pd.DataFrame({"g": np.where(g, "in", "out"), "age": age})
    return trial(rng, x, is_b, rng.exponential(size=n) / rate, np.full(n, 6.0))


def _bent(rng: Generator, n: int) -> Trial:
    """Those at both extremes are sicker, and are treated more often."""
    x = normals(3)(rng, n)
    return confounded(rng, x, x.x1**2 - 1 + 0.5 * x.x2, 0.2 * x.x1**2 + 0.4 * x.x2)


def _weak_overlap(rng: Generator, n: int) -> Trial:
    x = normals(4, 0.3)(rng, n)
    return confounded(rng, x, 2.5 * x.x1 + x.x2, 0.5 * x.x1 + 0.15 * x.x2 - 0.3 * x.x3)


def _clusters(rng: Generator, n: int) -> Trial:
    """Wards of ten are treated as wholes, and each has a frailty."""
    ward = np.arange(n) // 10
    size, frailty, luck = rng.normal(size=(3, ward[-1] + 1))[:, ward]
    x = normals(2)(rng, n).assign(size=size)
    rate = np.exp(0.3 * size + 0.4 * x.x1.to_numpy() + 0.5 * frailty)
    drawn = trial(rng, x, 0.6 * size + luck > 0, rng.exponential(size=n) / rate)
    return Trial(drawn.times, drawn.status, drawn.covariates, {"id": ward})


def _competing(rng: Generator, n: int) -> Trial:
    x = normals(4)(rng, n)
    rates = np.exp([0.3 * x.x1 + 0.2 * x.x2 - 0.3, 0.5 * x.x1 - 0.2 * x.x3 - 0.7])
    drawn = confounded(rng, x, x.x1 + 0.7 * x.x2 - 0.7 * x.x3, np.log(rates.sum(axis=0)))
    causes = drawn.status * np.where(rng.random(n) < rates[0] / rates.sum(axis=0), 1, 2)
    return Trial(drawn.times, causes, drawn.covariates, {"cause": 1})


def _fading(rng: Generator, n: int) -> Trial:
    """The confounders speed up a lognormal lifetime, so their hazard ratios fade."""
    x = normals(3)(rng, n)
    is_b = rng.random(n) < expit(x.x1 + 0.5 * x.x2)
    lifetime = np.exp(rng.normal(-0.5 * x.x1 - 0.2 * x.x2 + 0.3 * x.x3, 0.9))
    return trial(rng, x, is_b, lifetime)


def _guideline(rng: Generator, n: int) -> Trial:
    """A rule treats those who have two signs together, and they also do worse."""
    x = normals(4)(rng, n)
    is_marked = (x.x1 > 0.2) & (x.x2 > -0.4)
    return confounded(rng, x, 2 * is_marked - 0.7, 0.4 * is_marked + 0.3 * x.x3)


EFFECT_DESIGNS = {
    "hospitals": EffectDesign(1000, _hospitals),
    "many": EffectDesign(1000, _many),
    "subgroup": EffectDesign(600, _subgroup, 5, {"g": "in"}),
    "bent": EffectDesign(400, _bent),
    "weak-overlap": EffectDesign(400, _weak_overlap),
    "clusters": EffectDesign(400, _clusters),
    "competing": EffectDesign(400, _competing),
    "fading": EffectDesign(400, _fading),
    "guideline": EffectDesign(400, _guideline),
}
