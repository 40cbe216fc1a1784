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
from presmooth._support import problems
from presmooth.sklearn import BeranEstimator, SplineEstimator

from ..data import simulate

Z, D, X = simulate(150, covariates=2)
D, T, WEIGHTS = D.astype(int), [0.3, 0.8], 0.5 + np.arange(150) % 4


def outcome(status):
    return np.rec.fromarrays([status, Z], names="status,time")


Y = outcome(D == 1)
ESTIMATORS = [BeranEstimator(bandwidth=0.5), SplineEstimator()]


def test_the_coding_of_r_is_refused_by_the_name_of_the_parameter():
    with pytest.raises(ValueError, match="status of y, which holds 1, 2.*censored=1"):
        SplineEstimator().fit(X, outcome(D + 1))
    with pytest.raises(ValueError, match="censored=9 is not in"):
        SplineEstimator(censored=9).fit(X, outcome(D))


DAYS, CAUSES = np.ceil(100 * Z).astype(int), D * (1 + np.arange(150) % 2)


@pytest.mark.parametrize(("status", "censored"), [(CAUSES, None), (D + 1, 1), (D, 0), (D, None)])
def test_a_whole_time_may_come_first(status, censored):
    expected = SplineEstimator(censored=censored).fit(X, np.rec.fromarrays([status, 1.0 * DAYS]))
    y = np.rec.fromarrays([DAYS, status], names="days,Status")
    model = SplineEstimator(censored=censored).fit(X, y)
    assert_allclose(model.unique_times_, np.unique(DAYS))
    assert_allclose(model.predict_survival(X, [30]), expected.predict_survival(X, [30]))


@pytest.mark.parametrize("status", [CAUSES, 1.0 * D])
def test_a_whole_time_that_comes_first_is_never_taken_for_causes(status):
    with pytest.raises(ValueError, match="'f0' of type int.*integer field with the name 'status'"):
        SplineEstimator().fit(X, np.rec.fromarrays([DAYS, status]))


@pytest.mark.parametrize("model", ESTIMATORS)
def test_small_whole_weights_are_counts(model):
    counts = np.append(20, 1 + np.arange(149) % 3)
    repeated = clone(model).fit(X.repeat(counts, axis=0), Y.repeat(counts))
    weighted = clone(model).fit(X, Y, counts)
    assert_allclose(weighted.predict_survival(X, T), repeated.predict_survival(X, T), atol=1e-3)


@pytest.mark.parametrize("model", ESTIMATORS)
def test_amounts_need_a_weight_type(model):
    dollars = 14 * WEIGHTS
    with pytest.raises(ValueError, match="as large as 49.*weight_type='sampling'"):
        clone(model).fit(X, Y, dollars)
    declared = clone(model).set_params(weight_type="sampling").fit(X, Y, dollars)
    shares = clone(model).fit(X, Y, dollars / dollars.sum())
    assert_allclose(declared.predict_survival(X, T), shares.predict_survival(X, T), atol=1e-6)
    with pytest.raises(ValueError, match="weight_type='dollars' is not available"):
        clone(model).set_params(weight_type="dollars").fit(X, Y)


def test_declared_frequencies_count_people():
    model = SplineEstimator(weight_type="frequency").fit(X, Y, np.append(31, np.ones(149)))
    assert "n = 180," in repr(model.model_)


@pytest.mark.parametrize("model", ESTIMATORS)
def test_every_prediction_past_the_size_limit_is_refused(model, monkeypatch):
    model, many = clone(model).fit(X, Y), np.resize(X, (5000, 2))
    shares = np.linspace(0.1, 0.9, 50)
    calls = {"predict": (), "predict_survival": (shares,), "predict_quantile": (shares,)}
    calls |= {"predict_survival_function": (), "predict_cumulative_hazard_function": ()}
    if isinstance(model, SplineEstimator):
        model.fit(X, outcome(CAUSES))
        calls |= {"predict_hazard": (shares,), "predict_incidence": (shares, 1)}
    monkeypatch.setattr(problems, "MAX_VALUES", 200_000)
    for name, arguments in calls.items():
        with pytest.raises(ValueError, match="5000 rows.*limit.*fewer rows at a time"):
            getattr(model, name)(many, *arguments)
    assert model.predict_survival_at(many, np.ones(5000)).shape == (5000,)


def test_a_misspelt_category_is_not_taken_for_a_new_level():
    model = SplineEstimator().fit(pd.DataFrame({"arm": ["Control", "Drug"] * 75}), Y)
    with pytest.raises(ValueError, match="'drug'.*as it was written in the fit"):
        model.predict(pd.DataFrame({"arm": pd.Categorical(["drug"])}))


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
    with pytest.raises(ValueError, match="'status' of type float64.*integer field"):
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


def test_the_outcome_in_x_is_refused():
    with pytest.raises(ValueError, match="x3 gives away each row's time"):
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


def test_berans_estimator_without_events():
    with pytest.warns(PresmoothWarning, match="there are no events"):
        model = BeranEstimator().fit(X, outcome(D < 0))
    assert_allclose(model.predict_survival(X, T), 1)
