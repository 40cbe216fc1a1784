"""The default S and H on realistic designs, against Kaplan-Meier and Nelson-Aalen."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..designs import ALL_DESIGNS
from ..models import PAPER_MODELS, Floats
from ..report import table
from .common import Runner, geometric_mean, one_thread, within_limits

SAMPLES = {100: 1000, 400: 600, 3000: 300}


def squared_errors(rng: Generator, name: str, n: int) -> Floats:
    """Shaped (S and H, default and classical, times)."""
    design = ALL_DESIGNS[name]
    data = design.sample(rng, n)
    bandwidths = presmooth(*data).bandwidth, 0
    return (
        np.array(
            [
                [
                    presmooth(*data, None, e, fixed_bw=b)(design.grid) - design.truth(e)
                    for b in bandwidths
                ]
                for e in "SH"
            ]
        )
        ** 2
    )


def covered(rng: Generator, name: str, n: int) -> float:
    design = ALL_DESIGNS[name]
    options = {"x_est": design.grid, "control": one_thread(n_boot=400), "rng": rng}
    curve = presmooth(*design.sample(rng, n), conf_level=0.95, **options)
    return 100 * within_limits(curve, design.truth("S")).mean()


def smooth_errors(rng: Generator, name: str, n: int) -> Floats:
    """The ISE of Kaplan-Meier, of the plug-in and of the default."""
    model = PAPER_MODELS[name]
    data, t = model.sample(rng, n), model.window
    calls = {"presmoothing": False}, {"bw_selec": "plug-in"}, {}
    curves = np.array([presmooth(*data, **options)(t) for options in calls])
    return np.mean((curves - model.truth("S", t)) ** 2, axis=1)


def run(replicate: Runner) -> None:
    def rows() -> Iterator[list[object]]:
        everything = []
        for name in ALL_DESIGNS:
            overall, worst, coverage = [], [], []
            for n, samples in SAMPLES.items():
                ours, classical = replicate(samples, squared_errors, name, n).mean(0).swapaxes(0, 1)
                floor = classical.mean(axis=1, keepdims=True) / 4
                overall.append(ours.mean(axis=1) / classical.mean(axis=1))
                worst.append((ours / np.maximum(classical, floor)).max(axis=1))
                coverage.append(replicate(samples // 3, covered, name, n).mean())
            everything.append(overall)
            yield [
                name,
                *(", ".join(f"{x:.2f}" for x in column) for column in np.transpose(overall)),
                ", ".join(f"{x:.2f}" for x in np.max(worst, axis=0)),
                ", ".join(f"{x:.1f}" for x in coverage),
            ]
        means = [
            ", ".join(f"{geometric_mean(x):.2f}" for x in by_n) for by_n in np.transpose(everything)
        ]
        yield ["Geometric mean", *means, "", ""]

    header = ["Design", "S", "H", "Worst time: S, H", "Coverage of S, %"]
    table("Error over the classical estimator's, at n = 100, 400 and 3000", header, rows())

    def gain(name: str, n: int) -> str:
        classical, plugin, auto = replicate(SAMPLES[n], smooth_errors, name, n).mean(axis=0)
        return f"{auto / classical:.2f} / {plugin / classical:.2f}"

    table(
        "Error of S over Kaplan-Meier's on the smooth models: default / plug-in",
        ["n", *PAPER_MODELS],
        ([n, *(gain(name, n) for name in PAPER_MODELS)] for n in SAMPLES),
    )
