"""What the conditional modes share: a product-limit curve with kernel weights in the covariates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from typing_extensions import Self

from .._input.sample import Sample
from .._marginal.event_model import fit_to_sample
from .._model import Estimate, Model, Replicates, Selection
from .._native.tasks import ConditionalTask, EstimatorKind
from .._numerics.curves import Steps, product_limit
from .._numerics.kernels import ALL_KERNELS
from .._numerics.logistic import LogisticFit
from .._numerics.quadrature import NUDGE, simpson_weights
from .._options.control import ResampleUse
from .._options.request import Request
from .._support.problems import warn
from .._support.types import Floats
from .estimators import risk_table
from .resampling.resampler import RowResampler
from .selection import bootstrap
from .selection.errors import Curves, Errors, StepErrors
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


class ConditionalModel(Model):
    """The curve at one point. Bandwidths are one for each covariate, then any for time."""

    estimator: ClassVar[EstimatorKind] = "beran"

    def __init__(self, shared: Shared, point: Floats) -> None:
        super().__init__(shared.sample, shared.request)
        self.shared, self.weighting, self._point = shared, shared.weighting, point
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
        for name in np.array(sample.covariate_names)[~shared.weighting.varies]:
            warn(
                f"the covariate {name} is constant, so it has no effect and its bandwidth is "
                "arbitrary; with no other covariate, the weights are Kaplan-Meier's"
            )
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

    def arbitrary_bandwidth(self) -> Floats:
        return np.where(self.weighting.varies, 2 * self.weighting.ranges, self.resampler.pilot)

    def shares(self) -> tuple[Floats, Floats | float]:
        """The parts of each row's weight that count as an event, and as at risk."""
        return self.sample.status, 1.0

    def step_estimate(self, h: Floats) -> Estimate:
        sample, weights = self.sample, self.weighting(self.point, h)
        size = 1 / float(np.sum(weights**2))
        event_share, risk_share = self.shares() if sample.n_events else (sample.status, 1.0)
        table = risk_table(sample, size * weights * event_share, size * weights * risk_share)
        survival = function = product_limit(table.time, table.hazard_jumps)
        if self.request.estimand == "H":
            function = Steps(table.time, np.cumsum(table.hazard_jumps), 0.0)
        values = sample.by_row(function.values)
        return Estimate(function, survival, sample.times, size, values, risk_table=table)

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
        count = request.control.n_boot.count_for(use, request.estimand)

        def curves(multiples: Floats, knots: Floats) -> Iterator[Floats]:
            task = self.task(resampler.pilot, multiples, knots)
            return resampler.curves(task, request.seed, count, "bootstrap bandwidth")

        reference = 1 - self.curve(self.pilot_bandwidth()).survival(self.error_rule()[0])
        return self.errors_of(curves, reference)

    def select(self) -> Selection:
        return bootstrap.select(self)

    def replicate(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        reference = self.curve(self.pilot_bandwidth()).function(grid)
        task = self.task(bandwidth, np.ones(1), grid)
        if self.request.estimand == "H":
            return Replicates(self.resampler.values(replace(task, hazard=True), count), reference)
        return Replicates(1 - self.resampler.values(task, count), reference)
