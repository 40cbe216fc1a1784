"""The outcome among the covariates is refused, and honest covariates are not."""

import numpy as np
import pandas as pd
import pytest

from presmooth import presmooth
from presmooth._input.read import DataArguments, read

N = 300
RNG = np.random.default_rng(0)
TIMES, STATUS = RNG.exponential(size=N), RNG.random(N) < 0.8


def accepts(times, status, x, entry=None, dataset=None):
    """Whether a conditional fit would take that covariate."""
    data = DataArguments(times, status, dataset, covariates=x, entry=entry)
    try:
        read(data, "omit", None, None, takes_levels=True, is_conditional=True)
    except ValueError as error:
        assert "gives away" in str(error)
        return False
    return True


@pytest.mark.parametrize(
    ("x", "part"),
    [
        (TIMES, "time"),
        (np.float32(-np.log(TIMES)), "time"),
        (np.ceil(12 * TIMES), "time"),
        (TIMES > 1, "time"),
        (pd.cut(TIMES, [0, 0.3, 1, 99], labels=["short", "middle", "long"]).astype(str), "time"),
        (STATUS & (TIMES < 1), "time"),
        (STATUS, "status"),
        (STATUS * (1 + np.arange(N) % 4), "status"),
        (np.where(STATUS, "dead", "alive"), "status"),
    ],
)
def test_the_outcome_among_the_covariates_is_refused(x, part):
    with pytest.raises(ValueError, match=f"covariate x gives away each row's {part}"):
        presmooth(TIMES, STATUS, mode="spline", covariates=x)


def test_rounded_times_are_found_in_their_bands_and_on_a_finer_scale():
    months = np.ceil(12 * TIMES)
    assert not accepts(months, STATUS, months > 12)
    assert not accepts(months, STATUS, TIMES)


def test_the_time_is_found_where_events_are_few():
    assert not accepts(TIMES, np.arange(N) < 8, TIMES)


@pytest.mark.parametrize("name", "td")
def test_in_a_few_rows_only_the_name_tells(name):
    data = pd.DataFrame({"t": range(1, 15), "d": [1, 0] * 7})
    assert not accepts("t", "d", name, dataset=data)
    copies = pd.concat([data] * 30)
    assert accepts("t", "d", copies[name].to_numpy(), dataset=copies)


def test_a_small_trial_in_which_one_arm_dies_and_the_other_lives():
    is_control = np.arange(40) < 20
    assert accepts(np.where(is_control, TIMES[:40], 28), is_control, is_control)


def test_a_rare_dummy_may_pick_out_the_one_event():
    is_first = np.arange(N) == 0
    assert accepts(TIMES, is_first, is_first)


@pytest.mark.parametrize("n", [20, 100, 1000])
def test_strong_predictors_may_part_the_times(n):
    rng, stress = np.random.default_rng(n), np.arange(n) % 2
    for _ in range(20):
        assert accepts(rng.exponential(size=n) / 1e4**stress, np.ones(n), stress)
        assert accepts(100 + rng.normal(size=n) + 6.5 * stress, np.ones(n), stress)


def test_what_is_known_at_entry_is_honest():
    age = RNG.uniform(40, 80, N)
    for x in (age, np.floor(age), age > 60):
        assert accepts(age + 0.01, STATUS, x, entry=age)
    visit = np.arange(N) % 10
    stop = visit + np.where(STATUS, RNG.random(N), 1)
    assert accepts(stop, STATUS, visit, entry=visit)
    assert accepts(stop, STATUS, visit >= 5, entry=visit)
    assert not accepts(stop, STATUS, stop, entry=visit)


def test_a_date_of_entry_may_determine_every_censoring():
    joined = RNG.uniform(2000, 2010, N)
    is_last = joined == joined.max()
    assert accepts(np.where(is_last, 0.01, 2011 - joined), is_last, joined)


def test_a_logistic_model_of_the_status_may_use_the_time():
    assert presmooth(TIMES, STATUS, mode="semiparametric", covariates=np.log(TIMES)).n == N
