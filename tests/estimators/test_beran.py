"""BeranEstimator, against presmooth() and within scikit-learn."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("sksurv")

from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from sksurv.metrics import (
    as_integrated_brier_score_scorer,
    concordance_index_censored,
    integrated_brier_score,
)
from sksurv.util import Surv

from presmooth import PresmoothWarning, presmooth
from presmooth.sklearn import BeranEstimator

from ..data import ignore_warnings, simulate
from .plain import PlainOutcomes

T = np.array([1.1, 0.2, 0.6, 0.6, 3.0, 0])


def data(n=300, covariates=1):
    z, d, x = simulate(n, covariates=covariates)
    return x, Surv.from_arrays(d == 1, z)


@ignore_warnings
@pytest.mark.parametrize("mode", ["beran", "smoothed-beran", "semiparametric-beran"])
@pytest.mark.parametrize(
    ("kernel", "covariates", "reverse"),
    [("gaussian", 1, False), ("gaussian", 2, True), ("cauchy", 1, True), ("biweight", 2, False)],
)
def test_predictions_are_those_of_presmooth(mode, kernel, covariates, reverse, engine):
    x, y = data(1500, covariates)
    y["time"], weights = np.ceil(y["time"] * 200) / 200, 0.5 + np.arange(1500) % 3
    x[:40] = x[40]
    bandwidth = [0.25] + [0.2] * (mode == "smoothed-beran")
    model = BeranEstimator(mode, bandwidth, kernel, reverse).fit(x, y, weights)
    table, own = model.predict_survival(x, T), model.predict_survival_at(x, y["time"])
    options = {"mode": mode, "kernel": kernel, "reverse": reverse, "fixed_bw": model.bandwidth_}
    for row in [0, 1, *range(40, 1500, 97)]:
        fit = presmooth(y, covariates=x, at=x[row].squeeze(), weights=weights, **options)
        assert_allclose([*table[row], own[row]], fit([*T, y["time"][row]]), atol=1e-3)


def test_a_narrow_bandwidth_on_a_skewed_covariate_stays_accurate():
    x, y = data(4000)
    x, t = np.exp(4 * x**3), np.quantile(y["time"], [0.5, 0.99, 1])
    table = BeranEstimator(bandwidth=0.3).fit(x, y).predict_survival(x, t)
    exact = presmooth(y, covariates=x, at=x[::20, 0], fixed_bw=0.3, x_est=t)
    assert_allclose(table[::20], [fit.estimate for fit in exact.values()], atol=1e-3)


@pytest.mark.parametrize("mode", ["beran", "smoothed-beran", "semiparametric-beran"])
def test_the_default_bandwidth_is_among_those_of_single_points(mode):
    x, y = data()
    model = pickle.loads(pickle.dumps(BeranEstimator(mode).fit(x, y)))
    single = [
        fit.bandwidth
        for fit in presmooth(y, mode=mode, covariates=x, at=np.linspace(0.02, 0.98, 9)).values()
    ]
    assert np.all(
        (np.min(single, 0) * 0.7 <= model.bandwidth_)
        & (model.bandwidth_ <= np.max(single, 0) * 1.3)
    )
    assert model.score(x, y) > 0.55


def test_the_score_is_harrells_concordance():
    x, y = data()
    x, y["time"] = x.round(1), np.ceil(y["time"] * 5)
    model = BeranEstimator(bandwidth=0.2).fit(x, y)
    expected = concordance_index_censored(y["event"], y["time"], model.predict(x))[0]
    assert model.score(x, y) == pytest.approx(expected)


def test_pipelines_searches_and_brier_scores():
    (x, y), t = data(covariates=2), np.linspace(0.2, 1.2, 6)
    pipeline = make_pipeline(StandardScaler(), BeranEstimator())
    search = GridSearchCV(pipeline, {"beranestimator__bandwidth": [0.02, 1]}, cv=3).fit(x, y)
    assert search.best_params_ == {"beranestimator__bandwidth": 1}
    model = BeranEstimator(bandwidth=0.3).fit(x, y)
    brier = integrated_brier_score(y, y, model.predict_survival(x, t), t)
    assert as_integrated_brier_score_scorer(model, t).fit(x, y).score(x, y) == pytest.approx(
        -brier, abs=1e-3
    )


def test_refusals():
    x, y = data()
    with pytest.raises(ValueError, match="Surv.from_arrays"):
        BeranEstimator().fit(x, y["time"])
    model = BeranEstimator(bandwidth=0.1, kernel="biweight").fit(x, y)
    with pytest.raises(ValueError, match="no observation lies within the bandwidth"):
        model.predict_survival([[1.3]], T)
    with pytest.raises(ValueError, match="X holds a value of size 1e"):
        model.predict_survival([[1e200]], T)
    with pytest.warns(PresmoothWarning, match="a row of X is far outside"):
        BeranEstimator(bandwidth=0.1).fit(x, y).predict([[0.5], [7]])
    with pytest.raises(ValueError, match="give one for each row"):
        model.predict_survival_at(x, T)


class Uncensored(PlainOutcomes, BeranEstimator):
    pass


@ignore_warnings
@parametrize_with_checks([Uncensored(bandwidth=1.0)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)
