"""Limits and tests where the data are silent on part of what is asked, at n and at 10 n."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..designs import silence as designs
from ..designs.papers import Floats
from ..peers.cox import Cox
from ..report import table
from .common import Runner, one_thread, within_limits

SAMPLES, SIZES = 500, (1, 10)
OF_GROUPS = {
    "other_inspections": "Inspected every 1 and every 4",
    "other_looks": "One look each, in 20 strata",
    "third_arm": "A third arm of another shape",
    "matched_causes": "1:4 matched sets, with causes",
    "other_gaps": "Each row has its own inspections",
    "other_censoring": "Censoring differs",
    "other_entry": "Entry differs",
    "other_weights": "Weights differ",
    "other_clusters": "Cluster sizes differ",
}
OF_MODELS = {
    **{name: OF_GROUPS[name] for name in list(OF_GROUPS)[5:]},
    "case_cohort": "Case-cohort",
    "credit": "One non-event in 50",
    "confounded_sets": "Confounded sets of three",
}
_SHARP_WORDS = "step", "kink", "interacts", "extra", "differently"


def group_tests(rng: Generator, name: str, size: int) -> Floats:
    """The p-values of the last group. Gray's stands for the rank test where there is one."""
    result = presmooth(**getattr(designs, name)(rng, size), control=one_thread()).compare()
    ratios = result.hazard_ratios()
    rank = result.logrank_p_value if result.gray_p_value is None else result.gray_p_value
    rank = np.nan if name == "third_arm" else rank  # its groups do differ
    return np.array([rank, result.p_value[-1], ratios.p_value[-1], ratios.p_constant[-1]])


def model_tests(rng: Generator, name: str, size: int) -> Floats:
    rows = getattr(designs, name)(rng, size)
    if "by" in rows:
        rows["covariates"] = {"arm": rows.pop("by")}
    curves = presmooth(**rows, at={"arm": [0, 1]}, control=one_thread())
    ratios = curves.model.hazard_ratios("arm")
    return np.array([curves.compare().p_value[0], ratios.p_value[0], ratios.p_constant[0]])


def _curve_covers(rows: designs.Rows, at: object, t: Floats, truth: Floats, kind: str) -> Floats:
    options = {"conf_level": 0.95, "conf_type": kind, "control": one_thread(), "rng": 0}
    return within_limits(presmooth(**rows, at=at, x_est=t, **options), truth)


def new_design(rng: Generator, size: int) -> float:
    t = np.linspace(10, 47, 38)
    rows, truth = designs.new_design(rng, size), designs.new_design_survival(t)
    return float(_curve_covers(rows, "new", t, truth, "pointwise").mean())


def never_treated(rng: Generator, size: int) -> float:
    curves = presmooth(**designs.never_treated(rng, size), at={"arm": [0, 1]}, control=one_thread())
    row = curves.compare().table([5]).iloc[0]
    return float(row["lower"] < designs.never_treated_gain(5) < row["upper"])


def grade_one(rng: Generator, size: int) -> float:
    t = np.linspace(1, 11, 11)
    rows, truth = designs.two_grades(rng, size), designs.grade_one_survival(t)
    return float(_curve_covers(rows, {"grade": 1, "x": 0}, t, truth, "pointwise").mean())


def sped_up(rng: Generator, size: int) -> float:
    t = np.linspace(0.12, 12, 100)
    rows, truth = designs.sped_up(rng, size), designs.sped_up_survival(t)
    return float(_curve_covers(rows, [1, 0], t, truth, "band").all())


COVERED: dict[str, Callable[[Generator, int], float]] = {
    "A new design, after its own follow-up": new_design,
    "A difference, where half are never treated": never_treated,
    "Grade 1, from grades 2 and 3": grade_one,
    "Whole bands, where lifetimes are sped up": sped_up,
}


def subsampled(rng: Generator, name: str, size: int) -> Floats:
    """The errors of the spline and of weighted Cox, and whether the spline has a needless term."""
    rows, t = getattr(designs, name)(rng, size), np.linspace(0.3, 9, 30)
    new = {"arm": rng.integers(2, size=200), "x1": rng.normal(size=200), "x2": rng.normal(size=200)}
    truth = np.exp(-np.outer(designs.SUBSAMPLED_RATES[name] * designs.subsampled_risk(new), t))
    curves = presmooth(**rows, at=new, x_est=t, control=one_thread())
    ours = np.array([curve.estimate for curve in curves.values()])
    theirs = Cox.of(rows).survival(np.column_stack(list(new.values())), t)
    is_needless = any(word in repr(curves.model) for word in _SHARP_WORDS)
    return np.array([np.mean((ours - truth) ** 2), np.mean((theirs - truth) ** 2), is_needless])


def finds(rng: Generator, shape: str, size: int, has_effect: bool) -> Floats:
    """Whether `p_overall` rejects, and whether Cox's test does. Effects shrink as rows grow."""
    rows = designs.with_effect(rng, size, shape, size**-0.5 if has_effect else 0)
    ratios = presmooth(**rows, control=one_thread()).model.hazard_ratios("x", values=1.5)
    return np.array([ratios.p_overall[0] < 0.05, abs(Cox.of(rows).scores()[0]) > 1.96])


def _rejections(
    replicate: Runner, tests: Callable[..., Floats], names: dict[str, str]
) -> list[list[str]]:
    """A cell has the percentages at n and at 10 n."""
    rows = []
    for name, label in names.items():
        p_values = np.array([replicate(SAMPLES, tests, name, size) for size in SIZES])
        shares = 100 * np.mean(p_values < 0.05, axis=1).T
        is_tested = ~np.isnan(p_values).all(axis=(0, 1))
        cells = ("{:.1f}, {:.1f}".format(*x) for x in shares)
        rows.append([label, *(x if y else "" for x, y in zip(cells, is_tested, strict=True))])
    return rows


def run(replicate: Runner) -> None:
    def at_sizes(function: Callable[..., object], *arguments: object) -> list[Floats]:
        return [replicate(SAMPLES, function, *arguments, size).mean(axis=0) for size in SIZES]

    header = ["Groups of `by`", "Rank test", "Restricted means", "Ratio", "`p_constant`"]
    table("False findings of groups, %", header, _rejections(replicate, group_tests, OF_GROUPS))
    header = ["The arm as a covariate", "Restricted means", "Ratio", "`p_constant`"]
    table("False findings of the spline, %", header, _rejections(replicate, model_tests, OF_MODELS))
    rows = ([label, *(f"{100 * x:.1f}" for x in at_sizes(f))] for label, f in COVERED.items())
    table("Coverage of what is extrapolated, %", ["Question", "n", "10 n"], rows)

    def sampling_row(name: str) -> list[str]:
        ours, theirs, needless = np.transpose(at_sizes(subsampled, name))
        errors, shares = ours / theirs, 100 * needless
        return [OF_MODELS[name], "{:.2f}, {:.2f}".format(*errors), "{:.1f}, {:.1f}".format(*shares)]

    header = ["Design", "Error over weighted Cox's", "Fits with a needless term, %"]
    table("Keeping few non-events", header, map(sampling_row, designs.SUBSAMPLED_RATES))

    def power_row(shape: str) -> list[str]:
        level, power = (
            100 * np.array([replicate(SAMPLES, finds, shape, n, x).mean(axis=0) for n in SIZES]).T
            for x in (False, True)
        )
        return [shape, *("{:.1f}, {:.1f}".format(*x) for x in (level[0], *power))]

    header = ["Number", "False findings, %", "Power, %", "Cox's power, %"]
    table("The overall test", header, map(power_row, designs.SHAPES))
