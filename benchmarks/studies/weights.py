"""Propensity weights under confounding, and the size and power of comparisons."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.random import Generator
from scipy.special import expit

from presmooth import presmooth

from ..designs.marginal import exponential, one_of, rounded_up, uniform, with_dropout
from ..designs.papers import Floats
from ..report import table
from ..summary import column, coverage_row, fault_row, summary
from .common import Runner, one_thread, within_limits

TIMES = np.linspace(0, 6, 25)[1:]
CALLS = {
    "Default S": {},
    "Kaplan-Meier": {"presmoothing": False},
    "Default h": {"estimand": "h"},
    "Spline h": {"estimand": "h", "mode": "spline"},
}
CENSORING = {
    "Both uniform": (uniform(0, 14), uniform(0, 14)),
    "Light and heavy": (exponential(30).draw, exponential(6).draw),
    "Fixed end in one arm": (with_dropout(one_of(6), 25), uniform(0, 14)),
    "Annual visits in one arm": (rounded_up(uniform(0, 8)), exponential(12).draw),
}


def _rate(x: Floats) -> Floats:
    return 0.15 * np.exp(0.6 * x)


def _truth(estimand: str) -> Floats:
    """For the whole population, by quadrature over the confounder."""
    x, weights = hermegauss(60)
    survival = weights / weights.sum() * np.exp(-np.outer(TIMES, _rate(x)))
    return survival.sum(axis=1) if estimand == "S" else survival @ _rate(x) / survival.sum(axis=1)


def confounded(rng: Generator, call: str, n: int) -> Floats:
    """The treated arm of n people, weighted and not: relative errors, and whether limits hold."""
    x = rng.normal(size=n)
    x = x[rng.random(n) < expit(0.8 * x)]
    lifetime, censoring = rng.exponential(1 / _rate(x)), np.minimum(rng.uniform(2, 12, len(x)), 7)
    data, truth = (
        (np.minimum(lifetime, censoring), lifetime <= censoring),
        _truth(CALLS[call].get("estimand", "S")),
    )
    options = CALLS[call] | {"x_est": TIMES, "control": one_thread(n_boot=300), "rng": rng}
    weighted = presmooth(*data, weights=1 / expit(0.8 * x), conf_level=0.95, **options)
    errors = (fit.estimate / truth - 1 for fit in (weighted, presmooth(*data, **options)))
    return 100 * np.array([*errors, within_limits(weighted, truth)])


def rejects(rng: Generator, name: str, ratio: float, n: int) -> Floats:
    """At the 5% level: the default's restricted mean, Kaplan-Meier's, and the log-rank test."""
    lifetime = 7 * rng.weibull(1.3, 2 * n) / np.repeat([1, ratio ** (1 / 1.3)], n)
    censoring = np.concatenate([draw(rng, n) for draw in CENSORING[name]])
    data, by = (np.minimum(lifetime, censoring), lifetime <= censoring), np.repeat([0, 1], n)
    ours, classical = (
        presmooth(*data, presmoothing=x, by=by, control=one_thread(n_boot=200)).compare(rng=rng)
        for x in (True, False)
    )
    return 100.0 * (np.array([*ours.p_value, *classical.p_value, ours.logrank_p_value]) < 0.05)


def summarise(curves: dict[str, list[float]], levels: dict[str, Floats]) -> None:
    """Each curve has its largest bias with weights and without, and its coverage. Each kind of
    censoring has the tests' levels, in the order of `rejects`."""
    rows = [
        fault_row("Largest bias with weights", column(curves, 0)),
        fault_row("Without them", column(curves, 1)),
        coverage_row("Coverage with weights", column(curves, 2)),
        fault_row("Restricted mean rejects", column(levels, 0)),
        fault_row("Log-rank test rejects", column(levels, 2)),
    ]
    summary("Weights and comparisons", rows)


def run(replicate: Runner) -> None:
    curves, levels = {}, {}

    def weighted_row(call: str) -> list[object]:
        weighted, plain, coverage = replicate(500, confounded, call, 1000).mean(axis=0)
        curves[call] = [np.abs(weighted).max(), np.abs(plain).max(), coverage.mean()]
        return [
            call,
            *(f"{x.mean():.1f} ({np.abs(x).max():.1f})" for x in (weighted, plain)),
            f"{coverage.mean():.1f}",
        ]

    header = ["Curve", "Bias, % (largest)", "Without weights", "Coverage, %"]
    table(
        "The treated half of 1000 people, with true propensity weights",
        header,
        map(weighted_row, CALLS),
    )

    def test_row(name: str, ratio: float, samples: int) -> list[object]:
        rejected = replicate(samples, rejects, name, ratio, 150).mean(axis=0)
        if ratio == 1:
            levels[name] = rejected
        return [f"{ratio:g}", name, *(f"{x:.1f}" for x in rejected)]

    table(
        "% of tests that reject, with 150 in each arm",
        ["Hazard ratio", "Censoring", "Default's mean", "Kaplan-Meier's mean", "Log-rank"],
        (test_row(name, *case) for case in ((1.0, 2000), (1.5, 1000)) for name in CENSORING),
    )
    summarise(curves, levels)
