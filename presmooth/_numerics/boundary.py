"""Kernels that allow for the ends of follow-up."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._support.types import Bools, Floats
from .kernels import Kernel, PolynomialKernel

_MOST_GAPS = 32
"""Each costs a pass over the times asked for."""


def in_gaps(gaps: Floats, t: Floats) -> Bools:
    """Whether each t lies strictly within one of these sorted rows of start and end."""
    return np.searchsorted(gaps[:, 0], t) > np.searchsorted(gaps[:, 1], t, "right")


@dataclass(frozen=True)
class Gaps:
    """Stretches within follow-up in which nobody is at risk, so that no jump can be seen."""

    spans: Floats = field(default_factory=lambda: np.empty((0, 2)))
    lag: float = 0.0
    """How much later the stretch without jumps lies: half a step of rounded times."""

    @classmethod
    def longest(cls, spans: Floats, lag: float) -> Gaps:
        return cls(spans[np.sort(np.argsort(spans[:, 0] - spans[:, 1])[:_MOST_GAPS])], lag)

    def centres(self, t: Floats) -> Floats:
        """Just after a gap, a kernel is held at the start of the jumps."""
        for end in self.spans[:, 1] if self.lag else ():
            t = np.where((t >= end) & (t < end + self.lag), end + self.lag, t)
        return t

    def factor(self, kernel: Kernel, t: Floats, width: float, ends: tuple[float, float]) -> Floats:
        """What restores a density, reflected at `ends`, whose kernel reaches into the gaps."""
        images = [t, *(2 * x - t for x in ends if np.isfinite(x))]
        seen = np.ones(len(t))
        for (start, end), x in product(self.spans + self.lag, images):
            seen -= kernel.cdf((x - start) / width) - kernel.cdf((x - end) / width)
        return np.asarray(~in_gaps(self.spans, t) / np.maximum(seen, 1e-6))


@dataclass(frozen=True)
class Boundary:
    """A `bound` option, for follow-up from `origin` to `last`."""

    kind: str = "none"
    origin: float = 0.0
    last: float = np.inf
    margins: tuple[float, float] = (0.0, 0.0)
    """The distances from `origin` and `last` to the ends of the stretch that the jumps stand for.
    On rounded times each jump stands for half a step on either side."""
    gaps: Gaps = field(default_factory=Gaps)

    def centres(self, t: Floats) -> Floats:
        """Where to place the kernel for each t."""
        if self.kind != "auto":
            return t
        return self.gaps.centres(np.maximum(t, self.origin + self.margins[0]))

    def polynomials(self, kernel: PolynomialKernel, t: Floats, width: Floats | float) -> Floats:
        """The coefficients of the kernel to use for each t, in rows."""
        if self.kind == "auto":
            is_unseen = in_gaps(self.gaps.spans, t)
            centres = np.where(is_unseen, self.last, np.minimum(self.centres(t), self.last))
            rows = self.local_linear(kernel, centres, width)
            rows[is_unseen] = 0
        else:
            rows = self._mueller_wang(kernel, t, width)
        if self.kind in ("left", "both", "auto"):
            rows[t < self.origin] = 0
        if self.kind in ("right", "both", "auto"):
            rows[t > self.last] = 0
        return rows

    def masses(self, time: Floats, jumps: Floats) -> tuple[Floats, Floats]:
        """The sorted times and the masses that those kernels smooth."""
        return time, jumps

    def weights(
        self, kernel: PolynomialKernel, t: Floats, time: Floats, width: Floats | float
    ) -> Floats:
        """The corrected kernel's weights at t for jumps at `time`, whose last axis is 1 or like
        t."""
        return self.heights(self.polynomials(kernel, t, width), t, time, width)

    def heights(self, rows: Floats, t: Floats, time: Floats, width: Floats | float) -> Floats:
        """Those weights, given the kernels' coefficients."""
        u = np.clip((self.centres(t) - time) / width, -1, 1)
        return np.where(np.abs(u) < 1, polyval(u, rows.T, tensor=False) / width, 0)

    def local_linear(self, kernel: PolynomialKernel, t: Floats, width: Floats | float) -> Floats:
        """The coefficients of K times the line that gives it mass 1 and mean 0 in follow-up."""
        start, end = self.origin + self.margins[0], self.last + self.margins[1]
        if not start < end:
            return np.tile(kernel.coefficients, (len(t), 1))
        low, high = np.maximum(t - end, -width), np.minimum(t - start, width)
        moments = kernel.moments(low / width, high / width)
        for first, last in self.gaps.spans + self.gaps.lag:
            moments -= kernel.moments(*np.clip(np.array([t - last, t - first]) / width, -1, 1))
        return kernel.local_linear_coefficients(moments)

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
