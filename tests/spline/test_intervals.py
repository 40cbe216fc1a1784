"""The spline between inspections, against known laws, a parametric fit and special cases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import norm

from presmooth import PresmoothWarning, presmooth
from presmooth.sklearn import SplineEstimator

from ..data import COUNTS
from ..inspections import bcdeter, turnbull

INF = np.inf
T = np.array([2.0, 4, 6, 8])


def survival(t, ratio=1.0):
    return np.exp(-ratio * (t / 7) ** 1.4)


def hazard(t):
    return 0.2 * (t / 7) ** 0.4


def lifetimes(rng, n, ratio=1.0):
    return 7 * (rng.exponential(size=n) / ratio) ** (1 / 1.4)


def seen_at(t, visits):
    """The left and right ends, for visits that all share, or a row of them for each lifetime."""
    is_before = visits < t[:, None]
    return np.where(is_before, visits, 0).max(axis=1), np.where(is_before, INF, visits).min(axis=1)


def seen(rng, t):
    return seen_at(t, rng.uniform(0.5, 3, (len(t), 7)).cumsum(axis=1))


def covers(curve, truth):
    return (curve.lower <= truth) & (truth <= curve.upper)


def test_without_intervals_it_is_the_ordinary_spline():
    t = lifetimes(np.random.default_rng(0), 200)
    times, options = np.minimum(t, 9), {"x_est": T, "conf_level": 0.95}
    fit = presmooth(times, right=np.where(t < 9, t, INF), **options)
    plain = presmooth(times, t < 9, mode="spline", **options)
    assert_allclose([fit.estimate, fit.lower], [plain.estimate, plain.lower], rtol=1e-12)


@pytest.mark.parametrize("estimand", ["S", "h"])
def test_narrow_intervals_give_the_curve_and_limits_of_exact_times(estimand):
    t = lifetimes(np.random.default_rng(0), 500)
    options = {"x_est": T, "conf_level": 0.95, "estimand": estimand}
    fit = presmooth(t * 0.999, right=t * 1.001, **options)
    plain = presmooth(t, np.ones(500), mode="spline", **options)
    assert_allclose(fit.estimate, plain.estimate, rtol=0.02)
    assert_allclose(fit.upper - fit.lower, plain.upper - plain.lower, rtol=0.1)


@pytest.mark.parametrize(
    ("estimand", "truth"),
    [("S", survival(T)), ("H", (T / 7) ** 1.4), ("h", hazard(T)), ("f", hazard(T) * survival(T))],
)
def test_a_large_sample_gives_the_true_curves(estimand, truth):
    rng = np.random.default_rng(0)
    left, right = seen(rng, lifetimes(rng, 40_000))
    fit = presmooth(left, right=right, x_est=T, estimand=estimand)
    assert_allclose(fit.estimate, truth, rtol=0.04)


def test_the_bins_of_a_long_table_are_too_narrow_to_bias_a_steep_wave():
    """With the 48 bins of a short table, the errors reach fourteen standard errors."""
    rng, n = np.random.default_rng(0), 200_000
    t = np.where(rng.random(n) < 0.35, rng.lognormal(0.5, 0.3, n), rng.lognormal(1.9, 0.25, n))
    left, right = seen_at(t, rng.exponential(1.5, (n, 8)).cumsum(axis=1))
    at = np.linspace(1, 8, 36)
    fit = presmooth(left, right=right, x_est=at, conf_level=0.95)
    truth = 0.35 * norm.sf(np.log(at), 0.5, 0.3) + 0.65 * norm.sf(np.log(at), 1.9, 0.25)
    assert np.abs((fit.estimate - truth) / fit.std_err).max() < 4


def test_one_look_at_each_row_always_converges_and_covers():
    """A fit that ran out of steps would warn, and so fail."""
    rng = np.random.default_rng(0)
    hits = []
    for _ in range(60):
        t = np.log1p(rng.exponential(size=400) * 0.25 / 0.03) / 0.25
        left, right = seen_at(t, rng.uniform(0, 14, (400, 1)))
        fit = presmooth(left, right=right, x_est=T, conf_level=0.95)
        hits.append(covers(fit, np.exp(-0.12 * np.expm1(0.25 * T))))
    assert np.mean(hits) > 0.9


def test_limits_of_survival_allow_for_a_shoulder_that_one_look_blurs():
    """Without the allowance for smoothing bias, they cover 84%. The standard error is 1.3."""
    rng, at, hits = np.random.default_rng(0), np.arange(1.0, 46), []
    truth = 0.6 * np.exp(-((at / 6) ** 1.6)) + 0.4 * np.exp(-((at / 35) ** 3))
    for _ in range(200):
        t = np.where(rng.random(1000) < 0.6, 6 * rng.weibull(1.6, 1000), 35 * rng.weibull(3, 1000))
        left, right = seen_at(t, np.ceil(60 * rng.beta(1.2, 2, (1000, 1))))
        hits.append(covers(presmooth(left, right=right, x_est=at, conf_level=0.95), truth))
    assert np.mean(hits) > 0.865


@pytest.mark.parametrize("n", [400, 40_000])
def test_limits_hold_two_hazards_that_inspections_cannot_tell_apart(n):
    """A constant hazard, and one that falls threefold in each gap, have the same S at 4 and 8."""
    rng = np.random.default_rng(0)
    at = np.array([0.5, 2, 3.5, 4.5, 6, 7.5])
    within = at % 4
    falling = np.exp(-(at + within / 2 - within**2 / 8) / 8)
    hits = []
    for _ in range(20):
        left, right = seen_at(rng.exponential(8, n), np.array([4.0, 8]))
        h, s = (presmooth(left, right=right, x_est=at, conf_level=0.95, estimand=x) for x in "hS")
        hits.append([covers(h, 1 / 8), covers(h, (1.5 - within / 4) / 8), covers(s, falling)])
    assert np.mean(hits, axis=(0, 2)).min() > 0.85


@pytest.mark.parametrize(("estimand", "truth"), [("S", 1), ("F", 0), ("H", 0), ("h", 0), ("f", 0)])
def test_limits_allow_for_no_hazard_until_an_inspection_finds_an_event(estimand, truth):
    """Nobody has the event before time 3, which inspections from time 4 on cannot show."""
    left, right = seen_at(3 + np.random.default_rng(0).exponential(3, 2000), 4.0 * np.arange(1, 5))
    fit = presmooth(left, right=right, x_est=[1, 2.9, 4, 6], estimand=estimand, conf_level=0.95)
    assert covers(fit, truth).tolist() == [True, True, False, False]


def test_at_a_common_inspection_the_limits_are_binomial():
    """On average, since the allowance for smoothing bias varies from sample to sample."""
    rng, n, widths = np.random.default_rng(0), 40_000, []
    for _ in range(10):
        left, right = seen_at(rng.exponential(8, n), np.array([4.0, 8]))
        fit = presmooth(left, right=right, x_est=[4], conf_level=0.95)
        widths.append(fit.upper[0] - fit.lower[0])
    share = np.exp(-0.5)
    assert np.mean(widths) == pytest.approx(2 * 1.96 * np.sqrt(share * (1 - share) / n), rel=0.2)


@pytest.mark.parametrize("start", [0.5, 3.3])
def test_start_within_intervals_conditions_the_whole_fit(start):
    rng = np.random.default_rng(0)
    left, right = seen(rng, lifetimes(rng, 400))
    whole, later = (presmooth(left, right=right, start=x) for x in (None, start))
    assert_allclose(later(start + T), whole(start + T) / whole(start), rtol=2e-3)
    assert_allclose(later([0, start]), 1, atol=1e-12)


def test_limits_after_start_allow_for_not_knowing_who_outlasted_it():
    rng = np.random.default_rng(0)
    hits = []
    for _ in range(60):
        left, right = seen_at(lifetimes(rng, 400), rng.uniform(0, 14, (400, 1)))
        fit = presmooth(left, right=right, start=3, x_est=T[1:], conf_level=0.95)
        hits.append(covers(fit, survival(T[1:]) / survival(3)))
    assert np.mean(hits) > 0.9


def test_delayed_entry_is_allowed_for():
    rng = np.random.default_rng(0)
    t, entry = lifetimes(rng, 20_000), rng.uniform(-1, 5, 20_000).clip(0)
    t, entry = t[t > entry], entry[t > entry]
    left, right = seen(rng, t - entry)
    fit = presmooth(left + entry, right=right + entry, entry=entry)
    assert_allclose(fit(T), survival(T), atol=0.015)


def test_frequencies_are_copies_and_an_id_counts_its_copies_once():
    rng = np.random.default_rng(0)
    left, right = seen(rng, lifetimes(rng, 300))
    options = {"x_est": T, "conf_level": 0.95}
    once = presmooth(left, right=right, **options)
    weighted = presmooth(left, right=right, weights=np.full(300, 3), control=COUNTS, **options)
    copies = {"times": np.tile(left, 3), "right": np.tile(right, 3), **options}
    copied, clustered = presmooth(**copies), presmooth(**copies, id=np.tile(np.arange(300), 3))
    assert_allclose([weighted.estimate, weighted.lower], [copied.estimate, copied.lower], 1e-6)
    assert_allclose(clustered.upper - clustered.lower, once.upper - once.lower, rtol=0.1)


@pytest.fixture(scope="module")
def trial():
    """A ratio of 2, with a site of four times the hazard at which most rows are treated."""
    rng = np.random.default_rng(0)
    site = rng.integers(2, size=3000)
    arm = 1 * (rng.random(3000) < 0.25 + 0.5 * site)
    left, right = seen(rng, lifetimes(rng, 3000, 2.0**arm * 4.0**site / 3))
    return {"left": left, "right": right, "arm": arm, "site": site}


def weibull_fit(trial):
    """By maximum likelihood: the log scale, the arm's and the site's log ratios, and the log shape;
    and their standard errors."""

    def loss(p):
        scale = np.exp(p[0] + p[1] * trial["arm"] + p[2] * trial["site"])
        before, after = (np.exp(-scale * trial[x] ** np.exp(p[3])) for x in ("left", "right"))
        return -np.log(before - after)

    best = minimize(lambda p: loss(p).sum(), [-3.8, 0.7, 1.4, 0.3], method="Nelder-Mead").x
    scores = np.array([(loss(best + step) - loss(best - step)) / 2e-5 for step in 1e-5 * np.eye(4)])
    return best, np.sqrt(np.linalg.inv(scores @ scores.T).diagonal())


def test_hazard_ratios_match_the_true_parametric_model(trial):
    log_ratio, error = (x[1] for x in weibull_fit(trial))
    rows = {"times": "left", "right": "right", "dataset": trial}
    of_groups = presmooth(**rows, by="arm", strata="site").compare().hazard_ratios()
    of_model = presmooth(**rows, covariates=["arm", "site"]).model.hazard_ratios("arm")
    for ratios in (of_groups, of_model):
        assert np.log(ratios.estimate[0]) == pytest.approx(log_ratio, abs=error / 2)
        assert np.log(ratios.upper / ratios.lower)[0] == pytest.approx(3.92 * error, rel=0.15)
    assert of_groups.names == {"group": (1,)}
    assert "with the group and the strata as covariates" in repr(of_groups)


@pytest.mark.parametrize("start", [None, 10])
def test_ratios_of_groups_keep_the_weights_ids_and_start(start):
    data = bcdeter()
    options = {"weights": 1 + np.arange(95) % 4 / 2, "id": np.arange(95) // 2, "start": start}
    ours = turnbull("left", "right", dataset=data, by="arm", **options).compare().hazard_ratios()
    arm = data["arm"].map({1: "a", 2: "b"})
    model = presmooth("left", right="right", dataset=data, covariates=arm, **options).model
    theirs = model.hazard_ratios()
    # After start, the events over which ratios are averaged have their own group's chances.
    error = np.log(theirs.upper[0] / theirs.estimate[0]) / 1.96
    rtol = 1e-6 if start is None else error / 10
    assert_allclose([ours.estimate, ours.lower], [theirs.estimate, theirs.lower], rtol)


def test_rarer_inspections_are_not_taken_for_a_lower_hazard():
    t = lifetimes(np.random.default_rng(0), 4000)
    arms = seen_at(t[:2000], np.arange(1.0, 13)), seen_at(t[2000:], np.array([4.0, 8, 12]))
    left, right = np.concatenate(arms, axis=1)
    comparison = presmooth(left, right=right, by=np.repeat([0, 1], 2000)).compare()
    assert covers(comparison.hazard_ratios(), 1).all()
    assert covers(comparison, 0).all()


def test_groups_are_tested_within_strata(trial):
    """The strata are copies of each other on two scales of time, which doubles the evidence."""
    left, right, arm = (trial[x][:200] for x in ("left", "right", "arm"))
    one = presmooth(left, right=right, by=arm).compare().hazard_ratios()
    left, right = (np.append(x, 3 * x) for x in (left, right))
    two = turnbull(left, right, by=np.tile(arm, 2), strata=np.repeat([0, 1], 200)).compare()
    alone = (2 * 1.96 * np.log(one.estimate) / np.log(one.upper / one.lower))[0] ** 2
    assert two.logrank_statistic == pytest.approx(2 * alone, rel=0.15)
    assert "Wald's test" in repr(two)


def test_adjusted_curves_and_the_estimator_match_the_true_parametric_model(trial):
    p = weibull_fit(trial)[0]

    def expected(arm, site):
        return np.exp(-np.exp(p[0] + p[1] * arm + p[2] * site) * T ** np.exp(p[3]))

    fits = presmooth(
        "left", right="right", dataset=trial, covariates=["arm", "site"], at={"arm": [0, 1]}
    )
    for arm in (0, 1):
        assert_allclose(fits[arm](T), expected(arm, trial["site"][:, None]).mean(axis=0), atol=0.02)
    y = np.rec.fromarrays([trial["left"], trial["right"]], names="left,right")
    model = SplineEstimator().fit(np.column_stack([trial["arm"], trial["site"]]), y)
    assert_allclose(model.predict_survival([[1, 1]], T)[0], expected(1, 1), atol=0.02)


def test_common_inspections_are_not_taken_for_changes_or_steps():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 2))
    left, right = seen_at(lifetimes(rng, 4000, np.exp(x[:, 0] / 2)), np.arange(1.0, 11))
    summary = presmooth(left, right=right, covariates=x).summary()
    assert summary.count("steady over time") == 2
    assert not any(word in summary for word in ("a change", "a step", "a kink", "interacts"))


@pytest.mark.parametrize(
    ("left", "right", "reason"),
    [
        ([0] * 6 + [5] * 14, [5] * 6 + [INF] * 14, "inspected only at time 5"),
        ([0] * 20, np.arange(1, 21), "event before its first inspection"),
    ],
)
def test_rows_without_a_shape_get_turnbulls_curve_and_no_ratio(left, right, reason):
    with pytest.warns(PresmoothWarning, match=reason):
        fits = presmooth(left, right=right, by=np.arange(20) % 2)
    assert "Turnbull" in fits[0].summary()
    with pytest.raises(ValueError, match=f"no hazard ratios, as every row .*{reason}"):
        fits.compare().hazard_ratios()


def test_a_large_number_for_never_draws_a_warning():
    data = bcdeter()
    with pytest.warns(PresmoothWarning, match="37 have right = 999"):
        presmooth(data["left"], right=data["right"].fillna(INF).replace(INF, 999))
