"""The conditional defaults on realistic designs: their error, and the coverage of their limits."""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..conditional_designs import ALL_DESIGNS
from ..models import Floats
from ..report import table
from .common import Runner, geometric_mean, one_thread, within_limits

SAMPLES = 150
MODES = ("beran", "smoothed-beran", "semiparametric-beran")


def _fixed_curves(data: dict[str, Floats], point: Floats, grid: Floats) -> Floats:
    """Beran's estimator by its dense formula, at many bandwidths. No event time is tied."""
    order = np.argsort(data["times"])
    z, d, x = data["times"][order], data["status"][order], data["covariates"][order]
    x = x.reshape(len(z), -1)
    h = np.array(list(product(np.geomspace(0.03, 8, 24 // x.shape[1]), repeat=x.shape[1])))
    exponents = h**-2.0 @ (((x - point) / x.std(axis=0)) ** 2).T / 2
    w = np.exp(exponents.min(axis=1, keepdims=True) - exponents)
    if data["entry"] is None:
        at_risk = np.cumsum(w[:, ::-1], axis=1)[:, ::-1]
    else:
        at_risk = w @ ((data["entry"][order][:, None] < z) & (z[:, None] >= z))
    survival = np.cumprod(1 - w * d / (at_risk + 1e-300), axis=1)
    return np.insert(survival, 0, 1, axis=1)[:, np.searchsorted(z, grid, "right")]


def scores(rng: Generator, name: str) -> Floats:
    """For each point: five figures for each mode, then the errors at fixed bandwidths."""
    design = ALL_DESIGNS[name]
    data, rows = design.sample(rng), [[] for _ in design.points]
    common = data | {
        "x_est": design.grid,
        "conf_level": 0.95,
        "rng": rng,
        "control": one_thread(n_boot=300),
    }
    for mode in MODES:
        fits = presmooth(mode=mode, at=list(design.points), **common)
        for row, fit, truth in zip(rows, fits.values(), design.truth, strict=True):
            band = presmooth(
                mode=mode, at=fit.at.squeeze(), fixed_bw=fit.bandwidth, conf_type="band", **common
            )
            row += [
                np.mean((fit.estimate - truth) ** 2),
                100 * within_limits(fit, truth).mean(),
                np.mean(fit.upper - fit.lower),
            ]
            row += [100 * band.contains(truth), np.mean(band.upper - band.lower)]
    for row, point, truth in zip(rows, design.points, design.truth, strict=True):
        row += list(
            np.mean((_fixed_curves(data, np.array(point), design.grid) - truth) ** 2, axis=1)
        )
    return np.array(rows)


def run(replicate: Runner) -> None:
    by_design = {}
    for name in ALL_DESIGNS:
        means = replicate(SAMPLES, scores, name).mean(axis=0)
        figures = by_design[name] = means[:, :15].reshape(-1, 3, 5)
        figures[..., [2, 4]] /= 2 * 1.96 * np.sqrt(figures[:, :1, :1])
        figures[..., 0] /= means[:, 15:].min(axis=1, keepdims=True)
    points = np.concatenate(list(by_design.values()))

    errors = {name: x[..., 0].mean(axis=0) for name, x in by_design.items()}
    errors["Geometric mean"] = [geometric_mean(x) for x in points[..., 0].T]
    errors["Worst point"] = points[..., 0].max(axis=0)
    rows = ([name, *(f"{y:.2f}" for y in x)] for name, x in errors.items())
    table("Error over Beran's at its best bandwidth", ["Design", *MODES], rows)

    def limits_row(mode: int, kind: str, column: int) -> list[object]:
        coverage, width = points[:, mode, column : column + 2].T
        cells = f"{coverage.mean():.1f}", f"{coverage.min():.1f}", f"{width.mean():.2f}"
        return [MODES[mode], kind, *cells]

    table(
        "95% limits; widths are over 3.92 times Beran's root mean squared error",
        ["Mode", "Limits", "Mean coverage, %", "At the worst point", "Mean width"],
        (limits_row(k, *kind) for kind in (("pointwise", 1), ("band", 3)) for k in range(3)),
    )
