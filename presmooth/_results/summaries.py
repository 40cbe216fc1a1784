"""Quantiles and the restricted mean of a fitted survival curve, with their intervals."""

from __future__ import annotations

import numpy as np

from .._estimands import SURVIVAL
from .._inference.areas import area_error
from .._inference.classical import greenwood_of, normal_quantile
from .._inference.limits import own_limits
from .._numerics.curves import Steps
from .record import Record

_SMOOTH_POINTS = 1000


def quantile(fit: Record, level: float) -> float:
    workings = fit._workings
    return workings.fit.survival.first_time_at_or_below(1 - level, workings.sample.last)


def has_intervals(fit: Record) -> bool:
    return fit._workings.estimand is SURVIVAL and fit.conf_level is not None


def _level(fit: Record) -> float:
    if fit.conf_level is None or not has_intervals(fit):
        raise ValueError("intervals need a fit with estimand='S' and a conf_level; fit one")
    return fit.conf_level


def quantile_intervals(fit: Record, levels: list[float]) -> list[tuple[float, float]]:
    """The times at which the pointwise limits of S cross each level (Brookmeyer and Crowley)."""
    fitted, confidence, last = fit._workings.fit, _level(fit), fit._workings.sample.last
    survival = fitted.survival
    if isinstance(survival, Steps):
        t = survival.time
    else:
        estimates = [x for level in levels if not np.isnan(x := quantile(fit, level))]
        # Skewed times need points by rank too.
        by_rank = fit._workings.sample.quantiles(np.linspace(0, 1, _SMOOTH_POINTS))
        even = np.linspace(fit._workings.sample.origin, last, _SMOOTH_POINTS)
        t = np.unique(np.concatenate([even, by_rank, estimates]))
    values, counts = survival(t), fit._workings.sample.counts
    # Once the last rows have failed, the limits collapse for want of data, and bound nothing.
    known = (values > 0) & ((t < last) | (counts.censored[-1] > 0))
    if fit.conf_type == "likelihood-ratio" and (greenwood := greenwood_of(fitted)) is not None:
        low, high, _ = greenwood.limits(SURVIVAL, t, values, confidence)
    else:
        low, high, _ = own_limits(fitted, SURVIVAL, t, values, confidence, is_band=False)
    held = np.minimum(low, values), np.maximum(high, values)
    lower, upper = (Steps(t, np.where(known, limit, 1), 1.0) for limit in held)
    return [
        (
            lower.first_time_at_or_below(1 - level, last),
            upper.first_time_at_or_below(1 - level, last),
        )
        for level in levels
    ]


def rmst_interval(fit: Record, tau: float) -> tuple[float, float]:
    half_width = normal_quantile(_level(fit)) * area_error(fit._workings.fit, tau)
    area = fit._workings.fit.survival.area(tau)
    return max(area - half_width, 0.0), min(area + half_width, max(tau, area))
