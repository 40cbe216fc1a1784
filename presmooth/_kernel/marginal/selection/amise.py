"""The asymptotic mean integrated squared error of the presmoothed density or hazard."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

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

    def coefficients(self, ratio: Floats) -> tuple[Floats, Floats]:
        """(bias, variance) such that AMISE = bias b2^4 + variance / b2 where b1 = ratio b2."""
        kernel = self.kernel
        bias = kernel.variance**2 / 4 * (self.uu + 2 * ratio**2 * self.ux + ratio**4 * self.xx)
        return bias, (kernel.roughness[0] * self.ypp + kernel.overlap(ratio) * self.ypq) / self.n

    def _profile(self, ratio: Floats, cap: float) -> tuple[Floats, Floats]:
        """The best b2 for each ratio, and the AMISE there."""
        bias, variance = self.coefficients(ratio)
        with np.errstate(divide="ignore", over="ignore"):
            best = np.minimum(
                (variance / (4 * np.maximum(bias, 0))) ** 0.2, cap / np.maximum(ratio, 1)
            )
        return best, bias * best**4 + variance / best

    def classical_minimum(self, cap: float) -> Floats:
        return np.array([0.0, self._profile(np.zeros(1), cap)[0][0]])

    def minimum(self, cap: float) -> Floats:
        """The global minimum over 0 <= b1 <= cap and 0 < b2 <= cap: scan ratios, then zoom."""
        ratio = _RATIOS
        for _ in range(4):
            smoothing, error = self._profile(ratio, cap)
            best = int(np.argmax(error <= error.min() * (1 + 1e-13)))  # ties, up to rounding
            result = np.minimum([ratio[best] * smoothing[best], smoothing[best]], cap)
            if ratio[best] == 0:
                break
            ratio = even(ratio[max(best - 1, 0)], ratio[min(best + 1, len(ratio) - 1)], 65)
        return np.asarray(result)
