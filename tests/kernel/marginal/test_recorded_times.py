"""Smooth curves from times that are rounded, heaped on visits, or piled at 0."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import PresmoothWarning, control_presmooth, presmooth

from ...data import COUNTS, SEED, assert_near

RNG = np.random.default_rng(SEED)
LIFETIME, CENSORING, X = RNG.exponential(10, 4000), RNG.uniform(0, 40, 4000), RNG.random(4000)
Z, D = np.minimum(LIFETIME, CENSORING), LIFETIME <= CENSORING
GIVEN_X = {"mode": "smoothed-beran", "covariates": X, "at": 0.5}
HEAPED = np.where(np.arange(4000) % 5 < 2, np.ceil(Z / 3) * 3, Z)


def life_table(total):
    """The chances of dying in each year, high in the first, and rows that hold them."""
    age = np.arange(1.0, 101)
    chance = np.append(0.006, -np.expm1(-2e-4 - 3e-5 * np.exp(0.1 * age[1:])))
    alive = np.cumprod(1 - chance)
    weights = np.round(total * np.append(-np.diff(alive, prepend=1), alive[-1]))
    rows = {"times": np.append(age, 100), "status": [1] * 100 + [0], "weights": weights}
    return chance, rows | {"control": COUNTS}


@pytest.mark.parametrize("shape", [0.3, 0.5])
def test_the_spline_follows_a_high_first_period(shape):
    lifetime, censoring = np.ceil(30 * (LIFETIME / 10) ** (1 / shape)), np.ceil(CENSORING)
    t, data = np.array([1, 2, 12]), (np.minimum(lifetime, censoring), lifetime <= censoring)
    fit = assert_near(*data, t, np.exp(-((t / 30) ** shape)), 0.02, mode="spline")
    assert_allclose(fit.rmst(12), fit(np.arange(12)).sum())


@pytest.mark.parametrize("total", [1e6, 1e9])
def test_a_life_table_keeps_its_infant_mortality(total):
    chance, rows = life_table(total)
    assert_allclose(1 - presmooth(**rows, mode="spline")(1), chance[0], rtol=0.02)
    assert_allclose(presmooth(**rows, estimand="h")([1, 5, 81]), chance[[0, 4, 80]], rtol=0.12)


@pytest.mark.parametrize("step", [0, 0.1])
@pytest.mark.parametrize(
    "options",
    [{}, {"mode": "spline"}, GIVEN_X],
    ids=lambda x: x.get("mode"),
)
@pytest.mark.parametrize("estimand", "fh")
def test_events_at_time_zero_are_not_a_rate(estimand, options, step):
    at_once, t = np.arange(4000) % 4 == 0, np.array([2, 4, 6])
    z = np.where(at_once, 0, np.ceil(Z / step) * step if step else Z)
    truth = 0.1 if estimand == "h" else 0.075 * np.exp(-t / 10)
    assert_near(z, D | at_once, t, truth, 0.16, estimand=estimand, **options)


def test_times_rounded_down_keep_their_first_step():
    assert_near(np.floor(Z), D, [0], -np.expm1(-0.1), 0.07, estimand="f", fixed_bw=[0, 3])


@pytest.mark.parametrize("mode", ["presmoothed", "spline"])
def test_partly_rounded_times_give_no_comb_at_the_resolution_of_their_heaps(mode):
    options = {"estimand": "h", "mode": mode, "control": control_presmooth(resolution=3)}
    at_heap, between, at_next = presmooth(HEAPED, D, **options)([6, 7.5, 9])
    assert between == pytest.approx((at_heap + at_next) / 2, rel=0.02)


def test_uneven_visits_send_the_hazard_to_the_spline():
    visits = np.array([1, 3, 6, 12, 24, 36, 48])
    z = visits[np.searchsorted(visits, Z)]
    with pytest.warns(PresmoothWarning, match="uneven intervals.*'spline'"):
        presmooth(z, D, None, "h")
    assert_near(z, D, [1, 3, 6], 0.1, 0.07, estimand="h", mode="spline")


@pytest.mark.parametrize(
    ("z", "d", "weights"),
    [
        ([2, 5, 5, 7, 9, 12, 14, 15, 18, 20], [0, 1, 1, 0, 0, 0, 1, 0, 0, 0], [1] * 10),
        ([1.2, 3.7, 4.1, 6.9, 8.8, 9.5], [1, 0, 1, 1, 0, 0], [2] * 6),
    ],
)
def test_a_few_tied_events_are_no_grid(z, d, weights):
    """No warning comes, and two events add 2 / at risk times the kernel's height."""
    fit = presmooth(z, d, None, "h", fixed_bw=[0, 0.3], weights=weights, bound="none")
    first = z[d.index(1)]
    at_risk = np.dot(weights, np.greater_equal(z, first))
    assert_allclose(fit(first), 2 / at_risk * 15 / 16 / 0.3)


@pytest.mark.parametrize("estimand", "SH")
def test_smoothing_in_time_leaves_real_jumps_in_place(estimand):
    z, t = np.ceil(Z / 3), np.arange(1, 4)
    options = GIVEN_X | {"estimand": estimand}
    truth = np.exp(-0.3 * t) if estimand == "S" else -np.expm1(-0.3) * t
    fit = assert_near(z, D, t, truth, 0.1, **options)
    options |= {"x_est": t, "conf_level": 0.95}
    beran = presmooth(z, D, **options | {"mode": "beran"})
    again = presmooth(z, D, fixed_bw=fit.bandwidth, **options)
    for other in (beran, again):
        assert_array_equal([fit.estimate, fit.lower], [other.estimate, other.lower])


def test_the_smoothed_density_starts_with_the_first_step():
    """The kernel gives 0.27 of its weight to the second step, whose chance is 26% lower."""
    options = {"estimand": "f", "kernel": "biweight", "fixed_bw": [9, 2], **GIVEN_X}
    fit = assert_near(np.ceil(Z / 3), D, [0, 1], -np.expm1(-0.3), 0.07, bias=0.07, **options)
    assert fit(-0.1) == 0


def test_the_bandwidths_of_the_steps_serve_a_hazard():
    z = np.ceil(Z / 3)
    steps = presmooth(z, D, **GIVEN_X)
    fit = presmooth(z, D, None, "f", fixed_bw=steps.bandwidth, **GIVEN_X)
    assert steps.bandwidth[1] == 0 < fit.bandwidth[1]
    assert_array_equal(fit.estimate, presmooth(z, D, None, "f", **GIVEN_X).estimate)


@pytest.mark.parametrize("options", [{}, {"mode": "spline"}, GIVEN_X], ids=lambda x: x.get("mode"))
def test_a_resolution_moves_times_to_its_grid(options):
    """Monthly visits, each kept to within a week."""
    visits = np.ceil(Z)
    z, control = visits + (X - 0.5) / 2, control_presmooth(resolution=1)
    fit, clean = (
        presmooth(z, D, None, "h", control=control, **options),
        presmooth(visits, D, None, "h", **options),
    )
    assert_allclose(fit.estimate, clean.estimate)
    assert "resolution 1, as given" in repr(fit)
    assert "resolution 1, detected" in repr(clean)
    assert fit.risk_table([1])["at_risk"][0] == np.sum(z >= 1)


@pytest.mark.parametrize(
    "options", [{}, {"mode": "smooth-km", "fixed_bw": 0}, GIVEN_X | {"fixed_bw": [1, 0]}]
)
def test_a_resolution_leaves_steps_where_they_are(options):
    fit = presmooth(Z, D, control=control_presmooth(resolution=5), **options)
    assert_array_equal(fit(Z), presmooth(Z, D, **options)(Z))


def test_a_resolution_of_zero_says_that_times_are_exact():
    fit = presmooth(
        np.ceil(Z), D, None, "h", fixed_bw=[0, 0.4], control=control_presmooth(resolution=0)
    )
    assert fit(2.5) == 0
    with pytest.raises(ValueError, match="resolution must be the step"):
        control_presmooth(resolution=-1)
    with pytest.raises(ValueError, match="resolution is not an argument of survPresmooth"):
        presmooth(Z, D, fixed_bw=1, control=control_presmooth(resolution=1, compat="R"))
