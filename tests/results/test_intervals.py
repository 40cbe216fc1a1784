"""Summaries, tables and plots say nothing that inspections cannot."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, control_presmooth, presmooth

from ..inspections import bcdeter, turnbull

INF = np.inf
LEFT, RIGHT = [3, 0, 5, 1, 3], [4, 2, INF, 4, 5]
"""S is 1 up to 1, 11/15 from 2 to 3, and 3/15 from 4: see `test_a_tiny_example`."""


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def arms():
    return turnbull("left", "right", dataset=bcdeter(), by="arm")


def test_summaries_count_each_kind_of_row(arms):
    assert "Turnbull estimate" in arms[2].summary()
    assert "2 exact, 2 left-censored, 33 in intervals, 12 right-censored" in repr(arms[2])
    assert "arm = 1 46 21 0 3 18 25 between 38 and 40" in " ".join(repr(arms).split())


def test_tables_have_no_number_at_risk(arms):
    assert list(arms.table([12])) == ["arm", "time", "estimate"]
    table = turnbull(LEFT, RIGHT).risk_table([3, 5])
    assert table.to_dict("list") == {"time": [3, 5], "events": [1, 4], "censored": [0, 1]}
    with pytest.raises(ValueError, match="at_risk cannot be shown"):
        arms.plot(at_risk=True)


def test_a_group_without_intervals_joins_the_others():
    fits = turnbull([1, 2, 6, *LEFT], [1, 2, INF, *RIGHT], by=[0] * 3 + [1] * 5)
    assert_allclose(fits.table([2]).estimate, [1 / 3, 11 / 15])
    assert "at_risk" not in fits.risk_table([2])
    assert "Turnbull" in repr(fits)
    assert "score test" in repr(fits.compare())


def test_a_curve_reads_each_fall_at_the_right_end():
    fit = turnbull(LEFT, RIGHT, control=control_presmooth(save_data=True))
    assert fit.x_est.tolist() == [1, 2, 3, 4, 5]
    assert_allclose(fit.quantile([0.2, 0.5, 0.9]), [2, 4, np.nan])
    assert fit.rmst() == pytest.approx(2 + 2 * 11 / 15 + 3 / 15)
    assert sorted(zip(*fit.data.values(), strict=True)) == sorted(zip(LEFT, RIGHT, strict=True))
    assert fit.row_weights is fit.model is fit.p_hat is None
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    for method in (fit.quantile_interval, fit.rmst_interval):
        with pytest.raises(ValueError, match="no valid intervals; fit the spline"):
            method(0.5)


def test_the_reported_options_give_the_fit_again():
    fit = turnbull(LEFT, RIGHT)
    names = "mode", "presmoothing", "bw_selec", "kernel", "bound"
    options = {name: getattr(fit, name) for name in names}
    assert repr(presmooth(LEFT, right=RIGHT, fixed_bw=fit.bandwidth, **options)) == repr(fit)


def test_a_plot_has_boxes_and_marks_only_true_censorings():
    ax = turnbull(LEFT, RIGHT).plot()
    (boxes,) = ax.collections
    extents = [path.get_extents().extents for path in boxes.get_paths()]
    assert_allclose(extents, [[1, 11 / 15, 2, 1], [3, 3 / 15, 4, 11 / 15]])
    assert ax.lines[1].get_xdata().tolist() == [5]
    assert not turnbull(LEFT, RIGHT).plot(limits=False).collections


def test_an_infinite_cumulative_hazard_is_drawn_within_finite_axes():
    with pytest.warns(PresmoothWarning, match="H is infinite"):
        fits = turnbull("left", "right", dataset=bcdeter(), by="arm", estimand="H")
    assert 2 < fits.plot().get_ylim()[1] < 3


def test_a_comparison_gives_estimates_and_no_limits(arms):
    result = arms.compare(tau=40)
    assert result.rmst_difference[0] == pytest.approx(arms[2].rmst(40) - arms[1].rmst(40))
    assert np.isnan([result.lower, result.upper, result.p_value]).all()
    assert list(result.to_frame()) == ["group", "rmst_difference"]
    text = repr(result)
    assert "score test" in text and "no valid limits" in text
    assert "Log-rank" not in text and "%" not in text
    table = result.table([20], scale="ratio")
    assert list(table) == ["group", "time", "estimate"]
    assert table.estimate[0] == pytest.approx(arms[2](20) / arms[1](20))
    with pytest.raises(ValueError, match="no h.*spline"):
        result.table([20], "h")


@pytest.mark.parametrize(
    ("options", "early", "late"),
    [
        ({}, (-0.5, 0.25), (-0.25, 0.5)),
        ({"estimand": "F"}, (-0.25, 0.5), (-0.5, 0.25)),
        ({"scale": "ratio"}, (0.5, 4 / 3), (2 / 3, 2)),
    ],
)
def test_a_plotted_contrast_shades_what_the_inspections_leave_open(options, early, late):
    """S is 3/4 at time 2 and 1/2 at 4 in the reference. The other, seen only at 4 and 6, has 1/2
    at both. So they may be one curve, though their steps differ."""
    left, right = [0, 2, 6, 6, 0, 0, 6, 6], [2, 4, INF, INF, 4, 4, INF, INF]
    ax = turnbull(left, right, by=[0] * 4 + [1] * 4).compare().plot(**options)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    level = float("scale" in options)
    for start, expected in {0: early, 2: late, 4: (level, level)}.items():
        shaded = y[(start < x) & (x < start + 2)]
        assert_allclose([shaded.min(), shaded.max()], expected, atol=1e-6)


def test_an_estimator_says_how_to_make_its_outcome_from_a_table():
    from presmooth.sklearn import SplineEstimator

    table = bcdeter()
    with pytest.raises(ValueError, match=r"to_records\(index=False\)"):
        SplineEstimator().fit(table[["arm"]], table[["left", "right"]])
    fit = SplineEstimator().fit(table[["arm"]], table[["left", "right"]].to_records(index=False))
    assert "n = 95, 58 events" in repr(fit.model_)
