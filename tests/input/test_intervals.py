"""How `right` is read, and what is refused."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import CensoredData

from presmooth import (
    PresmoothWarning,
    control_presmooth,
    covariate_effects,
    presmooth,
    screen_covariates,
)
from presmooth._input.read import DataArguments, read
from presmooth._numerics.concordance import concordance
from presmooth.sklearn import BeranEstimator, SplineEstimator

from ..data import COUNTS
from ..inspections import bcdeter, inspected, turnbull

INF, NAN = np.inf, np.nan
LEFT, RIGHT = np.array([3, 0, 5, 1, 3, 4.5]), np.array([4, 2, INF, 4, 5, 4.5])


def sample_of(left, right, **columns):
    return read(DataArguments(left, right=right, **columns), "omit", None, None).samples[()]


def test_rows_reach_the_hazard_model_sorted_with_their_left_ends():
    rows = sample_of(LEFT, RIGHT, entry=[1, 1, 0, 2, 0, 0])
    assert rows.times.tolist() == [2, 4, 4, 4.5, 5, 5]
    assert rows.status.tolist() == [1, 1, 1, 1, 1, 0]
    assert rows.left.tolist() == [1, 3, 2, 4.5, 3, 5]
    assert sample_of([1, 2, 3], [1, INF, 3]).left is None


def test_visits_are_not_taken_for_a_grid():
    found = np.tile([2.0, 4, 6, 8, 10, 12], 20)
    assert sample_of(found - 2, found).recording.step == 0


def days(values):
    return pd.to_timedelta(np.where(np.isinf(values), NAN, values), "D")


@pytest.mark.parametrize(
    "arguments",
    [
        {"times": [3, None, 5, 1, 3, 4.5], "right": [4, 2, None, 4, 5, 4.5]},
        {"times": [3, -INF, 5, 1, 3, 4.5], "right": ["4", "2", "Inf", "4", "5", "4.5"]},
        {"times": days(LEFT), "right": days(RIGHT)},
        {"times": LEFT, "right": np.ma.masked_invalid(RIGHT)},
        {"times": "a", "right": "b", "dataset": pl.DataFrame({"a": LEFT, "b": RIGHT})},
        {"times": np.rec.fromarrays([RIGHT, LEFT], names="right,left")},
        {"times": CensoredData([4.5], left=[2], right=[5], interval=[[3, 4], [1, 4], [3, 5]])},
        {"times": (LEFT + 60.1) - 60.1, "right": (RIGHT + 33.3) - 33.3},
    ],
)
def test_every_form_gives_the_same_curve(arguments):
    fit, expected = presmooth(**arguments, presmoothing=False), turnbull(LEFT, RIGHT)
    assert_allclose(fit.x_est, expected.x_est)
    assert_allclose(fit.estimate, expected.estimate)


def test_ends_that_differ_by_noise_are_one_time():
    fit = turnbull([0.1 + 0.2, 0, 0.3, 1], [0.3, 0.1 + 0.2, 1, INF])
    assert "1 exact" in repr(fit)
    assert fit(0.3) == pytest.approx(0.5)


def test_rows_that_say_nothing_are_dropped():
    left, right = [*LEFT, NAN, 0, 2], [*RIGHT, NAN, INF, INF]
    entry = [0] * 8 + [2]
    with pytest.warns(
        PresmoothWarning, match=r"dropped 3 of 9 rows .*3 in .*open at both ends\)\)$"
    ):
        fit = turnbull(left, right, entry=entry)
    assert_array_equal(fit.estimate, turnbull(LEFT, RIGHT).estimate)
    assert fit.rows.tolist() == list(range(6))
    with pytest.raises(ValueError, match="missing value in row 6"):
        turnbull(left, right, control=control_presmooth(na_action="fail"))


def test_a_split_row_is_one_person():
    split = turnbull([*LEFT, 2], [*RIGHT, INF], entry=[2, 0, 0, 0, 0, 0, 0], id=[*range(6), 0])
    assert repr(split).count("n = 6") == 1
    assert_allclose(split.estimate, turnbull(LEFT, RIGHT).estimate)


@pytest.mark.parametrize("estimand", ["S", "h"])
def test_known_times_give_the_ordinary_spline(estimand):
    rng = np.random.default_rng(1)
    times, status, x = np.ceil(rng.exponential(9, 200)), rng.random(200) < 0.7, rng.random(200)
    options = {"estimand": estimand, "conf_level": 0.9, "covariates": x, "at": 0.5}
    fit = presmooth(times, right=np.where(status, times, INF), **options)
    assert fit.mode == "spline"
    assert fit.to_frame().equals(presmooth(times, status, mode="spline", **options).to_frame())
    y = np.rec.fromarrays([times, np.where(status, times, INF)], names="left,right")
    models = [SplineEstimator().fit(x[:, None], z) for z in (y, np.rec.fromarrays([status, times]))]
    assert_array_equal(*(model.predict(x[:, None]) for model in models))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"right": [4, 2, 4.9, 4, 5, 4.5]}, "right is less than times in 1 row: row 2 holds 4.9"),
        ({"times": LEFT + 1, "right": LEFT}, "swapped"),
        ({"right": [1, 0, 1, 1, 0, 1]}, "pass it as status"),
        ({"right": RIGHT < 5}, "pass it as status"),
        ({"right": RIGHT[:3]}, "right has length 3"),
        ({"right": -RIGHT}, "right must not be negative"),
        ({"right": days(RIGHT)}, "right holds timedeltas but times holds numbers"),
        ({"right": np.arange(6).astype("M8[D]")}, "right holds dates.*subtract"),
        ({"times": CensoredData(LEFT)}, "leave out right"),
        ({"status": np.ones(6)}, "status cannot be used with right"),
        ({"entry": np.full(6, 2)}, "entry must be less.*row 1"),
        ({"cause": 1}, "cause cannot be used"),
        ({"censored": 0}, "censored cannot be used"),
        ({"reverse": True}, "reverse cannot be used"),
        ({"id": [0, 1, 1, 2, 3, 4], "entry": [0, 0, 2, 0, 0, 0]}, "recurrent events cannot"),
        ({"mode": "presmoothed"}, "right.*cannot be used in mode 'presmoothed'"),
        ({"mode": "beran"}, "right.*cannot be used in mode 'beran'"),
        ({"control": control_presmooth(compat="R")}, "right is not an argument of survPresmooth"),
        ({"presmoothing": False, "conf_level": 0.95}, "no valid confidence limits.*spline"),
        ({"presmoothing": False, "estimand": "h"}, "no h.*spline"),
        ({"presmoothing": False, "covariates": LEFT}, "no covariates.*spline"),
        ({"presmoothing": False, "fixed_bw": 1}, "leave out fixed_bw"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        presmooth(**{"times": LEFT, "right": RIGHT, **options})


def test_what_needs_known_times_refuses_packed_ends():
    y, x = np.rec.fromarrays([LEFT, RIGHT], names="left,right"), np.arange(6.0)[:, None]
    with pytest.raises(ValueError, match="use SplineEstimator"):
        BeranEstimator().fit(x, y)
    with pytest.raises(ValueError, match="screen_covariates needs an observed time"):
        screen_covariates(y, covariates=x)
    with pytest.raises(ValueError, match="use mode 'spline'"):
        covariate_effects(y, covariates=x)
    with pytest.raises(ValueError, match="order of its rows"):
        presmooth(CensoredData([1], left=[2]), by=[0, 1])


@pytest.mark.parametrize("right", [RIGHT, days(RIGHT), [6, 6, 12, 6, 12, 18]])
def test_two_time_columns_as_times_and_status_point_to_right(right):
    with pytest.raises(ValueError, match="pass it as right="):
        presmooth(LEFT, right)


@pytest.mark.parametrize("presmoothing", [True, False])
@pytest.mark.parametrize(
    ("left", "right", "message", "at_5"),
    [
        ([0, 0, 0, 5, 5], [5, 5, 5, INF, INF], "inspected only at time 5", 0.4),
        ([0, 0, 0, 0], [5, 6, 7, 8], "before its first inspection", 0),
        ([5, 6, 7, 8], [INF] * 4, "no events.*right is finite", 1),
    ],
)
def test_data_that_show_no_shape_give_a_curve_and_say_why(left, right, message, at_5, presmoothing):
    with pytest.warns(PresmoothWarning, match=message):
        fit = presmooth(left, right=right, presmoothing=presmoothing)
    assert_allclose(fit([0, 5]), [1, at_5])
    if at_5 < 1:
        with pytest.raises(ValueError, match=f"{message}; ask for S"):
            presmooth(left, right=right, estimand="h")


def test_concordance_counts_the_pairs_whose_order_is_certain():
    rng = np.random.default_rng(2)
    left, right = np.ceil(inspected(rng, 150, exact=0.3))
    risk, weights = rng.integers(0, 9, 150) * 1.0, rng.random(150)
    is_before = (right[:, None] < left) | ((right[:, None] == left) & (left < right))
    pairs = is_before * np.outer(weights, weights)
    expected = np.sum(pairs * (np.sign(risk[:, None] - risk) + 1) / 2) / pairs.sum()
    times = np.where(right < INF, right, left)
    assert concordance(times, 1.0 * (right < INF), risk, weights, left) == pytest.approx(expected)

    x, exact = risk[:, None], np.rec.fromarrays([right < INF, times + risk])
    model = SplineEstimator().fit(x, exact)
    y = np.rec.fromarrays([left, right], names="left,right")
    assert model.score(x, y, weights) == pytest.approx(
        concordance(times, 1.0 * (right < INF), model.predict(x), weights, left)
    )


def test_the_left_end_among_the_covariates_is_refused():
    with pytest.raises(ValueError, match="covariate left gives away each row's time"):
        presmooth("left", right="right", dataset=bcdeter(), covariates=["left", "arm"])


def test_frequencies_within_an_id_give_the_spline_of_repeated_rows():
    rng = np.random.default_rng(0)
    left, counts = np.floor(rng.weibull(1.5, 150) / 0.3) * 0.3, rng.integers(1, 9, 150)
    rows, options = np.arange(150).repeat(counts), {"estimand": "h", "x_est": [0.5, 1.5]}
    weighted = presmooth(
        left, right=left + 0.3, id=np.arange(150), weights=counts, control=COUNTS, **options
    )
    repeated = presmooth(left[rows], right=left[rows] + 0.3, id=rows, **options)
    assert weighted.estimate == pytest.approx(repeated.estimate)
