"""The predictor's values and derivatives on a grid of times by points.

Every column of the design matrix is a function of the points times one of time. So no array needs
a row for each time of each point, and each sum over the grid is a few small matrix products, as in
the array methods of Currie, Durban and Eilers (2006). This is the only file that knows that.

Below, s indexes the times and i the points. A block has functions X[p, i] and T[q, s], and a
coefficient c[p, q] for each product of the two.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Indices
from .bases import row_products

_LARGEST_LOG = 40.0
"""Log rates are capped here, which keeps a Newton step that overshoots finite."""


class Block(NamedTuple):
    of_points: Floats
    """X, shaped (p, points)."""
    of_time: Floats
    """T, shaped (q, times)."""


@dataclass(frozen=True)
class Columns:
    blocks: list[Block]
    offset: float

    def part(self, points: slice | Indices, times: slice | Indices) -> Columns:
        blocks = [Block(x[:, points], t[:, times]) for x, t in self.blocks]
        return Columns(blocks, self.offset)

    def _places(self) -> list[slice]:
        """Where each block's coefficients are in the vector of all."""
        places, start = [], 0
        for x, t in self.blocks:
            places.append(slice(start, start + len(x) * len(t)))
            start += len(x) * len(t)
        return places

    def log_rates(self, coefficients: Floats) -> Floats:
        """eta[s, i] = offset + the sum over blocks of T' c' X, shaped (times, points).

        Coefficients in several rows give the result a first axis like theirs.
        """
        several = coefficients.shape[:-1]
        rank = sum(min(len(x), len(t)) for x, t in self.blocks)
        left = np.empty((*several, rank, self.blocks[0].of_time.shape[1]))
        right = np.empty((*several, rank, self.blocks[0].of_points.shape[1]))
        start = 0
        for (x, t), own in zip(self.blocks, self._places(), strict=True):
            c = coefficients[..., own].reshape(*several, len(x), len(t))
            rows = slice(start, start + min(len(x), len(t)))
            if len(x) <= len(t):  # c goes into the factor that has more functions
                left[..., rows, :] = c @ t
                right[..., rows, :] = x
            else:
                left[..., rows, :] = t
                right[..., rows, :] = c.swapaxes(-1, -2) @ x
            start = rows.stop
        left[..., 0, :] += self.offset  # the first block is in time alone, so its X is 1
        logs = left.swapaxes(-1, -2) @ right
        return np.asarray(np.minimum(logs, _LARGEST_LOG, out=logs))

    def gradient(self, weights: Floats) -> Floats:
        """The derivatives of the sum of weights[s, i] eta[s, i], in each coefficient."""
        parts = [
            (x @ weights.T) @ t.T if len(x) <= len(t) else x @ (t @ weights).T
            for x, t in self.blocks
        ]
        return np.concatenate(parts, axis=None)

    def gradients_by_point(self, weights: Floats) -> Floats:
        """Each point's share of `gradient`, shaped (coefficients, points)."""
        return np.concatenate([row_products(x, t @ weights) for x, t in self.blocks])

    def gradients_by_time(self, weights: Floats) -> Floats:
        """Each time's share of `gradient`, shaped (coefficients, times)."""
        return np.concatenate([row_products(x @ weights.T, t) for x, t in self.blocks])

    def gradients(self, weights: Floats, of_time: Floats, of_points: Floats) -> Floats:
        """For each k, the `gradient` with the weights times of_time[s, k] of_points[i, k].

        The result is shaped (coefficients, k). The loop is over the shorter side of each block.
        """
        parts = []
        for x, t in self.blocks:
            part = np.empty((len(x), len(t), of_time.shape[1]))
            if len(x) <= len(t):
                for p, function in enumerate(x):
                    part[p] = t @ ((weights * function) @ of_points * of_time)
            else:
                for q, function in enumerate(t):
                    part[:, q] = x @ (weights.T @ (of_time * function[:, None]) * of_points)
            parts.append(part.reshape(-1, of_time.shape[1]))
        return np.concatenate(parts)

    def information(self, curvatures: Floats) -> Floats:
        """The sum of curvatures[s, i] d d' over the grid, where d is the gradient of eta[s, i]."""
        places = self._places()
        result = np.empty((places[-1].stop, places[-1].stop))
        for a, b in combinations_with_replacement(range(len(places)), 2):
            if a == b:
                result[places[a], places[a]] = _own_products(self.blocks[a], curvatures)
            else:
                part = _cross_products(self.blocks[a], self.blocks[b], curvatures)
                result[places[a], places[b]] = part
                result[places[b], places[a]] = part.T
        return result


def _cross_products(one: Block, other: Block, curvatures: Floats) -> Floats:
    """The sum of curvatures[s, i] X[p, i] T[q, s] Y[r, i] U[u, s], shaped (p * q, r * u)."""
    (x, t), (y, u) = one, other
    if len(x) == 1:  # summing over the points first is then the cheaper order
        over_points = y @ (curvatures * x).T  # (r, times)
        return np.asarray(t @ row_products(over_points, u).T)
    over_time = row_products(t, u) @ curvatures  # (q * u, points)
    if len(y) < len(x):
        sums = (x @ row_products(over_time, y).T).reshape(len(x), len(t), len(u), len(y))
    else:
        sums = (row_products(x, over_time) @ y.T).reshape(len(x), len(t), len(u), len(y))
    return sums.swapaxes(2, 3).reshape(len(x) * len(t), -1)


@cache
def _upper_triangle(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count)


def _own_products(block: Block, curvatures: Floats) -> Floats:
    """The same for a block with itself, where symmetry saves about half of the work."""
    x, t = block
    if len(x) == 1:
        return np.asarray(t * (curvatures @ x[0] ** 2) @ t.T)
    if len(t) == 1:
        weights = t[0] ** 2 @ curvatures
        if weights.min() < 0:
            return np.asarray(x * weights @ x.T)
        scaled = x * np.sqrt(weights)
        return np.asarray(scaled @ scaled.T)
    q, u = _upper_triangle(len(t))
    over_time = (t[q] * t[u]) @ curvatures
    sums = np.empty((len(t), len(t), len(x), len(x)))
    sums[q, u] = sums[u, q] = (row_products(over_time, x) @ x.T).reshape(len(q), len(x), len(x))
    return sums.transpose(2, 0, 3, 1).reshape(len(x) * len(t), -1)
