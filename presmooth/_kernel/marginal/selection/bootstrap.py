"""The bootstrap bandwidth selector of the marginal modes."""

from __future__ import annotations

import numpy as np

from ...._estimands import SURVIVAL
from ...._model import Criterion
from ...._numerics.curves import Function
from ...._numerics.grids import geometric
from ...._numerics.kernels import PolynomialKernel
from ...._options.control import resample_count
from ...._support.problems import refuse_oversized
from ...._support.types import Floats
from ...request import Request
from ...search import Search, match_grids, require_positive, warn_above_cap, warn_at_edge
from ..resampling.readout import make_readout, plan_windows
from ..resampling.resampler import CountResampler
from .region import Region

_NAMES = ("presmoothing", "smoothing")
_FEW_TIMES = 80
"""Up to so many distinct times and values of b2, the criterion comes from the jumps' second
moments, whose cost is the square of the times. Both ways give the same criterion."""
_UNUSED = np.zeros(1)


class Bootstrap:
    """Minimises the mean integrated squared difference of resampled estimates from `pilot`.

    There is always a grid of b1 and a grid of b2. One that is not searched holds a single 0.
    """

    def __init__(
        self,
        region: Region,
        kernel: PolynomialKernel,
        request: Request,
        resampler: CountResampler,
        pilot: Function,
    ) -> None:
        self.region, self.kernel, self.request, self.resampler = region, kernel, request, resampler
        self.points, self.weights = region.error_rule()
        values = pilot(self.points)
        self.reference = 1 - values if request.estimand is SURVIVAL else values

    def select(self, presmoothing: bool) -> tuple[Floats, Criterion]:
        """(b1, b2), and the criterion over those of the two that are searched."""
        searched = [
            axis for axis, on in enumerate([presmoothing, self.request.estimand.is_rate]) if on
        ]
        cap, given = self.region.cap, self.request.grid_bw
        starts = (
            [geometric(cap / 10, cap, 21)] * 2
            if given is None
            else match_grids(given, len(searched))
        )
        grids = [_UNUSED, _UNUSED]
        for axis, grid in zip(searched, starts, strict=False):
            grids[axis] = grid
        if self.request.estimand.is_rate:
            require_positive("the smoothing grid in grid_bw", grids[1])

        search = _LastMinimum(self.mean_errors, *grids)
        decades = dict.fromkeys(searched, self.extra_decades() if given is None else 0)
        while on_edge := [a for a in searched if decades[a] and search.place[a] == 0]:
            search.add(on_edge[0], search.decade_below(on_edge[0], 20))
            decades[on_edge[0]] -= 1
        for axis in searched:
            if given is not None or axis == 1:  # a tiny b1 is just the classical estimator
                self.check_edge(_NAMES[axis], search.grids[axis], search.best[axis])
        axes = [name if axis in searched else None for axis, name in enumerate(_NAMES)]
        return np.minimum(search.best, cap), search.criterion("bootstrap MISE", axes)

    def extra_decades(self) -> int:
        """How far the default grid may grow downward."""
        return 3

    def check_edge(self, name: str, grid: Floats, best: float) -> None:
        warn_above_cap(name, grid, self.region.cap)
        warn_at_edge(name, grid, best, self.region.cap)

    def mean_errors(self, presmoothing: Floats, smoothing: Floats) -> Floats:
        """The bootstrap's MISE, shaped (b1, b2). Every call sees the same resamples."""
        time, points, estimand = self.resampler.time, self.points, self.request.estimand
        size = len(smoothing) * (8 * len(presmoothing) + 50 * len(points))
        refuse_oversized(size, "the bootstrap", "shorten grid_bw, or lower length_grid_ise")
        count = resample_count(self.request.control, "marginal", estimand)
        if self.request.estimand.is_rate and len(time) <= _FEW_TIMES >= len(smoothing):
            return self._errors_from_moments(presmoothing, smoothing, count)
        if self.request.estimand.is_rate:
            width = np.repeat(smoothing, len(points))
            polynomials = self.kernel.coefficients / width[:, None]
            windows = plan_windows(time, np.tile(points, len(smoothing)), width, polynomials)
            readout = make_readout(np.empty(0, np.intp), windows)
        else:
            readout = make_readout(np.searchsorted(time, points, "right"))
        task = self.resampler.task(estimand, presmoothing, readout)
        return self.resampler.mean_error(task, self.reference, self.weights, count)

    def _errors_from_moments(self, presmoothing: Floats, smoothing: Floats, count: int) -> Floats:
        """f and h are linear in the jumps, so their mean squared error needs only the jumps' first
        and second moments. With few times, those cost less than smoothing each resample."""
        time, width = self.resampler.time, smoothing[:, None, None]
        size = len(time) * (len(presmoothing) * 1000 + 4 * len(smoothing) * len(self.points))
        refuse_oversized(size, "the bootstrap", "shorten grid_bw, or lower length_grid_ise")
        task = self.resampler.task(
            self.request.estimand, presmoothing, make_readout(np.arange(len(time) + 1))
        )
        moments = self.resampler.jump_moments(task, count)
        rows = np.empty((len(smoothing), len(time) + 1, len(self.points)))
        rows[:, :-1] = self.kernel.density((self.points - time[:, None]) / width) / width
        rows[:, -1] = self.reference
        forms = (rows * self.weights) @ rows.swapaxes(1, 2)
        return np.asarray(np.einsum("aij,bij->ab", moments, forms))


class _LastMinimum(Search):
    @property
    def place(self) -> tuple[int, ...]:
        """The place of the last minimum, with b1 varying fastest. Errors that agree up to rounding
        are ties."""
        ties = np.flatnonzero(self.values.min() * (1 + 1e-13) >= self.values.T)
        return divmod(int(ties[-1]), len(self.values))[::-1]
