"""A fitted hazard together with its episodes, from which its errors and refits follow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.bases.basis import Basis
from .._hazard.bases.lines import Line, NumericLine
from .._hazard.bins import Bins
from .._hazard.hazard import Hazard
from .._hazard.terms import Role
from .._native.workers import Workers
from .._schema.schema import Schema
from .._support.types import Bools, Floats
from .influence import score_variance, unit_scores
from .likelihood.binned import BinnedRows
from .likelihood.posterior import Posterior

_UNDERSMOOTHING = 0.1
"""A smoothing spline's equivalent bandwidth goes as the fourth root of its penalty, and its bias as
the penalty itself. So this factor leaves a tenth of the bias, for about half of the bandwidth."""


@dataclass(frozen=True)
class TrainedHazard:
    given: Episodes
    """The rows that questions are about."""
    rows: Episodes
    """The rows of the likelihood: those from the outset, with rounded times as intervals."""
    bins: Bins
    lines: tuple[Line, ...]
    """The line of each covariate."""
    posterior: Posterior
    dispersion: float
    """The number by which the log-likelihood was divided."""
    workers: Workers
    """The threads for further passes over the rows."""
    misfits: tuple[tuple[int, ...], ...]
    """The covariates, alone or together, in which the search left the fit clearly wrong."""
    asked: tuple[int, ...] = ()
    """The covariates whose effects are not shrunk."""
    propensities: tuple[Basis, ...] = ()
    """Their regressions on the other covariates."""

    @cached_property
    def hazard(self) -> Hazard:
        predictor, mean = self.posterior.predictor, self.posterior.mean
        events = float(self.bins.events.sum()) / self.dispersion
        return Hazard(self.bins, self.lines, predictor, mean, self.rows.status_recurs, events)

    @property
    def has_intervals(self) -> bool:
        """Whether the caller's events lie between inspections."""
        return self.given.has_intervals or self.bins.start is not None

    def with_marks(self, marks: Callable[[Episodes], Bools]) -> TrainedHazard:
        """The same fit, with one more covariate that has no term yet: 1 in the marked rows."""

        def marked(rows: Episodes) -> Episodes:
            schema = Schema((*rows.schema.names, "among"), (*rows.schema.levels, ()))
            covariates = np.column_stack([rows.covariates, marks(rows)])
            return replace(rows, covariates=covariates, schema=schema)

        rows = marked(self.rows)
        line = NumericLine.of(len(self.lines), rows.covariates[:, -1], rows.weights.each / rows.n)
        return replace(self, given=marked(self.given), rows=rows, lines=(*self.lines, line))

    def binned(self) -> BinnedRows:
        return BinnedRows(self.rows, self.bins, self.dispersion, workers=self.workers)

    def unit_scores(self) -> Iterator[Floats]:
        return unit_scores(self.rows, self.bins, self.posterior, self.dispersion)

    def score_variance(self) -> Floats:
        """The variance of the likelihood's gradient: from the units, unless events are Poisson."""
        if self.rows.weights.is_robust:
            return score_variance(self.unit_scores())
        return self.posterior.likelihood.information

    @cached_property
    def error_root(self) -> Floats:
        """The coefficients' errors are this matrix times a vector of standard normals."""
        return self.posterior.error_root(self.score_variance())

    def rougher_coefficients(self) -> Floats:
        """Those under a weaker penalty on the baseline."""
        precision = self.posterior.precision.copy()
        for term, own in self.posterior.predictor.places.items():
            if term.role is Role.BASELINE:
                precision[own, own] *= _UNDERSMOOTHING
        return self.posterior.with_precision(precision).mean
