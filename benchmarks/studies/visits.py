"""Events between inspections: the spline against R's estimators, its limits, and tests' levels.

Every peer runs on a design's first few samples. Those within 1.5 times the least error there go on
to the rest, and the best of them is the yardstick. SmoothHazard would otherwise take hours.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from presmooth import presmooth
from presmooth.sklearn import SplineEstimator

from ..designs.marginal import uniform
from ..designs.papers import Floats, weibull
from ..designs.regression import Problem
from ..designs.visits import ALL_DESIGNS, DESIGNS, at_random, bounds, every, once, seeded_problem
from ..peers.regression import peer_curves
from ..peers.visits import peers_for
from ..report import table
from .common import Runner, geometric_mean, one_thread, with_error, within_limits

SAMPLES, FIRST_SAMPLES, CLOSE, POINTS = 40, 6, 1.5, 10
SETS = {"Tuned on": list(DESIGNS), "Held out": [x for x in ALL_DESIGNS if x not in DESIGNS]}

_YEARLY, _RARELY = every(1, 0.08, 0.1, 6, 14), every(4, 0.32, 0.1, 6, 14)
ARMS = {
    "Both every 1": [(_YEARLY, 200), (_YEARLY, 200)],
    "Every 1 and every 4": [(_YEARLY, 200), (_RARELY, 200)],
    "The same, 30 in each": [(_YEARLY, 30), (_RARELY, 30)],
    "The same, 360 and 40": [(_YEARLY, 360), (_RARELY, 40)],
    "The same, 40 and 360": [(_YEARLY, 40), (_RARELY, 360)],
    "Exactly every 3 and every 4": [(every(gap, 0, 0, 12, 13), 200) for gap in (3, 4)],
    "At random, mean gap 0.5; and once": [(at_random(0.5, 12), 200), (once(uniform(0, 14)), 200)],
    "Five arms of 60, every 0.5 to 4": [
        (every(gap, 0.08 * gap, 0.1, 6, 14), 60) for gap in (0.5, 1, 2, 3, 4)
    ],
    "Once, in (0, 9) and in (3, 14)": [(once(uniform(*x)), 200) for x in ((0, 9), (3, 14))],
}
"""Each arm's inspections and size. All have the same lifetimes."""
TESTS = "Score test", "Means, by arm", "Means, arm as a covariate", "Hazard ratios"


def outcome(problem: Problem) -> np.recarray:
    return np.rec.fromarrays([problem.times, problem.right], names="left,right")


def _fits(problem: Problem, at: pd.DataFrame, **options: Any) -> list[Any]:
    fit = partial(presmooth, problem.times, right=problem.right, x_est=problem.grid, **options)
    if at.columns.empty:
        return [fit()]
    fits = fit(covariates=problem.covariates, at=at)
    return [fits[x] for x in at.itertuples(index=False, name=None)]


def spline_curves(problem: Problem) -> Floats:
    if problem.new.columns.empty:
        return _fits(problem, problem.new)[0].estimate[None]
    model = SplineEstimator().fit(problem.covariates, outcome(problem))
    return model.predict_survival(problem.new, problem.grid)


def turnbull_curves(problem: Problem) -> Floats:
    """It ignores any covariates."""
    fit = presmooth(problem.times, right=problem.right, presmoothing=False)
    return fit(problem.grid)[None]


def _errors(name: str, problems: list[Problem], curves: list[Floats]) -> Floats:
    truth = ALL_DESIGNS[name].truth
    return np.array(
        [np.mean((s - truth(x.new)) ** 2) for s, x in zip(curves, problems, strict=True)]
    )


def peer_errors(cache: Path | None, name: str, count: int) -> dict[str, Floats]:
    """Each peer's error on the samples that it was run on. NaN where it fails or is missing."""
    problems = [seeded_problem(name, k) for k in range(count)]
    peers = peers_for(ALL_DESIGNS[name].has_covariates)

    def errors(peer: str, some: list[Problem]) -> Floats:
        return _errors(name, some, [s for s, _ in peer_curves(peers[peer], some, cache)])

    found = {peer: errors(peer, problems[:FIRST_SAMPLES]) for peer in peers}
    means = {peer: _mean(x) for peer, x in found.items()}
    close = [peer for peer in peers if means[peer] <= CLOSE * min(means.values()) < np.inf]
    return found | {peer: errors(peer, problems) for peer in close}


def _mean(errors: Floats) -> float:
    """Over the samples on which a method did not fail."""
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else np.inf


def all_errors(cache: Path | None, name: str, count: int) -> dict[str, Floats]:
    problems = [seeded_problem(name, k) for k in range(count)]
    ours = {"Spline": spline_curves, "Turnbull": turnbull_curves}
    found = {label: _errors(name, problems, list(map(f, problems))) for label, f in ours.items()}
    return found | peer_errors(cache, name, count)


def covered(rng: Generator, name: str) -> float:
    """The percentage of true values of S within its pointwise limits."""
    design = ALL_DESIGNS[name]
    problem = design.problem(rng)
    at = problem.new[:POINTS]
    fits = _fits(problem, at, conf_level=0.95, control=one_thread())
    pairs = zip(fits, design.truth(at), strict=True)
    return 100 * float(np.mean([within_limits(fit, truth) for fit, truth in pairs]))


def _designs(replicate: Runner) -> Iterator[list[object]]:
    ratios, coverage = {}, {}
    results = replicate.each(SAMPLES, partial(all_errors, replicate.cache), ALL_DESIGNS)
    for name, found in zip(ALL_DESIGNS, results, strict=True):
        ours, turnbull = found.pop("Spline"), found.pop("Turnbull")
        coverage[name] = float(replicate(100, covered, name).mean())
        best = min(found, key=lambda peer: (len(found[peer]) < len(ours), _mean(found[peer])))
        cells: list[object] = ["none installed", ""]
        if _mean(found[best]) < np.inf:
            pairs = np.column_stack([ours, found[best]])[np.isfinite(found[best])]
            ratios[name] = pairs[:, 0].mean() / pairs[:, 1].mean()
            cells = [best, with_error(pairs, lambda x: x[:, 0].mean() / x[:, 1].mean(), ".2f")]
        gain = "" if ALL_DESIGNS[name].has_covariates else f"{ours.mean() / turnbull.mean():.2f}"
        yield [name, *cells, gain, f"{coverage[name]:.1f}"]
    for title, names in {**SETS, "All": list(ALL_DESIGNS)}.items():
        for kind, has_covariates in (("one population", False), ("given covariates", True)):
            own = [x for x in names if ALL_DESIGNS[x].has_covariates == has_covariates]
            ratio = f"{geometric_mean([ratios.get(x, np.nan) for x in own]):.2f}"
            yield [f"{title}, {kind}", "", ratio, "", f"{np.mean([coverage[x] for x in own]):.1f}"]
    worst = f"{max(ratios.values(), default=np.nan):.2f}"
    yield ["Worst", "", worst, "", f"{min(coverage.values()):.1f}"]


def rejects(rng: Generator, name: str, test: str) -> float:
    """100 if the test finds a difference between arms that have none, and otherwise 0."""
    arms = ARMS[name]
    pieces = [bounds(weibull(1.4, 7).draw(rng, n), visits(rng, n)) for visits, n in arms]
    left, right = np.concatenate(pieces, axis=1)
    arm = np.repeat(list("abcde"[: len(arms)]), [n for _, n in arms])
    fit = partial(presmooth, left, right=right, control=one_thread())
    if test == "Score test":
        return 100.0 * (fit(by=arm, presmoothing=False).compare().logrank_p_value < 0.05)
    if test == "Hazard ratios":
        ratios = fit(by=arm, presmoothing=False).compare().hazard_ratios()
        return 100 * float(np.mean(ratios.p_value < 0.05))
    fits = fit(by=arm) if test == "Means, by arm" else fit(covariates=arm, at=np.unique(arm))
    return 100 * float(np.mean(fits.compare(tau=8).p_value < 0.05))


def _levels(replicate: Runner) -> Iterator[list[object]]:
    for name in ARMS:
        results = [replicate(2000, rejects, name, test) for test in TESTS]
        yield [name, *(with_error(x, form=".1f") for x in results)]


def run(replicate: Runner) -> None:
    title = "Percentage of tests that reject at 5%, where arms differ only in their inspections"
    table(title, ["Inspections", *TESTS], _levels(replicate))
    header = ["Design", "Best peer", "Spline", "Over Turnbull's", "Covers, %"]
    table("Error of S over the best peer's, and coverage", header, _designs(replicate))
