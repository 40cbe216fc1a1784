"""Covariates and ids that are not what they seem: spoilt numbers, categories and dates."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from presmooth import presmooth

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
    "write",
    [
        lambda x: f"{x:g}".replace(".", ","),
        lambda x: f"{x * 1000:,.0f}",
        lambda x: f"{x} %".replace(".", ","),
        lambda x: f"${x}",
        lambda x: f"\u2212{x}",
        lambda x: "<24" if x < 24 else str(x),
        lambda x: f"EUR{x * 10:.0f}",
        lambda x: f"SEK {x * 10:.0f}",
        lambda x: f"BMI {x:g} kg/m2",
        lambda x: f"({x * 10:.0f})" if x < 26 else str(x),
        lambda x: f"{x // 1:.0f}:{x % 1 * 60:02.0f}",
        lambda x: f"2020-{x // 5:02.0f}-{1 + x % 1 * 10:02.0f}",
        lambda x: f"site {x * 2:.0f}",
    ],
)
def test_many_labels_with_digits_are_refused_until_they_are_declared(write):
    text = [write(x) for x in BMI]
    with pytest.raises(
        ValueError, match="'x'.*must be numeric, but row.*bare numbers.*categorical"
    ):
        spline(text)
    assert spline(pd.Categorical(text), text[0]).at[0] == text[0]


def test_a_column_that_names_the_rows_is_refused():
    with pytest.raises(ValueError, match="300 levels in 300 rows"):
        spline(pd.Categorical([f"p{k}" for k in range(N)]))


def test_postcodes_are_never_a_number():
    postcodes = np.array(["01002", "02134", "10001", "94110"])[SITE]
    expected = spline(np.array(list("abcd"))[SITE], "b").estimate
    assert_allclose(spline(postcodes, "02134").estimate, expected)
    with pytest.raises(ValueError, match="leading zero marks a code.*mode='spline'"):
        presmooth(TIMES, STATUS, mode="beran", covariates=postcodes, at=2134)
    with pytest.raises(ValueError, match="leading zero marks a code.*categorical"):
        spline([f"{k % 30 * 3000:05}" for k in range(N)])


def test_text_that_is_all_numbers_is_numeric():
    assert_allclose(
        spline((BMI / 100).astype(str), 0.26).estimate, spline(BMI / 100, 0.26).estimate
    )


@pytest.mark.parametrize("labelled", [{89: "89 or older"}, {999: "refused"}])
def test_a_quantity_with_a_value_label_is_refused(labelled, tmp_path):
    path, age = tmp_path / "ages.dta", 40 + np.arange(N) % 50
    pd.DataFrame({"age": age}).to_stata(path, value_labels={"age": labelled})
    with pytest.raises(ValueError, match="50 categories are numbers.*convert_categoricals=False"):
        spline(pd.read_stata(path)["age"])
    numbers = pd.read_stata(path, convert_categoricals=False)["age"]
    assert_allclose(spline(numbers, 60).estimate, spline(age, 60).estimate)


def test_many_numbered_levels_are_integers_or_text():
    assert spline(pd.Categorical(np.arange(N) % 50), 3).n == N
    assert spline(pd.Categorical(np.arange(N) % 12.0), 3).n == N
    sites = pd.Series(np.arange(N) % 13.0, dtype="category")  # as from read_spss
    with pytest.raises(ValueError, match=r"rename_categories\(str\)"):
        spline(sites)
    assert spline(sites.cat.rename_categories(str), "3.0").at[0] == "3.0"


def test_the_cause_is_named_also_in_a_few_rows():
    with pytest.raises(ValueError, match="holds '1,5'.*decimal point"):
        presmooth([1, 2, 3, 4], [1] * 4, mode="spline", covariates=["1,5", "2,5", "0,1", "7,2"])


@pytest.mark.parametrize(
    "labels",
    [
        ["10%", "20%", "50%"],
        ["1", "2", "3+"],
        ["-", "+", "++"],
        ["0", "1", "unknown"],
        ["0,5", "1", "1,5", "2"],
        [f"site {k}" for k in range(12)],
        [*"abcdefghijklmnop", "other 1"],
        ["dose 0.5", "dose 1.5", "dose 2.5"],
    ],
)
def test_a_few_labels_with_digits_are_levels(labels):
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


@pytest.mark.parametrize("twin", ["p1", "P1.", "P1.0"])
def test_ids_that_look_alike_are_refused_until_they_are_declared(twin):
    ids = [twin, *(f"P{k}" for k in range(1, N))]
    with pytest.raises(ValueError, match="id has labels that differ only.*Categorical"):
        presmooth(TIMES, STATUS, id=ids, presmoothing=False)
    assert presmooth(TIMES, STATUS, id=pd.Categorical(ids), presmoothing=False).n == N


@pytest.mark.parametrize("form", [list, pd.Categorical])
def test_blanks_around_an_id_or_a_level_mean_nothing(form):
    ids = form(["P1", " P1\u200b", "P2"])
    assert presmooth([1, 2, 3], [0, 1, 1], entry=[0, 1, 0], id=ids, presmoothing=False).n == 2
    sites = np.array(list("abcd"))[SITE]
    padded = form([x + " " * (k % 3) for k, x in enumerate(sites)])
    assert_allclose(spline(padded, "b ").estimate, spline(sites, "b").estimate)


@pytest.mark.parametrize("mark", [".", "?", "*", "#N/A"])
def test_a_placeholder_that_would_join_rows_into_one_subject_is_refused(mark):
    ids = [mark, mark, mark, *(f"P{k}" for k in range(3, N))]
    with pytest.raises(ValueError, match="in 3 rows, which looks like a missing value"):
        presmooth(TIMES, STATUS, id=ids, presmoothing=False)
    assert presmooth(TIMES, STATUS, id=pd.Categorical(ids), presmoothing=False).n == N
