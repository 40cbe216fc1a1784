"""What the scikit-learn estimators make of y, of gaps in X, and of their parameters."""

import doctest

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("sklearn")

from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from presmooth import PresmoothWarning, control_presmooth
from presmooth._native import workers
from presmooth.sklearn import BeranEstimator, SplineEstimator

from ..data import simulate

Z, D, X = simulate(150, covariates=2)
D, T, WEIGHTS = D.astype(int), [0.3, 0.8], 0.5 + np.arange(150) % 4


def outcome(status):
    return np.rec.fromarrays([status, Z], names="status,time")


Y = outcome(D == 1)
ESTIMATORS = [BeranEstimator(bandwidth=0.5), SplineEstimator()]


def test_the_coding_of_r_warns_and_names_the_parameter():
    with pytest.warns(PresmoothWarning, match="first field of y, which holds 1, 2.*censored=1"):
        SplineEstimator().fit(X, outcome(D + 1))
    with pytest.warns(PresmoothWarning, match="censored=9 is not in"):
        SplineEstimator(censored=9).fit(X, outcome(D))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(("status", "censored"), [(D + 1, 1), (1 - D, 1), (9 - 9 * D, 9), (D, 0)])
def test_censored_says_how_to_read_y(status, censored, reverse):
    plain = SplineEstimator(reverse).fit(X, Y)
    model = clone(SplineEstimator(reverse, censored=censored)).fit(X, outcome(status))
    assert_allclose(model.predict_survival(X, T), plain.predict_survival(X, T))
    assert model.score(X, outcome(status)) == model.score(X, Y) == plain.score(X, Y)


@pytest.mark.parametrize("censored", ["", 0])
def test_two_causes_and_nobody_censored(censored):
    model = SplineEstimator(censored=censored).fit(X, outcome(D + 1))
    shares = np.mean((Z[:, None] <= T) & (D[:, None] == 1), axis=0)
    assert_allclose(model.predict_incidence(X, T, np.array(2)).mean(axis=0), shares, atol=0.04)


def test_the_rows_to_score_need_no_censoring():
    y = outcome(D * (1 + np.arange(150) % 2))
    model = SplineEstimator().fit(X, y)
    assert model.score(X[D == 1], y[D == 1]) == model.score(X[D == 1], Y[D == 1])


def test_bad_codings_are_refused():
    with pytest.raises(ValueError, match="censored must be the whole number"):
        SplineEstimator(censored="alive").fit(X, outcome(D))
    with pytest.raises(ValueError, match="first field of y has the type float64"):
        SplineEstimator(censored=1).fit(X, outcome(D + 1.0))


@pytest.mark.parametrize("model", ESTIMATORS)
@pytest.mark.parametrize("form", [np.array, pd.DataFrame, pl.DataFrame])
def test_a_missing_value_gets_a_remedy_that_exists(model, form):
    gappy, y = X.copy(), Y.copy()
    gappy[3, 1] = y["time"][3] = np.nan
    for arguments in [(form(gappy), Y), (form(X), y)]:
        with pytest.raises(ValueError, match="impute") as caught:
            clone(model).fit(*arguments)
        assert "na_action" not in str(caught.value)


@pytest.mark.parametrize("model", ESTIMATORS)
@pytest.mark.parametrize("column", [pd.to_datetime, pd.to_timedelta])
def test_dates_in_x_get_their_own_remedy(model, column):
    table = pd.DataFrame({"x": X[:, 0], "when": column(np.arange(150) % 40, unit="D")})
    with pytest.raises(ValueError, match="'when'.*numpy.timedelta64"):
        clone(model).fit(table, Y)


def test_the_outcome_in_x_warns():
    with pytest.warns(PresmoothWarning, match="x3 gives away each row's time"):
        BeranEstimator(bandwidth=0.5).fit(np.column_stack([X, Z]), Y)


def test_a_polars_categorical_is_read_as_that_of_pandas():
    sites = (np.arange(150) % 5).astype(str)
    expected = pd.DataFrame({"site": pd.Categorical(sites)})
    table = pl.DataFrame({"site": pl.Series(sites, dtype=pl.Categorical)})
    model = SplineEstimator().fit(table, Y)
    assert_allclose(model.predict(table), SplineEstimator().fit(expected, Y).predict(expected))
    with pytest.warns(PresmoothWarning, match="typical level"):
        model.predict(pl.DataFrame({"site": pl.Series(["7"], dtype=pl.Categorical)}))


@pytest.mark.parametrize("model", ESTIMATORS)
@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize("is_scored", [False, True])
def test_routed_weights_reach_the_score_only_on_request(model, is_piped, is_scored):
    if is_piped:  # the default scorer of 1.7 routes nothing to any pipeline
        pytest.importorskip("sklearn", minversion="1.8")

    def piped(estimator):
        scaler = StandardScaler(with_mean=False, with_std=False)
        return make_pipeline(scaler.set_fit_request(sample_weight=False), estimator)

    expected = [
        clone(model)
        .fit(X[train], Y[train], WEIGHTS[train])
        .score(X[test], Y[test], WEIGHTS[test] if is_scored else None)
        for train, test in KFold(2).split(X)
    ]
    with config_context(enable_metadata_routing=True):
        assert piped(clone(model)).fit(X, Y).score(X, Y) == clone(model).fit(X, Y).score(X, Y)
        routed = clone(model).set_fit_request(sample_weight=True)
        if is_scored:
            routed.set_score_request(sample_weight=True)
        routed = piped(routed) if is_piped else routed
        scores = cross_val_score(routed, X, Y, cv=2, params={"sample_weight": WEIGHTS})
    assert_allclose(scores, expected)


@pytest.mark.parametrize("model", ESTIMATORS)
def test_negative_n_jobs_count_back_from_the_cores(model, monkeypatch):
    spared = clone(model).set_params(n_jobs=-2)
    assert_allclose(spared.fit(X, Y).predict(X), clone(model).fit(X, Y).predict(X))
    monkeypatch.setattr(workers, "usable_cores", lambda: 8)
    counts = [control_presmooth(n_jobs=k).n_jobs for k in (-2, np.int64(-3), -99)]
    assert [workers.Workers(k).n_jobs for k in counts] == [7, 6, 1]


@pytest.mark.parametrize("estimator", [BeranEstimator, SplineEstimator])
def test_the_example_in_the_docstring_runs(estimator):
    example = doctest.DocTestParser().get_doctest(estimator.__doc__, {}, "example", None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("bandwidth", [0, -1, [1, 2, 3], "wide", np.nan, 1e-70, []], ids=str)
def test_a_bad_bandwidth_is_refused_by_the_name_that_the_estimator_has(bandwidth):
    with pytest.raises(ValueError, match="bandwidth (must|holds)") as caught:
        BeranEstimator(bandwidth=bandwidth).fit(X, outcome(D))
    assert "fixed_bw" not in str(caught.value)


def test_berans_estimator_says_how_to_recode_the_status_of_r():
    with pytest.raises(ValueError, match="boolean field.*status == 2"):
        BeranEstimator().fit(X, outcome(D + 1))


def test_berans_estimator_says_that_there_are_no_events():
    with pytest.warns(PresmoothWarning, match="there are no events"):
        model = BeranEstimator().fit(X, outcome(D < 0))
    assert_allclose(model.predict_survival(X, T), 1)
