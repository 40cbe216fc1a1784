"""How the smoothed mode spreads Beran's jumps in time, near the ends of follow-up above all."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._data.follow_up import corrected_gaps, reflecting_ends
from .._data.sample import Sample
from .._numerics.boundary import Gaps
from .._numerics.curves import SmoothEstimand, SmoothSurvival, Steps, from_survival
from .._numerics.kernels import Kernel
from .._options.request import Request
from .._support.types import Floats
from .resampling.binning import TimeBins


@dataclass(frozen=True)
class TimeSmoothing:
    kernel: Kernel
    estimand: str
    origin: float
    ends: tuple[float, float]
    """Where jumps are reflected. On rounded times, f and h have the first of those half a step from
    the origin, and are constant between the two."""
    sets_atom_apart: bool
    """Whether the jump at the origin stays a jump."""
    gaps: Gaps

    @classmethod
    def of(cls, sample: Sample, request: Request) -> TimeSmoothing:
        (start, end), is_auto = reflecting_ends(sample, request.bound), request.bound == "auto"
        if is_auto and request.is_derivative:
            start += sample.recording.margins[0]
        has_atom = is_auto and sample.recording.has_atom
        return cls(
            request.kernel,
            request.estimand,
            sample.origin,
            (start, end),
            has_atom,
            corrected_gaps(sample, request.bound),
        )

    def spread_part(self, steps: Steps) -> Steps:
        """Those steps, starting after any jump that stays."""
        has_jump = self.sets_atom_apart and steps.time[0] == self.origin
        return replace(steps, start=float(steps.values[0])) if has_jump else steps

    def survival(self, steps: Steps, bandwidth: float) -> SmoothSurvival:
        return SmoothSurvival(
            self.spread_part(steps), self.kernel, bandwidth, *self.ends, self.gaps
        )

    def _reading(self, t: Floats) -> tuple[Floats, Floats | float]:
        """The times at which to read the curve, and the factor for its values."""
        if self.ends[0] in (self.origin, -np.inf):
            return t, 1.0
        return np.maximum(t, self.ends[0]), np.where(t < self.origin, 0.0, 1.0)

    def values(self, survival: SmoothSurvival, t: Floats) -> Floats:
        t, factor = self._reading(t)
        return SmoothEstimand(survival, self.estimand)(t) * factor

    def binned_values(self, levels: Floats, bins: TimeBins, t: Floats, bandwidth: float) -> Floats:
        """The same, from rows of 1 - S at the bins' knots."""
        (t, factor), jumps = self._reading(t), np.diff(levels, prepend=0)
        start: Floats | float = 1.0
        if self.sets_atom_apart:  # the first knot has only that jump
            start, jumps[:, 0] = 1 - levels[:, :1] * (t >= self.origin), 0
        survival = np.clip(start - jumps @ bins.to_distribution(t, bandwidth), 0, 1)
        density = jumps @ bins.to_density(t, bandwidth) if self.estimand in "fh" else survival
        density = density * self.gaps.factor(self.kernel, t, bandwidth, self.ends)
        return from_survival(self.estimand, survival, density) * factor
