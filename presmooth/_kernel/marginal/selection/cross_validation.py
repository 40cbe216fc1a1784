"""Youndje's (2022) two leave-one-out criteria for the smooth Kaplan-Meier, exactly and in O(n).

Both are sum_i a_i * integral over [0, Z_n] of (F^{-i}(t) - g_i 1[Z_i <= t])^2. Without row i,
the jumps before it are those of a risk set smaller by one, v_j, and the jumps after it are the
original w_j times a constant c_i. Expanding the square leaves sums over pairs of events j <= k,
whose weights are rank-two products, of

    L(j, k) = integral of G_j G_k        and        I(j, i) = integral from Z_i of G_j,

with G_j the kernel distribution function at row j. Each is its value for step functions plus h
times polynomials in the distance between the rows, or from the rows to 0 or Z_n. The core sums
such polynomials over pairs without visiting the pairs.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import comb
from typing import Literal

import numpy as np

from ...._episodes.episodes import Episodes
from ...._native import core
from ...._numerics.kernels import PolynomialKernel
from ...._numerics.polynomials import Exact, convolve_with_itself, integrate, substitute
from ...._support.types import Floats, Indices


@dataclass(frozen=True)
class _Pairs:
    """The pair j < k weighs left[j] @ right[k], and the pair (k, k) weighs diagonal[k]."""

    time: Floats
    left: Floats
    right: Floats
    diagonal: Floats

    @classmethod
    def singles(cls, time: Floats, weight: Floats) -> _Pairs:
        none = np.zeros((len(time), 2))
        return cls(time, none, none, weight)

    def seen_from(self, end: float) -> _Pairs:
        flipped = end - self.time, self.right, self.left, self.diagonal
        return _Pairs(*(x[::-1].copy() for x in flipped))

    def with_earlier(self) -> Floats:
        """For each row, the weight of its pairs with earlier rows and itself."""
        return self.diagonal + _row_dots(self.right, _sum_before(self.left))

    def with_later(self) -> Floats:
        return self.diagonal + _row_dots(self.left, _sum_after(self.right))

    def total(
        self, pairing: Literal["near", "mirror", "corner"], widths: Floats, table: Floats
    ) -> Floats:
        """For each width, the weighted sum of the polynomial with coefficients table[a, b]."""
        moments = core.pair_moments(
            self.time, self.left, self.right, self.diagonal, pairing, widths, len(table)
        )
        return np.asarray(np.einsum("hab,ab->h", moments, table))


def _row_dots(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("kr,kr->k", a, b))


def _sum_before(x: Floats) -> Floats:
    return np.concatenate([np.zeros_like(x[:1]), np.cumsum(x[:-1], axis=0)])


def _sum_after(x: Floats) -> Floats:
    return _sum_before(x[::-1])[::-1]


def _table(p: Exact, first: int, second: int) -> Floats:
    """Coefficients of x^a y^b in p(first x + second y)."""
    table = np.zeros((len(p), len(p)))
    for degree, c in enumerate(p):
        for a in range(degree + 1):
            table[a, degree - a] = c * comb(degree, a) * first**a * second ** (degree - a)
    return table


@cache
def _tables(kernel: PolynomialKernel) -> dict[str, Floats]:
    """With U and U' drawn from the kernel, one(x) = E(U - x)+ and two(x) = E(U + U' - x)+."""
    one = integrate(integrate(kernel.rising))  # as a function of 1 - x
    two = integrate(integrate(convolve_with_itself(kernel.rising)))  # of 2 - x

    # The integral of G_j G_k beyond an end: of cdf(v) cdf(v + x - y) over 0 < v < y, where x >= y
    # say how far the two windows stick out.
    cdf = integrate(kernel.rising)
    corner = np.full((len(two), len(two)), Fraction())
    for i, c in enumerate(cdf):
        for j, d in enumerate(cdf):
            for a in range(j + 1):
                b = j - a  # the integral of v^i (v - y)^b is a beta integral
                corner[a, i + b + 1] += (
                    c * d * comb(j, a) * (-1) ** b / ((i + b + 1) * comb(i + b, b))
                )
    return {
        "one near": _table(substitute(one, 1, -1), -1, 1),
        "two near": _table(substitute(two, 2, -2), -1, 1),
        "one mirror": _table(substitute(one, 0, -1), 1, 1),
        "two mirror": _table(substitute(two, 0, -2), 1, 1),
        "one corner": _table(one, 0, 1),
        "two corner": corner.astype(float),
    }


def _units(sample: Episodes) -> tuple[Indices, Floats, Floats]:
    """Rows, their masses, and how many times each is left out.

    A row of frequency m becomes two: m - 1 units that stay, and one that is left out m times.
    """
    rows, mass = np.arange(sample.n_rows), sample.weights.each
    if sample.weights.ids is not None:  # a row's copies are left out with it
        keys = np.array([sample.times, sample.status, sample.weights.ids])
        rows = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        mass = np.add.reduceat(mass, rows)
    if sample.weights.is_sampling or mass.max() <= 1 + 1e-9:
        return rows, mass, np.ones(len(rows))
    unit = np.minimum(mass, 1)
    split = np.column_stack([mass - unit, unit]).ravel()
    count = np.column_stack([0 * mass, mass / unit]).ravel()
    return np.repeat(rows, 2)[split > 0], split[split > 0], count[split > 0]


class LeaveOneOut:
    """CVN or CV as a function of the bandwidth. With reflection, h must not exceed Z_n."""

    def __init__(
        self, sample: Episodes, kernel: PolynomialKernel, name: str, reflect: bool
    ) -> None:
        self.tables, self.reflect = _tables(kernel), reflect
        n, end, (rows, mass, count) = sample.n, sample.last, _units(sample)
        status, at_risk = sample.status[rows], np.cumsum(mass[::-1])[::-1]
        survival = np.cumprod(1 - status * mass / at_risk)
        fewer = np.maximum(at_risk - 1, mass)  # with one row fewer at risk
        smaller = np.cumprod(1 - (status * mass / fewer)[:-1])
        w = -np.diff(survival, prepend=1)
        v = np.append(-np.diff(smaller, prepend=1), 0)
        c = np.append(np.append(1, smaller)[:-1] / np.maximum(survival[:-1], 1e-100), 0)
        if name == "cvn":
            a, g = w * count, np.full(len(w), w.sum())
        else:
            a, g = mass * count / n, n * w / mass
        later, through = _sum_after(a), np.cumsum(a * c)
        earlier = _sum_before(a * c * c)
        events = status > 0
        time = sample.times[rows][events]

        def pairs(left: list[Floats], right: list[Floats], diagonal: Floats) -> _Pairs:
            stacks = (np.column_stack([x[events] for x in side]) for side in (left, right))
            return _Pairs(time, next(stacks), next(stacks), diagonal[events])

        self.squares = pairs(
            [v, w * earlier - v * through],
            [2 * (v * later + w * (through - a * c)), 2 * w],
            v * v * later + w * w * earlier,
        )
        self.crosses = pairs([v, a * g * c], [-2 * a * g, -2 * w], np.zeros(len(w)))
        self.squares_from_end = self.squares.seen_from(end)

        with_earlier = self.squares.with_earlier()
        steps = with_earlier + self.crosses.with_earlier() + (a * g * g)[events]
        self.constant = float(np.sum(steps * (end - time)))
        as_smoothed = -2 * (v * _sum_after(a * g) + w * _sum_before(a * g * c))[events]
        overhang = with_earlier + self.squares.with_later() + as_smoothed
        self.overhang = _Pairs.singles(time, overhang).seen_from(end)

    def variable_part(self, h: Floats) -> Floats:
        """The criterion less `constant`, its limit at h = 0."""
        tables, squares, crosses = self.tables, self.squares, self.crosses
        total = self.overhang.total("corner", h, tables["one corner"])
        total -= self.squares_from_end.total("corner", h, tables["two corner"])
        total -= squares.total("near", 2 * h, tables["two near"])
        total -= crosses.total("near", h, tables["one near"])
        if self.reflect:
            total -= squares.total("mirror", 2 * h, tables["two mirror"])
            total -= crosses.total("mirror", h, tables["one mirror"])
        else:
            total -= squares.total("corner", h, tables["two corner"])
        return h * total
