"""The conditional defaults on realistic designs: their error, and the coverage of their limits."""

from __future__ import annotations

from collections.abc import Iterator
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
    everything = []

    def cells(figures: Floats) -> list[str]:
        formats = ("{:.2f}", "{:.1f}", "{:.2f}", "{:.1f}", "{:.2f}")
        return [", ".join(map(form.format, x)) for form, x in zip(formats, figures.T, strict=True)]

    def rows() -> Iterator[list[object]]:
        for name, design in ALL_DESIGNS.items():
            for means in replicate(SAMPLES, scores, name).mean(axis=0):
                figures, best = means[:15].reshape(3, 5), means[15:].min()
                figures[:, [2, 4]] /= 2 * 1.96 * np.sqrt(figures[0, 0])
                figures[:, 0] /= best
                everything.append(figures)
            yield [name, *cells(np.mean(everything[-len(design.points) :], axis=0))]
        means, worst = np.mean(everything, axis=0), np.max(everything, axis=0)
        means[:, 0] = [geometric_mean(x) for x in np.array(everything)[:, :, 0].T]
        worst[:, [1, 3]] = np.min(everything, axis=0)[:, [1, 3]]
        yield ["Mean", *cells(means)]
        yield ["Worst point", *cells(worst)]

    header = ["Design", "Error over hindsight", "Pointwise, %", "Width", "Bands, %", "Width"]
    table(
        f"{', '.join(MODES)}; widths over 3.92 times Beran's root mean squared error",
        header,
        rows(),
    )
