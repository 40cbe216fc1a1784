"""The default S, H and F on realistic designs, against the classical estimators."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..designs.marginal import ALL_DESIGNS, ALL_TAIL_DESIGNS, HELD_OUT_TAIL_DESIGNS, TAIL_DESIGNS
from ..designs.papers import PAPER_MODELS, Floats
from ..report import table
from ..summary import column, coverage_row, ratio_row, summary
from .common import Runner, geometric_mean, one_thread, within_limits

SAMPLES = {100: 1000, 400: 600, 3000: 300}
TAIL_SAMPLES = 1000
"""The classical error at the last time comes from rare, large jumps, so it needs many samples."""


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


def incidence(rows: dict[str, Any], cause: int, bandwidth: float | None, t: Floats) -> Floats:
    if cause not in rows["status"]:
        return np.zeros(len(t))
    return presmooth(**rows, estimand="F", cause=cause, fixed_bw=bandwidth)(t)


def tail_curves(rng: Generator, name: str, n: int) -> Floats:
    """Shaped (default and classical, S and H or two causes' F, times)."""
    design = ALL_TAIL_DESIGNS[name]
    rows, t = design.sample(rng, n), design.grid
    if design.rival is not None:
        return np.array([[incidence(rows, k, b, t) for k in (1, 2)] for b in (None, 0)])
    bandwidths = presmooth(**rows).bandwidth, 0
    return np.array(
        [[presmooth(**rows, estimand=e, fixed_bw=b)(t) for e in "SH"] for b in bandwidths]
    )


def ratios_by_time(curves: Floats, truth: Floats, start: float) -> Floats:
    """The default's error over the classical one, from one curve shaped (samples, 2, times).

    The classical error is next to 0 at the start. So until that curve has left its `start` in half
    of the samples, the error that it has then stands in.
    """
    ours, classical = np.mean((curves - truth) ** 2, axis=0)
    has_moved = np.mean(curves[:, 1] != start, axis=0) >= 0.5
    first = has_moved.argmax() if has_moved.any() else len(truth) - 1
    classical[:first] = classical[first]
    return ours / classical


def tail_figures(replicate: Runner, name: str, n: int) -> Iterator[tuple[str, Floats]]:
    """Each curve's name; its error over all times, at the last and at the worst; and that time."""
    design = ALL_TAIL_DESIGNS[name]
    curves = replicate(TAIL_SAMPLES, tail_curves, name, n)
    for k, label in enumerate(("S", "H") if design.rival is None else ("F1", "F2")):
        ours, classical = np.mean((curves[:, :, k] - design.truth[k]) ** 2, axis=(0, 2))
        ratios = ratios_by_time(curves[:, :, k], design.truth[k], 1 if label == "S" else 0)
        worst = ratios.argmax()
        yield label, np.array([ours / classical, ratios[-1], ratios[worst], design.grid[worst]])


def to_the_last_time(replicate: Runner) -> None:
    kinds = {"tuned": TAIL_DESIGNS, "held out": HELD_OUT_TAIL_DESIGNS}
    results: dict[tuple[str, str], dict[str, Floats]] = {(e, k): {} for e in "SHF" for k in kinds}

    def rows(kind: str) -> Iterator[list[object]]:
        for name, design in kinds[kind].items():
            for n in design.sizes:
                for label, figures in tail_figures(replicate, name, n):
                    cause = f", cause {label[1:]}" if label[1:] else ""
                    results[label[0], kind][f"{name}, n = {n}{cause}"] = figures
                    yield [name, n, label, *(f"{x:.2f}" for x in figures[:3]), f"{figures[3]:.3g}"]

    header = ["Design", "n", "Curve", "All times", "Last time", "Worst time", "Which is"]
    for kind in kinds:
        table(f"Error to the end of follow-up, {kind}", header, rows(kind))
    lines = [
        ratio_row(f"{estimand} at {when}, {kind}", column(figures, place))
        for (estimand, kind), figures in results.items()
        for when, place in (("the last time", 1), ("its worst time", 2))
    ]
    summary("The error at single times", lines)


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
    """Each design's errors are those of S and then H at each size."""
    cases = [f"{e}, n = {n}" for e in "SH" for n in SAMPLES]
    rows = [ratio_row(f"Error of {case}", column(errors, k)) for k, case in enumerate(cases)]
    rows += [coverage_row(f"Coverage of S, n = {n}", each) for n, each in coverage.items()]
    summary("The default S and H", rows)


def run(replicate: Runner) -> None:
    ratios, coverage = {}, {}

    def error_rows() -> Iterator[list[object]]:
        for name in ALL_DESIGNS:
            errors = np.array(
                [replicate(k, squared_errors, name, n).mean((0, 3)) for n, k in SAMPLES.items()]
            )
            ratios[name] = (errors[..., 0] / errors[..., 1]).T.ravel()
            yield [name, *(f"{x:.2f}" for x in ratios[name])]
        means = map(geometric_mean, np.transpose(list(ratios.values())))
        yield ["Geometric mean", *(f"{x:.3f}" for x in means)]

    header = ["Design", *(f"{e}, n = {n}" for e in "SH" for n in SAMPLES)]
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
    to_the_last_time(replicate)
