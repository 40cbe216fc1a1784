"""Limits and tests admit what the data cannot show, and are no wider where they can."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.designs import silence as designs
from benchmarks.studies import silence as study
from presmooth import presmooth

from ..data import SEED, ignore_warnings

pytestmark = ignore_warnings


def samples(function, count, *arguments):
    return np.array([function(np.random.default_rng([SEED, k]), *arguments) for k in range(count)])


def assert_level(p_values):
    """No column rejects more often than a true 5% test would once in a thousand tries."""
    assert np.all(np.sum(p_values < 0.05, axis=0) <= stats.binom.ppf(0.999, len(p_values), 0.05))


@pytest.mark.parametrize(
    "name", ["other_inspections", "other_looks", "third_arm", "matched_causes", "other_entry"]
)
def test_groups_that_differ_only_in_how_they_are_seen_are_alike(name):
    assert_level(samples(study.group_tests, 40, name, 1))


def test_a_case_cohort_sample_keeps_its_level_and_gains_no_terms():
    assert_level(samples(study.model_tests, 40, "case_cohort", 1))
    ours, theirs, needless = samples(study.subsampled, 40, "case_cohort", 1).T
    assert needless.sum() <= 3
    assert ours.sum() < 1.5 * theirs.sum()  # a ratio of 40 such errors varies by a fifth


@pytest.mark.parametrize("name", study.COVERED)
def test_limits_cover_what_is_extrapolated(name):
    """If 93% do, fewer than 14 of 20 do once in 5,000 tries."""
    assert samples(study.COVERED[name], 20, 1).sum() >= 14


def test_a_new_design_is_in_doubt_only_after_its_own_follow_up():
    rows, t = designs.new_design(np.random.default_rng(SEED), 1), [5, 36]
    options = {"x_est": t, "conf_level": 0.95, "estimand": "F"}
    curves = presmooth(**rows, at=["new", "old"], **options)
    groups = presmooth(rows["times"], rows["status"], by=rows["covariates"]["design"], **options)
    widths = {
        k: (x.upper - x.lower) / (groups[k].upper - groups[k].lower) for k, x in curves.items()
    }
    assert max(widths["new"][0], *widths["old"]) < 1.1
    assert curves["new"].upper[1] > 1 - designs.new_design_survival(36)
    assert "this value of design are hardly followed" in repr(curves["new"])
    assert "unseen" not in repr(curves["old"])


def test_a_grade_beyond_the_data_goes_on_gently_with_wider_limits():
    model = presmooth(**designs.two_grades(np.random.default_rng(SEED), 5)).model
    ratios = model.hazard_ratios("grade", values=[1, 3], reference=2)
    below, above = np.log(ratios.estimate)
    assert -above < below < -above / 2
    assert np.log(ratios.upper / ratios.lower)[0] > 3 * np.log(ratios.upper / ratios.lower)[1]


def test_among_gives_the_gain_of_those_who_can_be_treated():
    rows = designs.never_treated(np.random.default_rng(SEED), 4)
    model, at = presmooth(**rows).model, {"arm": [0, 1]}
    assert "among= can leave them out" in repr(model.curves(at).compare())
    by_level, by_mask = (
        model.curves(at, among=x).compare().table([5]).iloc[0]
        for x in ({"frail": False}, ~rows["covariates"]["frail"])
    )
    assert by_level.equals(by_mask)
    width = by_level["upper"] - by_level["lower"]
    assert abs(by_level["estimate"] - 2 * designs.never_treated_gain(5)) < width < 0.06


@pytest.mark.parametrize("cause", [None, 1])
def test_among_equals_by_in_that_subgroup_of_a_trial(cause):
    """The arm works only in the subgroup, which is no covariate, and has a higher risk."""
    rng, n = np.random.default_rng(SEED), 12_000
    arm, x, is_in = rng.integers(2, size=n), rng.normal(size=n), rng.random(n) < 0.3
    lifetime = rng.exponential(np.exp(-0.6 * x - is_in * (0.5 - 0.8 * arm)))
    status = (lifetime < 2) * (rng.integers(1, 3, n) if cause else 1)
    times, options = lifetime.clip(max=2), {"x_est": [0.3, 1.0], "conf_level": 0.95}
    x[:5] = np.nan  # so that the mask is longer than the rows that are kept
    model = presmooth(times, status, covariates={"arm": arm, "x": x}, cause=cause).model
    curves = model.curves({"arm": [0, 1]}, among=is_in, **options)
    groups = presmooth(times[is_in], status[is_in], by=arm[is_in], cause=cause, **options)
    for k, own in groups.items():
        assert np.all(np.abs(curves[k].estimate - own.estimate) < 3 * own.std_err)
        assert np.all(np.abs(np.log(curves[k].std_err / own.std_err)) < 0.4)
    assert f"n = {is_in[5:].sum()}," in repr(curves[0])


def test_a_subgroup_without_treated_rows_keeps_its_own_hazard():
    rng = np.random.default_rng(SEED)
    is_mild = rng.random(4000) < 0.4
    arm = np.where(is_mild, 0, rng.integers(2, size=4000))
    times = rng.exponential(np.where(is_mild, 4, 1) * 2.0**arm)
    model = presmooth(times.clip(max=3), times < 3, covariates={"arm": arm, "x": rng.random(4000)})
    curves = model.model.curves({"arm": [0, 1]}, among=is_mild, x_est=[2, 3], conf_level=0.999)
    for arm, mean in enumerate((4, 8)):
        assert curves[arm].lower[0] < np.exp(-2 / mean) < curves[arm].upper[0]
    assert curves[0].upper[0] - curves[0].lower[0] < 0.1
    ratios = curves.compare().hazard_ratios()  # which these rows cannot show
    assert ratios.upper[0] / ratios.lower[0] > 5


def test_a_small_subgroup_has_the_limits_of_a_small_count():
    rng = np.random.default_rng(SEED)
    times, arm = rng.exponential(size=600), np.arange(600) % 2
    model = presmooth(times, times > 0, covariates={"arm": arm, "x": rng.random(600)}).model
    curve = model.curves({"arm": 1}, among=np.arange(600) < 30, estimand="H", conf_level=0.95)
    assert np.all(curve.lower[curve.estimate > 0.1] > 0)  # which normal limits are not


def test_people_belong_to_a_subgroup_by_their_first_rows():
    rng = np.random.default_rng(SEED)
    stops = rng.exponential(size=(200, 3)).cumsum(axis=1)
    starts, person = np.insert(stops[:, :-1], 0, 0, axis=1).ravel(), np.arange(600) // 3
    covariates = {"arm": person % 2, "x": rng.random(200)[person]}
    options = {"entry": starts, "id": person, "covariates": covariates, "estimand": "H"}
    model = presmooth(stops.ravel(), np.ones(600), **options).model
    first, whole = (
        model.curves({"arm": 1}, among=(person < 100) & x, estimand="H")(2)
        for x in (starts == 0, True)
    )
    assert first == whole


def test_a_mean_allows_for_the_time_before_an_arm_is_first_inspected():
    """The spline fills that time in too low, by more than its error."""
    p_values = [
        presmooth(**designs.other_looks(np.random.default_rng([SEED, k]), 30) | {"strata": None})
        .compare()
        .p_value
        for k in range(12)
    ]
    assert_level(np.array(p_values))


def test_a_trial_of_rare_events_has_the_mean_difference_of_its_groups():
    """The changes over time that a question adds are no evidence of any."""
    rng = np.random.default_rng(SEED)
    times, arm = rng.lognormal(1.5, 0.5, 1200), rng.integers(2, size=1200)
    rows = times.clip(max=3.5), times < 3.5
    plain = presmooth(*rows, by=arm, presmoothing=False).compare()
    adjusted = presmooth(*rows, covariates={"arm": arm}, at={"arm": [0, 1]}).compare()
    assert adjusted.upper - adjusted.lower == pytest.approx(plain.upper - plain.lower, rel=0.1)


def test_a_mask_in_another_order_is_refused():
    table = pd.DataFrame(designs.never_treated(np.random.default_rng(SEED), 1)["covariates"])
    table["time"] = np.random.default_rng(SEED).exponential(size=len(table))
    model = presmooth(table.time, table.time > 0, covariates=table.drop(columns="time")).model
    with pytest.raises(ValueError, match="different indexes"):
        model.curves({"arm": 1}, among=table.sort_values("time").time > 1)


def test_silence_that_both_arms_share_leaves_their_difference():
    """Late recruits are not followed for long, in either arm."""
    rng = np.random.default_rng(SEED)
    arm, year = rng.integers(2, size=2000), rng.uniform(0, 8, 2000)
    times = rng.exponential(10 * 1.5**arm)
    rows = np.minimum(times, 10 - year), times < 10 - year
    plain = presmooth(*rows, by=arm, presmoothing=False)
    adjusted = presmooth(*rows, covariates={"arm": arm, "year": year}, at={"arm": [0, 1]})
    one, other = (x.compare(tau=8).table([8]).iloc[0] for x in (plain, adjusted))
    assert other.upper - other.lower < 1.25 * (one.upper - one.lower)


def test_among_the_treated_keeps_the_effect_of_all():
    rows = designs.never_treated(np.random.default_rng(SEED), 4)
    result = presmooth(**rows).model.curves({"arm": [0, 1]}, among={"arm": 1}).compare()
    ratios = result.hazard_ratios()
    assert 0.44 < ratios.lower[0] < ratios.upper[0] < 0.57


@pytest.mark.parametrize(
    ("at", "among", "message"),
    [
        ({"arm": 1}, {"sex": 1}, "not one of the model's covariates"),
        ({"arm": 1}, {"x": 0.123}, "no rows with x = 0.123"),
        ({"arm": 1}, {}, "among is empty"),
        ({"arm": 1}, [True, False], "each of the 3000 rows"),
        ({"arm": 1}, np.arange(3000), "True or False"),
        ({"arm": 1, "frail": False, "x": 0}, {"frail": False}, "names every covariate"),
    ],
)
def test_a_bad_among_is_refused(at, among, message):
    model = presmooth(**designs.never_treated(np.random.default_rng(SEED), 1)).model
    with pytest.raises(ValueError, match=message):
        model.curves(at, among=among)


@pytest.mark.parametrize("shape", designs.SHAPES)
def test_the_overall_test_finds_an_effect_of_any_shape_and_no_other(shape):
    def p_value(rng, strength):
        return presmooth(**designs.with_effect(rng, 1, shape, strength)).model.hazard_ratios()

    assert_level(samples(lambda rng: p_value(rng, 0).p_overall[0], 40))
    assert np.median(samples(lambda rng: p_value(rng, 2).p_overall[0], 9)) < 0.002


def test_default_contrasts_span_each_number():
    rng = np.random.default_rng(SEED)
    x = {
        "age": rng.permutation(np.arange(1001.0)),
        "edema": rng.choice([0, 0.5, 1], 1001),
        "count": rng.permutation(np.append(np.zeros(980), np.arange(1, 22))),
    }
    ratios = presmooth(
        rng.exponential(size=1001), np.ones(1001), covariates=x
    ).model.hazard_ratios()
    assert list(zip(*ratios.names.values(), strict=True)) == [
        ("age", 50, 500),
        ("age", 950, 500),
        ("edema", 0.5, 0),
        ("edema", 1, 0),
        ("count", 11, 0),
    ]


def test_a_comparison_prints_each_arms_own_mean():
    result = presmooth(**designs.third_arm(np.random.default_rng(SEED), 1)).compare()
    printed = [float(line.split()[1]) for line in repr(result).splitlines()[2:5]]
    assert printed == pytest.approx(result.rmst, rel=1e-3)
