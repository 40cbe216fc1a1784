"""A spline for the log hazard, averaged over penalties and scales of time."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np

from .._input.sample import Sample
from .._numerics.hazard_table import HazardTable
from .._numerics.poisson import Design, Priors, difference_penalty, fit_poisson, model_weights
from .._support.problems import TooLittleDataError
from .._support.types import Floats
from .exposure import ExposureBins

_BINS, _SPLINES, _NODES = 140, 24, 80
_BENDS = np.geomspace(1e5, 0.1, 10)
"""Strengths of the penalty on second differences."""
_SLOPE, _FLAT = 0.1, 1e3
"""Those on first differences. The weak one keeps a fit to a few events finite, and one further fit
has the strong one, which favours a constant hazard."""
_FLAT_ODDS = 0.25
"""The prior weight of that fit beside each other one. More would flatten weak trends."""
_LOG_OFFSET = 0.05
"""Added to times before their logarithm, in median event times."""
_LARGEST_LOG = 25
"""No hazard exceeds exp() of this many events over the length of follow-up."""


@cache
def _priors() -> Priors:
    penalties = np.array([difference_penalty(_SPLINES, order) for order in (2, 1)])
    priors = Priors.of(penalties, np.array([(_BENDS[0], _FLAT), *((x, _SLOPE) for x in _BENDS)]))
    priors.log_constants[0] += np.log(_FLAT_ODDS)
    return priors


class HazardSpline:
    """The fit works on time as a share of follow-up, so it is the same in every unit."""

    def __init__(self, sample: Sample) -> None:
        counts, origin = sample.counts, sample.origin
        if sample.n < 3 or len(counts.time) == 1:
            raise TooLittleDataError("the spline needs three rows and two distinct times")
        if not counts.events[int(counts.time[0] == origin) :].any():
            raise TooLittleDataError(f"every event is at time {origin:g}")
        self.sample, self.span = sample, sample.last - origin
        bins = ExposureBins.of(sample, _BINS)
        middle = (bins.middle - origin) / self.span
        so_far = np.cumsum(bins.events)
        self.offset = _LOG_OFFSET * middle[np.searchsorted(so_far, 0.4999 * so_far[-1])]
        self.fits = [
            fit_poisson(
                Design.b_splines(x, _SPLINES), bins.events, bins.exposure / self.span, _priors()
            )
            for x in self._scales(middle)
        ]
        evidence = np.array([fit.log_evidence for fit in self.fits])
        if evidence.max() == -np.inf:
            raise TooLittleDataError("the spline's likelihood has no maximum")
        self.weights = model_weights(evidence)

        even = np.linspace(0, 1, _NODES)[1:-1]
        logarithmic = self.offset * np.expm1(even * np.log1p(1 / self.offset))
        nodes = origin + self.span * np.concatenate([even, even**2, logarithmic])
        self.time = np.unique(np.append(nodes, [origin, sample.last]))
        shares = (self.time - origin) / self.span
        self.bases = [Design.b_splines(x, _SPLINES).dense() for x in self._scales(shares)]

    def _scales(self, share: Floats) -> list[Floats]:
        """Three increasing maps of [0, 1] onto itself."""
        return [share, np.sqrt(share), np.log1p(share / self.offset) / np.log1p(1 / self.offset)]

    def _hazards(self, scale: int, coefficients: Floats) -> Floats:
        logs = np.minimum(coefficients @ self.bases[scale].T, _LARGEST_LOG)
        return np.asarray(np.exp(logs) / self.span)

    def _table(self, hazard: Floats, rng: np.random.Generator | None = None) -> HazardTable:
        counts, share = self.sample.counts, np.zeros(1)
        events = counts.events[0] * (counts.time[0] == self.sample.origin)
        if events:
            survivors = self.sample.at_risk[0] - events
            share[0] = events / (events + survivors)
            share = share if rng is None else rng.beta(events, survivors, (len(hazard), 1))
        return HazardTable(self.time, hazard, -np.log1p(-share), self.sample.rounding_step / 2)

    @cached_property
    def estimate(self) -> HazardTable:
        parts = (
            self.weights[scale] @ self._hazards(scale, fit.coefficients)
            for scale, fit in enumerate(self.fits)
        )
        return self._table(np.asarray(sum(parts)))

    def draw(self, count: int, rng: np.random.Generator) -> HazardTable:
        """Curves from the posterior, in which the scale and the penalty vary too."""
        hazards = np.empty((count, len(self.time)))
        chosen = rng.choice(self.weights.size, count, p=self.weights.ravel())
        normals = rng.standard_normal((count, _SPLINES))
        scales, penalties = np.divmod(chosen, self.weights.shape[1])
        for scale, fit in enumerate(self.fits):
            own = scales == scale
            hazards[own] = self._hazards(scale, fit.draw(penalties[own], normals[own]))
        return self._table(hazards, rng)

    @property
    def resolution(self) -> float:
        """The length of follow-up for each degree of freedom of the likeliest fit."""
        scale, penalty = divmod(int(self.weights.argmax()), self.weights.shape[1])
        factor, priors = self.fits[scale].factors[penalty], _priors()
        prior = np.tensordot(priors.strengths[penalty], priors.penalties, 1)
        return float(self.span / (_SPLINES - np.trace(np.linalg.solve(factor @ factor.T, prior))))
