"""Standard errors from each unit's influence, and the gamma limits that are built on them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from presmooth import control_presmooth, presmooth
from presmooth._classical import influence
from presmooth._episodes.risk import span_sums

from ..data import SEED, ignore_warnings, mode_arguments, simulate

T = np.array([0.2, 0.5, 0.9])


@ignore_warnings
@pytest.mark.parametrize("estimand", "SH")
@pytest.mark.parametrize("mode", ["presmoothed", "semiparametric"])
@pytest.mark.parametrize("kind", ["plain", "entry", "reverse", "covariate"])
def test_errors_are_the_derivatives_in_the_weights(mode, estimand, kind):
    z, d, x = simulate(60)
    z, weights = np.ceil(z * 10) / 10, 0.5 + x[::-1, 0]
    options = mode_arguments(mode, x, estimand=estimand) | {
        "x_est": T,
        "reverse": kind == "reverse",
    }
    options["entry"] = z * (np.arange(60) % 3 == 1) / 2 if kind == "entry" else None
    options["covariates"] = x if (kind, mode) == ("covariate", "semiparametric") else None
    slopes = [
        (
            presmooth(z, d, weights=weights * (1 + step), **options).estimate
            - presmooth(z, d, weights=weights * (1 - step), **options).estimate
        )
        / 2e-4
        for step in 1e-4 * np.eye(60)
    ]
    fit = presmooth(z, d, weights=weights, conf_level=0.9, **options)
    assert_allclose(fit.std_err, np.linalg.norm(slopes, axis=0), rtol=1e-4)


@ignore_warnings
@pytest.mark.parametrize("estimand", "Sfh")
@pytest.mark.parametrize("delayed", [False, True])
def test_gathering_times_into_cells_barely_moves_the_limits(monkeypatch, estimand, delayed):
    z, d, x = simulate(1500)
    options = mode_arguments("presmoothed", x, estimand=estimand) | {"conf_level": 0.95}
    options |= {
        "x_est": np.quantile(z, [0.01, 0.3, 0.7, 0.98]),
        "entry": z * x[:, 0] ** 4 if delayed else None,
    }
    gathered = presmooth(z, d, **options)
    monkeypatch.setattr(influence, "_EXACT_TIMES", np.inf)
    exact = presmooth(z, d, **options)
    assert_allclose(gathered.std_err, exact.std_err, rtol=0.04)
    assert np.all(np.abs(gathered.upper - exact.upper) < 0.15 * exact.std_err)


@pytest.mark.parametrize("events", [0, 1, 5, 40])
@pytest.mark.parametrize(("kind", "added"), [("pointwise", [0.5, 0.5]), ("band", [0, 1])])
def test_a_plain_count_has_a_poisson_means_limits(events, kind, added):
    """Jeffreys' at each time, and Garwood's exact ones for a band. So many stay at risk that every
    event weighs the same."""
    n = 10**6
    rows = {"times": [1, 3], "status": [1, 0], "weights": [events, n]}
    options = {"fixed_bw": 0, "x_est": 2, "conf_level": 0.95, "conf_type": kind, "rng": 1}
    options["control"] = control_presmooth(100_000, weight_type="frequency")
    if not events:
        rows = {"times": [3, 3], "status": [1, 0], "weights": [1, n]}
    fit = presmooth(**rows, estimand="H", **options)
    expected = stats.gamma(np.add(events, added) + 1e-9).ppf([0.025, 0.975]) * [events > 0, 1]
    assert_allclose(n * np.append(fit.lower, fit.upper), expected, rtol=0.025, atol=0.02)


@ignore_warnings
@pytest.mark.parametrize("mode", ["presmoothed", "smooth-km", "beran", "smoothed-beran"])
def test_pointwise_limits_need_no_seed(mode):
    z, d, x = simulate()
    one, other = (presmooth(z, d, conf_level=0.9, **mode_arguments(mode, x)) for _ in range(2))
    assert_array_equal([one.lower, one.upper], [other.lower, other.upper])


@ignore_warnings
def test_a_band_holds_whole_curves_where_events_are_scarce():
    """Some five events in each sample. Three standard errors below 95% is 91%."""
    rng, t, held = np.random.default_rng(SEED), np.linspace(0.05, 1, 20), 0
    options = {"presmoothing": False, "x_est": t, "conf_level": 0.95, "conf_type": "band"}
    for _ in range(300):
        z = rng.exponential(20, 100)
        held += presmooth(z.clip(max=1), z < 1, rng=rng, **options).contains(np.exp(-t / 20))
    assert held / 300 > 0.91


def test_a_band_allows_for_a_peak_that_the_kernel_blurs():
    rng, t = np.random.default_rng(SEED), np.linspace(0.9, 1.1, 5)
    z = rng.normal(1, 0.1, 40_000)
    options = {"fixed_bw": [0, 0.3], "x_est": t, "conf_level": 0.99, "rng": 1}
    truth = stats.norm(1, 0.1).pdf(t)
    assert presmooth(z, z > 0, None, "f", conf_type="band", **options).contains(truth)
    assert not presmooth(z, z > 0, None, "f", **options).contains(truth)


def test_span_sums_lose_nothing_to_cancellation():
    rng = np.random.default_rng(0)
    first, values = rng.integers(0, 37, 50), 10.0 ** rng.integers(-200, 200, 50)
    past, places = np.minimum(first + rng.integers(0, 9, 50), 37), np.arange(37)[:, None]
    assert_allclose(
        span_sums(first, past, values, 37), ((first <= places) & (places < past)) @ values
    )
