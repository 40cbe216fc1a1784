"""What the presmoothed and semiparametric modes share: all but the source of the p_i."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, cast

import numpy as np

from .._data.follow_up import corrected_gaps
from .._model import WIDER, Estimate, Model, Replicates, RiskTable, without_bias
from .._numerics.boundary import Boundary
from .._numerics.curves import Function, SmoothedJumps, Steps
from .._numerics.kernels import PolynomialKernel
from .._support.problems import warn
from .._support.types import Floats
from . import estimators
from .resampling.readout import make_readout, plan_windows
from .resampling.resampler import CountResampler
from .selection.auto_smoothing import SplineDistance
from .selection.pilots import Pilots
from .selection.region import Region
from .steps import SelectionSteps

_ROOM_POINTS = 64


class ProbabilityModel(Model):
    """Estimates S, H, f or h with a probability in place of each event indicator."""

    steps: ClassVar[SelectionSteps] = SelectionSteps()

    @abstractmethod
    def probability(self, bandwidth: Floats) -> Floats:
        """p_i for each row."""

    @abstractmethod
    def limits_resampler(self, bandwidth: Floats) -> tuple[CountResampler, float]:
        """The resamples behind confidence limits, and the b1 to apply to them."""

    def keeps_indicators(self, bandwidth: Floats) -> bool:
        """Whether p_i is the indicator itself, so that Greenwood's variance applies."""
        return False

    @property
    def kernel(self) -> PolynomialKernel:
        return cast(PolynomialKernel, self.request.kernel)

    @cached_property
    def region(self) -> Region:
        return self.steps.region.of(self.sample, self.request.control)

    @cached_property
    def pilots(self) -> Pilots:
        request = self.request
        return self.steps.pilots(self.region, self.kernel, request.grid_bw_pil, request.workers)

    def arbitrary_bandwidth(self) -> Floats:
        span = self.sample.last - self.sample.times[0] or 1.0
        return np.array([span * (name == "smoothing") for name in self.bandwidth_names])

    def survival(self, probability: Floats) -> Steps:
        return estimators.survival(self.sample, probability)

    def density_jumps(self, probability: Floats) -> Floats:
        return self.survival(probability).jumps

    def _sets_atom_apart(self, bound: str) -> bool:
        return bound == "auto" and self.sample.recording.has_atom

    def jumps(self, probability: Floats, bound: str) -> Floats:
        """Those that f or h smooths."""
        if self.request.estimand == "f":
            jumps = self.density_jumps(probability)
        else:
            jumps = estimators.hazard_jumps(self.sample, probability)
        return self.sample.recording.without_atom(jumps) if bound == "auto" else jumps

    def boundary(self, kind: str) -> Boundary:
        sample = self.sample
        if kind != "auto":
            return Boundary(kind, sample.origin, sample.last)
        (start, end), heaps = sample.recording.margins, sample.recording.heaps
        if heaps is not None:  # they delay their share of the events
            start += heaps.share * heaps.step / 2
        return Boundary(
            kind, sample.origin, sample.last, (start, end), corrected_gaps(sample, kind)
        )

    def function(self, probability: Floats, smoothing: float, bound: str = "none") -> Function:
        sample, estimand = self.sample, self.request.estimand
        if estimand == "S":
            return self.survival(probability)
        if estimand == "H":
            return estimators.cumulative_hazard(sample, probability)
        jumps = self.jumps(probability, bound)
        return SmoothedJumps(
            sample.counts.time, jumps, self.kernel, smoothing, self.boundary(bound)
        )

    def spline_distance(self) -> SplineDistance:
        request = self.request
        return SplineDistance(self.sample, request, self.kernel, self.boundary(request.bound))

    def check(self, bandwidth: Floats) -> None:
        if self.request.is_derivative:
            self.sample.recording.warn_of_ripple(self.kernel, bandwidth[-1])

    def _smoothing(self, bandwidth: Floats) -> float:
        return float(bandwidth[-1]) if self.request.is_derivative else 0.0

    def estimate(self, bandwidth: Floats) -> Estimate:
        sample, request = self.sample, self.request
        probability, smoothing = self.probability(bandwidth), self._smoothing(bandwidth)
        function = self.function(probability, smoothing, request.bound)
        is_survival = isinstance(function, Steps) and request.estimand == "S"
        survival = cast(Steps, function) if is_survival else self.survival(probability)
        if not isinstance(function, Steps):
            if request.bound == "both" and 2 * smoothing > sample.last - sample.origin:
                warn(
                    f"with a smoothing bandwidth of {smoothing:.4g} no time is interior, so the "
                    "left correction is used where the two overlap; lower it, or correct one end"
                )
            default_x = np.linspace(sample.times[0], sample.quantile(0.9), 50)
            return Estimate(function, survival, default_x, sample.n, p_hat=probability)
        table = None
        if self.keeps_indicators(bandwidth):
            table = RiskTable(sample.counts.time, sample.at_risk, sample.counts.events, True)
        times, values = sample.listed(sample.times), sample.listed(sample.by_row(function.values))
        return Estimate(function, survival, times, sample.n, values, probability, table)

    def event_weights(self, bandwidth: Floats) -> Floats:
        return self.sample.weighted(self.probability(bandwidth))

    def one_event(self, bandwidth: Floats, t: Floats) -> Floats | None:
        sample, request = self.sample, self.request
        if not request.is_derivative:
            return estimators.one_event_hazard(sample, t)
        # An event's weight is the kernel over the number at risk. Its mean, with events as likely
        # as their weights, is the integral of kernel^2 / at risk, which is large at a thin end.
        width, centres = bandwidth[-1], np.linspace(sample.origin, sample.last, _ROOM_POINTS)
        low, high = np.clip([centres - width, centres + width], sample.origin, sample.last)
        s = low + (high - low) * (np.arange(_ROOM_POINTS)[:, None] + 0.5) / _ROOM_POINTS
        rows = self.boundary(request.bound).polynomials(self.kernel, centres, width)
        heights = (
            np.polynomial.polynomial.polyval((centres - s) / width, rows.T, tensor=False) / width
        )
        rate = np.mean(heights**2 / np.maximum(sample.followed(s), 1), axis=0) * (high - low)
        if request.estimand == "f":
            rate *= estimators.kaplan_meier(sample)(np.nextafter(centres, -np.inf))
        return np.asarray(np.interp(t, centres, rate, left=0))

    def replicate(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        resampler, presmoothing = self.limits_resampler(bandwidth)
        estimand, truth = self.request.estimand, resampler.probability
        if self.request.is_derivative:
            return self._replicate_corrected(resampler, presmoothing, bandwidth, grid, count)
        readout = make_readout(np.searchsorted(resampler.time, grid, "right"))
        task = resampler.task(estimand, np.array([presmoothing]), readout)
        levels = resampler.values(task, count)[:, 0]
        return Replicates(1 - levels if estimand == "S" else levels, self.function(truth, 0)(grid))

    def _replicate_corrected(
        self,
        resampler: CountResampler,
        presmoothing: float,
        bandwidth: Floats,
        grid: Floats,
        count: int,
    ) -> Replicates:
        """Replicates of f or h with the smoothing bias removed.

        Resampling the corrected estimate counts the noise that the correction adds. The bias near
        time 0 is of a lower order, so a boundary kernel is always used there.
        """
        widths = bandwidth[-1] * np.array([1 / WIDER, 1])
        bound = {"none": "left", "right": "both"}.get(self.request.bound, self.request.bound)

        def corrected(probability: Floats) -> Floats:
            curves = (cast(SmoothedJumps, self.function(probability, w, bound)) for w in widths)
            return without_bias(*(curve.signed(grid) for curve in curves))

        boundary, t, width = self.boundary(bound), np.tile(grid, 2), np.repeat(widths, len(grid))
        centres = boundary.centres(t)
        polynomials = boundary.polynomials(self.kernel, t, width) / width[:, None]
        time = resampler.time
        if self._sets_atom_apart(bound):  # so that no window reaches it
            time = np.where(time == self.sample.origin, -np.inf, time)
        readout = make_readout(
            np.empty(0, np.intp), plan_windows(time, centres, width, polynomials)
        )
        task = resampler.task(self.request.estimand, np.array([presmoothing]), readout)
        values = without_bias(*resampler.values(task, count).reshape(count, 2, -1).swapaxes(0, 1))
        truth = resampler.probability
        return Replicates(values, corrected(truth), corrected(self.probability(bandwidth)))
