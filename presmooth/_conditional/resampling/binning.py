"""Smoothing in time as a matrix product, on the jumps of a resample gathered into fine bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._numerics.kernels import Kernel
from ..._numerics.search import geometric
from ..._support.types import Floats

_OUTER_BINS = 56


@dataclass(frozen=True)
class TimeBins:
    """Bin k ends at knots[k]. Bins are even over the times of interest, and widen beyond."""

    knots: Floats
    width: float
    kernel: Kernel
    ends: tuple[float, float]
    """Where jumps are reflected, as in `SmoothSurvival`."""

    @classmethod
    def covering(
        cls,
        start: float,
        end: float,
        count: int,
        reach: float,
        kernel: Kernel,
        ends: tuple[float, float],
    ) -> TimeBins:
        """`count` even bins from start to end, and wider ones for `reach` on either side."""
        width = (end - start) / count
        outer = np.cumsum(geometric(width, max(width, reach / 10), _OUTER_BINS))
        knots = np.concatenate(
            [start - outer[::-1], np.linspace(start, end, count + 1), end + outer]
        )
        if ends[0] > -np.inf:
            knots = np.append(ends[0], knots[knots > ends[0]])
        return cls(knots, width, kernel, ends)

    def _smoother(self, t: Floats, g: float, cumulative: bool) -> Floats:
        centres = np.append(self.knots[0], (self.knots[1:] + self.knots[:-1]) / 2)[:, None]
        function = self.kernel.cdf if cumulative else self.kernel.density
        matrix = function((t - centres) / g)
        origin = self.ends[0]
        if origin > -np.inf:
            mirrored = function((2 * origin - t - centres) / g)
            matrix = (matrix - mirrored if cumulative else matrix + mirrored) * (t >= origin)
        return matrix

    def to_distribution(self, t: Floats, g: float) -> Floats:
        """The matrix that takes binned jumps to 1 - S at the times t."""
        return self._smoother(t, g, cumulative=True)

    def to_density(self, t: Floats, g: float) -> Floats:
        matrix, end = self._smoother(t, g, cumulative=False), self.ends[1]
        if end < np.inf:
            matrix = (matrix + self._smoother(2 * end - t, g, cumulative=False)) * (t <= end)
        return matrix / g
