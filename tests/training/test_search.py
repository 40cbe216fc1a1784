"""The search finds the terms that the truth has, and no others."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._hazard.bases.sharp import Level, Step
from presmooth._hazard.bases.surface import Surface
from presmooth._hazard.bases.time import Steady
from presmooth.sklearn import SplineEstimator

from ..data import SEED
from .fitted import customers, exponential, fit, likely_terms, period_starts, sharp_terms

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


def assert_covers(model, at, t, truth, most_error):
    """Within four standard errors, which are themselves small."""
    curve = model.curves(at, x_est=[t], conf_level=0.95)
    assert abs(curve.estimate[0] - truth) < 4 * curve.std_err[0] < 4 * most_error


@pytest.mark.parametrize("extra", ["nothing", "weights", "id", "entry", "cause"])
def test_a_step_is_found_where_it_is(extra, rng):
    x = customers(rng, 6000)
    lifetime = exponential(rng, 1.0 * (x.score < 600))
    options = {
        "nothing": {},
        "weights": {"weights": rng.uniform(0.5, 2, 6000)},
        "id": {"id": np.arange(6000) // 3},
        "entry": {"entry": rng.uniform(0, 0.03, 6000)},
        "cause": {"causes": rng.integers(1, 3, 6000), "cause": 1},
    }[extra]
    lifetime += options.get("entry", 0)  # an exponential lifetime has no memory
    model = fit(lifetime, x, **options)
    (step,) = (x.basis for x in sharp_terms(model) if x.covariates == (0,))
    assert isinstance(step, Step)
    assert abs(step.cut - 600) < 3
    ratio = model.hazard_ratios("score", values=590, reference=610)
    assert abs(np.log(ratio.estimate[0]) - 1) < 0.2


def test_a_segment_of_two_covariates_is_found(rng):
    x = customers(rng, 8000)
    model = fit(exponential(rng, 1.2 * ((x.age < 35) & (x.plan == "max"))), x)
    ((young, plan),) = (x.factors for x in sharp_terms(model) if x.covariates == (1, 2))
    assert 34 <= young.cut < 36
    assert not young.is_above
    assert plan == Level((2,), sorted(set(x.plan)).index("max"))
    assert_covers(
        model, {"score": 650, "age": 33, "plan": "max"}, 0.3, np.exp(-0.3 * np.e**1.2), 0.03
    )


def test_an_effect_confined_to_a_stretch_of_time_is_found(rng):
    arm, level = np.arange(8000) % 2, rng.exponential(size=8000)
    lifetime = np.where(
        arm, np.interp(level, [0, 0.3, 0.8, 20.8], [0, 1, 1.25, 1.25 + 200 / 3]), level / 0.3
    )
    model = fit(lifetime, {"arm": arm})
    assert np.abs(period_starts(model) - 1).min() < 0.06
    assert any(0 < x.time_basis.start < x.time_basis.end < 0.5 for x in sharp_terms(model))
    assert_covers(model, 1, 0.9, np.exp(-0.27), 0.01)
    assert_covers(model, 1, 1.4, np.exp(-0.845), 0.015)


def test_the_summary_puts_found_terms_into_words(rng):
    x = customers(rng, 20_000).assign(site=rng.choice(list("ABCDEFGH"), 20_000)).round()
    log_rate = 1.2 * ((x.age < 35) & (x.plan == "max")) + (x.site == "C")
    text = repr(fit(exponential(rng, log_rate + ((x.score - 650) / 150) ** 2), x))
    for phrase in ("where age < 35 and plan = max", "C stands out", "bends", "steady over time"):
        assert phrase in text


def test_a_smooth_ridge_is_followed(rng):
    u, v = rng.normal(size=(2, 8000))
    model = fit(exponential(rng, 1.2 * np.exp(-((u - v) ** 2)) - 1), {"u": u, "v": v})
    assert any(isinstance(term.basis, Surface) for term in likely_terms(model))
    assert_covers(model, [1, 1], 1, np.exp(-np.exp(0.2)), 0.04)
    assert_covers(model, [1, -1], 1, np.exp(-np.exp(1.2 * np.exp(-4) - 1)), 0.04)


def test_nine_levels_may_change_over_time(rng):
    level = rng.integers(0, 9, 20_000)
    model = fit(rng.weibull(np.where(level % 2, 0.6, 2)), {"level": pd.Categorical(level)})
    assert any(x.covariates == (0,) and x.time_basis != Steady() for x in likely_terms(model))
    assert_covers(model, 0, 0.3, np.exp(-0.09), 0.007)


def test_one_level_of_many_may_stand_out(rng):
    site = np.append(np.zeros(40, int), rng.integers(1, 51, 4960))
    model = fit(exponential(rng, np.log(np.where(site, 0.2, 1))), {"site": pd.Categorical(site)}, 6)
    assert Level((0,), 0) in [term.basis for term in sharp_terms(model)]
    assert_covers(model, 0, 1, np.exp(-1), 0.09)
    assert_covers(model, 7, 1, np.exp(-0.2), 0.015)


def test_a_tail_that_has_data_is_no_outlier(rng):
    x = rng.lognormal(size=60_000)
    assert_covers(fit(exponential(rng, 0.1 * x - 2), {"x": x}), 30, 0.5, np.exp(-np.e / 2), 0.07)


@pytest.mark.parametrize("n", [200, 4000])
def test_events_at_time_zero_may_come_in_one_arm_only(n, rng):
    arm = np.arange(n) % 2
    model = fit(rng.exponential(size=n) * ((rng.random(n) > 0.15) | (arm == 0)), {"arm": arm})
    assert model.curves(0)(0) > 1 - 3 / (n / 2)  # the rule of three
    assert_covers(model, 1, 0, 0.85, 0.6 / np.sqrt(n))


def test_a_jump_in_the_hazard_of_one_population_is_found(rng):
    level = rng.exponential(size=10_000)
    model = fit(np.minimum(level, 0.25 + level / 2), None)
    assert np.abs(period_starts(model) - 0.5).min() < 0.03
    assert_allclose(model.curves(estimand="h")([0.45, 0.55]), [1, 2], rtol=0.1)


@pytest.mark.parametrize("has_clusters", [False, True])
def test_few_fits_gain_a_term_that_the_truth_lacks(has_clusters, rng):
    """If 4% do, more than 5 of 40 do once in 200 tries."""
    gains = 0
    for _ in range(40):
        ward = np.arange(1000) // (20 if has_clusters else 1)
        size, frailty = rng.normal(size=(2, 1000))[:, ward]
        x = customers(rng, 1000).assign(size=size)
        lifetime = exponential(rng, x.age / 50 - 1 + 0.5 * frailty * has_clusters)
        model = fit(lifetime, x, id=ward if has_clusters else None)
        gains += bool(sharp_terms(model))
    assert gains <= 5


def test_covariates_of_noise_cost_little(rng):
    errors = np.zeros(2)
    t = np.linspace(0.2, 2, 10)
    for _ in range(12):
        x, lifetime = rng.normal(size=(100, 30)), rng.exponential(2, 100)
        y = np.rec.fromarrays([lifetime < 2, lifetime.clip(max=2)], names="event,time")
        ours = SplineEstimator().fit(x, y).predict_survival(rng.normal(size=(100, 30)), t)
        plain = presmooth(y.time, y.event, presmoothing=False)(t)
        errors += [np.mean((curves - np.exp(-t / 2)) ** 2) for curves in (ours, plain)]
    assert errors[0] < 3 * errors[1]


def test_misfit_that_no_term_can_follow_is_named(rng):
    x = {"dial": rng.integers(0, 60, 30_000), "age": rng.normal(size=30_000)}
    effects = rng.normal(0, 0.5, 60)
    with pytest.warns(PresmoothWarning, match="the effect of dial has more detail.*as levels"):
        fit(exponential(rng, effects[x["dial"]]), x)
    model = fit(exponential(rng, effects[x["dial"]]), x | {"dial": pd.Categorical(x["dial"])})
    assert_covers(model, {"dial": 3, "age": 0}, 1, np.exp(-np.exp(effects[3])), 0.03)


def test_found_terms_do_not_depend_on_units_order_or_threads(rng):
    x = customers(rng, 5000)
    lifetime = exponential(rng, (x.score < 600) + 0.8 * (x.age > 60) * (x.plan == "max"))
    t, at = np.array([0.2, 1]), x[:20]

    def curves(x, at, lifetime=lifetime, unit=1.0, n_jobs=1):
        observed = unit * lifetime.clip(max=2), lifetime < 2
        options = {"covariates": x, "at": at, "control": control_presmooth(n_jobs=n_jobs)}
        return [c(unit * t) for c in presmooth(*observed, mode="spline", **options).values()]

    def recoded(x):
        plan = x.plan.map({"basic": "z", "plus": "a", "max": "m"})
        return x.assign(score=x.score / 7 + 3, plan=plan)[["plan", "age", "score"]]

    order, expected = rng.permutation(5000), curves(x, at)
    assert_allclose(curves(x.iloc[order], at, lifetime[order], 365.25, 2), expected, 1e-6)
    assert_allclose(curves(recoded(x), recoded(at)), expected, atol=2e-3)


def test_one_strong_factor_among_idle_covariates_leaves_predictions_right(rng):
    """Six coefficients from 15,000 events put S out by 0.35 sqrt(6 / 15,000) = 0.007."""
    for _ in range(5):
        x = customers(rng, 20_000).assign(arm=rng.integers(0, 2, 20_000))
        model = fit(exponential(rng, np.log(2) * x.arm), x)
        found = [curve(0.5) for curve in model.curves(x[:30]).values()]
        assert np.sqrt(np.mean((found - np.exp(-0.5 * 2.0 ** x.arm[:30])) ** 2)) < 3 * 0.007
