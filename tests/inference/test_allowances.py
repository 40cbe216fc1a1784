"""What limits add to the variance: half an event, and at a peak the correction of the bias."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from presmooth import presmooth

from ..data import SEED

ROWS, PEAK = 100_000, 1.0
KERNEL_HAZARD = {"estimand": "h", "fixed_bw": [0, 0.6]}


def test_a_contrast_before_any_event_is_that_of_two_jeffreys_posteriors():
    """After no event among n, Jeffreys' prior leaves H a gamma with shape 1/2 and rate n."""
    times = np.append(np.linspace(2, 5, 20), np.linspace(2, 5, 50))
    fits = presmooth(times, times > 0, by=[0] * 20 + [1] * 50, fixed_bw=1)
    row = fits.compare().table([1], "H").iloc[0]
    small, large = stats.gamma(0.5, scale=1 / 20), stats.gamma(0.5, scale=1 / 50)
    difference = stats.norm(large.mean() - small.mean(), np.hypot(small.std(), large.std()))
    assert row["estimate"] == 0
    assert_allclose([row["lower"], row["upper"]], difference.interval(0.95))


def peaked_hazard(t):
    """At a corner the bias goes as b and not as b squared, so its correction leaves 2/5 of it."""
    return 0.2 + np.maximum(1 - np.abs(t - PEAK), 0)


@pytest.fixture(scope="module")
def peaked_times():
    t = np.linspace(0, 100, 100_001)
    cumulative = np.append(0, np.cumsum(peaked_hazard(t[1:] - 0.0005) * 0.001))
    return np.interp(np.random.default_rng(SEED).exponential(size=ROWS), cumulative, t)


def test_a_band_holds_a_sharp_peak_that_pointwise_limits_miss(peaked_times):
    options = KERNEL_HAZARD | {"x_est": np.linspace(0.7, 1.3, 7), "conf_level": 0.95, "rng": 1}
    pointwise = presmooth(peaked_times, peaked_times > 0, **options)
    band = presmooth(peaked_times, peaked_times > 0, conf_type="band", **options)
    assert pointwise.upper[3] < peaked_hazard(PEAK)
    assert band.contains(peaked_hazard)


def test_the_limits_and_the_band_of_a_contrast_hold_a_sharp_peak(peaked_times):
    times = np.append(np.random.default_rng(SEED + 1).exponential(1 / 0.2, ROWS), peaked_times)
    fits = presmooth(times, times > 0, by=np.repeat([0, 1], ROWS), **KERNEL_HAZARD)
    result, truth = fits.compare(tau=2, rng=1), peaked_hazard(PEAK) - 0.2
    assert result.table([PEAK], "h")["upper"][0] > truth
    assert result.plot(estimand="h").collections[0].get_paths()[0].contains_point((PEAK, truth))
