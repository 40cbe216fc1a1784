"""Log hazard ratios from a fit, averaged over the rows and the times of events."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.basis import Points, distinct_points
from ..._hazard.bases.lines import NumericLine
from ..._hazard.bases.time import Drift
from ..._hazard.bins import sums_at
from ..._hazard.curves.population import Population
from ..._hazard.silence import beyond_deviations
from ..._hazard.terms import ColumnsByRun
from ..._support.types import Bools, Floats
from ..hidden_shape import information_in_bins, walk_precision
from ..likelihood.exposure import Exposure
from ..likelihood.intervals import spread_evenly
from ..likelihood.likelihood import Likelihood
from ..likelihood.tally import Tally
from ..trained import TrainedHazard

_MOST_ROWS = 1024
"""The rows of so many events stand for all. They matter only where an effect interacts."""
_TREND_WAVES = 2
"""Constancy is tested against a rise or fall over time, and against a hump."""
_STRAIGHT = 0.85
"""The share of a test's level that goes to a straight effect. It costs 3% of the power for one."""


class LogRatio(NamedTuple):
    """Linear functions of the coefficients: first the mean log ratio, and then its trends."""

    values: Floats
    errors: Floats
    """Shaped (values, sources). Each error is its row times a vector of standard normals."""

    def with_doubt(self, deviation: float) -> LogRatio:
        """With one more source of error in the mean."""
        further = np.eye(len(self.values), 1) * deviation
        return self._replace(errors=np.hstack([self.errors, further]))


class EventAverage:
    """Averages log h over the covariates and the times of the events in some rows."""

    def __init__(self, fit: TrainedHazard, is_chosen: Bools) -> None:
        """If the chosen rows have no events, they themselves stand for them."""
        rows, bins = fit.given, fit.bins
        is_event = is_chosen & (rows.status > 0)
        own = np.flatnonzero(is_event if is_event.any() else is_chosen)
        weights = rows.fitted_weights[own] / rows.fitted_weights[own].sum()
        points, places = distinct_points(rows.covariates[own])
        shares = sums_at(places, weights)
        self._population = Population(points, shares, shares).thinned(_MOST_ROWS)

        if not rows.has_intervals:
            places = np.searchsorted(bins.edges[:-1], rows.times[own])
            self._by_bin = sums_at(places, weights, len(bins.edges))
        else:  # the data show an effect's mean over an interval, and not its value at the middle
            so_far = spread_evenly(rows.free_until[own], rows.times[own], weights, bins.edges)
            self._by_bin = np.diff(so_far, prepend=0)
        self._waves = Drift.of(bins, _TREND_WAVES).columns(bins.middles)
        self._fit, self._rows = fit, rows
        halfway = (rows.times + rows.free_until) / 2 if rows.has_intervals else rows.times
        self._at_risk = replace(rows, times=halfway, left=None, status=np.zeros(rows.n_rows))
        self._in_time = fit.posterior.predictor.in_time(bins.middles)
        self._is_chosen = is_chosen

    def _exposure(self, is_in: Bools) -> Floats:
        """These rows' time at risk in each bin. In the first instant, a row's is 1."""
        rows, bins = self._at_risk, self._fit.bins
        weights = rows.fitted_weights
        stays = Exposure.of(rows, bins, is_in.astype(np.intp), 2, weights).matrix()[:, 1]
        widths = np.diff(bins.edges, prepend=bins.edges[0]) / bins.span
        return np.where(stays > 1e-9 * weights[is_in].sum() * widths, stays, 0)

    def _shared_events(self, one: Bools | None, other: Bools | None) -> Floats:
        """Each bin's share of the events, as far as they can tell two sets of rows apart.

        If the sets expect a and b events there, it goes as a b / (a + b), which is also how Cox's
        estimate weighs the times. So none counts at which one set has left, where the ratio is
        extrapolated. Without two sets that are at risk together, every event counts alike.
        """
        if one is None or other is None:
            return self._by_bin
        rates = self._by_bin / np.maximum(self._exposure(self._is_chosen), 1e-300)
        expected = []
        for is_in in (one, other):
            course = rates * self._exposure(is_in & self._is_chosen)
            events = self._rows.fitted_weights[is_in] @ self._rows.status[is_in]
            expected.append(course / max(course.sum(), 1e-300) * events)
        a, b = expected
        shared = a * b / np.maximum(a + b, 1e-300)
        return shared / shared.sum() if shared.any() else self._by_bin

    def _information(self, is_in: Bools, point: Floats) -> Floats:
        """Of these rows on the log hazard of each bin, if they had the point's values."""
        fit, rows = self._fit, self._rows.take(np.flatnonzero(is_in & self._is_chosen))
        if not rows.n_rows:
            return np.zeros((len(fit.bins.edges),) * 2)
        points, places = distinct_points(np.where(np.isnan(point), rows.covariates, point))
        tally = Tally.of(rows, fit.bins, places, len(points))
        columns = ColumnsByRun(fit.posterior.predictor, self._in_time, Points(points))
        return information_in_bins(Likelihood(columns, tally, fit.dispersion), fit.posterior.mean)

    def _shared_information(self, points: Floats, one: Bools | None, other: Bools | None) -> Floats:
        """What two sets of rows say of their log ratio in each bin, whatever their common hazard.

        That is a b / (a + b) again, but as matrices. A course of the ratio that the inspections of
        either set hide has none, so the mean and the trends leave it out. Both sets take the
        hazards of both points, so that they agree on where events lie within a gap.
        """
        if one is None or other is None:
            return self._information(self._is_chosen, points[0])
        a, b = (sum(self._information(x, point) for point in points) for x in (one, other))
        common = np.add(a, b)
        common[0, 0] += 1  # the first instant may have no events
        common[1:, 1:] += walk_precision(self._fit.bins)
        return np.asarray(a + b - (a - b) @ np.linalg.solve(common, a - b))

    def _weights(self, points: Floats, one: Bools | None, other: Bools | None) -> Floats:
        """Those of each bin in the mean log ratio of two points and in its trends, (3, bins)."""
        if self._fit.has_intervals:
            information = self._shared_information(points, one, other)
        else:
            information = np.diag(self._shared_events(one, other))
        by_bin = information.sum(axis=0) / information.sum()
        trends = (self._waves - (self._waves @ by_bin)[:, None]) @ information / information.sum()
        return np.vstack([by_bin, trends])

    def _gradients(self, point: Floats, of_time: Floats) -> Floats:
        """Of the mean log hazard and its trends, shaped (3, coefficients), with the point's values
        in place of the rows' own wherever it is not NaN."""
        covariates = np.where(np.isnan(point), self._population.points, point)
        columns = self._fit.posterior.predictor.columns(self._in_time, Points(covariates))
        return np.array([columns.gradient(np.outer(x, self._population.weights)) for x in of_time])

    def p_of_no_effect(self, line: NumericLine) -> float:
        """That a number has no effect at any value.

        The events' values are dealt out among their rows. Each row's log ratio, of that value
        against one for all, is regressed on the value, and on a cubic in the line. The first gets
        most of the test's level, so as to lose little power where the effect is straight.
        """
        rows, (k,) = self._population, line.covariates
        dealt = rows.points[np.random.default_rng(0).permutation(len(rows.points))]
        dealt[:, k] = rows.points[:, k]
        alike = dealt.copy()
        alike[:, k] = np.median(alike[:, k])
        value, roots = dealt[:, k], np.sqrt(rows.weights)
        z = Points(dealt)[line][0]
        count = len(np.unique(z))
        shapes = np.vstack([_shapes(value, min(count, 2), roots), _shapes(z, min(count, 4), roots)])
        if not len(shapes):  # every event has one value
            shapes, alike[:, k] = rows.weights[None], np.interp(0, line.heights, line.knots)
        by_bin = self._weights(np.full((2, alike.shape[1]), np.nan), None, None)[0]
        predictor = self._fit.posterior.predictor
        own, base = (predictor.columns(self._in_time, Points(x)) for x in (dealt, alike))
        weights = (np.outer(by_bin, shape) for shape in shapes)
        contrasts = np.array([own.gradient(x) - base.gradient(x) for x in weights])
        values, errors = contrasts @ self._fit.posterior.mean, contrasts @ self._fit.error_root
        straight = wald_p_value(values[:1], errors[:1])
        any_shape = wald_p_value(values[1:], errors[1:]) if count > 1 else 1
        return float(np.fmin(np.fmin(straight / _STRAIGHT, any_shape / (1 - _STRAIGHT)), 1))

    def log_ratios(self, points: Floats, own_rows: Sequence[Bools | None]) -> list[LogRatio]:
        """Each later point against the first. A point has rows of its own if it names levels."""
        ratios: list[LogRatio] = []
        for point, rows in zip(points[1:], own_rows[1:], strict=True):
            if not ratios or own_rows[0] is not None:
                weights = self._weights(np.array([points[0], point]), rows, own_rows[0])
                base = self._gradients(points[0], weights)
            contrast = self._gradients(point, weights) - base
            mean, root = self._fit.posterior.mean, self._fit.error_root
            beyond = beyond_deviations(self._fit.lines, Points(np.array([points[0], point])))
            ratio = LogRatio(contrast @ mean, contrast @ root)
            ratios.append(ratio.with_doubt(abs(beyond[1] - beyond[0])))
        return ratios


def _shapes(x: Floats, count: int, roots: Floats) -> Floats:
    """Weighted orthogonal polynomials in x, of the degrees from 1 to below `count`."""
    powers = np.vander((x - x.mean()) / (np.ptp(x) or 1), count, increasing=True)
    return np.asarray(np.linalg.qr(powers * roots[:, None])[0].T[1:] * roots)


def joint_p_value(ratios: Sequence[LogRatio]) -> float:
    """That all these mean ratios are 1."""
    return wald_p_value(*(np.array([x[0] for x in part]) for part in zip(*ratios, strict=True)))


def wald_p_value(values: Floats, errors: Floats) -> float:
    """That all the values are 0. It is NaN if they cannot vary, as a trend at one time cannot."""
    from scipy.special import chdtrc

    variances, vectors = np.linalg.eigh(errors @ errors.T)
    is_free = variances > 1e-10 * max(variances[-1], 1e-6)
    statistic = np.sum((values @ vectors[:, is_free]) ** 2 / variances[is_free])
    return float(chdtrc(is_free.sum(), statistic)) if is_free.any() else np.nan
