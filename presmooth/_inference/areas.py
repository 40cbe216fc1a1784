"""The error of a restricted mean, and of the difference of two."""

from __future__ import annotations

import numpy as np

from .._data.sample import Sample
from .._estimands import SURVIVAL
from .._model import Fit
from .._numerics.error import Error
from .._support.types import Floats
from .classical import greenwood_of
from .grid import area_rule
from .product_limit import product_limit_error
from .reading import Reading


def survival_error(fit: Fit, t: Floats) -> Error:
    """On the scale of S itself. The bias includes the distance from a less biased centre."""
    error = fit.error(SURVIVAL, t)
    slope, survival = SURVIVAL.slope(error.centre), fit.survival(t)
    bias = error.bias * slope + survival - SURVIVAL.from_count(error.centre)
    event = None if error.event is None else error.event * -slope
    return Error(survival, error.gradient * slope, error.noise, bias, event)


def shared_noise(one: Sample, other: Sample, t: Floats, weights: Floats) -> Floats:
    """The correlations of two groups' curves that their common ids bring, as Kaplan-Meier has them.

    `weights` takes S at the times t to the quantities that are compared.
    """
    ids = one.weights.ids, other.weights.ids
    if ids[0] is None or ids[1] is None or not np.isin(ids[0], ids[1]).any():
        return np.zeros((weights.shape[1],) * 2)
    errors = [product_limit_error(x, Reading(t, True)) for x in (one, other)]
    first, second = (x.mapped(np.exp(-x.centre)[:, None] * weights) for x in errors)
    scale = np.sqrt(np.outer(first.variance(), second.variance()))
    return np.asarray(first.covariance(second) / (scale + 1e-300))


def area_error(fit: Fit, end: float) -> float:
    """Its root mean square; for Kaplan-Meier, Greenwood's."""
    is_textbook = fit.is_classical or fit.request.conf_type == "likelihood-ratio"
    if is_textbook and (greenwood := greenwood_of(fit)) is not None:
        return greenwood.area_error(end)
    t, weights = area_rule([fit.sample], end)
    error = survival_error(fit, t).mapped(weights[:, None])
    return float(np.sqrt(error.variance() + np.square(error.bias))[0])
