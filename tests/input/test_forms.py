"""Every form of data that presmooth() reads, and every one that it refuses."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import CensoredData

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._modes import MODES

from ..data import MODE_ESTIMANDS, ignore_warnings, mode_arguments, simulate

TIMES = np.array([9.0, 3, 12, 3, 7, 20, 15, 1])
STATUS = np.array([1, 0, 1, 1, 0, 1, 0, 1])
COLUMNS = {"t": TIMES, "d": STATUS}


def estimate(*data, **options):
    return presmooth(*data, fixed_bw=5, **options).estimate


EXPECTED = estimate(TIMES, STATUS)

TABLES = {
    "dict": COLUMNS,
    "lists": {name: values.tolist() for name, values in COLUMNS.items()},
    "structured": np.array(list(zip(TIMES, STATUS, strict=True)), [("t", ">f4"), ("d", "i1")]),
    "pandas": pd.DataFrame(COLUMNS, index=list("hgfedcba")),
    "pandas nullable": pd.DataFrame(COLUMNS).astype({"t": "Float64", "d": "boolean"}),
    "pandas on Arrow": pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
    "pandas categories": pd.DataFrame(COLUMNS).astype("category"),
    "polars": pl.DataFrame(COLUMNS),
    "Arrow": pa.table(COLUMNS),
    "Arrow batch": pa.record_batch(COLUMNS),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables(kind):
    table = TABLES[kind]
    assert_array_equal(estimate("t", "d", table), EXPECTED)
    assert_array_equal(estimate(table["t"], table["d"]), EXPECTED)
    assert list(presmooth("t", [1] * 8, table, by="d", fixed_bw=5)) == [0, 1]


@pytest.mark.parametrize(
    "times",
    [
        *(
            TIMES.astype(dtype)
            for dtype in ("u1", "i8", "f2", ">f8", np.longdouble, object, str, bytes)
        ),
        np.repeat(TIMES, 2)[::2],
        TIMES[::-1].copy()[::-1],
        TIMES[:, None],
        np.ma.array(TIMES),
        tuple(Decimal(x) for x in TIMES),
        [f" {x} " for x in TIMES],
        pl.Series(TIMES).cast(pl.String),
    ],
)
def test_any_numeric_form_gives_the_float64_result(times):
    assert_array_equal(estimate(times, STATUS), EXPECTED)


@pytest.mark.parametrize("dtype", [bool, "u1", "f4", object, str])
def test_status_of_any_type(dtype):
    assert_array_equal(estimate(TIMES, STATUS.astype(dtype)), EXPECTED)


def test_containers_that_hold_the_status():
    assert_array_equal(estimate(CensoredData.right_censored(TIMES, STATUS == 0)), EXPECTED)
    pairs = np.array(list(zip(STATUS, TIMES, strict=True)), [("event", bool), ("days", float)])
    assert_array_equal(estimate(pairs), EXPECTED)
    with pytest.raises(ValueError, match="order of its rows"):
        estimate(CensoredData([1, 2], right=[3]), by=[1, 1, 2])


@pytest.mark.parametrize("name", ["rows", "row_weights"])
def test_the_rows_of_a_censored_data_have_no_order(name):
    fit = presmooth(CensoredData.right_censored(TIMES, STATUS == 0), presmoothing=False)
    with pytest.raises(ValueError, match="order of its rows.*times and status as arrays"):
        getattr(fit, name)


def test_logged_measurements_below_a_limit_get_a_remedy_that_fits():
    """Of 0.5, 2, 4 and a value below 0.3, half exceed 1."""
    left, right = np.array([-np.inf, *np.log([0.5, 2, 4])]), np.log([0.3, 0.5, 2, 4])
    for data in (
        {"times": left, "right": right},
        {"times": CensoredData(right[1:], left=right[:1])},
    ):
        with pytest.raises(ValueError, match="negative.*numpy.exp of both ends"):
            presmooth(**data)
    assert presmooth(np.exp(left), right=np.exp(right), presmoothing=False)(1) == pytest.approx(0.5)


def test_input_is_neither_changed_nor_kept():
    times, status, x_est = np.sort(TIMES), STATUS.astype(float), np.array([4.0, 2])
    fit = presmooth(
        times, status, fixed_bw=0, x_est=x_est, control=control_presmooth(save_data=True)
    )
    assert_array_equal([times, status], [np.sort(TIMES), STATUS])
    before = fit([2, 4, 10])
    times[:], status[:], x_est[:] = 1, 0, 0
    assert_array_equal(fit([2, 4, 10]), before)
    assert_array_equal(fit.x_est, [4, 2])
    assert_array_equal(fit.data["times"], np.sort(TIMES))


GAPPY = [*TIMES, None, None]


@pytest.mark.parametrize(
    "times",
    [
        GAPPY,
        np.array(GAPPY, float),
        [*TIMES, pd.NA, np.nan],
        [*map(str, TIMES), np.nan, ""],
        np.ma.array([*TIMES.astype(int), -1, -1], mask=[0] * 8 + [1, 1]),
        np.ma.masked_invalid([*TIMES, np.inf, np.inf]),
        pd.Series(GAPPY, dtype="Int64"),
        pd.to_timedelta(GAPPY, unit="D"),
        pl.Series(GAPPY, dtype=pl.Float64),
        pa.array(GAPPY),
        pa.chunked_array([pa.array(GAPPY).dictionary_encode()]),
    ],
)
def test_missing_rows_are_dropped_and_counted(times):
    status = [*STATUS, 1, 0]
    with pytest.warns(PresmoothWarning, match="dropped 2 of 10 rows") as caught:
        assert_array_equal(estimate(times, status), EXPECTED)
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="missing value in row 8"):
        estimate(times, status, control=control_presmooth(na_action="fail"))


@pytest.mark.parametrize("argument", ["status", "by", "entry", "weights"])
def test_missing_values_in_any_column(argument):
    column = {"status": STATUS[:7], "by": ["a"] * 7, "entry": [0] * 7, "weights": [1] * 7}[argument]
    with pytest.warns(PresmoothWarning, match=f"1 in {argument}"):
        fit = presmooth(TIMES, **{"status": STATUS, argument: [*column, None]}, fixed_bw=1)
    assert (fit["a"] if argument == "by" else fit).n == 7


@pytest.mark.parametrize(
    "times",
    [
        (TIMES * 24).astype("timedelta64[h]"),
        pd.Series(pd.to_timedelta(TIMES, unit="D")),
        [datetime.timedelta(days=x) for x in TIMES],
        pl.Series([datetime.timedelta(days=x) for x in TIMES]),
        pa.array([datetime.timedelta(days=x) for x in TIMES]),
    ],
)
def test_timedeltas(times):
    fit = presmooth(times, STATUS, fixed_bw=5)
    assert_array_equal(fit.estimate, EXPECTED)
    assert "days" in repr(fit)
    assert fit(datetime.timedelta(weeks=1)) == fit(7)
    weeks = presmooth(times, STATUS, fixed_bw=5 / 7, control=control_presmooth(time_unit="weeks"))
    assert_allclose([weeks.x_est * 7, weeks.estimate], [fit.x_est, EXPECTED])


def changed(row, value):
    return [value if k == row else x for k, x in enumerate(TIMES.tolist())]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((TIMES, STATUS + 1), r"holds 1, 2\..*status == 2"),
        ((TIMES, STATUS * 0.5), r"holds 0, 0\.5"),
        ((TIMES, np.where(STATUS, "dead", "alive")), "'alive', 'dead'.*status == 'dead'"),
        (("t", "d", {"t": changed(2, "12,5"), "d": STATUS}), "column 't'.*row 2 holds '12,5'"),
        (
            ("t", "d", pd.DataFrame({"t": changed(3, "n/a"), "d": STATUS}, list("abcdefgh"))),
            r"row 3 \(index d\) holds 'n/a'",
        ),
        ((changed(4, -1), STATUS), "negative: row 4.*origin"),
        ((changed(5, np.inf), STATUS), "infinite: row 5.*status 0"),
        ((np.datetime64("2020-01-01") + TIMES.astype(int), STATUS), "dates.*row 0.*subtract"),
        ((pd.Series(pd.date_range("2020", periods=8, tz="UTC")), STATUS), "dates.*subtract"),
        (([datetime.date(2020, 1, 1)] * 8, STATUS), "dates"),
        ((TIMES * 1j, STATUS), "must be numeric"),
        ((STATUS > 0, TIMES), "swapped"),
        ((pd.Series(TIMES), pd.Series(STATUS)[::-1]), "different indexes"),
        ((TIMES, STATUS[1:]), "length 8.*length 7"),
        (([], []), "empty"),
        (([np.nan], [1]), "every row has a missing value"),
        ((np.ones((8, 2)), STATUS), "one-dimensional"),
        ((5.0, 1), "one-dimensional"),
        (([[1], [2, 3]], [1, 1]), "different lengths"),
        ((TIMES,), "status is missing"),
        (("t", "d"), "dataset is None"),
        (("t", "d", {"t;d": ["1;0"]}), "wrong separator"),
        (("t", "d", [1, 2]), "dataset must be"),
        (("t", "d", pl.LazyFrame(COLUMNS)), "collect"),
        (
            ("Tme", "status", {"time": TIMES, "status": STATUS}),
            "Did you mean 'time'.*'time', 'status'",
        ),
    ],
)
def test_refusals_name_the_cause(data, message):
    with pytest.raises(ValueError, match=message):
        estimate(*data)


def test_ties_that_floats_hide():
    fit = presmooth([1, np.nextafter(1, 2), -0.0, 0], [0, 1, 1, 1], presmoothing=False)
    assert_array_equal(fit([0, 1, 1.1]), [0.5, 0.25, 0.25])
    assert presmooth([2**60, 2**60 + 1], [1, 1], presmoothing=False)(2**60) == 0


@ignore_warnings
@pytest.mark.parametrize(
    "mode", ["presmoothed", "semiparametric", "beran", "semiparametric-beran", "gebauer"]
)
def test_without_censoring_the_step_modes_are_empirical(mode):
    z, _, x = simulate()
    z = np.round(z)  # zero times and heavy ties
    options = mode_arguments(mode, x) | (
        {"fixed_bw": 1e9} if "at" in MODES[mode].can.extras else {}
    )
    fit = presmooth(z, np.ones(120), **options)
    assert_allclose(fit.estimate, (z > fit.x_est[:, None]).mean(axis=1), atol=1e-12)


@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
@pytest.mark.parametrize("fixed", [True, False])
def test_no_events(mode, estimand, fixed):
    z, d, x = simulate()
    with pytest.warns(PresmoothWarning) as caught:
        fit = presmooth(z, 0 * d, conf_level=0.9, **mode_arguments(mode, x, fixed, estimand))
    assert any("no events" in str(warning.message) for warning in caught)
    assert np.all(fit.estimate == (estimand == "S"))
    assert np.isfinite([*fit.bandwidth, *fit.lower, *fit.upper]).all()


@pytest.mark.parametrize("data", [([4], [1]), ([4, 6], [1, 0]), ([4] * 9, [1, 0, 0] * 3)])
@pytest.mark.parametrize("options", [{}, {"bw_selec": "bootstrap"}, {"mode": "smooth-km"}])
def test_too_little_data_to_select(data, options):
    with pytest.warns(PresmoothWarning, match="classical Kaplan-Meier"):
        fit = presmooth(*data, **options)
    assert fit(4) == pytest.approx(1 - np.mean(data[1]))
    with pytest.raises(ValueError, match="pass fixed_bw"):
        presmooth(*data, None, "h", **options)


@pytest.mark.parametrize("series", [lambda x: pd.array(x, "Int64"), pl.Series, pa.array])
def test_integer_labels_stay_exact_beside_missing_ones(series):
    with pytest.warns(PresmoothWarning, match="dropped 2"):
        fits = presmooth(TIMES, STATUS, by=series([2**53, 2**53 + 1, None, 2**53] * 2), fixed_bw=1)
    assert list(fits) == [2**53, 2**53 + 1]


def test_a_labelled_point_is_never_read_by_position():
    options = {"covariates": {"age": TIMES, "dose": -TIMES}, "fixed_bw": [9, 9]}
    assert_array_equal(
        presmooth(TIMES, STATUS, at=pd.Series({"dose": -2, "age": 5}), **options).at, [5, -2]
    )
    with pytest.raises(ValueError, match="at names 'dose', 'Age'"):
        presmooth(TIMES, STATUS, at=pd.Series({"dose": -2, "Age": 5}), **options)
