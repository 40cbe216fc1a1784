"""Coverage of the default pointwise intervals on the survPresmooth paper's models."""

from __future__ import annotations

from numpy.random import Generator

from presmooth import presmooth

from ..models import PAPER_MODELS, Floats
from ..report import table
from .common import Runner, one_thread

SAMPLES = 1000


def covered(rng: Generator, name: str, estimand: str, n: int) -> Floats:
    model = PAPER_MODELS[name]
    t = model.window[::10]
    fit = presmooth(
        *model.sample(rng, n),
        None,
        estimand,
        x_est=t,
        conf_level=0.95,
        control=one_thread(n_boot=500),
        rng=rng,
    )
    truth = model.truth(estimand, t)
    return (fit.lower <= truth) & (truth <= fit.upper)


def run(replicate: Runner) -> None:
    def cell(name: str, estimand: str, n: int) -> str:
        coverage = 100 * replicate(
            SAMPLES if n < 500 else SAMPLES // 2, covered, name, estimand, n
        ).mean(axis=0)
        return f"{coverage.mean():.1f} ({coverage.min():.1f} to {coverage.max():.1f})"

    rows = (
        [e, n, *(cell(name, e, n) for name in PAPER_MODELS)] for e in "SHfh" for n in (150, 600)
    )
    table(
        "Coverage in % of 95% intervals: mean (range) over 11 times", ["", "n", *PAPER_MODELS], rows
    )
