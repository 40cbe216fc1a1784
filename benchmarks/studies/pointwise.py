"""Coverage of pointwise intervals on the papers' models, in the cases that other studies lack."""

from __future__ import annotations

from typing import Any

from numpy.random import Generator

from presmooth import presmooth

from ..designs.papers import CONDITIONAL_MODELS, PAPER_MODELS, Floats
from ..report import table
from .common import Runner, one_thread, within_limits
from .papers.conditional import N, fit

MARGINAL = [("presmoothed", "Hf"), ("semiparametric", "Sh"), ("smooth-km", "Sf"), ("spline", "Sf")]
SIZE, SAMPLES = 150, 300


def covered(rng: Generator, name: str, mode: str, estimand: str, n: int) -> Floats:
    model = PAPER_MODELS[name]
    t, control = model.window[::10], one_thread(n_boot=300)
    options = {"mode": mode, "x_est": t, "conf_level": 0.95, "control": control, "rng": rng}
    curve = presmooth(*model.sample(rng, n), None, estimand, **options)
    return within_limits(curve, model.truth(estimand, t))


def covered_given_x(rng: Generator, name: str, mode: str, estimand: str) -> Floats:
    model = CONDITIONAL_MODELS[name]
    curve = fit(
        model,
        model.sample(rng, N),
        mode,
        200,
        bw_selec="auto",
        estimand=estimand,
        conf_level=0.95,
        rng=rng,
    )
    inside = within_limits(curve, model.truth if estimand == "S" else model.density)
    return inside[(model.truth >= 0.2) & (model.truth <= 0.8)]


def run(replicate: Runner) -> None:
    def cell(samples: int, *call: Any) -> str:
        coverage = 100 * replicate(samples, *call).mean(axis=0)
        return f"{coverage.mean():.1f} ({coverage.min():.1f} to {coverage.max():.1f})"

    table(
        "Coverage in % of 95% intervals: mean (range) over 11 times",
        ["Mode", "", *PAPER_MODELS],
        (
            [mode, e, *(cell(SAMPLES, covered, name, mode, e, SIZE) for name in PAPER_MODELS)]
            for mode, estimands in MARGINAL
            for e in estimands
        ),
    )
    table(
        "The same given a covariate, over the times at which S is between 0.2 and 0.8",
        ["Mode", "", *CONDITIONAL_MODELS],
        [
            [
                "smoothed-beran",
                "f",
                *(
                    cell(SAMPLES, covered_given_x, x, "smoothed-beran", "f")
                    for x in CONDITIONAL_MODELS
                ),
            ]
        ],
    )
