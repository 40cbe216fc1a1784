"""Kernel estimates, with two derivatives, of the density g of the observed times and of p."""

from __future__ import annotations

import numpy as np

from ...._native import core
from ...._numerics.kernels import PolynomialKernel
from ...._numerics.windows import polynomial_sums
from ...._support.types import Floats
from .pilots import EMPTY_WINDOW
from .region import Region

_ORDERS = np.arange(1.0, 4.0)[:, None]


class KernelRegression:
    """Each method returns rows for the function, its first derivative and its second."""

    def __init__(self, region: Region, kernel: PolynomialKernel) -> None:
        self.region, self.sample, self.kernel = region, region.sample, kernel

    def derivative_kernels(self) -> Floats:
        return self.kernel.derivatives

    def empty_density(self, bandwidth: float) -> float:
        """Below this, a window holds nothing."""
        return EMPTY_WINDOW / (self.sample.n * bandwidth)

    def smooth(self, masses: Floats, t: Floats, bandwidth: float) -> Floats:
        """The density of masses at the distinct times."""
        sums = polynomial_sums(
            self.sample.counts.time, masses, t, bandwidth, self.derivative_kernels()
        )
        return np.asarray(sums / bandwidth**_ORDERS)

    def density(self, t: Floats, bandwidth: float) -> Floats:
        return self.smooth(self.sample.counts.rows, t, bandwidth) / self.sample.n

    def density_and_probability(self, t: Floats, bandwidth: float) -> tuple[Floats, Floats]:
        """The observed times' density g, and p, each with two derivatives, at sorted times."""
        counts, kernels = self.sample.counts, self.derivative_kernels()
        events, censored = (
            core.window_moments(counts.time, x, t, bandwidth, kernels.shape[1])
            for x in (counts.events, counts.censored)
        )
        kernels = kernels / (self.sample.n * bandwidth**_ORDERS)
        g, p = core.regression_terms(events, censored, kernels, self.empty_density(bandwidth))
        return g, p

    def alpha(self, grid: Floats, p_bandwidth: float, g_bandwidth: float) -> Floats:
        """The running integral of (g'p' + g p''/2) / R: the bias that presmoothing adds to H."""
        counts, bandwidths = self.sample.counts, np.array([p_bandwidth, g_bandwidth])
        kernels = self.derivative_kernels() / (self.sample.n * bandwidths[:, None, None] ** _ORDERS)
        data = counts.time, counts.events, counts.censored, counts.rows, self.region.remaining
        return core.alpha(*data, grid, bandwidths, kernels, self.empty_density(p_bandwidth))
