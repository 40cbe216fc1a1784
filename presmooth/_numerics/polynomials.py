"""Polynomials, mostly exact for deriving kernel constants. Coefficients run from degree 0 up."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import comb, factorial

import numpy as np

from .._support.types import Floats

Exact = list[Fraction]


def substitute(p: Sequence[Fraction], shift: int, scale: int) -> Exact:
    """The coefficients of x -> p(shift + scale x)."""
    return [
        scale**k * sum((p[j] * comb(j, k) * shift ** (j - k) for j in range(k, len(p))), Fraction())
        for k in range(len(p))
    ]


def integrate(p: Sequence[Fraction]) -> Exact:
    """The antiderivative that is 0 at 0."""
    return [Fraction(), *(c / (k + 1) for k, c in enumerate(p))]


def convolve_with_itself(p: Sequence[Fraction]) -> Exact:
    """x -> the integral of p(v) p(x - v) over 0 < v < x, term by term a beta integral."""
    result = [Fraction()] * (2 * len(p))
    for i, a in enumerate(p):
        for j, b in enumerate(p):
            result[i + j + 1] += a * b * factorial(i) * factorial(j) / factorial(i + j + 1)
    return result


def powers(x: Floats, count: int) -> Floats:
    """1, x, x^2, ... in rows. Quicker than numpy.vander, whose short axis is the inner one."""
    table = np.ones((count, len(x)))
    for k in range(1, count):
        np.multiply(table[k - 1], x, out=table[k])
    return table
