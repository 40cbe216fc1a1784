"""The likelihood of binned events, with its slope and curvature."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._support.types import Floats, Indices
from .bins import Tally
from .design import LARGEST_LOG, Columns
from .terms import products

_CHUNK = 1024
"""Groups at a time, so that their arrays stay in the processor's cache."""


@dataclass(frozen=True)
class Quadratic:
    """The log-likelihood near one set of coefficients."""

    value: float
    gradient: Floats
    information: Floats
    residuals: Floats
    """In each bin, the events less those expected."""


@dataclass(frozen=True)
class Likelihood:
    """Poisson's, except that an event with a window counts as the chance of one within it."""

    columns: Columns
    tally: Tally
    windows: Floats
    """For each bin."""
    offset: float
    """The log rate when all coefficients are 0."""
    dispersion: float = 1.0
    """By which the log-likelihood is divided."""

    def chunks(self, coefficients: Floats) -> Iterator[tuple[Columns, float, Floats, Floats]]:
        """For each run of groups: its columns, its log-likelihood, and the slope and the curvature
        of that in each log rate. Bins that the run never reaches are left off."""
        tally, count = self.tally, self.tally.exposure.shape[1]
        for start in range(0, count, _CHUNK):
            own = slice(start, start + _CHUNK)
            found = slice(*np.searchsorted(tally.groups, [start, start + _CHUNK]))
            events, bins = tally.events[found], tally.bins[found]
            exposure, columns = tally.exposure[:, own], self.columns
            if count > _CHUNK:
                reached = np.flatnonzero(exposure.any(axis=1)).max(initial=bins.max(initial=0))
                exposure, columns = exposure[: reached + 1], columns.part(own, slice(reached + 1))
            places = bins * exposure.shape[1] + (tally.groups[found] - start)
            expected = columns.log_rates(coefficients)
            expected += self.offset
            logs = np.minimum(expected, LARGEST_LOG, out=expected).take(places)
            np.exp(expected, out=expected)
            expected *= exposure
            residuals, value, slopes = -expected, -expected.sum(), events
            if (windows := self.windows[bins]).any():
                rise = np.maximum(np.exp(logs) * windows, 1e-10)
                chance = -np.expm1(-rise)
                logs = logs + np.log(chance / rise)
                slopes = events * rise * np.exp(-rise) / chance
                expected.ravel()[places] += slopes * (rise / chance - 1)
            residuals.ravel()[places] += slopes
            yield columns, float(value + events @ logs), residuals, expected

    def scores(self, coefficients: Floats) -> Floats:
        """Each group's share of the gradient, shaped (coefficients, groups)."""
        parts = [
            np.concatenate(
                [
                    x.baseline @ residuals,
                    x.steady * residuals.sum(axis=0),
                    products(x.moving, x.changes @ residuals),
                ]
            )
            for x, _, residuals, _ in self.chunks(coefficients)
        ]
        return np.concatenate(parts, axis=1) / self.dispersion

    def __call__(self, coefficients: Floats) -> Quadratic:
        sums, value = _Sums(self.columns), 0.0
        for columns, part, residuals, expected in self.chunks(coefficients):
            value += part
            sums.add(columns, residuals, expected)
        totals = sums.gradient(), sums.information(), sums.residuals
        return Quadratic(value / self.dispersion, *(x / self.dispersion for x in totals))


@cache
def _pairs(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count)


class _Sums:
    """Over the groups. Each column is a function of time times one of the covariates, so every
    block of the information is a product of small matrices."""

    def __init__(self, whole: Columns) -> None:
        self.whole, changes = whole, whole.changes
        steady, moving, (width, bins) = len(whole.steady), len(whole.moving), changes.shape
        first, second = _pairs(width)
        self.by_time = np.concatenate(
            [np.ones((1, bins)), changes, changes[first] * changes[second]]
        )
        self.residuals, self.expected = np.zeros((2, bins))
        self.steady_slope, self.moving_slope = np.zeros(steady), np.zeros((moving, width))
        self.steady_time, self.moving_time = np.zeros((steady, bins)), np.zeros((moving, bins))
        self.steady_steady = np.zeros((steady, steady))
        self.moving_steady = np.zeros((moving * width, steady))
        self.moving_moving = np.zeros((len(first) * moving, moving))

    def add(self, columns: Columns, residuals: Floats, expected: Floats) -> None:
        steady, moving, reached = columns.steady, columns.moving, len(expected)
        self.residuals[:reached] += residuals.sum(axis=1)
        self.expected[:reached] += expected.sum(axis=1)
        if not len(steady):
            return
        by_time, end = self.by_time[:, :reached], len(columns.changes) + 1
        slopes, curvatures = by_time[:end] @ residuals, by_time @ expected
        self.steady_slope += steady @ slopes[0]
        self.moving_slope += moving @ slopes[1:].T
        self.steady_time[:, :reached] += steady @ expected.T
        self.moving_time[:, :reached] += moving @ expected.T
        scaled = steady * np.sqrt(curvatures[0])
        self.steady_steady += scaled @ scaled.T
        self.moving_steady += products(moving, curvatures[1:end]) @ steady.T
        self.moving_moving += products(curvatures[end:], moving) @ moving.T

    def gradient(self) -> Floats:
        return np.concatenate(
            [self.whole.baseline @ self.residuals, self.steady_slope, self.moving_slope.ravel()]
        )

    def information(self) -> Floats:
        baseline, changes = self.whole.baseline, self.whole.changes
        own = baseline * self.expected @ baseline.T
        if not len(self.steady_slope):
            return np.asarray(own)
        (moving, width), (q, r) = self.moving_slope.shape, _pairs(len(changes))
        blocks = np.empty((width, width, moving, moving))
        blocks[q, r] = blocks[r, q] = self.moving_moving.reshape(len(q), moving, moving)
        a, b = len(baseline), len(baseline) + len(self.steady_slope)
        result = np.empty((b + moving * width,) * 2)
        result[:a, :a], result[a:b, a:b] = own, self.steady_steady
        result[b:, b:] = blocks.transpose(2, 0, 3, 1).reshape(moving * width, moving * width)
        timed = np.concatenate([self.steady_time, products(self.moving_time, changes)])
        result[a:, :a], result[b:, a:b] = timed @ baseline.T, self.moving_steady
        result[:a, a:], result[a:b, b:] = result[a:, :a].T, self.moving_steady.T
        return result
