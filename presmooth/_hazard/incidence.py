"""The cumulative incidence of one cause for a population, with its errors by the delta method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._numerics.curves import first_crossing
from .._support.types import Floats
from .bases import Points
from .causes import CompetingHazards
from .pooling import Pools
from .population import Population
from .prediction import PointCurves


@dataclass(frozen=True)
class IncidenceTable:
    """F is linear between the times, so the sum over causes stays within 1. Calls give 1 - F."""

    time: Floats
    values: Floats

    def __call__(self, t: Floats) -> Floats:
        return np.asarray(1 - np.interp(t, self.time, self.values, left=0))

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        edges = np.minimum(np.concatenate([[0], self.time, [end]]), end)
        return float(self((edges[1:] + edges[:-1]) / 2) @ np.diff(edges))


@dataclass(frozen=True)
class IncidenceCurve:
    """F is the mean of the population's F[i], the integral of S[i] times the cause's h[i]."""

    hazards: CompetingHazards
    cause: int
    population: Population

    @cached_property
    def _pools(self) -> Pools:
        return Pools.for_curves(self.population, self.hazards.fits.values())

    @cached_property
    def _coarse_pools(self) -> Pools:
        return self._pools.for_errors()

    @cached_property
    def table(self) -> IncidenceTable:
        masses = self._pools.mean(lambda points: self.hazards.masses(points, self.cause))
        return IncidenceTable(self.hazards.time, np.cumsum(masses).clip(max=1))

    def density(self, t: Floats) -> Floats:
        if self.cause not in self.hazards.fits:
            return np.zeros(len(t))
        hazards, cause = self.hazards, self.cause
        return self._pools.mean(lambda points: PointCurves(hazards, points).density(cause, t))

    def _gradients(self, points: Points, weights: Floats, passed: Floats) -> Floats:
        """The derivatives of the weighted sum of F in all the causes' coefficients, at the times
        that have `passed` those shares of the steps. Shaped (coefficients, times).

        A rise d in the cause's own H over step s adds S d to F. One in any cause's H takes the
        share d of all that F gains later, F(t) - F(s). Within step s, whose total rise is x, the
        share of its gain that counts as later is 1 / x - 1 / (exp(x) - 1).
        """
        hazards = self.hazards
        steps = hazards.steps(points)
        is_own = np.equal(list(hazards.fits), self.cause)[:, None, None]
        masses = steps.survival * np.sum(steps.rises * is_own, axis=0)  # (points, steps)
        x = steps.rises.sum(axis=0).clip(1e-4, 700)
        so_far = np.cumsum(masses, axis=1) - masses * (1 / x - 1 / np.expm1(x))
        reached = masses @ passed  # F(t), shaped (points, times)
        weighted = weights[:, None] * steps.rises
        gains = steps.chained(weighted * (so_far + steps.survival * is_own))
        losses = steps.chained(weighted)

        middles = (hazards.time[1:] + hazards.time[:-1]) / 2
        parts = []
        for fit, gain, loss in zip(hazards.fits.values(), gains, losses, strict=True):
            predictor = fit.posterior.predictor
            shares = np.append(fit.bins.middles[0], fit.bins.share(middles).clip(0, 1))
            columns = predictor.columns(predictor.in_time(shares), points)
            gained = columns.gradients_by_time(gain.T) @ passed
            parts.append(gained - columns.gradients(loss.T, passed, reached))
        return np.concatenate(parts)

    @cached_property
    def _sampling_error(self) -> Floats:
        """The deviation of F at the ends of the steps, from the sampling of the population."""
        pools = self._coarse_pools
        values = np.cumsum(self.hazards.masses(pools.points, self.cause), axis=1)
        deviations = (values - pools.weights @ values).T
        return np.sqrt(np.abs(pools.sampling_covariance(deviations, deviations)))

    def errors(self, t: Floats) -> Floats:
        """Shaped (sources, times): to first order, the error of F is a vector of standard normals
        times this. All the curves of the same hazards share that vector."""
        hazards = self.hazards
        passed = hazards.passed(t)
        derivatives = sum(self._gradients(*run, passed) for run in self._coarse_pools.runs())
        sampling = np.interp(t, hazards.time, self._sampling_error, left=0)
        return np.vstack([hazards.error_root.T @ derivatives, sampling])

    def density_errors(self, t: Floats) -> Floats:
        """The same for f, from the errors of F across the step that holds each time."""
        time = self.hazards.time
        lag = max(fit.rows.step for fit in self.hazards.fits.values()) / 2
        right = np.searchsorted(time, t - lag).clip(1, len(time) - 1)
        before, after = np.split(self.errors(np.append(time[right - 1], time[right])), 2, axis=1)
        return np.asarray((after - before) / np.diff(time)[right - 1])
