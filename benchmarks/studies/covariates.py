"""The conditional defaults on realistic designs: their error, and the coverage of their limits."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ..designs.conditional import ALL_DESIGNS
from ..designs.papers import Floats
from ..report import table
from .common import Runner, geometric_mean, one_thread, within_limits

SAMPLES = 100
MODES = ("beran", "smoothed-beran", "semiparametric-beran")
_CALLS = [*((mode, "pointwise") for mode in MODES), ("beran", "band")]
"""The modes build their limits around the same polynomial, so one mode's bands stand for all."""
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


def _limits_scores(curve: Any, truth: Floats) -> list[float]:
    """The coverage in %, and the mean width. A band counts only if it holds the whole curve."""
    is_held = within_limits(curve, truth)[truth >= _LEAST_SURVIVAL]
    coverage = is_held.all() if curve.conf_type == "band" else is_held.mean()
    return [100 * coverage, np.mean(curve.upper - curve.lower)]


def scores(rng: Generator, name: str) -> Floats:
    """For each point: the squared error, coverage and width of each of `_CALLS`, and then the
    squared errors at fixed bandwidths."""
    design = ALL_DESIGNS[name]
    data, rows = design.sample(rng), [[] for _ in design.points]
    common = data | {
        "at": design.points,
        "x_est": design.grid,
        "conf_level": 0.95,
        "rng": rng,
        "control": one_thread(n_boot=300),
    }
    for mode, kind in _CALLS:
        curves = presmooth(mode=mode, conf_type=kind, **common).values()
        for row, curve, truth in zip(rows, curves, design.truth, strict=True):
            row += [np.mean((curve.estimate - truth) ** 2), *_limits_scores(curve, truth)]
    for row, point, truth in zip(rows, design.points, design.truth, strict=True):
        row += list(np.mean((_fixed_curves(data, point, design.grid) - truth) ** 2, axis=1))
    return np.array(rows)


def _relative_scores(means: Floats) -> Floats:
    """The mean scores, shaped (points, calls, 3). Errors are over Beran's at its best bandwidth,
    and widths over those of normal limits with its true error."""
    figures, fixed = np.split(means.copy(), [3 * len(_CALLS)], axis=1)
    figures = figures.reshape(-1, len(_CALLS), 3)
    figures[..., 2] /= 2 * 1.96 * np.sqrt(figures[:, :1, 0])
    figures[..., 0] /= fixed.min(axis=1, keepdims=True)
    return figures


def _limits_cells(figures: Floats) -> list[str]:
    """From the figures of one call: the mean and the least coverage, and the mean width."""
    _, coverage, width = figures.T
    return [f"{coverage.mean():.1f}", f"{coverage.min():.1f}", f"{width.mean():.2f}"]


def summarise(points: Floats) -> None:
    """From the relative scores at the points of all the designs."""

    def row(mode: str, kind: str, figures: Floats) -> list[str]:
        if kind == "band":
            return [f"{mode}, bands", "", "", *_limits_cells(figures)]
        errors = geometric_mean(figures[:, 0]), figures[:, 0].max()
        return [mode, *(f"{x:.2f}" for x in errors), *_limits_cells(figures)]

    header = ["Mode", "Mean error", "Worst", "Mean coverage, %", "Worst", "Mean width"]
    rows = (row(*call, points[:, k]) for k, call in enumerate(_CALLS))
    table("The Beran modes in summary", header, rows)


def run(replicate: Runner) -> None:
    by_design = {
        name: _relative_scores(replicate(SAMPLES, scores, name).mean(axis=0))
        for name in ALL_DESIGNS
    }
    points = np.concatenate(list(by_design.values()))

    errors = {name: x[:, : len(MODES), 0].mean(axis=0) for name, x in by_design.items()}
    errors["Geometric mean"] = [geometric_mean(x) for x in points[:, : len(MODES), 0].T]
    errors["Worst point"] = points[:, : len(MODES), 0].max(axis=0)
    rows = ([name, *(f"{y:.2f}" for y in x)] for name, x in errors.items())
    table("Error over Beran's at its best bandwidth", ["Design", *MODES], rows)
    table(
        "Beran's 95% limits over each design's points",
        ["Design", "Pointwise, %", "At the worst point", "Width", "Bands, %", "At the worst point"],
        (
            [name, *_limits_cells(x[:, 0]), *_limits_cells(x[:, -1])[:2]]
            for name, x in by_design.items()
        ),
    )
    summarise(points)
