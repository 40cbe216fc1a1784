"""The "beran" mode, on which the other conditional modes build."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .._control import selection_resamples
from .._curves import Steps, product_limit
from .._input.sample import Sample
from .._kernels import ALL_KERNELS
from .._model import Criterion, Estimate, Model, Replicates, Selection
from .._native.tasks import ConditionalTask, EstimatorKind
from .._problems import TooLittleDataError, warn
from .._quadrature import simpson_weights
from .._request import Capabilities, Request
from .._search import match_grids, require_positive, warn_above_cap, warn_at_edge
from .._types import Floats
from .estimators import risk_table
from .resampling import Resampler
from .selection import Curves, Errors, StepErrors, best_cell, search
from .weights import Weighting

CONDITIONAL_EXTRAS = ("covariates", "at", "covariate_bounds")


def kernels_from(default: str) -> tuple[str, ...]:
    return (default, *(name for name in ALL_KERNELS if name != default))


class Beran(Model):
    """Kaplan-Meier with kernel weights in the covariates."""

    can = Capabilities(
        "beran",
        selectors=("bootstrap",),
        kernels=kernels_from("gaussian"),
        estimands=("S", "H"),
        extras=(*CONDITIONAL_EXTRAS, "entry"),
    )
    estimator: ClassVar[EstimatorKind] = "beran"
    smooths_time: ClassVar[bool] = False
    point: Floats

    def __init__(self, sample: Sample, request: Request) -> None:
        super().__init__(sample, request)
        self.weighting = Weighting.of(sample, request)
        self.resampler = Resampler(self.weighting, request, self.smooths_time)
        self.dimensions = len(sample.covariate_names)
        self.varies = self.weighting.highest > self.weighting.lowest

    @classmethod
    def for_each_point(cls, sample: Sample, request: Request) -> list[Model]:
        assert request.points is not None
        shared = cls(sample, request)
        shared.weighting.check_within_bounds("at", request.points)
        for name in np.array(sample.covariate_names)[~shared.varies]:
            warn(
                f"the covariate {name} is constant, so it has no effect and its bandwidth is "
                "arbitrary; with no other covariate, the weights are Kaplan-Meier's"
            )
        return [shared.at(point) for point in request.points]

    def at(self, point: Floats) -> Beran:
        """The model at a point. Copies share the regression and the resampling plan."""
        model = copy(self)
        model.point = point
        return model

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return self.sample.covariate_names

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        return self.require_bandwidths(given)

    def arbitrary_bandwidth(self) -> Floats:
        return np.where(
            self.varies, 2 * (self.weighting.highest - self.weighting.lowest), self.resampler.pilot
        )

    def classical_bandwidth(self) -> Floats | None:
        return 1e8 * self.arbitrary_bandwidth() if type(self) is Beran else None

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
        count, start, end = self.request.control.length_grid_ise, 0.0, sample.quantile(0.95)
        # Before the first event every bandwidth gives 1, and after the last time nothing changes.
        if x_est is not None and x_est.max() >= sample.times[sample.status.argmax()]:
            start, end = np.clip([x_est.min(), x_est.max()], 0, sample.last)
        if start == end:  # the squared error at one time
            return np.array([end]), np.ones(1)
        return np.linspace(start, end, count) * (1 + 2.0**-48), simpson_weights(start, end, count)

    def errors_of(self, curves: Curves, reference: Floats) -> tuple[Errors, Floats]:
        """The criterion, and the grid of g on which to start."""
        return StepErrors(curves, *self.error_rule(), reference), np.zeros(1)

    def criterion(self) -> tuple[Errors, Floats]:
        request, resampler = self.request, self.resampler
        count = selection_resamples(request.control, request.estimand, conditional=True)

        def curves(multiples: Floats, knots: Floats) -> Iterator[Floats]:
            task = self.task(resampler.pilot, multiples, knots)
            return resampler.curves(task, request.seed, count, "bootstrap bandwidth")

        reference = 1 - self.curve(self.pilot_bandwidth()).survival(self.error_rule()[0])
        return self.errors_of(curves, reference)

    def is_admissible(self, multiple: float) -> bool:
        return multiple >= 1 or self.weighting.reaches_data(
            self.point, multiple * self.resampler.pilot
        )

    def select(self) -> Selection:
        if not self.varies.any() and not self.smooths_time:
            return Selection(self.arbitrary_bandwidth())
        if self.sample.n < 3:
            raise TooLittleDataError("the bootstrap needs at least three rows")
        pilot = self.resampler.pilot
        unit = float(pilot[0]) if self.dimensions == 1 else 1.0  # of the grid that users see
        errors, g = self.criterion()
        if self.request.grid_bw is None:
            multiples, g = search(errors, self._largest_multiple(), self.is_admissible, g)
            shown = multiples * unit
        else:
            grids = match_grids(self.request.grid_bw, 1 + self.smooths_time)
            for grid in grids:
                require_positive("grid_bw", grid)
            shown, g = grids[0], grids[1] if self.smooths_time else g
            multiples = shown / unit

        values = errors(multiples, g)
        row, column = best_cell(values)
        names = (
            self.bandwidth_names[0] if self.dimensions == 1 else "multiple of the pilot",
            "time",
        )
        if self.request.grid_bw is not None and self.varies.any():
            ranges = (self.weighting.highest - self.weighting.lowest) / pilot
            warn_above_cap(names[0], shown, self.request.control.k * ranges.max() * unit)
        if self.request.grid_bw is not None:
            warn_above_cap(names[1], g, self.request.control.k * self.sample.last)
        warn_at_edge(names[0], shown, shown[row])
        warn_at_edge(names[1], g, g[column])
        h = shown[row : row + 1] if self.dimensions == 1 else multiples[row] * pilot
        if self.smooths_time:
            criterion = Criterion("bootstrap MISE", names, (shown, g), values, (row, column))
            return Selection(np.append(h, g[column]), self.pilot_bandwidth(), criterion=criterion)
        criterion = Criterion("bootstrap MISE", names[:1], (shown,), values[:, 0], (row,))
        return Selection(h.copy(), pilot, criterion=criterion)

    def _largest_multiple(self) -> float:
        """At which the widest covariate's bandwidth is k times its range; 0 if none varies."""
        ranges = (self.weighting.highest - self.weighting.lowest) / self.resampler.pilot
        largest = self.request.control.k * float(ranges.max())
        if largest and not self.is_admissible(largest):
            raise TooLittleDataError("no row lies within k times the covariates' range of at")
        return largest

    def replicate(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        reference = self.curve(self.pilot_bandwidth()).function(grid)
        task = self.task(bandwidth, np.ones(1), grid)
        if self.request.estimand == "H":
            return Replicates(self.resampler.values(replace(task, hazard=True), count), reference)
        return Replicates(1 - self.resampler.values(task, count), reference)
