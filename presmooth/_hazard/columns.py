"""The predictor's values and derivatives on a grid of times by points.

Every column of the design matrix is a function of the points times one of time. So no array needs
a row for each time of each point, and each sum over the grid is a few small matrix products, as in
the array methods of Currie, Durban and Eilers (2006). Only this file, and
columns.h and coupling.h in csrc/lanes/, know that.

Below, s indexes the times and i the points. A block has functions X[p, i] and T[q, s], and a
coefficient c[p, q] for each product of the two.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._native import core
from .._support.types import Floats, Indices, Ints
from .bases.basis import row_products

_LARGEST_LOG = 40.0
"""Log rates are capped here, which keeps a Newton step that overshoots finite."""


class Block(NamedTuple):
    of_points: Floats
    """X, shaped (p, points)."""
    of_time: Floats
    """T, shaped (q, times)."""


class Vectors(NamedTuple):
    """Vectors over the times, each at one point. Each is 0 but for one run of the times."""

    points: Ints
    firsts: Ints
    """The first time of each run."""
    starts: Ints
    """Where each run starts among the `values`, and then their number."""
    values: Floats


@dataclass(frozen=True)
class Columns:
    blocks: list[Block]
    """The first is in time alone: its X is one row of ones."""
    offset: float
    is_last_tied: bool = False
    """Whether the last block has one coefficient, for the sum over k of X[k] T[k]."""

    def _untied(self, coefficients: Floats) -> Floats:
        """With a coefficient for each product of every block, along the last axis."""
        if not self.is_last_tied:
            return coefficients
        pairs = np.eye(len(self.blocks[-1].of_time)).ravel()
        return np.concatenate([coefficients[..., :-1], coefficients[..., -1:] * pairs], axis=-1)

    def _tied(self, derivatives: Floats) -> Floats:
        """The chain rule for `_untied`, along the first axis. The argument is overwritten."""
        if not self.is_last_tied:
            return derivatives
        rank = len(self.blocks[-1].of_time)
        first = len(derivatives) - rank**2
        derivatives[first] = derivatives[first :: rank + 1].sum(axis=0)
        return derivatives[: first + 1]

    def _tied_both_ways(self, information: Floats) -> Floats:
        return np.ascontiguousarray(self._tied(self._tied(information).T).T)

    def part(self, points: slice | Indices, times: slice | Indices) -> Columns:
        blocks = [Block(x[:, points], t[:, times]) for x, t in self.blocks]
        return Columns(blocks, self.offset, self.is_last_tied)

    def log_rates(self, coefficients: Floats) -> Floats:
        """eta[s, i] = offset + the sum over blocks of T' c' X, shaped (times, points).

        Coefficients in several rows give the result a first axis like theirs.
        """
        return core.log_rates(self.blocks, self._untied(coefficients), self.offset, _LARGEST_LOG)

    def effects(self, coefficients: Floats) -> Floats:
        """c' X of each block after the first: what multiplies each of their functions of time."""
        ends = np.cumsum([len(x) * len(t) for x, t in self.blocks])
        own = np.split(self._untied(coefficients), ends[:-1])
        pairs = zip(own[1:], self.blocks[1:], strict=True)
        parts = [c.reshape(len(x), -1).T @ x for c, (x, _) in pairs]
        return np.concatenate([self.blocks[0].of_points[:0], *parts])

    def expansion(self, slopes: Floats, curvatures: Floats) -> tuple[Floats, Floats, Floats]:
        """The sums over the grid of slopes[s, i] d and of curvatures[s, i] d d', where d is the
        gradient of eta[s, i]; and the sum of the slopes at each time."""
        gradient, information, by_time = core.expand(self.blocks, slopes, curvatures)
        return self._tied(gradient), self._tied_both_ways(information), by_time

    def outer_products(self, vectors: Vectors) -> Floats:
        """The sum of g g' over the vectors v, where g is the sum over s of v[s] d[s] at v's point.

        The first block's part of g is T v, so it is taken from sums over v itself, which is sparse.
        """
        by_times, across, gradients = core.couple(self.blocks, vectors)
        alone = self.blocks[0].of_time
        size, own, rest = len(alone) + across.shape[1], slice(len(alone)), slice(len(alone), None)
        products = np.empty((size, size))
        products[own, own] = alone @ by_times @ alone.T
        products[own, rest] = alone @ across
        products[rest, own] = products[own, rest].T
        products[rest, rest] = gradients.T @ gradients
        return self._tied_both_ways(products)

    def gradient(self, weights: Floats) -> Floats:
        """The derivatives of the sum of weights[s, i] eta[s, i], in each coefficient."""
        parts = [
            (x @ weights.T) @ t.T if len(x) <= len(t) else x @ (t @ weights).T
            for x, t in self.blocks
        ]
        return self._tied(np.concatenate(parts, axis=None))

    def gradients_by_point(self, weights: Floats) -> Floats:
        """Each point's share of `gradient`, shaped (coefficients, points)."""
        return self._tied(np.concatenate([row_products(x, t @ weights) for x, t in self.blocks]))

    def gradients_by_time(self, weights: Floats) -> Floats:
        """Each time's share of `gradient`, shaped (coefficients, times)."""
        return self._tied(np.concatenate([row_products(x @ weights.T, t) for x, t in self.blocks]))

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
        return self._tied(np.concatenate(parts))
