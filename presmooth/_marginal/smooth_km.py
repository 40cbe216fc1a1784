"""The "smooth-km" mode: Kaplan-Meier with each jump spread by a kernel (Youndje 2022)."""

from __future__ import annotations

from functools import partial
from typing import cast

import numpy as np

from .._data.follow_up import corrected_gaps, reflecting_ends, require_three_rows
from .._data.sample import Sample
from .._model import UNDERSMOOTHING, Criterion, Estimate, Model, Replicates, Selection
from .._native.workers import split
from .._numerics.curves import SmoothEstimand, SmoothSurvival, from_survival
from .._numerics.kernels import POLYNOMIAL_KERNELS, PolynomialKernel
from .._numerics.search import around, geometric
from .._options.grids import match_grids, require_positive, warn_above_cap, warn_at_edge
from .._options.request import Capabilities, Request
from .._support.problems import TooLittleDataError
from .._support.types import Floats, Ints
from .estimators import kaplan_meier, one_event_hazard, one_event_rate
from .presmoothed import classical_model
from .resampling.readout import make_readout, plan_windows, window_edges
from .resampling.resampler import CountResampler
from .selection.cross_validation import LeaveOneOut

_REFLECTED_UNDERSMOOTHING = 12
"""Reflection delays an early fall in S, by a bias that shrinks only as fast as the bandwidth."""
_CHUNK_VALUES = 1 << 16


class SmoothKaplanMeier(Model):
    can = Capabilities(
        "smooth-km",
        selectors=("cvn", "cv"),
        kernels=POLYNOMIAL_KERNELS,
        bounds=("auto", "none", "left"),
        smooths_levels=True,
        extras=("entry",),
        values_per_row=40,
    )
    bandwidth_names = ("smoothing",)

    def __init__(self, sample: Sample, request: Request) -> None:
        super().__init__(sample, request)
        self.kernel, self.reflect = cast(PolynomialKernel, request.kernel), request.bound != "none"
        if sample.entry is not None and self.selector != "fixed":
            raise ValueError(
                f"bw_selec={self.selector!r} does not cover delayed entry; pass fixed_bw"
            )

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        return self.require_bandwidths(given, may_be_zero=not self.request.is_derivative)

    def arbitrary_bandwidth(self) -> Floats:
        return np.array([self.sample.last - self.sample.origin or 1.0])

    def classical_bandwidth(self) -> Floats | None:
        return None if self.request.is_derivative else np.zeros(1)

    def select(self) -> Selection:
        sample, request = self.sample, self.request
        span = sample.last - float(sample.times[0])
        require_three_rows(sample)
        if span == 0:
            raise TooLittleDataError("every row has the same time")
        cap = min(request.control.k * span, sample.last if self.reflect else np.inf)
        criterion = LeaveOneOut(sample, self.kernel, self.selector, self.reflect)

        def part(h: Floats, cancel: Ints) -> Floats:
            return criterion.variable_part(np.minimum(h, sample.last) if self.reflect else h)

        def evaluate(h: Floats) -> Floats:
            chunks = split(len(h), max(1, _CHUNK_VALUES // int(sample.status.sum())))
            jobs = [partial(part, h[first : first + count]) for first, count in chunks]
            return np.concatenate(request.workers.collect(list(jobs)))

        if request.grid_bw is None:
            # The best h is of the order of spread / events^(1/3).
            spread = min(sample.quantile(0.75) - sample.quantile(0.25) or span, cap)
            grid = geometric(spread / np.cbrt(sample.n_events) / 30, cap, 24)
            values = evaluate(grid)
            for _ in range(2):
                finer = around(grid, int(values.argmin()), 6)
                grid, order = np.unique(np.concatenate([grid, finer]), return_index=True)
                values = np.concatenate([values, evaluate(finer)])[order]
        else:
            grid = self._checked_grid(match_grids(request.grid_bw, 1)[0])
            warn_above_cap("smoothing", grid, cap)
            values = evaluate(grid)
        place = int(values.argmin())
        best = float(grid[place])
        if not self._only_reflection_reaches_edge(grid, best):
            warn_at_edge("smoothing", grid, best)
        found = Criterion(
            self.selector.upper(),
            self.bandwidth_names,
            (grid,),
            criterion.constant + values,
            (place,),
        )
        return Selection(np.array([min(best, cap)]), criterion=found)

    def _only_reflection_reaches_edge(self, grid: Floats, best: float) -> bool:
        """Reflection flattens the criterion at wide bandwidths, where the choice matters little."""
        if self.request.bound != "auto" or best < grid.max():
            return False
        plain = LeaveOneOut(self.sample, self.kernel, self.selector, reflect=False)
        return bool(grid[plain.variable_part(grid).argmin()] < best)

    def _checked_grid(self, grid: Floats) -> Floats:
        require_positive("grid_bw", grid)
        if self.request.bound == "left" and grid.max() > self.sample.last:
            raise ValueError(
                f"with bound='left', grid_bw must not exceed the last time, {self.sample.last:g}"
            )
        return grid

    def estimate(self, bandwidth: Floats) -> Estimate:
        if bandwidth[0] == 0:
            return classical_model(self.sample, self.request).estimate(bandwidth)
        ends = reflecting_ends(self.sample, self.request.bound)
        survival = SmoothSurvival(
            kaplan_meier(self.sample),
            self.kernel,
            bandwidth[0],
            *ends,
            corrected_gaps(self.sample, self.request.bound),
        )
        default_x = np.linspace(self.sample.origin, self.sample.last, 100)
        return Estimate(
            SmoothEstimand(survival, self.request.estimand), survival, default_x, self.sample.n
        )

    def check(self, bandwidth: Floats) -> None:
        if self.request.is_derivative:
            self.sample.recording.warn_of_ripple(self.kernel, bandwidth[0])

    def one_event(self, bandwidth: Floats, t: Floats) -> Floats | None:
        if self.request.is_derivative:
            return one_event_rate(
                self.sample, self.request.estimand, t, bandwidth[0] / UNDERSMOOTHING
            )
        return one_event_hazard(self.sample, t) if bandwidth[0] > 0 else None

    def replicate(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        """Rows are resampled whole, so the curve that resamples estimate is the centre itself."""
        if bandwidth[0] == 0:
            return classical_model(self.sample, self.request).replicate(bandwidth, grid, count)
        sample, request = self.sample, self.request
        is_level = request.bound == "auto" and not request.is_derivative
        h = bandwidth[0] / (_REFLECTED_UNDERSMOOTHING if is_level else UNDERSMOOTHING)
        resampler = CountResampler(
            sample, sample.status, self.kernel.power, request.workers, request.limits_seed
        )
        origin, end = reflecting_ends(sample, request.bound)
        mirrors = [x for x in (origin, end if request.is_derivative else np.inf) if np.isfinite(x)]
        centres = np.concatenate([grid, *(2 * x - grid for x in mirrors)])
        polynomials = np.repeat(
            [self.kernel.cdf_coefficients, np.append(self.kernel.coefficients / h, 0)],
            len(centres),
            0,
        )
        windows = plan_windows(
            resampler.time, np.tile(centres, 2), np.full(len(polynomials), h), polynomials
        )
        readout = make_readout(window_edges(resampler.time, centres, h)[0], windows)
        values = resampler.values(resampler.task("S", np.zeros(1), readout), count)
        passed, partly, density = values.reshape(count, 3, -1, len(grid)).transpose(1, 2, 0, 3)

        failed = passed + partly
        survival = np.clip(1 - (grid >= origin) * (failed[0] - failed[1:2].sum(axis=0)), 0, 1)
        inside = 1.0 * ((grid >= origin) & (grid <= end))
        inside = inside * corrected_gaps(sample, request.bound).factor(
            self.kernel, grid, h, (origin, end)
        )
        curves = from_survival(request.estimand, survival, inside * density.sum(axis=0))
        centre = self.estimate(np.array([h])).function(grid)
        return Replicates(curves, centre, centre)
