"""What a curve says of the caller's rows, and comparisons of groups."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import PresmoothWarning, presmooth
from presmooth._modes import MODES

from ..data import SEED, ignore_warnings, mode_arguments, simulate

MARGINAL = [name for name, mode in MODES.items() if "at" not in mode.can.extras]


@ignore_warnings
def test_kaplan_meier_weights_are_inverse_censoring_weights():
    z, d, _ = simulate(90)
    z, group = np.ceil(z * 4), np.arange(90) % 2
    z[[3, 40]] = np.nan
    fits, reverse = (
        presmooth(z, d, by=group, presmoothing=False, reverse=x) for x in (False, True)
    )
    for label, fit in fits.items():
        assert_array_equal(fit.rows, np.flatnonzero((group == label) & ~np.isnan(z)))
        followed = reverse[label](z[fit.rows], side="left")
        assert_allclose(fit.row_weights, d[fit.rows] / (fit.n * followed), atol=1e-14)


def test_tied_rows_share_a_step_of_kaplan_meier_by_weight():
    z, d, _ = simulate(40)
    z, w = np.ceil(z * 4), 1 + np.arange(40) % 3
    classical = presmooth(z, d, weights=w, presmoothing=False)
    shares = w * d / np.maximum((z[:, None] == z) @ (w * d), 1)
    expected = (classical(z - 0.5) - classical(z)) * shares
    assert_allclose(presmooth(z, d, weights=w, fixed_bw=2).row_weights, expected)


def test_default_row_weights_give_stutes_slope_under_heavy_censoring():
    rng = np.random.default_rng(SEED)
    x = rng.uniform(-1, 1, 20_000)
    logs, censoring = 0.5 * x + rng.uniform(-0.5, 0.5, 20_000), np.log(rng.exponential(1, 20_000))
    seen = np.minimum(logs, censoring)
    weights = presmooth(np.exp(seen), logs <= censoring).row_weights
    assert np.polyfit(x, seen, 1, w=np.sqrt(weights))[0] == pytest.approx(0.5, abs=0.03)


@ignore_warnings
@pytest.mark.parametrize("mode", MODES)
def test_row_weights_sum_to_the_fall_in_s(mode):
    z, d, x = simulate()
    fit = pickle.loads(pickle.dumps(presmooth(z, d, **mode_arguments(mode, x))))
    assert_array_equal(fit.rows, np.arange(120))
    if mode in ("smooth-km", "smoothed-beran", "spline"):
        assert fit.row_weights is None
    else:
        curve = fit if fit.at is not None else presmooth(z, d, presmoothing=False)
        assert_allclose((z <= z[:, None]) @ fit.row_weights, 1 - curve(z), atol=1e-12)


@ignore_warnings
@pytest.mark.parametrize("mode", MODES)
def test_standard_errors_match_the_limits(mode):
    z, d, x = simulate(600)
    options = mode_arguments(mode, x) | {"x_est": [0.8], "rng": 1}
    fit = presmooth(z, d, conf_level=0.95, **options)
    assert fit.std_err == pytest.approx((fit.upper - fit.lower) / 3.92, rel=0.3)
    assert presmooth(z, d, **options).std_err is None


@ignore_warnings
@pytest.mark.parametrize("estimand", "Sh")
@pytest.mark.parametrize("mode", MARGINAL)
def test_a_comparison_uses_the_curves_own_estimator(mode, estimand):
    z, d, x = simulate(900)
    group = np.array(list("abc"))[(3 * x[:, 0]).astype(int)]
    fits = presmooth(z, d, None, estimand, by=group, mode=mode)
    result = fits.compare(1.5, "b", rng=1)
    assert (result.reference, result.groups) == ("b", ("a", "c"))
    assert_allclose(result.rmst_difference, [fits[k].rmst(1.5) - fits["b"].rmst(1.5) for k in "ac"])
    classical = presmooth(z, d, by=group, presmoothing=False).compare(1.5, "b")
    assert_allclose(result.upper - result.lower, classical.upper - classical.lower, rtol=0.15)
    assert_array_equal(result.p_value < 0.05, result.lower * result.upper > 0)
    assert_array_equal(fits.compare(1.5, "b", rng=1).lower, result.lower)


def test_a_comparison_prints_plots_and_pickles():
    z, d, x = simulate()
    fits = presmooth(z, d, by=x[:, 0] > 0.5)
    result = pickle.loads(pickle.dumps(fits.compare(rng=1)))
    assert result.tau == min(z[x[:, 0] > 0.5].max(), z[x[:, 0] <= 0.5].max())
    assert f"{result.rmst_difference[0]:.4g}" in repr(result)
    assert result.to_frame("polars")["p_value"][0] == result.p_value[0]
    t, drawn = result.plot().lines[0].get_data()
    assert_allclose(drawn, fits[True](t) - fits[False](t))
    plt.close("all")


def test_refusals_and_warnings():
    z, d, x = simulate()
    fits = presmooth(z, d, by=x[:, 0] > 0.5)
    with pytest.raises(ValueError, match="reference='c' is not a group"):
        fits.compare(reference="c")
    with pytest.raises(ValueError, match="is not a group"):
        fits.compare(reference=["a"])
    with pytest.raises(ValueError, match="tau must be one positive time"):
        fits.compare(0)
    with pytest.raises(ValueError, match="with by and without at"):
        presmooth(z, d, covariates=x, at=[0.2, 0.7], fixed_bw=1).compare()
    with pytest.raises(ValueError, match="side='before'"):
        fits[True](1, side="before")
    with pytest.warns(PresmoothWarning, match="no events"):
        empty = presmooth(z, 0 * d, by=x[:, 0] > 0.5).compare()
    assert (empty.p_value[0], empty.logrank_p_value) == (1, 1)


def test_groups_that_start_at_different_times_warn():
    z, d, _ = simulate(400)
    entry = 0.5 * (np.arange(400) % 2)
    seen = z > entry
    fits = presmooth(z[seen], d[seen], entry=entry[seen], by=entry[seen], presmoothing=False)
    with pytest.warns(PresmoothWarning, match="conditional on different starts"):
        fits.compare()
