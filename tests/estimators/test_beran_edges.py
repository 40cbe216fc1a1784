"""BeranEstimator on awkward input, and what it keeps between calls."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytest.importorskip("sklearn")

from sklearn.exceptions import NotFittedError

from presmooth import PresmoothWarning, presmooth
from presmooth.sklearn import BeranEstimator

from ..data import simulate

Z, D, X = simulate(covariates=2)
Z = np.ceil(4 * Z)
Y = np.rec.fromarrays([D == 1, Z], names="event,time")


@pytest.mark.parametrize("kernel", ["gaussian", "biweight"])
def test_a_column_that_was_constant_has_no_effect(kernel):
    model, wider = BeranEstimator(bandwidth=0.5, kernel=kernel), np.column_stack([X, 0 * Z])
    expected = model.fit(X, Y).predict_survival(X, [2, 4])
    assert_allclose(model.fit(wider, Y).predict_survival(wider, [2, 4]), expected)
    with pytest.warns(PresmoothWarning, match="x3 = 100, but that covariate is constant at 0"):
        assert_allclose(model.predict_survival(wider + np.array([0, 0, 100]), [2, 4]), expected)
    with pytest.warns(PresmoothWarning, match="x3 is constant"):
        fit = presmooth(Z, D, covariates=wider, at=[*X[0], 100], fixed_bw=[0.5] * 3, kernel=kernel)
    assert_allclose(fit([2, 4]), expected[0], atol=1e-3)
    assert fit.at[2] == 100


def test_censoring_weights_take_the_limit_from_the_left():
    model = BeranEstimator(bandwidth=0.5, reverse=True).fit(X, Y)
    left = model.predict_survival_at(X, Z, side="left")
    assert_allclose(left, model.predict_survival_at(X, Z - 0.5))
    assert np.any(left > model.predict_survival_at(X, Z))


def test_the_score_counts_a_weight_as_copies():
    model, weights = BeranEstimator(bandwidth=0.5).fit(X, Y), np.arange(len(Z)) % 3
    copies = np.repeat(np.arange(len(Z)), weights)
    assert model.score(X, Y, weights) == pytest.approx(model.score(X[copies], Y[copies]))


def test_a_failed_fit_changes_nothing():
    model = BeranEstimator(bandwidth=[0.5, 0.5])
    with pytest.raises(ValueError, match="bandwidth must hold"):
        model.fit(np.column_stack([X, X[::-1, 0]]), Y)
    with pytest.raises(NotFittedError):
        model.predict(X)
    before = model.fit(X, Y).predict(X)
    with pytest.raises(ValueError, match="bandwidth must hold"):
        model.fit(np.column_stack([X, X[::-1, 0]]), Y)
    assert_array_equal(model.predict(X), before)


def test_editing_a_result_changes_no_later_one():
    model = BeranEstimator(bandwidth=0.5).fit(X, Y)
    before = model.predict_survival(X, [2, 4])
    model.predict_survival_function(X)[0].x[:] *= 12
    assert_array_equal(model.unique_times_, np.unique(Z))
    model.unique_times_[:] = 0
    assert_array_equal(model.predict_survival(X, [2, 4]), before)


def test_an_event_field_of_integers():
    integers = np.rec.fromarrays([D.astype(int), Z], names="event,time")
    assert_array_equal(*(BeranEstimator(bandwidth=0.5).fit(X, y).predict(X) for y in (integers, Y)))


def test_the_far_warning_names_only_the_covariate_at_fault():
    with pytest.warns(PresmoothWarning, match=r"data \(x2 = 9, [^;]*\)"):
        BeranEstimator(bandwidth=0.5).fit(X, Y).predict([[0.5, 9]])


@pytest.mark.parametrize(
    ("mode", "bandwidth"), [("beran", [0.5, 0.5]), ("smoothed-beran", [0.5] * 3)]
)
def test_the_cumulative_hazard_is_that_of_the_mode(mode, bandwidth):
    (function,) = (
        BeranEstimator(mode, bandwidth, n_jobs=1)
        .fit(X, Y)
        .predict_cumulative_hazard_function(X[:1])
    )
    fit = presmooth(Z, D, None, "H", mode=mode, covariates=X, at=X[0], fixed_bw=bandwidth)
    assert_allclose(function([0, 1, 3]), fit([0, 1, 3]), atol=3e-3)
