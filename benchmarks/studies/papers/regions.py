"""Tables 3 and 4 of Pelaez, Cao and Vilar: simultaneous confidence regions."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from ...designs.papers import CONDITIONAL_MODELS, Floats
from ...report import table
from ..common import Runner, within_limits
from .conditional import N, fit

KINDS = ("studentized", "uniform")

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
    """For each kind: whether it holds the whole curve, and its mean width."""
    model = CONDITIONAL_MODELS[name]
    best = model.best_h if mode == "beran" else model.best_h_g
    data, seed, result = model.sample(rng, N), rng.integers(2**32), []
    for kind in KINDS:
        curve = fit(model, data, mode, conf_level=0.95, conf_type=kind, rng=seed, fixed_bw=best)
        inside = within_limits(curve, model.truth)
        result.append([100 * inside.all(), np.mean(curve.upper - curve.lower)])
    return np.array(result)


def run(replicate: Runner) -> None:
    rows = (
        [*case, kind, f"{whole:.1f}", paper[0], f"{width:.3f}", f"{paper[1]:.3f}"]
        for case, published in PUBLISHED.items()
        for kind, (whole, width), paper in zip(
            KINDS, replicate(500, scores, *case).mean(axis=0), published, strict=True
        )
    )
    header = ["Mode", "Model", "Region", "Holds, %", "In the paper", "Width", "In the paper"]
    table("95% regions at the best bandwidths", header, rows)
