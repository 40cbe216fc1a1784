"""The curves of one hazard for a population, with their errors by the delta method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._estimands import Estimand
from .._support.types import Floats
from .columns import Columns
from .fit import HazardFit
from .pooling import Pools
from .population import Population
from .table import HazardTable


class _Survivors(NamedTuple):
    """The pools of a population at each node. Arrays are shaped (nodes, pools)."""

    columns: Columns
    rates: Floats
    """With a first row for the first instant, as in `HazardFit`."""
    relative: Floats
    """S[i] / S."""


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of a table's curves in each coefficient, and last in the sampling of the
    population. They are shaped (sources, times).

    It has the table's four curves, so that an estimand can pick one. S stands for -log S. With a[i]
    as in `HazardCurve`, dH = sum(a[i] dH[i]), and dh = sum(a[i] (dh[i] - (h[i] - h) dH[i])). The
    sampling is one source, as a sample of high risks is so at all times.
    """

    table: HazardTable
    fit: HazardFit
    pools: Pools

    def _survivors(self) -> _Survivors:
        columns = self.fit.columns(self.pools.points)
        rates = self.fit.rates(columns)
        totals = self.fit.cumulative(rates)
        relative = np.exp(totals.min(axis=1, keepdims=True) - totals)
        return _Survivors(columns, rates, relative / (relative @ self.pools.weights)[:, None])

    def _of_mean_total(self, own: _Survivors, factors: Floats) -> Floats:
        """The derivatives of the sum of weight[i] factors[i] H[i], shaped (coefficients, nodes).

        Each H[i] is taken to rise through a bin at the hazard of its middle.
        """
        time, edges = self.fit.time, self.fit.bins.edges[:, None]
        # How long each node has spent in the first instant and in each bin: (1 + bins, nodes).
        spent = np.vstack([np.ones(len(time)), time.clip(edges[:-1], edges[1:]) - edges[:-1]])
        binned = np.append(0, np.arange(len(time) + 1)[self.fit.middles])
        at_bins = own.columns.part(slice(None), binned)
        return at_bins.gradients(own.rates[binned], spent, (self.pools.weights * factors).T)

    def _sampling_deviation(self, own: _Survivors) -> Floats:
        return np.sqrt(np.abs(self.pools.sampling_covariance(own.relative - 1, own.relative - 1)))

    @cached_property
    def of_totals(self) -> Floats:
        own = self._survivors()
        return np.vstack([self._of_mean_total(own, own.relative), self._sampling_deviation(own)])

    @cached_property
    def of_rates(self) -> Floats:
        own = self._survivors()
        shared = self.pools.weights * own.relative * own.rates[1:]
        derivatives = own.columns.part(slice(None), slice(1, None)).gradients_by_time(shared)
        sampling = np.zeros(len(shared))
        if len(self.pools.points) > 1:
            excess = own.relative * (own.rates[1:] - shared.sum(axis=1, keepdims=True))
            derivatives -= self._of_mean_total(own, excess)
            with_total = self.pools.sampling_covariance(own.relative - 1, -excess)
            sampling = with_total / np.maximum(self._sampling_deviation(own), 1e-9)
        return np.vstack([derivatives, sampling])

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
        return Derivatives(self.table, self.fit, self._pools.for_errors())

    def errors(self, estimand: Estimand, t: Floats) -> Floats:
        """Shaped (sources, times): to first order, the error of -log S, H, f or h is a vector of
        standard normals times this. All the curves of one fit share that vector."""
        derivatives = estimand.of(self.derivatives)(t)
        return np.vstack([self.fit.error_root.T @ derivatives[:-1], derivatives[-1]])
