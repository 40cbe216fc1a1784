"""One curve of a fitted model, with its errors: at a point, or averaged over several."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._estimands import Estimand
from .._support.types import Floats
from .design import Columns
from .fit import HazardFit
from .population import Population, UnitSums, members_at
from .table import HazardTable
from .terms import products


@dataclass(frozen=True)
class Slopes:
    """The derivatives of a table's curves, one in each row. Those for S are of -log S."""

    table: HazardTable
    rates: Floats
    totals: Floats

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.table.read_total(self.totals, t)

    survival = cumulative_hazard

    def hazard(self, t: Floats) -> Floats:
        return self.table.read_rate(self.rates, t)

    def density(self, t: Floats) -> Floats:
        table, lagged = self.table, self.table.lagged(t)
        return table(lagged) * (self.hazard(t) - table.hazard(t) * self.cumulative_hazard(lagged))


@dataclass(frozen=True)
class HazardCurve:
    """With a population, S is the mean of its S. H, f and h are those of that mean."""

    fit: HazardFit
    point: Floats
    """NaN where a covariate is left to the population."""
    population: Population | None = None

    @cached_property
    def table(self) -> HazardTable:
        logs, hazards, members = [], [], members_at(self.point, self.population)
        for own, table in self.fit.tables(members.points):
            least = table.totals.min(axis=0)  # so that no sum underflows
            alive = members.weights[own, None] * np.exp(least - table.totals)
            logs.append(np.log(alive.sum(axis=0)) - least)
            hazards.append(np.sum(alive * table.rates, axis=0) / alive.sum(axis=0))
        total = np.logaddexp.reduce(logs)
        hazard = np.sum(np.exp(logs - total) * hazards, axis=0)
        return HazardTable(table.time, hazard, np.maximum.accumulate(-total.clip(max=0)), table.lag)

    @cached_property
    def slopes(self) -> Slopes:
        """In each coefficient, and last in the sampling of the population. Each of its points
        counts by its share of the survivors."""
        fit, table, members = self.fit, self.table, members_at(self.point, self.population)
        of_rate, of_total = np.zeros((2, len(fit.posterior.mean), len(fit.time)))
        sampling = UnitSums(members, len(fit.time))
        passed = fit.integrate(np.eye(len(fit.time) + 1))
        for own, columns, rates in fit.rates(members.points):
            alive = np.exp(table.totals[:, None] - fit.cumulative(rates))
            shares, slopes = members.weights[own] * alive, _TotalSlopes(fit, columns, rates, passed)
            of_total += slopes(shares)
            of_rate += _rate_slopes(columns, shares * rates[1:])
            if len(members.points) > 1:
                excess = rates[1:] - table.rates[:, None]
                of_rate -= slopes(shares * excess)
                sampling.add(own, np.array([alive - 1, -alive * excess]))
        # The sampling of the points is one more source: a sample of high risks is so at all times.
        variance, growth = sampling.products()
        deviation = np.sqrt(variance)
        of_rate = np.vstack([of_rate, growth / np.maximum(deviation, 1e-9)])
        return Slopes(table, of_rate, np.vstack([of_total, deviation]))

    def errors(self, estimand: Estimand, t: Floats) -> Floats:
        """Shaped (sources, times): to first order, the error of -log S, H, f or h is a vector of
        standard normals times this. All the curves of one fit share that vector."""
        slopes = estimand.of(self.slopes)(t)
        return np.vstack([self.fit.error_root.T @ slopes[:-1], slopes[-1]])


def _rate_slopes(columns: Columns, weights: Floats) -> Floats:
    """The weighted sum of the points' log hazards, differentiated by each coefficient."""
    return np.concatenate(
        [
            columns.baseline[:, 1:] * weights.sum(axis=1),
            columns.steady @ weights.T,
            products(columns.moving @ weights.T, columns.changes[:, 1:]),
        ]
    )


class _TotalSlopes:
    """The same for their cumulative hazards."""

    def __init__(self, fit: HazardFit, columns: Columns, rates: Floats, passed: Floats) -> None:
        self.columns, self.rates, self.passed = columns, rates, passed
        self.totals = fit.integrate(rates)
        self.changed = [fit.integrate(rates * wave[:, None]) for wave in columns.changes]

    def __call__(self, weights: Floats) -> Floats:
        columns = self.columns
        moving = np.empty((len(columns.moving), len(self.changed), len(weights)))
        for k, totals in enumerate(self.changed):
            moving[:, k] = columns.moving @ (weights * totals).T
        return np.concatenate(
            [
                columns.baseline @ (weights @ self.rates.T * self.passed).T,
                columns.steady @ (weights * self.totals).T,
                moving.reshape(-1, len(weights)),
            ]
        )
