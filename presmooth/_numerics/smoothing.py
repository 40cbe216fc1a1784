"""Smoothers of jumps: how a kernel spreads them in time, and what it does at the ends."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._support.types import Floats
from .boundary import Boundary, Gaps
from .curves import Steps, first_crossing
from .kernels import Kernel, PolynomialKernel
from .quadrature import condensed
from .windows import CHUNK, past_window, polynomial_sums, window_moments


def signed_rate(
    time: Floats,
    masses: Floats,
    kernel: PolynomialKernel,
    boundary: Boundary,
    t: Floats,
    width: Floats | float,
) -> Floats:
    """The kernel sum at each t, which a boundary kernel can make negative."""
    result, widths = np.empty(len(t)), np.full(len(t), width)
    centres, terms = boundary.centres(t), len(kernel.coefficients) + 1
    for places, moments in window_moments(time, masses, centres, widths, terms):
        rows = boundary.polynomials(kernel, t[places], widths[places])
        result[places] = np.einsum("tk,tk->t", rows, moments[:, : rows.shape[1]])
    return np.asarray(result / widths)


@dataclass(frozen=True)
class SmoothedJumps:
    """The density or hazard that comes from smoothing the jumps of 1 - S or of H."""

    time: Floats
    jumps: Floats
    kernel: PolynomialKernel
    bandwidth: float
    boundary: Boundary

    def __call__(self, t: Floats) -> Floats:
        rate = signed_rate(self.time, self.jumps, self.kernel, self.boundary, t, self.bandwidth)
        return np.maximum(rate, 0)


@dataclass(frozen=True)
class Distribution:
    """Values of S and f, and those that follow. Where S is 0, H is infinite and h is 0."""

    survival: Floats
    density: Floats

    @property
    def cumulative_hazard(self) -> Floats:
        with np.errstate(divide="ignore"):
            return 0 - np.log(self.survival)

    @property
    def hazard(self) -> Floats:
        hazard = np.zeros_like(self.density)
        return np.divide(self.density, self.survival, out=hazard, where=self.survival > 1e-300)


@dataclass(frozen=True)
class Reflection:
    """Spreads each jump of S by a kernel, and takes back what falls outside follow-up.

    A mirror at `origin` keeps S at 1 until then. The density also has one at `end`, and allows for
    gaps. Either mirror may be infinitely far.
    """

    kernel: Kernel
    bandwidth: float
    origin: float
    end: float = np.inf
    gaps: Gaps = field(default_factory=Gaps)
    first_rate: float = -np.inf
    """Where follow-up starts, if that is before the mirror. The density is constant between."""

    def density_times(self, t: Floats) -> tuple[Floats, Floats]:
        """Where to read the density for each t, and the factor for its values."""
        if self.first_rate > -np.inf:
            t = np.where(t < self.first_rate, t, np.maximum(t, self.origin))
        inside = (t >= max(self.origin, self.first_rate)) & (t <= self.end)
        return t, inside * self.gaps.factor(self.kernel, t, self.bandwidth, (self.origin, self.end))

    def to_distribution(self, time: Floats, t: Floats) -> Floats:
        """The matrix that takes jumps at a column of times to 1 - S at t."""
        matrix = self.kernel.cdf((t - time) / self.bandwidth)
        if self.origin == -np.inf:
            return matrix
        mirrored = self.kernel.cdf((2 * self.origin - t - time) / self.bandwidth)
        return (matrix - mirrored) * (t >= self.origin)

    def to_density(self, time: Floats, t: Floats) -> Floats:
        t, factor = self.density_times(t)
        images = [t] if self.end == np.inf else [t, 2 * self.end - t]
        images += [2 * self.origin - x for x in images if self.origin > -np.inf]
        total = sum(self.kernel.density((x - time) / self.bandwidth) for x in images)
        return np.asarray(total * (factor / self.bandwidth))


@dataclass(frozen=True)
class SmoothSurvival:
    """A step survival curve whose jumps are spread. Compact kernels take linear time."""

    steps: Steps
    """The step curve. Its `start` is S at the origin, which a jump there may have brought below
    1."""
    reflection: Reflection

    @cached_property
    def _masses(self) -> tuple[Floats, Floats]:
        """The jumps and their mirror images, which for a compact kernel are in order."""
        jumps, reflection, kernel = self.steps.jumps, self.reflection, self.reflection.kernel
        time, mass = self.steps.time[jumps > 0], jumps[jumps > 0]
        if reflection.origin > -np.inf:
            radius = {"gaussian": 9.0, "cauchy": np.inf}.get(kernel.name, 1.0)
            near = time - reflection.origin <= radius * reflection.bandwidth
            mirrored = 2 * reflection.origin - time[near][::-1]
            time, mass = np.concatenate([mirrored, time]), np.concatenate([mass[near][::-1], mass])
        return condensed(time, mass, kernel.smooth_span * reflection.bandwidth)

    def _sums(self, t: Floats, cumulative: bool) -> Floats:
        """The mass beyond each t, or the sum of the kernel's heights there."""
        (time, mass), kernel, width = (
            self._masses,
            self.reflection.kernel,
            self.reflection.bandwidth,
        )
        if isinstance(kernel, PolynomialKernel) and not cumulative:
            return polynomial_sums(time, mass, t, width, kernel.coefficients)
        if isinstance(kernel, PolynomialKernel):
            complement = kernel.cdf_coefficients * (-1.0) ** np.arange(2 * kernel.power + 2)
            later = np.append(np.cumsum(mass[::-1])[::-1], 0)[past_window(time, t, width)]
            return np.asarray(polynomial_sums(time, mass, t, width, complement) + later)
        result, size = np.empty(len(t)), max(1, CHUNK // max(len(time), 1))
        for first in range(0, len(t), size):
            own = slice(first, first + size)
            result[own] = (kernel.beyond if cumulative else kernel.heights)(
                time, mass, t[own], width
            )
        return result

    def survival(self, t: Floats) -> Floats:
        # Summing the mass beyond t, rather than before it, keeps the far tail accurate.
        origin = self.reflection.origin
        survival = np.clip(self.steps.values[-1] + self._sums(t, cumulative=True), 0, 1)
        return np.where(t < origin, 1.0, np.where(t == origin, self.steps.start, survival))

    __call__ = survival

    def density(self, t: Floats) -> Floats:
        reflection = self.reflection
        t, factor = reflection.density_times(t)
        images = [t] if reflection.end == np.inf else [t, 2 * reflection.end - t]
        return np.asarray(
            sum(np.maximum(self._sums(x, False), 0) / reflection.bandwidth for x in images) * factor
        )

    def cumulative_hazard(self, t: Floats) -> Floats:
        return Distribution(self(t), t).cumulative_hazard

    def hazard(self, t: Floats) -> Floats:
        survival = self(self.reflection.density_times(t)[0])
        return Distribution(survival, self.density(t)).hazard

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        (time, mass), kernel, width = (
            self._masses,
            self.reflection.kernel,
            self.reflection.bandwidth,
        )
        start = min(max(self.reflection.origin, 0), end)
        whole, cut = (kernel.cdf_integral((time - x) / width) for x in (start, end))
        spread = width * np.sum(mass * (whole - cut))
        return float(start + self.steps.values[-1] * (end - start) + spread)
