"""Tables 1 and 2 of Pelaez, Cao and Vilar: the error of Beran's estimator and its smoothed form."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtr

from presmooth import presmooth

from ...designs.papers import CONDITIONAL_MODELS, Conditional, Floats
from ...report import table
from ..common import Runner, one_thread, with_error

N = 400
H, G = np.geomspace(0.01, 1.5, 26), np.geomspace(0.004, 4, 25)  # G in lengths of the time grid

# Root MISE at the best bandwidths, and with selected ones.
PUBLISHED = {
    "beran": [(0.02411, 0.02548), (0.03652, 0.03809), (0.11612, 0.13391), (0.15576, 0.17242)],
    "smoothed-beran": [
        (0.02158, 0.02769),
        (0.03024, 0.03851),
        (0.05594, 0.11035),
        (0.06938, 0.12633),
    ],
}


def fit(
    model: Conditional, data: tuple[Floats, ...], mode: str, n_boot: int = 500, **options: Any
) -> Any:
    control = one_thread(covariate_bounds=(0, 1), pilot_c=model.pilot_c, n_boot=n_boot)
    return presmooth(
        *data[:2],
        covariates=data[2],
        at=model.at,
        mode=mode,
        x_est=model.grid,
        control=control,
        **options,
    )


def _ise(model: Conditional, estimates: Floats) -> Floats:
    return model.end * np.mean((estimates - model.truth) ** 2, axis=-1)


def error_at_best(rng: Generator, name: str, mode: str) -> Floats:
    model = CONDITIONAL_MODELS[name]
    best = model.best_h_g if mode == "smoothed-beran" else model.best_h
    return _ise(model, fit(model, model.sample(rng, N), mode, fixed_bw=best).estimate)


def error_surface(rng: Generator, name: str, mode: str) -> Floats:
    model = CONDITIONAL_MODELS[name]
    data = model.sample(rng, N)
    fits = [fit(model, data, "beran", fixed_bw=h) for h in H]
    if mode != "smoothed-beran":
        return _ise(model, np.array([curve.estimate for curve in fits]))
    z, g = np.sort(data[0][data[1] == 1]), model.end * G[:, None, None]
    jumps = -np.array([np.diff(curve(np.append(-1, z))) for curve in fits])
    spread = ndtr((model.grid - z[:, None]) / g) - ndtr((-model.grid - z[:, None]) / g)
    return _ise(model, 1 - jumps @ spread).T


def selected(rng: Generator, name: str, mode: str) -> Floats:
    """The bandwidths, and the ISE that they give on the sample that chose them."""
    model = CONDITIONAL_MODELS[name]
    curve = fit(model, model.sample(rng, N), mode, bw_selec="bootstrap", rng=rng)
    return np.append(curve.bandwidth, _ise(model, curve.estimate))


def run(replicate: Runner) -> None:
    def root_mean(x: Floats) -> float:
        return float(np.sqrt(x.mean()))

    def rows() -> Iterator[list[object]]:
        for mode, published in PUBLISHED.items():
            for (name, model), (at_best, chosen) in zip(
                CONDITIONAL_MODELS.items(), published, strict=True
            ):
                surfaces = replicate(600, error_surface, name, mode)
                results = replicate(300, selected, name, mode)
                axes = [np.log(H), np.log(model.end * G)][: surfaces.ndim - 1]
                where = np.clip(
                    np.log(results[:, :-1]), [a[0] for a in axes], [a[-1] for a in axes]
                )

                def measure(x: Floats, axes: list[Floats] = axes, where: Floats = where) -> Floats:
                    """The paper's: root MISE, over other samples, at each selected bandwidth."""
                    return np.sqrt(RegularGridInterpolator(axes, x.mean(axis=0))(where))

                ours = measure(surfaces)
                halves = [measure(part).mean() for part in np.array_split(surfaces, 6)]
                error = np.hypot(
                    ours.std() / np.sqrt(len(ours)), np.std(halves, ddof=1) / np.sqrt(6)
                )
                yield [
                    mode,
                    name,
                    with_error(replicate(600, error_at_best, name, mode), root_mean)
                    + f" / {at_best:.3g}",
                    f"{ours.mean():.3g} ({error:.1g}) / {chosen:.3g}",
                    f"{ours.mean() / np.sqrt(surfaces.mean(axis=0).min()):.2f}",
                    with_error(results[:, -1], root_mean),
                    ", ".join(f"{x:.3g}" for x in results[:, :-1].mean(axis=0)),
                ]

    header = [
        "Mode",
        "Model",
        "At the paper's optimum",
        "Selected",
        "Over best fixed",
        "Same sample",
        "Mean h, g",
    ]
    table(f"Root MISE, n = {N}: ours / paper", header, rows())
