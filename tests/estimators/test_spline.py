"""SplineEstimator, against presmooth() and within scikit-learn."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("sksurv")

from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from sksurv import metrics
from sksurv.util import Surv

from presmooth import PresmoothWarning, presmooth
from presmooth.sklearn import SplineEstimator

from ..data import ignore_warnings
from ..spline.test_covariates import POINTS, T, clinic, field, spline
from .plain import PlainOutcomes

DATA = clinic(400)
X, Y = DATA[list(POINTS)], Surv.from_dataframe("status", "time", DATA)


@pytest.mark.parametrize("reverse", [False, True])
def test_predictions_are_those_of_presmooth(reverse):
    weights = 0.5 + np.arange(400) % 3
    model = pickle.loads(pickle.dumps(SplineEstimator(reverse).fit(X, Y, weights)))
    expected = {e: spline(DATA, estimand=e, weights=weights, reverse=reverse) for e in "SHh"}
    assert_allclose(model.predict_survival(POINTS, T), field(expected["S"]))
    assert_allclose(model.predict_hazard(POINTS, T), field(expected["h"]))
    assert_allclose(model.predict_survival_at(POINTS, T[1:]), field(expected["S"]).diagonal(1))
    t = model.unique_times_[[50, 300]]
    steps = model.predict_survival_function, model.predict_cumulative_hazard_function
    for estimand, predict in zip("SH", steps, strict=True):
        assert_allclose(
            [f(t) for f in predict(POINTS)], [f(t) for f in expected[estimand].values()]
        )


def test_many_rows_on_any_number_of_threads():
    many, times = X.sample(9000, replace=True, random_state=0), np.arange(9000) % 7
    model = SplineEstimator(n_jobs=2).fit(X, Y)
    table = SplineEstimator(n_jobs=1).fit(X, Y).predict_survival(X, np.arange(7))
    assert_allclose(model.predict_survival_at(many, times), table[many.index, times])


def test_the_left_limit_on_rounded_times_is_the_step_before():
    """Censoring weights need the chance that a recorded time is t or later."""
    y = Surv.from_arrays(Y["status"], np.ceil(Y["time"]))
    model = SplineEstimator(reverse=True).fit(X, y)
    left = model.predict_survival_at(POINTS, [5, 7], side="left")
    assert_allclose(left, model.predict_survival_at(POINTS, [4, 6]))


def test_arrays_of_objects_and_polars_tables():
    polars, expected = pytest.importorskip("polars"), SplineEstimator().fit(X, Y).predict(POINTS)
    for convert in (lambda x: x.to_numpy(), lambda x: polars.DataFrame(x.to_dict("list"))):
        assert_allclose(SplineEstimator().fit(convert(X), Y).predict(convert(POINTS)), expected)


def test_pipelines_searches_and_scorers():
    scale = make_column_transformer((StandardScaler(), ["age"]), remainder="passthrough")
    pipeline = make_pipeline(scale.set_output(transform="pandas"), SplineEstimator())
    search = GridSearchCV(pipeline, {"splineestimator__n_jobs": [1, 2]}, cv=3).fit(X, Y)
    model = SplineEstimator().fit(X, Y)
    assert_allclose(search.predict(X), model.predict(X))
    harrell = metrics.concordance_index_censored(Y["status"], Y["time"], model.predict(X))[0]
    assert model.score(X, Y) == pytest.approx(harrell)
    brier = metrics.integrated_brier_score(Y, Y, model.predict_survival(X, T), T)
    scorer = metrics.as_integrated_brier_score_scorer(model, T).fit(X, Y)
    assert scorer.score(X, Y) == pytest.approx(-brier, abs=2e-3)
    for wrap in (
        lambda x: metrics.as_concordance_index_ipcw_scorer(x, tau=6),
        lambda x: metrics.as_cumulative_dynamic_auc_scorer(x, T),
    ):
        assert wrap(model).fit(X, Y).score(X, Y) > 0.6


def test_bad_rows_to_predict():
    model, unseen = SplineEstimator().fit(X, Y), POINTS.assign(stage="IV")
    with pytest.raises(ValueError, match="stage the level 'IV'.*'I', 'II', 'III'"):
        model.predict(unseen)
    with pytest.warns(PresmoothWarning, match="'IV'.*typical level"):
        typical = model.predict(unseen.astype({"stage": "category"}))
    low, high = (model.predict(POINTS.assign(stage=x)) for x in ("I", "III"))
    assert np.all((low < typical) & (typical < high))
    with pytest.raises(ValueError, match="'arm'.*missing value"):
        model.predict(POINTS.assign(arm=["a", None]))
    with pytest.raises(ValueError, match="'age'.*must be numeric"):
        model.predict(POINTS.assign(age="old"))
    with pytest.warns(PresmoothWarning, match="age = 900, outside"):
        model.predict(POINTS.assign(age=900))


def test_without_events_survival_is_one():
    with pytest.warns(PresmoothWarning, match="no events"):
        model = SplineEstimator().fit(X, np.rec.fromarrays([Y["time"] < 0, Y["time"]]))
    assert np.all(model.predict_survival(POINTS, T) == 1)
    assert not model.predict_hazard(POINTS, T).any()


class Uncensored(PlainOutcomes, SplineEstimator):
    pass


@ignore_warnings
@parametrize_with_checks([Uncensored()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def with_causes(causes):
    return np.rec.fromarrays([causes, DATA["time"]], names="cause,time")


CAUSES = DATA["status"].to_numpy(int) * np.where(np.arange(len(DATA)) % 3, 2, 5)


def test_incidences_are_those_of_presmooth_and_add_up():
    model = SplineEstimator().fit(X, with_causes(CAUSES))
    risks = {k: model.predict_incidence(X[:3], T, k) for k in (2, 5)}
    for k, risk in risks.items():
        options = {"covariates": X, "at": X[:3], "x_est": T, "mode": "spline"}
        fits = presmooth(DATA["time"], CAUSES, cause=k, **options)
        assert_allclose(risk, [fit.estimate for fit in fits.values()], rtol=1e-9)
    # F is linear between the tables' times, where S is exponential.
    assert_allclose(sum(risks.values()), 1 - model.predict_survival(X[:3], T), atol=1e-3)
    any_event = Surv.from_arrays(CAUSES > 0, DATA["time"])
    assert model.score(X, with_causes(CAUSES)) == model.score(X, any_event)


def test_with_one_cause_the_incidence_is_one_less_survival():
    expected = 1 - SplineEstimator().fit(X, Y).predict_survival(X[:3], T)
    for y, cause in ((Y, 1), (with_causes(3 * (CAUSES > 0)), 3)):
        assert_allclose(SplineEstimator().fit(X, y).predict_incidence(X[:3], T, cause), expected)


def test_reverse_takes_any_cause_as_an_event():
    fits = [SplineEstimator(reverse=True).fit(X, y) for y in (Y, with_causes(CAUSES))]
    assert_allclose(*(fit.predict_survival(X[:3], T) for fit in fits))


def test_an_unknown_cause_lists_the_known_ones():
    model = SplineEstimator().fit(X, with_causes(CAUSES))
    with pytest.raises(ValueError, match="cause=1 is not among the causes of the fit, which are 2"):
        model.predict_incidence(X, T, 1)
