"""Times that differ only by floating-point noise are one time, and no others are."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import presmooth
from presmooth._modes import MODES

from ..data import ignore_warnings, mode_arguments


def ages(dtype=float):
    """Whole years of follow-up, their statuses, and the same as a difference of two ages."""
    rng = np.random.default_rng(9)
    lifetime, censoring = np.ceil(rng.exponential(5, 100)), rng.integers(1, 13, 100)
    t, age = np.minimum(lifetime, censoring), rng.uniform(20, 70, 100).round(1)
    return t, lifetime <= censoring, (age + t).round(1).astype(dtype) - age.astype(dtype)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("mode", ["presmoothed", "spline"])
@pytest.mark.parametrize("estimand", "Sh")
def test_exit_age_less_entry_age(estimand, mode, dtype):
    t, d, noisy = ages(dtype)
    assert len(set(noisy)) > len(set(t))
    clean, fit = (presmooth(x, d, None, estimand, mode=mode) for x in (t, noisy))
    assert_allclose(fit([2, 2.5, 3]), clean([2, 2.5, 3]), rtol=1e-5)


def test_a_curve_is_read_at_the_noisy_times_as_at_the_clean_ones():
    t, d, noisy = ages()
    clean, fit = (presmooth(x, d, presmoothing=False, reverse=True) for x in (t, noisy))
    for side in ("left", "right"):
        assert_array_equal(fit(noisy, side), clean(t, side))
    assert_array_equal(fit.risk_table(noisy)["at_risk"], clean.risk_table(t)["at_risk"])


def test_ties_hold_across_groups():
    t, d, noisy = ages()
    clean, fit = (presmooth(x, d, by=t % 2 == np.arange(100) % 2, fixed_bw=0) for x in (t, noisy))
    assert fit.compare().logrank_statistic == pytest.approx(clean.compare().logrank_statistic)


@ignore_warnings
@given(st.integers(0, 2**32), st.sampled_from(list(MODES)), st.sampled_from([1, 0.1, 1 / 12]))
def test_a_few_ulps_change_no_default_curve(seed, mode, step):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 3, 150) * ("entry" in MODES[mode].can.extras and mode != "smooth-km")
    t, d = step * (entry + np.ceil(rng.exponential(4, 150))), rng.random(150) < 0.7
    estimand, grid = rng.choice(MODES[mode].can.estimands), step * np.arange(0.5, 9)
    options = mode_arguments(mode, rng.random(150), False, str(estimand)) | {"rng": 1}

    def curve(ulps):
        times, entries = (
            x + np.spacing(x) * rng.integers(-ulps, ulps + 1, 150) * (x > 0)
            for x in (t, step * entry)
        )
        return presmooth(times, d, entry=entries if entry.any() else None, **options)(grid)

    assert_allclose(curve(4), curve(0), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    "times",
    [
        [1, 1 + 1e-7, 2, 3],
        [1e12, 1e12 + 1, 2e12, 3e12],
        np.append(1, 1e9 + np.linspace(0, 9, 100)),
        np.geomspace(1e-30, 1e20, 200),
        np.random.default_rng(0).exponential(size=200_000).astype(np.float32),
    ],
    ids=["close", "whole", "far from the origin", "of all sizes", "crowded"],
)
def test_real_differences_are_kept(times):
    fit = presmooth(times, np.ones(len(times)), presmoothing=False)
    assert_array_equal(fit.x_est, np.sort(times))


def test_rows_of_zero_length_are_counted():
    with pytest.raises(ValueError, match="2 rows of zero length and 1 row with entry after"):
        presmooth([1, 0.1 + 0.2, 3, 4], [1, 1, 1, 1], entry=[1, np.nextafter(0.1 + 0.2, 1), 5, 0])


def classical(times, entry):
    return presmooth(times, np.ones(len(times)), entry=entry, presmoothing=False)


def test_a_row_as_short_as_noise_is_kept():
    """All three are at risk at the first event, and two at the second."""
    fit = presmooth([1200 + 1e-6, 1500, 2000], [1, 1, 0], entry=[1200, 1000, 900], fixed_bw=0)
    assert_allclose(fit([1200, 1201, 1500]), [1, 2 / 3, 1 / 3])


def test_a_one_day_row_shows_that_a_day_is_real_in_single_precision():
    """The row that enters at 70 is at risk on the next day, when another has its event."""
    day = 1 / 365.25
    entry, times = np.float32([65, 60, 70, 50, 50]), np.float32([65 + day, 70 + day, 80, 85, 90])
    assert_allclose(classical(times, entry)([66, 71]), [3 / 4, 3 / 4 * 3 / 4])


@pytest.mark.parametrize("stay", [np.spacing(20.0), 1e-8])
def test_a_short_row_leaves_the_other_noise_tied(stay):
    t, _, noisy = ages()
    fit = classical(np.append(noisy, [20 + stay, 30]), np.append(0 * t, [20, 0]))
    assert fit.n == 102
    assert len(set(fit.x_est)) == len(set(t)) + 2


@ignore_warnings
@given(st.integers(0, 2**32), st.sampled_from([np.float32, np.float64]), st.integers(0, 9))
def test_no_row_is_ever_emptied(seed, dtype, power):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 5, 30).astype(dtype) * 10
    entry += np.spacing(entry) * rng.integers(0, 4, 30).astype(dtype) * (entry > 0)
    short = np.spacing(np.maximum(entry, 1)) * 10**power
    times = entry + np.where(rng.random(30) < 0.2, short, 10).astype(dtype)
    assert classical(times, entry).n == 30


def test_single_precision_times_are_read_as_the_decimals_that_they_stand_for():
    fit = presmooth(np.float32([0.1, 0.2, 0.3, 0.4]), [1, 1, 1, 1], presmoothing=False)
    assert fit([0.0999, 0.1, 0.2, 3 * 0.1, 0.4]).tolist() == [1, 0.75, 0.5, 0.25, 0]
    assert fit(0.1, side="left") == 1
    assert presmooth([1, 2, 3, 4], [1, 1, 1, 1], presmoothing=False)(1 - 1e-9) == 1
