"""presmooth.r against survPresmooth itself, on fresh data of many shapes, sizes and units."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from presmooth.r import control_presmooth, presmooth

from ...designs.papers import OTHER_MODELS, PAPER_MODELS, YOUNDJE_MODELS, Floats
from ...peers.r import has_r_package, run_r
from ...report import table
from ..common import Runner

MODELS = [*PAPER_MODELS.values(), *OTHER_MODELS.values(), *YOUNDJE_MODELS.values()]
RESAMPLES = 4

# Estimand, selector, presmoothing, and the tolerance.
CALLS = [
    ("S", "plug-in", True, 0.03),
    *((e, "plug-in", presmoothing, 0.01) for e in "fh" for presmoothing in (True, False)),
    *((e, "bootstrap", True, 1e-9) for e in "SH"),
    *((e, "bootstrap", True, 0.005) for e in "fh"),
]


def differences(rng: Generator) -> Floats:
    """For each call, the largest relative difference in bandwidths, pilots and criterion.
    NaN where R stops with an error."""
    times, status = MODELS[rng.integers(len(MODELS))].sample(rng, rng.integers(25, 150))
    unit, kernel = rng.choice([1, 12, 365]), rng.choice(["biweight", "triweight"], p=[0.8, 0.2])
    times = np.array([float(f"{t * unit:.5g}") for t in times])
    script = "".join(
        f"set.seed(1); fit <- try(presmooth(time, status, d, '{estimand}', '{selector}', "
        f"{str(presmoothing).upper()}, kernel = '{kernel}', "
        f"control = control.presmooth({RESAMPLES}, save.mise = TRUE))); "
        "cat(if (is.list(fit)) sprintf('%.17g', c(fit$bandwidth, fit$pilot.bw, fit$mise)) "
        "else 'nan', '\\n')\n"
        for estimand, selector, presmoothing, _ in CALLS
    )
    lines = run_r("survPresmooth", script, time=times, status=status).splitlines()

    control, result = control_presmooth(RESAMPLES, save_mise=True, n_jobs=1), []
    for call, line in zip(CALLS, lines, strict=True):
        fit = presmooth(times, status, None, *call[:3], kernel=str(kernel), control=control, rng=1)
        parts = [x.T.ravel() for x in (fit.bandwidth, fit.pilot_bw, fit.mise) if x is not None]
        ours, theirs = np.concatenate(parts), np.array(line.split(), float)
        if np.isnan(theirs).any() or len(ours) != len(theirs):
            result.append(np.nan if np.isnan(theirs).any() else np.inf)
        else:
            result.append(np.max(np.abs(ours - theirs) / np.maximum(theirs, 1e-300)))
    return np.array(result)


def run(replicate: Runner) -> None:
    if not has_r_package("survPresmooth"):
        print("survPresmooth is not installed, so the comparison with it is skipped\n")
        return
    rows = []
    for (estimand, selector, presmoothing, tolerance), column in zip(
        CALLS, replicate(60, differences).T, strict=True
    ):
        found = column[~np.isnan(column)]
        call = f"{estimand}, {selector}" + ", classical" * (not presmoothing)
        rows.append(
            [
                call,
                f"{tolerance:g}",
                f"{np.sum(found <= tolerance)} of {len(found)}",
                f"{np.median(found):.0e}",
                f"{found.max():.1g}",
            ]
        )
    table(
        "Relative differences from survPresmooth",
        ["Call", "Tolerance", "Within it", "Median", "Largest"],
        rows,
    )
