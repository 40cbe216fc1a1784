"""The spline where the recording of times meets causes, covariates and clusters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from presmooth import PresmoothWarning, control_presmooth, presmooth

from ..data import COUNTS, SEED, assert_near

STEPS = np.array([1.0, 2, 5])
FIRST_CAUSE = {"mode": "spline", "cause": 1, "censored": ""}


def whole_steps(rng, chance):
    """Geometric lifetimes, of which 40% end from cause 1."""
    return 1.0 * rng.geometric(chance), np.where(rng.random(len(chance)) < 0.4, 1, 2)


def test_the_chances_of_causes_within_a_step_add_up():
    data = whole_steps(np.random.default_rng(SEED), np.full(100_000, 0.5))
    assert_near(*data, STEPS, 0.4 * (1 - 0.5**STEPS), 0.01, **FIRST_CAUSE)
    density = presmooth(*data, estimand="f", **FIRST_CAUSE)(STEPS)
    assert_allclose(density, 0.4 * 0.5**STEPS, rtol=0.1)  # f(5) rests on 1,250 events


@pytest.mark.parametrize(("arm", "chance"), [(0, 0.2), (1, 0.8)])
def test_they_add_up_given_covariates(arm, chance):
    arms = np.arange(100_000) % 2
    data = whole_steps(np.random.default_rng(SEED), 0.2 + 0.6 * arms)
    truth = 0.4 * (1 - (1 - chance) ** STEPS)
    assert_near(*data, STEPS, truth, 0.02, covariates=arms, at=arm, **FIRST_CAUSE)


def test_the_error_of_f_counts_that_one_cause_takes_events_from_another():
    """Once all have failed, F is a binomial share. Independent causes would give 0.87 of that."""
    data = whole_steps(np.random.default_rng(SEED), np.full(20_000, 0.5))
    fit = presmooth(*data, x_est=[11], conf_level=0.95, **FIRST_CAUSE)
    assert_allclose(fit.std_err, np.sqrt(0.4 * 0.6 / 20_000), rtol=0.04)


def renewals(n):
    """Monthly chances of 0.015, and 0.25 in each twelfth month."""
    rng, month = np.random.default_rng(SEED), np.arange(1, 61)
    fails = rng.random((n, 60)) < np.where(month % 12, 0.015, 0.25)
    lifetime = np.where(fails.any(1), fails.argmax(1) + 1, 61)
    censoring = rng.integers(1, 61, n)
    return np.minimum(lifetime, censoring), lifetime <= censoring


@pytest.mark.parametrize("n", [1000, 50_000])
def test_the_spline_keeps_renewals(n):
    truth = 0.985**11 * np.array([1, 0.75])
    fit = assert_near(*renewals(n), [11, 12], truth, 0.04, mode="spline")
    assert "peaks:     at 12, 24" in repr(fit)
    rates = -np.log([0.985, 0.75, 0.985])
    assert_near(*renewals(n), [11, 12, 13], rates, 0.25, mode="spline", estimand="h")


def test_the_default_hazard_has_a_peak_at_renewals():
    before, at = presmooth(*renewals(5000), estimand="h")([6, 12])
    assert at > 0.1
    assert before == pytest.approx(0.015, rel=0.35)


@pytest.mark.parametrize("step", [0.25, 1, 4])
def test_a_steady_hazard_seldom_gets_a_peak(step):
    """At 1% of samples, more than 4 of 100 would happen once in 300 tries."""
    rng = np.random.default_rng(SEED)
    samples = (step * np.ceil(rng.exponential(10, 500) / step) for _ in range(100))
    assert sum("peaks" in repr(presmooth(x, x > 0, mode="spline")) for x in samples) <= 4


def test_the_splines_mean_and_median_are_those_of_the_recorded_times():
    times = np.random.default_rng(SEED).geometric(0.08, 100_000)
    fit = presmooth(times, times > 0, mode="spline", conf_level=0.9999)
    low, high = fit.rmst_interval(24)
    assert 10.6 < low < (1 - 0.92**24) / 0.08 < high < 11
    assert [fit.quantile(0.5), *fit.quantile_interval(0.5)] == [9, 9, 9]
    arms = presmooth(times, times > 0, mode="spline", by=np.arange(100_000) % 2)
    assert_allclose(arms.compare(24).rmst, [x.rmst(24) for x in arms.values()])


def test_recorded_times_include_steps_without_events_but_not_those_between_visits():
    times = np.repeat([2, 3, 6, 7, 8, 14, 20], [2, 2, 2, 3, 3, 9, 9])
    fit = presmooth(times, times > 0, mode="spline", control=control_presmooth(resolution=1))
    steps = np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 14, 20])
    assert fit.rmst() == pytest.approx(fit(steps[:-1]) @ np.diff(steps))


def test_heaps_on_a_grid_with_covariates_give_a_curve():
    """Whole weeks, heaped on every fourth. Some rows are alone in their covariates."""
    rng = np.random.default_rng(SEED)
    weeks, x = np.ceil(rng.exponential(12, 600)), rng.normal(size=(600, 2))
    weeks[::2] = np.ceil(weeks[::2] / 4) * 4
    entry = np.where(np.arange(600) % 6 == 0, weeks - 1, 0) * (weeks == 4)
    fit = presmooth(weeks, weeks > 0, mode="spline", covariates=x, entry=entry)
    t = np.array([8, 16, 24])
    assert_allclose(fit(t), presmooth(weeks, weeks > 0, entry=entry)(t), atol=0.05)


def yearly_visits(rng, n):
    """The visit, give or take a week, at which an event of hazard 0.1 was found."""
    found, last = np.ceil(rng.exponential(10, n)), rng.integers(2, 12, n)
    return np.minimum(found, last) + rng.normal(0, 0.02, n), found <= last


@pytest.mark.parametrize("n", [500, 50_000])
@pytest.mark.parametrize("mode", ["spline", "presmoothed"])
def test_resolution_gathers_events_that_bunch_at_visits(mode, n):
    data = yearly_visits(np.random.default_rng(SEED), n)
    options = {"estimand": "h", "mode": mode, "control": control_presmooth(resolution=1)}
    assert_near(*data, [2, 3, 4], 0.1, 0.25, bias=0.05, **options)  # a chance is 0.95 of a rate


@pytest.mark.parametrize("cause", [None, 1])
def test_the_sampling_error_of_covariates_is_by_cluster(cause):
    """Averaged over all rows, the curve estimates what the classical one does, as precisely."""
    rng, ids = np.random.default_rng(SEED), np.arange(3000) // 10
    x = np.column_stack([rng.normal(size=300)[ids], rng.normal(size=3000)])
    times = rng.exponential(size=3000) / np.exp(1.5 * x[:, 0])
    status = np.where(times > 3, 0, 1 + (rng.random(3000) < 0.2) * (cause is not None))
    data = np.minimum(times, 3), status
    options = {"id": ids, "x_est": [0.5, 1], "conf_level": 0.95, "cause": cause}
    averaged = presmooth(*data, mode="spline", covariates=x, **options)
    classical = presmooth(*data, presmoothing=False, **options)
    assert_allclose(averaged.std_err, classical.std_err, rtol=0.1)


def test_rivals_at_time_zero_leave_the_other_causes_their_covariates():
    rng, arm = np.random.default_rng(SEED), np.arange(4000) % 2
    times, status = rng.exponential(1 / (1 + 2 * arm)), np.ones(4000)
    times[:2], status[:2] = 0, 2
    options = {"covariates": arm, **FIRST_CAUSE}
    assert_near(times, status, [0.3], -np.expm1(-0.3), 0.05, at=0, **options)
    assert_near(times, status, [0.3], -np.expm1(-0.9), 0.05, at=1, **options)


def test_a_cause_that_comes_only_at_time_zero_has_its_own_effects():
    rng, arm = np.random.default_rng(SEED), np.arange(4000) % 2
    at_once = rng.random(4000) < 0.1 + 0.2 * arm
    data = rng.exponential(size=4000) * ~at_once, 1 + at_once
    options = {"mode": "spline", "covariates": arm, "at": 1, "censored": ""}
    assert_near(*data, [0, 2], 0.3, 0.05, cause=2, **options)
    assert_near(*data, [1], -0.7 * np.expm1(-1), 0.05, cause=1, **options)


def test_a_fit_that_runs_out_of_steps_warns(monkeypatch):
    monkeypatch.setattr("presmooth._training.likelihood.posterior._MOST_STEPS", 2)
    times = np.random.default_rng(SEED).weibull(3, 500)
    with pytest.warns(PresmoothWarning) as caught:
        presmooth(times, times > 0, mode="spline")
    assert "ran out of steps" in str(caught[0].message)


def test_limits_of_h_reach_into_the_trough_between_two_waves():
    """With eight waves and no allowance for bias, they cover 86%; with either alone, 91%."""
    rng, t = np.random.default_rng(SEED), np.linspace(0, 9, 101)[1:]
    early, late = stats.lognorm(0.3, scale=np.exp(0.5)), stats.lognorm(0.25, scale=np.exp(1.9))
    truth = (0.35 * early.pdf(t) + 0.65 * late.pdf(t)) / (0.35 * early.sf(t) + 0.65 * late.sf(t))
    covered = []
    for _ in range(300):
        waves = early.rvs(400, rng), late.rvs(400, rng)
        lifetime, censoring = np.where(rng.random(400) < 0.35, *waves), rng.exponential(15, 400)
        data = np.minimum(lifetime, censoring), lifetime <= censoring
        fit = presmooth(*data, estimand="h", mode="spline", x_est=t, conf_level=0.95)
        covered.append((fit.lower <= truth) & (truth <= fit.upper))
    assert np.mean(covered) > 0.92


@pytest.mark.parametrize("resolution", [None, 1])
def test_renewals_are_kept_with_categorical_covariates(resolution):
    rng, months = np.random.default_rng(SEED), np.arange(1, 122)
    totals = np.cumsum(np.where(months % 12, 0.004, 0.12))
    lives = 1 + np.searchsorted(totals, rng.exponential(size=8000))
    data, plan = (lives.clip(max=120), lives <= 120), rng.choice(["a", "b"], 8000)
    control = control_presmooth(resolution=resolution)
    fit = presmooth(*data, covariates=plan, at="a", control=control)
    assert_allclose(fit(months[:-1]), np.exp(-totals[:-1]), atol=2 / np.sqrt(4000))


def test_the_remedy_for_a_ripple_works_in_a_mode_without_auto():
    times = np.random.default_rng(SEED).geometric(0.2, 2000)
    data = {"times": times, "status": np.ones(2000), "estimand": "h"}
    with pytest.warns(PresmoothWarning, match="peak at each grid time; use mode 'spline'"):
        presmooth(**data, mode="smooth-km", fixed_bw=0.3)
    assert_allclose(presmooth(**data, mode="spline")([2, 2.5, 3]), -np.log(0.8), rtol=0.1)


def test_between_rounded_times_the_hazard_stays_between_its_neighbours():
    """A life table of 40 months, whose hazard is eight times as high in every twelfth."""
    months = np.arange(1, 41)
    hazard = 0.012 * np.where(months % 12, 1, 8)
    alive = np.exp(-np.cumsum(hazard))
    counts = np.append(-np.diff(alive, prepend=1) * (41 - months), alive) * 7500
    table = np.tile(months, 2), np.repeat([1, 0], 40)
    fit = presmooth(*table, weights=counts.round(), mode="spline", estimand="h", control=COUNTS)
    assert fit(months) == pytest.approx(hazard, rel=0.15)
    between = fit(np.arange(1, 40, 0.125))
    assert 0.85 * hazard.min() < between.min() < between.max() < 1.15 * hazard.max()


def test_predicted_quantiles_are_recorded_times():
    estimators = pytest.importorskip("presmooth.sklearn")
    arm = np.arange(100_000)[:, None] % 2
    times = np.random.default_rng(SEED).geometric(np.where(arm[:, 0], 0.25, 0.08))
    model = estimators.SplineEstimator().fit(arm, np.rec.fromarrays([times > 0, times]))
    assert model.predict_quantile([[0], [1]]).tolist() == [9, 3]


@pytest.mark.parametrize(
    ("term", "resolution", "background"),
    [(12, None, 0), (365, None, 0), (12, 1, 0), (12, None, 1e-4), (12, None, 2e-4)],
)
def test_leaving_only_at_renewals_with_censoring_at_any_time(term, resolution, background):
    """A quarter leave at each renewal, and a few may leave in any other month."""
    rng, n = np.random.default_rng(SEED), 5000
    lifetime, censoring = term * rng.geometric(0.25, n), rng.integers(1, 4 * term + 2, n)
    if background:
        lifetime = np.minimum(lifetime, rng.geometric(background, n))
    data = np.minimum(lifetime, censoring), lifetime <= censoring
    t = np.array([term // 2, term - 1, term, 3 * term // 2, 2 * term, 3 * term])
    truth = 0.75 ** (t // term) * (1 - background) ** t
    options = {
        "covariates": rng.normal(size=n),
        "control": control_presmooth(resolution=resolution),
    }
    assert_near(*data, t, truth, 0.03, bias=0.001, **options)


def test_entering_between_renewals_is_as_good_as_entering_at_the_last():
    rng, n = np.random.default_rng(SEED), 10_000
    lifetime, entry = 12 * rng.geometric(0.25, n), rng.integers(-5, 30, n).clip(0)
    is_seen = lifetime > entry
    data = np.minimum(lifetime, 48)[is_seen], lifetime[is_seen] <= 48
    t = np.array([12, 24, 36])
    assert_near(*data, t, 0.75 ** (t // 12), 0.03, mode="spline", entry=entry[is_seen])
