"""A spline for the log hazard, averaged over penalties and scales of time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from .._data.follow_up import require_three_rows
from .._data.sample import Sample
from .._numerics.hazard_table import HazardTable
from .._numerics.poisson import Design, Fits, Priors, difference_penalty, fit_poisson, model_weights
from .._support.problems import TooLittleDataError
from .._support.types import Floats, Indices
from .exposure import ExposureBins
from .sandwich import residual_covariance, starting_size

_BINS, _SPLINES, _NODES = 140, 24, 80
_EVEN = np.linspace(0, 1, _NODES)[1:-1]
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
_POOR_FIT, _CONTRADICTED, _MATERIAL = 1.3, 1.7, 0.02
"""Limits on the running excess of events over the fit. Past the first, in roots of their number, a
fourth scale is tried. Past the second, and the third as a share of them, the fit is wrong."""
_MOST_EXCESS, _REDRAWS = 8, 20
"""The log-likelihood by which Laplace's normal may overrate a draw, and the tries at one."""


@cache
def _priors() -> Priors:
    penalties = np.array([difference_penalty(_SPLINES, order) for order in (2, 1)])
    priors = Priors.of(penalties, np.array([(_BENDS[0], _FLAT), *((x, _SLOPE) for x in _BENDS)]))
    priors.log_constants[0] += np.log(_FLAT_ODDS)
    return priors


def _broken_line(knots: Floats, values: Floats, x: Floats) -> Floats:
    return np.asarray(np.interp(x, knots, values))


def _logarithmic(offset: float, x: Floats) -> Floats:
    return np.asarray(np.log1p(x / offset) / np.log1p(1 / offset))


@dataclass(frozen=True)
class _Scale:
    """The fits on one scale of time. Rates are events for the whole length of follow-up."""

    stretch: Callable[[Floats], Floats]
    """An increasing map of [0, 1] onto itself."""
    design: Design
    fits: Fits

    def rates(self, coefficients: Floats, share: Floats) -> Floats:
        logs = coefficients @ Design.b_splines(self.stretch(share), _SPLINES).dense().T
        return np.asarray(np.exp(np.minimum(logs, _LARGEST_LOG)))


def _after_the_wait(sample: Sample) -> Sample:
    """The rows from just before the first event, if it ends a wait that no spline could bend to."""
    counts = sample.counts
    times = counts.time[counts.events > 0]
    start = times[0] - (sample.recording.step or (times[:11][-1] - times[0]) / 10)
    if len(times) < 10 or start - sample.origin < 5 * (times[len(times) // 2] - times[0]):
        return sample
    kept = sample.take(np.flatnonzero(sample.times > start))
    return replace(
        kept, entry=np.maximum(start, 0 * kept.times if kept.entry is None else kept.entry)
    )


class HazardSpline:
    """The fit works on time as a share of follow-up, so it is the same in every unit."""

    def __init__(self, sample: Sample) -> None:
        counts, origin = sample.counts, sample.origin
        require_three_rows(sample)
        if len(counts.time) == 1:
            raise TooLittleDataError("every row has the same time")
        if not counts.events[int(counts.time[0] == origin) :].any():
            raise TooLittleDataError(f"every event is at time {origin:g}")
        sample = _after_the_wait(sample)
        origin = sample.origin
        self.sample, self.span = sample, sample.last - origin
        self.bins = bins = ExposureBins.of(sample, _BINS)
        self.middle = ((bins.start + bins.end) / 2 - origin) / self.span
        so_far = np.cumsum(bins.events)
        offset = _LOG_OFFSET * self.middle[np.searchsorted(so_far, 0.4999 * so_far[-1])]
        top = np.log1p(1 / offset)
        self.scales = [self._fit(f) for f in (np.asarray, np.sqrt, partial(_logarithmic, offset))]
        shares = [_EVEN, _EVEN**2, offset * np.expm1(_EVEN * top)]
        if self._misfit() > _POOR_FIT * np.sqrt(so_far[-1]):
            knots, ranks = self._event_ranks(so_far)
            self.scales.append(self._fit(partial(_broken_line, knots, ranks)))
            shares.append(np.interp(np.linspace(0, 1, 4 * _NODES)[1:-1], ranks, knots))
        self.time = np.unique(
            np.append(origin + self.span * np.concatenate(shares), [origin, sample.last])
        )
        self.weights = self._weights()
        self.middles: Indices | None = None
        earliest = self._add_cells() if sample.recording.step else origin
        self.shares = (np.maximum(self.time, earliest) - origin) / self.span

    def _add_cells(self) -> float:
        """On rounded times, the fit knows the hazard only at the middle of each bin. Adds those to
        the table's times and returns the first, before which the hazard is held constant."""
        edges = np.unique(np.concatenate([self.bins.start, self.bins.end, self.time[[0, -1]]]))
        middles = (edges[1:] + edges[:-1]) / 2
        self.time = np.unique(np.concatenate([self.time, edges, middles]))
        cells = np.searchsorted(edges, self.time[:-1], "right") - 1
        self.middles = np.searchsorted(self.time, middles)[cells]
        return float(middles[0])

    def _fit(self, stretch: Callable[[Floats], Floats]) -> _Scale:
        design = Design.b_splines(stretch(self.middle), _SPLINES)
        fits = fit_poisson(design, self.bins.events, self.bins.exposure / self.span, _priors())
        return _Scale(stretch, design, fits)

    def _weights(self) -> Floats:
        """Of the fits, shaped (scales, penalties)."""
        evidence = np.array([scale.fits.log_evidence for scale in self.scales])
        if evidence.max() == -np.inf:
            raise TooLittleDataError("the spline's likelihood has no maximum")
        return model_weights(evidence)

    def _misfit(self) -> float:
        """That of the likeliest fit."""
        scale = max(self.scales, key=lambda x: x.fits.log_evidence.max())
        penalty = scale.fits.log_evidence.argmax()
        logs = np.sum(
            scale.fits.coefficients[penalty][scale.design.columns] * scale.design.values, axis=1
        )
        return float(np.abs(self.bins.misfit(np.exp(logs) / self.span)).max())

    def _event_ranks(self, so_far: Floats) -> tuple[Floats, Floats]:
        """The corners of a scale that mostly follows the events, however they bunch."""
        bins, origin = self.bins, self.sample.origin
        chosen = np.unique(
            np.searchsorted(so_far, so_far[-1] * np.linspace(1e-9, 1 - 1e-9, _SPLINES))
        )
        times = np.concatenate(
            [[origin], np.column_stack([bins.start, bins.end])[chosen].ravel(), [self.sample.last]]
        )
        passed = np.column_stack([so_far - bins.events, so_far])[chosen].ravel() / so_far[-1]
        knots, first = np.unique((times - origin) / self.span, return_index=True)
        return knots, (knots + 2 * np.concatenate([[0], passed, [1]])[first]) / 3

    def _bin_rates(self) -> Floats:
        start, end = self.bins.start, self.bins.end
        return (self.estimate.cumulative_hazard(end) - self.estimate.cumulative_hazard(start)) / (
            end - start
        )

    def contradiction(self) -> float | None:
        """When the events most differ from the estimate, if chance cannot explain it."""
        bins, total = self.bins, self.bins.events.sum()
        misfit = np.abs(bins.misfit(self._bin_rates()))
        is_contradicted = misfit.max() > max(_CONTRADICTED * np.sqrt(total), _MATERIAL * total)
        return float(bins.end[misfit.argmax()]) if is_contradicted else None

    def _table(self, hazard: Floats, rng: np.random.Generator | None = None) -> HazardTable:
        counts, share = self.sample.counts, np.zeros(1)
        events = counts.events[0] * (counts.time[0] == self.sample.origin)
        if events:
            share[0] = events / self.sample.risk.sizes[0]
            if rng is not None:
                size = starting_size(self.sample)
                share = rng.beta(size * share, size * (1 - share), (len(hazard), 1))
        lag = self.sample.recording.step / 2
        return HazardTable(self.time, hazard, -np.log1p(-share), lag, self.middles)

    @cached_property
    def estimate(self) -> HazardTable:
        parts = (
            weights @ scale.rates(scale.fits.coefficients, self.shares)
            for scale, weights in zip(self.scales, self.weights, strict=True)
        )
        return self._table(np.asarray(sum(parts)) / self.span)

    def _plausible_draws(
        self, scale: _Scale, penalties: Indices, rng: np.random.Generator
    ) -> Floats:
        """Laplace's normal allows any hazard where the fitted one is near 0, though the likelihood
        does not. Draws that it much overrates are made again, and in the end left at the mode."""
        basis, modes = scale.design.dense().T, scale.fits.coefficients[penalties]
        draws, wanted = modes.copy(), np.arange(len(penalties))
        for _ in range(_REDRAWS):
            new = scale.fits.draw(penalties[wanted], rng.standard_normal((len(wanted), _SPLINES)))
            fitted, drawn = (np.minimum(x @ basis, _LARGEST_LOG) for x in (modes[wanted], new))
            change = drawn - fitted
            excess = np.exp(drawn) - np.exp(fitted) * (1 + change + change**2 / 2)
            is_plausible = np.maximum(excess, 0) @ self.bins.exposure / self.span < _MOST_EXCESS
            draws[wanted[is_plausible]], wanted = new[is_plausible], wanted[~is_plausible]
            if wanted.size == 0:
                break
        return draws

    def _robust_scales(self) -> list[_Scale]:
        """With sampling weights, the sandwich takes the place of the posterior's covariance."""
        if not self.sample.weights.is_sampling:
            return self.scales
        covariance = residual_covariance(self.sample, self.bins, self._bin_rates())
        return [
            replace(x, fits=x.fits.sandwiched(x.design, covariance, _priors())) for x in self.scales
        ]

    def draw(self, count: int, rng: np.random.Generator) -> HazardTable:
        """Curves from the posterior, in which the scale and the penalty vary too."""
        hazards, weights = np.empty((count, len(self.time))), self.weights
        scales, penalties = np.divmod(
            rng.choice(weights.size, count, p=weights.ravel()), weights.shape[1]
        )
        for k, scale in enumerate(self._robust_scales()):
            own = scales == k
            hazards[own] = scale.rates(
                self._plausible_draws(scale, penalties[own], rng), self.shares
            )
        return self._table(hazards / self.span, rng)
