"""The window of the limits: the bandwidths of the local polynomial that they are built around.

A bandwidth that suits Beran's estimate need not suit the polynomial. The estimate averages the
hazards in its window, so a very wide one serves it well where the higher and the lower hazards
cancel. The polynomial must follow their shape across the whole window, and may then be far out.
So its own bias and variance are worked out under the pilot, as the selector does for the estimate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._support.types import Floats
from .local_polynomial import NEGLIGIBLE, QUADRATIC_DIMENSIONS, intercept_weights, polynomial_terms
from .selection.auto import LEAST_MULTIPLE
from .surface import HazardSurface
from .weights import Weighting

WIDER = 1.3
"""The widest window, as a multiple of the estimate's bandwidth. The polynomial usually has less
bias than the estimate, so it can afford more rows, which narrow the limits. The `pointwise` study
measures their coverage."""
_STEP = 1.25
"""The ratio of one candidate to the next. The width of the limits changes by about a tenth."""
_BALANCE = 1 / 8
"""A local quadratic's squared bias grows as b^8 and its variance as 1 / b, so their sum is least
where they are in this ratio. With less bias than that, a narrower window gains nothing."""
_LINEAR_BIAS_WEIGHT = 16
"""A local linear fit sheds its bias slowly, so at its least error too much is left for limits. Its
squared bias counts this many times. See the case of three covariates in
`test_the_limits_cover_where_the_biases_of_the_estimate_cancel`."""


@dataclass(frozen=True)
class _SquaredError:
    """The two parts of the mean squared error of S, integrated over time.

    The squared bias of a local linear fit includes its extra weight.
    """

    squared_bias: float
    variance: float

    @property
    def total(self) -> float:
        return self.squared_bias + self.variance

    @property
    def is_biased(self) -> bool:
        """Whether a narrower window may have less error."""
        return self.squared_bias > _BALANCE * self.variance


class _PolynomialError:
    """The error of the local polynomial at one point, if the pilot is the truth."""

    def __init__(self, surface: HazardSurface, weighting: Weighting, point: Floats) -> None:
        self.surface = surface
        self.weighting = weighting
        self.point = point
        is_linear = weighting.varies.sum() > QUADRATIC_DIMENSIONS
        self.bias_weight = _LINEAR_BIAS_WEIGHT if is_linear else 1
        self.true_rises = surface.rates_at(point[None])[0]  # (draws, bins)
        # An error e in H is an error of S e in S.
        survival = np.exp(-np.cumsum(self.true_rises, axis=1)).mean(axis=0)
        self.time_weights = survival**2 * np.diff(surface.edges) / np.ptp(surface.edges)

    def _event_effects(self, heights: Floats) -> Floats:
        """What an event adds to the fitted H, shaped (cells, bins), from the cells' weights."""
        effects = np.zeros_like(self.surface.exposure)
        is_near = heights > NEGLIGIBLE
        heights = heights[is_near]
        exposure = heights[:, None] * self.surface.exposure[is_near]
        terms = polynomial_terms(self.surface.cells[is_near] - self.point, exposure.sum(axis=1))
        moments = (exposure.T[:, None] * terms) @ terms.T  # (bins, terms, terms)
        at_risk = exposure.sum(axis=0) + 1e-60
        multiples = intercept_weights(moments, at_risk, heights @ exposure) @ terms
        effects[is_near] = multiples.T * heights[:, None] / at_risk
        return effects

    def __call__(self, window: Floats) -> _SquaredError:
        surface = self.surface
        logs = sum(
            self.weighting.log_heights(axis, values, self.point[axis], window[axis])
            for axis, values in enumerate(surface.cells.T)
        )
        top = np.max(logs)
        if top == -np.inf:
            return _SquaredError(np.inf, np.inf)
        effects = self._event_effects(np.exp(logs - top))
        events = surface.events.reshape(len(effects), *self.true_rises.shape)
        bias = np.cumsum(np.einsum("cb,cdb->db", effects, events) - self.true_rises, axis=1)
        variance = np.cumsum(np.sum(effects**2 * surface.noise, axis=0))
        squared_bias = self.bias_weight * np.mean(bias**2, axis=0)
        return _SquaredError(
            float(squared_bias @ self.time_weights), float(variance @ self.time_weights)
        )


def _with_width(window: Floats, axis: int, width: float) -> Floats:
    """A copy of the window, with another bandwidth for one covariate."""
    changed = window.copy()
    changed[axis] = width
    return changed


def _narrowed_along(
    error_at: _PolynomialError, axis: int, pilot: float, window: Floats, least: _SquaredError
) -> tuple[Floats, _SquaredError]:
    """The best window and its error, if only this covariate is narrowed. `least` is the error of
    `window`."""
    weighting, point = error_at.weighting, error_at.point
    # A window that falls short of the nearest cell would be judged by that cell alone.
    nearest = np.abs(error_at.surface.cells[:, axis] - point[axis]).min()
    floor = max(LEAST_MULTIPLE * pilot, nearest)
    width = min(window[axis], weighting.ranges[axis]) / _STEP
    while width > floor and least.is_biased:
        candidate = _with_width(window, axis, width)
        error = error_at(candidate)
        if error.variance > least.total:  # and a narrower window only has more
            break
        if error.total < least.total and weighting.reaches_data(point, candidate):
            window = candidate
            least = error
        width /= _STEP
    return window, least


def narrowed_window(
    surface: HazardSurface, weighting: Weighting, point: Floats, widest: Floats, pilot: Floats
) -> Floats:
    """The window of least mean squared error, among those no wider than `widest`.

    `pilot` holds the published pilot bandwidths. The covariates are narrowed one at a time, and the
    one that brings most bias goes first. Otherwise a covariate of no effect could be narrowed, only
    because that happens to drop the rows that the polynomial fits worst.
    """
    error_at = _PolynomialError(surface, weighting, point)
    window = widest
    error = error_at(window)
    if not error.is_biased:
        return window

    def bias_if_narrow(axis: int) -> float:
        return error_at(_with_width(widest, axis, min(widest[axis] / 2, pilot[axis]))).squared_bias

    for axis in sorted(range(len(widest)), key=bias_if_narrow):
        before = error
        window, error = _narrowed_along(error_at, axis, pilot[axis], window, error)
        if before.total - error.total < _BALANCE * error.variance:  # the rest would gain less still
            break
    return window
