"""Kernel weights in the covariates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._episodes.episodes import Episodes
from ..._numerics.kernels import Kernel
from ..._support.checks import LARGEST_BANDWIDTH
from ..._support.problems import warn
from ..._support.types import Bools, Floats
from ..request import Request

_FAR = 5
"""Bandwidths outside a covariate's range at which a point draws a warning. A point that is also
this many ranges outside is refused."""
_UNBOUNDED = LARGEST_BANDWIDTH
"""A bound further out reflects nothing either, and its squares would overflow."""


@dataclass(frozen=True)
class Weighting:
    sample: Episodes
    kernel: Kernel
    bounds: Floats | None
    """(low, high) for each covariate."""
    reciprocal: bool
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, sample: Episodes, request: Request) -> Weighting:
        names, control = sample.schema.names, request.control
        lowest = np.array([column.min() for column in sample.covariates.T])
        highest = np.array([column.max() for column in sample.covariates.T])
        if control.reciprocal_weights and request.kernel.power:
            raise ValueError(
                "reciprocal_weights needs a kernel that is never 0; use 'cauchy' or 'gaussian'"
            )
        bounds = None
        if control.covariate_bounds is not None:
            bounds = np.atleast_2d(np.array(control.covariate_bounds))
            if len(bounds) not in (1, len(names)):
                raise ValueError(
                    f"covariate_bounds has {len(bounds)} pairs for {len(names)} covariates; "
                    "give one pair for each"
                )
            bounds = np.clip(
                np.broadcast_to(bounds, (len(names), 2)), -_UNBOUNDED, _UNBOUNDED
            ).copy()
        weighting = cls(sample, request.kernel, bounds, control.reciprocal_weights, lowest, highest)
        weighting.check_within_bounds("covariates", np.array([lowest, highest]))
        return weighting

    @property
    def ranges(self) -> Floats:
        return self.highest - self.lowest

    @property
    def varies(self) -> Bools:
        return self.highest > self.lowest

    def placed(self, points: Floats) -> Floats:
        """The data show no effect of a constant covariate, so every point takes its value."""
        return np.where(self.varies, points, self.lowest)

    def warn_of_constants(self) -> None:
        for name in np.array(self.sample.schema.names)[~self.varies]:
            warn(
                f"the covariate {name} is constant, so it has no effect and its bandwidth is "
                "arbitrary; with no other covariate, the weights are Kaplan-Meier's"
            )

    def warn_if_departing(self, points: Floats, name: str) -> None:
        """Warn where a point has another value of a covariate that is constant in the data."""
        for d in np.flatnonzero(~self.varies):
            others = points[points[:, d] != self.lowest[d], d]
            if others.size:
                warn(
                    f"{name} has {self.sample.schema.names[d]} = {others[0]:g}, but that "
                    f"covariate is constant at {self.lowest[d] + 0.0:g} in the data, which show no "
                    "effect of it; the curve is the one at that value"
                )

    def check_within_bounds(self, what: str, points: Floats) -> None:
        for d, (low, high) in enumerate([] if self.bounds is None else self.bounds):
            outside = points[(points[:, d] < low) | (points[:, d] > high), d]
            if outside.size:
                raise ValueError(
                    f"{what} has {self.sample.schema.names[d]} = {outside[0]:g}, outside "
                    f"covariate_bounds ({low:g}, {high:g}); widen the bounds"
                )

    def log_heights(
        self, axis: int, values: Floats, centre: Floats | float, h: Floats | float
    ) -> Floats:
        """The log kernel along one covariate, mirror images included."""
        with np.errstate(over="ignore"):
            total = self.kernel.log_height((values - centre) / h)
            for bound in [] if self.bounds is None else self.bounds[axis]:
                mirrored = self.kernel.log_height((2 * bound - values - centre) / h)
                total = np.logaddexp(total, mirrored)
        return total

    def _logs(self, point: Floats, bandwidth: Floats) -> Floats:
        columns, point = enumerate(self.sample.covariates.T), self.placed(point)
        return np.asarray(sum(self.log_heights(d, x, point[d], bandwidth[d]) for d, x in columns))

    def reaches_data(self, point: Floats, bandwidth: Floats) -> bool:
        return not self.kernel.power or bool(self._logs(point, bandwidth).max() > -np.inf)

    def _outside(self, point: Floats) -> Floats:
        return np.maximum(self.lowest - point, point - self.highest) * self.varies

    def is_outside(self, point: Floats) -> bool:
        return bool(self._outside(point).max() > 0)

    def _describe(self, point: Floats, bandwidth: Floats, is_at_fault: Bools) -> str:
        return "; ".join(
            f"{self.sample.schema.names[d]} = {point[d]:g}, where its range is "
            f"{self.lowest[d]:g} to {self.highest[d]:g} and the bandwidth is {bandwidth[d]:.4g}"
            for d in np.flatnonzero(is_at_fault)
        )

    def furthest(self, points: Floats, bandwidth: Floats) -> Floats:
        """The one of these rows that lies most bandwidths outside the data."""
        return np.asarray(points[(self._outside(points) / bandwidth).max(axis=1).argmax()])

    def warn_if_extrapolating(self, point: Floats, bandwidth: Floats, name: str = "at") -> None:
        if (is_far := self._outside(point) / _FAR > bandwidth).any():
            warn(
                f"{name} is far outside the data ({self._describe(point, bandwidth, is_far)}), so "
                "the curve rests on the few nearest rows; choose a point within the range"
            )

    def _refusal(self, point: Floats, bandwidth: Floats, is_at_fault: Bools) -> ValueError:
        return ValueError(
            f"no observation lies near at ({self._describe(point, bandwidth, is_at_fault)}); "
            "choose a point among the data, or a larger bandwidth"
        )

    def __call__(self, point: Floats, bandwidth: Floats) -> Floats:
        """W_i, the largest being 1. Logarithms keep the nearest rows from underflowing."""
        if (is_remote := self._outside(point) / _FAR > np.maximum(bandwidth, self.ranges)).any():
            raise self._refusal(point, bandwidth, is_remote)
        logs = self._logs(point, bandwidth)
        if logs.max() == -np.inf:
            raise self._refusal(point, bandwidth, self.varies)
        logs = -logs if self.reciprocal else logs
        return np.asarray(np.exp(logs - logs.max()))
