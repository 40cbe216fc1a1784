"""The asymptotic mean integrated squared error of the presmoothed density or hazard."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._native import core
from ...._numerics.grids import even, geometric
from ...._numerics.kernels import PolynomialKernel
from ...._support.types import Floats

_RATIOS = np.append(0.0, geometric(1e-3, 1e4, 281))
"""The values of b1 / b2 that are scanned first."""


@dataclass(frozen=True)
class Amise:
    """d^2/4 (b2^4 uu + 2 b1^2 b2^2 ux + b1^4 xx) + (c ypp + A_K(b1/b2) ypq) / (n b2).

    u is the curvature that smoothing flattens, x the bias of presmoothing, y a variance weight,
    and q = 1 - p. Each field is the integral of the product that it names.
    """

    kernel: PolynomialKernel
    n: float
    uu: float
    ux: float
    xx: float
    ypp: float
    ypq: float

    @cached_property
    def coefficients(self) -> tuple[list[float], float, float, Floats]:
        """As csrc/marginal/amise.h takes them."""
        kernel = self.kernel
        bias = [kernel.variance**2 / 4 * term for term in (self.uu, 2 * self.ux, self.xx)]
        variance = kernel.roughness[0] * self.ypp / self.n
        return bias, variance, self.ypq / self.n, kernel.overlap_coefficients

    def classical_minimum(self, cap: float) -> Floats:
        return np.array([0.0, core.amise_profile(self.coefficients, cap, np.zeros(1))[0, 0]])

    def minimum(self, cap: float) -> Floats:
        """The global minimum over 0 <= b1 <= cap and 0 < b2 <= cap: scan ratios, then zoom."""
        ratio = _RATIOS
        for _ in range(4):
            smoothing, error = core.amise_profile(self.coefficients, cap, ratio)
            best = int((error <= error.min() * (1 + 1e-13)).argmax())  # ties, up to rounding
            result = ratio[best] * smoothing[best], smoothing[best]
            if ratio[best] == 0:
                break
            ratio = even(ratio[max(best - 1, 0)], ratio[min(best + 1, len(ratio) - 1)], 65)
        return np.minimum(result, cap)
