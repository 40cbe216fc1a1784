"""Curves given covariates, from the spline and from Beran's estimator, against R's models.

Every peer runs on a design's first few samples. Those within 1.5 times the least error there go on
to the rest, and the best of them is the yardstick. The forest would otherwise take hours.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from presmooth import presmooth
from presmooth.sklearn import BeranEstimator, SplineEstimator

from ..designs.papers import Floats
from ..designs.real_tables import RealTable
from ..designs.regression import ALL_DESIGNS, DESIGNS, Problem, seeded_problem
from ..peers.regression import PEERS, peer_curves
from ..report import table
from ..summary import column, coverage_row, ratio_row, summary
from .common import Runner, geometric_mean, one_thread, with_error, within_limits

SAMPLES, FIRST_SAMPLES, CLOSE, POINTS = 40, 6, 1.5, 10


def outcome(problem: Problem) -> np.recarray:
    return np.rec.fromarrays([problem.status > 0, problem.times], names="event,time")


def _fits(problem: Problem, at: pd.DataFrame, **options: object) -> list:
    fits = presmooth(
        problem.times,
        problem.status,
        mode="spline",
        covariates=problem.covariates,
        at=at,
        entry=problem.entry,
        x_est=problem.grid,
        **options,
    )
    return [fits[x[0] if len(x) == 1 else x] for x in at.itertuples(index=False, name=None)]


def spline_curves(problem: Problem) -> Floats:
    if problem.entry is not None:
        return np.array([fit.estimate for fit in _fits(problem, problem.new)])
    model = SplineEstimator().fit(problem.covariates, outcome(problem))
    return model.predict_survival(problem.new, problem.grid)


def beran_curves(problem: Problem) -> Floats:
    """With a column of 0 and 1 for each level but the first."""
    if problem.entry is not None:
        return np.full((len(problem.new), len(problem.grid)), np.nan)
    both = pd.get_dummies(pd.concat([problem.covariates, problem.new]), drop_first=True)
    old, new = np.split(both.to_numpy(float), [len(problem.times)])
    return BeranEstimator(n_jobs=1).fit(old, outcome(problem)).predict_survival(new, problem.grid)


def against_peers(cache: Path | None, name: str, count: int) -> dict[str, Floats]:
    """For each method: its error and its CPU time on each sample that it was run on."""
    problems = [seeded_problem(name, k) for k in range(count)]
    truths = [ALL_DESIGNS[name].truth(problem.new) for problem in problems]

    def scored(results: list[tuple[Floats, float]]) -> Floats:
        pairs = zip(results, truths, strict=False)
        return np.array([(np.mean((s - truth) ** 2), cost) for (s, cost), truth in pairs])

    def timed(method: object, problem: Problem) -> tuple[Floats, float]:
        start = time.process_time()
        return method(problem), time.process_time() - start

    found = {peer: scored(peer_curves(peer, problems[:FIRST_SAMPLES], cache)) for peer in PEERS}
    errors = {peer: np.nan_to_num(x[:, 0].mean(), nan=np.inf) for peer, x in found.items()}
    for peer, error in errors.items():
        if error <= CLOSE * min(errors.values()) < np.inf:
            found[peer] = scored(peer_curves(peer, problems, cache))
    for label, method in {"Spline": spline_curves, "Beran": beran_curves}.items():
        found[label] = scored([timed(method, problem) for problem in problems])
    return found


def covered(rng: Generator, name: str) -> Floats:
    """The shares of true values within the limits of S, and of whole curves within its bands."""
    design = ALL_DESIGNS[name]
    problem = design.problem(rng)
    at = problem.new[:POINTS]
    pointwise, bands = (
        _fits(problem, at, conf_level=0.95, conf_type=kind, rng=rng, control=one_thread())
        for kind in ("pointwise", "band")
    )
    truths = design.truth(at)
    inside = [
        within_limits(fit, truth).mean() for fit, truth in zip(pointwise, truths, strict=True)
    ]
    whole = [fit.contains(truth) for fit, truth in zip(bands, truths, strict=True)]
    return 100 * np.mean([inside, whole], axis=1)


def _designs(replicate: Runner, everything: dict[str, list[float]]) -> Iterator[list[object]]:
    """The table's rows. Each design's figures are also left in `everything`."""
    results = replicate.each(SAMPLES, partial(against_peers, replicate.cache), ALL_DESIGNS)
    for name, found in zip(ALL_DESIGNS, results, strict=True):
        ours = found["Spline"]
        complete = [x for x in PEERS if len(found[x]) == len(ours)]
        best = min(
            complete, key=lambda x: np.nan_to_num(found[x][:, 0].mean(), nan=np.inf), default=""
        )
        theirs = found[best][:, 0] if best else np.full(len(ours), np.nan)
        ratios = [found[x][:, 0].mean() / theirs.mean() for x in ("Spline", "Beran")]
        coverage = replicate(100, covered, name).mean(axis=0)
        everything[name] = [*ratios, *coverage]
        pairs = np.column_stack([ours[:, 0], theirs])
        ratio = with_error(pairs, lambda x: x[:, 0].mean() / x[:, 1].mean(), ".2f")
        cells = f"{ratios[1]:.1f}".replace("nan", ""), *(f"{x:.1f}" for x in coverage)
        yield [name, best or "none installed", ratio, *cells]
    for title, is_tuned in (("Mean of the first eleven", True), ("Mean of the rest", False)):
        columns = np.transpose([x for k, x in everything.items() if (k in DESIGNS) == is_tuned])
        spline, beran = (geometric_mean(x[np.isfinite(x)]) for x in columns[:2])
        cells = f"{spline:.2f}", f"{beran:.1f}"
        yield [title, "", *cells, *(f"{x.mean():.1f}" for x in columns[2:])]


def brier_ratios(cache: Path | None, path: Path, _: int) -> list[float]:
    data = RealTable(path)
    ours = [list(map(method, data.problems)) for method in (spline_curves, beran_curves)]
    theirs = [[s for s, _ in peer_curves(peer, data.problems, cache)] for peer in PEERS]
    return [data.ratio(curves) for curves in ours + theirs]


def report_real_tables(names: list[str], ratios: Floats) -> None:
    """The ratios are shaped (tables, methods)."""
    methods = ["Spline", "Beran", *PEERS]
    rows = ([name, *(f"{x:.3f}" for x in own)] for name, own in zip(names, ratios, strict=True))
    table("Cross-validated Brier score over Kaplan-Meier's", ["Table", *methods], rows)
    excess = ratios - np.nanmin(ratios, axis=1, keepdims=True)
    figures = {"Mean": ratios.mean(axis=0), "Furthest behind the best": excess.max(axis=0)}
    rows = ([name, *(f"{x:.3f}" for x in own)] for name, own in figures.items())
    table("Real tables in summary", ["Brier score", *methods], rows)


def summarise(results: dict[str, list[float]]) -> None:
    """Each design's figures are in the order of the long table."""
    held_out = {name: x for name, x in results.items() if name not in DESIGNS}
    rows = [
        ratio_row("Error of the spline", column(results, 0)),
        ratio_row("The same, on designs kept out of tuning", column(held_out, 0)),
        ratio_row("Error of Beran's estimator", column(results, 1), ".1f"),
        coverage_row("Coverage of the spline's limits", column(results, 2)),
        coverage_row("Coverage of its bands", column(results, 3)),
    ]
    summary("Curves given covariates", rows)


def run(replicate: Runner) -> None:
    everything = {}
    header = ["Design", "Best peer", "Spline", "Beran", "Pointwise, %", "Bands, %"]
    title = "Error of S over the best peer's, and the spline's coverage"
    table(title, header, _designs(replicate, everything))
    summarise(everything)
    if replicate.tables is not None:
        paths = sorted(replicate.tables.glob("*.csv"))
        ratios = replicate.each(1, partial(brier_ratios, replicate.cache), paths)
        report_real_tables([path.stem for path in paths], np.array(list(ratios)))
