"""The spline given covariates, against the laws that made the data."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from presmooth import PresmoothWarning, control_presmooth, covariate_effects, presmooth

from ..data import COUNTS, SEED

T = np.array([1.0, 2.5, 5])
POINTS = pd.DataFrame({"age": [50.0, 70], "stage": ["I", "III"], "arm": ["b", "a"]})


def risk(x):
    return np.exp(0.04 * (x["age"] - 60)) * x["stage"].map({"I": 1, "II": 1.5, "III": 2.5})


def shape(x):
    return np.where(x["arm"] == "a", 1.4, 0.8)


def truth(x, estimand="S"):
    power = shape(x)[:, None]
    total = risk(x).to_numpy()[:, None] * (T / 6) ** power
    rate = total * power / T
    return {"S": np.exp(-total), "H": total, "h": rate, "f": rate * np.exp(-total)}[estimand]


def clinic(n=1500):
    """Older patients tend to get arm b, whose hazard crosses that of arm a."""
    rng = np.random.default_rng(SEED)
    x = pd.DataFrame({"age": rng.normal(60, 10, n), "stage": rng.choice(["I", "II", "III"], n)})
    x["arm"] = np.where(rng.random(n) < expit((x["age"] - 60) / 8), "b", "a")
    lifetime = 6 * (rng.exponential(size=n) / risk(x)) ** (1 / shape(x))
    censoring = rng.uniform(3, 12, n)
    return x.assign(time=np.minimum(lifetime, censoring), status=lifetime <= censoring)


def spline(data, at=POINTS, estimand="S", covariates=("age", "stage", "arm"), **options):
    options = {"x_est": T, "conf_level": 0.95, "mode": "spline"} | options
    covariates = list(covariates)
    return presmooth("time", "status", data, estimand, covariates=covariates, at=at, **options)


def field(fits, name="estimate"):
    return np.array([getattr(fit, name) for fit in fits.values()])


def assert_near(fits, expected, relative_error=0.25):
    """Within four standard errors, which are themselves small."""
    errors = field(fits, "std_err")
    assert np.all(np.abs(field(fits) - expected) < 4 * errors)
    assert np.all(errors < relative_error * expected)


def assert_same(fits, others, tolerance=1e-6):
    for name in ("estimate", "lower", "upper"):
        assert_allclose(field(fits, name), field(others, name), tolerance, err_msg=name)


@pytest.mark.parametrize("estimand", "SHfh")
def test_each_estimand_follows_crossing_hazards(estimand):
    fits = spline(clinic(), estimand=estimand)
    assert list(fits) == [(50, "I", "b"), (70, "III", "a")]
    assert_near(fits, truth(POINTS, estimand), 0.35)


def test_the_summary_says_what_changes_over_time():
    fits = spline(clinic())
    for text in (repr(fits), fits[50, "I", "b"].summary()):
        lines = {line.split()[0]: line for line in text.splitlines() if " df" in line}
        assert "changes over time" in lines["arm"]
        assert "steady over time" in lines["stage"]


def test_adjusted_curves_undo_confounding():
    data = clinic()
    fits = spline(data, [{"arm": "a"}, {"arm": "b"}])
    assert_near(fits, np.array([truth(data.assign(arm=arm)).mean(axis=0) for arm in "ab"]), 0.08)
    assert list(fits.to_frame().columns[:2]) == ["arm", "x_est"]


def test_an_averaged_curve_is_the_mean_of_the_rows_curves():
    data = clinic(150)
    rows, densities = (spline(data, data, x, conf_level=None) for x in "Sf")
    assert_allclose(spline(data, None).estimate, field(rows).mean(axis=0), 1e-4)
    assert_allclose(spline(data, None, "f").estimate, field(densities).mean(axis=0), 2e-3)


def test_averaging_over_everything_agrees_with_kaplan_meier_and_its_error():
    """With strong covariates, much of that error comes from the sampling of the rows."""
    rng = np.random.default_rng(SEED)
    x = rng.normal(size=3000)
    z = rng.exponential(3, 3000) * np.exp(-2.5 * x)
    options = {"x_est": T, "conf_level": 0.95}
    fit = presmooth(np.minimum(z, 8), z < 8, mode="spline", covariates=x, **options)
    classical = presmooth(np.minimum(z, 8), z < 8, presmoothing=False, **options)
    assert np.all(np.abs(fit.estimate - classical.estimate) < 2 * classical.std_err)
    assert_allclose(fit.std_err, classical.std_err, rtol=0.2)
    assert fit.at is None


def test_units_and_orders_change_nothing():
    data = clinic(500).assign(marker=np.random.default_rng(SEED).lognormal(size=500))
    names, at = ["age", "stage", "arm", "marker"], POINTS.assign(marker=[0.5, 3])
    fits = spline(data, at, covariates=names)

    def changed(x):
        stage = x["stage"].map({"I": "z", "II": "m", "III": "a"})
        return x.assign(age=1e6 - 12 * x["age"], stage=stage, marker=x["marker"] * 1e-9)

    other = changed(data).assign(time=data["time"] * 365.25).sample(frac=1, random_state=0)
    assert_same(fits, spline(other, changed(at), covariates=names[::-1], x_est=T * 365.25))


def test_two_levels_may_be_text_categories_booleans_or_numbers():
    data = clinic(300)
    fits = spline(data)
    for recode in (lambda x: x == "b", lambda x: 5 * (x == "a"), lambda x: x.astype("category")):
        assert_same(fits, spline(*(x.assign(arm=recode(x["arm"])) for x in (data, POINTS))))


@pytest.mark.parametrize(
    "at",
    [
        [[50, "I", "b"], [70, "III", "a"]],
        POINTS.to_dict("list"),
        POINTS.to_dict("records"),
        POINTS.assign(time=1.0).iloc[:, ::-1],
    ],
)
def test_the_forms_of_at(at):
    data = clinic(200)
    assert_same(spline(data), spline(data, at), 1e-12)


def test_other_tables_and_single_points():
    polars, data = pytest.importorskip("polars"), clinic(200)
    fits = spline(data)
    assert_same(fits, spline(*(polars.DataFrame(x.to_dict("list")) for x in (data, POINTS))))
    one = pickle.loads(pickle.dumps(spline(data, POINTS.iloc[0])))
    assert one.at.tolist() == [50, "I", "b"]
    assert_allclose(one(T), fits[50, "I", "b"].estimate)
    assert list(spline(data, ["b", "a"], covariates=["arm"])) == ["b", "a"]
    assert list(spline(data, [{"arm": "a"}, {"age": 50}])) == [(None, "a"), (50, None)]


def test_frequencies_are_repeated_rows():
    data = clinic(300).assign(count=1 + np.arange(300) % 3)
    repeated = data.loc[data.index.repeat(data["count"])]
    for at in (POINTS, [{"arm": "a"}]):
        assert_same(spline(data, at, weights="count", control=COUNTS), spline(repeated, at))


def test_sampling_weights_undo_sampling_on_the_outcome():
    data = clinic(6000)
    is_early = data["time"] < 2
    kept = data.assign(weight=np.where(is_early, 4.0, 1))[~is_early | (data.index % 4 == 0)]
    control = control_presmooth(weight_type="sampling")
    fits = spline(kept, weights="weight", control=control)
    assert_near(fits, truth(POINTS))
    assert_same(fits, spline(kept, weights=kept["weight"] / 1e3, control=control))


def test_splitting_follow_up_changes_nothing():
    data = clinic(400).assign(entry=0.0)
    late = data["time"] > 2.2
    first = data.assign(time=data["time"].clip(upper=2.2), status=data["status"] & ~late)
    pieces = pd.concat([first, data[late].assign(entry=2.2)], ignore_index=True)
    assert_allclose(field(spline(pieces, entry="entry")), field(spline(data)), 1e-6)


def test_delayed_entry_groups_and_reverse():
    data = clinic(4000).assign(entry=np.arange(4000) % 3 * 0.8)
    seen = data[data["time"] > data["entry"]]
    assert_near(spline(seen, entry="entry"), truth(POINTS))
    by_arm = spline(data, POINTS.drop(columns="arm"), covariates=["age", "stage"], by="arm")
    assert_near({0: by_arm["b", (50, "I")], 1: by_arm["a", (70, "III")]}, truth(POINTS))
    censoring = spline(data, reverse=True, x_est=[5, 7])
    assert_near(censoring, np.array([7, 5]) / 9)


def test_long_rounding_steps_do_not_blunt_an_effect():
    rng = np.random.default_rng(SEED)
    x = np.arange(4000) % 2
    z = np.ceil(rng.exponential(size=4000) / np.where(x, 1.5, 0.2))
    options = {"covariates": x, "at": [0, 1], "x_est": [1, 1.5, 2], "conf_level": 0.95}
    fits = presmooth(np.minimum(z, 6), z <= 6, None, "h", mode="spline", **options)
    assert_near(fits, np.array([[0.2], [1.5]]), 0.08)


def test_events_at_the_origin_depend_on_the_covariates():
    rng = np.random.default_rng(SEED)
    x = np.arange(4000) % 2
    rate = np.where(x, 3.0, 1)
    z = np.maximum(rng.exponential(size=4000) / rate - 0.1, 0)
    options = {"covariates": x, "at": [0, 1], "x_est": [0, 0.2], "conf_level": 0.95}
    assert_near(
        presmooth(z, z >= 0, mode="spline", **options), np.exp(-np.outer([1, 3], [0.1, 0.3]))
    )


def mean_error(cumulative, draw, n, samples):
    """The mean squared error of S on new rows, times n. Lifetimes invert `cumulative` on a grid."""
    errors, grid = [], np.geomspace(1e-3, 8, 400)
    for seed in range(samples):
        rng = np.random.default_rng([SEED, seed])
        x, new = draw(rng, n), draw(rng, 20)
        passed = np.sum(cumulative(grid, x) < rng.exponential(size=(n, 1)), axis=1)
        z = grid[passed.clip(max=399)] * rng.uniform(0.98, 1, n)
        new = np.unique(new.clip(x.min(axis=0), x.max(axis=0)), axis=0)
        fits = presmooth(z, passed < 400, mode="spline", covariates=x, at=new, x_est=T)
        errors.append(np.mean((field(fits) - np.exp(-cumulative(T, new))) ** 2))
    return n * np.mean(errors)


def normals(count):
    return lambda rng, n: rng.normal(size=(n, count))


@pytest.mark.parametrize(
    ("cumulative", "count"),
    [
        (lambda t, x: t / 6 * np.exp(0.5 * x[:, :1] ** 2), 1),
        (lambda t, x: t / 6 * np.exp(0.7 * x[:, 2:3] * x[:, 5:6]), 6),
        (lambda t, x: -stats.norm.logsf((np.log(t) - 1 - x.sum(axis=1)[:, None] / 2) / 0.4), 4),
    ],
    ids=["bend", "pair", "acceleration"],
)
def test_the_error_is_that_of_a_few_parameters(cumulative, count):
    """Each parameter adds about 0.15 / n, and a missing term adds far more than twenty would."""
    assert mean_error(cumulative, normals(count), 8000, 2) < 5


def test_a_skewed_marker_may_act_through_its_logarithm():
    error = mean_error(lambda t, x: x * t / 6, lambda rng, n: rng.lognormal(size=(n, 1)), 500, 30)
    assert error < 0.7


def test_fifty_covariates_of_which_one_matters():
    """Fitting every slope would give 50 times 0.15 / n."""
    assert mean_error(lambda t, x: t / 6 * np.exp(0.7 * x[:, :1]), normals(50), 200, 6) < 3


def test_covariates_that_speed_time_up_act_through_the_risk_score():
    """A lognormal's hazard ratios wane, and by more where the risk is high."""
    rng = np.random.default_rng(SEED)
    x = rng.normal(size=(1500, 8))
    z = rng.lognormal(x.sum(axis=1) / 3, 0.5)
    text = repr(presmooth(z, z > 0, mode="spline", covariates=x, at=np.zeros(8)))
    assert re.search(r"\(sum of the effects\).*changes over time", text)


def test_effects_rank_a_covariate_of_the_censoring_last():
    data, rng = clinic(), np.random.default_rng(SEED + 1)
    data["speed"] = rng.normal(size=len(data))
    end = 4 * np.exp(data["speed"])
    data = data.assign(
        status=data["status"] & (data["time"] < end), time=data["time"].clip(upper=end)
    )
    names = ["speed", "stage", "age"]
    effects = covariate_effects("time", "status", data, covariates=names, mode="spline", tau=5)
    assert effects.ranking[-1] == "speed"
    assert np.all(np.diff(effects.profile[1]) <= 0)
    assert effects.profile[2, 0] > effects.profile[2, -1] + 0.1
    assert effects.bandwidth.size == 0


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"stage": "IV"}, "stage the level 'IV'.*'I', 'II', 'III'"),
        ({"stages": "I"}, "at names 'stages'; the covariates are"),
        ({"age": "old"}, "finite numbers.*age"),
        ({"age": np.nan}, "finite numbers.*age"),
        ({"age": None}, "not None"),
        ([50, "I"], "one value for each of the 3 covariates"),
        ([], "one value for each of the 3 covariates"),
    ],
)
def test_bad_points(at, message):
    with pytest.raises(ValueError, match=message):
        spline(clinic(60), at)


def test_bad_columns():
    data = clinic(60).assign(name=[f"p{k}" for k in range(60)])
    with pytest.raises(ValueError, match="'name'.*60 values.*name the rows, leave it out"):
        spline(data, None, covariates=["age", "name"])
    with pytest.raises(ValueError, match="'age'.*must be numeric.*'n/a'"):
        spline(data.assign(age=["n/a", *data["age"].astype(str)[1:]]))
    with pytest.raises(ValueError, match="arm = a: at gives stage the level 'III'.*'I', 'II'"):
        lacking = data[(data["arm"] == "b") | (data["stage"] != "III")]
        spline(lacking, {"stage": "III"}, covariates=["stage"], by="arm")
    with pytest.raises(ValueError, match="'stage'.*must be numeric.*mode='spline'"):
        spline(data, mode="beran")
    with pytest.raises(ValueError, match="at needs covariates"):
        presmooth("time", "status", data, mode="spline", at=1)
    with pytest.warns(PresmoothWarning, match="dropped 1 of 60 rows.*stage"):
        assert spline(data.assign(stage=[None, *data["stage"][1:]]), None).n == 59


def test_useless_columns_warn_and_do_little_harm():
    data = clinic().assign(one=1.0, again=lambda x: x["age"])
    at, names = POINTS.assign(one=7, again=POINTS["age"]), ["age", "stage", "arm"]
    with pytest.warns(PresmoothWarning, match="one is constant"):
        assert_same(spline(data), spline(data, at, covariates=[*names, "one"]))
    with pytest.warns(PresmoothWarning, match="again is a copy of age"):
        assert_near(spline(data, at, covariates=[*names, "again"]), truth(POINTS), 0.35)
    with pytest.warns(PresmoothWarning, match="age = 500, outside the data"):
        far = spline(data, {"age": 500})
    oldest = spline(data, {"age": data["age"].max()})
    assert np.all(far.estimate < oldest.estimate)
    assert np.all(far.upper > oldest.upper)


def test_an_outlier_and_a_level_without_events():
    data = clinic()
    data.loc[0, "age"] = 1e9
    data.loc[1:20, ["stage", "status", "time"]] = "none", False, 6.0
    assert_near(spline(data), truth(POINTS), 0.35)
    spared = spline(data, {"stage": "none"})
    assert np.all(spared.estimate > 0.8)
    assert np.all(spared.lower < 0.999)


def test_more_covariates_than_events():
    rng = np.random.default_rng(SEED)
    x, z = rng.normal(size=(40, 25)), rng.exponential(6, 40)
    with pytest.warns(PresmoothWarning, match="more covariates .25. than events"):
        fit = presmooth(np.minimum(z, 2), z < 2, mode="spline", covariates=x, x_est=[1, 2])
    assert_allclose(fit.estimate, np.mean(z[:, None] > [1, 2], axis=0), atol=0.15)


def test_progress_is_shown_on_request(capsys):
    spline(clinic(60), control=control_presmooth(progress=True))
    assert "spline" in capsys.readouterr().err
