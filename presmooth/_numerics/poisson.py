"""Penalised Poisson regression on cubic B-splines, averaged over penalties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._native import core
from .._support.types import Floats, Indices, Ints

_LEAST_SPREAD = 1e-3
"""The share of Poisson's covariance that keeps a sandwich positive definite."""


@dataclass(frozen=True)
class Design:
    """A sparse matrix with the same number of entries in each row, in ascending columns."""

    columns: Ints
    values: Floats
    size: int

    @classmethod
    def b_splines(cls, x: Floats, size: int) -> Design:
        """`size` cubic B-splines with even knots over [0, 1], constant beyond."""
        return cls(*core.b_splines(np.ascontiguousarray(x), size), size)

    def dense(self) -> Floats:
        matrix = np.zeros((len(self.values), self.size))
        matrix[np.arange(len(matrix))[:, None], self.columns] = self.values
        return matrix


def difference_penalty(size: int, order: int) -> Floats:
    """P such that c' P c sums the squared differences of that order."""
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


@dataclass(frozen=True)
class Priors:
    """Normal priors whose precisions are sums of the same penalties, at several strengths."""

    penalties: Floats
    strengths: Floats
    """One row for each prior. Each fit starts from the last, so neighbours should be alike."""
    band: int
    log_constants: Floats

    @classmethod
    def of(cls, penalties: Floats, strengths: Floats) -> Priors:
        """All are flat in one direction, that of adding a constant to the log rate."""
        row, column = np.nonzero(penalties.any(axis=0))
        proper = np.tensordot(strengths, penalties, 1) + 1 / penalties.shape[1]
        return cls(
            penalties, strengths, int((row - column).max()), np.linalg.slogdet(proper)[1] / 2
        )


@dataclass(frozen=True)
class Fits:
    """One fit for each prior, with Laplace's approximation to its posterior."""

    coefficients: Floats
    factors: Floats
    """Lower Cholesky factors of the posterior precisions."""
    log_evidence: Floats

    def draw(self, which: Indices, normals: Floats) -> Floats:
        """Coefficients from the posterior of each of these fits, given a row of normals each."""
        noise = normals.copy()
        for fit in np.unique(which):
            noise[which == fit] = np.linalg.solve(self.factors[fit].T, noise[which == fit].T).T
        return np.asarray(self.coefficients[which] + noise)

    def sandwiched(self, design: Design, covariance: Floats, priors: Priors) -> Fits:
        """For events whose residuals have this covariance, and not Poisson's."""
        basis, factors = design.dense(), self.factors.copy()
        fitted = np.isfinite(self.log_evidence)
        lower = np.tril(factors[fitted])
        bread = lower @ lower.swapaxes(1, 2)
        meat = basis.T @ covariance @ basis + _LEAST_SPREAD * bread
        meat += np.tensordot(priors.strengths[fitted], priors.penalties, 1)
        root = np.linalg.solve(np.linalg.cholesky(meat), bread)
        factors[fitted] = np.swapaxes(np.linalg.qr(root, "r"), 1, 2)
        return Fits(self.coefficients, factors, self.log_evidence)


def fit_poisson(design: Design, events: Floats, exposure: Floats, priors: Priors) -> Fits:
    """log rate = design @ coefficients, for a design whose B-splines sum to 1 in each row."""
    start = np.full(design.size, np.log(events.sum() / exposure.sum()))
    band = max(priors.band, int((design.columns[:, -1] - design.columns[:, 0]).max()))
    data = design.columns, design.values, events, exposure
    coefficients, factors, scores = core.poisson_path(
        *data, priors.penalties, band, priors.strengths, start
    )
    return Fits(coefficients, factors, scores + priors.log_constants)


def model_weights(log_evidence: Floats) -> Floats:
    """Posterior probabilities, from equal prior ones."""
    weights = np.exp(log_evidence - log_evidence.max())
    return np.asarray(weights / weights.sum())
