"""Turnbull's (1976) estimate: the distribution that makes interval-censored rows likeliest.

It is found as the rises of the cumulative hazard, in which delayed entry adds only a linear term.
csrc/classical/turnbull.h gives the likelihood and the method.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._native import core
from .._native.workers import interruptibly
from .._support.problems import warn
from .._support.types import Bools, Floats, Indices, Ints

_TOLERANCE, _POOR = 1e-10, 1e-6
"""The search ends when the gradient is within the first share of the conditions for a maximum.
If rounding stops it sooner, a fault below the second is still far too small to show in a curve."""
_MOST_ITERATIONS = 300
"""About ten times what a million rows need."""
_WORK_PER_ROW = 20
"""A row costs about so many of those by which `interruptibly` judges whether a job is long."""


@dataclass(frozen=True)
class Turnbull:
    """The cells of time in which S falls, in order, and where each row lies among them.

    A cell is (start, end], or the one time `end` if the two are equal. The data do not say where
    in a cell S falls.
    """

    start: Floats
    end: Floats
    rises: Floats
    """Of -log S over each cell. It is infinite where nobody is known to survive one."""
    entered: Indices
    first: Indices
    past: Indices
    """A row is known to survive the cells entered:first. Its event is in first:past, which is empty
    if it is censored."""

    @property
    def cumulative_hazard(self) -> Floats:
        """-log S at the end of each cell."""
        return np.cumsum(self.rises)

    def chances_after(self, time: float, rows: Bools) -> Floats:
        """The chance that each of these rows had its event after a time inside its interval.

        Within a cell, S is taken to fall along a line.
        """
        first, past = self.first[rows], self.past[rows]
        cell = int(np.searchsorted(self.end, time, "right"))  # the first to end after the time
        # A rise of 100 leaves as good as nobody, and unlike an infinite one can be subtracted.
        rises = np.minimum(self.rises, 100)
        totals = np.append(0, np.cumsum(rises))
        by_then = totals[cell]
        if cell < len(rises) and self.start[cell] < time:
            share = (time - self.start[cell]) / (self.end[cell] - self.start[cell])
            by_then -= np.log1p(share * np.expm1(-rises[cell]))
        before = np.maximum(by_then - totals[first], 0)
        after = np.maximum(totals[past] - totals[first] - before, 0)
        later = np.exp(-before) * -np.expm1(-after)
        return np.asarray(later / np.maximum(later - np.expm1(-before), 1e-300))


def turnbull(
    left: Floats, right: Floats, has_event: Bools, entry: Floats | None, weights: Floats
) -> Turnbull:
    """Fit rows with an event in (left, right], or at that time if the two are equal.

    Rows without an event are censored at `left`. Each is known to be event-free at its `entry`.
    """
    start, end, entered, first, past = interruptibly(
        lambda _: _innermost_cells(left, right, has_event, entry), len(left)
    )
    survivors = _span_weights(entered, first, weights, len(end))
    # A row that may have failed where nobody survives is explained by that, as if it were censored.
    is_fatal = _is_held(first, past, len(end)) & ~_is_held(entered, first, len(end))
    fatal_before = places_among(is_fatal)
    rows = np.flatnonzero((past > first) & (fatal_before[past] == fatal_before[first]))
    is_open = _is_held(first[rows], past[rows], len(end))
    rises = np.where(is_fatal, np.inf, 0)
    if rows.size:
        place = places_among(is_open)
        runs = merged_runs(place[first[rows]], place[past[rows]], weights[rows])
        rises[is_open] = _maximise(runs, survivors[is_open])
    falls = rises > 0
    place = places_among(falls)
    return Turnbull(
        start[falls], end[falls], rises[falls], place[entered], place[first], place[past]
    )


def places_among(is_kept: Bools) -> Indices:
    """For each boundary between cells, from 0 to their number, how many kept cells precede it."""
    return np.append(0, np.cumsum(is_kept))


def merged_runs(first: Indices, past: Indices, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """The distinct runs of cells with their total weights, sorted and typed for the C core."""
    size = int(past.max()) + 1
    codes = first.astype(np.int64) * size + past
    keys, run = interruptibly(lambda _: np.unique(codes, return_inverse=True), len(codes) // 10)
    totals = np.asarray(np.bincount(run, weights), np.float64)
    return (keys // size).astype(np.int32), (keys % size).astype(np.int32), totals


def _innermost_cells(
    left: Floats, right: Floats, has_event: Bools, entry: Floats | None
) -> tuple[Floats, Floats, Indices, Indices, Indices]:
    """The cells in which S can fall, and the rows' places among them, as in `Turnbull`.

    The likelihood gains if a fall moves later past a left end, or earlier past a right end or an
    entry. So a cell runs from a left end to the very next end, if that is of the other kinds.
    """
    # Times are not negative, so they order as their bits do. The sign's bit makes room to say that
    # a bound lies just after its time. Left ends lie before an exact time, and before the origin.
    is_before = has_event & ((left == right) | ((left == 0) & (entry is None)))
    opening = (left.view(np.uint64) << np.uint64(1)) | ~is_before
    ends = right[has_event] if entry is None else np.append(right[has_event], entry)
    closing = (ends.view(np.uint64) << np.uint64(1)) | np.uint64(1)
    bounds, place = np.unique(np.append(opening, closing), return_inverse=True)
    opens_at, closes_at = np.split(place, [len(left)])
    opens, closes = (np.bincount(x, minlength=len(bounds)) > 0 for x in (opens_at, closes_at))
    is_cell = opens[:-1] & closes[1:]
    cells_before = places_among(is_cell)
    first = cells_before[opens_at]
    past = first.copy()
    past[has_event], entered = np.split(cells_before[closes_at], [int(has_event.sum())])
    time = (bounds >> np.uint64(1)).view(np.float64)
    entered = np.zeros_like(first) if entry is None else entered
    return time[:-1][is_cell], time[1:][is_cell], entered, first, past


def _is_held(first: Indices, past: Indices, cells: int) -> Bools:
    """Whether each cell lies in any of the runs first:past."""
    changes = np.bincount(first, minlength=cells + 1) - np.bincount(past, minlength=cells + 1)
    return np.cumsum(changes[:-1]) > 0


def _span_weights(first: Indices, past: Indices, weights: Floats, cells: int) -> Floats:
    """For each cell, the weight of the runs first:past that hold it, without cancellation."""
    if not first.any():
        return np.cumsum(np.bincount(past, weights, cells + 1)[:0:-1], dtype=np.float64)[::-1]
    spans = first.astype(np.int32), past.astype(np.int32), np.ascontiguousarray(weights)
    return interruptibly(lambda _: core.span_sums(*spans, cells), len(weights) // 10)


def _maximise(runs: tuple[Ints, Ints, Floats], survivors: Floats) -> Floats:
    rises, fault = interruptibly(
        lambda cancel: core.turnbull(*runs, survivors, _TOLERANCE, _MOST_ITERATIONS, cancel),
        _WORK_PER_ROW * len(runs[0]),
    )
    if not fault <= _POOR:
        warn(
            "Turnbull's estimate did not converge, so the curve may be wrong where the rows weigh "
            "least; trim extreme weights"
        )
    return rises
