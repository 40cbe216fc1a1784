"""The "auto" covariate bandwidths: least squared bias plus variance under the hazard surface.

Beran's hazard is the kernel-weighted mean of the hazards of the rows at risk, so both terms are
closed sums, and nothing is resampled.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._hazard.surface import HazardSurface
from ...._model import Criterion
from ...._numerics.grids import geometric
from ...._support.problems import TooLittleDataError, refuse_oversized
from ...._support.types import Floats
from ...search import require_positive, warn_above_cap, warn_at_edge
from ..weights import Weighting

_CANDIDATES, _AXIS_CANDIDATES, _SWEEPS, _TIMES = 48, 16, 2, 24
_LEAST_MULTIPLE, _LARGEST_MULTIPLE = 1 / 20, 200
"""Of the published pilot. An outlying covariate must not stretch the grid's steps."""
_MUCH_WORSE = 2
"""An edge of the user's grid matters if it costs this factor in the criterion."""

Error = Callable[[Floats], Floats]
"""From candidates, one in each row, to their criteria."""


class SurfaceError:
    """The mean squared error of S at one point, averaged over the surface's own uncertainty.

    `event_share` is the part of the surface's exits, in each time bin, that counts as events.
    """

    def __init__(
        self,
        surface: HazardSurface,
        weighting: Weighting,
        point: Floats,
        start: float,
        event_share: Floats | float,
    ) -> None:
        self.surface, self.weighting, self.point = surface, weighting, point
        edges = surface.edges
        t = start + (edges[-1] - start) * (np.arange(_TIMES) + 0.5) / _TIMES
        passed = np.clip((t[:, None] - edges[:-1]) / np.diff(edges), 0, 1)
        self.to_hazard, self.to_variance = (passed * event_share).T, (passed * event_share**2).T
        self.truth = np.exp(-surface.rates_at(point[None])[0] @ self.to_hazard)
        self.events = (surface.rates * surface.exposure[:, None]).reshape(len(surface.cells), -1)
        self.noise = surface.rates.mean(axis=1) * surface.squared_exposure

    def __call__(self, candidates: Floats) -> Floats:
        surface = self.surface
        size = len(candidates) * (4 * len(surface.cells) + 3 * self.truth.size)
        refuse_oversized(size, "the selector", "shorten grid_bw")
        logs = np.zeros((len(candidates), len(surface.cells)))
        for d, x in enumerate(surface.cells.T):
            logs += self.weighting.log_heights(d, x, self.point[d], candidates[:, d, None])
        top = logs.max(axis=1, keepdims=True)
        reaches = top > -np.inf
        weights = np.exp(np.maximum(logs - np.where(reaches, top, 0), -200))
        at_risk = weights @ surface.exposure + 1e-60
        rises = (weights @ self.events).reshape(len(weights), len(self.truth), -1) / at_risk[
            :, None
        ]
        survival = np.exp(-rises @ self.to_hazard)
        mean = survival.mean(axis=1)
        variance = mean**2 * ((weights**2 @ self.noise / at_risk**2) @ self.to_variance)
        error = np.mean((survival - self.truth) ** 2, axis=1) + np.minimum(
            variance, mean * (1 - mean)
        )
        return np.where(reaches[:, 0], error.mean(axis=1), 1.0)  # no error of S is larger


def _one_axis_at_a_time(error: Error, start: Floats, lowest: Floats, highest: Floats) -> Floats:
    best = start
    for axis in list(np.flatnonzero(highest > lowest)) * _SWEEPS:
        candidates = np.tile(best, (_AXIS_CANDIDATES + 1, 1))
        candidates[1:, axis] = geometric(lowest[axis], highest[axis], _AXIS_CANDIDATES)
        best = candidates[error(candidates).argmin()]
    return best


def select_bx(
    error: Error,
    weighting: Weighting,
    points: Floats,
    pilot: Floats,
    k: float,
    given: Floats | None,
) -> tuple[Floats, Criterion]:
    """Bandwidths that reach the data from all those points. With several covariates, `given`
    holds multiples of `pilot`; without it each covariate is searched on its own."""
    caps = np.where(weighting.varies, k * weighting.ranges, pilot)
    highest = np.minimum(caps, _LARGEST_MULTIPLE * pilot)
    lowest = np.minimum(_LEAST_MULTIPLE * pilot, highest / 10)
    name, shape = weighting.sample.covariate_names[0], np.ones(1)
    if len(pilot) > 1:
        name, shape = "multiple of the pilot", pilot
    if given is not None:
        require_positive("grid_bw", grid := given)
        warn_above_cap(name, grid, float((caps / shape).max()))
        candidates = grid[:, None] * shape
    else:
        grid = geometric((lowest / shape).min(), (highest / shape).max(), _CANDIDATES)
        candidates = np.minimum(grid[:, None] * shape, highest)
        if len(pilot) > 1:
            start = candidates[error(candidates).argmin()]
            name, shape = (
                "multiple of the best shape",
                _one_axis_at_a_time(error, start, lowest, highest),
            )
            grid = geometric(1 / 4, 4, 2 * _AXIS_CANDIDATES + 1)
            candidates = np.minimum(grid[:, None] * shape, highest)
    values = error(candidates)
    order = np.argsort(values, kind="stable").tolist()
    usable = (i for i in order if all(weighting.reaches_data(x, candidates[i]) for x in points))
    best = next(usable, None)
    if best is None:
        raise TooLittleDataError("no row lies within the widest candidate bandwidth of at")
    if given is not None:
        beyond = np.geomspace(lowest, highest, _CANDIDATES)
        if values[best] > _MUCH_WORSE * error(beyond).min():
            warn_at_edge(name, grid, grid[best])
    return candidates[best], Criterion("MISE under the pilot", (name,), (grid,), values, (best,))
