"""The "auto" covariate bandwidths: least squared bias plus variance under the hazard surface.

Beran's hazard is the kernel-weighted mean of the hazards of the rows at risk, so both terms are
closed sums, and nothing is resampled.
"""

from __future__ import annotations

import numpy as np

from ...._hazard.bins import OFF_GRID
from ...._model import Criterion
from ...._numerics.grids import geometric
from ...._support.problems import TooLittleDataError, refuse_oversized
from ...._support.progress import counted
from ...._support.types import Floats
from ...search import require_positive, warn_above_cap, warn_at_edge
from ..surface import HazardSurface
from ..weights import Weighting

_CANDIDATES = 48
"""The grid of bandwidths. Over the widest range, neighbours differ by under a fifth."""
_AXIS_CANDIDATES = 16
"""The coarser grid for one covariate among several, whose common multiple is refined afterwards."""
_SWEEPS = 2
"""The passes over the covariates. The second lets the first covariate respond to the later ones."""
_TIMES = 24
"""The times over which the error is averaged: about two for each bin of the surface."""
_SLICES = 64
"""The most slices into which one covariate's cells are summed, which bounds a candidate's cost."""
LEAST_MULTIPLE, _LARGEST_MULTIPLE = 1 / 20, 200
"""The range of the search, in multiples of the published pilot bandwidth. An outlying covariate
must not stretch the grid's steps."""
_MUCH_WORSE = 2
"""An edge of the user's grid matters if it costs this factor in the criterion."""


class SurfaceError:
    """The mean squared error of S over some points, averaged over the surface's own uncertainty.

    `event_shares` is the part of the surface's exits that counts as events, shaped (points, bins).
    """

    def __init__(
        self,
        surface: HazardSurface,
        weighting: Weighting,
        points: Floats,
        start: float,
        event_shares: Floats,
    ) -> None:
        self.surface, self.weighting, self.points = surface, weighting, points
        edges, shares = surface.edges, event_shares[..., None]
        t = start + (edges[-1] - start) * (np.arange(_TIMES) + 0.5) / _TIMES
        passed = np.clip((t - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)
        self.to_log, self.to_variance = -passed * shares, passed * shares**2
        self.truth = np.exp(surface.rates_at(points) @ self.to_log)

    def _log_heights(self, axis: int, h: Floats, values: Floats | None = None) -> Floats:
        """The log kernel weights in one covariate, at the surface's cells or else at `values`. They
        are shaped (points, bandwidths, values)."""
        x = self.surface.cells[:, axis] if values is None else values
        return self.weighting.log_heights(axis, x, self.points[:, axis, None, None], h[:, None])

    def _log_weights(self, candidates: Floats) -> Floats:
        weighting, axes = self.weighting, range(candidates.shape[1])
        if weighting.kernel.name != "gaussian" or weighting.bounds is not None:
            return np.asarray(sum(self._log_heights(d, candidates[:, d]) for d in axes))
        widest = candidates.max(axis=0)  # and the others only scale these logarithms
        logs = np.concatenate([self._log_heights(d, widest[[d]]) for d in axes], axis=1)
        with np.errstate(over="ignore"):
            return np.asarray(np.minimum(widest / candidates, 1e100) ** 2 @ logs)

    def _criteria(self, logs: Floats, exposure: Floats, events: Floats, noise: Floats) -> Floats:
        """Each candidate's mean squared error of S. `logs` holds the log kernel weights, shaped
        (points, candidates, cells). The three tables are the surface's, or sums of its cells."""
        weights, reaches = _relative(logs, top := logs.max(axis=2, keepdims=True)), top > -np.inf
        at_risk = weights @ exposure + 1e-60
        rises = (weights @ events).reshape(*at_risk.shape[:2], -1, at_risk.shape[2])
        rises /= at_risk[:, :, None]
        survival = np.exp(rises.reshape(len(logs), -1, at_risk.shape[2]) @ self.to_log)
        survival = survival.reshape(*rises.shape[:3], _TIMES)
        mean = survival.mean(axis=2)
        spread = np.square(weights, out=weights) @ noise / at_risk**2 @ self.to_variance
        variance = np.minimum(mean**2 * spread, mean * (1 - mean)).mean(axis=2)
        survival -= self.truth[:, None]
        error = np.einsum("pcdt,pcdt->pc", survival, survival) / self.truth[0].size + variance
        return np.asarray(np.where(reaches[..., 0], error, 1).mean(axis=0))  # 1 is the most for S

    def __call__(self, candidates: Floats) -> Floats:
        """From bandwidths, one set in each row, to their criteria."""
        surface = self.surface
        size = len(candidates) * (4 * len(self.points) * len(surface.cells) + 3 * self.truth.size)
        refuse_oversized(size, "the selector", "shorten grid_bw")
        logs = self._log_weights(candidates)
        return self._criteria(logs, surface.exposure, surface.events, surface.noise)

    def _along(self, axis: int, h: Floats, others: Floats) -> Floats:
        """The criteria of one covariate's bandwidths, given the log weights from the others.
        Cells are first summed in thin slices of that covariate, which every bandwidth then uses."""
        surface, x = self.surface, self.surface.cells[:, axis]
        order = np.argsort(x, kind="stable")
        x, others = x[order], others[:, order]
        levels = (np.arange(_SLICES // 2) + OFF_GRID) / (_SLICES // 2)
        cuts = [x[:1], x[(levels * len(x)).astype(np.intp)], x[0] + levels * (x[-1] - x[0])]
        starts = np.unique(x.searchsorted(np.concatenate(cuts)))
        sizes, tops = np.diff(starts, append=len(x)), np.maximum.reduceat(others, starts, axis=1)
        weights = np.split(_relative(others, tops.repeat(sizes, axis=1)), starts[1:], axis=1)
        slices = list(zip(weights, np.split(order, starts[1:]), strict=True))
        tables = (
            np.stack([w**power @ table[cells] for w, cells in slices], axis=1)
            for power, table in [(1, surface.exposure), (1, surface.events), (2, surface.noise)]
        )
        logs = self._log_heights(axis, h, np.add.reduceat(x, starts) / sizes) + tops[:, None]
        return self._criteria(logs, *tables)

    def one_axis_at_a_time(self, start: Floats, lowest: Floats, highest: Floats) -> Floats:
        best, axes = start.copy(), np.flatnonzero(highest > lowest).tolist()
        logs = np.array([self._log_heights(d, best[[d]])[:, 0] for d in range(len(best))])
        for axis in counted("bandwidths", axes * _SWEEPS):
            h = np.append(best[axis], geometric(lowest[axis], highest[axis], _AXIS_CANDIDATES))
            logs[axis] = 0
            best[axis] = h[self._along(axis, h, logs.sum(axis=0)).argmin()]
            logs[axis] = self._log_heights(axis, best[[axis]])[:, 0]
        return best


def _relative(logs: Floats, tops: Floats) -> Floats:
    """Weights of at most 1, and never so small that their squares underflow. Reuses `logs`."""
    logs -= np.where(tops > -np.inf, tops, 0)
    return np.asarray(np.exp(np.maximum(logs, -200, out=logs), out=logs))


def select_bx(
    error: SurfaceError,
    pilot: Floats,
    k: float,
    given: Floats | None,
) -> tuple[Floats, Criterion]:
    """Bandwidths that reach the data from all the error's points. With several covariates, `given`
    holds multiples of `pilot`; without it each covariate is searched on its own."""
    weighting, points = error.weighting, error.points
    caps = np.where(weighting.varies, k * weighting.ranges, pilot)
    highest = np.minimum(caps, _LARGEST_MULTIPLE * pilot)
    lowest = np.minimum(LEAST_MULTIPLE * pilot, highest / 10)
    name, shape = weighting.sample.schema.names[0], np.ones(1)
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
                error.one_axis_at_a_time(start, lowest, highest),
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
