"""The curves of one hazard for a population, with their errors by the delta method."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._estimands import Estimand
from ..._support.types import Floats
from ..._training.fit import HazardFit
from ..table import HazardTable
from .causes import CompetingHazards
from .mixture import Mixture


@dataclass(frozen=True)
class HazardCurve:
    """One cause's h and H; and if it is the only cause, S and f."""

    mixture: Mixture
    cause: int

    @property
    def fit(self) -> HazardFit:
        return self.mixture.hazards.fits[self.cause]

    def with_fit(self, fit: HazardFit) -> HazardCurve:
        hazards = CompetingHazards(self.mixture.hazards.fits | {self.cause: fit})
        return replace(self, mixture=replace(self.mixture, hazards=hazards))

    @cached_property
    def table(self) -> HazardTable:
        return self.mixture.table(self.cause)

    @cached_property
    def _of_totals(self) -> Floats:
        return np.cumsum(self.mixture.derivatives.of_rises([self.cause]), axis=1)

    @cached_property
    def _total_errors(self) -> Floats:
        return self.mixture.derivatives.errors(self._of_totals, self._of_totals)

    @cached_property
    def _rate_errors(self) -> Floats:
        derivatives = self.mixture.derivatives
        return derivatives.errors(derivatives.of_rates([self.cause]), self._of_totals)

    def errors(self, estimand: Estimand, t: Floats) -> Floats:
        """Shaped (sources, times): to first order, the error of -log S, H, f or h is a vector of
        standard normals times this. All the curves of the same hazards share that vector."""
        table = self.table
        if not estimand.is_rate:
            return table.read_total(self._total_errors, t)
        of_hazard = table.read_rate(self._rate_errors, t)
        if not estimand.is_of_survival:
            return of_hazard
        lagged = table.lagged(t)  # f = h S, so df = S (dh - h dH)
        of_total = table.read_total(self._total_errors, lagged)
        return np.asarray(table(lagged) * (of_hazard - table.hazard(t) * of_total))
