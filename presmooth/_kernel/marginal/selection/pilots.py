"""Pilot bandwidths for the f and h plug-in and for the bootstrap."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from ...._episodes.counts import Counts
from ...._estimands import Estimand
from ...._native import core
from ...._native.workers import Workers, split
from ...._numerics.grids import geometric
from ...._numerics.kernels import PolynomialKernel
from ...._support.problems import warn
from ...._support.types import Floats, Ints
from ..estimators import kaplan_meier
from .region import Region
from .weibull import Mixture, fit_mixture

EMPTY_WINDOW = 1e-11
"""A window whose kernel weights sum to less than this holds nothing."""

_CHARGE = 4
"""What a degree of freedom in p adds to the cross-validation score, in residual variances. The
plain score often follows noise: see `test_the_pilot_for_p_is_charged_for_its_freedom`."""

_CROSS_VALIDATION_BINS = 8192
"""A larger sample is summarised: see `test_summarising_a_large_sample_barely_moves_the_pilot`."""
_COARSE_BINS = 32
"""The far coarser summary of `CoarsePilots`."""
_CHUNK_VALUES, _THREADED_TIMES = 1 << 14, 2500
"""Chunks stay in the cache. With fewer times, threads would cost more than they save."""


class Pilots:
    candidates = 101

    def __init__(
        self, region: Region, kernel: PolynomialKernel, grid: Floats | None, workers: Workers
    ) -> None:
        self.region, self.sample, self.kernel, self.workers = region, region.sample, kernel, workers
        lo, hi = region.lo - self.sample.origin, region.hi - self.sample.origin
        self.grid = (
            geometric(lo if 0 < lo < hi / 10 else hi / 10, hi, self.candidates)
            if grid is None
            else grid
        )

    @cached_property
    def _validation(self) -> tuple[Floats, Floats]:
        """For each candidate, the leave-one-out score of the regression for p, and the degrees of
        freedom that it spends within the region."""
        counts, region = self.validation_counts(), self.region
        inside = counts.squares * ((counts.time >= region.lo) & (counts.time <= region.hi))

        def chunk(first: int, count: int, cancel: Ints) -> Floats:
            grid = self.grid[first : first + count]
            events, censored = core.grid_sums(
                counts.time, counts.events, counts.censored, grid, self.kernel.power
            )
            freedom = core.validation_freedom(inside, events, censored)
            return np.array([self.validation_scores(counts, grid, events, censored), freedom])

        size = max(4, _CHUNK_VALUES // len(counts.time))
        jobs = [partial(chunk, *part) for part in split(len(self.grid), size)]
        score, freedom = np.concatenate(
            self.workers.collect(list(jobs), len(counts.time) < _THREADED_TIMES), axis=1
        )
        return score, freedom

    def _first_minimum(self, score: Floats) -> float:
        best = (score <= score.min() * (1 + 1e-12)).argmax()  # ties, up to rounding
        return min(float(self.grid[best]), self.region.cap)

    @property
    def probability(self) -> float:
        """The pilot bandwidth for p, by leave-one-out cross-validation."""
        return self._first_minimum(self._validation[0])

    @property
    def steady_probability(self) -> float:
        """The pilot bandwidth for p, by cross-validation with a charge for each degree of
        freedom."""
        score, freedom = self._validation
        return self._first_minimum(score + _CHARGE * score.min() / self.sample.n * freedom)

    def as_published(self, estimand: Estimand) -> list[float]:
        """The plug-in's pilots for p, for g and, with the estimand f, for f''."""
        pilots = [self.probability, self.observed_curvature()]
        return [*pilots, self.lifetime_curvature] if estimand.is_of_survival else pilots

    def for_plugin(self, estimand: Estimand) -> list[float]:
        """The published pilots, except that h takes the steady one for p, as p'' magnifies
        noise."""
        pilots = self.as_published(estimand)
        return pilots if estimand.is_of_survival else [self.steady_probability, *pilots[1:]]

    def validation_counts(self) -> Counts:
        return self.sample.counts.summarised(_CROSS_VALIDATION_BINS)

    def validation_scores(
        self, counts: Counts, grid: Floats, events: Floats, censored: Floats
    ) -> Floats:
        """The squared errors of predicting each row from the others, at each bandwidth."""
        own, mean = counts.squares / counts.rows, self.sample.n_events / self.sample.n
        return core.validation_scores(
            counts.events, counts.censored, own, EMPTY_WINDOW, mean, events, censored
        )

    @cached_property
    def observed_mixture(self) -> Mixture:
        """The Weibull mixture w, fitted to the observed times as if none were censored."""
        return self.mixture_of(self.sample.counts.uncensored())

    @cached_property
    def lifetime_mixture(self) -> Mixture:
        """The Weibull mixture v, fitted to the lifetimes."""
        counts = self.sample.counts
        if self.sample.entry is not None:  # a sample without delayed entry that has the same curve
            curve, n = kaplan_meier(self.sample), self.sample.n
            censored = np.where(counts.time == counts.time[-1], n * curve.values[-1], 0)
            counts = Counts(counts.time - self.sample.origin, n * curve.jumps + 1e-9, censored)
        return self.mixture_of(counts)

    def mixture_of(self, counts: Counts) -> Mixture:
        return fit_mixture(counts, self.region.control.pilot_par_ini)

    def roughness(self, mixture: Mixture, order: int) -> float:
        """The integral over the region of a squared derivative of the mixture's density."""
        points, weights = self.region.plugin_rule()
        t = positive(self.region, points) - self.sample.origin
        return float(weights @ mixture.derivatives(t, order)[order] ** 2)

    @cached_property
    def _variance_factor(self) -> float:
        """V, the mean over inner events of (Kaplan-Meier / share still at risk)^2."""
        sample, counts = self.sample, self.sample.counts
        inner = (counts.time > self.region.lo) & (counts.time < self.region.hi)
        remaining = np.maximum(sample.risk.sizes - counts.rows, 1) / sample.n
        terms = counts.events * (kaplan_meier(sample).values / remaining) ** 2
        return float(terms[inner].sum()) / sample.n

    def _capped_root(self, numerator: float, denominator: float, degree: int) -> float:
        if not denominator > 0:
            return self.region.cap
        return min(
            float((numerator / denominator / self.sample.n) ** (1 / degree)), self.region.cap
        )

    def _without_inner_events(self) -> float:
        warn(
            "no event lies strictly between the q_weight quantiles, so a rule of thumb gives the "
            "pilot bandwidth; widen q_weight, or choose fixed_bw"
        )
        span = self.sample.last - self.sample.origin
        return min(span / (8 * float(self.sample.n_events**0.2)), self.region.cap)

    def observed_curvature(self) -> float:
        """The pilot bandwidth for the observed times' density and its first two derivatives."""
        roughness = self.roughness(self.observed_mixture, 3)
        return self._capped_root(self.kernel.roughness[2], self.kernel.variance * roughness, 7)

    @cached_property
    def lifetime_curvature(self) -> float:
        """The pilot bandwidth for the second derivative of f."""
        if self._variance_factor == 0:
            return self._without_inner_events()
        roughness = self.roughness(self.lifetime_mixture, 3)
        numerator = self.kernel.roughness[2] * self._variance_factor
        return self._capped_root(numerator, self.kernel.variance * roughness, 7)

    def smoothing(self) -> float:
        """The bootstrap's pilot bandwidth for f or h itself."""
        if self._variance_factor == 0:
            return self._without_inner_events()
        roughness = self.roughness(self.lifetime_mixture, 2)
        numerator = self.kernel.roughness[0] * self._variance_factor
        return self._capped_root(numerator, self.kernel.variance**2 * roughness, 5)


class CoarsePilots(Pilots):
    """Cheaper pilots for "auto", in which that for p is only one candidate among several."""

    candidates = 21

    def validation_counts(self) -> Counts:
        return self.sample.counts.summarised(_COARSE_BINS)


def positive(region: Region, t: Floats) -> Floats:
    """Times at which a Weibull density is finite, even where the region starts at 0."""
    if region.lo > 0:
        return t
    times = region.sample.counts.time
    return np.maximum(t, min(times[int(times[0] == 0)] / 2, region.hi / 10))
