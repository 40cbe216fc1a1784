"""Fits a hazard to episodes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._episodes.episodes import Episodes
from .._episodes.follow_up import require_three_rows
from .._episodes.intervals import require_shape
from .._native.workers import ONE_THREAD, Workers
from .._support.problems import TooLittleDataError
from .._support.progress import tick
from .._support.types import Floats, Indices
from .binning import bins_of_intervals, bins_of_times
from .influence import design_effect, shares_events, weight_dispersion
from .likelihood.binned import BinnedRows
from .search.detail import Detail
from .search.rounds import search
from .subsampling import evened, excess_weight
from .trained import TrainedHazard
from .windows import EventTimes

_PILOT_BINS = 12
"""The pilot that evens out weights need only give each row's H roughly, and so is kept cheap."""
_MOST_EVENTS = 1e7
"""More count as this many. Rounding error would otherwise swamp the priors in a life table."""


def fit_hazard(
    given: Episodes,
    pilot_bins: int | None = None,
    *,
    has_rivals: bool = False,
    cells: tuple[Floats, Indices] | None = None,
    advance: Callable[[], None] = tick,
    workers: Workers = ONE_THREAD,
) -> TrainedHazard:
    """Fit the hazard of the events that the status marks, or raise TooLittleDataError.

    Given `pilot_bins`, it is a quick pilot with so many bins. A cause that `has_rivals` may have
    all its events at the origin, as the others still need its model. `cells` is as in `BinnedRows`,
    and `advance` is called at each pass over the data.
    """
    outset = given.from_outset
    rows, start = given, None
    if outset is not None and outset.has_intervals:
        rows, start = outset, given.origin
    require_three_rows(rows)
    require_shape(rows)
    if rows.times[0] == rows.times[-1]:
        raise TooLittleDataError("every row has the same time")
    least = max(weight_dispersion(rows), rows.n_events / _MOST_EVENTS)
    if pilot_bins is None and excess_weight(rows):
        pilot = fit_hazard(rows, _PILOT_BINS, has_rivals=has_rivals, advance=advance)
        rows = evened(rows, pilot.hazard)
    events = float(rows.fitted_weights @ rows.status)
    recorded = None if rows.has_intervals else EventTimes.of(rows)
    fitted = rows if recorded is None else recorded.as_intervals(rows)

    def fit_with(dispersion: float) -> TrainedHazard:
        detail = Detail.full(events / dispersion, bool(rows.schema.names), rows.has_intervals)
        if pilot_bins is not None:
            detail = Detail.of_pilot(events / dispersion, pilot_bins)
        if recorded is None:
            bins = bins_of_intervals(rows, detail.bins, start)
        else:
            bins = bins_of_times(rows, detail.bins, recorded)
        if not (bins.has_later_events or has_rivals):
            raise TooLittleDataError(f"every event is at time {rows.origin:g}")
        found = search(BinnedRows(fitted, bins, dispersion, cells, workers), detail, advance)
        return TrainedHazard(
            given, fitted, bins, found.lines, found.posterior, dispersion, workers, found.misfits
        )

    try:
        fit = fit_with(least)
        if shares_events(rows):  # or the fit would follow the quirks of single units
            effect = design_effect(fit.posterior, fit.score_variance())
            fit = fit_with(fit.dispersion * max(effect, 1))
    except np.linalg.LinAlgError:
        raise TooLittleDataError("its likelihood has no maximum") from None
    return fit
