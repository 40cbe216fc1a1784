"""The integrals that survPresmooth leaves to QUADPACK, at its tolerance.

The tolerance is absolute as well as relative, and loose, so the error is part of R's answer.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator
from itertools import pairwise
from math import exp, log
from typing import Any

import numpy as np

from .._kernel.marginal.selection.region import Region
from .._kernel.marginal.selection.weibull import Mixture, derivative_polynomials
from .._native import core
from .._support.types import Floats
from ._mixture import RStopsError


def _integrate(function: Any, start: float, end: float) -> tuple[float, bool]:
    """The integral, and whether QUADPACK was content."""
    from scipy.integrate import quad

    tolerance = {"epsabs": 2.0**-13, "epsrel": 2.0**-13, "limit": 100}
    value, _, _, *complaint = quad(function, start, end, full_output=True, **tolerance)
    return float(value), not complaint


def _stretch_by_stretch(function: Any, start: float, grid: Floats) -> Floats:
    return np.cumsum([_integrate(function, *ends)[0] for ends in pairwise([start, *grid])])


def roughness(mixture: Mixture, order: int, lo: float, hi: float) -> float:
    """The integral of a squared derivative of the mixture's density."""
    parts = [
        (shape, scale, weight, derivative_polynomials(shape, order)[order, ::-1].tolist())
        for shape, scale, weight in mixture.components.tolist()
    ]

    def square(t: float) -> float:
        total = 0.0
        for shape, scale, weight, coefficients in parts:
            log_z = shape * log(t / scale)
            if log_z * (order + 1) > 709:  # R multiplies an infinite power by exp(-z) = 0
                raise RStopsError
            z, polynomial = exp(log_z), 0.0
            for coefficient in coefficients:
                polynomial = polynomial * z + coefficient
            total += weight * shape * z * exp(-z) * polynomial
        return (total / t ** (order + 1)) ** 2

    value, converged = _integrate(square, lo, hi)
    if not converged:
        raise RStopsError
    return value


def running(region: Region, nodes: Floats, values: Floats, grid: Floats) -> Floats:
    """The integral of a smooth function over R(t), from the first node to each grid point.

    QUADPACK asks for one value at a time, so a spline through `values` stands in for the function.
    """
    from scipy.interpolate import CubicSpline

    start, times = float(nodes[0]), region.sample.counts.time
    logs = np.log(nodes / start)  # free of the unit, so that the spline cannot overflow
    pieces, knots = CubicSpline(logs, values).c.T.tolist(), logs[:-1].tolist()
    exposure, steps = region.running_exposure(np.append(-1, times)).tolist(), times.tolist()

    def integrand(t: float) -> float:
        x = log(t / start)
        piece = bisect(knots, x, lo=1) - 1
        x, (a, b, c, d) = x - knots[piece], pieces[piece]
        return float((((a * x + b) * x + c) * x + d) / exposure[bisect(steps, t)])

    return _stretch_by_stretch(integrand, start, np.maximum(grid, start))


def alpha(
    region: Region, kernel: Floats, grid: Floats, p_bandwidth: float, g_bandwidth: float
) -> Floats:
    """The bias integral alpha from 0 to each grid point. `kernel` has rows for K, K' and K''.

    Between the points where a row enters or leaves a window, the window's moments change only by
    a shift. Tabulating them lets the core evaluate the integrand in O(log n).
    """
    from scipy import LowLevelCallable

    counts, n = region.sample.counts, region.sample.n

    def pieces(bandwidth: float, *masses: Floats) -> Iterator[tuple[Floats, Floats, Floats, float]]:
        breaks = np.concatenate([counts.time - bandwidth, counts.time + bandwidth])
        edges = np.union1d([0, grid[-1]], breaks[(breaks > 0) & (breaks < grid[-1])])
        centres = (edges[1:] + edges[:-1]) / 2
        for mass in masses:
            moments = core.window_moments(counts.time, mass, centres, bandwidth, kernel.shape[1])
            yield edges[:-1], centres, moments / n, bandwidth

    rows, events = pieces(p_bandwidth, counts.rows, counts.events)
    (density,) = pieces(g_bandwidth, counts.rows)
    steps = np.append(-1, counts.time)
    exposure = region.running_exposure(steps)
    integrand = core.RAlphaIntegrand(kernel, rows, events, density, steps, exposure)
    return _stretch_by_stretch(LowLevelCallable(integrand.capsule()), 0, grid)
