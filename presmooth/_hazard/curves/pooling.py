"""Pools the points of a population whose hazards are nearly alike, so that a mean visits few.

The log hazard is linear in the columns. So a pool whose columns are the means of its members' has
their mean log hazard, and its curves are theirs but for an error of second order. Pools are cells
of a grid in the principal components of the log hazard, of which most fits have very few.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._support.progress import tick
from ..._support.types import Floats, Indices
from ..bases.basis import Basis, Points
from ..bins import sums_at
from ..hazard import Hazard
from .population import MOST_UNSEEN, Population, runs_of

_FEW = 1024
"""So many points are not worth pooling, and errors are found from no more pools than this."""
_FINE, _COARSE = 0.5, 0.15
"""The widths of cells, in log hazard. A cell of width w holds a variance of w^2 / 12 along each
component, which moves S by at most a sixth of that. For curves, w is the first number over the
fourth root of the events, so that S moves by about a hundredth of its standard error. For errors it
is the second, which moves them by under a hundredth of themselves."""
_LEAST_SAVING = 4
"""Pools' columns take memory, so they are made only if each has so many members on average."""


@dataclass(frozen=True)
class Pools:
    """Weighted points that stand for a population, under some fits."""

    population: Population
    fits: tuple[Hazard, ...]
    points: Points
    weights: Floats
    places: Indices
    """The pool of each of the population's points."""

    @classmethod
    def for_curves(cls, population: Population, fits: Iterable[Hazard]) -> Pools:
        count = len(population.points)
        own = cls(
            population, tuple(fits), Points(population.points), population.weights, np.arange(count)
        )
        if count <= _FEW:
            return own
        events = max(fit.effective_events for fit in own.fits)
        cells = _cells(own._components(), min(_FINE * events**-0.25, _COARSE))
        return own._merged(cells) if _LEAST_SAVING * cells.max() < count else own

    def for_errors(self) -> Pools:
        if len(self.population.points) <= _FEW:
            return self
        components, width = self._components(), _COARSE
        while (cells := _cells(components, width)).max() >= _FEW:
            width *= 1.3
        return self._merged(cells)

    @cached_property
    def _entrants(self) -> Population:
        """The members, with weights that make up for any -log S at entry that is left out."""
        if self.population.entries is None:
            return self.population
        return self.population.reweighted((self.totals_at_entry() - MOST_UNSEEN).clip(0, 200))

    @cached_property
    def masses(self) -> Floats:
        """The weight of each pool, once all its members have entered."""
        return sums_at(self.places, self._entrants.weights)

    def entered(self, time: Floats, run: slice = slice(None)) -> Floats:
        """The weight of each pool's members that have entered before each time, shaped (pools,
        times). The first to enter count from the start."""
        weights = self.weights[run]
        if (entries := self.population.entries) is None:
            return np.broadcast_to(weights[:, None], (len(weights), len(time)))
        members, pools = self._members(run)
        firsts = np.searchsorted(time, entries[members], "right")
        firsts[entries[members] == self._first_entry] = 0
        size = len(time) + 1
        arriving = sums_at(
            pools * size + firsts, self._entrants.weights[members], len(weights) * size
        )
        return np.cumsum(arriving.reshape(-1, size)[:, :-1], axis=1)

    @cached_property
    def _first_entry(self) -> float:
        assert self.population.entries is not None
        return float(self.population.entries.min())

    @cached_property
    def _by_pool(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.places, kind="stable")
        return order, self.places[order]

    def _members(self, run: slice) -> tuple[Indices, Indices]:
        """The members of a run of pools, and the place of each one's pool within the run."""
        start, stop, _ = run.indices(len(self.points))
        order, places = self._by_pool
        own = slice(*np.searchsorted(places, [start, stop]))
        return order[own], places[own] - start

    def runs(self, time: Floats) -> Iterator[tuple[Points, Floats]]:
        """A few pools at a time, with the weights that have `entered`."""
        for run in runs_of(len(self.points)):
            yield self.points.part(run), self.entered(time, run)

    def totals_at_entry(self) -> Floats:
        """Each member's -log S when it enters, for survival from the causes that end follow-up.

        As in `entered`, it counts as entering at the start of a step of the tables.
        """
        entries = self.population.entries
        assert entries is not None
        time = np.unique(np.concatenate([fit.time for fit in self.fits]))
        starts = time[np.searchsorted(time[1:], entries, "right")]
        totals = np.zeros(len(entries))
        for run in runs_of(len(self.points)):
            members, pools = self._members(run)
            for fit in (x for x in self.fits if not x.recurs):
                table = replace(fit.table(self.points.part(run)), pairing=pools)
                totals[members] += table.cumulative_hazard(starts[members])
        return np.where(entries > self._first_entry, totals, 0)

    def sampling_covariance(self, first: Floats, second: Floats) -> Floats:
        """That of two means, from the population's being a sample. The arguments are each pool's
        deviations from them, shaped (times, pools).

        A unit's influence on a mean is the sum of its points' spreads times their deviations.
        """
        spreads, units = self._entrants.spreads, self.population.units
        if units is None:
            return np.asarray(first * second @ sums_at(self.places, spreads**2))
        from scipy.sparse import csr_array

        by_unit = csr_array((spreads, (units, self.places)))
        return np.asarray(np.sum(first.T * (by_unit.T @ by_unit @ second.T), axis=0))

    def _components(self) -> Floats:
        """Coordinates in which distance is the root mean square difference of two points' log
        hazards over the bins, along their principal axes. Shaped (components, points)."""
        coordinates = np.concatenate([_coordinates(fit, self.points) for fit in self.fits])
        coordinates -= (coordinates @ self.weights)[:, None]
        axes = np.linalg.eigh(coordinates * self.weights @ coordinates.T)[1]
        if (totals := self.population.entry_totals) is None:
            return np.asarray(axes.T @ coordinates)
        # A pool's members then also enter at about one time, as its sampling error assumes.
        return np.vstack(
            [axes.T @ coordinates, sums_at(self.places, totals) / np.bincount(self.places)]
        )

    def _merged(self, cells: Indices) -> Pools:
        terms = (term for fit in self.fits for term in fit.predictor.terms)
        bases = list(dict.fromkeys(term.basis for term in terms if term.basis is not None))
        weights = self.weights + 1e-300
        totals = sums_at(cells, weights)
        means = _sums_by_cell(self.points, bases, weights / totals[cells], cells)
        known = np.split(means, np.cumsum([basis.size for basis in bases]))
        points = Points(np.empty((len(totals), 0)), dict(zip(bases, known, strict=False)))
        return Pools(self.population, self.fits, points, totals, cells[self.places])


def _coordinates(fit: Hazard, points: Points) -> Floats:
    """With log h = T' Z but for the baseline, this is R Z, where R' R = T T' / bins."""
    predictor, mean = fit.predictor, fit.coefficients
    in_time = predictor.in_time(fit.bins.middles)
    of_time = np.concatenate([in_time[0][:0], *in_time[1:]])
    root = np.linalg.qr(of_time.T / np.sqrt(len(fit.bins.middles)), "r") if len(of_time) else None
    parts = []
    for run in points.runs():
        tick()
        effects = predictor.columns(in_time, points.part(run)).effects(mean)
        parts.append(effects if root is None else root @ effects)
    return np.concatenate(parts, axis=1)


def _cells(components: Floats, width: float) -> Indices:
    """The number of each point's cell, among the cells that have any."""
    keys, count = np.zeros(components.shape[1], np.int64), 1
    for component in components:
        codes = np.rint(component / width).astype(np.int64)
        low = codes.min()
        size = int(codes.max() - low) + 1
        if count * size >= 2**62:
            keys, count = np.unique(keys, return_inverse=True)[1], len(keys)
        keys, count = keys * size + (codes - low), count * size
    return np.unique(keys, return_inverse=True)[1]


def _sums_by_cell(points: Points, bases: Sequence[Basis], shares: Floats, cells: Indices) -> Floats:
    """The sums of the bases' columns times the shares, shaped (columns, cells)."""
    sums = np.zeros((sum(basis.size for basis in bases), cells.max() + 1))
    order = np.argsort(cells)
    for run in points.runs() if bases else ():
        tick()
        chosen = order[run]
        own = cells[chosen]
        columns = points.take(chosen).stacked(bases)
        columns *= shares[chosen]
        firsts = np.flatnonzero(np.diff(own, prepend=-1))
        sums[:, own[0] : own[-1] + 1] += np.add.reduceat(columns, firsts, axis=1)
    return sums
