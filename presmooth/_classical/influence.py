"""Each unit's influence on the events and the risk sets, from which every robust variance follows.

A unit is a row, or the rows that share an id. Its influence on an estimate is the derivative with
respect to its weight, and the squares of those add up to the infinitesimal jackknife's variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._episodes.episodes import Episodes
from .._episodes.risk import span_sums
from .._episodes.weights import Weights
from .._support.types import Bools, Floats, Indices

_EXACT_TIMES = 400
"""Up to so many distinct times, each is a cell. Presmoothing's cost is the square of the cells."""
_BINS = 48
"""More times are gathered into about three times so many cells, each with few of the rows."""


def row_residuals(
    sample: Episodes, time: Floats, jumps: Floats, effect: Floats, status: Floats | None = None
) -> Floats:
    """For each row, `effect` at its event less the sum of effect * jumps while it is at risk.

    `time` holds at least the times of the events, and is the last axis of `effect`. The events
    are those of `status`, or else the sample's.
    """
    expected = np.cumsum(np.insert(effect * jumps, 0, 0, axis=-1), axis=-1)
    before, through = (np.searchsorted(time, sample.times, side) for side in ("left", "right"))
    first = 0 * before if sample.entry is None else np.searchsorted(time, sample.entry, "right")
    last = np.where(sample.is_censored & sample.is_reversed, before, through)
    own = (sample.status if status is None else status) * effect[
        ..., np.minimum(before, len(time) - 1)
    ]
    return np.asarray(own - expected[..., last] + expected[..., first])


class RunningInfluence:
    """The exact variances, at every distinct time, of running sums of residuals.

    A unit's influence at a time is a - y E: y is its weight at risk, E the running sum of
    effect * jumps, and a changes only when one of its rows enters or leaves. So follow-up is cut
    into the stretches over which a and y hold, and three sums over those serve every time.
    """

    def __init__(self, sample: Episodes) -> None:
        self.sample = sample
        self.places = len(sample.counts.time)
        ids = sample.weights.ids
        first = sample.risk.first_times
        exit_ = sample.ties.index
        self.weight = (
            sample.weights.by_unit(np.ones(sample.n_rows)) if ids is None else sample.weights.each
        )
        self.order = None
        if ids is not None:
            place = np.append(first, exit_)
            unit = np.tile(ids, 2)
            self.order = np.argsort(unit * self.places + place, kind="stable")
            place, unit = place[self.order], unit[self.order]
            is_last = np.append(unit[1:] != unit[:-1], True)
            self.spans = place, np.where(is_last, self.places, np.roll(place, -1))
            self.unit_starts = np.searchsorted(unit, unit)
            is_open = self._held(np.ones(len(ids)), -np.ones(len(ids))) > 0
            self.at_risk = np.where(is_open, self._held(self.weight, -self.weight), 0)
        else:
            self.spans = np.append(first, exit_), np.append(exit_, 0 * exit_ + self.places)
            self.at_risk = np.append(self.weight, 0 * self.weight)

    def _held(self, at_entry: Floats, at_exit: Floats) -> Floats:
        """For each stretch, the sum of these changes over its unit's rows so far."""
        if self.order is None:
            return np.append(at_entry, at_entry + at_exit)
        so_far = np.append(0, np.cumsum(np.append(at_entry, at_exit)[self.order]))
        return np.asarray(so_far[1:] - so_far[self.unit_starts])

    def process(self, own: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """A running sum of residuals, as a for each stretch and E for each distinct time.

        `own` is what each row adds as it leaves, and `expected` what a row at risk loses at each
        time.
        """
        sample = self.sample
        running = np.append(0, np.cumsum(expected))
        last = sample.ties.index + 1 - sample.risk.leaves_first
        changes = running[sample.risk.first_times], own - running[last]
        return self._held(*(self.weight * x for x in changes)), running[1:]

    def covariance(self, one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> Floats:
        """At each time, the sum over units of (a - y e)(b - y f), for two results of `process`."""
        a, e = one
        b, f = other
        y = self.at_risk

        def total(values: Floats) -> Floats:
            return span_sums(*self.spans, values, self.places)

        return total(a * b) - e * total(b * y) - f * total(a * y) + e * f * total(y * y)


@dataclass(frozen=True)
class Cells:
    """Runs of neighbouring times, each taken as one time. In a small sample they are the times.

    A smooth estimate depends on the rows only through how many of each outcome end in each cell,
    and how many enter there. So its variance follows from theirs, whatever the sample's size.
    """

    sample: Episodes
    starts: Indices
    """The place of each cell's first distinct time."""

    @classmethod
    def of(cls, sample: Episodes, cuts: Floats) -> Cells:
        """The cells of a sample, of which none holds times on both sides of one of `cuts`."""
        counts = sample.counts
        if len(counts.time) <= _EXACT_TIMES:
            return cls(sample, np.arange(len(counts.time)))
        starts = np.union1d(counts.fine_starts(_BINS), counts.time.searchsorted(cuts, "right"))
        return cls(sample, starts[starts < len(counts.time)])

    def sums(self, by_time: Floats) -> Floats:
        """For each cell, the sum of values that are given by distinct time."""
        return np.add.reduceat(by_time, self.starts, -1)

    def row_sums(self, by_row: Floats) -> Floats:
        """For each cell, the sum of the values of the rows that end in it."""
        return np.add.reduceat(by_row, self.sample.ties.first_rows[self.starts], -1)

    @cached_property
    def ends(self) -> Indices:
        """The place of each cell's last distinct time."""
        return np.asarray(np.append(self.starts[1:], len(self.sample.counts.time)) - 1)

    @cached_property
    def time(self) -> Floats:
        """The mean time of each cell's rows."""
        counts = self.sample.counts
        if len(self.starts) == len(counts.time):
            return counts.time
        mean = self.sums(counts.time * counts.rows) / self.sums(counts.rows)
        return np.clip(mean, counts.time[self.starts], counts.time[self.ends])

    @cached_property
    def is_single(self) -> Bools:
        """Whether a cell is one time. A row that ends in any other is at risk for half of it."""
        return np.asarray(self.starts == self.ends)

    @property
    def at_risk(self) -> Floats:
        """The weight at risk in each cell: at its middle, if it has several times."""
        missed = self.sums(self.sample.counts.rows) / 2 * ~self.is_single
        return np.maximum(self.sample.risk.sizes[self.starts] - missed, np.maximum(missed, 1e-100))

    @cached_property
    def row_cells(self) -> Indices:
        """The cell in which each row ends."""
        first_rows = self.sample.ties.first_rows[self.starts]
        return np.repeat(np.arange(len(first_rows)), np.diff(first_rows, append=self.sample.n_rows))

    @cached_property
    def entry_cells(self) -> Indices:
        """For each row, the first cell at whose start it is at risk; or else its own."""
        assert self.sample.entry is not None
        missed = self.sample.counts.time[self.starts].searchsorted(self.sample.entry, "right")
        return np.minimum(missed, self.row_cells)

    def risk_sums(self, by_row: Floats) -> Floats:
        """Sums over the rows at risk in each cell. It subtracts, so values must be of like size."""
        sample = self.sample
        totals = self.row_sums(by_row)
        if sample.entry is not None:
            totals[:-1] -= np.bincount(self.entry_cells, by_row, len(totals))[1:]
        totals = np.cumsum(totals[::-1])[::-1]
        if sample.is_reversed:
            totals -= self.row_sums(by_row * sample.risk.leaves_first)
        return totals

    def linearised(
        self,
        shares: list[Floats],
        effects: list[Floats],
        dilution: Floats,
        extras: tuple[Floats, Floats] | None = None,
    ) -> tuple[Floats, Any]:
        """The gradient and the noise of an `Error`. Tables are shaped (cells, times).

        A row has each outcome in the amount of `shares`, censoring last, and `effects` are what
        those add as it leaves. `dilution` is what it takes away in each cell where it is at risk.
        `extras` are any further terms of each row, shaped (rows, terms), and their table.
        """
        sample = self.sample
        lost = np.cumsum(dilution, axis=0)
        on_leaving = lost - dilution * (~self.is_single / 2)[:, None]
        tables = [effect - on_leaving for effect in effects]
        # With `reverse`, a censored row that is tied with events has left before them.
        spared = (
            dilution * (self.is_single & (self.sums(sample.counts.events) > 0))[:, None]
            if sample.is_reversed
            else 0
        )
        if sample.entry is None and sample.weights.ids is None and extras is None:
            squares = [self.row_sums(sample.weights.squared(x)) for x in shares]
            return np.concatenate([*tables[:-1], tables[-1] + spared]), np.concatenate(squares)

        size = len(self.starts)
        cell = self.row_cells
        terms: list[tuple[Any, Any]] = [(cell + k * size, x) for k, x in enumerate(shares)]
        if sample.entry is not None:
            terms.append((self.entry_cells + len(tables) * size, 1.0))
            tables.append(lost - dilution)
        if sample.is_reversed:
            terms.append((cell + len(tables) * size, sample.is_censored))
            tables.append(np.asarray(spared))
        if extras is not None:
            terms += list(enumerate(extras[0].T, len(tables) * size))
            tables.append(extras[1])
        gradient = np.concatenate(tables)
        return gradient, _unit_matrix(sample.weights, terms, len(gradient))


def _unit_matrix(weights: Weights, terms: list[tuple[Any, Any]], size: int) -> Any:
    """Each unit's part in each source of noise, as a sparse matrix shaped (units, size).

    A term gives each row of data a column, and the value that the row adds there.
    """
    from scipy.sparse import csr_array

    columns = np.empty((weights.rows, len(terms)), np.int32)
    values = np.empty((weights.rows, len(terms)))
    scale = weights.by_unit(np.ones(weights.rows)) if weights.ids is None else weights.each
    for k, (column, value) in enumerate(terms):
        columns[:, k] = column
        values[:, k] = value * scale
    if weights.ids is not None:
        places = np.repeat(weights.ids, len(terms)), columns.ravel()
        return csr_array((values.ravel(), places), (weights.id_count, size))
    starts = np.arange(0, columns.size + 1, len(terms), dtype=np.int32)
    return csr_array((values.ravel(), columns.ravel(), starts), (weights.rows, size))
