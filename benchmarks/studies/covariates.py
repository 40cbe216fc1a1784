"""The conditional defaults on realistic designs: their error, and the coverage of their limits."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..conditional_designs import ALL_DESIGNS
from ..models import Floats
from ..report import table
from .common import Runner, geometric_mean, one_thread, within_limits

SAMPLES = 150
MODES = ("beran", "smoothed-beran", "semiparametric-beran")
_LEAST_SURVIVAL = 0.01
"""Limits are judged until the true S falls below this. At a point of high risk it goes on to 1e-12
within the design's times, long after the last row near the point has left."""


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


def _mode_scores(curve: Any, band: Any, truth: Floats) -> list[float]:
    """The squared error, and then the coverage and the width of each kind of limits."""
    is_judged = truth >= _LEAST_SURVIVAL
    return [
        np.mean((curve.estimate - truth) ** 2),
        100 * within_limits(curve, truth)[is_judged].mean(),
        np.mean(curve.upper - curve.lower),
        100 * within_limits(band, truth)[is_judged].all(),
        np.mean(band.upper - band.lower),
    ]


def scores(rng: Generator, name: str) -> Floats:
    """For each point: five figures for each mode, then the errors at fixed bandwidths."""
    design = ALL_DESIGNS[name]
    data, rows = design.sample(rng), [[] for _ in design.points]
    common = data | {
        "at": design.points,
        "x_est": design.grid,
        "conf_level": 0.95,
        "rng": rng,
        "control": one_thread(n_boot=300),
    }
    for mode in MODES:
        curves = presmooth(mode=mode, **common).values()
        bands = presmooth(mode=mode, conf_type="band", **common).values()
        for row, curve, band, truth in zip(rows, curves, bands, design.truth, strict=True):
            row += _mode_scores(curve, band, truth)
    for row, point, truth in zip(rows, design.points, design.truth, strict=True):
        row += list(np.mean((_fixed_curves(data, point, design.grid) - truth) ** 2, axis=1))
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

    def design_row(name: str) -> list[str]:
        coverage, width, band = by_design[name][:, 0, 1:4].T
        pointwise = f"{coverage.mean():.1f}", f"{coverage.min():.1f}", f"{width.mean():.2f}"
        return [name, *pointwise, f"{band.mean():.1f}", f"{band.min():.1f}"]

    table(
        "Beran's 95% limits over each design's points",
        ["Design", "Pointwise, %", "At the worst point", "Width", "Bands, %", "At the worst point"],
        map(design_row, by_design),
    )

    def limits_row(mode: int, kind: str, column: int) -> list[object]:
        coverage, width = points[:, mode, column : column + 2].T
        cells = f"{coverage.mean():.1f}", f"{coverage.min():.1f}", f"{width.mean():.2f}"
        return [MODES[mode], kind, *cells]

    table(
        "95% limits; widths are over 3.92 times Beran's root mean squared error",
        ["Mode", "Limits", "Mean coverage, %", "At the worst point", "Mean width"],
        (limits_row(k, *kind) for kind in (("pointwise", 1), ("band", 3)) for k in range(3)),
    )
