"""The kernels, each with its constants."""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property
from math import comb, factorial, pi, sqrt

import numpy as np
from numpy.polynomial import polynomial as poly

from .._native import core
from .._support.types import Floats
from .polynomials import Exact, convolve_with_itself, integrate, powers, substitute

_SMOOTH_STEPS = 8
"""With a bandwidth of more steps of a grid, no kernel's ripple reaches 1%, so it is taken as 0."""


class Kernel(ABC):
    """A symmetric probability density K."""

    name: str
    power = 0
    """m of a kernel proportional to (1 - u^2)^m on (-1, 1); 0 if the support is unbounded."""
    reach: float
    """|u| beyond which little of the mass lies."""
    smooth_span = 0.0
    """Over any stretch of u this long, K is a polynomial of degree 19 to within rounding."""

    @abstractmethod
    def density(self, u: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def cdf_integral(self, u: Floats) -> Floats:
        """An antiderivative of the distribution function."""

    def beyond(self, time: Floats, mass: Floats, t: Floats, bandwidth: float) -> Floats:
        """The mass that lies beyond each t, once it is spread."""
        with np.errstate(over="ignore"):
            return np.asarray(np.einsum("tk,k->t", self.cdf((time - t[:, None]) / bandwidth), mass))

    def heights(self, time: Floats, mass: Floats, t: Floats, bandwidth: float) -> Floats:
        """The sum of mass times K at each t."""
        with np.errstate(over="ignore"):
            u = (time - t[:, None]) / bandwidth
            return np.asarray(np.einsum("tk,k->t", self.density(u), mass))

    def log_height(self, u: Floats) -> Floats:
        """log K(u), up to a constant."""
        with np.errstate(divide="ignore"):
            return np.log(self.density(u))

    def ripple(self, steps: float) -> float:
        """How much a flat curve wavers, relatively, if it is smoothed from a grid of jumps with a
        bandwidth of that many steps."""
        if steps > _SMOOTH_STEPS:
            return 0.0
        u = np.arange(-12 * _SMOOTH_STEPS, 12 * _SMOOTH_STEPS + 1) + np.linspace(0, 0.5, 6)[:, None]
        steps = max(steps, 1e-3)
        return float(np.ptp(self.density(u / steps).sum(axis=1)) / steps)

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return kernel_named, (self.name,)


class _Gaussian(Kernel):
    name = "gaussian"
    reach, smooth_span = 4.0, 2.0

    def density(self, u: Floats) -> Floats:
        return np.exp(self.log_height(u)) / sqrt(2 * pi)

    def log_height(self, u: Floats) -> Floats:
        return -0.5 * np.square(np.clip(u, -1e150, 1e150))

    def cdf(self, u: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(u))

    def beyond(self, time: Floats, mass: Floats, t: Floats, bandwidth: float) -> Floats:
        return core.normal_sums(time, mass, np.ascontiguousarray(t, float), bandwidth)

    def cdf_integral(self, u: Floats) -> Floats:
        return u * self.cdf(u) + self.density(u)


class _Cauchy(Kernel):
    name = "cauchy"
    reach, smooth_span = 12.0, 0.6

    def density(self, u: Floats) -> Floats:
        return np.asarray(1 / np.pi / (1 + np.square(np.clip(u, -1e150, 1e150))))

    def cdf(self, u: Floats) -> Floats:
        return np.asarray(np.arctan2(1, -u) / pi)

    def cdf_integral(self, u: Floats) -> Floats:
        return np.asarray(u * self.cdf(u) - np.log(np.hypot(1, u)) / pi)


class PolynomialKernel(Kernel):
    """K(u) proportional to (1 - u^2)^power on (-1, 1). Coefficients are those of 1, u, u^2, ..."""

    reach = 1.0

    def __init__(self, name: str, power: int) -> None:
        self.name, self.power = name, power
        height = Fraction(factorial(2 * power + 1), 2 * 4**power * factorial(power) ** 2)
        exact = [Fraction()] * (2 * power + 1)
        exact[::2] = [height * comb(power, k) * (-1) ** k for k in range(power + 1)]
        self.coefficients = np.array(exact, dtype=float)
        self.rising: Exact = substitute(exact, -1, 1)
        """K(v - 1): the kernel measured from the left end of its support."""
        self.cdf_coefficients = np.array(substitute(integrate(self.rising), 1, 1), dtype=float)

    def density(self, u: Floats) -> Floats:
        return np.asarray(self.coefficients[0] * (1 - np.clip(u, -1, 1) ** 2) ** self.power)

    def cdf(self, u: Floats) -> Floats:
        lower = poly.polyval(1 - np.minimum(np.abs(u), 1), np.array(integrate(self.rising), float))
        return np.asarray(np.where(u < 0, lower, 1 - lower))

    def cdf_integral(self, u: Floats) -> Floats:
        twice = np.array(integrate(integrate(self.rising)), float)
        return np.asarray(poly.polyval(1 - np.minimum(np.abs(u), 1), twice) + np.maximum(u, 0))

    @cached_property
    def derivatives(self) -> Floats:
        """Rows of coefficients for K, K' and K''."""
        rows = [poly.polyder(self.coefficients, order) for order in range(3)]
        return np.array([np.pad(row, (0, order)) for order, row in enumerate(rows)])

    @cached_property
    def variance(self) -> float:
        """d, the integral of u^2 K."""
        return 1 / (2 * self.power + 3)

    @cached_property
    def roughness(self) -> tuple[float, ...]:
        """c, c1 and c2: the integrals of the squares of K, K' and K''."""
        return tuple(_integral(np.convolve(row, row)) for row in self.derivatives)

    @cached_property
    def cdf_covariance(self) -> float:
        """e, the integral of u K(u) times the distribution function."""
        return _integral(np.convolve([0.0, *self.coefficients], self.cdf_coefficients))

    @cached_property
    def overlap_coefficients(self) -> Floats:
        """Of A_K(r), the integral of (K*K)(v) (K*K)(r v), for r <= 1. Beyond, it is A_K(1/r)/r."""
        twice = substitute(convolve_with_itself(self.rising), 2, -1)  # K * K on [0, 2]
        exact = [
            2 * a * sum(b * 2 ** (j + k + 1) / (j + k + 1) for j, b in enumerate(twice))
            for k, a in enumerate(twice)
        ]
        return np.array(exact, dtype=float)

    @cached_property
    def _moment_polynomials(self) -> Floats:
        """Columns of coefficients for the integrals from 0 of K, u K and u^2 K."""
        shifted = np.array([np.pad(self.coefficients, (k + 1, 2 - k)) for k in range(3)]).T
        return np.asarray(shifted / np.maximum(np.arange(len(shifted)), 1)[:, None])

    @cached_property
    def upper_moments(self) -> Floats:
        """Rows of coefficients for the integrals from u to 1 of K, u K and u^2 K."""
        rows = -self._moment_polynomials.T
        rows[:, 0] = -rows.sum(axis=1)
        return np.ascontiguousarray(rows)

    def moments(self, low: Floats, high: Floats) -> Floats:
        """The integrals of K, u K and u^2 K between low and high, in rows."""
        table = self._moment_polynomials
        ends = table.T @ powers(np.concatenate([low, high]), len(table))
        return np.asarray(ends[:, len(low) :] - ends[:, : len(low)])

    def local_linear_coefficients(self, moments: Floats) -> Floats:
        """One row for each K(u) (a + b u) that has mass 1 and mean 0 where K has those moments."""
        mass, mean, square = moments
        line = np.array([square, -mean]) / np.maximum(mass * square - mean**2, 1e-300)
        return np.asarray(line.T @ [[*self.coefficients, 0], [0, *self.coefficients]])

    def boundary_coefficients(self, q: Floats) -> Floats:
        """One row for each of Mueller and Wang's (1994) kernels K_q, supported on [-1, q]."""
        m, s = self.power, 2 * self.power + 1
        q = q[:, None]
        slope = 2 * (s * (1 - q) / (1 + q) - 1)
        intercept = 3 * q - 1 + s * (1 - q) ** 2 / (1 + q)
        rows = np.zeros((len(q), s))
        rows[:, :1] = self.coefficients[0] * 4**m / (1 + q) ** s
        for constant, linear in [(1, 1)] * m + [(q, -1)] * (m - 1) + [(intercept, slope)]:
            rows = constant * rows + linear * np.roll(rows, 1, axis=1)
        return rows


def _integral(coefficients: Floats) -> float:
    """The integral of a polynomial over (-1, 1)."""
    return float(np.sum(2 * coefficients[::2] / np.arange(1, len(coefficients) + 1, 2)))


_KERNELS = {
    kernel.name: kernel
    for kernel in (
        PolynomialKernel("epanechnikov", 1),
        PolynomialKernel("biweight", 2),
        PolynomialKernel("triweight", 3),
        _Gaussian(),
        _Cauchy(),
    )
}
POLYNOMIAL_KERNELS = tuple(name for name, kernel in _KERNELS.items() if kernel.power)
ALL_KERNELS = tuple(_KERNELS)


def kernel_named(name: str) -> Kernel:
    return _KERNELS[name]
