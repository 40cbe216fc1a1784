"""The error of a curve at a few times, as a linear function of normal noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.types import Floats


@dataclass(frozen=True)
class Error:
    """A curve's error, on the estimand's scale for limits, where it is a weighted count of
    events."""

    centre: Floats
    """The estimate, or a less biased one, around which to build limits."""
    gradient: Floats
    """Shaped (sources of noise, times)."""
    noise: Any = 1.0
    """The sources' variances if they are independent; or else a sparse matrix of each unit's part
    in each, whose cross-product is their covariance."""
    bias: Floats | float = 0.0
    """An estimate of any that the centre still has."""
    event: Floats | None = None
    """What one more event would add. The data cannot show the spread of events that they lack."""
    doubt: Floats | None = None
    """Deviations below and above the centre, from where the data are silent, and then the part
    that the other curves of the same fit share. Shaped (3, times)."""

    @property
    def squared_bias(self) -> Floats:
        """With the larger side of any doubt, for limits that reach equally far each way."""
        doubt = 0.0 if self.doubt is None else self.doubt[:2].max(axis=0)
        return np.asarray(np.square(self.bias) + np.square(doubt))

    @classmethod
    def of_replicates(cls, centre: Floats, deviations: Floats) -> Error:
        """The error whose sources are simulated deviations, shaped (replicates, times)."""
        mean = deviations.mean(axis=0)
        return cls(centre, deviations - mean, 1 / len(deviations), mean)

    def _source_covariance(self, other: Error) -> Floats:
        """The covariance of each source with the other error at each time, shaped (sources, times).
        Both errors must come from the same units."""
        if not hasattr(self.noise, "tocsr"):
            return np.asarray(np.reshape(self.noise, (-1, 1)) * other.gradient)
        if self.noise.shape[0] <= 4 * self.noise.shape[1]:
            return np.asarray(self.noise.T @ (other.noise @ other.gradient))
        return np.asarray((self.noise.T @ other.noise) @ other.gradient)

    def _covariance_by_time(self, other: Error) -> Floats:
        return np.asarray(np.einsum("kt,kt->t", self.gradient, self._source_covariance(other)))

    def variance(self) -> Floats:
        return self._covariance_by_time(self).clip(0)

    def covariance(self, other: Error | None = None) -> Floats:
        """The covariance between the times, or with those of an error from the same units."""
        return self.gradient.T @ self._source_covariance(other or self)

    def correlation_with_doubt(self, other: Error) -> Floats:
        """At each time, with an error from the same units. Shared doubt moves both alike, and
        the rest of it is as correlated as the noise."""
        covariance = self._covariance_by_time(other)
        variances = np.array([self.variance(), other.variance()])
        of_noise: Floats = covariance / (np.sqrt(variances.prod(axis=0)) + 1e-300)
        if self.doubt is None or other.doubt is None:
            return of_noise
        wholes = variances + [x[:2].max(axis=0) ** 2 for x in (self.doubt, other.doubt)]
        shared = np.array([self.doubt[2], other.doubt[2]])
        own = np.sqrt((wholes - shared**2).clip(0).prod(axis=0))
        covariance = of_noise * own + shared.prod(axis=0)
        return np.asarray(covariance / (np.sqrt(wholes.prod(axis=0)) + 1e-300))

    def mapped(self, matrix: Floats) -> Error:
        """The error of curve @ matrix, for a matrix with a row for each time."""
        bias = np.broadcast_to(self.bias, len(matrix)) @ matrix
        return replace(
            self,
            centre=self.centre @ matrix,
            gradient=self.gradient @ matrix,
            bias=bias,
            event=None,
            doubt=None if self.doubt is None else self.doubt @ np.abs(matrix),
        )


def normal_draws(covariance: Floats, count: int, seed: int) -> Floats:
    """Normal vectors with mean 0, shaped (count, variables). The covariance may be singular."""
    deviation = np.sqrt(np.maximum(covariance.diagonal(), 0))
    varies, draws = deviation > 1e-8 * np.median(deviation), np.zeros((count, len(deviation)))
    scale = deviation[varies]
    correlation = covariance[np.ix_(varies, varies)] / scale / scale[:, None]
    try:
        root = np.linalg.cholesky(correlation + 1e-6 * np.eye(len(scale)))
    except np.linalg.LinAlgError:  # rounding has left it indefinite
        sizes, directions = np.linalg.eigh(correlation)
        root = directions * np.sqrt(np.maximum(sizes, 0))
    normals = np.random.default_rng(seed).standard_normal((len(scale), count))
    draws[:, varies] = (root @ normals).T * scale
    return draws
