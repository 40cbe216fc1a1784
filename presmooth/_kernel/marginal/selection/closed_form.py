"""The bootstrap's criterion for b1 of S and H in closed form, where no plug-in formula applies.

The bootstrap draws each indicator with the pilot's probability, and the curve is linear in those
indicators. So the bias and the variance that depend on b1 are sums, with any risk sets and kernel.
"""

from __future__ import annotations

import numpy as np

from ...._classical.influence import Cells
from ...._numerics.kernels import PolynomialKernel
from ...._support.types import Floats
from .region import Region

_BINS = 24
"""The resolution of the cells of time, and the times at which error is measured. It is coarse
because each candidate needs a square matrix over the cells."""


class PilotError:
    """Called with candidates, it gives that part of the mean squared error of S over the region."""

    def __init__(self, region: Region, kernel: PolynomialKernel, pilot: float) -> None:
        sample, counts = region.sample, region.sample.counts
        cells, self.kernel = Cells(sample, counts.bin_starts(_BINS)), kernel
        self.time, self.rows = cells.time, cells.sums(counts.rows)
        self.p = self._smoothers(np.array([pilot]))[0] @ (cells.sums(counts.events) / self.rows)
        self.spread = cells.sums(counts.squares) * self.p * (1 - self.p)
        self.rises = cells.sums(counts.rows / sample.risk.sizes)
        passed = self.time[:, None] <= region.points(_BINS)
        self.to_survival = passed * np.exp(-(self.rises * self.p) @ passed)

    def _smoothers(self, bandwidths: Floats) -> Floats:
        """For each bandwidth, the matrix from the cells' shares of events to their p."""
        # One array is reused throughout, as fresh memory would cost more than the arithmetic.
        weights = np.abs(self.time - self.time[:, None]) / bandwidths.clip(1e-200)[:, None, None]
        np.minimum(weights, 1, out=weights)
        np.subtract(1, np.square(weights, out=weights), out=weights)
        weights **= self.kernel.power
        weights *= self.rows
        weights /= weights.sum(axis=2, keepdims=True)
        return np.asarray(weights)

    def __call__(self, candidates: Floats) -> Floats:
        smoothers, effect = self._smoothers(candidates), self.to_survival * self.rises[:, None]
        bias = (smoothers @ self.p - self.p) @ effect
        variance = (self.spread / self.rows**2) @ (smoothers.swapaxes(1, 2) @ effect) ** 2
        return np.asarray(np.mean(bias**2 + variance, axis=1))
