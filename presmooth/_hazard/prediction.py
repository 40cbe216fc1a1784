"""The curves of many points at once, for any event or for one cause."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._support.types import Floats
from .bases import Points
from .causes import CompetingHazards
from .table import HazardTable


class PointCurves:
    """The curves of a few hundred points, shaped (points, times).

    If `is_paired`, each point is read at its own one of the times, which gives one value for each.
    """

    def __init__(
        self, hazards: CompetingHazards, points: Floats | Points, is_paired: bool = False
    ) -> None:
        self.hazards = hazards
        self.is_paired = is_paired
        self._plain = [fit.table(points) for fit in hazards.fits.values()]
        self._tables = [replace(table, is_paired=is_paired) for table in self._plain]
        self._count = len(points)

    @cached_property
    def _rescaling(self) -> tuple[Floats, HazardTable] | None:
        """Where causes share windows: the factor on each cause's hazard in each step, and what
        those factors add to the causes' own H."""
        if not self.hazards.shares_windows:
            return None
        steps = self.hazards.steps_of(self._plain)
        added = np.cumsum((steps.rises - steps.modelled).sum(axis=0), axis=1)
        table = HazardTable(self.hazards.time, np.ones_like(added), added, 0.0, self.is_paired)
        return steps.rises / (steps.modelled + 1e-300), table

    def cumulative_hazard(self, t: Floats) -> Floats:
        """-log S, for survival free of every cause."""
        total = self._tables[0].cumulative_hazard(t)
        for table in self._tables[1:]:
            total += table.cumulative_hazard(t)
        if self._rescaling is not None:
            total += self._rescaling[1].cumulative_hazard(t)
        return total

    def survival(self, t: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(t))

    def _cause_hazard(self, place: int, t: Floats) -> Floats:
        table = self._tables[place]
        if self._rescaling is None:
            return table.hazard(t)
        steps = np.searchsorted(self.hazards.time[:-1], t - table.lag).clip(1)
        points: Any = np.arange(self._count) if self.is_paired else slice(None)
        return np.asarray(table.hazard(t) * self._rescaling[0][place][points, steps])

    def hazard(self, t: Floats) -> Floats:
        """The hazard of any event."""
        return np.asarray(sum(self._cause_hazard(k, t) for k in range(len(self._tables))))

    def density(self, cause: int, t: Floats) -> Floats:
        """One cause's hazard times S. On rounded times, both are read half a step earlier."""
        place = list(self.hazards.fits).index(cause)
        lagged = np.maximum(t - self._tables[place].lag, self.hazards.time[0])
        return self._cause_hazard(place, t) * self.survival(lagged)
