"""Converts the values of a column to float64, with NaN for missing."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import check_length, finite_numbers, listing
from .._support.problems import warn
from .._support.types import Bools, Floats
from .columns import Column, is_missing
from .units import DEFAULT_UNIT, in_unit

_NUMBER_REMEDY = "write numbers with a decimal point and no separators, and missing values as NaN"


def _first_present(values: NDArray[Any]) -> Any:
    return next((value for value in values if not is_missing(value)), None)


def holds_durations(values: NDArray[Any]) -> bool:
    if values.dtype.kind != "O":
        return values.dtype.kind == "m"
    return isinstance(_first_present(values.ravel()), (datetime.timedelta, np.timedelta64))


def _durations(values: NDArray[Any], unit: str, title: str) -> Floats:
    if values.dtype.kind == "O":
        items = [None if is_missing(value) else value for value in values.ravel()]
        if not all(isinstance(v, (datetime.timedelta, np.timedelta64, type(None))) for v in items):
            raise ValueError(f"{title} mixes timedeltas with other values; use one kind")
        values = np.array(items, dtype="timedelta64[us]").reshape(values.shape)
    return in_unit(values, unit, title)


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
            raise ValueError(
                f"{column.title} must be numeric, but {column.row(row)} holds {value!r}; {remedy}"
            ) from None
    return result


def numbers(column: Column, remedy: str = _NUMBER_REMEDY) -> Floats:
    """The result may share memory with the caller's array, and must not be written to."""
    values = column.values
    if values.dtype.kind in "biuf":
        return np.asarray(values, dtype=np.float64)
    if values.dtype.kind in "OUST":
        return _parse(column, remedy)
    raise ValueError(f"{column.title} must be numeric, not {values.dtype}; {remedy}")


def times(column: Column, unit: str | None) -> Floats:
    values = column.values
    first = _first_present(values) if values.dtype.kind == "O" else None
    if values.dtype.kind == "M" or isinstance(first, (datetime.date, np.datetime64)):
        remedy = "subtract each row's start date to get durations"
        _refuse(column, values == values, "holds dates (datetime), not durations", remedy)
    if values.dtype.kind == "b":
        raise ValueError(f"{column.title} holds booleans; were times and status swapped?")
    is_duration = holds_durations(values)
    result = (
        _durations(values, unit or DEFAULT_UNIT, column.title) if is_duration else numbers(column)
    )
    _refuse(column, result < 0, "must not be negative", "measure time from each row's origin")
    remedy = "give the last time the row was observed, with status 0"
    _refuse(column, np.isinf(result), "must not be infinite", remedy)
    _warn_of_merged_times(column, result)
    return result


def _warn_of_merged_times(column: Column, result: Floats) -> None:
    """float64 has 53 bits, so wider types can hold distinct times that it cannot tell apart."""
    values = column.values
    if values.dtype.kind in "ium":
        wide = int(values.astype(np.int64, copy=False).max()) > 2**52 or values.dtype == np.uint64
    else:
        wide = values.dtype.kind == "f" and values.dtype.itemsize > 8
    present = ~np.isnan(result) if wide else None
    if present is not None and len(np.unique(result[present])) < len(np.unique(values[present])):
        warn(
            f"{column.title} has distinct values that are equal in float64, and now count as "
            "ties; subtract a common origin or round the times to keep them apart"
        )


def status(column: Column) -> Floats:
    try:
        result = numbers(column)
        if ((result == 0) | (result == 1) | np.isnan(result)).all():
            return result
        seen: list[Any] = [
            int(value) if value.is_integer() else value
            for value in np.unique(result[~np.isnan(result)])[:9].tolist()
        ]
    except ValueError:
        seen = sorted({str(value) for value in column.values if not is_missing(value)})[:9]
    raise ValueError(
        f"{column.title} must be 1 or True for an event and 0 or False for a censoring, but holds "
        f"{listing(seen[:8])}{', ...' * (len(seen) > 8)}. Compare it with the event's code: "
        "for codes 1 and 2, pass status == 2"
    )


def covariate(column: Column) -> Floats:
    result = numbers(
        column, f"to compare categories pass the column as by=, or else {_NUMBER_REMEDY}"
    )
    _refuse(column, np.isinf(result), "must not be infinite", "correct or drop the row")
    return result


def frequencies(column: Column) -> Floats:
    result = numbers(column)
    whole = (result >= 0) & (result == np.floor(result)) & (result < np.inf)
    remedy = "weights count repeated rows, and sampling weights are not supported"
    _refuse(column, ~whole & ~np.isnan(result), "must be whole numbers, 0 or more", remedy)
    return result


def entry_times(column: Column, unit: str | None, exits: Floats) -> Floats:
    if holds_durations(column.values) and unit is None:
        raise ValueError(
            f"{column.title} holds timedeltas but times holds numbers; set time_unit in "
            "control_presmooth() to the unit of times"
        )
    result = times(column, unit)
    remedy = "a row is at risk when entry < t <= time, so correct or drop such rows"
    _refuse(column, result >= exits, "must be less than the row's time", remedy)
    return result


def time_points(name: str, given: Any, unit: str | None, allow_infinite: bool = False) -> Floats:
    """Finite times of any shape at which to evaluate a curve: numbers, or timedeltas."""
    check_length(name, given)
    try:
        raw = np.asarray(given)
    except ValueError:
        raw = np.empty(0)
    if holds_durations(raw):
        if unit is None:
            raise ValueError(f"{name} holds timedeltas, but the fit has no time_unit; pass numbers")
        given = _durations(raw, unit, name)
    elif allow_infinite and raw.dtype.kind == "f" and np.isinf(raw).any():
        given = np.clip(raw.astype(np.float64), -1e300, 1e300)
    return finite_numbers(name, given)
