"""The rows, merged into distinct points and tallied in bins: what any predictor is fitted to."""

from __future__ import annotations

import numpy as np

from ..._episodes.episodes import Episodes
from ..._hazard.bases.basis import POINTS_PER_RUN, Points, distinct_points
from ..._hazard.bins import Bins, sums_at
from ..._hazard.terms import ColumnsByRun, Predictor
from ..._native.workers import ONE_THREAD, Workers
from ..._support.types import Floats, Indices
from .likelihood import Likelihood
from .tally import Tally


class BinnedRows:
    """
    Attributes
    ----------
    points : Points
        The distinct rows of covariates, which are the groups of the `tally`.
    weights : array shaped (points,)
        Each point's share of the data, under which bases are centred and scaled. It is the mean of
        its shares of the events and of the time at risk, which splitting a row leaves alone.
    dispersion : float
        The number by which the log-likelihood is divided.
    effective_events : float
        The events over the dispersion.
    crude_log_rate : float
        The logarithm of all the events over all the time at risk.
    """

    def __init__(
        self,
        rows: Episodes,
        bins: Bins,
        dispersion: float,
        cells: tuple[Floats, Indices] | None = None,
        workers: Workers = ONE_THREAD,
    ) -> None:
        """`cells` may give points that stand for the covariates, and each row's place in them."""
        covariates, places = cells or distinct_points(rows.covariates)
        self.rows = rows
        self.bins = bins
        self.workers = workers if len(covariates) > POINTS_PER_RUN else ONE_THREAD
        self.dispersion = dispersion
        self.effective_events = float(bins.events.sum()) / dispersion
        self.points = Points(covariates)
        self.tally = tally = Tally.of(rows, bins, places, len(covariates))

        first = int(bins.has_later_events)  # the first instant counts only if it is all there is
        in_windows = np.where(tally.bins >= first, tally.events * tally.windows, 0)
        exposure = tally.exposure.after_first_instant() if first else tally.exposure.matrix()[0]
        exposure = exposure + sums_at(tally.groups, in_windows, len(covariates))
        events = sums_at(tally.groups, tally.events, len(covariates))
        if (intervals := tally.intervals) is not None:  # as if each event came half-way through
            events += sums_at(intervals.groups, intervals.counts, len(covariates))
            halves = intervals.counts * intervals.lengths() / 2
            exposure += sums_at(intervals.groups, halves, len(covariates))
        self.weights = (events / events.sum() + exposure / exposure.sum()) / 2 + 1e-300
        self.crude_log_rate = float(np.log(bins.events[first:].sum() / exposure.sum()))

    def likelihood(self, predictor: Predictor) -> Likelihood:
        columns = ColumnsByRun(predictor, predictor.in_time(self.bins.middles), self.points)
        return Likelihood(columns, self.tally, self.dispersion, self.workers)
