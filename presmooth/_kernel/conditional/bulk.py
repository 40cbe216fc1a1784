"""One conditional estimator's curves at many points."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._episodes.episodes import Episodes
from ..._native import core
from ..._native.tasks import BulkRows
from ..._native.workers import Workers
from ..._numerics.boxes import Boxes
from ..._numerics.kernels import Kernel
from ..._numerics.logistic import LogisticFit
from ..._numerics.smoothing import Reflection
from ..._support.problems import refuse_oversized
from ..._support.types import Floats, Indices, Ints

_TOLERANCE = 2.5e-4
"""The error allowed in interpolating S across the covariates. Together with the error of the time
bins, it must stay below the 1e-3 that `BeranEstimator` promises."""
_BINS_PER_BANDWIDTH = 24
"""Each jump is shared between two knots, bt / 24 apart. That interpolates the kernel's integral
linearly, with an error of at most its second derivative over 8 * 24^2."""
_BOX_VALUES = 1 << 21
"""The most values in the curves of one box, 16 MB, which bounds each thread's memory."""


class BulkCurves:
    """`bandwidth` holds one value for each covariate, and then bt if time is smoothed."""

    def __init__(
        self, sample: Episodes, kernel: Kernel, bandwidth: Floats, logistic: LogisticFit | None
    ) -> None:
        self.time, self.kernel, self.logistic = sample.counts.time, kernel, logistic
        self.bx, self.bt = np.split(bandwidth, [len(sample.schema.names)])
        self.centre = np.median(sample.covariates, axis=0)
        self.rows = BulkRows(
            covariates=np.ascontiguousarray((sample.covariates - self.centre) / self.bx),
            weight=sample.weights.each,
            status=sample.status,
            stays=np.where(sample.risk.leaves_first, 0.0, 1.0),
            log_odds=None if logistic is None else logistic.predictor(sample.times, self.centre),
            node=sample.ties.index.astype(np.int32),
            kernel=kernel,
        )
        self.bins = self._time_bins(self.bt[0]) if self.bt.any() else None

    @property
    def is_smooth(self) -> bool:
        return self.bins is not None

    def _time_bins(self, bt: float) -> tuple[Floats, Ints, Floats]:
        """Knots, and for each time the knot below it and the share that goes to the next."""
        below, share = np.divmod(self.time / bt * _BINS_PER_BANDWIDTH, 1)
        knots = np.union1d(below, below + 1)
        if len(knots) >= len(self.time) or below[-1] > 1e12:
            return self.time, np.arange(len(self.time), dtype=np.int32), np.zeros(len(self.time))
        return (
            knots * bt / _BINS_PER_BANDWIDTH,
            np.searchsorted(knots, below).astype(np.int32),
            share,
        )

    def _falls(self, scaled: Floats, count: int, bins: Ints, share: Floats, cancel: Ints) -> Floats:
        slopes = np.zeros(len(self.bx)) if self.logistic is None else self.logistic.slopes[1:]
        falls, totals = core.bulk(
            self.rows, count, bins, share, scaled, scaled @ (slopes * self.bx), cancel
        )
        if not totals.all():
            point = scaled[totals.argmin()] * self.bx + self.centre
            raise ValueError(
                f"no observation lies within the bandwidth of the row {point} of X; choose a "
                "larger bandwidth, or kernel='gaussian'"
            )
        return falls

    def _reader(self, t: Floats) -> Callable[[Floats, Ints], Floats]:
        """From points, in bandwidths, to S at these times."""
        if self.bins is None:
            knots, places = np.unique(t, return_inverse=True)
            bins = np.searchsorted(knots, self.time).astype(np.int32)
            steps = len(knots) + 1, bins, np.zeros(len(bins))
            return lambda x, cancel: (
                1 - np.cumsum(self._falls(x, *steps, cancel), axis=1)[:, places]
            )
        (knots, bins, share), bt = self.bins, self.bt[0]
        refuse_oversized(4 * len(knots) * len(t), "smoothing in time", "ask for fewer times")
        spread = Reflection(self.kernel, bt, 0.0).to_distribution(knots[:, None], t)
        return lambda x, cancel: 1 - self._falls(x, len(knots), bins, share, cancel) @ spread

    def survival(self, points: Floats, t: Floats, is_paired: bool, workers: Workers) -> Floats:
        """S at every time for each point; or if `is_paired`, at each point's own time."""
        shape = (len(points),) if is_paired else (len(points), len(t))
        refuse_oversized(np.prod(shape, dtype=float), "the result", "ask for fewer rows or times")
        shared = None if is_paired else self._reader(t)

        def function(where: Floats, members: Indices, cancel: Ints) -> Floats:
            return (shared or self._reader(t[members]))(where, cancel)

        bins = 0 if self.bins is None else len(self.bins[0])
        columns = max(bins, 0 if is_paired else shape[-1], 512)
        out, scaled = np.empty(shape), np.ascontiguousarray((points - self.centre) / self.bx)
        tolerance = 0 if self.kernel.power else _TOLERANCE
        Boxes(scaled, function, is_paired, tolerance, max(_BOX_VALUES // columns, 32), out).fill(
            workers
        )
        return np.clip(out, 0, 1, out=out)
