"""How often the warning that the data contradict a curve is raised, rightly and wrongly."""

from __future__ import annotations

from functools import partial

from numpy.random import Generator

from presmooth import presmooth

from ..designs.marginal import DESIGNS
from ..designs.papers import PAPER_MODELS
from ..report import table
from .common import Runner, one_thread, warns

SOURCES = PAPER_MODELS | {x: DESIGNS[x] for x in ("fixed-end-exp", "two-cohorts", "annual-visits")}
CALLS = {
    "S, plug-in": {"bw_selec": "plug-in"},
    "S, bootstrap": {"bw_selec": "bootstrap"},
    "f, plug-in": {"estimand": "f", "bw_selec": "plug-in"},
    "h, plug-in": {"estimand": "h", "bw_selec": "plug-in"},
    "semiparametric": {"mode": "semiparametric"},
}


def alarm(rng: Generator, name: str, call: str, n: int) -> float:
    options = CALLS[call] | {"control": one_thread(n_boot=100), "rng": rng}
    return 100.0 * warns("contradict", partial(presmooth, *SOURCES[name].sample(rng, n), **options))


def run(replicate: Runner) -> None:
    def row(call: str, n: int) -> list[object]:
        return [call, n, *(f"{replicate(200, alarm, x, call, n).mean():.0f}" for x in SOURCES)]

    rows = (row(call, n) for call in CALLS for n in (100, 400, 3000))
    table("% of fits that warn", ["Call", "n", *SOURCES], rows)
