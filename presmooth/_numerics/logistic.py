"""Logistic regression of the event indicator, with its Wald table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import erfc, log, sqrt
from typing import Any

import numpy as np

from .._native import core
from .._native.workers import interruptibly
from .._support.frozen import read_only, restore_read_only
from .._support.tables import make_frame, text_table
from .._support.types import Floats

_TOLERANCE = 1e-8
"""A relative step this short ends Newton's method. The next would be lost in rounding."""
_CERTAIN = 700
"""Log odds that stand in for infinity."""
_COLLINEAR = 1e-12
"""The smallest eigenvalue that a correlation matrix may have."""


@dataclass(frozen=True, eq=False, repr=False)
class WaldTable:
    """A logistic regression of the event indicator, as in a result's `logistic`.

    Attributes
    ----------
    names : tuple of str
        The intercept, the time, then any covariates.
    coefficients, standard_errors, p_values : ndarray
        For each name: its effect on the log odds of an event, and the two-sided Wald test.
    separated : bool
        If so, no finite estimate exists: standard errors are infinite and p-values are 1.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_alloauto()
    >>> table = presmooth("time", "delta", data, mode="semiparametric").logistic
    >>> table.names, table.coefficients.round(2).tolist()
    (('intercept', 'time'), [1.98, -0.14])
    """

    names: tuple[str, ...]
    coefficients: Floats
    standard_errors: Floats
    p_values: Floats
    separated: bool

    __setstate__ = restore_read_only

    def _columns(self) -> dict[str, Any]:
        return {
            "name": list(self.names),
            "coefficient": self.coefficients,
            "standard_error": self.standard_errors,
            "p_value": self.p_values,
        }

    def to_frame(self, library: str = "pandas") -> Any:
        """The regression as a table, with a row for each coefficient.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> table = presmooth("time", "delta", data, mode="semiparametric").logistic
        >>> list(table.to_frame().columns)
        ['name', 'coefficient', 'standard_error', 'p_value']
        """
        return make_frame(self._columns(), library)

    def __repr__(self) -> str:
        table = text_table(self._columns())
        return f"{table}\nThe data are separated." if self.separated else table


def expit(x: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(np.minimum(-x, _CERTAIN))))


@dataclass(frozen=True)
class LogisticFit:
    """Fitted on whitened regressors, so that neither scale nor correlation costs precision."""

    names: tuple[str, ...]
    centre: Floats
    whitening: Floats
    design: Floats
    """A 1, then (regressors - centre) @ whitening, for each row."""
    trials: Floats
    whitened_coefficients: Floats
    converged: bool
    unit_scores: Floats | None = None
    """Shaped (terms, units), if standard errors are to be robust."""

    @cached_property
    def fitted(self) -> Floats:
        return expit(np.einsum("ik,k->i", self.design, self.whitened_coefficients))

    @property
    def slopes(self) -> Floats:
        return self.whitening @ self.whitened_coefficients[1:]

    def predictor(self, time: Floats, point: Floats) -> Floats:
        """The log odds at these times, with the covariates held at `point`."""
        slopes = self.slopes
        constant = self.whitened_coefficients[0] + (point - self.centre[1:]) @ slopes[1:]
        return np.asarray(constant + (time - self.centre[0]) * slopes[0])

    @cached_property
    def information(self) -> Floats:
        """Fisher's, for the whitened coefficients."""
        p = self.fitted
        return self.design.T @ (self.design * (self.trials * p * (1 - p))[:, None])

    @cached_property
    def table(self) -> WaldTable:
        back = np.zeros((len(self.centre) + 1,) * 2)
        back[0, 0], back[0, 1:], back[1:, 1:] = 1, -self.centre @ self.whitening, self.whitening
        coefficients = back @ self.whitened_coefficients
        errors = np.full(len(back), np.inf)
        if self.converged:
            solved = np.linalg.solve(self.information, back.T)
            if self.unit_scores is None:
                errors = np.sqrt(np.sum(back.T * solved, axis=0))
            else:
                errors = np.linalg.norm(solved.T @ self.unit_scores, axis=1)
        p_values = np.array([erfc(abs(z) / sqrt(2)) for z in coefficients / errors])
        if abs(self.whitened_coefficients[0]) == _CERTAIN:
            coefficients[0] *= np.inf
        names = ("intercept", *self.names)
        return WaldTable(
            names,
            read_only(coefficients),
            read_only(errors),
            read_only(p_values),
            not self.converged,
        )


def correlation(
    columns: Floats, weights: Floats, names: tuple[str, ...]
) -> tuple[Floats, Floats, Floats]:
    """Means, standard deviations and correlations; an error names any collinear columns."""
    for name, column in zip(names, columns.T, strict=True):
        if column.min() == column.max():
            raise ValueError(
                f"{name} is constant, so it is collinear with the intercept of the logistic "
                "regression; leave it out, or choose a mode without that regression"
            )
    shares = weights / weights.sum()
    centre = shares @ columns
    centred = columns - centre
    covariance = centred.T @ (centred * shares[:, None])
    scale = np.sqrt(np.diag(covariance))
    matrix = covariance / np.outer(scale, scale)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < _COLLINEAR:
        involved = np.abs(vectors[:, eigenvalues < _COLLINEAR]).max(axis=1) > 1e-4
        raise ValueError(
            f"{', '.join(np.array(names)[involved])} are collinear: one is a linear function of "
            "the others, so their effects cannot be told apart; leave one out of covariates"
        )
    return centre, scale, matrix


def fit_logistic(
    regressors: Floats, events: Floats, censored: Floats, names: tuple[str, ...]
) -> LogisticFit:
    """The first regressor is the time. Each row stands for that many events and censorings."""
    rows, size = regressors.shape
    design, start = np.zeros((rows, size + 1)), np.zeros(size + 1)
    with np.errstate(divide="ignore"):
        log_odds = np.log(events.sum()) - np.log(censored.sum())
    design[:, 0], start[0] = 1, np.clip(log_odds, -_CERTAIN, _CERTAIN)
    if np.isinf(log_odds) or (size == 1 and regressors[0, 0] == regressors[-1, 0]):
        # With one outcome, or one time, the intercept says everything.
        whitening = np.zeros((size, size))
        return LogisticFit(names, regressors[0], whitening, design, events + censored, start, False)

    centre, scale, matrix = correlation(regressors, events + censored, names)
    whitening = np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(matrix)).T / scale[:, None])
    design[:, 1:] = (regressors - centre) @ whitening
    coefficients, converged = interruptibly(
        lambda cancel: core.logistic_fit(design, events, censored, start, _TOLERANCE, cancel),
        design.size // 4,
    )
    return LogisticFit(names, centre, whitening, design, events + censored, coefficients, converged)


def logistic_line(time: Floats, events: Floats, censored: Floats) -> tuple[float, float]:
    """The intercept and slope of a regression on sorted, distinct times alone, and no more."""
    found, lost = float(events.sum()), float(censored.sum())
    if not (found and lost):
        return _CERTAIN if found else -_CERTAIN, 0.0
    centre = float(time[len(time) // 2])
    design = np.ones((len(time), 2))
    centred = np.subtract(time, centre, out=design[:, 1])
    centred /= (scale := sqrt(centred @ centred / len(time)))
    start = np.array([log(found / lost), 0])
    level, slope = core.logistic_fit(
        design, events, censored, start, _TOLERANCE, np.zeros(1, np.int32)
    )[0].tolist()
    return level - slope * centre / scale, slope / scale
