"""The regions of Pelaez, Cao and Vilar, from errors shaped (resamples, times)."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

import numpy as np

from .._support.types import Floats, Indices


def order_statistic(values: Floats, level: float) -> Floats:
    """The smallest value, down the first axis, that covers the share `level` of resamples."""
    rank = max(ceil(level * len(values) - 1e-9) - 1, 0)
    return np.asarray(np.partition(values.T.copy(), rank, axis=-1)[..., rank])


def _scaled_supremum(errors: Floats, scale: Floats, level: float) -> Floats:
    """lambda * scale, for the smallest lambda that holds the share `level` of whole curves."""
    varies = scale > 1e-12 * scale.max()
    largest = np.max(np.abs(errors[:, varies]) / scale[varies], axis=1, initial=0)
    return np.where(varies, order_statistic(largest, level) * scale, 0)


def studentized(errors: Floats, level: float) -> Floats:
    """The half-widths of Method 1, which are proportional to the standard deviation."""
    return _scaled_supremum(errors, errors.std(axis=0), level)


def uniform(errors: Floats, level: float) -> Floats:
    """The half-widths of Method 2 with the supremum norm, which are the same at all times."""
    return _scaled_supremum(errors, np.ones(errors.shape[1]), level)


def critical_value(errors: Floats, level: float) -> float:
    """How many standard deviations hold the share `level` of whole curves; 0 if none varies."""
    scale = errors.std(axis=0)
    largest = np.max(np.abs(errors[:, scale > 0]) / scale[scale > 0], axis=1, initial=0)
    return float(order_statistic(largest, level))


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
