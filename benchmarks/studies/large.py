"""The spline on long tables, against boosted trees; and on wide ones, against Kaplan-Meier."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from presmooth import presmooth
from presmooth.sklearn import SplineEstimator

from ..designs.large import (
    HELD_OUT_LARGE_DESIGNS,
    HELD_OUT_WIDE_DESIGNS,
    LARGE_DESIGNS,
    WIDE_DESIGNS,
)
from ..designs.papers import Floats
from ..designs.regression import DESIGNS, Problem
from ..peers.boosting import HAS_LIGHTGBM, boosted_curves
from ..report import table
from ..summary import column, coverage_row, ratio_row, summary
from .common import Runner, warns, within_limits
from .regression import outcome

LONG, WIDE = LARGE_DESIGNS | HELD_OUT_LARGE_DESIGNS, WIDE_DESIGNS | HELD_OUT_WIDE_DESIGNS
SAMPLES = {10_000: 3, 100_000: 1}
NEW_ROWS, POINTS, WIDE_SAMPLES, PLAIN_SAMPLES = 1000, 100, 60, 100
PLAIN = "linear", "interaction", "crossing", "clinic"
"""The designs for which smooth terms suffice."""


def _fitted(problem: Problem) -> SplineEstimator:
    return SplineEstimator(n_jobs=1).fit(problem.covariates, outcome(problem))


def _coverage(estimator: SplineEstimator, problem: Problem, truth: Floats, count: int) -> float:
    at = problem.new[:count]
    curves = estimator.model_.curves(at, x_est=problem.grid, conf_level=0.95)
    pairs = zip(at.itertuples(index=False, name=None), truth, strict=False)
    return 100 * np.mean([within_limits(curves[point], s) for point, s in pairs])


def long_errors(rng: Generator, name: str, n: int) -> list[float]:
    """The mean squared errors of the spline and of boosted trees, and the spline's coverage."""
    design = replace(LONG[name], n=n)
    problem = replace(design.problem(rng), new=design.covariates(rng, NEW_ROWS))
    truth, estimator = design.truth(problem.new), _fitted(problem)
    ours = estimator.predict_survival(problem.new, problem.grid)
    theirs = boosted_curves(problem) if HAS_LIGHTGBM else np.nan
    errors = [np.mean((curves - truth) ** 2) for curves in (ours, theirs)]
    return [*errors, _coverage(estimator, problem, truth, POINTS)]


def wide_errors(rng: Generator, name: str) -> list[float]:
    """The mean squared errors of the spline and of Kaplan-Meier, and the spline's coverage."""
    problem = WIDE[name].problem(rng)
    truth, estimator = WIDE[name].truth(problem.new), _fitted(problem)
    ours = estimator.predict_survival(problem.new, problem.grid)
    plain = presmooth(problem.times, problem.status, presmoothing=False)(problem.grid)
    errors = [np.mean((curves - truth) ** 2) for curves in (ours, plain)]
    return [*errors, _coverage(estimator, problem, truth, 10)]


def gains_or_warns(rng: Generator, name: str, n: int) -> float:
    problem, found = replace(DESIGNS[name], n=n).problem(rng), []
    is_warned = warns("", lambda: found.append(repr(_fitted(problem).model_)))
    is_sharp = re.search(r"a step|a kink|stands out|where|(until|after|from) time", found[0])
    return 100.0 * bool(is_warned or is_sharp)


def _long(replicate: Runner, results: dict[str, Floats]) -> Iterator[list[object]]:
    """The table's rows. Each design's figures are also left in `results`."""
    for name in LONG:
        found = [
            replicate(count, long_errors, name, n).mean(axis=0) for n, count in SAMPLES.items()
        ]
        ours, theirs, covers = results[name] = np.transpose(found)
        errors = (", ".join(f"{x:.4f}" for x in np.sqrt(own)) for own in (ours, theirs))
        yield [name, *errors, ", ".join(f"{x:.0f}" for x in covers)]


def _wide(replicate: Runner, results: dict[str, list[float]]) -> Iterator[list[object]]:
    """The table's rows. Each design's figures are also left in `results`."""
    for name, design in WIDE.items():
        ours, plain, covers = replicate(WIDE_SAMPLES, wide_errors, name).mean(axis=0)
        results[name] = [ours / plain, covers]
        columns = design.covariates(np.random.default_rng(0), 2).shape[1]
        yield [name, design.n, columns, f"{ours / plain:.2f}", f"{covers:.0f}"]


def _plain(replicate: Runner) -> Iterator[list[object]]:
    for name in PLAIN:
        shares = [replicate(PLAIN_SAMPLES, gains_or_warns, name, n).mean() for n in (500, 10_000)]
        yield [name, *(f"{x:.0f}" for x in shares)]


def summarise(long: dict[str, Floats], wide: dict[str, list[float]]) -> None:
    """A long design has the spline's error, the trees' error and the coverage, each at both sizes.
    A wide one has the ratio of errors and the coverage."""
    rows = []
    for k, n in enumerate(SAMPLES):
        errors = {name: x[0, k] / x[1, k] for name, x in long.items()}
        rows.append(ratio_row(f"{n:,} rows: error over LightGBM's", errors))
        rows.append(
            coverage_row(f"{n:,} rows: coverage", {name: x[2, k] for name, x in long.items()})
        )
    gains = {name: x[0, 1] / x[0, 0] for name, x in long.items()}
    rows += [
        ratio_row("Error at the larger size over the smaller", gains),
        ratio_row("Wide: error over Kaplan-Meier's", column(wide, 0)),
        coverage_row("Wide: coverage", column(wide, 1)),
    ]
    summary("Long and wide tables", rows)


def run(replicate: Runner) -> None:
    long, wide = {}, {}
    title = "Root mean squared error of S, at 10,000 rows and at 100,000"
    peer = "LightGBM" if HAS_LIGHTGBM else "LightGBM (not installed)"
    table(title, ["Design", "Spline", peer, "Covers, %"], _long(replicate, long))
    header = ["Design", "n", "Covariates", "Error", "Covers, %"]
    table("Squared error of S over Kaplan-Meier's, in wide tables", header, _wide(replicate, wide))
    title = "Fits that gain a needless sharp term or warn, in %"
    table(title, ["Design", "n = 500", "n = 10,000"], _plain(replicate))
    summarise(long, wide)
