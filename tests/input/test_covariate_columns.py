"""Covariates and ids that are not what they seem: spoilt numbers, categories, dates, outcomes."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, presmooth

N, T = 300, [0.3, 1]
RNG = np.random.default_rng(0)
SITE, BMI = RNG.integers(0, 4, N), RNG.normal(26, 2, N).round(1)
SCORE = RNG.integers(3, 10, N)
TIMES, STATUS = RNG.exponential(np.array([3, 0.5, 3, 0.5])[SITE]), RNG.random(N) < 0.8


def spline(x, at=None, **options):
    return presmooth(TIMES, STATUS, mode="spline", covariates={"x": x}, at=at, x_est=T, **options)


@pytest.mark.parametrize("mark", [".", "?", "-", "#DIV/0!", "NA"])
@pytest.mark.parametrize("values", [SCORE, SITE % 2, BMI], ids=["score", "dummy", "measure"])
def test_a_placeholder_among_numbers_is_refused(values, mark):
    text = values.astype(str).tolist()
    text[7] = mark
    with pytest.raises(ValueError, match="'x'.*row 7 holds.*replace it with NaN.*categorical"):
        spline(text)


@pytest.mark.parametrize(
    ("write", "remedy"),
    [
        (lambda x: f"{x:.1f}".replace(".", ","), "decimal point"),
        (lambda x: f"{x:g}".replace(".", ","), "decimal point"),
        (lambda x: f"{x * 1000:,.0f}", "no separators"),
        (lambda x: f"{x * 1000:,.0f}".replace(",", "\xa0"), "no separators"),
        (lambda x: f"{x}%", "remove the '%'"),
        (lambda x: f"{x} %".replace(".", ","), "remove the '%'"),
        (lambda x: f"${x}", r"remove the '\$'"),
        (lambda x: f"{x} kg", "write numbers"),
        (lambda x: f"\u2212{x}", "minus sign"),
        (lambda x: "<24" if x < 24 else str(x), "bound"),
        (lambda x: f"EUR {x}", "keep only the number"),
        (lambda x: f"EUR{x * 10:.0f}", "keep only the number"),
        (lambda x: f"R$ {x}".replace(".", ","), "keep only the number"),
        (lambda x: f"BMI {x:g} kg/m2", "keep only the number"),
        (lambda x: f"{x}*", "keep only the number"),
        (lambda x: f"({x})", "minus sign if brackets"),
        (lambda x: f"({x * 10:.0f})" if x < 26 else str(x), "minus sign if brackets"),
    ],
)
def test_numbers_in_disguise_are_refused(write, remedy):
    with pytest.raises(ValueError, match=f"'x'.*must be numeric, but row.*{remedy}"):
        spline([write(x) for x in BMI])


def test_the_cause_is_named_also_in_a_few_rows():
    with pytest.raises(ValueError, match="holds '1,5'.*decimal point"):
        presmooth([1, 2, 3, 4], [1] * 4, mode="spline", covariates=["1,5", "2,5", "0,1", "7,2"])


@pytest.mark.parametrize(
    ("text", "look"),
    [
        (np.array(["0,5", "1", "1,5", "2"])[SITE], "numbers"),
        ([f"2020-01-{1 + k % 20:02}" for k in range(N)], "dates"),
        ([f"{k % 20}:30" for k in range(N)], "times"),
        (["about 5", *SCORE[1:].astype(str)], "slips among numbers; correct row 0"),
    ],
)
def test_text_that_may_be_levels_warns_until_it_is_declared(text, look):
    with pytest.warns(PresmoothWarning, match=f"levels in no order.*like {look}.*categorical"):
        fit = spline(text)
    assert_allclose(fit.estimate, spline(pd.Categorical(text)).estimate)


@pytest.mark.parametrize(
    "labels",
    [
        ["10%", "20%", "50%"],
        ["1", "2", "3+"],
        ["-", "+", "++"],
        ["0", "1", "unknown"],
        [f"{k}{letter}" for k in range(7) for letter in "ab"],
        [f"{k}-{k + 4}" for k in range(20, 90, 5)],
        [f"({k},{k + 5}]" for k in range(20, 90, 5)],
        [f"[{k}, {k + 5})" for k in range(20, 90, 5)],
        [f"site {k}" for k in range(20)],
        [f"site-{k}" for k in range(20)],
        [f"#{k}" for k in range(20)],
        [f"C{50 + k // 10}.{k % 10}" for k in range(20)],
        ["dose 0.5", "dose 1.5", "dose 2.5"],
    ],
)
def test_labels_with_digits_or_dashes_are_levels(labels):
    assert spline(np.resize(labels, N), labels[0]).at[0] == labels[0]


CATEGORICAL = {
    "polars": lambda x: pl.Series(x.astype(str), dtype=pl.Categorical),
    "Arrow": lambda x: pa.array(x).dictionary_encode(),
    "Arrow text": lambda x: pa.array(x.astype(str)).dictionary_encode(),
    "pandas on Arrow": lambda x: pd.Series(
        pd.arrays.ArrowExtensionArray(pa.array(x).dictionary_encode())
    ),
}


@pytest.mark.parametrize("form", CATEGORICAL)
def test_categories_of_numbers_are_levels_in_every_library(form):
    fit = spline(CATEGORICAL[form](SITE), 1)
    assert_allclose(fit.estimate, spline(np.array(list("abcd"))[SITE], "b").estimate)


DATES = np.datetime64("2020-01-01", "ns") + SITE * np.timedelta64(1, "D")


@pytest.mark.parametrize("mode", ["spline", "beran"])
@pytest.mark.parametrize(
    ("column", "remedy"),
    [
        (DATES, r"the date 2020.*\(x - start\) / numpy.timedelta64"),
        (pd.Series(DATES).dt.date, "the date 2020"),
        (pd.Series(DATES).dt.tz_localize("UTC"), "the date 2020"),
        (pl.Series(DATES).dt.date(), "the date 2020"),
        (pd.Series(DATES).dt.to_period("M"), "the period 2020.*astype"),
        ([dt.time(int(k)) for k in SITE], "the time of day.*midnight"),
        (DATES - DATES.min(), "the duration.*x / numpy.timedelta64"),
        ([dt.timedelta(int(k)) for k in SITE], "the duration"),
    ],
)
def test_dates_and_durations_get_their_own_remedy(column, remedy, mode):
    with pytest.raises(ValueError, match=remedy):
        presmooth(TIMES, STATUS, mode=mode, covariates=column, at=1)


@pytest.mark.parametrize(
    "column",
    [pd.Series(DATES), pd.Series(DATES).dt.tz_localize("CET"), pd.Series(DATES - DATES.min())],
    ids=["dates", "zoned", "durations"],
)
def test_date_levels_are_found_in_any_form_of_at(column):
    levels, expected = column.astype("category"), spline(pd.Categorical(SITE), SITE[0]).estimate
    table, one = levels.to_frame("x")[:1], column.to_numpy()[0]
    for at in (column[0], one, {"x": one}, table.iloc[0]):
        assert_allclose(spline(levels, at).estimate, expected)
    for at in (table, column[:1], column.to_numpy()[:1], [one], {"x": pd.Index(column[:1])}):
        fits = spline(levels, at)
        assert_allclose(fits[column[0]].estimate, expected)
        assert len(fits.to_frame()) == len(T)


@pytest.mark.parametrize("twin", ["P1 ", "p1", "P1.", "P1.0", "P1\u200b"])
def test_ids_that_look_alike_warn_until_they_are_declared(twin):
    ids = [twin, *(f"P{k}" for k in range(1, N))]
    with pytest.warns(PresmoothWarning, match="id has labels that differ only.*own subject"):
        presmooth(TIMES, STATUS, id=ids, presmoothing=False)
    assert presmooth(TIMES, STATUS, id=pd.Categorical(ids), presmoothing=False).n == N


@pytest.mark.parametrize("mark", [".", "?", "*", "#N/A"])
def test_a_placeholder_that_would_join_rows_into_one_subject_warns(mark):
    ids = [mark, mark, mark, *(f"P{k}" for k in range(3, N))]
    with pytest.warns(PresmoothWarning, match="in 3 rows, which are taken as one subject"):
        presmooth(TIMES, STATUS, id=ids, presmoothing=False)
    assert presmooth(TIMES, STATUS, id=pd.Categorical(ids), presmoothing=False).n == N


@pytest.mark.filterwarnings("ignore:the data contradict")
@pytest.mark.parametrize(
    ("x", "part"),
    [
        (TIMES, "time"),
        (np.float32(-np.log(TIMES)), "time"),
        (np.ceil(12 * TIMES), "time"),
        (STATUS, "status"),
        (STATUS * (1 + SITE), "status"),
        (np.where(STATUS, "dead", "alive"), "status"),
    ],
)
def test_the_outcome_among_the_covariates_warns(x, part):
    with pytest.warns(PresmoothWarning, match=f"covariate x gives away each row's {part}"):
        spline(x)


def beran(data, x):
    return presmooth("t", "d", data, covariates=x, at=1, fixed_bw=5)


@pytest.mark.parametrize("name", "td")
def test_in_a_few_rows_only_the_name_tells(name):
    data = pd.DataFrame({"t": range(1, 13), "d": [1, 0, 1, 1] * 3})
    with pytest.warns(PresmoothWarning, match=f"covariate {name} gives away"):
        beran(data, name)
    copies = pd.concat([data] * 30)
    assert beran(copies, copies[name].to_numpy()).n == 360


def test_a_rare_dummy_may_pick_out_the_one_event():
    is_first = np.arange(N) == 0
    assert beran({"t": TIMES, "d": is_first}, is_first).n_events == 1


def test_honest_functions_of_time_do_not_warn():
    """A logistic model of the status may use them, and split rows have their period."""
    assert presmooth(TIMES, STATUS, mode="semiparametric", covariates=np.log(TIMES)).n == N
    assert beran({"t": TIMES, "d": STATUS}, TIMES > 1).n == N
