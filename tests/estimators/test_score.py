"""The estimators' score under delayed entry, and with outcomes coded otherwise than in the fit."""

from functools import partial

import numpy as np
import pytest

pytest.importorskip("sklearn")

from sklearn import __version__ as sklearn_version
from sklearn import config_context
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from presmooth import PresmoothWarning
from presmooth.sklearn import BeranEstimator, SplineEstimator

from ..data import SEED


def cohort(n=300):
    """Whole times, so that events tie with each other, with censorings and with entries."""
    rng = np.random.default_rng(SEED)
    x, entry = rng.normal(size=(n, 1)).round(1), rng.integers(0, 20, n)
    wait, followed = np.ceil(rng.exponential(20 / np.exp(x[:, 0]))), rng.integers(1, 40, n)
    y = np.rec.fromarrays([wait <= followed, entry + np.minimum(wait, followed)], names="event,t")
    return x, y, entry, rng.uniform(0.5, 2, n)


X, Y, ENTRY, WEIGHTS = cohort()


def dense_concordance(risk, y, entry, weights):
    """Row i of each matrix is an event, and column j a row that is at risk then and outlasts it."""
    t = y.t[:, None]
    outlasts = (y.t > t) | ((y.t == t) & ~y.event)
    pairs = np.outer(weights * y.event, weights) * outlasts * (entry < t)
    gaps = risk[:, None] - risk
    return np.sum(pairs * np.where(np.abs(gaps) <= 1e-8, 0.5, gaps > 0)) / pairs.sum()


@pytest.mark.parametrize("estimator", [SplineEstimator, BeranEstimator])
def test_an_event_is_paired_only_with_rows_that_had_entered(estimator):
    model = estimator().fit(X, Y)
    expected = dense_concordance(model.predict(X), Y, ENTRY, WEIGHTS)
    assert model.score(X, Y, WEIGHTS, entry=ENTRY) == pytest.approx(expected, rel=1e-12)
    assert model.score(X, Y, entry=0 * ENTRY) == model.score(X, Y)


def test_a_fit_with_entry_refuses_a_score_without():
    model = SplineEstimator().fit(X, Y, entry=ENTRY)
    with pytest.raises(ValueError, match="score has no entry"):
        model.score(X, Y)
    assert model.score(X, Y, entry=0 * ENTRY) > 0.5


def test_rows_that_are_never_at_risk_together_have_no_score():
    y = np.rec.fromarrays([[True, True], [1.0, 2.0]], names="event,t")
    with pytest.raises(ValueError, match="concordance needs an event"):
        SplineEstimator().fit(X, Y).score(X[:2], y, entry=[0, 1])


PIPELINES_ROUTE_TO_SCORE = tuple(map(int, sklearn_version.split(".")[:2])) >= (1, 8)


@pytest.mark.parametrize("in_pipeline", [False, True])
def test_cross_validation_routes_entry_to_the_score(in_pipeline):
    expected = []
    for train, test in KFold(2).split(X):
        risk = SplineEstimator().fit(X[train], Y[train], entry=ENTRY[train]).predict(X[test])
        expected.append(dense_concordance(risk, Y[test], ENTRY[test], np.ones(len(test))))
    with config_context(enable_metadata_routing=True):
        model = SplineEstimator().set_fit_request(entry=True)
        if in_pipeline:
            model = make_pipeline(StandardScaler(), model)
        scores = partial(cross_val_score, model, X, Y, cv=KFold(2), params={"entry": ENTRY})
        if in_pipeline and not PIPELINES_ROUTE_TO_SCORE:
            with pytest.warns(PresmoothWarning, match="in a pipeline, that needs"):
                scores()
        else:
            assert scores() == pytest.approx(expected)


def test_scoring_rows_in_rs_coding_is_refused_unless_the_fit_had_those_causes():
    coded = np.rec.fromarrays([Y.event + 1, Y.t], names="status,t")
    with pytest.raises(ValueError, match="status of y"):
        SplineEstimator().fit(X, Y).score(X, coded)
    causes = np.rec.fromarrays([Y.event * (1 + np.arange(len(Y)) % 2), Y.t], names="cause,t")
    assert SplineEstimator().fit(X, causes).score(X[Y.event], causes[Y.event]) > 0.5
