"""The window of the limits, where Beran's own bandwidth is too wide for a local polynomial."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import presmooth

from ...data import SEED, ignore_warnings, model

T = np.linspace(0.5, 8, 16)
TRUTH = np.exp(-((T / 8) ** 0.9))
"""S at x = 1."""


def protective(n, seed=SEED):
    """H = (t / 8)^0.9 / x. All rows pooled have nearly the curve of x = 1, so "auto" pools them."""
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 0.8, n)
    censoring = rng.uniform(1, 9, n)
    lifetime = 8 * (rng.exponential(size=n) * x) ** (1 / 0.9)
    return np.minimum(lifetime, censoring), lifetime <= censoring, x


@pytest.mark.parametrize(("others", "level"), [(0, 0.95), (2, 0.89)])
def test_the_limits_cover_where_the_biases_of_the_estimate_cancel(others, level):
    """The share of 100 samples has a standard error of at most 0.022. With two other covariates,
    which have no effect, the polynomial is linear, and falls short as Validation says. Without the
    extra weight on its bias, it covers under 70%."""
    covered = []
    for seed in range(100):
        z, d, x = protective(500, seed)
        noise = np.random.default_rng([seed, 1]).normal(size=(500, others))
        options = {"covariates": np.column_stack([x, noise]), "at": [1, 0, 0] if others else 1}
        fit = presmooth(z, d, x_est=T, conf_level=0.95, **options)
        covered.append((fit.lower <= TRUTH) & (fit.upper >= TRUTH))
    assert np.mean(covered) > level - 2 * 0.022


@ignore_warnings
@pytest.mark.parametrize("kernel", ["gaussian", "biweight"])
@pytest.mark.parametrize(
    ("mode", "fixed_bw"),
    [
        ("beran", 100),
        ("semiparametric-beran", 100),
        ("smoothed-beran", [100, 0.2]),
        ("smoothed-beran", [100, 0]),
    ],
)
def test_a_wide_fixed_bandwidth_gets_limits_that_hold_and_are_narrow(mode, fixed_bw, kernel):
    """The quarter of the rows nearest the point would give a standard error of about 0.02."""
    z, d, x = protective(5000)
    options = {"kernel": kernel, "fixed_bw": fixed_bw, "x_est": T, "conf_level": 0.999}
    fit = presmooth(z, d, mode=mode, covariates=x, at=1, **options)
    assert fit.contains(TRUTH)
    assert fit.std_err.max() < 0.025


def test_only_a_covariate_whose_effect_bends_is_narrowed():
    z, d, x = protective(2000)
    covariates = np.column_stack([np.random.default_rng(1).normal(size=2000), x])
    estimator = model("beran", z, d, covariates, at=[0, 1])
    window = estimator.steps_at(np.array([50.0, 50.0])).window
    assert window[0] > 2
    assert window[1] < 1


def test_a_slight_bias_leaves_the_widest_window():
    """A quadratic fits a hazard that is linear in the covariate, at any width."""
    rng = np.random.default_rng(SEED)
    x = rng.random(500)
    z = rng.exponential(1 / (1 + x))
    for point in (0.2, 0.5, 0.8):
        estimator = model("beran", z, z > 0, x, at=point)
        assert_allclose(estimator.steps_at(np.array([5.0])).window, 1.3 * 5)


@pytest.mark.parametrize("fixed_bw", [None, 100])
def test_the_window_of_an_incidence_suits_each_cause(fixed_bw):
    """The hazard of any event is 1 whatever x is, and the first cause's share is 1 / (1 + x^2)."""
    rng = np.random.default_rng(SEED)
    x = rng.lognormal(0, 0.8, 5000)
    z = rng.exponential(size=5000)
    causes = np.where(rng.random(5000) < 1 / (1 + x**2), 1, 2) * (z < 3)
    t = np.array([0.5, 1, 2])
    options = {"cause": 1, "fixed_bw": fixed_bw, "x_est": t, "conf_level": 0.999}
    fit = presmooth(np.minimum(z, 3), causes, None, "F", covariates=x, at=1, **options)
    assert fit.contains((1 - np.exp(-t)) / 2)


def test_the_same_limits_come_from_the_selected_bandwidth_and_after_pickling():
    z, d, x = protective(500)
    options = {"mode": "beran", "covariates": x, "at": 1, "x_est": T, "conf_level": 0.95}
    fit = presmooth(z, d, **options)
    again = pickle.loads(pickle.dumps(presmooth(z, d, fixed_bw=fit.bandwidth, **options)))
    assert_array_equal([again.lower, again.upper], [fit.lower, fit.upper])
    assert_array_equal(again.rmst_interval(5), fit.rmst_interval(5))
