"""The fitted hazard model, which gives the hazard at any covariates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.progress import tick
from .._support.types import Floats
from .bins import Bins
from .design import LARGEST_LOG, Columns
from .posterior import Posterior
from .rows import Rows
from .table import HazardTable
from .units import score_variance, unit_scores

_NODES_PER_BIN, _POINTS_AT_ONCE = 4, 512


@dataclass(frozen=True)
class HazardFit:
    bins: Bins
    posterior: Posterior
    offset: float
    dispersion: float
    step: float
    """Of rounded times."""
    rows: Rows | None
    """If the errors must come from the sandwich."""

    @cached_property
    def time(self) -> Floats:
        """Of the tables."""
        edges = self.bins.edges
        places = np.arange(_NODES_PER_BIN * (len(edges) - 1) + 1) / _NODES_PER_BIN
        return np.asarray(np.interp(places, np.arange(len(edges)), edges))

    @cached_property
    def _by_time(self) -> tuple[Floats, Floats]:
        first, shares = self.bins.middles[0], self.bins.share(self.time)
        if self.step:  # nothing is known of the hazard's shape within the first step
            shares = np.maximum(shares, first)
        return self.posterior.design.by_time(np.append(first, shares))

    def rates(self, points: Floats) -> Iterator[tuple[slice, Columns, Floats]]:
        """For each run of the points: its columns, and an array shaped (1 + times, points) of the
        rise in H at the origin and then the hazard at each of the table's times."""
        for start in range(0, len(points), _POINTS_AT_ONCE):
            tick()
            own = slice(start, start + _POINTS_AT_ONCE)
            columns = self.posterior.design.columns(self._by_time, points[own])
            logs = columns.log_rates(self.posterior.mean) + self.offset
            rates = np.exp(np.minimum(logs, LARGEST_LOG, out=logs), out=logs)
            rates[0] *= self.bins.events[0] > 0
            rates[1:] *= self.bins.has_later_events / self.bins.span
            yield own, columns, rates

    def integrate(self, rates: Floats) -> Floats:
        """H at the table's times. Over each bin it rises at the hazard of the bin's middle, as in
        the likelihood. Otherwise it would be too high where the hazard falls very steeply."""
        rises = np.empty((len(self.time), rates.shape[1]))
        rises[0], rises[1:] = rates[0], self._middles(rates).repeat(_NODES_PER_BIN, axis=0)
        rises[1:] *= np.diff(self.time)[:, None]
        return np.cumsum(rises, axis=0, out=rises)

    def _middles(self, rates: Floats) -> Floats:
        return rates[1 + _NODES_PER_BIN // 2 :: _NODES_PER_BIN]

    def cumulative(self, rates: Floats) -> Floats:
        """The same, with each bin's rise shared out as the hazard is."""
        rises = np.empty((len(self.time), rates.shape[1]))
        rises[0] = rates[0]
        np.add(rates[1:-1], rates[2:], out=rises[1:])
        by_bin = rises[1:].reshape(-1, _NODES_PER_BIN, rates.shape[1])
        by_bin /= by_bin.sum(axis=1, keepdims=True) + 1e-300
        by_bin *= (self._middles(rates) * np.diff(self.bins.edges)[:, None])[:, None]
        return np.cumsum(rises, axis=0, out=rises)

    def tables(self, points: Floats) -> Iterator[tuple[slice, HazardTable]]:
        """For each run of the points, a table of their curves."""
        for own, _, rates in self.rates(points):
            yield own, HazardTable(self.time, rates[1:].T, self.cumulative(rates).T, self.step / 2)

    def score_variance(self) -> Floats:
        """The middle of the sandwich."""
        if self.rows is None:
            return self.posterior.likelihood.information
        return score_variance(
            unit_scores(self.rows, self.bins, self.posterior, self.offset, self.dispersion)
        )

    @cached_property
    def error_root(self) -> Floats:
        """The coefficients' errors are this times a vector of standard normals."""
        return self.posterior.error_root(self.score_variance())

    def for_contrast(self, one: Floats, other: Floats) -> HazardFit:
        """A less biased fit, for the limits of a contrast of two points. Around the fit itself,
        which takes a weak change over time for none, those of a waning effect cover 84%."""
        differing = np.flatnonzero((one != other) & ~(np.isnan(one) & np.isnan(other)))
        return replace(self, posterior=self.posterior.loosened(differing.tolist()))

    @cached_property
    def undersmoothed(self) -> HazardFit:
        """The fit under a weaker penalty on the baseline, whose distance estimates the bias."""
        return replace(self, posterior=self.posterior.undersmoothed())
