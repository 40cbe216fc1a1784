"""Whether the spline's tests keep their level, and its hazard ratios are as good as Cox's."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator

from presmooth import HazardModel, presmooth

from ..designs.effects import EFFECT_DESIGNS, Trial, confounded
from ..designs.papers import Floats
from ..designs.regression import normals
from ..report import table
from ..summary import column, fault_row, summary
from .common import Runner, one_thread

SAMPLES, LOG_RATIO = 500, -0.3
TESTS = "Restricted mean", "S or F", "Ratio", "`p_constant`", "`p_interaction`", "Cox's ratio"
DOSE_EFFECTS = {
    "straight": lambda dose: 0.02 * dose,
    "logarithmic": lambda dose: 0.4 * np.log(dose),
    "slight U": lambda dose: ((dose - 25) / 40) ** 2,
    "plateau": lambda dose: 0.8 * np.tanh(dose / 15),
    "none": lambda dose: 0 * dose,
}


def _model(trial: Trial) -> HazardModel:
    row = trial.covariates[:1]  # a whole row is the cheapest question
    options = {"covariates": trial.covariates, "at": row, "control": one_thread(), **trial.options}
    return presmooth(trial.times, trial.status, mode="spline", **options).model


def cox(trial: Trial, column: str = "arm_b") -> tuple[float, float]:
    """One coefficient and its standard error, by Newton's method with linear terms."""
    order = np.argsort(-trial.times)
    x = pd.get_dummies(trial.covariates, drop_first=True, dtype=float)
    place, x = x.columns.get_loc(column), x.to_numpy()[order]
    is_event, beta = trial.status[order] == 1, np.zeros(x.shape[1])
    for _ in range(6):
        risk = np.exp(x @ beta)
        at_risk = np.cumsum(risk)
        means = (np.cumsum(risk[:, None] * x, axis=0) / at_risk[:, None])[is_event]
        expected = risk * np.cumsum((is_event / at_risk)[::-1])[::-1]
        information = x.T * expected @ x - means.T @ means + 1e-6 * np.eye(len(beta))
        beta += np.linalg.solve(information, x.T @ (is_event - expected))
    return beta[place], np.sqrt(np.linalg.inv(information)[place, place])


def rejections(rng: Generator, name: str, n: int) -> Floats:
    """Whether each 5% test rejects."""
    design = EFFECT_DESIGNS[name]
    trial = design.draw(rng, n)
    model = _model(trial)
    at = [{"arm": arm, **design.subgroup} for arm in "ab"]
    comparison = model.curves(at, x_est=[design.tau]).compare(tau=design.tau)
    ratio = comparison.hazard_ratios()
    p_values = [
        comparison.p_value[0],
        comparison.table([design.tau / 2]).p_value[0],
        ratio.p_value[0],
        ratio.p_constant[0],
        model.hazard_ratios("arm", within="sex").p_interaction[0],
    ]
    estimate, error = cox(trial)
    return 100.0 * np.array([*np.less(p_values, 0.05), abs(estimate) > 1.96 * error])


def against_cox(rng: Generator, name: str, n: int) -> Floats:
    """For the spline and for Cox's model: the error of the log ratio, cover, and rejection."""
    x = normals(5, 0.3)(rng, n)
    log_hazard = 0.6 * x.x1 - 0.4 * x.x2 + 0.2 * x.x3
    log_odds = {"confounded": x.x1 - 0.5 * x.x2, "bent": x.x1**2 - 1}.get(name, 0)
    log_hazard += 0.3 * x.x1**2 * (name == "bent")
    if name == "a number":  # the ratio is then that of two standard deviations
        log_hazard += LOG_RATIO / 2 * x.x4
    trial = confounded(rng, x, log_odds, log_hazard, LOG_RATIO)
    if name == "a number":
        lower, upper = x.x4.quantile([0.05, 0.95])
        ratio = _model(trial).hazard_ratios("x4", values=upper, reference=lower)
        scale, (estimate, error) = 2 / (upper - lower), 2 * np.array(cox(trial, "x4"))
    else:
        ratio, scale, (estimate, error) = _model(trial).hazard_ratios("arm"), 1, cox(trial)
    ours = scale * np.log([ratio.estimate, ratio.lower, ratio.upper]).ravel()
    theirs = estimate + 1.96 * error * np.array([0, -1, 1])
    return np.array(
        [[b - LOG_RATIO, low < LOG_RATIO < high, high < 0] for b, low, high in (ours, theirs)]
    )


def along(rng: Generator, name: str, n: int) -> Floats:
    """Whether the limits hold the true ratio, at doses from the 5% point to the 95%."""
    x, effect = normals(2)(rng, n), DOSE_EFFECTS[name]
    x["dose"] = np.exp(rng.normal(3 + 0.3 * x.x1, 0.5))
    trial = confounded(rng, x, 0, effect(x.dose) - effect(20) + 0.4 * x.x1)
    doses = np.array([8.0, 11, 15, 27, 37, 52])
    ratios = _model(trial).hazard_ratios("dose", values=doses, reference=20)
    truth = np.exp(effect(doses) - effect(20))
    return 100.0 * ((ratios.lower <= truth) & (truth <= ratios.upper))


def _levels(replicate: Runner, results: dict[str, Floats]) -> Iterator[list[object]]:
    """The table's rows. Each case's figures are also left in `results`."""
    for name, design in EFFECT_DESIGNS.items():
        for n in (design.n, 10 * design.n):
            shares = replicate(SAMPLES, rejections, name, n).mean(axis=0)
            if design.subgroup:  # Cox's ratio is that of all rows, where the arm has an effect
                shares[-1] = np.nan
            results[f"{name}, n = {n}"] = shares
            yield [name, n, *("" if np.isnan(x) else f"{x:.1f}" for x in shares)]


def _ratios(replicate: Runner) -> Iterator[list[object]]:
    for name in ("randomised", "confounded", "a number", "bent"):
        found = replicate(SAMPLES, against_cox, name, 600)
        for method, own in zip(("Spline", "Cox"), found.swapaxes(0, 1), strict=True):
            bias, covers, power = own.mean(axis=0)
            error = np.sqrt(np.mean(own[:, 0] ** 2))
            yield [
                name,
                method,
                f"{bias:+.3f}",
                f"{error:.3f}",
                f"{100 * covers:.1f}",
                f"{100 * power:.1f}",
            ]


def _doses(replicate: Runner) -> Iterator[list[object]]:
    for name in DOSE_EFFECTS:
        covers = [replicate(SAMPLES // 2, along, name, n).mean() for n in (400, 4000)]
        yield [name, *(f"{x:.1f}" for x in covers)]


def summarise(results: dict[str, Floats]) -> None:
    rows = (fault_row(f"{test} rejects", column(results, k)) for k, test in enumerate(TESTS))
    summary("Tests of effects", rows)


def run(replicate: Runner) -> None:
    results = {}
    table("How often 5% tests reject, in %", ["Design", "n", *TESTS], _levels(replicate, results))
    header = ["Design", "Method", "Bias", "Error", "Covers, %", "Power, %"]
    table("The log hazard ratio", header, _ratios(replicate))
    table(
        "How often limits along a dose cover, in %",
        ["Effect", "n = 400", "n = 4000"],
        _doses(replicate),
    )
    summarise(results)
