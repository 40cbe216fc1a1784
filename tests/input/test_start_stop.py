"""Rows that share an id: start-stop rows, clusters, and start-stop rows within clusters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from presmooth import presmooth

from ..data import SEED


def people(count, rng):
    lives, ends = rng.exponential(3, count), rng.uniform(1, 6, count)
    table = pd.DataFrame({"stop": np.minimum(lives, ends), "event": lives < ends})
    return table.assign(id=table.index, sex=rng.integers(0, 2, count))


def split_yearly(table):
    rows = table.loc[table.index.repeat(np.ceil(table["stop"]))]
    rows = rows.assign(start=rows.groupby("id").cumcount()).reset_index(drop=True)
    is_last = rows["stop"] <= rows["start"] + 1
    return rows.assign(
        stop=rows["stop"].clip(upper=rows["start"] + 1), event=rows["event"] & is_last
    )


def km(table, **options):
    return presmooth("stop", "event", table, presmoothing=False, **options)


@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize("recurs", [False, True])
def test_start_stop_rows_without_entry_are_refused(recurs, is_shuffled):
    rows = split_yearly(people(25, np.random.default_rng(0)))
    if recurs:
        rows["event"] = rows.duplicated("id", keep="last")
    if is_shuffled:
        rows = rows.sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match="start-stop.*as entry.*column of zeros"):
        km(rows, id="id")


def test_entry_settles_what_the_rows_are():
    whole, t = people(25, np.random.default_rng(SEED)), [1, 2, 3]
    rows = split_yearly(whole)
    assert_allclose(km(rows, id="id", entry="start")(t), km(whole)(t))
    assert_allclose(km(rows, id="id", entry=np.zeros(len(rows)))(t), km(rows)(t))


def test_five_people_with_two_rows_are_enough():
    rows = pd.DataFrame({"stop": np.arange(1, 11), "event": [0, 1] * 5, "id": np.arange(10) // 2})
    assert km(rows[:8], id="id").n == 8
    with pytest.raises(ValueError, match="start-stop"):
        km(rows, id="id")


@pytest.mark.parametrize("design", ["rare events", "until the first event", "gap times"])
def test_rows_of_an_id_may_rightly_have_no_entry(design):
    lives = np.random.default_rng(SEED).exponential(size=(2000, 2))
    ends = {
        "rare events": np.random.default_rng(SEED + 1).uniform(0, 0.05, lives.shape),
        "until the first event": lives.min(axis=1, keepdims=True),
        "gap times": np.column_stack([np.full(2000, np.inf), lives[:, 1] / 2]),
    }[design]
    times, status = np.minimum(lives, ends).ravel(), (lives <= ends).ravel()
    assert presmooth(times, status, id=np.arange(4000) // 2, presmoothing=False).n == 4000


def test_sites_may_be_listed_in_order_of_time():
    table = people(200, np.random.default_rng(SEED)).sort_values("stop")
    assert km(table, id=table["id"] % 10).n == 200


def test_people_keep_their_fixed_covariates_where_a_site_is_the_id():
    rng = np.random.default_rng(SEED)
    whole = people(500, rng)
    rows = split_yearly(whole)
    rows = rows.assign(marker=rng.normal(size=len(rows)), site=rows["id"] % 20)
    rows = rows.sample(frac=1, random_state=0)
    options = {"entry": "start", "id": "site", "mode": "spline", "at": {"marker": 0}}
    model = presmooth("stop", "event", rows, covariates=["marker", "sex"], **options).model
    table = model.hazard_ratios("marker", within="sex").to_frame()
    assert table["n"].tolist() == np.bincount(whole["sex"]).tolist()
