"""The fitted model of one hazard, which gives that hazard at any covariates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._hazard.bases.basis import Points
from .._hazard.bases.lines import Line
from .._hazard.bins import Bins
from .._hazard.columns import Columns
from .._hazard.table import HazardTable
from .._hazard.terms import Role
from .._native.workers import ONE_THREAD, Workers
from .._support.types import Bools, Floats, Indices
from .hidden_shape import HiddenShape
from .influence import score_variance, unit_scores
from .likelihood.binned import BinnedRows
from .likelihood.posterior import Posterior
from .likelihood.rows import Rows

_NODES_PER_BIN = 4
"""Curves are tabulated so often in each bin. The number is even, so that its middle is a node."""
_MOST_STEPS = 100_000
"""With more steps in follow-up, rounding moves no quantile or mean by a visible amount."""
_UNDERSMOOTHING = 0.1
"""A smoothing spline's equivalent bandwidth goes as the fourth root of its penalty, and its bias as
the penalty itself. So this factor leaves a tenth of the bias, for about half of the bandwidth."""


@dataclass(frozen=True)
class HazardFit:
    """An array of `rates` is shaped (1 + nodes, points). It holds the jump in H at the origin, and
    then the hazard at each of the nodes in `time`."""

    rows: Rows
    bins: Bins
    lines: tuple[Line, ...]
    """The line of each covariate."""
    posterior: Posterior
    dispersion: float
    """The number by which the log-likelihood was divided."""
    workers: Workers = ONE_THREAD
    """The threads for further passes over the rows."""
    misfits: tuple[tuple[int, ...], ...] = ()
    """The covariates, alone or together, in which the search left the fit clearly wrong."""

    @cached_property
    def time(self) -> Floats:
        """The nodes at which curves are tabulated: four in each bin, and the last time."""
        edges = self.bins.edges
        places = np.arange(_NODES_PER_BIN * (len(edges) - 1) + 1) / _NODES_PER_BIN
        return np.asarray(np.interp(places, np.arange(len(edges)), edges))

    @cached_property
    def recorded_times(self) -> Floats | None:
        """The times at which an event could be recorded, or None if they are as good as exact."""
        step, ends = self.rows.step, self.bins.event_times
        origin, last = self.rows.origin, self.rows.last
        if (last - origin) > _MOST_STEPS * step:
            return None
        # A stretch without events is filled with whole steps, unless it is the window of a visit.
        starts = np.append(origin, ends[:-1])
        counts = np.round((ends - self.bins.windows - starts) / step).clip(0).astype(np.intp)
        back = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        skipped = np.repeat(ends - self.bins.windows, counts) - back * step
        later = ends[-1] + step * np.arange(1, (last - ends[-1]) / step + 1e-6)
        return np.unique(np.concatenate([[origin], skipped, ends, later]).clip(origin, last))

    @cached_property
    def _in_time(self) -> list[Floats]:
        first = self.bins.middles[0]
        shares = self.bins.share(self.time)
        if not self.rows.step:
            return self.posterior.predictor.in_time(np.append(first, shares))
        # Nothing is known of the hazard's shape within the first step, or within a bin of one step.
        # The likelihood sees only its middle, and around that a rough spline may swing freely.
        in_time = self.posterior.predictor.in_time(np.append(first, np.maximum(shares, first)))
        is_one_step = np.diff(self.bins.edges) < 1.5 * self.rows.step
        is_in_one = np.repeat(is_one_step, _NODES_PER_BIN)  # for each stretch between two nodes
        is_hidden = np.append(False, np.append(is_in_one, False) | np.append(False, is_in_one))
        is_hidden[self.middles] = False
        return [_filled_in(x, is_hidden) for x in in_time] if is_hidden.any() else in_time

    def columns(self, points: Floats | Points) -> Columns:
        """The predictor's columns at some covariates, for the first instant and each node."""
        return self.posterior.predictor.columns(self._in_time, Points.of(points))

    def columns_at(self, points: Points, t: Floats) -> Columns:
        """The columns at these times, each of which takes those of the nearest node."""
        nodes = np.searchsorted((self.time[1:] + self.time[:-1]) / 2, t)
        return self.columns(points).part(slice(None), 1 + nodes)

    def columns_of_steps(self, points: Points, ends: Floats) -> Columns:
        """The columns on which H's rise over each step depends: those of the middle of its bin."""
        bins = np.searchsorted(self.bins.edges[:-1], ends)
        return self.columns(points).part(slice(None), self.of_bins[bins])

    def rates(self, columns: Columns) -> Floats:
        logs = columns.log_rates(self.posterior.mean)
        rates = np.exp(logs, out=logs)
        rates[0] *= self.bins.events[0] > 0
        rates[1:] *= self.bins.has_later_events / self.bins.span
        if self.rows.later is not None:
            rates[: 1 + np.searchsorted(self.time, self.rows.later.origin)] = 0
        return rates

    @property
    def middles(self) -> slice:
        """The rows of `rates` that are at the middles of the bins."""
        return slice(1 + _NODES_PER_BIN // 2, None, _NODES_PER_BIN)

    @property
    def of_bins(self) -> Indices:
        """The row of `rates` that stands for each bin, the first instant included."""
        return np.append(0, np.arange(len(self.time) + 1)[self.middles])

    def cumulative(self, rates: Floats) -> Floats:
        """H at the nodes, shaped (nodes, points).

        Over a whole bin it rises at the hazard of the bin's middle, as in the likelihood. It would
        otherwise be too high where the hazard falls very steeply. Within the bin, that rise is
        shared out as the hazard is.
        """
        totals = np.empty((len(self.time), rates.shape[1]))
        totals[0] = rates[0]
        np.add(rates[1:-1], rates[2:], out=totals[1:])
        by_bin = totals[1:].reshape(-1, _NODES_PER_BIN, rates.shape[1])
        for k in range(1, _NODES_PER_BIN):  # far quicker than `cumsum` across so short an axis
            by_bin[:, k] += by_bin[:, k - 1]
        by_bin /= by_bin[:, -1:] + 1e-300  # the share of the bin's rise that has come
        rises = rates[self.middles] * np.diff(self.bins.edges)[:, None]
        by_bin *= rises[:, None]
        by_bin += np.cumsum(np.concatenate([rates[:1], rises[:-1]]), axis=0)[:, None]
        return totals

    def table(self, points: Floats | Points) -> HazardTable:
        """The curves at a few hundred points at most, one in each row of the table."""
        rates = self.rates(self.columns(points))
        return HazardTable(self.time, rates[1:].T, self.cumulative(rates).T, self.rows.step / 2)

    def unit_scores(self) -> Iterator[Floats]:
        return unit_scores(self.rows, self.bins, self.posterior, self.dispersion)

    def score_variance(self) -> Floats:
        """The variance of the likelihood's gradient: from the units, unless events are Poisson."""
        if self.rows.is_robust:
            return score_variance(self.unit_scores())
        return self.posterior.likelihood.information

    @cached_property
    def error_root(self) -> Floats:
        """The coefficients' errors are this matrix times a vector of standard normals."""
        return self.posterior.error_root(self.score_variance())

    @cached_property
    def hidden_shape(self) -> HiddenShape:
        """A further source of error, where events lie between inspections."""
        data = BinnedRows(self.rows, self.bins, self.dispersion, workers=self.workers)
        return HiddenShape(data, self.posterior)

    @cached_property
    def undersmoothed(self) -> HazardFit:
        """The fit under a weaker penalty on the baseline, whose distance estimates the bias."""
        precision = self.posterior.precision.copy()
        for term, own in self.posterior.predictor.places.items():
            if term.role is Role.BASELINE:
                precision[own, own] *= _UNDERSMOOTHING
        return replace(self, posterior=self.posterior.with_precision(precision))


def _filled_in(functions: Floats, is_hidden: Bools) -> Floats:
    """With the hidden nodes' values on lines between the others'. The first instant is apart."""
    seen = np.flatnonzero(~is_hidden)[1:]
    places = np.interp(np.flatnonzero(is_hidden), seen, np.arange(len(seen)))
    before, after = (functions[:, seen[f(places).astype(np.intp)]] for f in (np.floor, np.ceil))
    functions[:, is_hidden] = before + (after - before) * (places % 1)
    return functions
