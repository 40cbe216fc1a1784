"""One fitted hazard, which gives its curves at any covariates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats, Indices
from .bases.basis import Points
from .bases.lines import Line
from .bins import Bins
from .columns import Columns
from .table import HazardTable
from .terms import Predictor

_NODES_PER_BIN = 4
"""Curves are tabulated so often in each bin. The number is even, so that its middle is a node."""


@dataclass(frozen=True)
class Hazard:
    """An array of `rates` is shaped (1 + nodes, points). It holds the jump in H at the origin, and
    then the hazard at each of the nodes in `time`."""

    bins: Bins
    lines: tuple[Line, ...]
    """The line of each covariate."""
    predictor: Predictor
    coefficients: Floats
    recurs: bool
    """Whether people stay at risk after an event."""
    effective_events: float
    """How many independent events it rests on."""
    horizon: float = 0.0
    """Curves run to this time, if it is beyond follow-up. There the hazard keeps its last value."""
    shift: Callable[[Points, Floats], Floats] | None = None
    """Gives what `table` adds to the log hazard, shaped (times, points)."""

    @cached_property
    def edges(self) -> Floats:
        """Those of the bins, and of as many again up to any horizon."""
        edges = self.bins.edges
        if self.horizon <= edges[-1]:
            return edges
        return np.append(edges[:-1], np.linspace(edges[-1], self.horizon, len(edges)))

    @cached_property
    def time(self) -> Floats:
        """The nodes at which curves are tabulated: four in each bin, and the last time."""
        edges = self.edges
        places = np.arange(_NODES_PER_BIN * (len(edges) - 1) + 1) / _NODES_PER_BIN
        return np.asarray(np.interp(places, np.arange(len(edges)), edges))

    @cached_property
    def _in_time(self) -> list[Floats]:
        first = self.bins.middles[0]
        shares = np.minimum(self.bins.share(self.time), 1)
        if not self.bins.step:
            return self.predictor.in_time(np.append(first, shares))
        # Nothing is known of the hazard's shape within the first step, or within a bin of one step.
        # The likelihood sees only its middle, and around that a rough spline may swing freely.
        in_time = self.predictor.in_time(np.append(first, np.maximum(shares, first)))
        is_one_step = np.diff(self.edges) < 1.5 * self.bins.step
        is_in_one = np.repeat(is_one_step, _NODES_PER_BIN)  # for each stretch between two nodes
        is_hidden = np.append(False, np.append(is_in_one, False) | np.append(False, is_in_one))
        is_hidden[self.middles] = False
        return [_filled_in(x, is_hidden) for x in in_time] if is_hidden.any() else in_time

    def columns(self, points: Floats | Points) -> Columns:
        """The predictor's columns at some covariates, for the first instant and each node."""
        return self.predictor.columns(self._in_time, Points.of(points))

    def columns_at(self, points: Points, t: Floats) -> Columns:
        """The columns at these times, each of which takes those of the nearest node."""
        nodes = np.searchsorted((self.time[1:] + self.time[:-1]) / 2, t)
        return self.columns(points).part(slice(None), 1 + nodes)

    def columns_of_steps(self, points: Points, ends: Floats) -> Columns:
        """The columns on which H's rise over each step depends: those of the middle of its bin."""
        bins = np.searchsorted(self.edges[:-1], ends)
        return self.columns(points).part(slice(None), self.of_bins[bins])

    def rates(self, columns: Columns) -> Floats:
        logs = columns.log_rates(self.coefficients)
        rates = np.exp(logs, out=logs)
        rates[1:] *= 1 / self.bins.span if self.bins.has_later_events else 0
        if not self.bins.events[0]:
            rates[0] = 0
        if self.bins.start is not None:
            rates[: 1 + np.searchsorted(self.time, self.bins.start)] = 0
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
        rises = rates[self.middles] * np.diff(self.edges)[:, None]
        by_bin *= rises[:, None]
        by_bin += np.cumsum(np.concatenate([rates[:1], rises[:-1]]), axis=0)[:, None]
        return totals

    def table(self, points: Floats | Points) -> HazardTable:
        """The curves at a few hundred points at most, one in each row of the table."""
        rates = self.rates(self.columns(points))
        if self.shift is not None:
            rates *= np.exp(self.shift(Points.of(points), np.append(self.time[0], self.time)))
        return HazardTable(self.time, rates[1:].T, self.cumulative(rates).T, self.bins.step / 2)


def _filled_in(functions: Floats, is_hidden: Bools) -> Floats:
    """With the hidden nodes' values on lines between the others'. The first instant is apart."""
    seen = np.flatnonzero(~is_hidden)[1:]
    places = np.interp(np.flatnonzero(is_hidden), seen, np.arange(len(seen)))
    before, after = (functions[:, seen[f(places).astype(np.intp)]] for f in (np.floor, np.ceil))
    functions[:, is_hidden] = before + (after - before) * (places % 1)
    return functions
