"""The spline, the "auto" bandwidths of f and h, and the ends of follow-up."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.stats import norm

from presmooth import PresmoothWarning, control_presmooth, datasets, presmooth

from ... import dense
from ...data import SEED, assert_near, ignore_warnings, mode_arguments, outcome, simulate

RNG = np.random.default_rng(SEED)
LIFETIME, CENSORING = RNG.exponential(10, 2000), RNG.uniform(0, 40, 2000)
Z, D = np.minimum(LIFETIME, CENSORING), LIFETIME <= CENSORING
SMOOTH = ["presmoothed", "semiparametric", "smooth-km", "spline", "smoothed-beran"]
DEFAULTS = pytest.mark.parametrize("mode", ["presmoothed", "spline"])


@DEFAULTS
def test_a_constant_hazard_is_right_at_both_ends(mode):
    """Uncorrected, a kernel gives half."""
    big = np.random.default_rng(SEED).exponential(10, 200_000)
    assert_near(big.clip(max=12), big < 12, [0, 12], 0.1, 0.08, estimand="h", mode=mode)


@DEFAULTS
def test_rounded_times_give_no_comb(mode):
    """A comb is 0 between its teeth. The chance in one step is 5% below the rate."""
    assert_near(np.ceil(Z), D, [5, 5.5, 6], 0.1, 0.15, bias=0.05, estimand="h", mode=mode)


@pytest.mark.parametrize(
    "options",
    [
        {"fixed_bw": [1, 0.6]},
        {"bw_selec": "plug-in", "control": control_presmooth(k=0.02)},
        {"mode": "smooth-km", "fixed_bw": 0.6},
        {"mode": "smoothed-beran", "covariates": CENSORING, "at": 30, "fixed_bw": [9, 0.2]},
    ],
)
def test_a_bandwidth_that_shows_the_grid_warns(options):
    with pytest.warns(PresmoothWarning, match="grid of about 1,.*at least 2"):
        presmooth(np.ceil(Z), D, None, "h", **options)


def test_nobody_is_at_risk_before_the_first_entry():
    options = {"estimand": "h", "entry": np.full(2000, 60), "bound": "left", "fixed_bw": [0, 20]}
    assert assert_near(Z + 60, D, [60], 0.1, 0.15, **options)(59) == 0


@ignore_warnings
@pytest.mark.parametrize("estimand", "Sfh")
@pytest.mark.parametrize("mode", SMOOTH)
def test_shifting_times_and_entries_shifts_the_curve(mode, estimand):
    z, d, x = simulate(200)
    entry, t = z * (np.arange(200) % 4 == 1) / 2, np.linspace(0, 2, 11)
    options = mode_arguments(mode, x, mode == "smooth-km", estimand) | {"conf_level": 0.9, "rng": 1}
    options["control"] = control_presmooth(50)
    plain, shifted = (presmooth(z + k, d, entry=entry + k, x_est=t + k, **options) for k in (0, 64))
    for field in ("estimate", "bandwidth", "lower", "upper"):
        assert_allclose(getattr(shifted, field), getattr(plain, field), 1e-5, 1e-7, err_msg=field)
    assert shifted.rmst(66) == pytest.approx(plain.rmst(2) + 64)


@ignore_warnings
def test_the_smooth_kaplan_meier_starts_at_one():
    fits = presmooth("time", "delta", datasets.load_alloauto(), by="type", mode="smooth-km")
    assert [fit(0) for fit in fits.values()] == [1, 1]


@pytest.mark.parametrize("width", [0.3, 30])
@pytest.mark.parametrize("kernel", dense.POWERS)
def test_the_default_bound_is_a_local_linear_fit(kernel, width):
    z, d = dense.ordered(*simulate()[:2])
    t, s = np.linspace(0, z[-1], 9), np.linspace(0, z[-1], 200_001)
    expected = []
    for x in t:
        m = [trapezoid((s - x) ** k * dense.kernel(kernel, (s - x) / width), s) for k in range(3)]
        weights = dense.kernel(kernel, (z - x) / width) * (m[2] - m[1] * (z - x))
        expected.append(max(weights @ dense.jumps(z, d, "h") / (m[0] * m[2] - m[1] ** 2), 0))
    assert_allclose(
        presmooth(z, d, None, "h", fixed_bw=[0, width], kernel=kernel)(t), expected, 1e-6, 1e-9
    )


def test_auto_keeps_the_plugins_arguments_and_fields():
    grids = [[1, 5, 20], np.geomspace(2, 60.625 - 0.03, 9)]
    fit = presmooth(*outcome("allo"), None, "f", grid_bw_pil=[9, 14], grid_bw=grids[1])
    assert (fit.bw_selec, fit.bound, len(fit.pilot_bw)) == ("auto", "auto", 3)
    assert fit.pilot_bw[0] in fit.grid_pil
    assert fit.bandwidth[1] in grids[1]
    assert presmooth(*outcome("allo"), None, "f", grid_bw=grids).bandwidth[0] in grids[0]


def test_the_splines_estimands_agree():
    t = np.linspace(0, Z.max(), 4001)
    survival, hazard, f, h = (presmooth(Z, D, None, e, mode="spline") for e in "SHfh")
    assert_allclose(hazard(t), cumulative_trapezoid(h(t), t, initial=0), atol=1e-5)
    assert_allclose(survival(t), np.exp(-hazard(t)))
    assert_allclose(f(t), h(t) * survival(t))
    assert survival.rmst(Z.max()) == pytest.approx(trapezoid(survival(t), t), rel=1e-5)
    assert survival(survival.quantile(0.3)) == pytest.approx(0.7)
    assert (survival.bandwidth.size, survival(1e9)) == (0, survival(Z.max()))


@pytest.mark.parametrize("rounding", [np.ceil, np.floor])
def test_on_rounded_times_the_spline_follows_kaplan_meier(rounding):
    rng = np.random.default_rng(SEED)
    lifetime, censoring = (
        rounding(x) for x in (rng.exponential(3, 20000), rng.uniform(0, 9, 20000))
    )
    data, t = (np.minimum(lifetime, censoring), lifetime <= censoring), np.arange(8)
    classical = presmooth(*data, presmoothing=False, x_est=t, conf_level=0.95)
    # Smoothing removes only part of the noise, so the two differ by less than its error.
    assert np.all(
        np.abs(presmooth(*data, mode="spline")(t) - classical.estimate) <= 2.5 * classical.std_err
    )


def test_the_spline_finds_an_early_peak():
    rng = np.random.default_rng(SEED)
    z = np.where(rng.random(4000) < 0.15, rng.exponential(0.1, 4000), rng.exponential(8, 4000))
    t = np.array([0.05, 0.2, 2])
    early, late = 0.15 * np.exp(-t / 0.1), 0.85 * np.exp(-t / 8)
    truth = (early / 0.1 + late / 8) / (early + late)
    assert_near(z, z > 0, t, truth, 0.12, estimand="h", mode="spline")


@pytest.mark.parametrize("unit", [1e-9, 365.25])
@DEFAULTS
@pytest.mark.parametrize("name", ["allo", "lung", "rats", "catheter", "channing"])
def test_the_unit_of_time_only_rescales(name, mode, unit):
    (z, d), t = outcome(name), np.array([1.0, 7, 20])
    plain, scaled = (presmooth(z * u, d, None, "h", mode=mode)(t * u) * u for u in (1, unit))
    assert_allclose(scaled, plain, rtol=1e-6)


def test_the_spline_with_too_little_data():
    with pytest.warns(PresmoothWarning, match="classical Kaplan-Meier"):
        assert presmooth([2, 2, 2, 2], [1, 0, 0, 0], mode="spline")(2) == 0.75
    with pytest.raises(ValueError, match="cannot fit the spline.*fixed_bw"):
        presmooth([2, 2, 2, 2], [1, 0, 0, 0], None, "h", mode="spline")
    one = presmooth(np.arange(1, 21), np.arange(20) == 9, None, "H", mode="spline")
    assert one(np.arange(1, 21)).sum() == pytest.approx(1, rel=0.02)  # as many expected as seen
    for option in ({"fixed_bw": 1}, {"grid_bw": [1, 2]}, {"kernel": "biweight"}):
        with pytest.raises(ValueError, match="there is no (bandwidth|kernel) in mode 'spline'"):
            presmooth(Z, D, mode="spline", **option)


def test_the_splines_limits_stay_narrow_after_a_long_wait_for_events():
    z = np.random.default_rng(SEED).normal(40, 2, 500)
    ours, classical = (
        presmooth(z, z > 0, x_est=[20, 38, 40, 42], conf_level=0.95, rng=1, **options)
        for options in ({"mode": "spline"}, {"presmoothing": False})
    )
    assert np.all(ours.upper - ours.lower < 1.2 * (classical.upper - classical.lower) + 5 / 500)
    assert np.all(np.abs(ours.estimate - norm(40, 2).sf(ours.x_est)) < 4.5 * ours.std_err + 1 / 500)


@pytest.mark.parametrize("wait", [200, 1000])
def test_the_spline_follows_events_that_start_late(wait):
    t = wait + np.array([-1, 0, 1, 5, 20])
    assert_near(Z + wait, D, t[2:], np.exp(-(t[2:] - wait) / 10), 0.1, mode="spline")
    # Until then the data have no event, so the curve may lose less than one.
    assert presmooth(Z + wait, D, mode="spline")(t[0]) > 1 - 1 / len(Z)


def test_the_spline_follows_many_events_that_come_at_once():
    data, t = (np.minimum(Z, 8), D & (Z <= 8)), [4, 7.9, 8]
    classical = presmooth(*data, presmoothing=False, reverse=True)
    assert_allclose(presmooth(*data, mode="spline", reverse=True)(t), classical(t), atol=0.03)


@ignore_warnings
@pytest.mark.parametrize("mode", ["presmoothed", "semiparametric", "smoothed-beran"])
def test_auto_falls_back_where_no_spline_can_be_fitted(mode):
    options = mode_arguments(mode, np.arange(6) / 5, False, "h")
    assert presmooth([0, 0, 1, 2, 3, 4], [1, 1, 0, 0, 0, 0], rng=1, **options)(0) > 0


def test_auto_warns_only_of_an_edge_that_matters():
    z, d = outcome("lung")[0] / 30, outcome("lung")[1]
    assert presmooth(z, d, None, "h", grid_bw=np.linspace(0, 20, 11)).bandwidth[1] > 0
    with pytest.warns(PresmoothWarning, match="upper edge"):
        presmooth(z, d, None, "h", grid_bw=[0.1, 0.2])


@pytest.mark.parametrize("estimand", "fh")
def test_auto_keeps_the_two_published_boundary_kernels_apart(estimand):
    fit = presmooth(Z[:200], D[:200], None, estimand, bound="both")
    assert 2 * fit.bandwidth[1] <= Z[:200].max()


@pytest.mark.parametrize("options", [{}, {"kernel": "epanechnikov"}, {"entry": Z[:200] / 1e3}])
def test_auto_fills_the_published_selectors_pilots(options):
    """The first is for p. The others are the typical b2."""
    z, d, control = Z[:200], D[:200], control_presmooth(10)
    fit = presmooth(z, d, None, "f", **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PresmoothWarning)
        selector = "bootstrap" if options else "plug-in"
        count = len(presmooth(z, d, None, "f", selector, control=control, **options).pilot_bw)
    assert fit.pilot_bw[0] in np.append(fit.grid_pil, np.ptp(z))
    assert fit.pilot_bw[1:].tolist() == [fit.bandwidth[1]] * (count - 1)
