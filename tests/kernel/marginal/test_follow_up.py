"""Curves and limits where nobody is followed: before the first entry, and in gaps."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from presmooth import PresmoothWarning, presmooth

from ...data import SEED, ignore_warnings, mode_arguments, simulate

SMOOTH = ["presmoothed", "semiparametric", "smooth-km", "spline", "smoothed-beran"]


@pytest.mark.parametrize("mode", SMOOTH)
def test_a_gap_in_follow_up_has_ends(mode):
    rng, entry = np.random.default_rng(SEED), np.repeat([0, 7], 20_000)
    lifetime, censoring = rng.exponential(2, len(entry)), rng.uniform(0, 3, len(entry))
    censoring = np.minimum(censoring, 1)
    t = np.array([0.5, 0.99, 7.01, 7.5])
    options = mode_arguments(mode, rng.random(len(entry)), mode != "presmoothed", "h")
    options |= {"presmoothing": False, "fixed_bw": None} if mode == "presmoothed" else {}
    if mode == "semiparametric":  # whose logistic model needs exponential censoring
        censoring = rng.exponential(0.1, len(entry)).clip(max=1)
        t = np.array([0.01, 7.01])
    with pytest.warns(PresmoothWarning, match="risk set is empty"):
        fit = presmooth(
            entry + np.minimum(lifetime, censoring),
            lifetime <= censoring,
            entry=entry,
            x_est=[*t, 4],
            conf_level=0.95,
            rng=1,
            **options,
        )
    # Some 900 events lie near each time, so a fifth is six standard errors. The fault was a half.
    assert fit.estimate[:-1] == pytest.approx(0.5, rel=0.2)
    assert (fit.lower[-1], fit.upper[-1]) == (0, np.inf)


@pytest.mark.parametrize("estimand", "fh")
@pytest.mark.parametrize("mode", SMOOTH)
def test_nothing_is_known_before_the_first_entry(mode, estimand):
    z, d, x = simulate()
    options = mode_arguments(mode, x, estimand=estimand) | {"conf_level": 0.9, "rng": 1}
    fit = presmooth(z + 5, d, entry=np.full(len(z), 5), x_est=[4, 5.5], **options)
    assert (fit.lower[0], fit.upper[0]) == (0, np.inf)
    assert fit.upper[1] < np.inf


def test_rows_that_enter_as_others_leave_keep_the_risk_set_full():
    rows = {"times": [1, 1, 2, 3], "entry": [0, 0, 1, 1], "presmoothing": False}
    assert presmooth(status=[0, 0, 1, 1], **rows)(2) == 0.5
    with pytest.warns(PresmoothWarning, match="drop to 0"):
        presmooth(status=[1, 1, 1, 1], **rows)


@ignore_warnings
def test_the_bandwidth_reproduces_the_limits_where_nothing_is_presmoothed():
    rows = np.repeat([5, 9], 10), np.tile(np.arange(10), 2) < np.repeat([3, 2], 10)
    fit = presmooth(*rows, x_est=[3, 6], conf_level=0.95)
    again = presmooth(*rows, x_est=[3, 6], conf_level=0.95, fixed_bw=fit.bandwidth)
    assert_array_equal([again.lower, again.upper], [fit.lower, fit.upper])
    assert fit.lower[0] < 0.9


def test_a_median_without_limits_says_so():
    fit = presmooth([*range(1, 40), 40.84], np.arange(40) == 39, presmoothing=False, conf_level=0.9)
    assert "40.84 (limits unknown)" in repr(fit)
