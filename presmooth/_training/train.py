"""Fits the hazard model to rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._hazard.bins import Bins
from .._native.workers import ONE_THREAD, Workers
from .._support.problems import TooLittleDataError
from .._support.progress import tick
from .._support.types import Floats, Indices
from .fit import HazardFit
from .influence import design_effect, shares_events, weight_dispersion
from .likelihood.binned import BinnedRows
from .likelihood.rows import Rows
from .search.detail import Detail
from .search.rounds import search

_MOST_EVENTS = 1e7
"""More count as this many. Rounding error would otherwise swamp the priors in a life table."""


def fit_hazard(
    rows: Rows,
    pilot_bins: int | None = None,
    *,
    has_rivals: bool = False,
    cells: tuple[Floats, Indices] | None = None,
    advance: Callable[[], None] = tick,
    workers: Workers = ONE_THREAD,
) -> HazardFit:
    """Fit the model to the rows, or raise TooLittleDataError.

    Given `pilot_bins`, it is a quick pilot with so many bins. A cause that `has_rivals` may have
    all its events at the origin, as the others still need its model. `cells` is as in `BinnedRows`,
    and `advance` is called at each pass over the data.
    """
    if rows.times[0] == rows.times[-1]:
        raise TooLittleDataError("every row has the same time")
    events = float(rows.weights @ rows.status)

    def fit_with(dispersion: float) -> HazardFit:
        detail = Detail.full(events / dispersion, bool(rows.levels), rows.left is not None)
        if pilot_bins is not None:
            detail = Detail.of_pilot(events / dispersion, pilot_bins)
        bins = Bins.of(rows, detail.bins)
        if not (bins.has_later_events or has_rivals):
            raise TooLittleDataError(f"every event is at time {rows.origin:g}")
        found = search(BinnedRows(rows, bins, dispersion, cells, workers), detail, advance)
        return HazardFit(
            rows, bins, found.lines, found.posterior, dispersion, workers, found.misfits
        )

    try:
        fit = fit_with(max(weight_dispersion(rows), events / _MOST_EVENTS))
        if shares_events(rows):  # or the fit would follow the quirks of single units
            fit = fit_with(
                fit.dispersion * max(design_effect(fit.posterior, fit.score_variance()), 1)
            )
    except np.linalg.LinAlgError:
        raise TooLittleDataError("its likelihood has no maximum") from None
    return fit
