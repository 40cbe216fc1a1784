"""Coverage of the default pointwise intervals, with each mode's default selector."""

from __future__ import annotations

from typing import Any

from numpy.random import Generator

from presmooth import presmooth

from ..models import CONDITIONAL_MODELS, PAPER_MODELS, Floats
from ..report import table
from .common import Runner, one_thread, within_limits
from .conditional import N, fit

MARGINAL = [  # mode, estimands, n, samples
    ("presmoothed", "SH", 150, 2000),
    ("presmoothed", "SH", 600, 2000),
    ("presmoothed", "fh", 150, 1000),
    ("presmoothed", "fh", 600, 500),
    ("semiparametric", "Sh", 150, 500),
    ("smooth-km", "Sf", 150, 500),
]
CONDITIONAL = [("beran", "S"), ("semiparametric-beran", "S"), ("smoothed-beran", "Sf")]


def covered(rng: Generator, name: str, mode: str, estimand: str, n: int) -> Floats:
    model = PAPER_MODELS[name]
    t, control = model.window[::10], one_thread(n_boot=500)
    options = {"mode": mode, "x_est": t, "conf_level": 0.95, "control": control, "rng": rng}
    curve = presmooth(*model.sample(rng, n), None, estimand, **options)
    return within_limits(curve, model.truth(estimand, t))


def covered_given_x(rng: Generator, name: str, mode: str, estimand: str) -> Floats:
    model = CONDITIONAL_MODELS[name]
    curve = fit(model, model.sample(rng, N), mode, 200, estimand=estimand, conf_level=0.95, rng=rng)
    inside = within_limits(curve, model.truth if estimand == "S" else model.density)
    return inside[(model.truth >= 0.2) & (model.truth <= 0.8)]


def run(replicate: Runner) -> None:
    def cell(samples: int, *call: Any) -> str:
        coverage = 100 * replicate(samples, *call).mean(axis=0)
        return f"{coverage.mean():.1f} ({coverage.min():.1f} to {coverage.max():.1f})"

    table(
        "Coverage in % of 95% intervals: mean (range) over 11 times",
        ["Mode", "", "n", *PAPER_MODELS],
        (
            [mode, e, n, *(cell(samples, covered, name, mode, e, n) for name in PAPER_MODELS)]
            for mode, estimands, n, samples in MARGINAL
            for e in estimands
        ),
    )
    table(
        "The same given a covariate, over the times at which S is between 0.2 and 0.8",
        ["Mode", "", *CONDITIONAL_MODELS],
        (
            [mode, e, *(cell(300, covered_given_x, name, mode, e) for name in CONDITIONAL_MODELS)]
            for mode, estimands in CONDITIONAL
            for e in estimands
        ),
    )
