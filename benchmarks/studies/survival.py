"""The default S and H on realistic designs, against Kaplan-Meier and Nelson-Aalen."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..designs import ALL_DESIGNS
from ..models import PAPER_MODELS, Floats
from ..report import table
from ..summary import column, coverage_row, ratio_row, summary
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


def summarise(errors: dict[str, Floats], coverage: dict[int, dict[str, float]]) -> None:
    """Each design's errors are those of S and then H at each size, and then at their worst time."""
    cases = [f"{e}, n = {n}" for e in "SH" for n in SAMPLES] + [
        f"{e} at its worst time" for e in "SH"
    ]
    rows = [ratio_row(f"Error of {case}", column(errors, k)) for k, case in enumerate(cases)]
    rows += [coverage_row(f"Coverage of S, n = {n}", each) for n, each in coverage.items()]
    summary("The default S and H", rows)


def run(replicate: Runner) -> None:
    ratios, coverage = {}, {}

    def error_rows() -> Iterator[list[object]]:
        everything = []
        for name in ALL_DESIGNS:
            overall, worst = [], []
            for n, samples in SAMPLES.items():
                ours, classical = replicate(samples, squared_errors, name, n).mean(0).swapaxes(0, 1)
                floor = classical.mean(axis=1, keepdims=True) / 4
                overall.append(ours.mean(axis=1) / classical.mean(axis=1))
                worst.append((ours / np.maximum(classical, floor)).max(axis=1))
            everything.append(np.transpose(overall).ravel())
            ratios[name] = np.append(everything[-1], np.max(worst, axis=0))
            yield [name, *(f"{x:.2f}" for x in ratios[name])]
        means = (f"{geometric_mean(x):.2f}" for x in np.transpose(everything))
        yield ["Geometric mean", *means, "", ""]

    header = ["Design", *(f"{e}, n = {n}" for e in "SH" for n in SAMPLES)]
    header += ["S, worst time", "H, worst time"]
    table("Error over the classical estimator's", header, error_rows())

    def limits_row(n: int) -> list[object]:
        each = {x: replicate(SAMPLES[n] // 3, covered, x, n).mean() for x in ALL_DESIGNS}
        coverage[n] = each
        low, high = (f"{each[x]:.1f} ({x})" for x in (f(each, key=each.get) for f in (min, max)))
        return [n, f"{np.mean(list(each.values())):.1f}", low, high]

    header = ["n", "Mean coverage, %", "Lowest design", "Highest design"]
    table("95% limits of the default S", header, map(limits_row, SAMPLES))

    def smooth_rows() -> Iterator[list[object]]:
        for n, samples in SAMPLES.items():
            errors = np.array(
                [replicate(samples, smooth_errors, x, n).mean(0) for x in PAPER_MODELS]
            )
            for selector, k in (("auto", 2), ("plug-in", 1)):
                yield [n, selector, *(f"{x:.2f}" for x in errors[:, k] / errors[:, 0])]

    header = ["n", "Selector", *PAPER_MODELS]
    table("Error of S over Kaplan-Meier's on the smooth models", header, smooth_rows())
    summarise(ratios, coverage)
