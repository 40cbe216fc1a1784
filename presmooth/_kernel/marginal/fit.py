"""The curve of the presmoothed and semiparametric modes: a probability for each indicator."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from ..._classical.greenwood import Greenwood
from ..._classical.product_limit import product_limit_error
from ..._classical.reading import Reading
from ..._episodes.episodes import Episodes
from ..._episodes.follow_up import corrected_gaps
from ..._estimands import CUMULATIVE_HAZARD, DENSITY, HAZARD, SURVIVAL, Estimand
from ..._model import Replicates, RiskTable
from ..._numerics.boundary import Boundary
from ..._numerics.curves import Function, Steps
from ..._numerics.error import Error
from ..._numerics.kernels import PolynomialKernel
from ..._numerics.logistic import LogisticFit
from ..._numerics.smoothing import Distribution, SmoothedJumps
from ..._numerics.varying import VaryingKernel
from ..._support.types import Floats
from ..jumps import JumpFit, kept_atom, rate_reading
from ..request import Request
from . import estimators
from .resampling.readout import make_readout
from .resampling.resampler import CountResampler


class ProbabilityFit(JumpFit):
    """The probabilities p_i are a kernel regression at `presmoothing`, or come from `logistic`."""

    varying: VaryingKernel | None = None
    """What smooths f and h in place of the one bandwidth `smoothing`, if "auto" chose it."""

    def __init__(
        self,
        sample: Episodes,
        request: Request,
        probability: Floats,
        presmoothing: float = 0.0,
        smoothing: float = 0.0,
        logistic: LogisticFit | None = None,
    ) -> None:
        super().__init__(sample, request)
        self.probability, self.logistic = probability, logistic
        self.presmoothing, self.smoothing = presmoothing, smoothing
        self.kernel = cast(PolynomialKernel, request.kernel)

    @cached_property
    def survival(self) -> Steps:
        return estimators.survival(self.sample, self.probability)

    @cached_property
    def cumulative_hazard(self) -> Steps:
        return estimators.cumulative_hazard(self.sample, self.probability)

    @cached_property
    def density(self) -> Function:
        return self._own_rate(DENSITY)

    @cached_property
    def hazard(self) -> Function:
        return self._own_rate(HAZARD)

    def _own_rate(self, estimand: Estimand) -> Function:
        if self.varying is None:
            return self.rate(estimand, self.smoothing, self.request.bound)
        jumps = self.jumps(estimand, self.request.bound)
        return partial(self.varying.rate, self.sample.counts.time, jumps)

    def density_jumps(self) -> Floats:
        return self.survival.jumps

    def jumps(self, estimand: Estimand, bound: str) -> Floats:
        """The jumps that are smoothed: those of 1 - S for f, and those of H for h."""
        if estimand.is_of_survival:
            jumps = self.density_jumps()
        else:
            jumps = self.sample.risk.hazard_jumps(self.probability)
        return self.sample.recording.without_atom(jumps) if bound == "auto" else jumps

    def boundary(self, kind: str) -> Boundary:
        sample = self.sample
        if kind != "auto":
            return Boundary(kind, sample.origin, sample.last)
        gaps = corrected_gaps(sample, kind)
        return Boundary(kind, sample.origin, sample.last, sample.recording.margins, gaps)

    def rate(self, estimand: Estimand, width: float, bound: str) -> SmoothedJumps:
        jumps, boundary = self.jumps(estimand, bound), self.boundary(bound)
        return SmoothedJumps(self.sample.counts.time, jumps, self.kernel, width, boundary)

    def default_times(self) -> Floats:
        return np.linspace(self.sample.times[0], self.sample.quantile(0.9), 50)

    @property
    def p_hat(self) -> Floats:
        return self.probability

    @property
    def is_classical(self) -> bool:
        return not (self.presmoothing or self.smoothing or self.logistic)

    @property
    def risk_table(self) -> RiskTable | None:
        if not self.is_classical:
            return None
        counts = self.sample.counts
        return RiskTable(counts.time, self.sample.risk.sizes, counts.events)

    @property
    def exact_errors(self) -> Greenwood | None:
        if (table := self.risk_table) is None:
            return None
        return Greenwood(table, self.sample if self.sample.weights.is_robust else None)

    def event_weights(self) -> Floats:
        return self.sample.weights.times(self.probability)

    def facts(self) -> dict[str, str]:
        bound = self.request.bound
        return {"boundary": bound} if self.smoothing and bound != "none" else {}

    def reading(self, estimand: Estimand, t: Floats) -> Reading:
        """The bias of f and h near the start is of a lower order, so it is always corrected."""
        if not estimand.is_rate:
            return super().reading(estimand, t)
        bound = {"none": "left", "right": "both"}.get(self.request.bound, self.request.bound)
        atom = kept_atom(self.sample, bound)
        if self.varying is None:
            weights = partial(self.boundary(bound).weights, self.kernel, t)
            return rate_reading(estimand, t, weights, self.smoothing, 1, atom)
        varying = self.varying.for_limits()
        if bound != "auto":
            varying = replace(varying, boundary=self.boundary(bound))
        reach = varying.course(t)
        reading = rate_reading(estimand, t, partial(varying.weights, t), 1, reach, atom)
        return replace(reading, alone=varying.peaks.time)

    def error_of(self, reading: Reading) -> Error:
        presmoothing = (self.kernel, self.presmoothing) if self.presmoothing else None
        return product_limit_error(
            self.sample, reading, self.probability, presmoothing, self.logistic
        )

    def resampler(self, seed: int) -> CountResampler:
        """Presmoothed rows are drawn whole, since indicators from a smoothed p would hide the bias
        of smoothing. So are rows with sampling weights, which may depend on the indicator."""
        sample, options = self.sample, (self.kernel.power, self.request.workers, seed)
        if self.logistic is None:
            return CountResampler(sample, sample.status, *options)
        return CountResampler(
            sample, self.probability, *options, self.logistic, sample.weights.is_sampling
        )

    def replicates(self, estimand: Estimand, t: Floats, count: int, seed: int) -> Replicates:
        return self.replicates_of(estimand, self.reading(estimand, t), count, seed)

    def replicates_of(
        self, estimand: Estimand, reading: Reading, count: int, seed: int
    ) -> Replicates:
        self.require_independent_rows()
        resampler, cells = self.resampler(seed), reading.cells(self.sample)
        t = reading.t if reading.kernel is None else self.sample.counts.time[cells.ends]
        level = SURVIVAL if reading.is_of_survival else CUMULATIVE_HAZARD
        readout = make_readout(np.searchsorted(resampler.time, t, "right"))
        levels = resampler.values(
            resampler.task(level, np.array([self.presmoothing]), readout), count
        )
        truth = ProbabilityFit(self.sample, self.request, resampler.probability)
        own = np.abs([level.of(fit)(t) - level.start for fit in (truth, self)])
        curves = np.concatenate([own, levels[:, 0]])
        if reading.kernel is not None:
            curves = np.diff(curves, prepend=0) @ reading.kernel(cells.time[:, None])
        elif reading.is_of_survival:
            curves = estimand.of(Distribution(np.clip(1 - curves, 0, 1), curves))
        return Replicates(curves[2:], curves[0], curves[1])


def classical_fit(sample: Episodes, request: Request) -> ProbabilityFit:
    """Kaplan-Meier and Nelson-Aalen, for the modes that can reduce to them."""
    return ProbabilityFit(sample.as_given, request, sample.as_given.status)
