"""The argument strata. test_scores and test_group_ratios hold more of R's values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import CurveSet, PresmoothWarning, control_presmooth, presmooth

from ..data import ROOT, SEED

COLON = pd.read_csv(ROOT / "docs" / "examples" / "colon.csv").query("rx != 'Lev'")


def fit(data=COLON, **options):
    return presmooth("time", "status", data, **{"by": "rx", "presmoothing": False, **options})


def test_several_columns_give_rs_values_also_after_pickling():
    result = pickle.loads(pickle.dumps(fit(strata=["node4", "sex"]))).compare(reference="Obs")
    # survdiff and coxph, with rx + strata(node4, sex)
    assert_allclose(result.logrank_statistic, 10.63223698)
    assert_allclose(result.hazard_ratios().estimate, 0.6797882467)
    assert "within 4 strata of node4, sex" in repr(result)


@pytest.mark.parametrize("mode", ["presmoothed", "spline"])
def test_curves_and_means_do_not_change(mode):
    plain, within = (fit(strata=x, mode=mode, presmoothing=True) for x in (None, "node4"))
    assert_array_equal(within["Obs"].estimate, plain["Obs"].estimate)
    assert_array_equal(within.compare().upper, plain.compare().upper)


def test_matched_pairs_give_the_sign_test():
    pairs = 20_000
    times = np.random.default_rng(SEED).exponential(size=(pairs, 2))
    arm, pair = np.tile([0, 1], pairs), np.arange(2 * pairs) // 2
    fits = presmooth(times.ravel(), np.ones(2 * pairs), by=arm, strata=pair, presmoothing=False)
    first = np.sum(times[:, 1] < times[:, 0])
    result = fits.compare()
    assert_allclose(result.logrank_statistic, (2 * first - pairs) ** 2 / pairs, atol=1e-9)
    assert_allclose(result.hazard_ratios().estimate, first / (pairs - first))


def test_a_person_may_move_between_strata():
    late = COLON[COLON.time > 500].assign(entry=500, period="late")
    early = COLON.assign(
        entry=0,
        period="early",
        time=COLON.time.clip(upper=500),
        status=COLON.status * (COLON.time <= 500),
    )
    split = pd.concat([early, late], ignore_index=True)
    moving = fit(split, entry="entry", id="id", strata="period").compare().hazard_ratios()
    # Strata that are periods of time leave every risk set as it was.
    assert_allclose(moving.upper, fit(id="id").compare().hazard_ratios().upper)


def test_a_stratum_with_one_arm_adds_nothing_and_is_named():
    site = np.where((COLON.rx == "Obs") & (COLON.age < 50), "lone", "shared")
    result, rest = fit(strata=site).compare(), fit(COLON[site == "shared"]).compare()
    assert_allclose(result.logrank_statistic, rest.logrank_statistic)
    assert_allclose(result.hazard_ratios().upper, rest.hazard_ratios().upper)
    for printed in repr(result), repr(result.hazard_ratios()):
        assert f"add nothing: 'lone' (1 of 2 strata, with n = {np.sum(site == 'lone')})" in printed


def test_strata_that_are_the_groups_leave_nothing_to_test():
    with pytest.warns(PresmoothWarning, match="no stratum holds both another group and rx = "):
        result = fit(strata="rx", cause=1).compare()
    assert (result.logrank_p_value, result.gray_p_value) == (1, 1)


def test_missing_labels_follow_na_action():
    with pytest.warns(PresmoothWarning, match=r"13 in strata \(column 'differ'\)"):
        dropped = fit(strata=["sex", "differ"]).compare()
    complete = fit(COLON.dropna(subset="differ"), strata=["sex", "differ"]).compare()
    assert dropped.logrank_statistic == complete.logrank_statistic
    with pytest.raises(ValueError, match=r"strata .* has a missing value"):
        fit(strata="differ", control=control_presmooth(na_action="fail"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": None}, "strata needs by"),
        ({"covariates": "age", "at": 60, "presmoothing": True}, "cannot be used with covariates"),
        ({"by": None, "control": control_presmooth(compat="R")}, "strata is not an argument"),
        ({"strata": [1, 2, 3] * 400}, "strata has length 1200"),
        ({"strata": "centre"}, "strata: dataset has no column"),
        ({"strata": [None] * len(COLON)}, "every row has a missing value"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**{"strata": "sex", **options})


def test_curves_with_different_strata_are_not_compared():
    mixed = CurveSet({0: fit(strata="sex")["Obs"], 1: fit()["Lev+5FU"]})
    with pytest.raises(ValueError, match="different strata"):
        mixed.compare()
