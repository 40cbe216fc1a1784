"""Half-widths and radii from errors, shaped (resamples, times)."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

import numpy as np

from .._support.types import Floats, Indices

_BAND_FLOOR = 0.7


def order_statistic(values: Floats, level: float) -> Floats:
    """The smallest value, down the first axis, that covers the share `level` of resamples."""
    rank = max(ceil(level * len(values) - 1e-9) - 1, 0)
    return np.asarray(np.partition(values.T.copy(), rank, axis=-1)[..., rank])


def pointwise(errors: Floats, level: float) -> Floats:
    return order_statistic(np.abs(errors), level)


def _scaled_supremum(errors: Floats, scale: Floats, level: float) -> Floats:
    """lambda * scale, for the smallest lambda that holds that share of whole curves."""
    varies = scale > 1e-12 * scale.max()
    largest = np.max(np.abs(errors[:, varies]) / scale[varies], axis=1, initial=0)
    return np.where(varies, order_statistic(largest, level) * scale, 0)


def studentized(errors: Floats, level: float) -> Floats:
    """Method 1 of Pelaez, Cao and Vilar."""
    return _scaled_supremum(errors, errors.std(axis=0), level)


def uniform(errors: Floats, level: float) -> Floats:
    """Their Method 2, with the supremum norm."""
    return _scaled_supremum(errors, np.ones(errors.shape[1]), level)


def band(errors: Floats, level: float, cumulative: bool) -> Floats:
    """Method 1 on a steadier scale, with an allowance for bias.

    Resamples cannot show errors that the data had no chance to, so their spread is too small
    before the first events and after a curve has run out of them. A floor mends the first. For a
    `cumulative` estimand, whose errors persist, a running maximum mends the second. The pilot
    understates bias, so half of the bias that it shows is added outright.
    """
    allowance, scale = errors.mean(axis=0) / 2, errors.std(axis=0)
    if cumulative:
        scale = np.maximum.accumulate(scale)
    scale = np.maximum(scale, _BAND_FLOOR * scale.mean())
    return np.asarray(np.abs(allowance) + _scaled_supremum(errors - allowance, scale, level))


@dataclass(frozen=True)
class Norm:
    """An L1 or L2 norm by the trapezoid rule, on the limit grid's places in x_est."""

    power: int
    weights: Floats
    places: Indices

    @classmethod
    def on(cls, power: int, grid: Floats, places: Indices) -> Norm:
        halves = np.diff(grid) / 2
        weights = np.append(halves, 0) + np.append(0, halves) if len(grid) > 1 else np.ones(1)
        return cls(power, weights, places)

    def __call__(self, errors: Floats) -> Floats:
        return np.asarray(
            np.sum(np.abs(errors) ** self.power * self.weights, -1) ** (1 / self.power)
        )
