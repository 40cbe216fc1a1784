"""The terms in time alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from .._support.types import Floats
from .bins import OFF_GRID, Bins
from .priors import Prior
from .terms import CHANGE_WAVES

_LOG_OFFSET, _CHANGE_OFFSET = 0.04, 0.3
"""Added to times before their logarithm, in median event times: for the baseline, which must
follow a peak just after an operation, and for effects, which the first few events cannot show."""
_SCALE_CHANCES = (0.455, 0.455, 0.04)
"""Of time itself, on which ageing is a line; of its logarithm, on which Weibull's hazard is; and
of the events' ranks, which alone can follow a burst of events in a long, quiet follow-up. What
remains is the chance of a constant hazard, without which one has a third more error. At
twice that chance, limits of a gently falling hazard cover 92%."""
_SCALE_WAVES = (1, 1, 2)
"""Multiples of the number of waves. The last scale is there for sharp features."""
_SLOPE, _BENDS = 4.0, np.geomspace(0.03, 30, 9)
"""Deviations of the log hazard's rise over follow-up, and of its first wave. They span what the
data can tell apart, and halving or doubling them changes errors by a few percent."""


def _logarithm(share: Floats, offset: float) -> Floats:
    return np.asarray(np.log1p(share / offset) / np.log1p(1 / offset))


@dataclass(frozen=True)
class Clock:
    """Functions of time, as a share of follow-up."""

    median: float
    """Of the events."""
    knots: Floats
    ranks: Floats
    mean_changes: Floats | float = 0.0

    @classmethod
    def of(cls, bins: Bins) -> Clock:
        so_far = knots = bins.share(bins.edges)
        if bins.has_later_events:
            so_far = np.append(0, np.cumsum(bins.events[1:])) / bins.events[1:].sum()
        median = float(np.interp(0.5 - OFF_GRID / 1e3, so_far, knots))
        clock = cls(median, knots, (knots + 2 * so_far) / 3)
        means = clock.changes(bins.middles) @ (bins.events / bins.events.sum())
        return replace(clock, mean_changes=means[:, None])

    def scales(self, share: Floats) -> Floats:
        """Increasing maps of [0, 1] onto itself."""
        logarithm = _logarithm(share, _LOG_OFFSET * self.median)
        return np.array([share, logarithm, np.interp(share, self.knots, self.ranks)])

    def changes(self, share: Floats) -> Floats:
        """The first waves of a random walk, which average 0 over the events."""
        k, u = (
            np.arange(1, CHANGE_WAVES + 1)[:, None],
            _logarithm(share, _CHANGE_OFFSET * self.median),
        )
        return np.asarray(np.cos(np.pi * k * u) * (np.sqrt(2) / k) - self.mean_changes)


@dataclass(frozen=True, eq=False)
class Level:
    """That of the log hazard, and that of the events at the origin."""

    size = 2
    prior = Prior.fixed(10)


@dataclass(frozen=True, eq=False)
class Baseline:
    """A spline on one of the clock's scales. Its prior is the mixture that chooses among them."""

    clock: Clock
    waves: int

    @property
    def size(self) -> int:
        return int(self.prior.deviations.shape[1])

    @property
    def prior(self) -> Prior:
        return _prior(self.waves)

    def columns(self, share: Floats) -> Floats:
        parts = []
        for u, multiple in zip(self.clock.scales(share), _SCALE_WAVES, strict=True):
            k = np.arange(1, multiple * self.waves + 1)[:, None]
            parts += [u[None] - 0.5, np.sin(np.pi * k * u) / k**2]
        return np.concatenate(parts)


@cache
def _prior(waves: int) -> Prior:
    sizes = np.multiply(_SCALE_WAVES, waves) + 1
    deviations = np.zeros((len(sizes), len(_BENDS), sizes.sum()))
    for own, end, size in zip(deviations, sizes.cumsum(), sizes, strict=True):
        own[:, end - size : end] = _BENDS[:, None]
        own[:, end - size] = np.hypot(_SLOPE, _BENDS)
    chances = np.repeat(_SCALE_CHANCES, len(_BENDS)) / len(_BENDS)
    parts = np.concatenate([np.zeros((1, sizes.sum())), *deviations])
    return Prior(parts, np.append(1 - chances.sum(), chances))
