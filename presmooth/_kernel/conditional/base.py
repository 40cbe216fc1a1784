"""What the conditional modes share: a product-limit curve with kernel weights in the covariates."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Self

import numpy as np

from ..._episodes.episodes import Episodes
from ..._model import Selection, SurvivalFit
from ..._numerics.kernels import ALL_KERNELS
from ..._numerics.logistic import LogisticFit
from ..._numerics.quadrature import NUDGE, simpson_weights
from ..._options.control import ResampleUse, resample_count
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats
from ..estimator import KernelEstimator
from ..event_model import fit_to_sample
from ..nearest import judged_stretch
from ..request import Request
from ..search import match_grids
from .fit import BeranFit
from .resampling.resampler import RowResampler
from .selection import bootstrap
from .selection.auto import SurfaceError, select_bx
from .selection.errors import Curves, Errors, StepErrors
from .surface import HazardSurface
from .weights import Weighting
from .window import WIDER, narrowed_window

CONDITIONAL_EXTRAS = ("covariates", "at", "covariate_bounds")


def kernels_from(default: str) -> tuple[str, ...]:
    return (default, *(name for name in ALL_KERNELS if name != default))


class Shared:
    """What does not depend on the point, so that the points of one call work it out once."""

    def __init__(self, sample: Episodes, request: Request) -> None:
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
        """The hazard of leaving follow-up, whether by an event or by a censoring."""
        return HazardSurface(self.sample, np.ones(self.sample.n_rows), self.stretch[1])

    def limits_window(self, point: Floats, bx: Floats) -> Floats:
        """The bandwidths of the limits' local polynomial, for an estimate at `bx`."""
        try:
            surface = self.event_surface
        except TooLittleDataError:  # which could show no bias either
            return WIDER * bx
        return narrowed_window(surface, self.weighting, point, WIDER * bx, self.resampler.pilot)


class ConditionalEstimator(KernelEstimator):
    """The curve at one point. Bandwidths are one for each covariate, then any for time."""

    def __init__(self, shared: Shared, point: Floats) -> None:
        super().__init__(shared.sample, shared.request)
        self.shared, self.weighting = shared, shared.weighting
        self.point = shared.weighting.placed(point)
        self.dimensions = len(point)

    @classmethod
    def share(cls, sample: Episodes, request: Request) -> Shared:
        """Prepare for any number of points, with the warnings that concern them all."""
        return Shared(sample, request)

    @classmethod
    def check_points(cls, shared: Shared, points: Floats) -> None:
        shared.weighting.check_within_bounds("at", points)
        shared.weighting.warn_of_constants()

    @classmethod
    def at(cls, shared: Shared, point: Floats) -> Self:
        return cls(shared, point)

    @property
    def resampler(self) -> RowResampler:
        return self.shared.resampler

    @property
    def bandwidth_names(self) -> tuple[str, ...]:
        return self.sample.schema.names

    def one_for_all(self, given: Floats) -> Floats:
        """Bandwidths in which a single bx may stand for that of every covariate."""
        is_single = len(given) == len(self.bandwidth_names) - self.dimensions + 1
        return np.append(np.full(self.dimensions, given[0]), given[1:]) if is_single else given

    def arbitrary_bandwidth(self) -> Floats:
        return np.where(self.weighting.varies, 2 * self.weighting.ranges, self.resampler.pilot)

    def steps_at(self, bx: Floats) -> BeranFit:
        return BeranFit(self.weighting, self.request, self.point, bx, self.shared.limits_window)

    def fit_at(self, bandwidth: Floats) -> SurvivalFit:
        return self.steps_at(bandwidth)

    def check(self, fit: SurvivalFit, bandwidth: Floats) -> None:
        self.request.estimand.of(fit)  # a point that the kernel cannot reach is refused first
        self.weighting.warn_if_extrapolating(self.point, bandwidth[: self.dimensions])
        super().check(fit, bandwidth)

    def pilot_bandwidth(self) -> Floats:
        return self.resampler.pilot

    def error_rule(self) -> tuple[Floats, Floats]:
        """Points and weights for the integrated squared error."""
        sample, x_est = self.sample, self.request.judged_times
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
        """The criterion, and the grid of bt on which to start."""
        return StepErrors(curves, *self.error_rule(), reference), np.zeros(1)

    def criterion(self, use: ResampleUse) -> tuple[Errors, Floats]:
        request, resampler = self.request, self.resampler
        count = resample_count(request.control, use, request.estimand)

        def curves(multiples: Floats, knots: Floats) -> Iterator[Floats]:
            task = self.steps_at(resampler.pilot).task(multiples, knots)
            return resampler.curves(task, request.seed, count, "bootstrap bandwidth")

        reference = 1 - self.fit_at(self.pilot_bandwidth()).survival(self.error_rule()[0])
        return self.errors_of(curves, reference)

    def surface_error(self, points: Floats) -> SurfaceError:
        surface, start = self.shared.event_surface, self.shared.stretch[0]
        return SurfaceError(surface, self.weighting, points, start, np.ones((1, 1)))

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
            h, criterion = select_bx(
                self.surface_error(self.point[None]),
                self.resampler.pilot,
                request.control.k,
                None if given is None else given[0],
            )
        selection = Selection(h, self.pilot_bandwidth(), criterion=criterion)
        return self.with_time_bandwidth(selection, None if given is None else given[-1])

    def with_time_bandwidth(self, selection: Selection, given: Floats | None) -> Selection:
        """What "auto" selects in all, once it has the covariates' bandwidths."""
        return selection
