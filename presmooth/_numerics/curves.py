"""Functions of time that the estimators produce, and that a result evaluates on demand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from .._support.types import Floats
from .boundary import Boundary, Gaps
from .kernels import Kernel, PolynomialKernel
from .windows import CHUNK, past_window, polynomial_sums, window_moments


@dataclass(frozen=True)
class Steps:
    """A right-continuous step function: `start` before the first time, then `values`."""

    time: Floats
    values: Floats
    start: float

    def __call__(self, t: Floats) -> Floats:
        passed = np.searchsorted(self.time, t, "right")
        return np.where(passed > 0, self.values[passed - 1], self.start)

    @property
    def jumps(self) -> Floats:
        return np.abs(np.diff(self.values, prepend=self.start))

    def first_time_at_or_below(self, level: float, last: float) -> float:
        reached = (self.values <= level + 1e-12) & (self.time <= last)  # products round
        return float(self.time[reached.argmax()]) if reached.any() else np.nan

    def area(self, end: float) -> float:
        edges = np.concatenate([[0], np.minimum(self.time, end), [end]])
        return float(np.sum(np.diff(edges) * np.concatenate([[self.start], self.values])))


def product_limit(time: Floats, hazard_jumps: Floats) -> Steps:
    return Steps(time, np.cumprod(1 - hazard_jumps, dtype=np.float64), 1.0)


@dataclass(frozen=True)
class SmoothedJumps:
    """The density or hazard that comes from smoothing the jumps of 1 - S or of H."""

    time: Floats
    jumps: Floats
    kernel: PolynomialKernel
    bandwidth: float
    boundary: Boundary

    def signed(self, t: Floats) -> Floats:
        """Before negative values, which boundary kernels can give, become 0."""
        result, terms = np.empty(len(t)), len(self.kernel.coefficients) + 1
        centres, width = self.boundary.centres(t), self.bandwidth
        for places, moments in window_moments(self.time, self.jumps, centres, width, terms):
            rows = self.boundary.polynomials(self.kernel, t[places], width)
            result[places] = np.einsum("tk,tk->t", rows, moments[:, : rows.shape[1]])
        return result / width

    def __call__(self, t: Floats) -> Floats:
        return np.maximum(self.signed(t), 0)


@dataclass(frozen=True)
class SmoothSurvival:
    """A step survival curve whose every jump is spread out by a kernel.

    Reflecting at `origin` adds a mirror image of each jump, and makes the curve 1 until then,
    when it is the steps' `start`. The density also takes back what is spread beyond `end`. Either
    may be infinite.
    """

    steps: Steps
    kernel: Kernel
    bandwidth: float
    origin: float
    end: float = np.inf
    gaps: Gaps = field(default_factory=Gaps)

    @cached_property
    def _masses(self) -> tuple[Floats, Floats]:
        jumps = self.steps.jumps
        time, mass = self.steps.time[jumps > 0], jumps[jumps > 0]
        if self.origin == -np.inf:
            return time, mass
        radius = {"gaussian": 9.0, "cauchy": np.inf}.get(self.kernel.name, 1.0)
        near = time - self.origin <= radius * self.bandwidth
        mirrored = 2 * self.origin - time[near][::-1]
        return np.concatenate([mirrored, time]), np.concatenate([mass[near][::-1], mass])

    def _dense_sums(self, t: Floats, cumulative: bool) -> Floats:
        time, mass = self._masses
        function = self.kernel.cdf if cumulative else self.kernel.density
        result, size = np.empty(len(t)), max(1, CHUNK // max(len(time), 1))
        with np.errstate(over="ignore"):
            for first in range(0, len(t), size):
                u = (time - t[first : first + size, None]) / self.bandwidth
                result[first : first + size] = np.einsum("tk,k->t", function(u), mass)
        return result

    def __call__(self, t: Floats) -> Floats:
        # Summing the mass beyond t, rather than before it, keeps the far tail accurate.
        time, mass = self._masses
        if isinstance(self.kernel, PolynomialKernel):
            complement = self.kernel.cdf_coefficients * (-1.0) ** np.arange(
                2 * self.kernel.power + 2
            )
            later = np.append(np.cumsum(mass[::-1])[::-1], 0)
            beyond = polynomial_sums(time, mass, t, self.bandwidth, complement)
            beyond += later[past_window(time, t, self.bandwidth)]
        else:
            beyond = self._dense_sums(t, cumulative=True)
        survival = np.clip(self.steps.values[-1] + beyond, 0, 1)
        return np.where(
            t < self.origin, 1.0, np.where(t == self.origin, self.steps.start, survival)
        )

    def density(self, t: Floats) -> Floats:
        density = self._open_density(t)
        if self.end < np.inf:
            density = (density + self._open_density(2 * self.end - t)) * (t <= self.end)
        return density * self.gaps.factor(self.kernel, t, self.bandwidth, (self.origin, self.end))

    def _open_density(self, t: Floats) -> Floats:
        if isinstance(self.kernel, PolynomialKernel):
            sums = polynomial_sums(*self._masses, t, self.bandwidth, self.kernel.coefficients)
        else:
            sums = self._dense_sums(t, cumulative=False)
        return np.where(t < self.origin, 0.0, np.maximum(sums, 0) / self.bandwidth)

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        time, mass = self._masses
        start = min(max(self.origin, 0), end)
        whole, cut = (self.kernel.cdf_integral((time - x) / self.bandwidth) for x in (start, end))
        spread = self.bandwidth * np.sum(mass * (whole - cut))
        return float(start + self.steps.values[-1] * (end - start) + spread)


def first_crossing(survival: Function, level: float, last: float) -> float:
    """The first time from 0 to `last` at which a continuous curve has fallen to `level`."""
    from scipy.optimize import brentq

    def excess(t: float) -> float:
        return float(survival(np.array([t], float))[0]) - level - 1e-12

    if excess(last) > 0:
        return np.nan
    return 0.0 if excess(0) <= 0 else float(brentq(excess, 0, last, xtol=1e-14 * last))


def from_survival(estimand: str, survival: Floats, density: Floats) -> Floats:
    """H = -log S or h = f / S, or S or f themselves. Where S is 0, H is infinite and h is 0."""
    if estimand == "H":
        with np.errstate(divide="ignore"):
            return 0 - np.log(survival)
    if estimand == "h":
        return np.divide(density, survival, out=np.zeros_like(density), where=survival > 1e-300)
    return survival if estimand == "S" else density


@dataclass(frozen=True)
class SmoothEstimand:
    survival: SmoothSurvival
    estimand: str

    def __call__(self, t: Floats) -> Floats:
        survival = t if self.estimand == "f" else self.survival(t)
        density = self.survival.density(t) if self.estimand in "fh" else t
        return from_survival(self.estimand, survival, density)


class Survival(Protocol):
    def __call__(self, t: Floats) -> Floats: ...
    def first_time_at_or_below(self, level: float, last: float) -> float: ...
    def area(self, end: float) -> float: ...


Function = Callable[[Floats], Floats]
