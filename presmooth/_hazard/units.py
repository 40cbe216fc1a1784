"""How much the events vary, when rows have sampling weights or belong to units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._support.types import Floats, Indices
from .bins import Bins
from .likelihood import Likelihood
from .posterior import Posterior
from .rows import Rows, distinct_points

_ROWS_AT_ONCE = 4096
_FEW_UNITS = 4
"""The variance from G units is raised by this over G - 1. One is for the fitted mean, and the rest
widens normal limits to Student's. Without it, 95% limits from 40 clusters cover 91%."""


def dispersion(rows: Rows) -> float:
    """How many events count as one when the smoothness is chosen. A weighted event varies by its
    weight's square, and so do the tied events of one unit, beyond those that chance would tie."""
    if not rows.is_robust:
        return 1.0
    squares = rows.weights**2 if rows.squares is None else rows.squares
    excess = 0.0 if rows.units is None else max(_tied_pairs(rows, rows.units), 0)
    return float((squares @ rows.status + excess) / (rows.weights @ rows.status))


def _tied_pairs(rows: Rows, units: Indices) -> float:
    """The weight of the pairs of events that share their unit and their time, less that which the
    other units' chance of an event at that time would give."""
    time, exits = np.unique(rows.times, return_inverse=True)
    occurs, size = np.flatnonzero(rows.status), len(time) + 1
    entries = np.zeros_like(exits)
    if rows.entry is not None:
        entries = np.minimum(np.searchsorted(time, rows.entry, "right"), exits)

    def at_each_event(groups: Indices) -> tuple[Floats, Floats]:
        """The weight of the events at its time in its group, and of the rows at risk there."""
        keys, places = np.unique((groups * size + exits)[occurs], return_inverse=True)
        first, end = (np.searchsorted(keys, groups * size + x) for x in (entries, exits + 1))
        entered, left = (np.bincount(x, rows.weights, len(keys) + 1) for x in (first, end))
        return np.bincount(places, rows.weights[occurs])[places], np.cumsum(entered - left)[places]

    own = rows.weights[occurs]
    events, at_risk = at_each_event(units)
    if np.all(events <= own):
        return 0.0
    all_events, all_at_risk = at_each_event(np.zeros_like(units))
    chance = (all_events - events) / np.maximum(all_at_risk - at_risk, 1e-9 * all_at_risk)
    return float(own @ (events - own - (at_risk - own) * chance))


def unit_scores(
    rows: Rows, bins: Bins, posterior: Posterior, offset: float, dispersion: float
) -> Iterator[Floats]:
    """Each unit's share of the gradient, in runs of units shaped (coefficients, units)."""
    units, design = rows.units, posterior.design
    if units is None:
        assert rows.squares is not None
        units, rows = np.arange(len(rows.times)), replace(rows, weights=np.sqrt(rows.squares))
    points, places = distinct_points(rows.covariates)
    order, by_time = np.argsort(units, kind="stable"), design.by_time(bins.middles)
    ordered = units[order]
    cuts = np.unique(np.searchsorted(ordered, ordered[::_ROWS_AT_ONCE]))
    for chosen in np.split(order, cuts[1:]):
        keys, groups = np.unique(units[chosen] * len(points) + places[chosen], return_inverse=True)
        owners, own = np.divmod(keys, len(points))
        tally = bins.tally(rows, groups, len(keys), chosen)
        columns = design.columns(by_time, points[own])
        scores = Likelihood(columns, tally, bins.bin_windows, offset, dispersion).scores(
            posterior.mean
        )
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        yield scores if len(firsts) == len(keys) else np.add.reduceat(scores, firsts, axis=1)


def score_variance(runs: Iterator[Floats]) -> Floats:
    """The middle of the sandwich."""
    total, count = np.zeros((1, 1)), 0
    for scores in runs:
        total, count = total + scores @ scores.T, count + scores.shape[1]
    return np.asarray(total * (1 + _FEW_UNITS / max(count - 1, 1)))
