"""The stretch of time over which a marginal selector measures error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._input.sample import Sample
from ..._numerics.quadrature import NUDGE, simpson_weights
from ..._options.control import Control
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats

_MOST_STEPS = 1500


@dataclass(frozen=True)
class Region:
    sample: Sample
    control: Control
    lo: float
    hi: float

    @staticmethod
    def quantile(sample: Sample, level: float) -> float:
        return sample.quantile(level)

    @classmethod
    def of(cls, sample: Sample, control: Control) -> Region:
        lo, hi = (cls.quantile(sample, level) for level in control.q_weight)
        if sample.n < 3:
            raise TooLittleDataError(f"the sample size is only {sample.n:.2g}")
        if lo == hi:
            raise TooLittleDataError(f"both q_weight quantiles of the times equal {lo:g}")
        return cls(sample, control, lo, hi)

    @property
    def cap(self) -> float:
        """The largest bandwidth allowed."""
        return self.control.k * float(self.sample.times[-1] - self.sample.times[0])

    @property
    def inner(self) -> slice:
        """The rows with lo < time < hi."""
        times = self.sample.times
        return slice(np.searchsorted(times, self.lo, "right"), np.searchsorted(times, self.hi))

    def points(self, count: int) -> Floats:
        """Evenly spaced, and nudged so that a point on an observed time counts that step."""
        return np.linspace(self.lo, self.hi, count) * (1 + NUDGE)

    def plugin_rule(self) -> tuple[Floats, Floats]:
        """Points and weights of Simpson's rule for the plug-in integrals."""
        count = (self.control.length_grid_bw_plugin - 1) // 2 * 2 + 1
        return self.points(count), simpson_weights(self.lo, self.hi, count)

    def error_rule(self) -> tuple[Floats, Floats]:
        """Points and weights for the bootstrap's integrated squared error."""
        count = self.control.length_grid_ise
        return self.points(count), simpson_weights(self.lo, self.hi, count)

    def exposure(self, t: Floats) -> Floats:
        """E(t) = 1 - H_n(t) + 1/n."""
        return self.sample.share_beyond(t) + 1 / self.sample.n

    def running_exposure(self, t: Floats) -> Floats:
        """R(t) = max(1 - H_n(t), 1/n), the exposure in integrals that run from the origin."""
        return np.maximum(self.sample.share_beyond(t), 1 / self.sample.n)

    def step_times(self) -> Floats:
        """Observed times at which to split a running integral: all of them, or an even thinning
        of so many that the steps left over are too small to matter."""
        times = self.sample.counts.time
        times = times[: np.searchsorted(times, self.hi + self.cap)]
        return times[:: -(-len(times) // _MOST_STEPS)]
