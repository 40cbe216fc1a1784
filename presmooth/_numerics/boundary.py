"""Kernels that allow for the ends of follow-up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Floats
from .kernels import PolynomialKernel


@dataclass(frozen=True)
class Boundary:
    """A `bound` option, for follow-up from `origin` to `last`."""

    kind: str = "none"
    origin: float = 0.0
    last: float = np.inf
    margins: tuple[float, float] = (0.0, 0.0)
    """From those two times to the ends of the stretch that the jumps stand for. On rounded times
    each jump stands for half a step on either side."""

    def centres(self, t: Floats) -> Floats:
        """Where to place the kernel for each t."""
        return np.maximum(t, self.origin + self.margins[0]) if self.kind == "auto" else t

    def polynomials(self, kernel: PolynomialKernel, t: Floats, width: Floats | float) -> Floats:
        """The coefficients of the kernel to use for each t, in rows."""
        if self.kind == "auto":
            rows = self._local_linear(kernel, np.minimum(self.centres(t), self.last), width)
        else:
            rows = self._mueller_wang(kernel, t, width)
        if self.kind in ("left", "both", "auto"):
            rows[t < self.origin] = 0
        if self.kind in ("right", "both", "auto"):
            rows[t > self.last] = 0
        return rows

    def _local_linear(self, kernel: PolynomialKernel, t: Floats, width: Floats | float) -> Floats:
        start, end = self.origin + self.margins[0], self.last + self.margins[1]
        if not start < end:
            return np.tile(kernel.coefficients, (len(t), 1))
        low, high = np.maximum(t - end, -width), np.minimum(t - start, width)
        return kernel.local_linear_coefficients(low / width, high / width)

    def _mueller_wang(self, kernel: PolynomialKernel, t: Floats, width: Floats | float) -> Floats:
        rows = np.tile(kernel.coefficients, (len(t), 1))
        width = np.broadcast_to(width, t.shape)
        if self.kind in ("right", "both"):
            near = (t >= self.last - width) & (t <= self.last)
            reach = np.minimum((self.last - t[near]) / width[near], 1)
            rows[near] = kernel.boundary_coefficients(reach) * (-1.0) ** np.arange(rows.shape[1])
        if self.kind in ("left", "both"):
            near = (t >= self.origin) & (t - self.origin < width)
            rows[near] = kernel.boundary_coefficients((t[near] - self.origin) / width[near])
        return rows
