"""The "smooth-km" mode: Kaplan-Meier with each jump spread by a kernel (Youndje 2022)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ..._episodes.derived import from_origin
from ..._episodes.episodes import Episodes
from ..._episodes.follow_up import corrected_gaps, reflecting_ends, require_three_rows
from ..._estimands import Estimand
from ..._model import Replicates, Selection, SurvivalFit
from ..._native.workers import split
from ..._numerics.grids import geometric
from ..._numerics.kernels import POLYNOMIAL_KERNELS, PolynomialKernel
from ..._numerics.smoothing import Reflection
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats, Ints
from ..estimator import KernelEstimator
from ..jumps import SpreadFit
from ..request import KernelCapabilities, Request
from ..search import Search, match_grids, require_positive, warn_above_cap, warn_at_edge
from .fit import ProbabilityFit, classical_fit
from .selection.cross_validation import LeaveOneOut

_CHUNK_VALUES = 1 << 16
"""Bandwidths times events in one job: enough to outweigh its start, yet short for Ctrl-C to
await."""


class SmoothKaplanMeier(KernelEstimator):
    can = KernelCapabilities(
        "smooth-km",
        selectors=("cvn", "cv"),
        kernels=POLYNOMIAL_KERNELS,
        bounds=("auto", "none", "left"),
        smooths_levels=True,
        extras=("entry",),
        values_per_row=40,
    )
    bandwidth_names = ("smoothing",)

    def __init__(self, sample: Episodes, request: Request) -> None:
        super().__init__(sample, request)
        self.kernel, self.reflect = cast(PolynomialKernel, request.kernel), request.bound != "none"
        if sample.has_delayed_entry and self.selector != "fixed":
            raise ValueError(
                f"bw_selec={self.selector!r} does not cover delayed entry; pass fixed_bw"
            )

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        return self.require_bandwidths(given, may_be_zero=not self.request.estimand.is_rate)

    def arbitrary_bandwidth(self) -> Floats:
        return np.array([self.sample.last - self.sample.origin or 1.0])

    def classical_bandwidth(self) -> Floats | None:
        return None if self.request.estimand.is_rate else np.zeros(1)

    def select(self) -> Selection:
        if self.sample.entry is not None:
            return SmoothKaplanMeier(from_origin(self.sample), self.request).select()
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
            search = Search(evaluate, geometric(spread / np.cbrt(sample.n_events) / 30, cap, 24))
            for _ in range(2):
                search.add(0, search.around_best(0, 6))
        else:
            grid = self._checked_grid(match_grids(request.grid_bw, 1)[0])
            warn_above_cap("smoothing", grid, cap)
            search = Search(evaluate, grid)
        if not self._only_reflection_reaches_edge(search.grids[0], search.best[0]):
            warn_at_edge("smoothing", search.grids[0], search.best[0])
        found = search.criterion(self.selector.upper(), self.bandwidth_names)
        found = replace(found, values=criterion.constant + found.values)
        return Selection(np.minimum(search.best, cap), criterion=found)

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

    def fit_at(self, bandwidth: Floats) -> SurvivalFit:
        if bandwidth[0] == 0:
            return classical_fit(self.sample, replace(self.request, presmoothing=False))
        sample, bound = self.sample, self.request.bound
        ends, gaps = reflecting_ends(sample, bound), corrected_gaps(sample, bound)
        steps = ProbabilityFit(sample, self.request, sample.status)
        return SmoothKaplanMeierFit(steps, Reflection(self.kernel, bandwidth[0], *ends, gaps))


class SmoothKaplanMeierFit(SpreadFit):
    steps: ProbabilityFit

    def replicates(self, estimand: Estimand, t: Floats, count: int, seed: int) -> Replicates:
        return self.steps.replicates_of(estimand, self.reading(estimand, t), count, seed)
