"""Which conditional estimators converge to S(t | x) under censoring."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..report import table
from .common import Runner, with_error

MODES = ("beran", "smoothed-beran", "semiparametric-beran", "gebauer")
SIZES = (500, 5000, 50_000)
TIMES = np.linspace(0, 1.5, 31)


def largest_error(rng: Generator, mode: str, n: int, logistic_is_right: bool) -> float:
    """Exponential lifetimes with rate exp(x), at x = 0. Exponential censoring makes the logistic
    model for the indicator exact; censoring that is concentrated near 0.6 and 2 does not."""
    x = rng.uniform(-1, 1, n)
    lifetime = rng.exponential(np.exp(-x))
    bunched = np.where(rng.random(n) < 0.5, 0.6, 2.0) * rng.lognormal(0, 0.1, n)
    censoring = rng.exponential(1.5, n) if logistic_is_right else bunched
    h = 0.8 * n**-0.2
    fit = presmooth(
        np.minimum(lifetime, censoring),
        lifetime <= censoring,
        mode=mode,
        covariates=x,
        at=0,
        kernel="gaussian",
        fixed_bw=[h, 0.5 * n ** (-1 / 3)] if mode == "smoothed-beran" else h,
        x_est=TIMES,
    )
    return float(np.abs(fit.estimate - np.exp(-TIMES)).max())


def run(replicate: Runner) -> None:
    rows = (
        [
            "exponential" if is_right else "bunched",
            mode,
            *(
                with_error(replicate(100, largest_error, mode, n, is_right), form=".3f")
                for n in SIZES
            ),
        ]
        for is_right in (True, False)
        for mode in MODES
    )
    table(
        "Mean largest error in S(t | x)",
        ["Censoring", "Mode", *(f"n = {n:,}" for n in SIZES)],
        rows,
    )
