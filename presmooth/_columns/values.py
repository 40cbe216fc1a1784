"""Converts the values of a column to float64, with NaN for missing."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import LARGEST_DATUM, check_length, count_of, finite_numbers
from .._support.types import Bools, Floats
from .arrays import contents, is_missing
from .columns import Column
from .status import not_a_status
from .text import is_placeholder, is_zero_padded
from .units import DEFAULT_UNIT, in_unit

NUMBER_REMEDY = (
    "write bare numbers, with a decimal point and no separators or units (read_csv takes decimal "
    "and thousands), dates and clock times as counts of one unit, and missing values as NaN"
)
_NEGATIVE_TIME = "measure time from each row's origin, or pass numpy.exp of any logarithms"
_NEGATIVE_BOUND = (
    "if these are logarithms, pass numpy.exp of both ends, and read the curve on that scale. "
    "Otherwise add one constant to both ends, with times missing where only right is known"
)


def _first_present(values: NDArray[Any]) -> Any:
    return next((value for value in values if not is_missing(value)), None)


def holds_durations(values: NDArray[Any]) -> bool:
    if values.dtype.kind != "O":
        return values.dtype.kind == "m"
    return isinstance(_first_present(values.ravel()), (datetime.timedelta, np.timedelta64))


def _durations(values: NDArray[Any], unit: str, title: str) -> Floats:
    if values.dtype.kind != "O":
        return in_unit(values, unit, title)
    # Each keeps its own resolution: no one dtype holds both nanoseconds and millennia.
    by_dtype: dict[Any, dict[int, np.timedelta64]] = {}
    for place, value in enumerate(values.flat):
        if is_missing(value):
            continue
        if not isinstance(value, (datetime.timedelta, np.timedelta64)):
            raise ValueError(f"{title} mixes timedeltas with other values; use one kind")
        exact = np.timedelta64(getattr(value, "asm8", value))  # asm8 has pandas' nanoseconds
        by_dtype.setdefault(exact.dtype, {})[place] = exact
    result = np.full(values.size, np.nan)
    for found in by_dtype.values():
        result[list(found)] = in_unit(np.array(list(found.values())), unit, title)
    return result.reshape(values.shape)


def _refuse(column: Column, bad: Bools, problem: str, remedy: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(
            f"{column.title} {problem}: {column.row(row)} holds {column.values[row]}; {remedy}"
        )


def _parse(column: Column, remedy: str) -> Floats:
    result = np.empty(len(column.values))
    for row, value in enumerate(column.values.tolist()):
        try:
            if isinstance(value, (str, bytes)):
                text = value if isinstance(value, str) else value.decode()
                result[row] = float(text.replace("_", "?").strip() or "nan")
            else:
                result[row] = np.nan if is_missing(value) else float(value)
        except (TypeError, ValueError, OverflowError):
            raise not_numeric(column, row, remedy) from None
    return result


def not_numeric(column: Column, row: int, remedy: str = NUMBER_REMEDY) -> ValueError:
    """The error for that row's value. `remedy` serves unless the value shows a better one."""
    value = column.values[row]
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        shown = f"the duration {value}"
        remedy = "divide the column by a unit, as in x / numpy.timedelta64(1, 'D') for days"
    elif isinstance(value, (datetime.date, np.datetime64)):
        shown = f"the date {value}"
        remedy = (
            "count from a fixed date, as in (x - start) / numpy.timedelta64(1, 'D') for days, or "
            "take the year"
        )
    elif isinstance(value, datetime.time):
        shown = f"the time of day {value}"
        remedy = "count from midnight, as in hour + minute / 60"
    elif hasattr(value, "to_timestamp"):  # a Period of pandas
        shown = f"the period {value}"
        remedy = "count the periods, as in x.astype('int64'), or take the year"
    else:
        value = value.item() if isinstance(value, np.generic) else value
        shown = repr(value)
        if is_placeholder(value):
            remedy = (
                "if that means missing, replace it with NaN, or list it in read_csv's na_values"
            )
        elif is_zero_padded(value):
            shown += ", whose leading zero marks a code"
            remedy = f"convert a quantity with .astype(float); {remedy}"
    return ValueError(
        f"{column.title} must be numeric, but {column.row(row)} holds {shown}; {remedy}"
    )


def numbers(column: Column, remedy: str = NUMBER_REMEDY) -> Floats:
    """The result may share memory with the caller's array, and must not be written to."""
    values = column.values
    if values.dtype.kind in "biuf":
        result = np.asarray(values, dtype=np.float64)
        return result if column.gaps is None else np.where(column.gaps, np.nan, result)
    if values.dtype.kind in "OUST":
        return _parse(column, remedy)
    if values.dtype.kind in "mM":
        raise not_numeric(column, int(np.isnat(values).argmin()))
    raise ValueError(f"{column.title} must be numeric, not {values.dtype}; {remedy}")


def times(column: Column, unit: str | None, open_end: float | None = None) -> Floats:
    """`open_end` is the infinity, if any, that stands for a missing bound."""
    values = column.values
    first = _first_present(values) if values.dtype.kind == "O" else None
    if values.dtype.kind == "M" or isinstance(first, (datetime.date, np.datetime64)):
        remedy = "subtract each row's start date to get durations"
        dated = ~np.isnat(values) if first is None else np.array([x is first for x in values])
        _refuse(column, dated, "holds dates (datetime), not durations", remedy)
    if values.dtype.kind == "b" or isinstance(first, (bool, np.bool_)):
        raise ValueError(f"{column.title} holds booleans; were times and status swapped?")
    is_duration = holds_durations(values)
    result = (
        _durations(values, unit or DEFAULT_UNIT, column.title) if is_duration else numbers(column)
    )
    if open_end is not None:
        result = np.where(result == open_end, np.nan, result)
    remedy = _NEGATIVE_TIME if open_end is None else _NEGATIVE_BOUND
    _refuse(column, result < 0, "must not be negative", remedy)
    remedy = "give the last time the row was observed, with status 0 or with right infinite"
    _refuse(column, np.isinf(result), "must not be infinite", remedy)
    _refuse_extremes(column, result, np.fmax.reduce(result))
    return result


def _refuse_extremes(column: Column, values: Floats, largest: float) -> None:
    """Small values among ordinary ones are harmless, so only the largest is judged."""
    if largest > LARGEST_DATUM or 0 < largest < 1 / LARGEST_DATUM:
        problem = f"must have its largest size between {1 / LARGEST_DATUM:g} and {LARGEST_DATUM:g}"
        _refuse(column, np.abs(values) == largest, problem, "correct it, or change the unit")


def status(column: Column) -> Floats:
    try:
        result = numbers(column)
    except ValueError:
        raise not_a_status(column.title, column.values) from None
    if not ((result == 0) | (result == 1) | np.isnan(result)).all():
        raise not_a_status(column.title, result)
    return result


def covariate(column: Column, remedy: str = NUMBER_REMEDY) -> Floats:
    result = numbers(column, remedy)
    _refuse(column, np.isinf(result), "must not be infinite", "correct or drop the row")
    _refuse_extremes(column, result, np.fmax.reduce(np.abs(result)))
    return result


def weights(column: Column) -> Floats:
    result = numbers(column)
    bad = (result < 0) | np.isinf(result)
    _refuse(column, bad, "must be finite and not negative", "correct it, or use 0 to drop the row")
    return result


def other_times(column: Column, unit: str | None, open_end: float | None = None) -> Floats:
    """A further column of times, such as those of entry, in the unit of the first."""
    if holds_durations(column.values) and unit is None:
        raise ValueError(
            f"{column.title} holds timedeltas but times holds numbers; set time_unit in "
            "control_presmooth() to the unit of times"
        )
    return times(column, unit, open_end)


def require_time_at_risk(column: Column, entry: Floats, exits: Floats) -> None:
    empty, reversed_ = int(np.sum(entry == exits)), int(np.sum(entry > exits))
    counted = {"of zero length": empty, "with entry after the time": reversed_}
    found = " and ".join(f"{count_of(n, 'row')} {kind}" for kind, n in counted.items() if n)
    remedy = f"a row is at risk when entry < t <= time, so correct or drop the {found}"
    _refuse(column, entry >= exits, "must be less than the row's time", remedy)


def plain_array(name: str, given: Any) -> Any:
    """A column or a nested list as an array, in which missing values are refused."""
    if type(given) in (np.ndarray, int):
        return np.asarray(given)
    values, gaps, *_ = contents(name, given)
    if gaps is not None or np.ma.is_masked(given):
        raise ValueError(f"{name} has missing or masked values; drop them first")
    return values


def time_points(name: str, given: Any, unit: str | None, allow_infinite: bool = False) -> Floats:
    """Finite times of any shape at which to evaluate a curve: numbers, or timedeltas."""
    if isinstance(given, float) and -np.inf < given < np.inf:  # as when called in a tight loop
        return np.array(given)
    check_length(name, given)
    is_floats = type(given) is np.ndarray and given.dtype == np.float64
    if is_floats and given.size and np.isfinite(given).all():
        return np.array(given, order="C")
    raw = plain_array(name, given)
    given = raw if raw.ndim and not isinstance(given, (list, tuple)) else given
    if holds_durations(raw):
        if unit is None:
            raise ValueError(f"{name} holds timedeltas, but the fit has no time_unit; pass numbers")
        given = _durations(raw, unit, name)
    elif allow_infinite and raw.dtype.kind == "f" and np.isinf(raw).any():
        given = np.clip(raw.astype(np.float64), -1e300, 1e300)
    return finite_numbers(name, given)


def one_time(name: str, given: Any, unit: str | None) -> float:
    value = time_points(name, given, unit)
    if value.ndim or value < 0:
        raise ValueError(f"{name} must be one time, 0 or later, not {given!r}")
    return float(value)
