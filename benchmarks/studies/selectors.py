"""Each marginal selector's MISE, relative to the best fixed bandwidths in hindsight."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
from numpy.random import Generator

from presmooth import presmooth
from presmooth._marginal.selection.pilots import Pilots

from ..models import HELD_OUT_MODELS, PAPER_MODELS, Floats
from ..report import table
from .common import Runner, one_thread, with_error

MODELS = PAPER_MODELS | HELD_OUT_MODELS
N, SAMPLES, RESAMPLES = 150, 300, 200
B1, B2 = np.append(0, np.geomspace(0.03, 20, 20)), np.geomspace(0.03, 6, 40)  # in window widths

SELECTORS = {
    "S": ["plug-in", "bootstrap"],
    "H": ["plug-in", "bootstrap"],
    "f": ["plug-in", "plug-in, R", "bootstrap", "semiparametric"],
    "h": ["plug-in", "plug-in, published pilots", "plug-in, R", "bootstrap", "semiparametric"],
}


def _selected(data: tuple[Floats, Floats], estimand: str, selector: str, rng: Generator) -> Any:
    control = one_thread(n_boot=RESAMPLES, compat="R" if selector.endswith("R") else None)
    if selector == "semiparametric":
        return presmooth(*data, None, estimand, mode=selector, control=control, rng=rng)
    pilots = Pilots.as_published if selector.endswith("pilots") else Pilots.for_plugin
    with patch.object(Pilots, "for_plugin", pilots):
        return presmooth(*data, None, estimand, selector.split(",")[0], control=control, rng=rng)


def errors(rng: Generator, name: str, estimand: str) -> Floats:
    """The ISE of each selector, and then that of each fixed bandwidth. For f and h, the last
    len(B2) of those are the semiparametric mode's."""
    model = MODELS[name]
    data, t = model.sample(rng, N), model.window
    truth, width = model.truth(estimand, t), np.ptp(t)
    selected = [_selected(data, estimand, selector, rng)(t) for selector in SELECTORS[estimand]]

    step = "S" if estimand in "Sf" else "H"
    steps = [presmooth(*data, None, step, fixed_bw=b1 * width) for b1 in B1]
    if estimand in "SH":
        fixed = np.array([fit(t) for fit in steps])
    else:
        steps.append(presmooth(*data, None, step, mode="semiparametric"))
        z, b2 = np.unique(data[0]), width * B2[:, None, None]
        jumps = np.abs([np.diff(fit(np.append(-1, z))) for fit in steps])
        biweight = 15 / 16 * np.maximum(1 - ((t - z[:, None]) / b2) ** 2, 0) ** 2 / b2
        fixed = (jumps @ biweight).swapaxes(0, 1).reshape(-1, len(t))
    return np.mean((np.vstack([selected, fixed]) - truth) ** 2, axis=1)


def run(replicate: Runner) -> None:
    def rows() -> Iterator[list[object]]:
        for estimand, selectors in SELECTORS.items():
            results = [replicate(SAMPLES, errors, name, estimand) for name in MODELS]
            for place, selector in enumerate(selectors):
                end = -len(B2) if estimand in "fh" else None
                rivals = (
                    slice(end, None) if selector == "semiparametric" else slice(len(selectors), end)
                )

                def ratio(x: Floats, place: int = place, rivals: slice = rivals) -> float:
                    return float(x[:, place].mean() / x[:, rivals].mean(axis=0).min())

                cells = [with_error(x, ratio, ".2f") for x in results]
                logs = np.log([ratio(x) for x in results])
                means = (f"**{np.exp(part.mean()):.2f}**" for part in (logs[:4], logs[4:]))
                yield [estimand, selector, *cells[:4], next(means), *cells[4:], next(means)]

    header = ["", "Selector", *PAPER_MODELS, "mean", *HELD_OUT_MODELS, "mean"]
    table(f"MISE over that of the best fixed bandwidths, n = {N}", header, rows())
