"""Cumulative incidence: against Aalen-Johansen, and given covariates against Cox models."""

from __future__ import annotations

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..designs.competing import DESIGNS, REGRESSIONS
from ..designs.papers import Floats
from ..peers.r import has_r_package, run_r
from ..report import table
from ..summary import column, coverage_row, ratio_row, summary
from .common import Runner, geometric_mean, within_limits

CALLS = ({"presmoothing": False}, {}, {"mode": "spline"})
SIZES, POINTS = (100, 400), 20


def scores(rng: Generator, name: str, n: int) -> Floats:
    """For each call, the squared error and the coverage, over the causes and times."""
    design = DESIGNS[name]
    (times, cause), truth, rows = design.sample(rng, n), design.truth, []
    while len(set(cause) - {0}) < len(truth):  # a cause that never occurs cannot be asked for
        times, cause = design.sample(rng, n)
    options = {"cause": list(range(1, len(truth) + 1)), "x_est": design.grid, "conf_level": 0.95}
    for call in CALLS:
        fits = list(presmooth(times, cause, **options, **call).values())
        error = np.mean((np.array([fit.estimate for fit in fits]) - truth) ** 2)
        rows.append([error, 100 * np.mean(list(map(within_limits, fits, truth)))])
    return np.array(rows)


def against_cox(name: str, count: int) -> Floats:
    """The errors of the spline and of R's multi-state coxph, on the same samples."""
    design, rng = REGRESSIONS[name], np.random.default_rng(zlib.crc32(name.encode()))
    samples, points = [design.sample(rng) for _ in range(count)], rng.normal(size=(POINTS, 3))
    options = {"cause": [1, 2], "mode": "spline", "at": points, "x_est": design.grid}
    ours = [
        [fit.estimate for fit in presmooth(z, k, covariates=x, **options).values()]
        for z, k, x in samples
    ]
    curves = [np.reshape(ours, (count, POINTS, 2, -1)).swapaxes(1, 2)]
    curves.append(np.full_like(curves[0], np.nan))
    if has_r_package("survival"):
        code = f"""
            new <- matrix(c({", ".join(map(str, points.T.ravel()))}), ncol = 3)
            new <- setNames(as.data.frame(new), c("x1", "x2", "x3"))
            for (s in split(d, d$sample)) {{
                fit <- coxph(Surv(time, factor(cause)) ~ x1 + x2 + x3, s, id = seq_len(nrow(s)))
                curves <- survfit(fit, newdata = new, se.fit = FALSE)
                at <- findInterval(c({", ".join(map(str, design.grid))}), curves$time)
                cat(curves$pstate[pmax(at, 1), , 2:3] * (at > 0), "\\n")
            }}
        """
        z, k, x = (np.concatenate(column) for column in zip(*samples, strict=True))
        columns = {
            "x1": x[:, 0],
            "x2": x[:, 1],
            "x3": x[:, 2],
            "sample": np.arange(len(z)) // design.n,
        }
        printed = run_r("survival", code, time=z, cause=k, **columns)
        curves[1] = np.array(printed.split(), float).reshape(curves[0].shape)
    return np.mean((np.array(curves) - design.truth(points)) ** 2, axis=(1, 2, 3, 4))


def summarise(results: dict[str, list[float]], over_cox: dict[str, float]) -> None:
    """Each case's figures are in the order of the long table."""
    rows = [
        ratio_row("Error of the default", column(results, 0)),
        ratio_row("Error of the spline", column(results, 1)),
        coverage_row("Coverage of the default", column(results, 3)),
        coverage_row("Coverage of the spline", column(results, 4)),
        ratio_row("Given covariates: the spline's error over Cox's", over_cox),
    ]
    summary("Cumulative incidence", rows)


def run(replicate: Runner) -> None:
    results = {}

    def rows() -> Iterator[list[object]]:
        ratios = []
        for name in DESIGNS:
            for n in SIZES:
                errors, coverage = replicate(200, scores, name, n).mean(axis=0).T
                ratios.append(errors[1:] / errors[0])
                results[f"{name}, n = {n}"] = [*ratios[-1], *coverage]
                yield [name, n, *(f"{x:.2f}" for x in ratios[-1]), *(f"{x:.1f}" for x in coverage)]
        yield [
            "Geometric mean",
            "",
            *(f"{geometric_mean(x):.2f}" for x in np.transpose(ratios)),
            "",
            "",
            "",
        ]

    header = [
        "Design",
        "n",
        "Default",
        "Spline",
        "Aalen-Johansen covers",
        "Default covers",
        "Spline covers",
    ]
    table("Error of F over Aalen-Johansen's, and coverage in %", header, rows())
    ratios = [ours / cox for ours, cox in replicate.each(30, against_cox, REGRESSIONS)]
    table(
        "The spline's error of F given covariates over that of cause-specific Cox models",
        [*REGRESSIONS, "Geometric mean"],
        [[f"{x:.2f}" for x in [*ratios, geometric_mean(ratios)]]],
    )
    summarise(results, dict(zip(REGRESSIONS, ratios, strict=True)))
