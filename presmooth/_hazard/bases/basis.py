"""Functions of the covariates, from which terms are made.

A basis is a few such functions. Bases are built on one another: a bend on a line, a product on its
factors, the risk score on many. `Points` evaluates each of them once.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Protocol

import numpy as np

from ..._native import core
from ..._support.types import Floats, Indices

POINTS_PER_RUN = 4000
"""Columns are made for so many points at a time: enough to outweigh the calls that make them, and
few enough to stay in the cache. Rows whose length is a power of two would evict one another."""
_HISTOGRAM_NODES = np.linspace(0, 1, 65)
"""A bend is centred and scaled on a histogram, whose cells are far finer than its waves."""


class Basis(Protocol):
    """Some functions of the covariates. It is compared and hashed by identity."""

    @property
    def size(self) -> int:
        """The number of functions."""

    @property
    def covariates(self) -> tuple[int, ...]:
        """The covariates to which a summary credits it. A blend of them all names none."""

    def columns(self, points: Points) -> Floats:
        """The functions' values, shaped (size, points)."""


class Scale(Basis, Protocol):
    """One bounded function with mean 0 and variance 1, along which an effect may bend."""

    @property
    def ends(self) -> tuple[float, float]:
        """Its least and greatest values."""

    @property
    def distinct(self) -> int:
        """How many values it takes in the data."""


class Points:
    """Rows of covariates, at which `points[basis]` gives a basis's columns and remembers them."""

    def __init__(self, covariates: Floats, known: Mapping[Basis, Floats] | None = None) -> None:
        """Any `known` columns are used in place of those bases' own."""
        self.covariates = covariates
        self._known = dict(known or {})
        self._whole: Points | None = None
        self._chosen: slice | Indices = slice(None)

    @classmethod
    def of(cls, points: Floats | Points) -> Points:
        return points if isinstance(points, Points) else cls(points)

    def __len__(self) -> int:
        return len(self.covariates)

    def __getitem__(self, basis: Basis) -> Floats:
        columns = self._recalled(basis)
        if columns is None:
            columns = self._known[basis] = basis.columns(self)
        return columns

    def _recalled(self, basis: Basis) -> Floats | None:
        columns = self._known.get(basis)
        if columns is not None or self._whole is None:
            return columns
        of_whole = self._whole._recalled(basis)
        return None if of_whole is None else of_whole[:, self._chosen]

    def part(self, run: slice) -> Points:
        """A run of the points. One that has them all is this very object, and keeps its memory."""
        return self if len(self.covariates[run]) == len(self) else self.take(run)

    def take(self, chosen: slice | Indices) -> Points:
        """Some of the points. They use what the whole remembers, and add nothing to that."""
        part = Points(self.covariates[chosen])
        part._whole, part._chosen = self, chosen
        return part

    def runs(self) -> list[slice]:
        return [slice(k, k + POINTS_PER_RUN) for k in range(0, len(self), POINTS_PER_RUN)]

    def remember(self, basis: Basis, columns: Floats) -> None:
        self._known[basis] = columns

    def stacked(self, bases: Sequence[Basis]) -> Floats:
        """The columns of these bases in one array."""
        return np.concatenate([self[basis] for basis in bases])


def distinct_points(covariates: Floats) -> tuple[Floats, Indices]:
    """The points, and each row's place among them. Rows stay apart if merging would save little."""
    count, places = 1, np.zeros(len(covariates), np.intp)
    for column in covariates.T:
        values, codes = np.unique(column, return_inverse=True)
        if count > 1:
            values, codes = np.unique(places * len(values) + codes, return_inverse=True)
        count, places = len(values), codes
        if 2 * count > len(covariates):
            return covariates, np.arange(len(covariates))
    points = np.empty((count, covariates.shape[1]))
    points[places] = covariates
    return points, places


def row_products(first: Floats, second: Floats) -> Floats:
    """Each row of the first array times each of the second: (a, n) and (b, n) give (a * b, n)."""
    return np.asarray(first[:, None] * second).reshape(-1, first.shape[1])


@dataclass(frozen=True)
class Product:
    """Each function of one basis times each of the others': an interaction."""

    factors: tuple[Basis, ...]

    @classmethod
    def of(cls, factors: Sequence[Basis]) -> Basis | None:
        """A single factor is itself, and none is None."""
        return cls(tuple(factors)) if len(factors) > 1 else next(iter(factors), None)

    @property
    def size(self) -> int:
        return math.prod(factor.size for factor in self.factors)

    @property
    def covariates(self) -> tuple[int, ...]:
        return tuple(k for factor in self.factors for k in factor.covariates)

    def columns(self, points: Points) -> Floats:
        return reduce(row_products, [points[factor] for factor in self.factors])


@dataclass(frozen=True, eq=False)
class RiskScore:
    """A fixed linear combination of other bases, with the coefficients of an earlier fit.

    It is standardised, and is constant beyond the data.
    """

    bases: tuple[Basis, ...]
    coefficients: tuple[Floats, ...]
    raw_ends: tuple[float, float]
    """The least and greatest values of the combination in the data."""
    ends: tuple[float, float]
    distinct: int
    size = 1
    covariates = ()

    @classmethod
    def of(
        cls,
        bases: Sequence[Basis],
        coefficients: Sequence[Floats],
        points: Points,
        weights: Floats,
    ) -> RiskScore | None:
        """Standardise under the points' weights, which sum to 1. None if it hardly varies."""
        raw = _combination(bases, coefficients, points)
        mean = raw @ weights
        deviation = np.sqrt((raw - mean) ** 2 @ weights)
        if len(points) < 3 or deviation < 1e-6:
            return None
        low, high = float(raw.min()), float(raw.max())
        ends = float((low - mean) / deviation), float((high - mean) / deviation)
        score = cls(tuple(bases), tuple(coefficients), (low, high), ends, len(points))
        points.remember(score, (raw[None] - mean) / deviation)  # to save working it out again
        return score

    @property
    def deviation(self) -> float:
        """That of the combination before it was standardised."""
        return (self.raw_ends[1] - self.raw_ends[0]) / (self.ends[1] - self.ends[0])

    def columns(self, points: Points) -> Floats:
        raw = _combination(self.bases, self.coefficients, points)
        return core.polylines(raw, np.array(self.raw_ends), np.array([self.ends]))


def _combination(bases: Sequence[Basis], coefficients: Sequence[Floats], points: Points) -> Floats:
    together = np.concatenate(coefficients)
    return np.concatenate([together @ points.part(run).stacked(bases) for run in points.runs()])


@cache
def _waves_on_histogram(count: int) -> Floats:
    """sin(k pi u) / k^2 for k from 1 to `count`, at the nodes u of a histogram on [0, 1].

    A line plus the sum of c[k] times these waves is a cubic smoothing spline on [0, 1], in a basis
    in which its penalty on curvature is the plain sum of the c[k]^2.
    """
    k = np.arange(1, count + 1)[:, None]
    return np.asarray(np.sin(np.pi * k * _HISTOGRAM_NODES) / k**2)


def histogram_of(scale: Scale, points: Points, weights: Floats) -> Floats:
    """The points' weights, each shared between the two nearest of some even nodes on the scale."""
    low, high = scale.ends
    count = len(_HISTOGRAM_NODES)
    place = (points[scale][0] - low) * ((count - 1) / (high - low))
    left = np.minimum(place.astype(np.intp), count - 2)
    to_right = weights * (place - left)
    mass = np.bincount(left, weights - to_right, count)
    return np.asarray(mass + np.bincount(left + 1, to_right, count))


@dataclass(frozen=True, eq=False)
class Bend:
    """What a smoothing spline along a scale z adds to a straight line in it.

    Column k is (wave[k](z) - intercept[k] - slope[k] z) * factor, so that the columns are
    uncorrelated with the line, and their variances sum to 1.
    """

    scale: Scale
    intercepts: Floats
    slopes: Floats
    factor: float
    skipped: int
    """How many of the first waves it lacks, because a coarser bend has them."""

    @classmethod
    def of(cls, scale: Scale, mass: Floats, waves: int, skipped: int = 0) -> Bend:
        """With at most so many waves. `mass` is the scale's `histogram_of`, and sums to 1."""
        low, high = scale.ends
        z = low + (high - low) * _HISTOGRAM_NODES
        values = _waves_on_histogram(min(waves, scale.distinct - 2))[skipped:]
        intercepts = values @ mass
        slopes = values @ (mass * z / (mass @ z**2))
        residuals = values - intercepts[:, None] - slopes[:, None] * z
        factor = float((residuals**2 @ mass).sum() + 1e-12) ** -0.5
        return cls(scale, intercepts, slopes, factor, skipped)

    @property
    def size(self) -> int:
        return len(self.slopes)

    @property
    def covariates(self) -> tuple[int, ...]:
        return self.scale.covariates

    def columns(self, points: Points) -> Floats:
        return self.at(points[self.scale][0])

    @cached_property
    def _factors(self) -> Floats:
        """Of sin(k pi u), 1 and u in each column, where u runs from 0 to 1 along the scale."""
        low, high = self.scale.ends
        k = np.arange(self.skipped + 1.0, self.skipped + self.size + 1)
        lines = [-self.intercepts - self.slopes * low, self.slopes * (low - high)]
        return np.asarray(self.factor * np.array([k**-2, *lines]))

    def at(self, z: Floats) -> Floats:
        """The columns at some values of the scale."""
        low, high = self.scale.ends
        return core.waves((z - low) / (high - low), True, self.skipped + 1, self._factors)
