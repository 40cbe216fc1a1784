"""Counts the events and the time at risk of groups of rows, in bins of time.

A row is at risk until `free_until`, and its event came between then and its time. So a tally knows
one kind of event, of which an exact time, a rounded one and one between inspections are cases.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._episodes.episodes import Episodes
from ..._hazard.bases.basis import POINTS_PER_RUN
from ..._hazard.bins import Bins, sums_at
from ..._support.types import Bools, Floats, Indices
from .exposure import Exposure
from .intervals import Intervals, distinct_keys


@dataclass(frozen=True)
class Tally:
    """Events and time at risk. The unit of time is the length of all the bins together."""

    exposure: Exposure
    events: Floats
    """The counts of events that are known to lie within one bin, in ascending order of group."""
    bins: Indices
    """The bin of each count."""
    groups: Indices
    """The group of each count."""
    windows: Floats
    """The mean length of the stretch within which each count's events came."""
    intervals: Intervals | None
    """The other events, or None if there are none."""

    @classmethod
    def of(
        cls, rows: Episodes, bins: Bins, groups: Indices, count: int, weights: Floats | None = None
    ) -> Tally:
        """Sum the rows by their `groups`, which are below `count`, and by any other `weights`."""
        weights = rows.fitted_weights if weights is None else weights
        exposure = Exposure.of(rows, bins, groups, count, weights)
        edges, occurs = bins.edges, np.flatnonzero(rows.status > 0)
        own = edges.searchsorted(rows.times[occurs])
        intervals = None
        if rows.left is not None:
            left, right = rows.left[occurs], rows.times[occurs]
            if (spans := _spans_bins(left, right, own, bins)).any():
                wide, ends = occurs[spans], (left[spans], right[spans])
                intervals = Intervals.of(groups[wide], weights[wide], *ends, bins)
                occurs, own = occurs[~spans], own[~spans]
        cells, places = distinct_keys(groups[occurs] * len(edges) + own, count * len(edges))
        events = sums_at(places, weights[occurs])
        windows = np.zeros(len(events))
        if rows.left is not None:
            lengths = (rows.times[occurs] - rows.left[occurs]) / bins.span
            windows = sums_at(places, weights[occurs] * lengths) / events
        groups_of_cells, bins_of_cells = np.divmod(cells, len(edges))
        windows[bins_of_cells == 0] = 1
        return cls(exposure, events, bins_of_cells, groups_of_cells, windows, intervals)

    @property
    def edges(self) -> Floats:
        return self.exposure.edges

    @property
    def count(self) -> int:
        """The number of groups."""
        return self.exposure.count

    @property
    def all_events(self) -> float:
        in_intervals = 0.0 if self.intervals is None else self.intervals.counts.sum()
        return float(self.events.sum() + in_intervals)

    @cached_property
    def runs(self) -> list[tuple[slice, Tally]]:
        """Runs of groups, each with its tally, cut off after the last bin that it reaches."""
        if self.count <= POINTS_PER_RUN:
            return [(slice(0, self.count), self)]
        ordered = self.exposure.by_group()
        starts = range(0, self.count, POINTS_PER_RUN)
        runs = [slice(k, min(k + POINTS_PER_RUN, self.count)) for k in starts]
        return [(run, self._part(run, ordered)) for run in runs]

    def _part(self, run: slice, ordered: Exposure) -> Tally:
        own = slice(*np.searchsorted(self.groups, [run.start, run.stop]))
        intervals = self.intervals and self.intervals.of_groups(run)
        last = max(self.bins[own].max(initial=0), intervals.last_bin if intervals else 0)
        counts = self.events[own], self.bins[own], self.groups[own] - run.start
        return Tally(ordered.of_groups(run, last), *counts, self.windows[own], intervals)


def _spans_bins(left: Floats, right: Floats, own: Indices, bins: Bins) -> Bools:
    """Whether each event may have come before its `own` bin, by more than rounding error. An
    interval that starts at the origin takes in the first instant."""
    starts = bins.edges[np.maximum(own - 1, 0)]
    spans = starts - left > 1e-5 * (right - left)
    if bins.events[0]:
        spans |= (left <= bins.edges[0]) & (own > 0)
    return np.asarray(spans)
