"""The hazards of a population: means of its members', weighted by their chances of being at risk.

Member i is at risk at time t with a chance proportional to W[i](t) S[i](t). S[i] is its survival
from every cause that ends follow-up, so it is 1 if all events recur. W[i] is its weight, which is
0 until it enters. With a[i] for its share of that product, h = sum(a[i] h[i]) for each cause.

Every other curve of the population follows from those hazards as that of a single point does.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.types import Floats
from ..bases.basis import Points
from ..columns import Columns
from ..hazard import Hazard
from ..table import HazardTable
from .causes import CompetingHazards, Course, surviving_share
from .pooling import Pools
from .population import Population

_ColumnsOf = Callable[[Hazard, Points, Floats], Columns]

_PROBES = 97
"""The effect of errors on who is at risk is found at so many times, and is straight between. That
is once in each bin, or oftener."""


class _RiskSet(NamedTuple):
    """Sums over the members at risk at each time, each multiplied by exp(`shift`)."""

    shift: Floats
    sums: Floats
    """Shaped (kinds of sum, times). The first kind is that of the members themselves."""

    @classmethod
    def of(cls, weights: Floats, totals: Floats, values: list[Floats]) -> _RiskSet:
        """The members have these weights and -log S. All arrays are shaped (members, times)."""
        shift, at_risk = _at_risk(weights, totals)
        sums = [at_risk.sum(axis=0), *(np.einsum("is,is->s", at_risk, x) for x in values)]
        return cls(shift, np.array(sums))

    @staticmethod
    def means(parts: list[_RiskSet]) -> Floats:
        """The means of the values, over the members of all the parts."""
        least = np.min([part.shift for part in parts], axis=0)
        sums = np.sum([part.sums * np.exp(least - part.shift) for part in parts], axis=0)
        return np.asarray(sums[1:] / sums[0])


def _at_risk(weights: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """A shift for each time, and weights exp(shift - totals). It keeps one from underflow."""
    shift = np.min(totals, axis=0, where=weights > 0, initial=1e300)
    return shift, weights * np.exp(np.minimum(shift - totals, 0))


@dataclass(frozen=True)
class Mixture:
    hazards: CompetingHazards
    population: Population

    @cached_property
    def pools(self) -> Pools:
        return Pools.for_curves(self.population, self.hazards.fits.values())

    @cached_property
    def course(self) -> Course:
        """The population as one point. Its rises give each cause the members' own chance of it."""
        hazards, pools = self.hazards, self.pools
        if len(pools.points) == 1:
            return hazards.course(pools.points)
        at_nodes, in_steps = [], []
        for points, weights in pools.runs(hazards.time):
            own = hazards.course(points)
            at_nodes.append(_RiskSet.of(weights, own.totals, list(own.rates)))
            chances = own.rises * surviving_share(own.leaving)
            in_steps.append(
                _RiskSet.of(weights, own.totals - own.leaving, [np.exp(-own.leaving), *chances])
            )
        means = _RiskSet.means(in_steps)
        rises = means[1:] / surviving_share(-np.log(means[0].clip(1e-300, 1)))
        return Course(_RiskSet.means(at_nodes)[:, None], rises[:, None], hazards.is_terminal)

    def table(self, cause: int) -> HazardTable:
        """One cause's h and H."""
        place, course = self.hazards.place(cause), self.course
        lag = self.hazards.fits[cause].bins.step / 2
        totals = np.cumsum(course.rises[place, 0])
        return HazardTable(self.hazards.time, course.rates[place, 0], totals, lag)

    @cached_property
    def derivatives(self) -> Derivatives:
        return Derivatives(self.hazards, self.pools.for_errors())


class Derivatives:
    """Those of a population's hazards, shaped (parameters, times).

    The parameters are all the causes' coefficients, and then each pool's relative weight. A change
    in the members' hazards acts on their mean directly, and by changing who is still at risk:
    dh = sum(a[i] dh[i]) - sum(a[i] (h[i] - h) d(-log S[i])).
    """

    def __init__(self, hazards: CompetingHazards, pools: Pools) -> None:
        self._hazards, self._pools = hazards, pools
        self._course = hazards.course(pools.points)
        self._weights = pools.entered(hazards.time)
        at_risk = _at_risk(self._weights, self._course.totals)[1]
        self._shares = at_risk / at_risk.sum(axis=0)

    def of_rises(self, causes: Sequence[int]) -> Floats:
        """Of the rise over each step in the sum of these causes' H."""
        return self._of_mean(causes, self._course.rises, Hazard.columns_of_steps, delay=1)

    def of_rates(self, causes: Sequence[int]) -> Floats:
        """Of the sum of these causes' h, at the end of each step."""
        return self._of_mean(causes, self._course.rates, Hazard.columns_at, delay=0)

    def _of_mean(
        self, causes: Sequence[int], values: Floats, columns_of: _ColumnsOf, delay: int
    ) -> Floats:
        """Of the mean of the members' values. Those at risk are the ones `delay` steps before."""
        hazards, points = self._hazards, self._pools.points
        total = np.sum(values[[hazards.place(cause) for cause in causes]], axis=0)
        mean = np.sum(self._shares * total, axis=0)
        excess = self._shares * (total - mean)
        parts = []
        for (cause, fit), own in zip(hazards.fits.items(), values, strict=True):
            part = np.zeros((fit.predictor.size, len(mean)))
            if cause in causes:
                columns = columns_of(fit, points, hazards.time)
                part += columns.gradients_by_time((self._shares * own).T)
            if len(points) > 1 and not fit.recurs:
                part -= mean * self._selection(fit, excess / (mean + 1e-300), delay)
            parts.append(part)
        return np.vstack([*parts, excess])

    def _selection(self, fit: Hazard, excess: Floats, delay: int) -> Floats:
        """Of sum(excess[i] H[i]) in one fit's coefficients, with each H[i] counted from entry."""
        time, edges = self._hazards.time, fit.edges
        every = np.arange(len(time))
        probes = np.unique(np.linspace(0, len(time) - 1, _PROBES).round().astype(np.intp))
        ends = np.append(np.full(delay, -np.inf), time)[probes]
        spent = np.vstack([ends >= edges[0], ends.clip(edges[:-1, None], edges[1:, None])])
        spent[1:] -= edges[:-1, None]

        columns = fit.columns(self._pools.points)
        entered = self._pools.entered(np.append(edges[0], (edges[1:] + edges[:-1]) / 2))
        per_weight = excess[:, probes] / (self._weights[:, probes] + 1e-300)
        at_probes = columns.part(slice(None), fit.of_bins).gradients(
            fit.rates(columns)[fit.of_bins] * entered.T, spent, per_weight
        )
        return np.array([np.interp(every, probes, x) for x in at_probes])

    def gradients(self, derivatives: Floats, of_total: Floats) -> Floats:
        """A curve's derivatives in the coefficients, and then one row for its error from the
        sampling of the population.

        That is one source, since a sample of high risks is so at all times. It is the sampling
        error of a cumulative curve, whose derivatives are `of_total`.
        """
        size, pools = self._hazards.size, self._pools
        own, total = (x[size:].T / (pools.masses + 1e-300) for x in (derivatives, of_total))
        deviation = np.sqrt(np.abs(pools.sampling_covariance(total, total)))
        sampling = pools.sampling_covariance(own, total) / np.maximum(deviation, 1e-12)
        return np.vstack([derivatives[:size], sampling])
