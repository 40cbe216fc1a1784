"""Fitted hazards together with their episodes, from which their errors and refits follow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.bases.lines import Line
from .._hazard.bins import Bins
from .._hazard.curves.causes import CompetingHazards
from .._hazard.curves.errors import HazardErrors
from .._hazard.hazard import Hazard
from .._native.workers import Workers
from .._support.types import Floats
from .hidden_shape import hidden_root
from .influence import score_variance, unit_scores
from .likelihood.binned import BinnedRows
from .likelihood.posterior import Posterior, matrix_root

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

    @cached_property
    def hazard(self) -> Hazard:
        predictor, mean = self.posterior.predictor, self.posterior.mean
        events = float(self.bins.events.sum()) / self.dispersion
        return Hazard(self.bins, self.lines, predictor, mean, self.rows.status_recurs, events)

    @property
    def has_intervals(self) -> bool:
        """Whether the caller's events lie between inspections."""
        return self.given.has_intervals or self.bins.start is not None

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
            if term.kind == "baseline":
                precision[own, own] *= _UNDERSMOOTHING
        return self.posterior.with_precision(precision).mean


@dataclass(frozen=True)
class TrainedCauses:
    """The fits of one or more causes, by their codes. All are to the same rows, in one order."""

    fits: dict[int, TrainedHazard]

    @cached_property
    def hazards(self) -> CompetingHazards:
        return CompetingHazards({code: fit.hazard for code, fit in self.fits.items()})

    @cached_property
    def errors(self) -> HazardErrors:
        rougher = {code: fit.rougher_coefficients() for code, fit in self.fits.items()}
        first = next(iter(self.fits.values()))  # events between inspections have one cause
        hidden = hidden_root(first.binned(), first.posterior) if first.has_intervals else None
        return HazardErrors(self._error_root(), rougher, hidden)

    def _error_root(self) -> Floats:
        """The causes' errors are correlated if units have several rows, as their scores are."""
        fits = list(self.fits.values())
        if len(fits) == 1:
            return fits[0].error_root
        from scipy.linalg import block_diag

        apart = block_diag(*(fit.error_root for fit in fits))
        if fits[0].rows.weights.ids is None:
            return np.asarray(apart)
        middle = block_diag(*(fit.posterior.precision for fit in fits))
        for parts in zip(*(fit.unit_scores() for fit in fits), strict=True):
            scores = np.concatenate(parts)
            middle += scores @ scores.T
        ends = np.cumsum([len(fit.error_root) for fit in fits])
        blocks = [middle[a:b, a:b] for a, b in zip([0, *ends], ends, strict=False)]
        whitening = block_diag(*(np.linalg.pinv(matrix_root(block)) for block in blocks))
        return np.asarray(apart @ matrix_root(whitening @ middle @ whitening.T))
