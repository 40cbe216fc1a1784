"""Log hazard ratios from a fit, averaged over the rows and the times of events."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.types import Bools, Floats
from .bases import Points
from .bins import sums_at
from .fit import HazardFit
from .intervals import spread_evenly
from .population import Population
from .rows import distinct_points
from .time_bases import Drift

_MOST_ROWS = 1024
"""The rows of so many events stand for all. They matter only where an effect interacts."""
_TREND_WAVES = 2
"""Constancy is tested against a rise or fall over time, and against a hump."""


class LogRatio(NamedTuple):
    """Linear functions of the coefficients: first the mean log ratio, and then its trends."""

    values: Floats
    errors: Floats
    """Shaped (values, sources). Each error is its row times a vector of standard normals."""


class EventAverage:
    """Averages log h over the covariates and the times of the events in some rows."""

    def __init__(self, fit: HazardFit, is_chosen: Bools) -> None:
        """If the chosen rows have no events, they themselves stand for them."""
        rows, bins = fit.rows.later or fit.rows, fit.bins
        is_event = is_chosen & (rows.status > 0)
        own = np.flatnonzero(is_event if is_event.any() else is_chosen)
        weights = rows.weights[own] / rows.weights[own].sum()
        points, places = distinct_points(rows.covariates[own])
        shares = sums_at(places, weights)
        self._population = Population(points, shares, shares).thinned(_MOST_ROWS)

        times = rows.times[own]
        if rows.left is None:
            by_bin = sums_at(np.searchsorted(bins.edges[:-1], times), weights, len(bins.edges))
        else:  # the data show an effect's mean over an interval, and not its value at the middle
            by_bin = np.diff(spread_evenly(rows.left[own], times, weights, bins.edges), prepend=0)
        waves = Drift.of(bins, _TREND_WAVES).columns(bins.middles)
        self._of_time = np.vstack([by_bin, (waves - (waves @ by_bin)[:, None]) * by_bin])
        self._fit = fit
        self._in_time = fit.posterior.predictor.in_time(bins.middles)

    def gradients(self, point: Floats) -> Floats:
        """Of the mean log hazard and its trends, shaped (3, coefficients), with the point's values
        in place of the rows' own wherever it is not NaN."""
        covariates = np.where(np.isnan(point), self._population.points, point)
        columns = self._fit.posterior.predictor.columns(self._in_time, Points(covariates))
        weights = self._population.weights
        return np.array([columns.gradient(np.outer(x, weights)) for x in self._of_time])

    def log_ratios(self, points: Floats, reference: Floats) -> list[LogRatio]:
        base = self.gradients(reference)
        contrasts = [self.gradients(point) - base for point in points]
        return [LogRatio(x @ self._fit.posterior.mean, x @ self._fit.error_root) for x in contrasts]


def wald_p_value(values: Floats, errors: Floats) -> float:
    """That all the values are 0. It is NaN if they cannot vary, as a trend at one time cannot."""
    from scipy.special import chdtrc

    variances, vectors = np.linalg.eigh(errors @ errors.T)
    is_free = variances > 1e-10 * max(variances[-1], 1e-6)
    statistic = np.sum((values @ vectors[:, is_free]) ** 2 / variances[is_free])
    return float(chdtrc(is_free.sum(), statistic)) if is_free.any() else np.nan
