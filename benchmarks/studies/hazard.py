"""The default f and h and the spline, against R's estimators and the best fixed bandwidths."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.integrate import trapezoid

from presmooth import presmooth

from ..designs.marginal import DESIGNS, HELD_OUT_DESIGNS, UNEVEN_DESIGNS
from ..designs.papers import PAPER_MODELS, Floats
from ..peers.hazard import CALLS, peer_hazards
from ..report import table
from ..summary import column, coverage_row, ratio_row, summary
from .common import Runner, geometric_mean, one_thread, within_limits

GROUPS = {"Tuned": DESIGNS, "Held out": HELD_OUT_DESIGNS, "Held out, uneven": UNEVEN_DESIGNS}
ALL_DESIGNS = DESIGNS | HELD_OUT_DESIGNS | UNEVEN_DESIGNS
N, MODES = 400, ("presmoothed", "spline")
SAMPLES = {100: 60, N: 60, 10_000: 10}  # for errors, at each size; the peers are slow
COVERAGE_SAMPLES = 200
B1, B2 = np.append(0, np.geomspace(0.03, 8, 8)), np.geomspace(0.015, 4, 22)  # in window widths


def against_peers(cache: Path | None, n: int, name: str, count: int) -> Floats:
    """The mean squared errors of both modes and then of the peers, on the same samples."""
    design, rng = ALL_DESIGNS[name], np.random.default_rng([zlib.crc32(name.encode()), n])
    samples = [design.sample(rng, n) for _ in range(count)]
    ours = [[presmooth(*x, None, "h", mode=m)(design.grid) for x in samples] for m in MODES]
    peers = [peer_hazards(peer, design, samples, cache) for peer in CALLS]
    errors = np.mean((np.array(ours + peers) - design.truth("h")) ** 2, axis=2)
    return np.ma.masked_invalid(errors).mean(axis=1).filled(np.nan)


def covered(rng: Generator, name: str, n: int) -> Floats:
    """100 where the limits hold the truth and otherwise 0, for each mode and time."""
    design = ALL_DESIGNS[name]
    data, options = design.sample(rng, n), {"control": one_thread(n_boot=300), "rng": rng}
    fits = (
        presmooth(*data, None, "h", mode=m, x_est=design.grid, conf_level=0.95, **options)
        for m in MODES
    )
    truth = design.truth("h")
    # On rounded times the kernel smooths Nelson-Aalen's jumps, which are chances and not rates.
    chance = -np.expm1(-truth * design.step) / design.step if design.step else truth
    return 100.0 * np.array(list(map(within_limits, fits, (chance, truth))))


def against_fixed(rng: Generator, name: str, estimand: str, n: int) -> Floats:
    """The errors of the default and of the plug-in, and then those of fixed bandwidths."""
    if name in PAPER_MODELS:
        source, t = PAPER_MODELS[name], PAPER_MODELS[name].window[::2]
        truth, bound = source.truth(estimand, t), "none"
    else:
        source, t = ALL_DESIGNS[name], ALL_DESIGNS[name].grid
        truth, bound = source.truth(estimand), "auto"
    data = source.sample(rng, n)
    z = np.unique(data[0])
    curves = [
        presmooth(*data, None, estimand)(t),
        presmooth(*data, None, estimand, "plug-in", bound=bound)(t),
    ]
    steps = (
        presmooth(*data, None, "S" if estimand == "f" else "H", fixed_bw=b * np.ptp(t)) for b in B1
    )
    jumps = np.abs([np.diff(fit(np.append(-1, z))) for fit in steps])
    half = getattr(source, "step", 0) / 2
    support = np.linspace(half, z[-1] + half, 400)
    for b in B2 * np.ptp(t):
        u, v = ((x[:, None] - t) / b for x in (z, support))
        kernel, along = (15 / 16 * np.maximum(1 - x * x, 0) ** 2 / b for x in (u, v))
        if bound == "auto":  # the local linear kernel
            m0, m1, m2 = (trapezoid(along * v**k, support, axis=0) for k in range(3))
            determinant = np.where(t <= z[-1], m0 * m2 - m1**2, np.inf)  # 0 beyond follow-up
            kernel *= (m2 - m1 * u) / (determinant + 1e-300)
        curves += list(np.maximum(jumps @ kernel, 0))
    return np.mean((np.array(curves) - truth) ** 2, axis=1)


def summarise(results: dict[str, list[float]]) -> list[list[str]]:
    """Each design's figures are in the order of the long table."""
    return [
        ratio_row("Error of the default h", column(results, 0)),
        ratio_row("Error of the spline's h", column(results, 1)),
        ratio_row("Error of the default f", column(results, 2)),
        coverage_row("Coverage of the default h", column(results, 3)),
        coverage_row("Coverage of the spline's h", column(results, 4)),
        coverage_row("Coverage of the default h at its worst time", column(results, 5)),
    ]


def by_group(everything: dict[int, dict[str, list[float]]]) -> Iterator[list[object]]:
    for (group, names), n in product(GROUPS.items(), SAMPLES):
        h, _, f, coverage, _, least = summarise({name: everything[n][name] for name in names})
        yield [group, n, *h[1:], *f[1:], coverage[1], least[2]]


def run(replicate: Runner) -> None:
    everything: dict[int, dict[str, list[float]]] = {n: {} for n in SAMPLES}

    def over_fixed(name: str, estimand: str, n: int, samples: int) -> Floats:
        errors = replicate(samples, against_fixed, name, estimand, n).mean(axis=0)
        return errors[:2] / errors[2:].min()

    def rows(n: int) -> Iterator[list[object]]:
        job = partial(against_peers, replicate.cache, n)
        results = replicate.each(SAMPLES[n], job, ALL_DESIGNS)
        for name, errors in zip(ALL_DESIGNS, results, strict=True):
            best = int(np.argmin(np.nan_to_num(errors[2:], nan=np.inf)))
            ratios = [*errors[:2] / errors[2 + best], over_fixed(name, "f", n, SAMPLES[n])[0]]
            by_time = replicate(COVERAGE_SAMPLES, covered, name, n).mean(axis=0)
            coverage = [*by_time.mean(axis=1), by_time[0].min()]
            everything[n][name] = [*ratios, *coverage]
            peer = "none installed" if np.isnan(errors[2:]).all() else list(CALLS)[best]
            yield [name, peer, *(f"{x:.2f}" for x in ratios), *(f"{x:.1f}" for x in coverage)]

    header = ["Design", "Best peer", "Default h", "Spline h", "Default f"]
    header += ["Default covers, %", "Spline covers, %", "Default at its worst time, %"]
    for n in SAMPLES:
        title = f"Error over the best peer's (h) or the best fixed bandwidths' (f), n = {n}"
        table(title, header, rows(n))

    def smooth_rows() -> Iterator[list[object]]:
        for estimand, n in product("hf", (150, N)):
            ratios = [over_fixed(name, estimand, n, 200) for name in PAPER_MODELS]
            for selector, x in zip(("auto", "plug-in"), np.transpose(ratios), strict=True):
                yield [estimand, n, selector, *(f"{y:.2f}" for y in (*x, geometric_mean(x)))]

    header = ["Estimand", "n", "Selector", *PAPER_MODELS, "Mean"]
    table("Error over the best fixed bandwidths' on the smooth models", header, smooth_rows())
    summary("The hazard and density", summarise(everything[N]))
    header = ["Designs", "n", "Error of h", "Worst", "Error of f", "Worst"]
    header += ["Coverage of h, %", "At the worst time"]
    table("The default hazard and density by size", header, by_group(everything))
