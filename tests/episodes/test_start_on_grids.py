"""`start` and `entry`, where times are rounded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import control_presmooth, presmooth

WHOLE = control_presmooth(resolution=1)
SMOOTH = [{"mode": "spline"}, {"mode": "smooth-km", "fixed_bw": 2}]


def lifetimes(n=3000):
    """Times with a steady hazard of 0.1, followed up to 15, and their statuses."""
    t = np.random.default_rng(0).exponential(10, n)
    return np.minimum(t, 15), t <= 15


@pytest.mark.parametrize("options", SMOOTH)
@pytest.mark.parametrize(("is_rounded", "start"), [(False, 3), (False, 2.4), (True, 2.6)])
def test_rows_that_end_just_after_start_do_not_empty_the_curve(options, is_rounded, start):
    t, d = lifetimes()
    fit = presmooth(np.ceil(t) if is_rounded else t, d, start=start, control=WHOLE, **options)
    followed = 10 - np.floor(start) if is_rounded else 10.5 - start
    assert fit(10) == pytest.approx(np.exp(-0.1 * followed), abs=0.04)


@pytest.mark.parametrize("options", SMOOTH)
@pytest.mark.parametrize("forerunners", [0, 30])
def test_nor_do_those_of_a_cohort_that_enters_together(options, forerunners):
    t, d = lifetimes()
    entry = np.where(np.arange(len(t)) < forerunners, 59, 60)
    fit = presmooth(entry + t, d, entry=entry, control=WHOLE, **options)
    assert fit(70) == pytest.approx(np.exp(-1.05), abs=0.08)


@pytest.mark.parametrize("options", [{"presmoothing": False}, {"mode": "spline"}])
@pytest.mark.parametrize("tenths", [lambda k: k * 0.1, lambda k: (k / 10).astype(np.float32)])
def test_start_is_the_time_that_differs_from_it_only_by_noise(options, tenths):
    t, d = lifetimes(500)
    whole = np.ceil(t)
    assert float(tenths(np.float64(3))) > 0.3
    fit = presmooth(tenths(whole), d, start=0.3, **options)
    assert fit.n == np.sum(whole > 3)
    assert_allclose(fit(1.05), presmooth(whole, d, start=3, **options)(10.5), rtol=1e-3)


def test_a_start_that_is_really_earlier_keeps_the_rows():
    t, d = lifetimes(500)
    assert presmooth(np.ceil(t), d, start=3 - 1e-9, presmoothing=False).n == np.sum(t > 2)
