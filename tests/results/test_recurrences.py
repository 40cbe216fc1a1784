"""People with several rows: events that recur, times away, and covariates that change."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import presmooth

from ..data import SEED, assert_near


def spells(people, stay, death_rate=0.0, end=5.0):
    """Events at a rate of 1, each followed by a stay out of the risk set."""
    rng, rows = np.random.default_rng(SEED), []
    for person in range(people):
        entry, last = 0.0, min(rng.exponential(1 / death_rate), end) if death_rate else end
        while entry < last:
            time = entry + rng.exponential()
            rows.append((entry, min(time, last), time < last, person))
            entry = time + stay
    return dict(zip(["entry", "times", "status", "id"], np.array(rows).T, strict=True))


@pytest.mark.parametrize("mode", ["presmoothed", "spline"])
@pytest.mark.parametrize("stay", [0, 0.25])
def test_events_recur_whether_or_not_a_stay_follows_each(stay, mode):
    rows = spells(20, stay)
    fit = presmooth(**rows, mode=mode)
    assert fit.estimand == "H"
    assert (fit.n, fit.n_events) == (20, rows["status"].sum())
    assert "20 units, with recurrent events" in repr(fit)
    assert "median" not in repr(fit)
    for estimand in "SfF":
        with pytest.raises(ValueError, match=f"events recur.*no {estimand}.*ask for H"):
            presmooth(**rows, estimand=estimand, mode=mode)


@pytest.mark.parametrize("summary", ["quantile", "rmst"])
def test_summaries_of_s_are_refused(summary):
    fit = presmooth(**spells(20, 0.25))
    with pytest.raises(ValueError, match="events recur"):
        getattr(fit, summary)(0.5)


def test_an_estimator_refuses_s_but_not_rates_or_risk_scores():
    estimators = pytest.importorskip("presmooth.sklearn")
    rows = spells(50, 0.25)
    x, y = rows["id"][:, None] % 5, np.rec.fromarrays([rows["status"] > 0, rows["times"]])
    model = estimators.SplineEstimator().fit(x, y, entry=rows["entry"], id=rows["id"])
    assert_allclose(model.predict_hazard([[2]], [2]), 1, atol=0.25)  # 200 events
    assert model.predict(x).shape == (len(x),)
    with pytest.raises(ValueError, match="events recur"):
        model.predict_survival(x, [1])
    with pytest.raises(ValueError, match="events recur"):
        model.predict_quantile(x)


def test_a_time_away_without_an_event_is_one_person_and_no_recurrence():
    rows = {"times": [1, 4, 3, 5], "status": [0, 1, 1, 0], "entry": [0, 2, 0, 0]}
    fit = presmooth(**rows, id=list("aabc"), presmoothing=False)
    assert (fit.n, fit.risk_table([1.5])["at_risk"][0]) == (3, 2)
    assert_allclose(fit([3, 4]), [2 / 3, 1 / 3])
    assert "median" in repr(fit)
    assert presmooth(**rows, id=list("aabc"), presmoothing=False, reverse=True).n == 3


def test_one_who_returns_to_a_group_counts_once_in_it():
    rows = {"times": [1, 2, 4, 3, 5], "status": [0, 0, 1, 1, 1], "entry": [0, 1, 2, 0, 0]}
    fits = presmooth(**rows, id=list("aaabc"), by=list("xyxxy"), presmoothing=False)
    assert (fits["x"].n, fits["y"].n) == (2, 2)


def test_siblings_who_enter_after_a_death_are_no_recurrences():
    rng = np.random.default_rng(SEED)
    entry, wait = rng.uniform(50, 70, 600), rng.exponential(10, 600)
    rows = {"times": entry + wait.clip(max=5), "status": wait < 5, "entry": entry}
    fit = presmooth(**rows, id=np.arange(600) // 2, presmoothing=False, start=53)
    assert fit.n == np.sum(rows["times"] > 53)
    assert "taken as clusters" in repr(fit)
    assert "median" in repr(fit)


def test_where_death_ends_events_h_is_the_cumulative_rate_among_the_living():
    rows = spells(2000, 0, death_rate=0.5)
    fit = presmooth(**rows, estimand="H", presmoothing=False, conf_level=0.95, x_est=[4])
    assert abs(fit(4) - 4) < 4 * fit.std_err[0]  # the mean number is 2 (1 - exp(-2)) = 1.7


def worsening(people=1500):
    """Everybody starts well, with a hazard of 0.1. They fall ill at a rate of 0.5, and then their
    hazard is 1. Follow-up ends at 4."""
    rng, ids = np.random.default_rng(SEED), np.arange(people)
    onset, death = rng.exponential(2, people), rng.exponential(10, people)
    is_ill, end = onset < death.clip(max=4), onset + rng.exponential(1, people)
    rows = {
        "entry": np.append(np.zeros(people), onset[is_ill]),
        "times": np.append(np.minimum(onset, death), end[is_ill]).clip(max=4),
        "status": np.append(death < onset.clip(max=4), end[is_ill] < 4),
        "id": np.append(ids, ids[is_ill]),
    }
    covariates = {"ill": 1.0 * (rows["entry"] > 0), "arm": rows["id"] % 2}
    return rows | {"covariates": covariates, "mode": "spline"}


def test_without_a_point_the_curve_is_that_of_people_whose_covariates_change():
    """They are well with the chance exp(-0.6 t), and ill with 1.25 (exp(-0.6 t) - exp(-t))."""
    t = np.array([1, 2, 3])
    assert_near(
        **worsening(), t=t, truth=2.25 * np.exp(-0.6 * t) - 1.25 * np.exp(-t), precision=0.05
    )
    assert "as they changed" in repr(presmooth(**worsening()))


@pytest.mark.parametrize("at", [{"arm": [0, 1]}, [{}, {"arm": 0, "ill": 0}]], ids=str)
def test_no_curve_is_averaged_over_covariates_that_change(at):
    with pytest.raises(ValueError, match=r"change within an id \(ill\).*Name them in at"):
        presmooth(**worsening(300), at=at)


def test_the_summary_says_that_changing_covariates_are_held_still():
    fit = presmooth(**worsening(), at={"ill": 0}, x_est=[2], conf_level=0.95)
    assert abs(fit(2) - np.exp(-0.2)) < 4 * fit.std_err[0]
    assert "ill held still from the start" in repr(fit)
    rng = np.random.default_rng(SEED)
    eyes = {"times": 1 + rng.exponential(size=200), "entry": rng.uniform(size=200)}
    eyes |= {"status": np.ones(200), "covariates": rng.normal(size=200), "id": np.arange(200) // 2}
    assert "assumes" not in repr(presmooth(**eyes, mode="spline", start=0.9))


def test_ratios_need_no_curve():
    fit = presmooth(**worsening())
    ratio = fit.model.hazard_ratios("ill")
    assert abs(np.log(ratio.estimate / 10)) < np.log(ratio.upper / ratio.lower)
    rows = spells(100, 0)
    recurrent = presmooth(**rows, mode="spline", covariates=rows["id"] % 2)
    assert recurrent.model.hazard_ratios().p_value > 1e-4


def test_the_summary_says_when_people_move_between_groups():
    rows = worsening(300)
    columns = rows.pop("covariates")
    moving = presmooth(**rows, by=columns["ill"])
    assert "nobody leaves this group" in repr(moving[0])
    assert "assumes" not in repr(moving[1]) + repr(presmooth(**rows, by=columns["arm"]))
