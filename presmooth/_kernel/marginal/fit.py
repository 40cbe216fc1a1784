"""The curve of the presmoothed and semiparametric modes: a probability for each indicator."""

from __future__ import annotations

from functools import cached_property
from typing import cast

import numpy as np

from ..._data.follow_up import corrected_gaps
from ..._data.sample import Sample
from ..._estimands import DENSITY, HAZARD, SURVIVAL, Estimand
from ..._model import Fit, Replicates, RiskTable
from ..._numerics.boundary import Boundary
from ..._numerics.curves import Steps
from ..._numerics.kernels import PolynomialKernel
from ..._numerics.logistic import LogisticFit
from ..._numerics.smoothing import SmoothedJumps
from ..._options.request import Request
from ..._support.types import Floats
from ..estimator import WIDER, without_bias
from . import estimators
from .resampling.readout import make_readout, plan_windows
from .resampling.resampler import CountResampler

_ROOM_POINTS = 64


class ProbabilityFit(Fit):
    """The probabilities p_i are a kernel regression at `presmoothing`, or come from `logistic`."""

    def __init__(
        self,
        sample: Sample,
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
    def density(self) -> SmoothedJumps:
        return self.rate(DENSITY, self.smoothing, self.request.bound)

    @cached_property
    def hazard(self) -> SmoothedJumps:
        return self.rate(HAZARD, self.smoothing, self.request.bound)

    def density_jumps(self) -> Floats:
        return self.survival.jumps

    def jumps(self, estimand: Estimand, bound: str) -> Floats:
        """Those that f or h smooths."""
        if estimand.is_of_survival:
            jumps = self.density_jumps()
        else:
            jumps = estimators.hazard_jumps(self.sample, self.probability)
        return self.sample.recording.without_atom(jumps) if bound == "auto" else jumps

    def boundary(self, kind: str) -> Boundary:
        sample = self.sample
        if kind != "auto":
            return Boundary(kind, sample.origin, sample.last)
        (start, end), heaps = sample.recording.margins, sample.recording.heaps
        if heaps is not None:  # they delay their share of the events
            start += heaps.share * heaps.step / 2
        gaps = corrected_gaps(sample, kind)
        return Boundary(kind, sample.origin, sample.last, (start, end), gaps)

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
        return RiskTable(counts.time, self.sample.risk.sizes, counts.events, True)

    def event_weights(self) -> Floats:
        return self.sample.weights.times(self.probability)

    def facts(self) -> dict[str, str]:
        bound = self.request.bound
        return {"boundary": bound} if self.smoothing and bound != "none" else {}

    def one_event(self, estimand: Estimand, t: Floats) -> Floats | None:
        sample, request = self.sample, self.request
        if not estimand.is_rate:
            return (
                estimators.one_event_hazard(sample, t)
                if request.presmoothing and request.mode != "smooth-km"
                else None
            )
        width, centres = self.smoothing, np.linspace(sample.origin, sample.last, _ROOM_POINTS)
        low, high = np.clip([centres - width, centres + width], sample.origin, sample.last)
        s = low + (high - low) * (np.arange(_ROOM_POINTS)[:, None] + 0.5) / _ROOM_POINTS
        rows = self.boundary(request.bound).polynomials(self.kernel, centres, width)
        heights = (
            np.polynomial.polynomial.polyval((centres - s) / width, rows.T, tensor=False) / width
        )
        rate = np.mean(heights**2 / np.maximum(sample.risk.followed(s), 1), axis=0) * (high - low)
        if estimand.is_of_survival:
            rate *= estimators.kaplan_meier(sample)(np.nextafter(centres, -np.inf))
        return np.asarray(np.interp(t, centres, rate, left=0))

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
        resampler = self.resampler(seed)
        truth = ProbabilityFit(self.sample, self.request, resampler.probability)
        if estimand.is_rate:
            return self._corrected_replicates(estimand, t, count, resampler, truth)
        readout = make_readout(np.searchsorted(resampler.time, t, "right"))
        task = resampler.task(estimand, np.array([self.presmoothing]), readout)
        levels = resampler.values(task, count)[:, 0]
        return Replicates(1 - levels if estimand is SURVIVAL else levels, estimand.of(truth)(t))

    def _corrected_replicates(
        self,
        estimand: Estimand,
        grid: Floats,
        count: int,
        resampler: CountResampler,
        truth: ProbabilityFit,
    ) -> Replicates:
        widths = self.smoothing * np.array([1 / WIDER, 1])
        bound = {"none": "left", "right": "both"}.get(self.request.bound, self.request.bound)

        def corrected(fit: ProbabilityFit) -> Floats:
            return without_bias(*(fit.rate(estimand, w, bound).signed(grid) for w in widths))

        boundary, t, width = self.boundary(bound), np.tile(grid, 2), np.repeat(widths, len(grid))
        centres = boundary.centres(t)
        polynomials = boundary.polynomials(self.kernel, t, width) / width[:, None]
        time = resampler.time
        if bound == "auto" and self.sample.recording.has_atom:  # so that no window reaches it
            time = np.where(time == self.sample.origin, -np.inf, time)
        readout = make_readout(
            np.empty(0, np.intp), plan_windows(time, centres, width, polynomials)
        )
        task = resampler.task(estimand, np.array([self.presmoothing]), readout)
        values = without_bias(*resampler.values(task, count).reshape(count, 2, -1).swapaxes(0, 1))
        return Replicates(values, corrected(truth), corrected(self))


def classical_fit(sample: Sample, request: Request) -> ProbabilityFit:
    """Kaplan-Meier and Nelson-Aalen, for the modes that can reduce to them."""
    return ProbabilityFit(sample.as_given, request, sample.as_given.status)
