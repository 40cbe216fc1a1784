"""Kernel estimates, with two derivatives, of the density g of the observed times and of p."""

from __future__ import annotations

import numpy as np

from ..._numerics.kernels import PolynomialKernel
from ..._numerics.quadrature import RunningIntegral
from ..._numerics.windows import polynomial_sums
from ..._support.types import Bools, Floats
from .pilots import EMPTY_WINDOW
from .region import Region


class KernelRegression:
    """Each method returns rows for the function, its first derivative and its second."""

    def __init__(self, region: Region, kernel: PolynomialKernel) -> None:
        self.region, self.sample, self.kernel = region, region.sample, kernel

    def derivative_kernels(self) -> Floats:
        return self.kernel.derivatives

    def is_empty(self, density: Floats, bandwidth: float) -> Bools:
        return density * self.sample.n * bandwidth < EMPTY_WINDOW

    def smooth(self, masses: Floats, t: Floats, bandwidth: float) -> Floats:
        """The density of masses at the distinct times."""
        sums = polynomial_sums(
            self.sample.counts.time, masses, t, bandwidth, self.derivative_kernels()
        )
        return np.asarray(sums / bandwidth ** np.arange(1.0, 4.0)[:, None])

    def density(self, t: Floats, bandwidth: float) -> Floats:
        return self.smooth(self.sample.counts.rows, t, bandwidth) / self.sample.n

    def density_and_probability(self, t: Floats, bandwidth: float) -> tuple[Floats, Floats]:
        # Written in events and censorings, the derivatives are exactly 0 where one is absent.
        counts, n = self.sample.counts, self.sample.n
        events, censored = (
            self.smooth(x, t, bandwidth) / n for x in (counts.events, counts.censored)
        )
        g = events + censored
        empty = self.is_empty(g[0], bandwidth)
        inverse = np.where(empty, 0, 1 / np.where(empty, 1, g[0]))
        p = np.clip(events[0] * inverse, 0, 1)
        q = np.clip(censored[0] * inverse, 0, 1)
        slope = (q * events[1] - p * censored[1]) * inverse
        curvature = (q * events[2] - p * censored[2] - 2 * slope * g[1]) * inverse
        return g, np.array([p, slope, curvature])

    def alpha(self, grid: Floats, p_bandwidth: float, g_bandwidth: float) -> Floats:
        """The running integral of (g'p' + g p''/2) / R: the bias that presmoothing adds to H."""
        times = self.region.step_times()
        start = max(0.0, float(times[0]) - min(p_bandwidth, g_bandwidth))
        shifts = {0.0, p_bandwidth, -p_bandwidth, g_bandwidth, -g_bandwidth}
        breaks = [np.linspace(start, grid[-1], 200), *(times + shift for shift in shifts)]
        integral = RunningIntegral(start, grid, np.concatenate(breaks))
        t = integral.nodes
        g, p = self.density_and_probability(t, p_bandwidth)
        if g_bandwidth != p_bandwidth:
            g = self.density(t, g_bandwidth)
        return integral((g[1] * p[1] + g[0] * p[2] / 2) / self.region.running_exposure(t))
