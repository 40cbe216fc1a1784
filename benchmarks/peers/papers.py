"""The papers' algorithms as they state them, in vectorised NumPy, to time ours against."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from ..designs.papers import Floats


def _beran(weights: Floats, status: Floats) -> Floats:
    """Survival after each time-sorted row, for each row of weights."""
    at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    return np.cumprod(1 - status * weights / np.maximum(at_risk, 1e-300), axis=1)


def _gaussian(differences: Floats, bandwidth: Floats | float) -> Floats:
    return np.exp(-0.5 * (differences / bandwidth) ** 2)


def conditional_bootstrap(
    data: tuple[Floats, ...],
    at: float,
    pilots: Floats,
    grids: tuple[Floats, ...],
    count: int,
    rng: Generator,
) -> Floats:
    """The criterion of Pelaez, Cao and Vilar over the grid of h, and of g if there is one."""
    order = np.argsort(data[0])
    z, status, x = (column[order] for column in data)
    n, t = len(z), np.linspace(0, np.quantile(z, 0.95), 100)

    def curves(z: Floats, status: Floats, x: Floats, h: Floats, *g: Floats) -> Floats:
        survival = np.hstack([np.ones((len(h), 1)), _beran(_gaussian(x - at, h[:, None]), status)])
        if not g:
            return survival[:, np.searchsorted(z, t, "right")]
        events, width = z[status > 0, None], g[0][:, None, None]
        spread = ndtr((t - events) / width) - ndtr((-t - events) / width)
        return 1 + np.diff(survival)[:, status > 0] @ spread

    reference, total = curves(z, status, x, *pilots[:, None]), 0.0
    for _ in range(count):
        drawn_x = rng.choice(x, n) + pilots[0] * rng.normal(size=n)
        weights = _gaussian(drawn_x[:, None] - x, pilots[0])
        lifetime, censoring = (
            z[np.minimum((_beran(weights, kind) > rng.random((n, 1))).sum(axis=1), n - 1)]
            for kind in (status, 1 - status)
        )
        if len(grids) == 2:
            lifetime, censoring = np.abs(
                [lifetime, censoring] + pilots[1] * rng.normal(size=(2, n))
            )
        drawn_z = np.minimum(lifetime, censoring)
        order = np.argsort(drawn_z)
        resample = drawn_z[order], 1.0 * (lifetime <= censoring)[order], drawn_x[order]
        total += np.mean((curves(*resample, *grids) - reference) ** 2, axis=-1)
    return total * t[-1] / count


def cvn_by_refitting(times: Floats, status: Floats, grid: Floats, points: int = 200) -> Floats:
    """Youndje's CVN. For each bandwidth, every leave-one-out refit is a row of one array."""
    order = np.lexsort([-status, times])
    z, status, n = times[order], status[order], len(times)
    events = np.flatnonzero(status)
    t = (np.arange(points) + 0.5) * z[-1] / points
    jumps = -np.diff(_beran(np.ones((1, n)), status)[0], prepend=1)[events]
    target = jumps.sum() * (z[events, None] <= t)
    values = []
    for h in grid:
        refits = -np.diff(_beran(1.0 * (np.arange(n) != events[:, None]), status), prepend=1)
        u = np.clip((t - z[:, None]) / h, -1, 1)
        curves = refits @ (0.5 + u * (0.75 - 0.25 * u * u))
        values.append(jumps @ np.mean((curves - target) ** 2, axis=1) * z[-1])
    return np.array(values)
