"""Rounded times among events between inspections."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import control_presmooth, presmooth

from ..data import SEED

RATE, T = 0.2, np.arange(2, 8, 0.25)


def whole_years(n=4000):
    """A constant hazard. Most events are known to the year, and the rest to three years."""
    rng = np.random.default_rng(SEED)
    lives, is_dated = rng.exponential(1 / RATE, n), rng.random(n) < 0.8
    right = np.where(is_dated, np.ceil(lives), 3 * np.ceil(lives / 3))
    left = np.where(is_dated, right, right - 3)
    return left.clip(max=12), np.where(lives > 12, np.inf, right)


@pytest.mark.parametrize("start", [None, 1])
@pytest.mark.parametrize("resolution", [None, 1])
def test_a_rounded_time_is_the_step_that_ends_then(resolution, start):
    left, right = whole_years()
    options = {"right": right, "estimand": "h", "start": start}
    fit = presmooth(left, control=control_presmooth(resolution=resolution), **options)
    assert_allclose(fit(T), RATE, rtol=0.1)  # 3,600 events give a constant rate to 2%
    assert_allclose(fit(T), presmooth(left - (left == right), **options)(T), rtol=1e-6)
    assert "time grid: resolution 1" in repr(fit)
    assert np.sum(left == right) > 2000
    assert start or f"{np.sum(left == right)} exact" in repr(fit)


def test_ratios_of_groups_obey_the_resolution():
    left, right = whole_years(600)
    options = {"right": right, "by": np.arange(600) % 2}
    given = presmooth(left, control=control_presmooth(resolution=2), **options)
    spans = presmooth(np.maximum(left - 2 * (left == right), 0), **options)
    ratios = [x.compare().hazard_ratios().estimate for x in (given, spans)]
    assert_allclose(*ratios, rtol=1e-6)


def test_resolution_0_keeps_the_times_exact_and_steps_never_move():
    left, right = whole_years()
    exact = presmooth(left, right=right, control=control_presmooth(resolution=0))
    assert exact(0.5) > 0.98 > presmooth(left, right=right)(0.5)  # no dated event precedes year 1
    steps = [
        presmooth(left, right=right, presmoothing=False, control=control_presmooth(resolution=x))
        for x in (None, 2)
    ]
    assert_allclose(steps[0](T), steps[1](T))


def test_heaps_among_intervals_are_spread_at_their_resolution():
    rng = np.random.default_rng(SEED)
    lives, kind = rng.exponential(1 / RATE, 4000), rng.integers(0, 3, 4000)
    right = np.choose(kind, [lives, np.ceil(lives), 3 * np.ceil(lives / 3)])
    left, right = (right - 3 * (kind == 2)).clip(max=12), np.where(lives > 12, np.inf, right)
    fit = presmooth(left, right=right, control=control_presmooth(resolution=1))
    assert_allclose(fit(T), np.exp(-RATE * T), atol=2 / np.sqrt(4000))
