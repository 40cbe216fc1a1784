"""The model's ratios and summary, where rows are tied, clustered or seldom at risk together."""

import re
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, presmooth
from presmooth.sklearn import SplineEstimator

from ..data import SEED

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


def trial(rng, n, log_rate):
    table = pd.DataFrame(
        {"arm": rng.integers(0, 2, n), "sex": rng.integers(0, 2, n), "age": rng.integers(30, 90, n)}
    )
    lifetime = rng.exponential(size=n) / np.exp(log_rate(table))
    censoring = rng.uniform(0, 3, n)
    return table.assign(time=np.minimum(lifetime, censoring), status=1 * (lifetime <= censoring))


def model_of(table, covariates=("arm", "sex"), **options):
    return presmooth(
        "time", "status", table, mode="spline", covariates=list(covariates), **options
    ).model


@pytest.mark.parametrize("lack", ["leaves early", "enters late"])
def test_an_arm_that_is_followed_for_part_of_the_time_gets_coxs_precision(lack, rng):
    table, options = trial(rng, 2000, lambda x: -0.4 * x.arm), {}
    if lack == "leaves early":
        table.loc[(table.arm == 1) & (table.time > 0.4), ["time", "status"]] = 0.4, 0
    else:
        table, options = (
            table.assign(entry=0.8 * table.arm).query("time > entry"),
            {"entry": "entry"},
        )
    ours = model_of(table, **options).hazard_ratios("arm")
    groups = presmooth("time", "status", table, by="arm", presmoothing=False, **options)
    with pytest.warns(PresmoothWarning) if options else nullcontext():
        cox = groups.compare().hazard_ratios()
    assert_allclose(np.log(ours.upper / ours.lower), np.log(cox.upper / cox.lower), rtol=0.1)
    assert_allclose(ours.estimate, cox.estimate, rtol=0.05)


def test_subgroups_keep_their_own_rows_where_causes_are_tied(rng):
    table = trial(rng, 4000, lambda x: np.where(x.sex, 0.8, -0.8) * x.arm - 0.5)
    table["status"] *= rng.integers(1, 3, 4000)
    table["time"] = np.ceil(table.time * 10)
    found = model_of(table, cause=2).hazard_ratios("arm", within="sex")
    alone = model_of(table.assign(status=1 * (table.status == 2)))
    assert_allclose(found.estimate, alone.hazard_ratios("arm", within="sex").estimate, rtol=0.03)
    assert np.all(np.abs(np.log(found.estimate) - [-0.8, 0.8]) < np.log(found.upper / found.lower))
    assert found.to_frame().events.tolist() == (table.status == 2).groupby(table.sex).sum().tolist()


def test_clusters_are_not_reported_as_weights(rng):
    ward, frailty = np.arange(2000) % 40, rng.normal(size=40)
    table = trial(rng, 2000, lambda _: frailty[ward])
    found = model_of(table, id=ward).hazard_ratios("arm", within="sex")
    assert "Weights" not in repr(found)
    counts = table.groupby("sex").status.agg(["size", "sum"]).to_numpy()
    assert found.to_frame()[["n", "events"]].to_numpy().tolist() == counts.tolist()


def test_a_ratio_beyond_a_subgroups_values_is_called_extrapolated(rng):
    table = trial(rng, 500, lambda x: 0 * x.arm).eval("old = age > 65")
    model = model_of(table, ["age", "old", "sex"])
    assert "extrapolated" not in repr(model.hazard_ratios("age", within="sex"))
    with pytest.warns(PresmoothWarning, match="extrapolated"):
        found = model.hazard_ratios("age", within="old")
    assert "With old = True, age runs only from 66 to 89" in repr(found)


def test_a_level_without_events_is_never_significantly_worse(rng):
    table = trial(rng, 1000, lambda x: 3.0 * x.arm - 3)
    table["site"] = np.where(table.index % 2, "a", "b")
    table.loc[0, ["arm", "site", "time", "status"]] = 1, "c", 1e-4, 0
    table.loc[1:30, ["arm", "site"]] = 0, "c"
    table.loc[1, "status"] = 1
    with pytest.warns(PresmoothWarning, match="no events with arm = 1 and site = c"):
        found = model_of(table, ["arm", "site"]).hazard_ratios("arm", within="site")
    assert found.estimate[2] > 1
    assert (found.lower[2], found.p_value[2]) == (0, 1)


def test_a_cut_in_whole_years_is_stated_exactly(rng):
    table = trial(rng, 10_000, lambda x: 1.0 * (x.age >= 65))
    assert "a step at 65," in repr(model_of(table, ["arm", "age"]))
    table = trial(rng, 10_000, lambda x: -1.2 * x.arm * (x.age >= 70))
    text = repr(model_of(table, ["arm", "age"]))
    assert "an extra fall in the hazard where arm = 1 and age >= 70" in text


def test_events_at_time_zero_are_described_plainly(rng):
    table = trial(rng, 3000, lambda x: 0 * x.arm)
    table.loc[(table.arm == 1) & (table.index % 5 == 0), ["time", "status"]] = 0, 1
    assert re.search("arm .*acts differently at time 0", repr(model_of(table)))


def test_a_model_of_one_cause_says_to_leave_out_cause(rng):
    table = trial(rng, 200, lambda x: 0 * x.arm)
    y = np.rec.fromarrays([table.status + 1, table.time], names="status,time")
    model = SplineEstimator(censored=1).fit(table[["arm"]], y).model_
    with pytest.raises(ValueError, match="leave out cause"):
        model.curves(cause=2)


def test_a_level_that_ends_at_time_zero_cannot_be_compared(rng):
    table = trial(rng, 200, lambda x: 0 * x.arm)
    table.loc[table.arm == 1, "time"] = 0
    with pytest.raises(ValueError, match="no follow-up after time 0"):
        model_of(table).curves([{"arm": 0}, {"arm": 1}]).compare()
