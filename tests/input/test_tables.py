"""The column types of pandas, polars and Arrow, from one list."""

import datetime as dt
import io
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from presmooth import PresmoothWarning, control_presmooth, presmooth

TIMES = np.array([9.0, 3, 12, 4, 7, 20, 15, 1])
STATUS = np.array([1, 0, 1, 1, 0, 1, 0, 1])


def km(times=TIMES, status=STATUS, dataset=None, **options):
    return presmooth(times, status, dataset, presmoothing=False, **options)


def on_arrow(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def coded(values, order):
    codes = pa.array([None if x is None else order.index(x) for x in values], pa.int8())
    return pa.DictionaryArray.from_arrays(codes, pa.array(order), ordered=True)


LABELS = {
    "text": ["a", "b"],
    "integers": [2, 10],
    "large integers": [2**53, 2**53 + 1],
    "floats": [2.5, 10.5],
    "booleans": [False, True],
    "decimals": [Decimal("2.5"), Decimal("10.5")],
    "dates": [dt.date(2020, 2, 1), dt.date(2020, 10, 1)],
    "datetimes": [dt.datetime(2020, 2, 1, 6), dt.datetime(2020, 2, 1, 18)],
    "zoned": [dt.datetime(2020, 2, 1, hour, tzinfo=dt.UTC) for hour in (6, 18)],
    "timedeltas": [dt.timedelta(2), dt.timedelta(10)],
}
FORMS = {
    "list": list,
    "objects": lambda x: pd.Series(x, dtype=object),
    "pandas array": pd.array,
    "pandas nullable": lambda x: pd.Series(pd.array(x)),
    "pandas index": lambda x: pd.Index(pd.array(x)),
    "pandas bare categorical": lambda x: pd.Categorical(pd.array(x)),
    "pandas categorical": lambda x: pd.Series(pd.array(x)).astype("category"),
    "pandas on Arrow": lambda x: on_arrow(pa.array(x)),
    "polars": pl.Series,
    "Arrow": pa.array,
    "Arrow chunks": lambda x: pa.chunked_array([pa.array(x)[:3], pa.array(x)[3:]]),
    "Arrow dictionary": lambda x: pa.array(x).dictionary_encode(),
}


def assert_groups(make, first, second, gap):
    """The second label comes first in the rows, and the last row may have none."""
    by = make([second, first] * 3 + [second, None if gap else first])
    if gap:
        with pytest.warns(PresmoothWarning, match="dropped 1 of 8 rows"):
            fits = km(by=by)
    else:
        fits = km(by=by)
    assert list(fits.values()) == [fits[first], fits[second]]
    assert first in fits
    assert_array_equal(fits[first].x_est, np.sort(TIMES[1 : 8 - gap : 2]))
    assert_array_equal(fits[second].x_est, np.sort(TIMES[::2]))
    assert all(fits[key] is fit for key, fit in fits.items())
    return fits


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("form", FORMS)
def test_labels_are_sorted_by_value_and_found_by_it(form, kind, gap):
    fits = assert_groups(FORMS[form], *LABELS[kind], gap)
    assert fits.to_frame()["group"].nunique() == 2
    assert len(set(fits.to_frame("polars")["group"])) == 2


ORDERED = {
    "bare categorical": pd.Categorical,
    "categorical": lambda x, order: pd.Series(pd.Categorical(x, order)),
    "categorical index": pd.CategoricalIndex,
    "Arrow": coded,
    "pandas on Arrow": lambda x, order: on_arrow(coded(x, order)),
}


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("kind", ["text", "integers", "large integers", "datetimes", "timedeltas"])
@pytest.mark.parametrize("form", ORDERED)
def test_categories_keep_their_declared_order(form, kind, gap):
    order = LABELS[kind][::-1]
    assert_groups(lambda x: ORDERED[form](x, order), *order, gap)


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize(
    ("make", "labels"),
    [
        (lambda x: pl.Series(x, dtype=pl.Categorical), ["a", "b"]),
        (lambda x: pl.Series(x, dtype=pl.Enum(["low", "unused", "high"])), ["low", "high"]),
        (lambda x: pl.Series(x, dtype=pl.Int128), [2**70, 2**70 + 1]),
        (lambda x: [np.nan if v is None else v for v in x], [2**53, 2**53 + 1]),
        (lambda x: np.ma.masked_equal([v or 0 for v in x], 0), [2**53, 2**53 + 1]),
        (lambda x: pd.Series(x, dtype=object), [pd.Interval(2, 10), pd.Interval(10, 20)]),
        (lambda x: pd.Series(x, dtype=object), [10, "a"]),
    ],
)
def test_types_that_one_library_has(make, labels, gap):
    assert_groups(make, *labels, gap)


@pytest.mark.filterwarnings("ignore:`cut` is deprecated")
def test_bins_of_a_covariate():
    assert [fit.n for fit in km(by=pd.cut(TIMES, [0, 5, 10, 99])).values()] == [3, 2, 3]
    fits = km(by=pl.Series(TIMES).cut([5, 10], labels=["a", "b", "c"]))
    assert {label: fit.n for label, fit in fits.items()} == {"a": 3, "b": 2, "c": 3}
    labels = ["(10, inf]", "(-inf, -2.5]", "(-2.5, 2]", "(2, 10]"]
    fits = km(by=pl.Series(labels * 2, dtype=pl.Categorical))
    assert list(fits) == labels[1:] + labels[:1]


def test_labels_that_differ_by_an_invisible_character():
    assert list(km(by=["a", "\ufeffa\u200b"] * 4)) == ["a"]
    assert list(km(by=["\xe9", "e\u0301"] * 4)) == ["\xe9"]
    with pytest.raises(ValueError, match=r"differ only.*u200b"):
        km(by=["ab", "a\u200bb"] * 4)


def test_a_date_is_found_by_any_type_that_holds_it():
    days = pd.Series(pd.to_datetime(["2020-01-01", "2020-01-02"] * 4))
    fits, pairs = km(by=days), km(by=[days, pd.Series(["a"] * 8)])
    keys = [dt.date(2020, 1, 2), dt.datetime(2020, 1, 2), days[1], np.datetime64("2020-01-02")]
    assert all(fits[key].x_est[0] == pairs[key, "a"].x_est[0] == 1 for key in keys)
    assert list(fits) == list(days.to_numpy()[:2])
    assert "group = 2020-01-02 " in repr(fits)
    assert km(by=days.dt.tz_localize("Asia/Tokyo"))[keys[0]].x_est[0] == 1
    for absent in (dt.datetime(2020, 1, 2, 1), days[1].value, pd.NaT, "2020-01-02"):
        assert absent not in fits
        with pytest.raises(KeyError, match="no curve"):
            fits[absent]


def test_large_ids_and_durations_print_in_full():
    assert "group = 12345678" in repr(km(by=[12345678.0, 12345679.0] * 4))
    assert "group = 36 hours" in repr(km(by=pd.to_timedelta([36, 48] * 4, "h")))


@pytest.mark.parametrize("form", [*FORMS.values(), np.array], ids=[*FORMS, "NumPy"])
def test_blank_labels_are_missing_and_blanks_around_one_mean_nothing(form):
    by = form(["Drug", "Drug ", "\xa0Drug", " ", "Drug", "", "other", "other"])
    with pytest.warns(PresmoothWarning, match="dropped 2 of 8"):
        fits = km(status=np.ones(8), by=by)
    assert list(fits) == ["Drug", "other"]
    assert_array_equal(fits["Drug "].x_est, [3, 7, 9, 12])


@pytest.mark.parametrize("argument", ["by", "strata", "covariates"])
def test_labels_that_differ_only_in_case_are_refused(argument):
    others = {"strata": {"by": list("aabbaabb")}, "covariates": {"mode": "spline"}}
    columns = {argument: ["Drug", "drug ", "other", "other"] * 2, **others.get(argument, {})}
    with pytest.raises(ValueError, match=rf"{argument} has labels.*\('Drug', 'drug'\)"):
        presmooth(TIMES, STATUS, **columns)


@pytest.mark.parametrize("pair", [[1, "1"], ["a b", "a\xa0b"], ["A", "\uff21"]])
def test_other_labels_that_print_alike(pair):
    with pytest.raises(ValueError, match="write them the same way"):
        km(by=pair * 4)


@pytest.mark.parametrize("unit", [int, float, Decimal, dt.timedelta])
@pytest.mark.parametrize("form", FORMS)
def test_outcomes_with_gaps(form, unit):
    times = FORMS[form]([*(unit(int(x)) for x in TIMES), None, unit(1)])
    status = FORMS[form]([*(STATUS == 1).tolist(), True, None])
    with pytest.warns(PresmoothWarning, match=r"dropped 2 of 10 .*\(1 in times, 1 in status\)$"):
        fit = km(times, status)
    assert_array_equal([fit.x_est, fit.estimate], [km().x_est, km().estimate])


def test_128_bit_integers_serve_as_any_number():
    wide = pl.DataFrame({"t": TIMES, "d": STATUS, "x": -TIMES}).cast(pl.Int128)
    fit = presmooth("t", "d", wide, covariates=[wide["x"]], at=wide[:1, 2:], fixed_bw=9)[-9]
    plain = presmooth(TIMES, STATUS, covariates=-TIMES, at=-9, fixed_bw=9)
    assert_array_equal(fit(wide["t"]), plain(TIMES))


@pytest.mark.parametrize("form", FORMS)
def test_a_missing_time_to_evaluate_at_is_refused(form):
    with pytest.raises(ValueError, match=r"t (has missing|must hold finite)"):
        km()(FORMS[form]([1, None]))


def test_durations_keep_their_nanoseconds():
    ticks = (100 * TIMES).astype(int)
    objects = [pd.Timedelta(x, "ns") for x in ticks]
    control = control_presmooth(time_unit="nanoseconds")
    for times in (
        objects,
        pa.array([*ticks.tolist(), None], pa.duration("ns"))[:8],
        pd.Series(objects),
    ):
        fit = km(times, control=control)
        assert_array_equal(fit.x_est, np.sort(ticks))
    assert fit(pd.Timedelta(900, "ns")) == fit(np.timedelta64(900, "ns")) == fit(900) < fit(899)
    assert list(fit([pd.Timedelta(900, "ns"), dt.timedelta(days=10**6)])) == [fit(900), 0]


@pytest.mark.parametrize("form", FORMS)
def test_swapped_times_and_status(form):
    for events in ([True, False] * 4, [None, False, True, True] * 2):
        with pytest.raises(ValueError, match="holds booleans; were times and status swapped"):
            km(FORMS[form](events), STATUS)
    with pytest.raises(ValueError, match="swapped"):
        km(STATUS, FORMS[form]((TIMES + 0.5).tolist()))


@pytest.mark.parametrize(
    ("codes", "hint"),
    [
        ([1, 2], "pass status == 2$"),
        (["Yes", "No"], "pass status == 'Yes'$"),
        (["Yes", "yes ", "No"], r"isin\(status, \['Yes', 'yes '\]\)$"),
        (["Yes", "No", None], "status == 'Yes'. It also has blanks.*first drop those rows"),
        (["Yes", "No", "unknown"], "First drop the rows whose status is not known"),
        (["0", "1", "NA"], "holds 0, 1, 'NA'. Replace 'NA' with 0 or 1, or with NaN"),
        ([0, 1, 2], "pass cause=1 for the incidence of one of them. For any event, pass status"),
        ([-1, 1], "status == 1$"),
        (["relapse", "lost"], "if that is 'relapse', status == 'relapse'$"),
    ],
)
@pytest.mark.parametrize("form", ["list", "pandas categorical", "polars", "Arrow"])
def test_the_hint_fits_the_status_seen(form, codes, hint):
    with pytest.raises(ValueError, match=hint):
        km(status=FORMS[form]((codes * 4)[:8]))


NUMBERED = pd.DataFrame({0: TIMES, 1: STATUS, 2: TIMES % 5, 3: -TIMES, 4: list("abababab")})


@pytest.mark.parametrize(
    "covariates", [[2, 3], np.array([2, 3]), NUMBERED[[2, 3]], [NUMBERED[2], NUMBERED[3]]]
)
def test_integer_column_names_work_as_text_ones(covariates):
    means = NUMBERED[[3, 2]].mean()
    options = {"covariates": covariates, "fixed_bw": [9, 9]}
    for at in (means, means.to_dict(), means[::-1].reset_index(drop=True)):
        assert_array_equal(presmooth(np.int64(0), 1, NUMBERED, at=at, **options).at, means[[2, 3]])
    points = presmooth(0, 1, NUMBERED, at=NUMBERED[[3, 2]][:2], **options)
    assert list(points) == [(4, -9), (3, -3)]
    with pytest.raises(ValueError, match="at names 3, 1; the covariates are '2', '3'"):
        presmooth(0, 1, NUMBERED, at=NUMBERED[[3, 1]].mean(), **options)


def test_integers_that_are_not_column_names():
    pairs = km(0, np.ones(8), NUMBERED, by=[4, 1])
    assert list(pairs) == [("a", 0), ("a", 1), ("b", 0), ("b", 1)]
    assert list(km(0, 1, NUMBERED, by=[0, 1] * 4)) == [0, 1]
    fits = presmooth(0, 1, NUMBERED, covariates=2, at=NUMBERED[2][1:3], fixed_bw=9)
    assert list(fits) == [3, 2]
    assert presmooth(0, 1, NUMBERED, covariates=NUMBERED[2], at={"x": 1}, fixed_bw=9).at == [1]


def test_repeated_names_matter_only_in_the_columns_used():
    table = NUMBERED.set_axis(["t", "d", "x", "x", "arm"], axis=1)
    assert km("t", "d", table).n == 8
    with pytest.raises(ValueError, match="several columns named 'x'"):
        km("t", "d", table, by="x")


CSV = "time,status,arm\n9.5,1,Drug\n3,0,Drug\n12,1,Placebo\n4,1,Drug\n7,0,Placebo\n"


def from_file(text):
    return km("time", "status", pd.read_csv(io.StringIO(text)), by="arm")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((CSV.replace(",", mark), "wrong separator") for mark in ";\t|"),
        (CSV.replace("time", "TIME"), "Did you mean 'TIME'"),
        (CSV.replace(",", ", "), "Did you mean ' status'"),
        ("Trial 7,,\n" + CSV, "other lines above its header"),
        (CSV.replace("9.5", '"9,5"'), "row 0 holds '9,5'.*decimal point"),
        (CSV.replace(",0,", ",-,"), "Replace '-'"),
    ],
)
def test_files_saved_another_way_are_refused_by_cause(text, message):
    with pytest.raises(ValueError, match=message):
        from_file(text)


def test_empty_rows_and_stray_blanks_in_a_file():
    with pytest.warns(PresmoothWarning, match=r"dropped 2 of 7 rows .*\)$"):
        fits = from_file(CSV.replace("\n3,0", "\n,,\n\n 3 , 0 ") + " , , \n")
    assert fits.to_frame().equals(from_file(CSV).to_frame())


def test_plain_columns_never_load_narwhals():
    code = """
import sys, numpy as np, presmooth
data = presmooth.datasets.load_alloauto()
presmooth.presmooth("time", list(data["delta"]), data, by="type", fixed_bw=1)[1](np.ones(2))
print("narwhals" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    "labels",
    [
        ["AA", "Aa", "aa", "aa"] * 2,
        ["AABB", "AaBb", "aabb", "Aabb"] * 2,
        pd.Categorical(["mm Hg", "Mm Hg"] * 4),
    ],
)
def test_genotypes_and_declared_categories_are_not_lookalikes(labels):
    assert set(km(by=labels)) == set(labels)
