"""The curves of one hazard for a population, with their gradients."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._estimands import Estimand
from ..._support.types import Floats
from ..hazard import Hazard
from ..table import HazardTable
from .causes import CompetingHazards
from .mixture import Mixture


@dataclass(frozen=True)
class HazardCurve:
    """One cause's h and H; and if it is the only cause, S and f."""

    mixture: Mixture
    cause: int

    @property
    def hazard(self) -> Hazard:
        return self.mixture.hazards.fits[self.cause]

    def with_coefficients(self, coefficients: Floats) -> HazardCurve:
        own = replace(self.hazard, coefficients=coefficients)
        hazards = CompetingHazards(self.mixture.hazards.fits | {self.cause: own})
        return replace(self, mixture=replace(self.mixture, hazards=hazards))

    @cached_property
    def table(self) -> HazardTable:
        return self.mixture.table(self.cause)

    @cached_property
    def _of_totals(self) -> Floats:
        return np.cumsum(self.mixture.derivatives.of_rises([self.cause]), axis=1)

    @cached_property
    def _total_gradients(self) -> Floats:
        return self.mixture.derivatives.gradients(self._of_totals, self._of_totals)

    @cached_property
    def _rate_gradients(self) -> Floats:
        derivatives = self.mixture.derivatives
        return derivatives.gradients(derivatives.of_rates([self.cause]), self._of_totals)

    def gradients(self, estimand: Estimand, t: Floats) -> Floats:
        """Those of -log S, H, f or h, as `Derivatives.gradients` gives them."""
        table = self.table
        if not estimand.is_rate:
            return table.read_total(self._total_gradients, t)
        of_hazard = table.read_rate(self._rate_gradients, t)
        if not estimand.is_of_survival:
            return of_hazard
        lagged = table.lagged(t)  # f = h S, so df = S (dh - h dH)
        of_total = table.read_total(self._total_gradients, lagged)
        return np.asarray(table(lagged) * (of_hazard - table.hazard(t) * of_total))
