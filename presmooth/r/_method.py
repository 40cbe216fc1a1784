"""Each departure of survPresmooth from the published method, as an override of that step."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from .._episodes.counts import Counts
from .._episodes.episodes import Episodes
from .._estimands import Estimand
from .._kernel.marginal.estimators import event_probability
from .._kernel.marginal.fit import ProbabilityFit
from .._kernel.marginal.presmoothed import Presmoothed
from .._kernel.marginal.resampling.readout import window_edges
from .._kernel.marginal.selection.amise import Amise
from .._kernel.marginal.selection.bootstrap import Bootstrap
from .._kernel.marginal.selection.pilots import Pilots
from .._kernel.marginal.selection.plugin_density import DensityPlugin
from .._kernel.marginal.selection.plugin_survival import SurvivalPlugin
from .._kernel.marginal.selection.region import Region
from .._kernel.marginal.selection.regression import KernelRegression
from .._kernel.marginal.selection.weibull import Mixture
from .._kernel.marginal.steps import SelectionSteps
from .._model import Selection, SurvivalFit
from .._native import core
from .._native.tasks import PilotModel
from .._numerics.curves import Steps
from .._support.problems import warn
from .._support.types import Floats
from . import _integrals
from ._mixture import RStopsError, fit_as_r, fit_single_as_r, moment_start
from ._stream import RResampler

_EMPTY = 1e-11
"""A density below this counts as none. It is absolute, as in `csrc/r/`."""
_TABULATED_TIMES = 20_000
"""With more distinct times, any rule integrates the steps well, and a table would be large."""
_SPLINE_NODES = 2000
"""The integrands are tabulated once at this many times, so that QUADPACK's many calls are cheap."""


def _warn_that_r_stops(step: str) -> None:
    warn(
        f"survPresmooth stops with an error when {step}; "
        "presmooth's default method is used for that step"
    )


class RRegion(Region):
    """Rounding decides which side of a tied time a grid point is on, so it follows R's."""

    @staticmethod
    @override
    def quantile(sample: Episodes, level: float) -> float:
        rank, fraction = divmod(1 + (sample.n - 1) * level, 1)
        below, above = sample.times[int(rank) - 1], sample.times[int(rank) - (fraction == 0)]
        return float(below if below == above else (1 - fraction) * below + fraction * above)

    @override
    def summarised(self, summary: Episodes) -> Region:
        return self

    @override
    def points(self, count: int) -> Floats:
        return np.linspace(self.lo, self.hi, count)

    @override
    def error_rule(self) -> tuple[Floats, Floats]:
        """Weights 1, 4, 2, 4, ..., 1, even where the number of points is even."""
        count = self.control.length_grid_ise
        weights = np.where(np.arange(count) % 2, 4.0, 2.0)
        weights[[0, -1]] = 1
        return self.points(count), weights * (self.hi - self.lo) / (count - 1) / 3


class RRegression(KernelRegression):
    @override
    def derivative_kernels(self) -> Floats:
        """The triweight's K' is taken as -105/16 u (1 - u^2)^3, and K'' as its derivative."""
        if self.kernel.power != 3:
            return self.kernel.derivatives
        slope = -105 / 16 * np.array([0, 1, 0, -3, 0, 3, 0, -1.0])
        curvature = np.append(slope[1:] * np.arange(1, 8), 0)
        return np.array([np.append(self.kernel.coefficients, 0), slope, curvature])

    @override
    def empty_density(self, bandwidth: float) -> float:
        return _EMPTY

    @override
    def alpha(self, grid: Floats, p_bandwidth: float, g_bandwidth: float) -> Floats:
        if len(self.sample.counts.time) > _TABULATED_TIMES:
            return super().alpha(grid, p_bandwidth, g_bandwidth)
        return _integrals.alpha(
            self.region, self.derivative_kernels(), grid, p_bandwidth, g_bandwidth
        )


class RPilots(Pilots):
    @override
    def for_plugin(self, estimand: Estimand) -> list[float]:
        return self.as_published(estimand)

    @override
    def validation_counts(self) -> Counts:
        return self.sample.counts

    @override
    def validation_scores(
        self, counts: Counts, grid: Floats, events: Floats, censored: Floats
    ) -> Floats:
        """Predicting row j counts row j + 1 twice and drops the last. An empty window gives 0."""
        sample = self.sample
        rows = sample.times, sample.status, sample.ties.index.astype(np.int32)
        sums = np.ascontiguousarray(events), np.ascontiguousarray(censored)
        return core.r_validation_scores(*rows, self.kernel, grid, *sums)

    @override
    def mixture_of(self, counts: Counts) -> Mixture:
        given = self.region.control.pilot_par_ini
        try:
            return fit_as_r(
                counts, moment_start(self.sample.times) if given is None else np.array(given)
            )
        except RStopsError:
            _warn_that_r_stops("it fits a Weibull mixture to these times")
            return super().mixture_of(counts)

    @override
    def roughness(self, mixture: Mixture, order: int) -> float:
        try:
            return _integrals.roughness(mixture, order, self.region.lo, self.region.hi)
        except RStopsError:
            _warn_that_r_stops("it integrates its Weibull mixture for these times")
            return super().roughness(mixture, order)


class RSurvivalPlugin(SurvivalPlugin):
    @override
    def observed_weibull(self) -> Mixture:
        try:
            return fit_single_as_r(self.sample.counts, moment_start(self.sample.times)[2:4])
        except RStopsError:
            _warn_that_r_stops("it fits a Weibull distribution to these times")
            return super().observed_weibull()

    @override
    def running_integrals(self, model: PilotModel, start: float) -> Floats:
        nodes = np.geomspace(start, self.region.hi, _SPLINE_NODES)
        values = core.pilot_terms(model, nodes)[:2]
        if len(self.sample.counts.time) > _TABULATED_TIMES or not np.isfinite(values).all():
            return super().running_integrals(model, start)
        return np.array([_integrals.running(self.region, nodes, v, self.points) for v in values])

    @override
    def optimum(self, variance: float, bias: float) -> float:
        return 0.0 if max(variance, bias) < 1e-6 else super().optimum(variance, bias)


class RDensityPlugin(DensityPlugin):
    @override
    def rule(self) -> tuple[Floats, Floats]:
        return self.region.plugin_rule()

    @override
    def hazard_cross_term(self, u: Floats, x: Floats, p: Floats, g: Floats) -> Floats:
        return np.asarray(u * self.exposure * (g[0] * p[2] + 2 * g[1] * p[1] / self.exposure**2))

    @override
    def minimise(self, amise: Amise, pilots: list[float], presmoothing: bool) -> Floats:
        """A local search from the pilots, capped only afterwards."""
        if not presmoothing or not amise.ypp > 0:
            return super().minimise(amise, pilots, presmoothing)
        best = core.r_minimise_amise(amise.coefficients, np.array(pilots[:2]))
        if best is None:
            _warn_that_r_stops("it minimises the AMISE for these data")
            return super().minimise(amise, pilots, presmoothing)
        return np.minimum(best, self.region.cap)


class RBootstrap(Bootstrap):
    @override
    def extra_decades(self) -> int:
        return 0

    @override
    def check_edge(self, name: str, grid: Floats, best: float) -> None:
        """R accepts a minimum on an edge without a word."""


class RFit(ProbabilityFit):
    warns_beyond_follow_up = False

    @cached_property
    @override
    def survival(self) -> Steps:
        """Tied rows leave the risk set one by one, each with its own factor."""
        sample = self.sample
        values = np.cumprod(1 - self.probability / np.arange(sample.n, 0, -1.0))
        last_rows = np.append(sample.ties.first_rows[1:], sample.n) - 1
        return Steps(sample.counts.time, values[last_rows], 1.0)

    @override
    def density_jumps(self) -> Floats:
        """The running product leaves out the first row's factor."""
        first, jumps = self.probability[0] / self.sample.n, self.survival.jumps
        if first < 1:
            jumps[0] -= first
            jumps /= 1 - first
            jumps[0] += first
        return jumps


class RPresmoothed(Presmoothed):
    can = replace(
        Presmoothed.can,
        selectors=("plug-in", "bootstrap"),
        kernels=("biweight", "triweight"),
        bounds=("none", "left", "right", "both"),
    )
    steps = SelectionSteps(
        region=RRegion,
        pilots=RPilots,
        regression=RRegression,
        survival_plugin=RSurvivalPlugin,
        density_plugin=RDensityPlugin,
        bootstrap=RBootstrap,
        resampler=RResampler,
    )

    @override
    def curve(self, presmoothing: float, smoothing: float = 0.0) -> ProbabilityFit:
        probability = self._probability(presmoothing)
        return RFit(self.sample, self.request, probability, presmoothing, smoothing)

    def _probability(self, b: float) -> Floats:
        """A row at a window's very edge weighs less than the rounding error of the fast sums, but
        it decides whether p is exactly 0 or 1, and so whether the stream advances."""
        sample, counts = self.sample, self.sample.counts
        p = event_probability(sample, self.kernel, b)
        if b == 0:
            return p
        p = p[sample.ties.first_rows]
        first, past = window_edges(counts.time, counts.time, b * (1 + 1e-6))
        events, censored = (np.append(0, np.cumsum(x)) for x in (counts.events, counts.censored))
        mixed = (events[past] > events[first]) & (censored[past] > censored[first])
        for j in np.flatnonzero(mixed & (np.minimum(p, 1 - p) < 1e-12)):
            near = slice(first[j], past[j])
            weight = self.kernel.density((counts.time[near] - counts.time[j]) / b)
            p[j] = np.sum(weight * counts.events[near]) / np.sum(
                weight * (counts.events[near] + counts.censored[near])
            )
        return sample.ties.by_row(p)

    @override
    def check(self, fit: SurvivalFit, bandwidth: Floats) -> None:
        """R does not compare its curve with the data."""
        self.warn_of_overlap(bandwidth)

    @override
    def choose_bandwidth(self) -> Selection:
        if self.sample.n_events:
            return super().choose_bandwidth()
        warn("there are no events, so the bandwidth and the estimate are NaN, as in R")
        return Selection(np.full(len(self.bandwidth_names), np.nan))

    @override
    def fit_at(self, bandwidth: Floats) -> SurvivalFit:
        if self.sample.n_events:
            return super().fit_at(bandwidth)
        fit = RFit(self.sample, self.request, np.full(self.sample.n_rows, np.nan), np.nan)
        unknown = Steps(self.sample.counts.time, self.sample.counts.time * np.nan, np.nan)
        vars(fit).update(survival=unknown, cumulative_hazard=unknown)
        vars(fit).update(density=unknown.__call__, hazard=unknown.__call__)
        return fit
