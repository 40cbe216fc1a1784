"""Fine bins of time, in which a resample's jumps are gathered before they are smoothed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._numerics.grids import geometric
from ...._support.types import Floats

_OUTER_BINS = 56
"""The bins that widen geometrically beyond the times of interest, where jumps matter ever less."""


@dataclass(frozen=True)
class TimeBins:
    """Bin k ends at knots[k]. Bins are even over the times of interest, and widen beyond."""

    knots: Floats
    width: float

    @classmethod
    def covering(cls, start: float, end: float, count: int, reach: float, first: float) -> TimeBins:
        """`count` even bins from start to end, and wider ones for `reach` on either side. The
        first knot is `first`, unless that is infinite."""
        width = (end - start) / count
        outer = np.cumsum(geometric(width, max(width, reach / 10), _OUTER_BINS))
        knots = np.concatenate(
            [start - outer[::-1], np.linspace(start, end, count + 1), end + outer]
        )
        return cls(np.append(first, knots[knots > first]) if first > -np.inf else knots, width)

    @property
    def centres(self) -> Floats:
        return np.append(self.knots[0], (self.knots[1:] + self.knots[:-1]) / 2)
