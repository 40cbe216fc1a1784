"""Quantiles and the restricted mean of a fitted survival curve, with their intervals."""

from __future__ import annotations

import numpy as np

from .._classical.greenwood import normal_quantile
from .._episodes.follow_up import is_after_last, is_cut_short
from .._estimands import SURVIVAL
from .._inference.contrasts import area_error
from .._model import Fit
from .._numerics.curves import Steps
from .._support.problems import warn
from .workings import Workings

_SMOOTH_POINTS = 1000
"""The limits of a smooth S are read at steps of a thousandth, of follow-up and of the rows."""


def quantile(curve: Workings, level: float) -> float:
    """NaN if follow-up ends first, or if the data give it no lower bound."""
    start, end = quantile_range(curve, level)
    return np.nan if curve.sample.origin == start < end else end


def quantile_range(curve: Workings, level: float) -> tuple[float, float]:
    """The ends of the stretch in which the quantile lies. They differ only between inspections."""
    end = curve.event_free.first_time_at_or_below(1 - level, curve.fit.sample.last)
    stretches = curve.fit.unsure_stretches
    return float(stretches[stretches[:, 1] == end, 0].min(initial=end)), end


def has_survival_limits(curve: Workings) -> bool:
    return curve.estimand.fitted is SURVIVAL and curve.conf_level is not None


def _level(curve: Workings) -> float:
    if not curve.fit.has_limits:
        raise ValueError("Turnbull's estimate has no valid intervals; fit the spline for them")
    if curve.conf_level is None or not has_survival_limits(curve):
        raise ValueError("intervals need a fit with estimand='S' or 'F' and a conf_level; fit one")
    return curve.conf_level


def quantile_intervals(curve: Workings, levels: list[float]) -> list[tuple[float, float]]:
    """The times at which the pointwise limits of S cross each level (Brookmeyer and Crowley)."""
    confidence = _level(curve)
    survival = curve.event_free
    last = curve.fit.sample.last
    if isinstance(survival, Steps):
        t = survival.time
    else:
        estimates = [x for level in levels if not np.isnan(x := quantile(curve, level))]
        # Skewed times need points by rank too.
        by_rank = curve.sample.quantiles(np.linspace(0, 1, _SMOOTH_POINTS))
        even = np.linspace(curve.sample.origin, last, _SMOOTH_POINTS)
        t = np.unique(np.concatenate([even, by_rank, estimates]))
    values = survival(t)
    # Once the last rows have failed, the limits collapse for want of data, and bound nothing.
    known = (values > 0) & ((t < last) | (curve.sample.counts.censored[-1] > 0))
    low, high = curve.survival_limits(t, values, confidence)
    # S never rises, so a lower limit holds at all earlier times, however few were then at risk.
    low = np.maximum.accumulate(np.where(known, np.minimum(low, values), 0)[::-1])[::-1]
    lower = Steps(t, np.where(known, low, 1), 1.0)
    upper = Steps(t, np.where(known, np.maximum(high, values), 1), 1.0)
    return [
        (
            lower.first_time_at_or_below(1 - level, last),
            upper.first_time_at_or_below(1 - level, last),
        )
        for level in levels
    ]


def rmst_interval(curve: Workings, tau: float) -> tuple[float, float]:
    half_width = normal_quantile(_level(curve)) * area_error(curve.fit, tau)
    area = curve.event_free.area(tau)
    return max(area - half_width, 0.0), min(area + half_width, max(tau, area))


def check_horizon(fit: Fit, tau: float) -> None:
    """Refuse a restricted mean that needs the curve where it is unknown."""
    sample, t = fit.sample.as_given, np.array([tau])
    if not is_after_last(sample, t)[0]:
        return
    has_ended = fit.event_free(t)[0] <= 1e-12
    if has_ended or (fit.is_incidence and not is_cut_short(sample, SURVIVAL, t)[0]):
        return
    problem = f"tau = {tau:g} is beyond the last follow-up, {sample.last:g}"
    if fit.is_from_regression and not fit.is_classical:
        warn(f"{problem}, so the restricted mean assumes that no event follows")
        return
    raise ValueError(f"{problem}, after which the curve is unknown; choose a tau up to that time")
