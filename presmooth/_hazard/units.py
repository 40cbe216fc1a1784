"""How much the events vary, when rows have sampling weights or belong to units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._support.types import Floats
from .bins import Bins
from .likelihood import Likelihood
from .posterior import Posterior
from .rows import Rows, distinct_points

_ROWS_AT_ONCE = 4096
_FEW_UNITS, _STUDENT = 200, 2.5
"""With no more units than the first, each one's pull on the fit is undone, as by the jackknife.
The second, over their number, widens normal limits to Student's. Without both, 95% limits from 40
clusters cover four points less when covariates belong to the clusters."""


def weight_dispersion(rows: Rows) -> float:
    """How many weighted events vary as one does."""
    if rows.squares is None:
        return 1.0
    return float(rows.squares @ rows.status / (rows.weights @ rows.status))


def shares_events(rows: Rows) -> bool:
    """Whether any unit has several, so that events may be less informative than they seem."""
    return rows.units is not None and np.bincount(rows.units[rows.status > 0]).max() > 1


def design_effect(posterior: Posterior, score_variance: Floats) -> float:
    """The mean factor by which the fitted parameters vary more than the likelihood says."""
    covariance = posterior.covariance()
    expected = np.sum(covariance * posterior.likelihood.information)
    return float(np.sum(covariance * score_variance) / expected)


def unit_scores(
    rows: Rows, bins: Bins, posterior: Posterior, offset: float, dispersion: float
) -> Iterator[Floats]:
    """Each unit's share of the gradient, in runs of units shaped (coefficients, units)."""
    units, design = rows.units, posterior.design
    if units is None:
        squares = rows.weights if rows.squares is None else rows.squares
        units, rows = np.arange(len(rows.times)), replace(rows, weights=np.sqrt(squares))
    points, places = distinct_points(rows.covariates)
    order, by_time = np.argsort(units, kind="stable"), design.by_time(bins.middles)
    ordered = units[order]
    are_few = rows.units is not None and len(np.unique(ordered)) <= _FEW_UNITS
    cuts = np.unique(np.searchsorted(ordered, ordered[:: 1 if are_few else _ROWS_AT_ONCE]))
    precision = posterior.likelihood.information + posterior.precision
    for chosen in np.split(order, cuts[1:]):
        keys, groups = np.unique(units[chosen] * len(points) + places[chosen], return_inverse=True)
        owners, own = np.divmod(keys, len(points))
        tally = bins.tally(rows, groups, len(keys), chosen)
        columns = design.columns(by_time, points[own])
        likelihood = Likelihood(columns, tally, bins.bin_windows, offset, dispersion)
        if are_few:
            part = likelihood(posterior.mean)
            yield precision @ np.linalg.solve(precision - part.information, part.gradient[:, None])
            continue
        scores = likelihood.scores(posterior.mean)
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        yield scores if len(firsts) == len(keys) else np.add.reduceat(scores, firsts, axis=1)


def score_variance(runs: Iterator[Floats]) -> Floats:
    total, count = np.zeros((1, 1)), 0
    for scores in runs:
        total, count = total + scores @ scores.T, count + scores.shape[1]
    return np.asarray(total * (1 + _STUDENT / count))
