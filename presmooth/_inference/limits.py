"""Chooses and computes the confidence limits of one curve."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._classical.greenwood import Greenwood, normal_quantile, textbook_limits
from .._classical.grid import limit_grid
from .._classical.likelihood_ratio import likelihood_ratio_limits
from .._episodes.follow_up import is_cut_short, is_unobserved
from .._episodes.intervals import is_before_first_finding
from .._estimands import SURVIVAL, Estimand
from .._model import Fit
from .._native.workers import Workers
from .._numerics.error import normal_draws
from .._options.control import Control, resample_count
from .._options.question import Question
from .._support.problems import TooLittleDataError, refuse_oversized, warn
from .._support.types import Floats
from . import regions
from .gamma import gamma_limits


@dataclass(frozen=True)
class Limits:
    """Limits at some times, or else the radius of a ball in `norm`. None where not computed."""

    lower: Floats | None = None
    upper: Floats | None = None
    std_err: Floats | None = None
    radius: float | None = None
    norm: regions.Norm | None = None

    def complement(self) -> Limits:
        """The limits of 1 less the curve."""
        if self.lower is None or self.upper is None:
            return self
        return replace(self, lower=1 - self.upper, upper=1 - self.lower)


def confidence_limits(
    fit: Fit, question: Question, t: Floats, values: Floats, kind: str | None = None
) -> Limits:
    """The limits that the question asks for, or another `kind`. `values` is the estimate at t."""
    if (level := question.conf_level) is None:
        return Limits()
    kind = kind or question.conf_type
    if question.estimand.is_complement:
        return _fitted_limits(fit, question, t, fit.event_free(t), level, kind).complement()
    return _fitted_limits(fit, question, t, values, level, kind)


def _fitted_limits(
    fit: Fit, question: Question, t: Floats, values: Floats, level: float, kind: str | None
) -> Limits:
    """The limits of the question's estimand, or of 1 - F in place of F."""
    estimand = question.estimand.fitted
    try:
        if kind == "likelihood-ratio":
            limits = _likelihood_ratio(fit, question, t, level)
        elif kind in ("pointwise", "band"):
            limits = Limits(*own_limits(fit, question, t, values, level, kind == "band"))
        else:
            limits = _published_region(fit, question, t, values, level, str(kind))
    except TooLittleDataError as cause:
        raise ValueError(
            f"cannot resample for confidence limits: {cause}; leave out conf_level"
        ) from None
    if limits.lower is not None and limits.upper is not None:
        lower = np.minimum(estimand.in_range(limits.lower), values)
        upper = np.maximum(estimand.in_range(limits.upper), values)
        # Where the data cannot rule out that no hazard has begun, the limits must allow for it.
        outer = upper if estimand is SURVIVAL else lower
        outer[is_before_first_finding(fit.sample, t)] = estimand.start
        limits = replace(limits, lower=lower, upper=upper)
    if (unknown := is_unobserved(fit.sample, estimand, t)).any():
        for array, value in [(limits.lower, 0), (limits.upper, np.inf), (limits.std_err, np.inf)]:
            if array is not None:
                array[unknown] = value
    if limits.lower is not None and limits.upper is not None:
        open_side, bound = (limits.lower, 0) if estimand is SURVIVAL else (limits.upper, np.inf)
        open_side[is_cut_short(fit.sample, estimand, t)] = bound
    return limits


def has_textbook_limits(fit: Fit) -> bool:
    """Whether the caller asked for Kaplan-Meier or Nelson-Aalen, which keep their usual limits."""
    return fit.is_classical_by_choice and not fit.is_incidence


def own_limits(
    fit: Fit, question: Question, t: Floats, values: Floats, level: float, is_band: bool
) -> tuple[Floats, Floats, Floats]:
    """The lower limit, upper limit and standard error at t, for "pointwise" and "band".

    They are computed on a grid. Between its times, each limit keeps its distance from the estimate.
    """
    estimand = question.estimand.fitted
    exact = None if (errors := fit.exact_errors) is None else errors.standard_error(estimand, t)
    if exact is not None and has_textbook_limits(fit) and not is_band:
        lower, upper = textbook_limits(estimand, values, exact, level)
        return lower, upper, exact
    grid, places = limit_grid(t)
    error = fit.error(estimand, grid)
    z = normal_quantile(level)
    if is_band or fit.error_is_resampled:
        count = draw_count(question.control, estimand, level)
    if is_band:
        draws = normal_draws(error.covariance(), count, question.limits_seed)
        z = max(z, regions.critical_value(draws, level))
    variance = error.variance()
    squared_bias = np.square(error.bias)
    if is_band and estimand.is_rate:
        # A band must also hold at a sharp peak, where no correction of the bias can be trusted.
        squared_bias = squared_bias + (error.centre - values[places]) ** 2
    counts = gamma_limits(error.centre, variance + squared_bias, error.event, z, is_band)
    if error.doubt is not None:
        below, above = np.hypot(counts - error.centre, z * error.doubt[:2])
        counts = np.array([np.maximum(error.centre - below, 0), error.centre + above])
    if estimand.is_rate and not is_band:
        # A limit that met the estimate would look certain just where the correction is in doubt.
        own = np.maximum(estimand.finite(values[places]) + (counts - error.centre) / 2, 0)
        counts = np.array([np.minimum(counts[0], own[0]), np.maximum(counts[1], own[1])])
    ends = np.sort(estimand.from_count(counts), axis=0)
    values = estimand.finite(values)
    deviation = np.sqrt(variance) * np.abs(estimand.slope(error.centre))
    lower, upper = (
        np.interp(t, grid, end) + (values - np.interp(t, grid, values[places])) for end in ends
    )
    return lower, upper, np.interp(t, grid, deviation) if exact is None else exact


def draw_count(control: Control, estimand: Estimand, level: float = 0.0) -> int:
    """The number of resamples for limits, checked against memory and against any level."""
    count = resample_count(control, "limits", estimand)
    # 2000 values leave room for eight arrays over the grid of limits, of up to 256 times.
    refuse_oversized(2000 * count, f"limits from n_boot={count} resamples", "lower n_boot")
    if count * (1 - level) < 1 - 1e-9:
        warn(
            f"n_boot={count} resamples are too few for conf_level={level}, so the limits are "
            "too narrow; raise n_boot"
        )
    return count


def _likelihood_ratio(fit: Fit, question: Question, t: Floats, level: float) -> Limits:
    table = fit.risk_table
    if table is None or question.estimand.fitted is not SURVIVAL:
        raise ValueError(
            "conf_type='likelihood-ratio' applies to S from Kaplan-Meier (presmoothing=False) "
            "and from the modes 'beran', 'semiparametric-beran' and 'gebauer'; use 'pointwise'"
        )
    fit.sample.weights.refuse_clusters("conf_type='likelihood-ratio'", "use 'pointwise'")
    lower, upper = likelihood_ratio_limits(table, t, level, Workers(question.control.n_jobs))
    return Limits(lower, upper, (fit.exact_errors or Greenwood(table)).standard_error(SURVIVAL, t))


def _published_region(
    fit: Fit, question: Question, t: Floats, values: Floats, level: float, kind: str
) -> Limits:
    """A region of Pelaez, Cao and Vilar (2022), from the errors of resampled curves."""
    estimand = question.estimand.fitted
    grid, places = limit_grid(t)
    count = draw_count(question.control, estimand, level)
    drawn = fit.replicates(estimand, grid, count, question.limits_seed)
    errors = estimand.finite(drawn.values) - estimand.finite(drawn.reference)
    own = estimand.finite(values)
    shift = 0 * grid if drawn.centre is None else estimand.finite(drawn.centre) - own[places]
    deviation = np.interp(t, grid, errors.std(axis=0))
    if (exact := fit.exact_errors) is not None:
        deviation = exact.standard_error(estimand, t)
    if kind in ("l1", "l2"):  # a ball is centred on the estimate, so it must also cover the shift
        norm = regions.Norm.on(int(kind[1]), grid, places)
        radius = regions.order_statistic(norm(errors), level) + norm(shift)
        return Limits(std_err=deviation, radius=float(radius), norm=norm)
    method = regions.studentized if kind == "studentized" else regions.uniform
    centre = own + np.interp(t, grid, shift)
    half_width = np.interp(t, grid, method(errors, level))
    lower, upper = centre - half_width, centre + half_width
    unmoved = values == estimand.start
    if kind == "studentized" and not estimand.is_rate and unmoved.any() and not unmoved.all():
        # Until the curve first moves it has no spread, so it borrows the first limit after that.
        first = np.where(unmoved, np.inf, t).argmin()
        lower[unmoved] = np.minimum(lower[unmoved], lower[first])
        upper[unmoved] = np.maximum(upper[unmoved], upper[first])
    return Limits(lower, upper, deviation)
