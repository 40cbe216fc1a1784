"""Adjusted contrasts and the model's hazard ratios: their level, and R's values on real data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from presmooth import PresmoothWarning, presmooth

from ..data import ROOT, SEED

pytestmark = pytest.mark.filterwarnings("error")

COLON = pd.read_csv(ROOT / "docs" / "examples" / "colon.csv").dropna()
COLON["time"] /= 365.25
PROGNOSTIC = [
    "rx",
    "sex",
    "age",
    "obstruct",
    "perfor",
    "adhere",
    "differ",
    "extent",
    "surg",
    "node4",
]
ARMS = [{"arm": 0}, {"arm": 1}]


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


@pytest.fixture(scope="module")
def colon():
    return presmooth("time", "status", COLON, mode="spline", covariates=PROGNOSTIC).model


def model_of(rng, x, log_rate, causes=1, **options):
    lifetime = rng.exponential(size=len(log_rate)) / np.exp(np.asarray(log_rate))
    censoring = rng.uniform(0, 3, len(lifetime))
    observed = np.minimum(lifetime, censoring), causes * (lifetime <= censoring)
    x = pd.DataFrame(x)
    return presmooth(*observed, mode="spline", covariates=x, at=x[:1], **options).model


def z_of(ratios, truth=1.0):
    return np.log(ratios.estimate / truth) * 2 * 1.96 / np.log(ratios.upper / ratios.lower)


def hospitals(rng, n=500):
    hospital = rng.integers(30, size=n)
    u = rng.normal(size=30)[hospital]
    return {"hospital": pd.Categorical(hospital)}, 1.5 * u, 0.4 * u


def many(rng, n=500):
    x = rng.normal(size=(16, n))
    return {f"x{k}": own for k, own in enumerate(x)}, 0.3 * x.sum(axis=0), 0.12 * x.sum(axis=0)


def bent(rng, n=400):
    x = rng.normal(size=n)
    return {"x": x}, 1.5 * x**2 - 1.5, 0.12 * x**2


def ruled(rng, n=400):
    x, y = rng.normal(size=(2, n))
    is_marked = (x > 0.2) & (y > -0.4)
    return {"x": x, "y": y}, 4 * is_marked - 1.5, 0.4 * is_marked


@pytest.mark.parametrize("design", [hospitals, many, bent, ruled])
def test_a_treatment_does_not_take_what_its_confounders_lose(design, rng):
    """The mean of 30 standard normals is within 0.55 of 0, but for 3 times in 1,000."""
    scores = []
    for _ in range(30):
        x, log_odds, log_rate = design(rng)
        arm = 1 * (rng.random(len(log_odds)) < expit(log_odds))
        scores.append(z_of(model_of(rng, x | {"arm": arm}, log_rate).hazard_ratios("arm")))
    assert abs(np.mean(scores)) < 0.55
    assert 0.6 < np.std(scores) < 1.4


def test_a_rule_that_decides_the_treatment_is_found_to_the_row(rng):
    """Its cuts lie between the quantiles that are screened, which would leave a tenth wrong."""
    x, y = rng.normal(size=(2, 3000))
    arm = 1 * ((x > 0.24) & (y > -0.4))
    model = model_of(rng, {"x": x, "y": y, "arm": arm}, 0 * x)
    with pytest.warns(PresmoothWarning, match="almost determine arm"):
        model.hazard_ratios("arm")


def test_a_subgroup_does_not_inherit_the_others_effect(rng):
    scores = []
    for _ in range(30):
        x = {"arm": np.arange(600) % 2, "g": 1 * (rng.random(600) < 0.3), "x": rng.normal(size=600)}
        model = model_of(rng, x, -0.6 * x["arm"] * (1 - x["g"]) + 0.3 * x["x"])
        scores.append(z_of(model.hazard_ratios("arm", within="g"), np.exp([-0.6, 0])))
    assert np.all(np.abs(np.mean(scores, axis=0)) < 0.55)


def test_the_women_of_the_colon_trial_speak_for_themselves(colon):
    """In R, Kaplan-Meier's restricted means of the women alone differ by 0.10 (-0.27 to 0.47).

    Adjustment takes the error from 0.19 to 0.175, and so moves the estimate by about 0.07.
    """
    result = colon.curves([{"rx": x, "sex": 0} for x in ("Obs", "Lev+5FU")]).compare(tau=5)
    assert_allclose(
        [*result.rmst_difference, *result.lower, *result.upper], [0.1, -0.27, 0.47], atol=2 * 0.07
    )


def test_the_colon_trials_ratios_are_near_coxs(colon):
    """R's coxph on the same covariates, linear in age, differ and extent. Hazards are not quite
    proportional here, so the models differ, but by under half of Cox's standard error."""
    table = colon.hazard_ratios().to_frame().set_index(["covariate", "value"])
    assert list(table.reference["age"]) == [COLON.age.median()] * 2
    own = table.loc[[("rx", "Lev+5FU"), ("obstruct", 1), ("node4", 1)]]
    errors = np.diff(np.log(COX)[:, 1:]) / (2 * 1.96)
    assert_allclose(
        np.log(own[["estimate", "lower", "upper"]].to_numpy() / COX) / errors, 0, atol=0.5
    )


COX = [[0.7169, 0.5616, 0.9151], [1.3055, 1.0308, 1.6534], [2.5796, 2.1137, 3.1484]]


@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize("estimand", "SHh")
def test_an_estimate_its_limits_and_its_p_value_belong_together(colon, estimand, scale):
    curves = colon.curves([{"rx": "Obs"}, {"rx": "Lev+5FU"}], estimand=estimand)
    t = [1, 3, 5]
    table = curves.compare().table(t, estimand, scale)
    scaled = np.log if scale == "ratio" else np.asarray
    estimate, lower, upper = scaled(table[["estimate", "lower", "upper"]].to_numpy().T)
    assert_allclose(estimate, scaled(curves["Lev+5FU"](t)) - scaled(curves["Obs"](t)))
    assert_allclose(estimate - lower, upper - estimate)
    error = (upper - estimate) / stats.norm.ppf(0.975)
    assert_allclose(table.p_value, 2 * stats.norm.sf(np.abs(estimate) / error))


def test_a_comparison_of_points_gives_the_models_ratio(colon):
    points = colon.curves([{"rx": "Obs"}, {"rx": "Lev+5FU"}]).compare().hazard_ratios()
    direct = colon.hazard_ratios("rx", values="Lev+5FU", reference="Obs")
    assert_allclose(points.to_frame().iloc[:, 1:6], direct.to_frame().iloc[:, 3:8])
    assert points.p_overall == pytest.approx(points.p_value)
    assert repr(pickle.loads(pickle.dumps(colon)).hazard_ratios("rx")) == repr(
        colon.hazard_ratios("rx")
    )


def test_whole_rows_are_compared_without_shrinkage_and_say_so(rng):
    x = {"arm": np.arange(3000) % 2, "g": np.arange(3000) // 2 % 10 == 0}
    model = model_of(rng, x, -0.5 * x["arm"] * ~x["g"])
    result = model.curves({"arm": [0, 1], "g": True}).compare()
    assert "shrinks none of the effects" in repr(result)
    ratios = result.hazard_ratios()
    assert abs(z_of(ratios)[0]) < 3
    assert np.log(ratios.upper / ratios.lower) / 3.92 == pytest.approx(2 / np.sqrt(205), rel=0.15)


def test_a_ratio_that_changes_is_found_to(rng):
    arm = np.arange(1000) % 2
    lifetime = rng.weibull(np.where(arm, 1.5, 1))
    model = presmooth(lifetime, lifetime > 0, mode="spline", covariates={"arm": arm}).model
    assert model.hazard_ratios().p_constant[0] < 1e-4


def test_the_ratio_along_a_number_follows_its_curve(rng):
    dose = rng.uniform(0, 100, 4000)
    ratios = model_of(rng, {"dose": dose}, ((dose - 40) / 50) ** 2).hazard_ratios("dose")
    values, reference = (np.array(ratios.names[x]) for x in ("value", "reference"))
    assert_allclose([values[0], values[-1], reference[0]], np.quantile(dose, [0, 1, 0.5]))
    truth = np.exp(((values - 40) / 50) ** 2 - ((reference - 40) / 50) ** 2)
    assert np.abs(z_of(ratios, truth)).max() < 4


def test_a_number_is_cut_at_its_median(rng):
    x = {"arm": np.arange(4000) % 2, "age": rng.integers(40, 81, 4000)}
    table = model_of(rng, x, -0.6 * x["arm"] * (x["age"] > 60)).hazard_ratios("arm", within="age")
    frame = table.to_frame()
    assert list(frame.subgroup) == ["<= 60", "> 60"]
    assert list(frame.n) == [np.sum(x["age"] <= 60), np.sum(x["age"] > 60)]
    assert np.abs(z_of(table, np.exp([0, -0.6]))).max() < 3.5
    assert frame.p_interaction[0] == frame.p_interaction[1] < 1e-6


def test_ratios_are_cause_specific(rng):
    arm = np.arange(4000) % 2
    causes = np.where(rng.random(4000) < (1 + arm) / (2 + arm), 1, 2)
    model = model_of(rng, {"arm": arm}, np.log(2 + arm) - 1, causes, cause=[1, 2])
    for cause, truth in ((1, 2), (2, 1)):
        assert abs(z_of(model.hazard_ratios(cause=cause), truth)[0]) < 3.5
    with pytest.raises(ValueError, match="one cause at a time"):
        model.hazard_ratios()


def test_an_arm_is_unknown_after_its_own_follow_up(rng):
    arm, lifetime = np.arange(600) % 2, rng.exponential(10, 600)
    end = np.where(arm, 5, 30)
    x = {"arm": arm, "x": rng.normal(size=600)}
    result = presmooth(
        lifetime.clip(max=end), lifetime < end, mode="spline", covariates=x, at=ARMS
    ).compare()
    assert result.tau == 5
    assert_allclose(result.table([20]).iloc[0, 2:].astype(float), [np.nan, -1, 1, 1])


def test_a_level_without_events_is_bounded_on_one_side(rng):
    stage = rng.choice(list("abc"), 300)
    model = model_of(rng, {"stage": stage}, np.where(stage == "c", -30, 0))
    with pytest.warns(PresmoothWarning, match="no events with stage = c"):
        ratios = model.hazard_ratios()
    assert ratios.lower[1] == 0 < ratios.lower[0]
    assert ratios.upper[1] < 0.2


def test_a_subgroup_that_lacks_an_arm_has_no_ratio(rng):
    site = rng.choice(list("abc"), 600)
    model = model_of(
        rng, {"site": site, "arm": (np.arange(600) % 2) * (site != "c")}, np.zeros(600)
    )
    with pytest.warns(PresmoothWarning, match="no row has arm = 1 and site = c"):
        frame = model.hazard_ratios("arm", within="site").to_frame()
    assert_allclose(
        frame.loc[2, ["estimate", "lower", "upper", "p_value"]].astype(float),
        [np.nan, 0, np.inf, 1],
    )
    assert frame.p_interaction.notna().all()


def test_a_treatment_that_the_others_determine_has_wide_limits(rng):
    site = rng.integers(0, 10, 2000)
    model = model_of(rng, {"site": pd.Categorical(site), "arm": site % 2}, 0.5 * (site % 2))
    with pytest.warns(PresmoothWarning, match="almost determine arm"):
        ratios = model.hazard_ratios("arm")
    assert ratios.lower[0] < 0.2 < 5 < ratios.upper[0]


def test_more_coefficients_than_events_give_no_confident_number(rng):
    x = {f"x{k}": rng.normal(size=50) for k in range(60)} | {"arm": np.arange(50) % 2}
    with pytest.warns(PresmoothWarning, match="more covariates"):
        model = model_of(rng, x, np.zeros(50))
    with pytest.warns(PresmoothWarning, match="almost determine arm"):
        ratios = model.hazard_ratios("arm")
    assert ratios.upper[0] / ratios.lower[0] > 30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariate": "size"}, "not one of the model's covariates"),
        ({"within": "sex"}, "need a covariate"),
        ({"covariate": "rx", "within": "rx"}, "other than rx"),
        ({"covariate": "rx", "within": []}, "one or more"),
        ({"covariate": "rx", "reference": "none"}, "reference.*none"),
        ({"covariate": "rx", "values": "Obs", "reference": "Obs"}, "nothing but the reference"),
        ({"covariate": "age", "reference": [40, 50]}, "one value of age"),
        ({"covariate": "age", "values": [np.nan]}, "values"),
        ({"conf_level": 95}, "between 0 and 1"),
        ({"cause": 1}, "fitted without causes"),
    ],
)
def test_bad_questions_are_refused(colon, arguments, message):
    with pytest.raises(ValueError, match=message):
        colon.hazard_ratios(**arguments)


def test_separate_models_have_no_ratio():
    fits = presmooth("time", "status", COLON, mode="spline", covariates="age", at=60, by="sex")
    with pytest.raises(ValueError, match="put that column among the covariates"):
        fits.compare().hazard_ratios()
    with pytest.raises(ValueError, match="needs a model with covariates"):
        presmooth("time", "status", COLON, mode="spline").model.hazard_ratios()


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.hazard_ratios("arm"),
        lambda model: model.curves([{"arm": 0}, {"arm": 1}]),
        lambda model: model.curves([{"site": 1, "arm": x} for x in (0, 1)]).compare(),
    ],
    ids=["ratios", "adjusted curves", "predictions compared"],
)
def test_every_question_warns_once_of_collinearity_at_the_callers_line(rng, ask):
    site = rng.integers(0, 10, 2000)
    model = model_of(rng, {"site": pd.Categorical(site), "arm": site % 2}, 0.5 * (site % 2))
    for _ in range(2):
        with pytest.warns(PresmoothWarning, match="almost determine arm") as caught:
            ask(model)
        assert [x.filename for x in caught] == [__file__]
