"""Rows that share a frailty: the size of tests, and the coverage of limits."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..designs.papers import Floats
from ..report import table
from .common import Runner, one_thread, within_limits

TIMES, RATE, MODES = np.linspace(0.25, 5, 20), 0.25, ("presmoothed", "spline")
DESIGNS = ("Recurrent events", "Pairs", "40 clusters of 10")


def sample(rng: Generator, name: str) -> dict[str, Any]:
    """Two equal arms. A gamma frailty with mean and variance 1 multiplies each unit's rate."""
    if name == "Recurrent events":  # 150 people
        end = rng.uniform(3, 7, 150)
        counts = rng.poisson(2 * RATE * rng.exponential(size=150) * end)
        ids = np.repeat(np.arange(150), counts + 1)
        is_last = np.append(np.diff(ids) > 0, True)
        times = end[ids] * np.where(is_last, 1, rng.random(len(ids)))
        times = times[np.lexsort([times, ids])]
        entry = np.where(np.roll(is_last, 1), 0, np.roll(times, 1))
        return {"times": times, "status": ~is_last, "entry": entry, "id": ids, "by": ids % 2}
    ids = np.repeat(np.arange(150), 2) if name == "Pairs" else np.repeat(np.arange(40), 10)
    lifetime = rng.exponential(1 / (RATE * rng.exponential(size=ids[-1] + 1))[ids])
    censoring, arm = rng.uniform(2, 9, len(ids)), np.arange(len(ids)) if name == "Pairs" else ids
    rows = {"times": np.minimum(lifetime, censoring), "status": lifetime <= censoring}
    return rows | {"id": ids, "by": arm % 2}


def truth(name: str, estimand: str) -> Floats:
    if name == "Recurrent events":
        return 2 * RATE * TIMES ** (estimand == "H")
    survival = 1 / (1 + RATE * TIMES)
    return {"S": survival, "H": -np.log(survival), "h": RATE * survival}[estimand]


def rejects(rng: Generator, name: str, mode: str) -> Floats:
    """The restricted mean and the log-rank test; then the latter without the id."""
    rows, options = sample(rng, name), {"mode": mode, "control": one_thread(n_boot=20)}
    result = presmooth(**rows, **options).compare(tau=5, rng=rng)
    naive = presmooth(**rows | {"id": None}, presmoothing=False).compare(tau=5, rng=rng)
    return 100.0 * (
        np.array([*result.p_value, result.logrank_p_value, naive.logrank_p_value]) < 0.05
    )


def covered(rng: Generator, name: str, mode: str) -> Floats:
    rows, options = sample(rng, name) | {"by": None}, {"x_est": TIMES, "conf_level": 0.95}
    return 100 * np.array(
        [
            within_limits(
                presmooth(**rows, estimand=e, mode=mode, **options), truth(name, e)
            ).mean()
            if (name, e) != ("Recurrent events", "S")
            else np.nan
            for e in "SHh"
        ]
    )


def run(replicate: Runner) -> None:
    def row(name: str, mode: str) -> list[object]:
        cells = [f"{x:.1f}" for x in replicate(1500, rejects, name, mode).mean(axis=0)]
        cells += [f"{x:.1f}" for x in replicate(300, covered, name, mode).mean(axis=0)]
        if name == "Recurrent events":  # which have no S
            cells[0] = cells[3] = ""
        return [name, mode, *cells]

    header = [
        "Design",
        "Mode",
        "Restricted mean",
        "Log-rank",
        "Log-rank without `id`",
        "S",
        "H",
        "h",
    ]
    table(
        "% of tests that reject at the 5% level, and % that 95% limits cover",
        header,
        (row(name, mode) for name, mode in product(DESIGNS, MODES)),
    )
