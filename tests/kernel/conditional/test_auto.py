"""The "auto" bandwidths given covariates, and the limits that allow for their bias."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import PresmoothWarning, control_presmooth, presmooth

from ...data import SEED, ignore_warnings, model, simulate

MODES = ["beran", "smoothed-beran", "semiparametric-beran"]
T = np.linspace(0.5, 9, 18)


def skewed(n, seed=0):
    rng = np.random.default_rng(seed)
    x, censoring = rng.lognormal(0.5, 1, n), rng.uniform(2, 13, n)
    lifetime = 14 * (rng.exponential(size=n) / x) ** (1 / 1.2)
    return np.minimum(lifetime, censoring), lifetime <= censoring, x


@ignore_warnings
@pytest.mark.parametrize("mode", MODES)
def test_a_skewed_covariate(mode):
    z, d, x = skewed(4000)
    options = {"mode": mode, "covariates": x, "x_est": T, "conf_level": 0.99, "conf_type": "band"}
    fits = presmooth(z, d, at=[0.7, 2, 6], rng=1, **options)
    for point, fit in fits.items():
        truth = np.exp(-point * (T / 14) ** 1.2)
        assert fit.contains(truth)
        if mode != "semiparametric-beran":  # whose logistic model is wrong here
            assert np.abs(fit.estimate - truth).max() < 3 * fit.std_err.max() < 0.1
        again = presmooth(z, d, at=point, fixed_bw=fit.bandwidth, rng=1, **options)
        assert_array_equal([again.estimate, again.lower], [fit.estimate, fit.lower])
    assert fits[0.7].bandwidth[0] < fits[6].bandwidth[0] / 2


def test_the_criterion_is_the_mean_squared_error():
    h, errors = np.array([0.05, 0.3, 1.5]), []
    for seed in range(150):
        z, d, x = skewed(1500, seed)
        t = np.quantile(z, 0.95) * (np.arange(24) + 0.5) / 24
        curves = [presmooth(z, d, covariates=x, at=2, fixed_bw=b)(t) for b in h]
        errors.append(np.mean((curves - np.exp(-2 * (t / 14) ** 1.2)) ** 2, axis=1))
    options = {"at": 2, "grid_bw": h, "control": control_presmooth(save_mise=True)}
    ours = [
        presmooth(z, d, covariates=x, **options).mise
        for z, d, x in (skewed(1500, k) for k in range(8))
    ]
    assert_allclose(np.mean(ours, axis=0), np.mean(errors, axis=0), rtol=0.3)


def test_an_irrelevant_covariate_gets_a_wider_bandwidth():
    z, d, x = simulate(3000, covariates=2)
    bandwidth = presmooth(
        z * np.exp(-2 * x[:, 0]), d, mode="beran", covariates=x, at=[0.2, 0.2]
    ).bandwidth
    assert bandwidth[1] > 2 * bandwidth[0]


@pytest.mark.parametrize("shape", [lambda u: u, lambda u: 2 * u**2 - 2 / 3], ids=["line", "bend"])
@pytest.mark.parametrize("others", [0, 1])
def test_an_effect_that_differs_between_arms(shape, others):
    """Neither covariate has an effect on average. Beran's standard error is up to 0.04, and
    a selector that misses the interaction is out by over 0.2."""
    rng = np.random.default_rng(SEED)
    x = np.column_stack([rng.choice([-1, 1], 3000), rng.uniform(-1, 1, (3000, 1 + others))])
    lifetime, censoring = rng.exponential(8 / np.exp(x[:, 0] * shape(x[:, 1]))), 10
    data = np.minimum(lifetime, censoring), lifetime <= censoring
    for arm in (-1, 1):
        fit = presmooth(*data, covariates=x, at=[arm, 0.8, *[0] * others], x_est=T)
        assert_allclose(fit.estimate, np.exp(-T / 8 * np.exp(arm * shape(0.8))), atol=0.16)


def test_smoothing_in_time_keeps_h_and_an_early_peak():
    rng = np.random.default_rng(0)
    z, x = rng.lognormal(0, 3, 1000), rng.random(1000)
    step, smooth = (presmooth(z, z > 0, mode=m, covariates=x, at=0.5) for m in MODES[:2])
    assert smooth.bandwidth[0] == step.bandwidth[0]
    assert_allclose(smooth([0.1, 1, 10]), step([0.1, 1, 10]), atol=0.02)


@pytest.mark.parametrize("delayed", [False, True])
def test_the_limits_escape_the_bias_of_a_bend(delayed):
    """The hazard is 0.2 + 3 x^2, which Beran's weights blur at x = 0."""
    rng = np.random.default_rng(SEED)
    x, entry = rng.uniform(-1, 1, 30_000), rng.random(30_000) * delayed * (np.arange(30_000) % 2)
    z = entry + rng.exponential(1 / (0.2 + 3 * x**2))
    options = {"at": 0, "fixed_bw": 0.3, "x_est": [1, 2], "conf_level": 0.9999}
    fit = presmooth(z, z > 0, None, "H", covariates=x, entry=entry if delayed else None, **options)
    assert fit.contains([0.2, 0.4])
    assert np.all(fit.estimate - [0.2, 0.4] > 10 * fit.std_err)


def test_a_logistic_model_that_does_not_fit_warns():
    z, d, x = simulate(3000)
    with pytest.warns(PresmoothWarning, match="does not fit.*use mode 'beran'"):
        presmooth(np.minimum(z, 0.6), d * (z < 0.6), mode=MODES[2], covariates=x, at=0.5)


@pytest.mark.parametrize("mode", ["beran", "semiparametric-beran", "gebauer"])
def test_a_hazard_in_a_step_mode_names_the_remedy(mode):
    z, d, x = simulate()
    with pytest.raises(ValueError, match="use mode 'smoothed-beran'"):
        presmooth(z, d, None, "h", mode=mode, covariates=x, at=0.5)


@pytest.mark.parametrize("mode", MODES[:2])
@pytest.mark.parametrize(("first_event", "q_weight"), [(100, (0.1, 0.4)), (192, (0.2, 0.8))])
def test_events_beyond_the_judged_stretch(mode, first_event, q_weight):
    z, x, control = np.arange(1.0, 201), simulate(200)[2], control_presmooth(q_weight=q_weight)
    fit = presmooth(z, z > first_event, mode=mode, covariates=x, at=0.5, control=control)
    assert fit(50) > 0.99 > 0.5 > fit(200)


def test_the_limits_use_a_wider_window_than_the_estimate():
    """At the centre of a flat design, a local quadratic with a Gaussian kernel has 27/16 times the
    variance of a local constant. A wider window takes back part of that."""
    rng = np.random.default_rng(SEED)
    z, x = rng.exponential(size=40_000), rng.uniform(-1, 1, 40_000)
    fit = presmooth(z, z > 0, None, "H", covariates=x, at=0, fixed_bw=0.1, x_est=1, conf_level=0.9)
    constant = (np.e - 1) / (20_000 * 0.1 * 2 * np.sqrt(np.pi))
    assert 1.1 < fit.std_err[0] ** 2 / constant < 0.9 * 27 / 16


def test_the_limits_leave_room_where_no_event_is_near():
    z, x = np.arange(1.0, 201), np.arange(200) % 10
    fit = presmooth(z, z > 100, covariates=x, at=5, fixed_bw=1, x_est=50, conf_level=0.95)
    assert fit.lower[0] < 0.025 ** (1 / 200)  # the exact limit if every row were near


@pytest.mark.parametrize("kernel", ["gaussian", "biweight"])
def test_slices_along_a_covariate_give_nearly_the_whole_criterion(kernel):
    """A slice is a sixtieth of the range, which is a sixth of the narrowest bandwidth here."""
    z, d, x = simulate(2000, covariates=3)
    estimator = model("beran", z, d, covariates=x, at=[0.5] * 3, kernel=kernel)
    points, h = np.array([[0.3, 0.5, 0.5], [0.6, 0.4, 0.7]]), np.geomspace(0.1, 2, 6)
    error, candidates = (
        estimator.surface_error(points),
        np.column_stack([h, 0 * h + 0.4, 0 * h + 0.7]),
    )
    each = [estimator.surface_error(point[None])(candidates) for point in points]
    assert_allclose(error(candidates), np.mean(each, axis=0), rtol=1e-9)
    others = sum(error._log_heights(k, candidates[:1, k])[:, 0] for k in (1, 2))
    assert_allclose(error._along(0, h, others), error(candidates), rtol=6**-2)
