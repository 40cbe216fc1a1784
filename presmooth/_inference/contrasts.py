"""The errors of restricted means, and of differences and ratios of two curves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._classical.greenwood import normal_quantile
from .._classical.grid import area_rule, limit_grid
from .._classical.product_limit import product_limit_error
from .._classical.reading import Reading
from .._episodes.episodes import Episodes
from .._episodes.follow_up import any_event_jumps, is_after_last, is_cut_short, is_unobserved
from .._estimands import SURVIVAL, Estimand
from .._model import Fit
from .._numerics.error import Error, normal_draws
from .._support.types import Floats
from .clusters import Allowance
from .regions import critical_value


def _area(error: Error, weights: Floats) -> Error:
    """The error of the area under S, from that of -log S at the points of a quadrature rule."""
    return error.mapped((SURVIVAL.slope(error.centre) * weights)[:, None])


def area_error(fit: Fit, end: float) -> float:
    """The root mean square error of the restricted mean; if it is classical, its standard error."""
    if (exact := fit.exact_errors) is not None:
        return exact.area_error(end)
    t, weights = area_rule([fit.sample], end)
    error = fit.error(SURVIVAL, t)
    area = _area(error, weights)
    bias = area.bias + (fit.event_free(t) - SURVIVAL.from_count(error.centre)) @ weights
    return float(np.sqrt(area.variance() + replace(area, bias=bias).squared_bias)[0])


def _share_left(fit: Fit) -> float:
    """The share that is still free of every event when follow-up ends."""
    if fit.is_incidence:
        return float(np.prod(1 - any_event_jumps(fit.sample)))
    return float(fit.event_free(np.array([fit.sample.last]))[0])


def unseen_area(fit: Fit, last: float, end: float) -> float:
    """The most that events after the `last` time could take from the restricted mean up to
    `end`."""
    unseen_time = end - last
    return _share_left(fit) * unseen_time if unseen_time > 0 else 0.0


def _unseen_fall(fit: Fit) -> float:
    """How far a complete S or 1 - F may yet fall after follow-up.

    That is what the curve has left, or else the step of one last event. The step is 1 / n without
    censoring, but most of the curve if a lone row outlasts heavy censoring.
    """
    before = float(np.prod(1 - any_event_jumps(fit.sample)[:-1]))
    return max(_share_left(fit), before / max(float(fit.sample.risk.sizes[-1]), 1))


@dataclass(frozen=True)
class CurvePair:
    """A curve and the reference with which it is compared."""

    fits: tuple[Fit, Fit]
    is_one_fit: bool
    """Whether they are two points of one regression, whose errors have the same sources."""
    followed: tuple[Episodes, Episodes]
    """For each, the rows beyond whose follow-up it is unknown."""

    @cached_property
    def allowance(self) -> Allowance:
        one, other = (fit.sample.weights for fit in self.fits)
        return Allowance.of(one, other, one.has_clusters or other.has_clusters)

    def unseen_start(self, fit: Fit, estimand: Estimand) -> float:
        """What the other curve gains, on the scale for limits, before this one's follow-up starts.
        This one may have gained as much, unseen."""
        other = self.fits[1] if fit is self.fits[0] else self.fits[0]
        if estimand.is_rate or fit.sample.origin <= other.sample.origin:
            return 0.0
        curve = other.event_free if estimand.is_of_survival else estimand.of(other)
        return float(estimand.fitted.to_count(curve(np.array([fit.sample.origin]))).clip(0, 30)[0])

    def uninspected_error(self, end: float) -> float:
        """Half of the difference of the restricted means that comes before both groups have been
        inspected. The rows do not show when those events came, so all of it may be the model's."""
        firsts = [np.where(x.free_until > x.origin, x.free_until, x.times) for x in self.followed]
        until = min(max(float(x.min()) for x in firsts), end)
        one, other = (fit.as_recorded.area(until) for fit in self.fits)
        return abs(one - other) / 2

    def linked_errors(self, estimand: Estimand, t: Floats) -> list[Error] | None:
        """Two errors that are correlated as the curves' are, or None if the curves are independent.

        Groups that share ids are taken to be as correlated as their classical curves.
        """
        if self.is_one_fit:
            return [fit.error(estimand, t) for fit in self.fits]
        one, other = (fit.sample.weights.ids for fit in self.fits)
        if one is None or other is None or estimand.is_rate or not np.isin(one, other).any():
            return None
        return [
            fit.error(estimand, t)
            if fit.correlates_by_own_error
            else product_limit_error(fit.sample, Reading(t, estimand.is_of_survival))
            for fit in self.fits
        ]

    def area_correlation(self, end: float) -> float:
        """The correlation of the two restricted means up to `end`."""
        if not self.is_one_fit and self.fits[0].sample.weights.ids is None:
            return 0.0
        t, weights = area_rule([fit.sample for fit in self.fits], end)
        if (errors := self.linked_errors(SURVIVAL, t)) is None:
            return 0.0
        one, other = (_area(x, weights) for x in errors)
        return float(one.correlation_with_doubt(other)[0])


class Contrast:
    """A difference of two curves, or the logarithm of their ratio, with a normal error."""

    def __init__(self, pair: CurvePair, shown: Estimand, t: Floats, is_ratio: bool) -> None:
        self.fits = pair.fits
        self.shown = shown
        self.is_ratio = is_ratio
        self.pair = pair
        self.t = t
        self.grid = limit_grid(t)[0]

    @cached_property
    def errors(self) -> list[Error]:
        return [fit.error(self.shown.fitted, self.grid) for fit in self.pair.fits]

    @cached_property
    def estimate(self) -> Floats:
        one, other = (self._scaled(self.shown.of(fit)(self.t)) for fit in self.fits)
        with np.errstate(invalid="ignore"):
            return one - other

    @cached_property
    def _linked(self) -> list[Error] | None:
        if self.pair.is_one_fit:
            return self.errors
        return self.pair.linked_errors(self.shown.fitted, self.grid)

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(values) if self.is_ratio else values

    def _side(self, fit: Fit, error: Error, is_band: bool) -> tuple[Floats, Floats]:
        """The centre of one curve's limits, and its error; before any logarithm."""
        estimand = self.shown.fitted
        t, grid = self.t, self.grid
        values = self.shown.of(fit)(t)
        if (exact := fit.exact_errors) is not None and fit.is_classical_by_choice and not is_band:
            return values, exact.standard_error(estimand, t)
        # Half an event keeps a curve that has none yet from seeming certain. As under Jeffreys'
        # prior, it adds half an event's size to the mean, and half its square to the variance.
        event = 0 if error.event is None or self.pair.is_one_fit else error.event
        count = np.maximum(error.centre, 0) + event / 2
        variance = error.variance() + error.squared_bias + event**2 / 2
        fitted = fit.event_free if self.shown.is_complement else estimand.of(fit)
        shift = estimand.from_count(count) - estimand.finite(fitted(grid))
        if estimand.is_rate:  # groups of other sizes have other biases, known only roughly
            variance += shift**2
        shift = np.interp(t, grid, -shift if self.shown.is_complement else shift)
        deviation = np.interp(t, grid, np.sqrt(variance) * np.abs(estimand.slope(count)))
        deviation[is_unobserved(fit.sample, estimand, t)] = np.inf
        return self.shown.in_range(values + shift), deviation

    def _unseen_error(self, fit: Fit, followed: Episodes) -> Floats:
        """What one curve's error gains, at each time, from what follow-up did not see."""
        error = np.zeros(len(self.t))
        if not self.shown.is_rate and (is_late := is_after_last(followed, self.t)).any():
            error[is_late] = _unseen_fall(fit)
            error[is_cut_short(followed, self.shown, self.t)] = np.inf
        early: Floats | float = self.pair.unseen_start(fit, self.shown)
        if self.shown.is_of_survival and early:
            early = fit.event_free(self.t) * -np.expm1(-early)
        return np.asarray(np.hypot(error, early))

    def _normal(self, is_band: bool) -> tuple[Floats, Floats, Floats]:
        """The estimate, the centre of its limits and its error, which may be infinite."""
        sides = [self._side(*x, is_band) for x in zip(self.fits, self.errors, strict=True)]
        centres, errors = np.swapaxes(sides, 0, 1)  # each shaped (2 curves, times)
        correlation: Floats | float = 0.0
        if self._linked is not None:
            on_grid = Error.correlation_with_doubt(*self._linked)
            correlation = np.interp(self.t, self.grid, on_grid)
        unseen = np.array(list(map(self._unseen_error, self.fits, self.pair.followed)))
        with np.errstate(divide="ignore", invalid="ignore"):
            one, other = errors / centres if self.is_ratio else errors
            centre = np.subtract(*self._scaled(centres))
            error = np.sqrt(np.maximum(one**2 + other**2 - 2 * correlation * one * other, 0))
            error = np.hypot(error, np.hypot(*(unseen / centres if self.is_ratio else unseen)))
        is_known = np.isfinite(centre) & np.isfinite(error)
        return self.estimate, np.where(is_known, centre, 0), np.where(is_known, error, np.inf)

    def critical_value(self, level: float, count: int, seed: int) -> float:
        """How many standard errors a band reaches, from `count` draws of the contrast's error.

        It is widened for few clusters in the same proportion as pointwise limits are.
        """
        estimand = self.shown.fitted
        scaled = []
        for error in self.errors:
            values = np.abs(estimand.from_count(error.centre) - self.shown.is_complement)
            scale = np.abs(estimand.slope(error.centre)) / (values + 1e-100 if self.is_ratio else 1)
            scaled.append(replace(error, gradient=error.gradient * scale))
        covariance = scaled[0].covariance() + scaled[1].covariance()
        if self._linked is not None:
            one, other = self._linked
            a, b = (
                np.sqrt(own.variance() / (linked.variance() + 1e-300))
                for own, linked in zip(scaled, self._linked, strict=True)
            )
            shared = one.covariance(other) * np.outer(a, b)
            covariance -= shared + shared.T
        drawn = critical_value(normal_draws(covariance, count, seed), level)
        return max(drawn / normal_quantile(level), 1) * self.pair.allowance.quantile(level)

    def limits(self, z: float, is_band: bool, is_open: bool) -> list[Floats]:
        """The estimate, limits that reach z errors or else are open, and the p-values.

        A ratio is then no longer a logarithm.
        """
        estimate, centre, error = self._normal(is_band)
        if is_open:
            error = error + np.inf
        values = [
            estimate,
            np.fmin(centre - z * error, estimate),
            np.fmax(centre + z * error, estimate),
        ]
        with np.errstate(over="ignore"):
            top = self.shown.top
            values = [np.exp(x) if self.is_ratio else x.clip(-top, top) for x in values]
        return [*values, np.array(list(map(self.pair.allowance.p_value, centre, error)))]

    def unsure_range(self) -> list[Floats]:
        """The least and the greatest contrast, wherever in its stretches each curve may fall."""
        t, extremes = self.t, []
        for fit in self.fits:
            starts, ends = np.vstack([fit.unsure_stretches, [np.inf, np.inf]]).T
            own = np.searchsorted(ends, t)
            values = self.shown.of(fit)
            latest = np.where(starts[own] < t, ends[own], t)
            extremes.append(np.sort([values(t), values(latest)], 0))
        one, base = extremes
        with np.errstate(divide="ignore", invalid="ignore"):
            return list(one / base[::-1] if self.is_ratio else one - base[::-1])
