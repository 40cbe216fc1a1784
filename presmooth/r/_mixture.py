"""survPresmooth's Weibull fits. csrc/r/minimiser.c has the minimiser for mixtures."""

from __future__ import annotations

from collections.abc import Callable
from math import copysign, gamma

import numpy as np

from .._episodes.counts import Counts
from .._kernel.marginal.selection.weibull import Mixture
from .._native import core
from .._native.workers import interruptibly
from .._support.types import Floats, Ints

_PASSES = 50
"""A mixture fit costs about as much as that many other passes over the times."""


class RStopsError(Exception):
    """survPresmooth ends with an error at this step."""


def _brent_zero(f: Callable[[float], float], a: float, b: float, tolerance: float) -> float:
    """Brent's (1973) zero finder. SciPy's takes other steps, and the mixture fit is sensitive to
    where within the tolerance this stops."""
    fa, fb = f(a), f(b)
    if not fa * fb <= 0:
        raise RStopsError
    c, fc = a, fa  # b is the best point, c is across the root from it, and a is the previous b
    while True:
        last_step = b - a
        if abs(fc) < abs(fb):
            a, b, c, fa, fb, fc = b, c, b, fb, fc, fb
        smallest = 2 * np.finfo(float).eps * abs(b) + tolerance / 2
        step = (c - b) / 2
        if abs(step) <= smallest or fb == 0:
            return b
        if abs(last_step) >= smallest and abs(fa) > abs(fb):
            s = fb / fa
            if a == c:  # secant
                p, q = (c - b) * s, 1 - s
            else:  # inverse quadratic
                q, r = fa / fc, fb / fc
                p, q = s * ((c - b) * q * (q - r) - (b - a) * (r - 1)), (q - 1) * (r - 1) * (s - 1)
            p, q = abs(p), -q if p > 0 else q
            if p < 0.75 * (c - b) * q - abs(smallest * q) / 2 and p < abs(last_step * q / 2):
                step = p / q
        a, fa = b, fb
        b += step if abs(step) >= smallest else copysign(smallest, step)
        fb = f(b)
        if fb * copysign(1, fc) > 0:
            c, fc = a, fa


def moment_start(times: Floats) -> Floats:
    mean, variance = float(times.mean()), float(times.var(ddof=1))

    def excess(shape: float) -> float:
        first = gamma(1 + 1 / shape)
        return variance - (mean / first) ** 2 * (gamma(1 + 2 / shape) - first**2)

    shape = _brent_zero(excess, 0.02, 20.0, 2.0**-13)
    scale = mean / gamma(1 + 1 / shape)
    return np.array([1 / shape, scale, shape, scale, shape, 1 / scale, 1 / 3, 1 / 3])


def _minimise(likelihood: core.RLikelihood, start: Floats, cancel: Ints) -> Floats:
    """Every parameter is positive; each weight, and the sum of two, is below 1."""
    weights = (len(start) - 2) // 3
    below_one = -np.eye(len(start))[len(start) - weights :]
    sums = [below_one.sum(axis=0)] if weights == 2 else []
    normals = np.vstack([np.eye(len(start)), below_one, *sums])
    offsets = np.where(np.arange(len(normals)) < len(start), 0.0, -1.0)
    result = likelihood.minimise(start, normals, offsets, cancel)
    if result is None:
        raise RStopsError
    return result


def fit_as_r(counts: Counts, start: Floats) -> Mixture:
    if counts.time[0] == 0:
        raise RStopsError
    likelihood = core.RLikelihood(np.log(counts.time), counts.events, counts.censored)

    def search(cancel: Ints) -> Floats:
        fit = _minimise(likelihood, start, cancel)
        if min(fit[6], fit[7], 1 - fit[6] - fit[7]) < 0.1:
            fit = _minimise(likelihood, np.append(start[:4], 0.5), cancel)
        if not 0.1 <= fit[4] <= 0.9:  # the weight of two components, but the third shape of three
            fit = _minimise(likelihood, start[2:4].copy(), cancel)
        return fit

    fit = interruptibly(search, _PASSES * len(counts.time))
    size = (len(fit) + 1) // 3
    weights = np.append(fit[2 * size :], 1 - fit[2 * size :].sum())
    return Mixture(np.column_stack([fit[: 2 * size].reshape(size, 2), weights]))


def fit_single_as_r(counts: Counts, start: Floats) -> Mixture:
    """By L-BFGS-B on the raw shape and scale, which stops early where the scale is large."""
    from scipy.optimize import minimize

    if counts.time[0] == 0:
        raise RStopsError
    data = np.log(counts.time), counts.rows, np.zeros(len(counts.time))

    def loss(x: Floats) -> tuple[float, Floats]:
        value, by_logs = core.weibull_loss(*data, np.array([[*x, 1.0]]), 1e-300)
        return value, by_logs[0, :2] / x

    options = {"maxcor": 5, "ftol": 1e7 * np.finfo(float).eps, "gtol": 0, "maxiter": 100}
    fit = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(1e-12, None)] * 2, options=options
    )
    return Mixture(np.array([[*fit.x, 1.0]]))
