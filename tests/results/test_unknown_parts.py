"""What a result says where the data say little or nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, presmooth

from ..data import SEED, ignore_warnings

LIFETIMES = np.random.default_rng(SEED).exponential(10, 2000)
CUT_SHORT = LIFETIMES.clip(max=5), LIFETIMES < 5


@pytest.mark.parametrize(
    ("estimand", "side", "bound"), [("S", "lower", 0), ("F", "upper", 1), ("H", "upper", np.inf)]
)
@pytest.mark.parametrize("options", [{"presmoothing": False}, {}], ids=str)
def test_a_table_has_no_estimate_after_follow_up(options, estimand, side, bound):
    fit = presmooth(*CUT_SHORT, estimand=estimand, conf_level=0.95, **options)
    last, later = (row for _, row in fit.table([5, 20]).iterrows())
    other = "upper" if side == "lower" else "lower"
    assert later[["estimate", "std_err"]].isna().all()
    assert (later[side], later[other]) == (bound, pytest.approx(last[other], abs=0.001))
    assert fit(20) == fit(5) == last["estimate"]


def test_a_curve_that_has_ended_is_known_for_ever():
    fit = presmooth([1, 2, 3], [1, 0, 1], presmoothing=False, conf_level=0.95)
    assert fit.table([20]).loc[0, ["estimate", "upper"]].tolist() == [0, 0]
    assert fit.rmst(20) == pytest.approx(1 + 2 * 2 / 3)
    incidence = presmooth([1, 2, 3], [1, 0, 2], cause=1, presmoothing=False)
    assert incidence.rmst(10) == pytest.approx(1 + 9 * 2 / 3)


@ignore_warnings
@pytest.mark.parametrize("mode", ["presmoothed", "semiparametric", "smooth-km"])
def test_a_mean_that_needs_the_unknown_part_is_refused(mode):
    ends = np.random.default_rng(SEED + 1).uniform(0, 5, 2000)
    fit = presmooth(LIFETIMES.clip(max=ends), ends > LIFETIMES, mode=mode, conf_level=0.95)
    for method in (fit.rmst, fit.rmst_interval):
        with pytest.raises(ValueError, match="tau = 20 is beyond.*choose a tau up to"):
            method(20)


@pytest.mark.parametrize("mode", ["presmoothed", "spline"])
def test_one_child_at_risk_does_not_decide_the_limits_of_the_median(mode):
    rng = np.random.default_rng(SEED)
    ages, entry = 80 * rng.weibull(7, 4000), rng.uniform(30, 80, 4000)
    ages[0], entry[0] = 90, 1
    ends = np.where(entry > 1, entry + 10, 35)
    is_seen = entry < ages
    rows = np.minimum(ages, ends)[is_seen], (ages < ends)[is_seen]
    options = {"entry": entry[is_seen], "conf_level": 0.95}
    classical = presmooth(*rows, presmoothing=False, **options).quantile_interval(0.5)
    assert_allclose(
        presmooth(*rows, mode=mode, **options).quantile_interval(0.5), classical, atol=3
    )


def test_a_hazard_before_the_first_event_is_small_and_not_zero():
    """On the age scale few are at risk early on, so a long wait for an event says little."""
    rng = np.random.default_rng(SEED)
    entry = np.append(rng.uniform(25, 55, 12), rng.uniform(55, 85, 600))
    wait = np.append(np.full(12, np.inf), 5 + rng.exponential(100, 600))
    fit = presmooth(entry + wait.clip(max=15), wait < 15, entry=entry, mode="spline", estimand="h")
    before, after = fit([55, 65])
    assert 0 < before < 2 * after < 0.03


def test_turnbull_does_not_place_a_median_below_the_detection_limit():
    values = np.random.default_rng(SEED).lognormal(-0.1, 1, 1000)
    left, right = np.where(values < 2, 0, values), values.clip(2)
    fit = presmooth(left, right=right, presmoothing=False)
    assert np.isnan(fit.quantile(0.5))
    assert "median:    below 2" in repr(fit)
    assert fit.quantile(0.9005) == np.sort(values)[900]


def test_a_group_without_events_is_no_mistake():
    assert presmooth([1, 2, 3, 4], [1, 1, 0, 0], by=list("aabb"), fixed_bw=0)["b"](4) == 1
    with pytest.warns(PresmoothWarning, match="there are no events") as caught:
        presmooth([1, 2, 3, 4], [0, 0, 0, 0], by=list("aabb"))
    assert len(caught) == 1


def test_only_a_gap_that_could_hide_events_warns():
    def fit(gap):
        """Two cohorts with a hazard of 0.1, of which the second enters after the first has left."""
        entry = np.repeat([0, 5 + gap], 1000)
        return presmooth(entry + CUT_SHORT[0], CUT_SHORT[1], entry=entry, presmoothing=False)

    assert fit(0.001)(10) == pytest.approx(np.exp(-1), abs=0.06)
    with pytest.warns(PresmoothWarning, match="risk set is empty just after time 5"):
        fit(2)


def test_turnbull_reports_a_mode_that_can_be_passed_back():
    rows = {"times": [0, 1, 2, 3, 1], "right": [2, 3, 5, np.inf, 4]}
    fit = presmooth(**rows, presmoothing=False)
    assert fit.mode == "turnbull"
    reported = {x: getattr(fit, x) for x in ("presmoothing", "bw_selec", "kernel", "bound")}
    for options in (
        {"mode": fit.mode},
        {"mode": fit.mode, "fixed_bw": fit.bandwidth, **reported},
        {"mode": "presmoothed", "presmoothing": False},
    ):
        assert presmooth(**rows, **options).summary() == fit.summary()


def test_turnbulls_mode_is_kaplan_meier_where_times_are_known():
    rows, level = ([1, 2, 3, 4], [1, 0, 1, 0]), {"conf_level": 0.9}
    fit = presmooth(*rows, mode="turnbull", **level)
    assert fit.summary() == presmooth(*rows, presmoothing=False, **level).summary()
