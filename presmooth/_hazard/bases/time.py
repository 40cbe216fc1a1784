"""Functions of time, from which terms are made.

Time is given as a share of follow-up. The first share of every array stands for the first instant,
which holds any events at the origin, and the rest for times after it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from ..._native import core
from ..._support.types import Floats
from ..bins import OFF_GRID, Bins
from ..priors import Prior

_BASELINE_OFFSET, _CHANGE_OFFSET = 0.04, 0.3
"""Added to times before their logarithm, in median event times: for the baseline, which must
follow a peak just after an operation, and for effects, which the first few events cannot show."""
_SCALE_CHANCES = (0.455, 0.455, 0.04)
"""The prior chances that the baseline is smooth in time itself, on which ageing is a line; in its
logarithm, on which Weibull's hazard is; or in the events' ranks, which alone can follow a burst of
events in a long, quiet follow-up. What remains is the chance of a constant hazard. The designs
"constant" and "churn-months" of the `hazard` study pull that chance up and down."""
_SCALE_WAVES = (1, 1, 2)
"""Each scale's number of waves, as a multiple. The last scale is there for sharp features."""
_RISE, _WAVE_SIZES = 4.0, np.geomspace(0.03, 30, 9)
"""Prior deviations of the log hazard's rise over follow-up, and of its first wave. The sizes run
from less than any data can detect to more than any hazard needs."""


class TimeBasis(Protocol):
    """Some functions of time. It is compared and hashed by identity, unless it has no fields."""

    @property
    def size(self) -> int:
        """The number of functions."""

    def columns(self, shares: Floats) -> Floats:
        """The functions' values, shaped (size, times)."""


@dataclass(frozen=True)
class Steady:
    """The constant 1, for an effect that does not change over time."""

    size = 1

    def columns(self, shares: Floats) -> Floats:
        return np.ones((1, len(shares)))


@dataclass(frozen=True)
class Intercepts:
    """The indicators of the times after the origin, and of the first instant."""

    size = 2

    def columns(self, shares: Floats) -> Floats:
        columns = np.zeros((2, len(shares)))
        columns[0, 1:] = 1
        columns[1, 0] = 1
        return columns


def _log_scale(shares: Floats, offset: float) -> Floats:
    """log(time + offset), stretched to map [0, 1] onto itself."""
    return np.asarray(np.log1p(shares / offset) / np.log1p(1 / offset))


def _events_so_far(bins: Bins) -> Floats:
    """At each edge, the share of the events after the origin that have come."""
    if not bins.has_later_events:
        return bins.share(bins.edges)
    return np.asarray(np.append(0, np.cumsum(bins.events[1:])) / bins.events[1:].sum())


def _median_event_time(bins: Bins) -> float:
    """As a share of follow-up. A level of exactly a half could fall on a flat stretch."""
    return float(np.interp(0.5 - OFF_GRID / 1e3, _events_so_far(bins), bins.share(bins.edges)))


@dataclass(frozen=True, eq=False)
class Baseline:
    """A smoothing spline on each of three scales of time. Its prior chooses among the scales."""

    waves: int
    log_offset: float
    knots: Floats
    ranks: Floats
    """The third scale at the knots: two parts the events' ranks, and one part time itself."""

    @classmethod
    def of(cls, bins: Bins, waves: int) -> Baseline:
        knots = bins.share(bins.edges)
        ranks = (knots + 2 * _events_so_far(bins)) / 3
        return cls(waves, _BASELINE_OFFSET * _median_event_time(bins), knots, ranks)

    @property
    def size(self) -> int:
        return int(self.prior.deviations.shape[1])

    @property
    def prior(self) -> Prior:
        return _baseline_prior(self.waves)

    def columns(self, shares: Floats) -> Floats:
        """For each scale u: u - 1/2, and sin(k pi u) / k^2. All are 0 at the first instant."""
        ranks = np.interp(shares, self.knots, self.ranks)
        scales = shares, _log_scale(shares, self.log_offset), ranks
        parts = []
        for u, multiple in zip(scales, _SCALE_WAVES, strict=True):
            parts.append(core.waves(u, True, 0, _line_and_waves(multiple * self.waves)))
        columns = np.concatenate(parts)
        columns[:, 0] = 0
        return columns


@cache
def _line_and_waves(waves: int) -> Floats:
    """The factors of sin(k pi u), 1 and u in each of one scale's columns."""
    factors = np.zeros((3, waves + 1))
    factors[0, 1:] = np.arange(1.0, waves + 1) ** -2
    factors[1:, 0] = -0.5, 1
    return factors


@cache
def _baseline_prior(waves: int) -> Prior:
    """One component for a constant hazard, and then one for each scale and size of waves."""
    sizes = np.multiply(_SCALE_WAVES, waves) + 1
    deviations = np.zeros((len(sizes), len(_WAVE_SIZES), sizes.sum()))
    for own, end, size in zip(deviations, sizes.cumsum(), sizes, strict=True):
        own[:, end - size : end] = _WAVE_SIZES[:, None]
        own[:, end - size] = np.hypot(_RISE, _WAVE_SIZES)
    chances = np.repeat(_SCALE_CHANCES, len(_WAVE_SIZES)) / len(_WAVE_SIZES)
    components = np.concatenate([np.zeros((1, sizes.sum())), *deviations])
    return Prior(components, np.append(1 - chances.sum(), chances))


@dataclass(frozen=True, eq=False)
class Drift:
    """How an effect may change: the first waves of a random walk in log time u.

    They are sqrt(2) cos(k pi u) / k, less their means over the events, so that the steady part of
    an effect is its average.
    """

    log_offset: float
    means: Floats

    @classmethod
    def of(cls, bins: Bins, waves: int) -> Drift:
        uncentred = cls(_CHANGE_OFFSET * _median_event_time(bins), np.zeros(waves))
        means = uncentred.columns(bins.middles) @ (bins.events / bins.events.sum())
        return cls(uncentred.log_offset, means)

    @property
    def size(self) -> int:
        return len(self.means)

    def columns(self, shares: Floats) -> Floats:
        k = np.arange(1, self.size + 1)[:, None]
        waves = np.cos(np.pi * k * _log_scale(shares, self.log_offset)) * (np.sqrt(2) / k)
        return np.asarray(waves - self.means[:, None])


@dataclass(frozen=True)
class LogTime:
    """The logarithm of time, with mean 0 and variance 1 over the events.

    A covariate that changes a Weibull's shape, or speeds up a lognormal lifetime, has an effect
    that is a line in this. A drift follows that only roughly among the first events.
    """

    offset: float
    mean: float
    deviation: float
    size = 1

    @classmethod
    def of(cls, bins: Bins) -> LogTime:
        offset = float(bins.middles[0]) / 4  # the likelihood sees no earlier time
        logs = np.log(bins.middles + offset)
        weights = bins.events / bins.events.sum()
        mean = float(logs @ weights)
        return cls(offset, mean, float(np.sqrt((logs - mean) ** 2 @ weights)) + 1e-3)

    def columns(self, shares: Floats) -> Floats:
        return np.asarray((np.log(shares[None] + self.offset) - self.mean) / self.deviation)


@dataclass(frozen=True, eq=False)
class Peaks:
    """For each peak, 1 within its bin. The arrays hold the bins' ends as shares of follow-up."""

    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, bins: Bins) -> Peaks:
        return cls(bins.share(bins.edges[bins.peaks - 1]), bins.share(bins.edges[bins.peaks]))

    @property
    def size(self) -> int:
        return len(self.ends)

    def columns(self, shares: Floats) -> Floats:
        is_inside = (shares > self.starts[:, None]) & (shares <= self.ends[:, None])
        is_inside[:, 0] = False
        return is_inside.astype(float)


@dataclass(frozen=True)
class Period:
    """1 after one share of follow-up and up to another. A start below 0 takes in the first instant,
    and an end of 0 nothing else."""

    start: float
    end: float
    size = 1

    def columns(self, shares: Floats) -> Floats:
        is_inside = (shares > self.start) & (shares <= self.end) & (self.end > 0)
        is_inside[0] = self.start < 0
        return is_inside[None].astype(float)
