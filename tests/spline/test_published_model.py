"""HazardModel answers as a fresh call does, and the estimators ask the same model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import presmooth
from presmooth._spline import model as spline_model
from presmooth.sklearn import BeranEstimator, SplineEstimator

from ..data import COUNTS, SEED, ignore_warnings

COVARIATES = ["x", "stage", "arm"]


def table(n=300):
    rng = np.random.default_rng(SEED)
    x, arm = rng.normal(size=n), rng.integers(0, 2, n)
    lifetime, censoring = rng.exponential(3, n) / np.exp(0.6 * x + 0.4 * arm), rng.uniform(0, 8, n)
    time, event = np.minimum(lifetime, censoring), lifetime < censoring
    columns = {"x": x, "arm": arm, "stage": rng.choice(list("abc"), n), "time": time}
    return pd.DataFrame(columns).assign(
        rounded=np.ceil(time * 2) / 2,
        event=event,
        cause=event * rng.integers(1, 3, n),
        entry=time * rng.uniform(-0.5, 0.5, n).clip(0),
        weight=rng.uniform(0.5, 2, n),
        count=rng.integers(1, 4, n),
        site=rng.integers(0, 60, n),
    )


DATA = table()
OUTCOME = np.rec.fromarrays([DATA.event, DATA.time], names="event,time")
POINTS = [None, {"arm": 1}, [{"arm": 0}, {"x": 0.5}], {"x": 0.5, "stage": "b", "arm": 0}]


def assert_same(found, expected):
    assert repr(found) == repr(expected)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-10, atol=1e-12)


@ignore_warnings
@pytest.mark.parametrize("seed", range(24))
def test_a_model_answers_as_a_fresh_call_does(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    has_causes = pick(False, True)
    data = pick("time", "rounded"), "cause" if has_causes else "event", DATA
    fitting = {
        "mode": "spline",
        "covariates": COVARIATES,
        "weights": pick(None, "weight", "count"),
        "entry": pick(None, "entry"),
        "id": pick(None, "site"),
    }
    fitting["control"] = COUNTS if fitting["weights"] == "count" else None
    model = presmooth(*data, **fitting, at=pick(*POINTS), cause=1 if has_causes else None).model
    for asked in (model, pickle.loads(pickle.dumps(model))):
        question = {
            "at": pick(*POINTS),
            "estimand": pick(*"FHfh", *"S" * (not has_causes)),
            "x_est": pick(None, [0.5, 2, 4]),
            "cause": pick(1, 2, [1, 2]) if has_causes else None,
            "rng": 1,
        }
        question |= pick({}, {"conf_level": 0.9}, {"conf_level": 0.9, "conf_type": "band"})
        assert_same(asked.curves(**question), presmooth(*data, **fitting, **question))


def test_a_new_question_fits_nothing(monkeypatch):
    model = presmooth("time", "event", DATA, mode="spline", covariates=COVARIATES).model
    monkeypatch.delattr(spline_model, "fit_hazard")
    assert len(model.curves(DATA[COVARIATES][:2], estimand="h", conf_level=0.9)) == 2


def test_only_one_spline_has_a_model():
    assert presmooth("time", "event", DATA).model is None
    groups = presmooth("time", "event", DATA, mode="spline", by="arm")
    assert groups.model is None
    assert_same(
        groups[1].model.curves(), presmooth("time", "event", DATA[DATA.arm == 1], mode="spline")
    )


def test_a_question_that_the_model_cannot_answer_has_a_remedy():
    model = presmooth("time", "event", DATA, mode="spline").model
    with pytest.raises(ValueError, match="has none; leave out at"):
        model.curves(1)
    with pytest.raises(ValueError, match="fit it with cause"):
        model.curves(cause=2)


@pytest.mark.parametrize("columns", [{}, {"weights": "weight"}, {"entry": "entry", "id": "site"}])
def test_the_estimators_model_has_the_limits_of_presmooth(columns):
    given = {k.replace("weights", "sample_weight"): DATA[v] for k, v in columns.items()}
    estimator = SplineEstimator().fit(DATA[COVARIATES], OUTCOME, **given)
    question = {"at": DATA[COVARIATES][:2], "x_est": [1, 3], "conf_level": 0.95}
    fresh = presmooth(
        "time", "event", DATA, mode="spline", covariates=COVARIATES, **columns, **question
    )
    assert_same(estimator.model_.curves(**question), fresh)
    predicted = estimator.predict_survival(question["at"], [1, 3])
    assert_allclose(predicted, [curve.estimate for curve in fresh.values()])


@pytest.mark.parametrize("q", [0.2, 0.5])
@pytest.mark.parametrize("kind", [SplineEstimator, BeranEstimator])
def test_a_predicted_quantile_is_where_the_curve_first_falls_that_far(kind, q):
    estimator = kind().fit(DATA[["x"]], OUTCOME)
    points = pd.DataFrame({"x": np.linspace(-0.5, 1.5, 7)})
    times = estimator.predict_quantile(points, q)
    assert np.all(estimator.predict_survival(points, times * (1 + 1e-6)).diagonal() <= 1 - q + 1e-9)
    assert np.all(estimator.predict_survival(points, times * (1 - 1e-6)).diagonal() > 1 - q)
    left = estimator.predict_survival(points[:1], [DATA.time.max()]).item()
    if left > 0:
        assert_array_equal(estimator.predict_quantile(points[:1], 1 - left / 2), np.inf)


def test_the_model_of_an_answer_has_that_answers_cause():
    first, fresh = (
        presmooth("time", "cause", DATA, mode="spline", covariates=COVARIATES, cause=cause).model
        for cause in (1, 2)
    )
    model = first.curves({"arm": 1}, cause=2).model
    assert repr(model) == repr(fresh)
    assert_same(model.hazard_ratios("arm"), fresh.hazard_ratios("arm"))
    assert first.curves({"arm": 1}).model is first
