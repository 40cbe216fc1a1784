"""The stretch of time over which a marginal selector measures error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._episodes.episodes import Episodes
from ...._episodes.follow_up import require_three_rows
from ...._numerics.grids import even
from ...._numerics.quadrature import NUDGE, simpson_weights
from ...._options.control import Control
from ...._support.problems import TooLittleDataError
from ...._support.types import Floats


@dataclass(frozen=True)
class Region:
    sample: Episodes
    control: Control
    lo: float
    hi: float

    @staticmethod
    def quantile(sample: Episodes, level: float) -> float:
        return sample.quantile(level)

    @classmethod
    def of(cls, sample: Episodes, control: Control) -> Region:
        lo, hi = (cls.quantile(sample, level) for level in control.q_weight)
        require_three_rows(sample)
        if lo == hi:
            raise TooLittleDataError(f"both q_weight quantiles of the times equal {lo:g}")
        return cls(sample, control, lo, hi)

    @property
    def cap(self) -> float:
        """The largest bandwidth allowed."""
        return self.control.k * float(self.sample.times[-1] - self.sample.times[0])

    @property
    def inner(self) -> slice:
        """The distinct times with lo < time < hi."""
        time = self.sample.counts.time
        return slice(time.searchsorted(self.lo, "right"), time.searchsorted(self.hi))

    def summarised(self, summary: Episodes) -> Region:
        """This region, on the summary that stands for a large sample."""
        return self if summary is self.sample else Region(summary, self.control, self.lo, self.hi)

    def points(self, count: int) -> Floats:
        """Evenly spaced, and nudged so that a point on an observed time counts that step."""
        return even(self.lo, self.hi, count) * (1 + NUDGE)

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
        return self.sample.risk.share_beyond(t) + 1 / self.sample.n

    def running_exposure(self, t: Floats) -> Floats:
        """R(t) = max(1 - H_n(t), 1/n), the exposure in integrals that run from the origin."""
        return self.remaining[self.sample.counts.time.searchsorted(t, "right")]

    @cached_property
    def remaining(self) -> Floats:
        """R after each number of distinct times, from none to all."""
        rows = self.sample.counts.rows
        later = np.zeros(len(rows) + 1)
        rows[::-1].cumsum(out=later[-2::-1])
        return np.maximum(later, 1, out=later) / self.sample.n
