"""Tables 3 and 4 of Pelaez, Cao and Vilar: simultaneous confidence regions, and our band."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ..models import CONDITIONAL_MODELS, Floats
from ..report import table
from .common import Runner, with_error
from .conditional import N, fit

KINDS = ("studentized", "uniform", "band")

# Coverage of whole curves in %, and mean width, for Methods 1 and 2.
PUBLISHED = {
    ("beran", "1, 20%"): [(39.3, 0.163), (97.7, 0.217)],
    ("beran", "1, 50%"): [(40.3, 0.217), (97.0, 0.356)],
    ("smoothed-beran", "1, 20%"): [(97.7, 0.158), (97.3, 0.164)],
    ("smoothed-beran", "1, 50%"): [(58.7, 0.180), (98.7, 0.220)],
    ("beran", "2, 20%"): [(85.3, 0.342), (89.0, 0.345)],
    ("beran", "2, 50%"): [(66.7, 0.425), (83.3, 0.411)],
    ("smoothed-beran", "2, 20%"): [(88.7, 0.241), (93.7, 0.200)],
    ("smoothed-beran", "2, 50%"): [(96.0, 0.377), (99.7, 0.274)],
}


def scores(rng: Generator, mode: str, name: str) -> Floats:
    """For each kind: whether it holds the whole curve, the share of times held, its width."""
    model = CONDITIONAL_MODELS[name]
    data, best = model.sample(rng, N), model.best_h if mode == "beran" else model.best_h_g
    options, result = {"fixed_bw": best, "conf_level": 0.95, "rng": rng.integers(2**32)}, []
    for kind in KINDS:
        curve = fit(model, data, mode, conf_type=kind, **options)
        inside = (curve.lower <= model.truth) & (model.truth <= curve.upper)
        result.append([100 * inside.all(), 100 * inside.mean(), np.mean(curve.upper - curve.lower)])
    return np.array(result)


def run(replicate: Runner) -> None:
    def rows() -> Iterator[list[object]]:
        for (mode, name), published in PUBLISHED.items():
            results = replicate(500, scores, mode, name)
            for place, (kind, theirs) in enumerate(zip(KINDS, [*published, None], strict=True)):
                whole, pointwise, width = results[:, place].T
                yield [
                    mode,
                    name,
                    kind,
                    with_error(whole, form=".1f") + (f" / {theirs[0]}" if theirs else ""),
                    f"{pointwise.mean():.1f}",
                    f"{width.mean():.3f}" + (f" / {theirs[1]:.3f}" if theirs else ""),
                ]

    header = ["Mode", "Model", "conf_type", "Whole curves, %", "Times, %", "Mean width"]
    table("95% regions: ours / paper", header, rows())
