"""Designs in which the data are silent on part of what is asked.

Each function draws a sample of about `size` times its usual rows, as arguments of `presmooth()`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

from .papers import Floats

Rows = dict[str, Any]
SUBSAMPLED_RATES = {"case_cohort": 0.0025, "credit": 0.006}
"""The hazard where the covariates are 0."""


def censored(lifetime: Floats, end: Floats | float, **more: Any) -> Rows:
    return {"times": np.minimum(lifetime, end), "status": lifetime <= end, **more}


def inspected(lifetime: Floats, gap: Floats, end: float, **more: Any) -> Rows:
    left = np.minimum(np.floor(lifetime / gap), np.floor(end / gap)) * gap
    return {"times": left, "right": np.where(left + gap <= end, left + gap, np.inf), **more}


def looked_at_once(lifetime: Floats, look: Floats, **more: Any) -> Rows:
    has_failed = lifetime <= look
    return {
        "times": np.where(has_failed, 0, look),
        "right": np.where(has_failed, look, np.inf),
        **more,
    }


def peaked(rng: Generator, n: int) -> Floats:
    """Lifetimes whose hazard rises from 0 to a peak, and falls."""
    return rng.lognormal(1.5, 0.5, n)


# Two arms with one peaked hazard, which differ in something else. The arm is given as `by`.


def _arms(rng: Generator, n: int) -> tuple[Floats, Any]:
    return peaked(rng, n), rng.integers(2, size=n)


def other_inspections(rng: Generator, size: int) -> Rows:
    lifetime, arm = _arms(rng, 2000 * size)
    return inspected(lifetime, np.where(arm, 4.0, 1.0), 12, by=arm)


def other_censoring(rng: Generator, size: int) -> Rows:
    lifetime, arm = _arms(rng, 400 * size)
    return censored(lifetime, rng.uniform(0, np.where(arm, 5, 15)), by=arm)


def other_entry(rng: Generator, size: int) -> Rows:
    lifetime, arm = _arms(rng, 600 * size)
    entry = np.where(arm, rng.uniform(2, 5, len(arm)), 0)
    seen = lifetime > entry
    return censored(lifetime[seen], 12, entry=entry[seen], by=arm[seen])


def other_weights(rng: Generator, size: int) -> Rows:
    """In one arm, only a fifth of those who outlast follow-up are kept."""
    lifetime, arm = _arms(rng, 1200 * size)
    weights = np.where((arm == 1) & (lifetime > 3.5), 5.0, 1.0)
    kept = rng.random(len(arm)) < 1 / weights
    return censored(lifetime[kept], 3.5, weights=weights[kept] / 2, by=arm[kept])


def other_clusters(rng: Generator, size: int) -> Rows:
    """Twenty clusters of fifteen, against a hundred of three."""
    ids = np.repeat(np.arange(120 * size), np.repeat([15, 3], [20 * size, 100 * size]))
    shared = rng.normal(0, 0.3, 120 * size)[ids]
    lifetime = np.exp(1.5 + shared + rng.normal(0, 0.4, len(ids)))
    return censored(lifetime, rng.uniform(2, 14, len(ids)), id=ids, by=1 * (ids >= 20 * size))


def other_looks(rng: Generator, size: int) -> Rows:
    """One look each, in twenty strata of pure noise."""
    lifetime, arm = _arms(rng, n := 600 * size)
    look = np.where(arm, rng.uniform(3, 14, n), rng.uniform(0, 9, n))
    return looked_at_once(lifetime, look, by=arm, strata=rng.integers(20, size=n))


def other_gaps(rng: Generator, size: int) -> Rows:
    """Each row has its own gap between inspections, which is four times as long in one arm."""
    lifetime, arm = _arms(rng, 1000 * size)
    gaps = np.where(arm, 4, 1) * rng.uniform(0.7, 1.3, len(arm))
    return inspected(lifetime, gaps, 12, by=arm)


def third_arm(rng: Generator, size: int) -> Rows:
    """The last arm is like the first, and the middle one has another shape."""
    arm = rng.integers(3, size=(n := 900 * size))
    return censored(5 * rng.weibull(np.where(arm == 1, 1.8, 1)), rng.uniform(2, 12, n), by=arm)


def matched_causes(rng: Generator, size: int) -> Rows:
    """Sets of one treated and four others, with two causes."""
    sets = np.repeat(np.arange(120 * size), 5)
    risk = rng.lognormal(0, 0.5, 120 * size)[sets]
    own, rival = rng.exponential(8 / risk), rng.exponential(6 / risk)
    rows = censored(np.minimum(own, rival), rng.uniform(3, 15, len(sets)))
    status = np.where(rows["status"], np.where(own < rival, 1, 2), 0)
    return rows | {
        "status": status,
        "cause": 1,
        "strata": sets,
        "by": np.arange(len(sets)) % 5 == 0,
    }


# The covariate "arm" has no effect.


def _subsampled(rng: Generator, n: int, rate: float) -> Rows:
    """Every case, and one in fifty of the others."""
    x = {"arm": rng.integers(2, size=n), "x1": rng.normal(size=n), "x2": rng.normal(size=n)}
    rows = censored(rng.exponential(1 / subsampled_risk(x) / rate), rng.uniform(5, 10, n))
    kept = rows["status"] | (rng.random(n) < 0.02)
    weights = np.where(rows["status"], 0.5, 25.0)
    covariates = {name: column[kept] for name, column in x.items()}
    return {k: y[kept] for k, y in rows.items()} | {
        "weights": weights[kept],
        "covariates": covariates,
    }


def subsampled_risk(x: Rows) -> Floats:
    return np.exp(0.7 * x["x1"] - 0.4 * x["x2"])


def case_cohort(rng: Generator, size: int) -> Rows:
    return _subsampled(rng, 15_400 * size, SUBSAMPLED_RATES["case_cohort"])


def credit(rng: Generator, size: int) -> Rows:
    return _subsampled(rng, 40_000 * size, SUBSAMPLED_RATES["credit"])


def confounded_sets(rng: Generator, size: int) -> Rows:
    """Sets of three, of which those at higher risk are more often treated."""
    count = min(120 * size, 480)
    sets = np.repeat(np.arange(count), 3)
    effect = rng.normal(0, 0.8, count)[sets]
    arm = 1 * (rng.random(len(sets)) < stats.norm.cdf(effect))
    names = np.array([f"set {chr(97 + k // 26)}{chr(97 + k % 26)}" for k in range(count)])
    covariates = {"arm": arm, "set": names[sets]}
    return censored(
        rng.exponential(5 / np.exp(effect)), rng.uniform(2, 12, len(sets)), covariates=covariates
    )


# Curves of which part is extrapolated. Each comes with its true S.


def new_design(rng: Generator, size: int) -> Rows:
    """The new design is seen for 9 months, and wears out later. The old is seen for 48."""
    is_new = rng.random(n := 4000 * size) < 0.5
    worn = np.where(is_new, 47.5 * rng.weibull(4, n), np.inf)
    lifetime = np.minimum(rng.exponential(900, n), worn)
    design = np.where(is_new, "new", "old")
    return censored(
        lifetime, rng.uniform(0, np.where(is_new, 9, 48)), covariates={"design": design}
    )


def new_design_survival(t: Floats) -> Floats:
    return np.exp(-t / 900 - (t / 47.5) ** 4)


def never_treated(rng: Generator, size: int) -> Rows:
    """Half of the rows are never treated, and would not respond. In others it halves the hazard."""
    x, is_frail = rng.normal(size=(n := 3000 * size)), rng.random(n) < 0.5
    arm = 1 * (~is_frail & (rng.random(n) < 0.5))
    lifetime = rng.exponential(8 / np.exp(0.4 * x + 0.5 * is_frail) * 2**arm)
    return censored(
        lifetime, rng.uniform(3, 12, n), covariates={"arm": arm, "frail": is_frail, "x": x}
    )


def never_treated_gain(t: float) -> float:
    """What treating everybody would add to S(t)."""
    totals = t / 8 * np.exp(0.4 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    return float(np.mean(np.exp(-totals / 2) - np.exp(-totals)) / 2)


def two_grades(rng: Generator, size: int) -> Rows:
    grade, x = rng.integers(2, 4, (n := 800 * size)), rng.normal(size=n)
    lifetime = rng.exponential(30 / np.exp(0.6 * grade + 0.4 * x))
    return censored(lifetime, rng.uniform(3, 12, n), covariates={"grade": grade, "x": x})


def grade_one_survival(t: Floats) -> Floats:
    return np.exp(-t / 30 * np.exp(0.6))


def sped_up(rng: Generator, size: int) -> Rows:
    x = rng.normal(size=(800 * size, 2))
    lifetime = np.exp(1 + x @ [0.8, 0.5] + 0.4 * rng.normal(size=len(x)))
    return censored(lifetime, rng.uniform(1, 15, len(x)), covariates=x)


def sped_up_survival(t: Floats) -> Floats:
    """At the point (1, 0)."""
    return np.asarray(stats.lognorm.sf(t, 0.4, scale=np.exp(1.8)))


# Effects of the number "x", beside one that matters.

SHAPES: dict[str, Callable[[Generator, int], tuple[Floats, Floats]]] = {
    "normal": lambda rng, n: (x := rng.normal(size=n), 0.15 * x),
    "skewed": lambda rng, n: (x := rng.lognormal(size=n), 0.06 * x),
    "mostly 0": lambda rng, n: (x := rng.geometric(0.2, n) * (rng.random(n) < 0.2), 0.05 * x),
    "grades": lambda rng, n: (x := rng.choice(4, n, p=[0.6, 0.2, 0.15, 0.05]), 0.15 * x),
    "U": lambda rng, n: (x := rng.normal(size=n), 0.2 * x**2),
}
"""Each gives the values and their log hazard ratios. Cox's model is right but for the last."""


def with_effect(rng: Generator, size: int, shape: str, strength: float) -> Rows:
    x, effect = SHAPES[shape](rng, n := 500 * size)
    other = rng.normal(size=n) + 0.3 * (x - x.mean()) / x.std()
    lifetime = 6 * (rng.exponential(size=n) / np.exp(strength * effect + 0.5 * other)) ** 0.8
    return censored(lifetime, rng.uniform(2, 14, n), covariates={"x": x * 1.0, "other": other})
