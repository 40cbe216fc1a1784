"""The curves of many points at once, for an event of any cause."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._support.types import Floats
from ..bases.basis import Points
from .causes import CompetingHazards


class PointCurves:
    """The curves of a few hundred points, shaped (points, times).

    If `is_paired`, each point is read at its own one of the times, which gives one value for each.
    """

    def __init__(
        self, hazards: CompetingHazards, points: Floats | Points, is_paired: bool = False
    ) -> None:
        pairing = np.arange(len(points)) if is_paired else None
        self._bins = [x.bins for x in hazards.fits.values()]
        self._tables = [replace(x.table(points), pairing=pairing) for x in hazards.fits.values()]

    def cumulative_hazard(self, t: Floats) -> Floats:
        """-log S, for survival free of every cause."""
        pairs = zip(self._tables, self._bins, strict=True)
        total, *others = (table.cumulative_hazard(bins.last_move_by(t)) for table, bins in pairs)
        return sum(others, total)

    def survival(self, t: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(t))

    def hazard(self, t: Floats) -> Floats:
        """The hazard of any event."""
        return np.asarray(sum(table.hazard(t) for table in self._tables))
