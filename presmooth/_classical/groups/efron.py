"""The sums by which Efron's rule treats tied events, at a cost that does not grow with the ties.

Let d events be tied. They take out of the risk set a share u of its total risk, and Efron (1977)
lets them leave evenly: the event numbered r, from 0, sees the share D_r = 1 - u f_r, with
f_r = r / d. Frequency weights can make d far larger than the number of rows, so the means over r
are found without listing the events.
"""

from __future__ import annotations

import numpy as np

from ..._support.types import Floats

_SMALL_SHARE = 0.02
"""Below this u, the closed forms lose digits by cancellation, whereas the error of Gauss's rule,
which is of the order of u^4 / 200, is under 1e-9."""


def efron_means(count: Floats, share: Floats) -> Floats:
    """The means over r of log D, 1 / D, f / D, 1 / D^2, f / D^2 and f^2 / D^2, shaped (6, times).

    `count` is d, a whole number, and `share` is u. Each has one value for each time.
    """
    means = np.zeros((6, len(count)))
    means[[1, 3]] = 1  # a lone event sees the whole risk set
    is_smooth = (count <= 3) | (share < _SMALL_SHARE)
    for method, is_chosen in (_by_gauss, is_smooth & (count > 1)), (_by_gamma, ~is_smooth):
        times = np.flatnonzero(is_chosen)
        means[:, times] = method(count[times], share[times])
    return means


def _by_gauss(d: Floats, u: Floats) -> Floats:
    """By Gauss's three-point rule for the uniform law on 0, ..., d - 1. It is exact to d = 3."""
    squared_reach = (3 * d**2 - 7) / 20
    outer = (d**2 - 1) / 24 / squared_reach
    mass = np.array([outer, 1 - 2 * outer, outer])
    f = ((d - 1) / 2 + np.outer([-1, 0, 1], np.sqrt(squared_reach))) / d
    inverse = 1 / (1 - u * f)
    terms = np.log1p(-u * f), inverse, f * inverse, inverse**2, f * inverse**2, (f * inverse) ** 2
    return np.array([np.sum(mass * term, axis=0) for term in terms])


def _by_gamma(d: Floats, u: Floats) -> Floats:
    """In closed form. With x = d / u, D_r = (x - r) / x, whose product is a ratio of factorials."""
    from scipy.special import digamma, gammaln, polygamma

    x = d / u
    top, bottom = x + 1, x - d + 1
    logarithm = (gammaln(top) - gammaln(bottom)) / d - np.log(x)
    first = (digamma(top) - digamma(bottom)) / u
    second = (polygamma(1, bottom) - polygamma(1, top)) * x / u
    # The rest follow from f = (1 - D) / u.
    squares = (second - 2 * first + 1) / u**2
    return np.array([logarithm, first, (first - 1) / u, second, (second - first) / u, squares])
