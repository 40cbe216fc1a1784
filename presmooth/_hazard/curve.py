"""The curves of one hazard for a population, with their errors by the delta method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._estimands import Estimand
from .._support.types import Floats
from .fit import HazardFit
from .pooling import Pools
from .population import Population
from .table import HazardTable


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of a table's curves in each source of error, shaped (sources, times).

    It has the table's four curves, so that an estimand can pick one. S stands for -log S.
    """

    table: HazardTable
    of_rates: Floats
    of_totals: Floats

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.table.read_total(self.of_totals, t)

    survival = cumulative_hazard

    def hazard(self, t: Floats) -> Floats:
        return self.table.read_rate(self.of_rates, t)

    def density(self, t: Floats) -> Floats:
        """f = h S, so df = S (dh - h dH)."""
        table = self.table
        lagged = table.lagged(t)
        return table(lagged) * (self.hazard(t) - table.hazard(t) * self.cumulative_hazard(lagged))


@dataclass(frozen=True)
class HazardCurve:
    """S is the mean of the population's S[i]. H, f and h are those of that mean.

    So with a[i] = weight[i] S[i] / S, which is point i's share of the survivors at each time,
    h = sum(a[i] h[i]).
    """

    fit: HazardFit
    population: Population

    @cached_property
    def _pools(self) -> Pools:
        return Pools.for_curves(self.population, [self.fit])

    @cached_property
    def table(self) -> HazardTable:
        log_survivals, hazards = [], []  # of each run of the points
        for points, weights in self._pools.runs():
            table = self.fit.table(points)
            least = table.totals.min(axis=0)  # so that no sum underflows
            alive = np.exp(least - table.totals)
            total = weights @ alive
            log_survivals.append(np.log(total) - least)
            hazards.append(weights @ (alive * table.rates) / total)
        log_survival = np.logaddexp.reduce(log_survivals)
        hazard = np.sum(np.exp(log_survivals - log_survival) * hazards, axis=0)
        total = np.maximum.accumulate(-log_survival.clip(max=0))
        return HazardTable(table.time, hazard, total, table.lag)

    @cached_property
    def derivatives(self) -> Derivatives:
        """In each coefficient, and last in the sampling of the population.

        dH = sum(a[i] dH[i]), and dh = sum(a[i] (dh[i] - (h[i] - h) dH[i])). Each H[i] is taken to
        rise through a bin at the hazard of its middle. Arrays are shaped (nodes, points).
        """
        fit, pools = self.fit, self._pools.for_errors()
        columns = fit.columns(pools.points)
        rates = fit.rates(columns)
        totals = fit.cumulative(rates)
        relative = np.exp(totals.min(axis=1, keepdims=True) - totals)
        relative /= (relative @ pools.weights)[:, None]  # S[i] / S
        shares = pools.weights * relative

        # How long each node has spent in the first instant and in each bin: (1 + bins, nodes).
        edges = fit.bins.edges[:, None]
        spent = np.vstack(
            [np.ones(len(fit.time)), fit.time.clip(edges[:-1], edges[1:]) - edges[:-1]]
        )
        binned = np.append(0, np.arange(len(fit.time) + 1)[fit.middles])
        at_bins = columns.part(slice(None), binned)
        of_totals = at_bins.gradients(rates[binned], spent, shares.T)
        of_rates = columns.part(slice(None), slice(1, None)).gradients_by_time(shares * rates[1:])
        deviation, in_hazard = np.zeros((2, len(fit.time)))
        if len(pools.points) > 1:
            excess = rates[1:] - np.sum(shares * rates[1:], axis=1, keepdims=True)
            of_rates -= at_bins.gradients(rates[binned], spent, (shares * excess).T)
            # Their sampling is one more source: a sample of high risks is so at all times.
            deviation = np.sqrt(np.abs(pools.sampling_covariance(relative - 1, relative - 1)))
            with_hazard = pools.sampling_covariance(relative - 1, -relative * excess)
            in_hazard = with_hazard / np.maximum(deviation, 1e-9)
        return Derivatives(
            self.table, np.vstack([of_rates, in_hazard]), np.vstack([of_totals, deviation])
        )

    def errors(self, estimand: Estimand, t: Floats) -> Floats:
        """Shaped (sources, times): to first order, the error of -log S, H, f or h is a vector of
        standard normals times this. All the curves of one fit share that vector."""
        derivatives = estimand.of(self.derivatives)(t)
        return np.vstack([self.fit.error_root.T @ derivatives[:-1], derivatives[-1]])
