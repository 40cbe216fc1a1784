"""What the curves of points say of their rows, and of the covariates that they leave out."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

from presmooth import presmooth

from ..data import SEED
from .test_layout import table_of

DAYS = np.array(["2020-01-01", "2021-01-01"], "M8[ns]")


def trial():
    """Arms of 200 and 400."""
    rng = np.random.default_rng(SEED)
    lifetime, end = rng.exponential(size=600), rng.uniform(0, 3, 600)
    return {
        "time": np.minimum(lifetime, end),
        "status": lifetime <= end,
        "arm": np.repeat(["a", "b"], [200, 400]),
        "x": rng.uniform(size=600),
    }


def adjusted(data, at, covariates=("arm", "x"), **options):
    return presmooth(
        "time", "status", data, mode="spline", covariates=list(covariates), at=at, **options
    )


@pytest.mark.parametrize("levels", [["a", "b"], [1, 2], [True, False], DAYS], ids=str)
def test_a_covariate_that_a_point_leaves_out_is_missing_in_polars(levels):
    data = trial() | {"arm": pd.Categorical(np.repeat(levels, [200, 400]))}
    fits = adjusted(data, [{"arm": levels[0]}, {"x": 0.5}], x_est=[1])
    for table in (fits.to_frame("polars"), fits.table([1], "polars")):
        assert table["arm"].is_null().to_list() == [False, True]
        assert table["arm"].dtype != pl.Object
        assert table["x"].to_list() == [None, 0.5]
    assert "over the covariates that each curve's label leaves out" in repr(fits)
    result = fits.compare()
    assert result.table([1, 2], library="polars")["group"].to_list() == ["x = 0.5"] * 2
    assert "None" not in repr(result)


def plotted_counts(fits):
    """The numbers at risk at time 0, and every text of their table."""
    ax = fits.plot(at_risk=[0])
    counts = [row[0] for row in table_of(ax)]
    plt.close(ax.figure)
    return counts, {text.get_text() for text in ax.texts}


@pytest.mark.parametrize("weights", [None, np.linspace(0.5, 2, 600)], ids=["plain", "weighted"])
@pytest.mark.parametrize("levels", [["a", "b"], [0, 1]], ids=str)
def test_adjusted_arms_have_their_own_numbers_at_risk(levels, weights):
    data, times = trial() | {"arm": np.repeat(levels, [200, 400])}, [0, 0.5, 2]
    fits = adjusted(data, [{"arm": level} for level in levels], weights=weights)
    groups = presmooth("time", "status", data, by="arm", weights=weights, presmoothing=False)
    expected = groups.risk_table(times)
    pd.testing.assert_frame_equal(fits.risk_table(times), expected, check_dtype=False)
    assert fits.table(times)["at_risk"].tolist() == pytest.approx(expected["at_risk"].tolist())
    counts, texts = plotted_counts(fits)
    assert counts == [200, 400]
    assert {f"arm = {level}" for level in levels} <= texts
    first, events = fits[levels[0]], data["status"].sum()
    assert repr(fits).splitlines()[2].split()[3:5] == ["600", str(events)]
    assert f"n = 600, {events} events, all averaged over" in repr(first)
    assert (first.n, len(first.rows)) == (600, 600)


def test_a_point_with_a_number_says_that_it_counts_all_rows():
    fits = adjusted(trial(), [{"arm": "a", "x": 0.5}, {"arm": "b", "x": 0.5}])
    assert fits.risk_table([0])["at_risk"].tolist() == [600, 600]
    assert "counts: of all rows" in repr(fits)
    assert "events in all rows" in repr(fits["a", 0.5])
    counts, texts = plotted_counts(fits)
    assert counts == [600]
    assert "All rows" in texts


def test_levels_that_no_row_has_together_count_nobody():
    data = trial() | {"site": np.repeat(["p", "q"], [400, 200])}
    fits = adjusted(data, {"arm": "a", "site": ["p", "q"]}, ["arm", "site"])
    assert fits.risk_table([0])["at_risk"].tolist() == [200, 0]
    assert plotted_counts(fits)[0] == [200, 0]
    assert "n = 0, 0 events with" in repr(fits["a", "q"])


def test_one_who_changes_arm_counts_in_both():
    data = trial() | {"entry": np.zeros(600), "id": np.arange(600)}
    data["id"][-1], data["entry"][-1], data["time"][-1] = 0, data["time"][0], data["time"][0] + 1
    data["status"][0] = False
    fits = adjusted(data, ["a", "b"], ["arm"], entry="entry", id="id")
    assert "n = 599," in repr(fits["b"])
    assert "n = 400," in repr(fits["b"])
