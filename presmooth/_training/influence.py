"""Each unit's influence on the fit, from which the sandwich follows (Liang and Zeger 1986).

A unit is a cluster of rows with one id, or else a single row.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._episodes.derived import without_covariates
from .._episodes.episodes import Episodes
from .._hazard.bases.basis import Points, distinct_points
from .._hazard.bins import Bins
from .._support.types import Floats
from .likelihood.likelihood import Likelihood
from .likelihood.posterior import Posterior
from .likelihood.tally import Tally

_ROWS_AT_ONCE = 4096
"""This bounds the memory that the units' scores take."""
_FEW_UNITS = 200
"""With no more clusters than this, each one's residuals are corrected for its leverage (Mancl and
DeRouen 2001). That costs a solve for each, and matters less the more there are."""
_STUDENT = 2.5
"""Limits are normal, but a variance from m units is itself uncertain. Student's 97.5% point with m
degrees of freedom, squared, is the normal one's times about 1 + 2.5 / m."""


def weight_dispersion(rows: Episodes) -> float:
    """The variance of the weighted count of events over its mean, which is 1 for frequencies."""
    weights = rows.weights
    if not weights.is_sampling:
        return 1.0
    return float(weights.squares @ rows.status / (weights.each @ rows.status))


def shares_events(rows: Episodes) -> bool:
    """Whether any unit has several events, so that they may say less than their number suggests."""
    weights = rows.weights
    if weights.ids is None:
        return False
    events = rows.status if weights.is_sampling else weights.times(rows.status)
    return bool(np.bincount(weights.ids, events).max() > 1)


def design_effect(posterior: Posterior, score_variance: Floats) -> float:
    """The mean factor by which the coefficients vary more than the likelihood says:
    trace(V score_variance) / trace(V information)."""
    covariance = posterior.covariance()
    expected = np.sum(covariance * posterior.likelihood.information)
    return float(np.sum(covariance * score_variance) / expected)


def unit_scores(
    rows: Episodes, bins: Bins, posterior: Posterior, dispersion: float
) -> Iterator[Floats]:
    """Each unit's share of the gradient, in runs of units shaped (coefficients, units).

    Fits to the same rows give the same runs, so their scores can be set side by side.
    """
    units, weights = rows.weights.ids, rows.fitted_weights
    if units is None:  # the square of a row's score must then be weighted by its variance
        units = np.arange(rows.n_rows)
        weights = weights / rows.weights.each * np.sqrt(rows.weights.squares)
    points, places = distinct_points(rows.covariates)
    predictor = posterior.predictor
    in_time = predictor.in_time(bins.middles)
    precision = posterior.likelihood.information + posterior.precision

    order = np.argsort(units, kind="stable")
    ordered = units[order]
    are_few = rows.weights.ids is not None and len(np.unique(ordered)) <= _FEW_UNITS
    cuts = np.unique(np.searchsorted(ordered, ordered[:: 1 if are_few else _ROWS_AT_ONCE]))
    outcomes = replace(without_covariates(rows), chains=None, strata=None)  # which are not needed
    for chosen in np.split(order, cuts[1:]):
        # The groups of this tally are the distinct points within each unit.
        keys, groups = np.unique(units[chosen] * len(points) + places[chosen], return_inverse=True)
        owners, own = np.divmod(keys, len(points))
        tally = Tally.of(outcomes.take(chosen), bins, groups, len(keys), weights[chosen])
        likelihood = Likelihood(predictor.columns(in_time, Points(points[own])), tally, dispersion)
        if are_few:  # the score whose step, from the whole fit, equals that of leaving the unit out
            unit = likelihood(posterior.mean)
            yield precision @ np.linalg.solve(precision - unit.information, unit.gradient[:, None])
            continue
        scores = likelihood.scores(posterior.mean)
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        yield scores if len(firsts) == len(keys) else np.add.reduceat(scores, firsts, axis=1)


def score_variance(runs: Iterable[Floats]) -> Floats:
    """The middle of the sandwich: the sum of the units' squared scores."""
    total = np.zeros((1, 1))
    count = 0
    for scores in runs:
        total = total + scores @ scores.T
        count += scores.shape[1]
    return np.asarray(total * (1 + _STUDENT / count))
