import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from scipy.integrate import quad

from presmooth._numerics.kernels import ALL_KERNELS, POLYNOMIAL_KERNELS, kernel_named

from .. import dense


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("biweight", [1 / 7, 5 / 7, 15 / 7, 45 / 2, 25 / 231]),
        ("triweight", [1 / 9, 350 / 429, 35 / 11, 35, 245 / 2574]),
    ],
)
def test_constants_are_the_published_fractions(name, expected):
    kernel = kernel_named(name)
    assert_allclose(
        [kernel.variance, *kernel.roughness, kernel.cdf_covariance], expected, rtol=1e-12
    )


@pytest.mark.parametrize("name", ALL_KERNELS)
def test_density_and_its_integrals(name):
    kernel, u = kernel_named(name), np.linspace(-3, 3, 25)
    assert_allclose(kernel.density(u), dense.kernel(name, u), atol=1e-14)
    assert_allclose(kernel.cdf(u), dense.kernel_cdf(name, u), atol=1e-14)
    area = quad(lambda v: dense.kernel_cdf(name, v), -0.7, 2.5, points=[1])[0]
    assert np.diff(kernel.cdf_integral(np.array([-0.7, 2.5])))[0] == pytest.approx(area)


@pytest.mark.parametrize("name", POLYNOMIAL_KERNELS)
@pytest.mark.parametrize("q", [0, 0.3, 0.9, 1])
def test_boundary_kernels_have_mass_one_and_mean_zero(name, q):
    polynomial = Polynomial(kernel_named(name).boundary_coefficients(np.array([q], float))[0])
    assert polynomial.integ(lbnd=-1)(q) == pytest.approx(1)
    assert (polynomial * [0, 1]).integ(lbnd=-1)(q) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", POLYNOMIAL_KERNELS)
def test_overlap_is_the_integral_that_defines_it(name):
    v = np.linspace(-1, 1, 4001)
    twice = np.convolve(dense.kernel(name, v), dense.kernel(name, v)) * (v[1] - v[0])
    v, ratios = np.linspace(-2, 2, 8001), np.array([0, 0.2, 1, 3.5])
    expected = [twice @ np.interp(r * v, v, twice) * (v[1] - v[0]) for r in ratios]
    assert_allclose(
        dense.overlap(kernel_named(name).overlap_coefficients, ratios), expected, rtol=1e-5
    )
