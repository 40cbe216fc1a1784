"""The plug-in bandwidths for f and h (Jacome and Cao 2007; Cao and Lopez-de-Ullibarri 2007)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._estimands import Estimand
from ...._model import Selection
from ...._numerics.quadrature import NUDGE
from ...._support.problems import TooLittleDataError
from ...._support.types import Floats
from ..estimators import kaplan_meier
from ..fit import ProbabilityFit
from .amise import Amise
from .pilots import Pilots
from .regression import KernelRegression


class DensityPlugin:
    """Estimates the integrals of the AMISE at pilot bandwidths, and minimises it."""

    def __init__(
        self,
        regression: KernelRegression,
        pilots: Pilots,
        curve: Callable[[float], ProbabilityFit],
    ) -> None:
        self.regression, self.pilots, self.curve = regression, pilots, curve
        self.region, self.sample, self.kernel = pilots.region, pilots.sample, pilots.kernel
        self.points, self.weights = self.rule()
        self.exposure = self.region.exposure(self.points)

    def rule(self) -> tuple[Floats, Floats]:
        """The last point takes its limit from the left. Where follow-up ends for many rows at
        once, the exposure after that time is 1/n, and would swamp the whole integral."""
        points, weights = self.region.plugin_rule()
        points[-1] = self.region.hi * (1 - NUDGE)
        return points, weights

    def select(self, estimand: Estimand, presmoothing: bool) -> Selection:
        pilots = self.pilots.for_plugin(estimand)
        p = self.regression.density_and_probability(self.points, pilots[0])[1]
        g = self.regression.density(self.points, pilots[1])
        if estimand.is_of_survival:
            u, x, y = self._density_terms(p, g, pilots, presmoothing)
            cross = u * x
        else:
            u, x, y = self._hazard_terms(p, g)
            cross = self.hazard_cross_term(u, x, p, g)
        integrands = u * u, cross, x * x, y * p[0] ** 2, y * p[0] * (1 - p[0])
        amise = Amise(self.kernel, self.sample.n, *(float(self.weights @ v) for v in integrands))
        bandwidth = self.minimise(amise, pilots, presmoothing)
        return Selection(bandwidth, np.array(pilots), self.pilots.grid)

    def minimise(self, amise: Amise, pilots: list[float], presmoothing: bool) -> Floats:
        if not (amise.ypp > 0 and np.isfinite(amise.uu + amise.xx + amise.ypp)):
            raise TooLittleDataError("no event lies near the times between the q_weight quantiles")
        cap = self.region.cap
        return amise.minimum(cap) if presmoothing else amise.classical_minimum(cap)

    def _density_terms(
        self, p: Floats, g: Floats, pilots: list[float], presmoothing: bool
    ) -> tuple[Floats, Floats, Floats]:
        pilot = self.curve(pilots[0])
        u = self.regression.smooth(pilot.density_jumps(), self.points, pilots[2])[2]
        if not presmoothing:
            return u, 0 * u, g[0] * (kaplan_meier(self.sample)(self.points) / self.exposure) ** 2
        ratio = pilot.survival(self.points) / self.exposure
        alpha = self.regression.alpha(self.points, pilots[0], pilots[1])
        x = 2 * ratio * (p[1] * g[1] + p[2] * g[0] / 2 - p[0] * g[0] * alpha)
        return u, x, g[0] * ratio**2

    def _hazard_terms(self, p: Floats, g: Floats) -> tuple[Floats, Floats, Floats]:
        e = self.exposure
        curvature = g[2] + 3 * g[0] * g[1] / e + 2 * g[0] ** 3 / e**2
        u = (curvature * p[0] + 2 * (g[1] + g[0] ** 2 / e) * p[1] + g[0] * p[2]) / e
        return u, (g[0] * p[2] + 2 * g[1] * p[1]) / e, g[0] / e**2

    def hazard_cross_term(self, u: Floats, x: Floats, p: Floats, g: Floats) -> Floats:
        return u * x
