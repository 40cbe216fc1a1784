"""The "auto" bandwidth for f and h: the kernel estimate that lies nearest to the hazard spline.

Given the data, a curve's expected squared error is its squared distance from the posterior mean,
plus a constant. So that distance is the criterion, and no formula for bias or variance is needed.
"""

from __future__ import annotations

import numpy as np

from ..._data.counts import Counts
from ..._data.follow_up import even_in_follow_up
from ..._data.sample import Sample
from ..._model import Criterion
from ..._native import core
from ..._numerics.boundary import Boundary
from ..._numerics.hazard_table import HazardTable
from ..._numerics.kernels import PolynomialKernel
from ..._numerics.search import geometric
from ..._options.control import Control, has_q_weight
from ..._options.grids import require_positive, warn_above_cap, warn_at_edge
from ..._options.request import Request
from ..._support.problems import refuse_oversized
from ..._support.types import Floats
from ..hazard_spline import HazardSpline

_CANDIDATES, _NARROWEST = 20, 1 / 80
"""The default grid, and where it starts in lengths of the stretch over which error is measured."""
_MUCH_FURTHER = 20
"""An edge of the user's grid matters if it leaves the curve this many times further off."""
_JUMP_BINS = 256


def judged_stretch(sample: Sample, control: Control) -> tuple[float, float]:
    """Where "auto" measures error: while enough rows are at risk, unless q_weight is set.
    A stretch that would hold no event runs on to the last time."""
    start, end = (sample.quantile(level) for level in control.q_weight)
    first_event = sample.times[np.argmax(sample.status * (sample.times > sample.origin))]
    if has_q_weight(control) and start < end:
        return start, end if end > first_event else sample.last
    enough = min(max(10, sample.n / 20), sample.at_risk.max() / 2) * (1 - 1e-9)
    last = len(sample.at_risk) - 1 - int(np.argmax(sample.at_risk[::-1] >= enough))
    end = float(sample.counts.time[last])
    return sample.origin, end if end > first_event else sample.last


def gathered_jumps(counts: Counts, jumps: Floats, bins: int) -> tuple[Floats, Floats]:
    """Many jumps merged into fine bins, each at its centre of mass."""
    time, starts = counts.time, counts.bin_starts(bins)
    if len(starts) == len(time):
        return time, jumps
    mass, moment = (np.add.reduceat(x, starts) for x in (jumps, jumps * (time - time[0])))
    centre = time[0] + moment[mass > 0] / mass[mass > 0]
    return np.maximum.accumulate(centre), mass[mass > 0]


def as_observed(spline: HazardTable, sample: Sample, estimand: str, t: Floats) -> Floats:
    """The spline bridges gaps in follow-up, across which a product-limit S does not fall."""
    values = spline.values(estimand, t)
    if estimand == "h" or not len(sample.gaps):
        return values
    rises = spline.values("H", sample.gaps[:, 1]) - spline.values("H", sample.gaps[:, 0])
    bridged = np.append(0, np.cumsum(rises))[np.searchsorted(sample.gaps[:, 1], t, "right")]
    return np.asarray(values * np.exp(np.minimum(bridged, 700)))


class SplineDistance:
    def __init__(
        self, sample: Sample, request: Request, kernel: PolynomialKernel, boundary: Boundary
    ) -> None:
        self.sample, self.request, self.kernel, self.boundary = sample, request, kernel, boundary
        self.spline = HazardSpline(sample)
        self.cap = request.control.k * float(sample.last - sample.times[0])
        self.points = self._points(request.control)
        self.target = as_observed(self.spline.estimate, sample, request.estimand, self.points)
        if request.estimand == "h":
            self.target = sample.recording.as_chance(self.target)
            sample.recording.warn_of_long_steps(sample.counts.events / sample.at_risk)

    def _points(self, control: Control) -> Floats:
        (start, end), count = judged_stretch(self.sample, control), control.length_grid_ise // 2 + 1
        return even_in_follow_up(self.sample, start, end, count)

    def distances(self, curves: list[Floats], smoothing: Floats) -> Floats:
        """The mean squared distance from the spline, shaped (curves of jumps, bandwidths)."""
        size = len(smoothing) * len(self.points)
        refuse_oversized(50 * size, "the selector", "shorten grid_bw, or lower length_grid_ise")
        t, width = np.tile(self.points, len(smoothing)), np.repeat(smoothing, len(self.points))
        rows, centres = (
            self.boundary.polynomials(self.kernel, t, width),
            self.boundary.centres(self.points),
        )
        result = []
        for curve in curves:
            time, jumps = gathered_jumps(self.sample.counts, curve, _JUMP_BINS)
            moments = core.window_moments(time, jumps, centres, smoothing, rows.shape[1])
            result.append(np.einsum("tk,tk->t", rows, moments))
        errors = (
            np.maximum(result / width, 0).reshape(len(curves), len(smoothing), -1) - self.target
        )
        return np.asarray(np.einsum("cbt,cbt->cb", errors, errors) / len(self.points))

    def select(
        self, curves: list[Floats], presmoothing: Floats | None, given: Floats | None
    ) -> tuple[int, float, Criterion]:
        """Which of the curves of jumps, one for each b1 if there is a b1, and which b2."""
        floor = self.sample.recording.shortest_window
        widest = self.cap
        if self.boundary.kind == "both":  # the two ends' kernels must not overlap
            widest = min(widest, (self.sample.last - self.sample.origin) / 2)
        narrowest = max(min(np.ptp(self.points) * _NARROWEST, widest / 10), floor)
        grid = own_grid = geometric(narrowest, max(widest, narrowest), _CANDIDATES)
        if given is not None:
            require_positive(
                "the smoothing grid in grid_bw", grid := given[given > 0] if given.any() else given
            )
            warn_above_cap("smoothing", grid, self.cap)
        values = self.distances(curves, grid)
        allowed = grid >= min(floor * (1 - 1e-9), grid.max())
        if self.boundary.kind == "both" and (allowed & (grid <= widest)).any():
            allowed &= grid <= widest
        row, column = divmod(int(np.where(allowed, values, np.inf).argmin()), len(grid))
        if (
            given is not None
            and values[row, column] > _MUCH_FURTHER * self.distances(curves, own_grid).min()
        ):
            warn_at_edge("smoothing", grid, grid[column], self.cap)
        name, best = "squared distance from the spline", min(grid[column], max(self.cap, floor))
        if presmoothing is None:
            return row, best, Criterion(name, ("smoothing",), (grid,), values[0], (column,))
        axes = "presmoothing", "smoothing"
        return row, best, Criterion(name, axes, (presmoothing, grid), values, (row, column))
