"""What the conditional modes share: a product-limit curve with kernel weights in the covariates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from typing_extensions import Self

from .._data.sample import Sample
from .._marginal.estimators import one_event_rate
from .._marginal.event_model import fit_to_sample
from .._marginal.selection.auto_smoothing import judged_stretch
from .._model import Estimate, Model, Replicates, Selection
from .._native.tasks import ConditionalTask, EstimatorKind
from .._numerics.curves import Steps, product_limit
from .._numerics.kernels import ALL_KERNELS
from .._numerics.logistic import LogisticFit
from .._numerics.quadrature import NUDGE, simpson_weights
from .._options.control import ResampleUse, resample_count
from .._options.grids import match_grids
from .._options.request import Request
from .._support.problems import TooLittleDataError
from .._support.types import Floats
from .estimators import risk_table
from .local_polynomial import local_hazard, local_sample, mean_event_size
from .resampling.resampler import RowResampler
from .selection import bootstrap
from .selection.auto import SurfaceError, select_h
from .selection.errors import Curves, Errors, StepErrors
from .selection.surface import HazardSurface
from .weights import Weighting

CONDITIONAL_EXTRAS = ("covariates", "at", "covariate_bounds")


def kernels_from(default: str) -> tuple[str, ...]:
    return (default, *(name for name in ALL_KERNELS if name != default))


class Shared:
    """What does not depend on the point, so that the points of one call work it out once."""

    def __init__(self, sample: Sample, request: Request) -> None:
        self.sample, self.request = sample, request
        self.weighting = Weighting.of(sample, request)
        self.resampler = RowResampler(self.weighting, request, smooth_time=False)
        self.smoothed_resampler = RowResampler(self.weighting, request, smooth_time=True)

    @cached_property
    def logistic(self) -> LogisticFit:
        return fit_to_sample(self.sample)

    @cached_property
    def stretch(self) -> tuple[float, float]:
        return judged_stretch(self.sample, self.request.control)

    @cached_property
    def event_surface(self) -> HazardSurface:
        return HazardSurface(self.sample, self.sample.status, self.stretch[1])

    @cached_property
    def exit_surface(self) -> HazardSurface:
        """For events and censorings together."""
        return HazardSurface(self.sample, np.ones(self.sample.n_rows), self.stretch[1])


class ConditionalModel(Model):
    """The curve at one point. Bandwidths are one for each covariate, then any for time."""

    estimator: ClassVar[EstimatorKind] = "beran"

    def __init__(self, shared: Shared, point: Floats) -> None:
        super().__init__(shared.sample, shared.request)
        self.shared, self.weighting, self._point = (
            shared,
            shared.weighting,
            shared.weighting.placed(point),
        )
        self.dimensions = len(point)

    @classmethod
    def share(cls, sample: Sample, request: Request) -> Shared:
        """Prepare for any number of points, with the warnings that concern them all."""
        return Shared(sample, request)

    @classmethod
    def for_each_point(cls, sample: Sample, request: Request) -> Sequence[Self]:
        assert request.points is not None
        shared = cls.share(sample, request)
        shared.weighting.check_within_bounds("at", request.points)
        shared.weighting.warn_of_constants()
        return [cls(shared, point) for point in request.points]

    @property
    def point(self) -> Floats:
        return self._point

    @property
    def resampler(self) -> RowResampler:
        return self.shared.resampler

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return self.sample.covariate_names

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        return self.require_bandwidths(given)

    def one_for_all(self, given: Floats) -> Floats:
        """Bandwidths in which a single h may stand for that of every covariate."""
        is_single = len(given) == len(self.bandwidth_names) - self.dimensions + 1
        return np.append(np.full(self.dimensions, given[0]), given[1:]) if is_single else given

    def arbitrary_bandwidth(self) -> Floats:
        return np.where(self.weighting.varies, 2 * self.weighting.ranges, self.resampler.pilot)

    def shares(self) -> tuple[Floats, Floats | float]:
        """The parts of each row's weight that count as an event, and as at risk."""
        return self.sample.status, 1.0

    def step_estimate(self, h: Floats) -> Estimate:
        sample, heights = self.sample, self.weighting(self.point, h)
        weights = sample.weighted(heights)
        size = float(weights.sum() ** 2 / sample.squared(heights**2).sum())
        weights = weights * (size / weights.sum())
        event_share, risk_share = self.shares() if sample.n_events else (sample.status, 1.0)
        table = risk_table(sample, weights * event_share, weights * risk_share)
        survival = function = product_limit(table.time, table.hazard_jumps)
        if self.request.estimand == "H":
            function = Steps(table.time, np.cumsum(table.hazard_jumps), 0.0)
        times, values = sample.listed(sample.times), sample.listed(sample.by_row(function.values))
        return Estimate(function, survival, times, size, values, risk_table=table)

    def event_weights(self, bandwidth: Floats) -> Floats:
        return self.sample.weighted(self.weighting(self.point, bandwidth) * self.shares()[0])

    def curve(self, bandwidth: Floats) -> Estimate:
        return self.step_estimate(bandwidth)

    def estimate(self, bandwidth: Floats) -> Estimate:
        estimate = self.curve(bandwidth)
        self.weighting.warn_if_extrapolating(self.point, bandwidth[: self.dimensions])
        return estimate

    def pilot_bandwidth(self) -> Floats:
        return self.resampler.pilot

    def task(self, h: Floats, multiples: Floats, knots: Floats) -> ConditionalTask:
        """For resampled 1 - S at each multiple of h."""
        weighting = self.weighting
        return ConditionalTask(
            estimator=self.estimator,
            kernel=weighting.kernel,
            reciprocal=weighting.reciprocal,
            hazard=False,
            point=np.ascontiguousarray(self.point),
            bandwidth=h,
            bounds=weighting.bounds,
            multiples=multiples,
            knots=knots,
            reverse=self.sample.is_reversed,
        )

    def error_rule(self) -> tuple[Floats, Floats]:
        """Points and weights for the integrated squared error."""
        sample, x_est = self.sample, self.request.x_est
        count, start, end = (
            self.request.control.length_grid_ise,
            sample.origin,
            sample.quantile(0.95),
        )
        # Before the first event every bandwidth gives 1, and after the last time nothing changes.
        if x_est is not None and x_est.max() >= sample.times[sample.status.argmax()]:
            start, end = np.clip([x_est.min(), x_est.max()], sample.origin, sample.last)
        if start == end:  # the squared error at one time
            return np.array([end]), np.ones(1)
        return np.linspace(start, end, count) * (1 + NUDGE), simpson_weights(start, end, count)

    def errors_of(self, curves: Curves, reference: Floats) -> tuple[Errors, Floats]:
        """The criterion, and the grid of g on which to start."""
        return StepErrors(curves, *self.error_rule(), reference), np.zeros(1)

    def criterion(self, use: ResampleUse) -> tuple[Errors, Floats]:
        request, resampler = self.request, self.resampler
        count = resample_count(request.control, use, request.estimand)

        def curves(multiples: Floats, knots: Floats) -> Iterator[Floats]:
            task = self.task(resampler.pilot, multiples, knots)
            return resampler.curves(task, request.seed, count, "bootstrap bandwidth")

        reference = 1 - self.curve(self.pilot_bandwidth()).survival(self.error_rule()[0])
        return self.errors_of(curves, reference)

    def surface_error(self) -> SurfaceError:
        shared = self.shared
        return SurfaceError(
            shared.event_surface, self.weighting, self.point, shared.stretch[0], 1.0
        )

    def select(self) -> Selection:
        if self.selector == "auto":
            with suppress(TooLittleDataError):  # the bootstrap needs no model of the hazard
                return self._select_under_surface()
        return bootstrap.select(self)

    def _select_under_surface(self) -> Selection:
        request, given = self.request, self.request.grid_bw
        if given is not None:
            given = match_grids(given, len(self.bandwidth_names) - self.dimensions + 1)
        if self.weighting.is_outside(self.point):  # refuses a point beyond the pilot's reach
            self.weighting(self.point, self.resampler.pilot)
        h, criterion = self.arbitrary_bandwidth()[: self.dimensions], None
        if self.weighting.varies.any():
            h, criterion = select_h(
                self.surface_error(),
                self.weighting,
                self.point[None],
                self.resampler.pilot,
                request.control.k,
                None if given is None else given[0],
            )
        selection = Selection(h, self.pilot_bandwidth(), criterion=criterion)
        return self.with_time_bandwidth(selection, None if given is None else given[-1])

    def with_time_bandwidth(self, selection: Selection, given: Floats | None) -> Selection:
        """What "auto" selects in all, once it has the covariates' bandwidths."""
        return selection

    def one_event(self, bandwidth: Floats, t: Floats) -> Floats | None:
        local = local_sample(self.weighting, self.point, bandwidth[: self.dimensions])
        if not self.request.is_derivative:
            return mean_event_size(local, t)
        return one_event_rate(
            local, self.request.estimand, t, bandwidth[-1] * self.request.kernel.reach**0.5
        )

    def replicate(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        request = self.request
        if request.conf_type in ("pointwise", "band") or request.is_derivative:
            return self.corrected_replicates(bandwidth, grid, count)
        return self.published_replicates(bandwidth, grid, count)

    def local_draws(self, h: Floats, t: Floats, count: int, for_survival: bool) -> Floats:
        """H, or -log S, from a local polynomial fit, and below it that many replicates."""
        hazard = local_hazard(local_sample(self.weighting, self.point, h), self.point, for_survival)
        return np.vstack(hazard.draw(t, count, np.random.default_rng(self.request.limits_seed)))

    def corrected_replicates(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        is_survival = self.request.estimand == "S"
        curves = self.local_draws(bandwidth, grid, count, is_survival)
        curves = np.exp(-curves) if is_survival else curves
        return Replicates(curves[1:], curves[0], curves[0], has_stable_roots=True)

    def published_replicates(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        """Those of Pelaez, Cao and Vilar."""
        reference = self.curve(self.pilot_bandwidth()).function(grid)
        task = self.task(bandwidth, np.ones(1), grid)
        if self.request.estimand == "H":
            return Replicates(self.resampler.values(replace(task, hazard=True), count), reference)
        return Replicates(1 - self.resampler.values(task, count), reference)
