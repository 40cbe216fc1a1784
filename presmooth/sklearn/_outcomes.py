"""Reads `y`, the structured array of each row's event or cause, and its time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._input.causes import warn_if_nobody_is_censored
from .._input.intervals import packed_bounds
from .._input.read import DataArguments, event_field
from .._support.checks import unwrapped


def checked_outcome(y: Any) -> Any:
    if getattr(getattr(y, "dtype", None), "names", None) is None:
        raise ValueError(
            "y should be a 1d array with a boolean field for the event and a field for the time; "
            "make one with sksurv.util.Surv.from_arrays(event, time). For events between "
            "inspections, it has the fields left and right, as "
            "table[['left', 'right']].to_records(index=False) does"
        )
    return y


def _checked_censored(censored: Any) -> Any:
    censored = unwrapped(censored)
    is_whole = isinstance(censored, Real) and censored % 1 == 0
    if not (censored is None or is_whole or (isinstance(censored, str) and not censored)):
        raise ValueError(
            "censored must be the whole number that marks a censoring in the first field of y, "
            f"or '' if no row is censored, not {censored!r}"
        )
    return censored


def _codes(y: Any, censored: Any) -> list[int] | None:
    """The distinct values of the first field, or None if `y` has a plain event indicator."""
    fields = y.dtype.names
    if len(fields) != 2 or packed_bounds(y) is not None:
        return None
    event = event_field(y, fields)
    if y.dtype[0].kind not in "iu":
        if event is None:
            raise ValueError(
                f"the first field of y has the type {y.dtype[0]}; make it boolean for the event, "
                "or integer for causes"
            )
        return None
    if event == 1 or (event == 0 and censored is None):
        return None
    codes: list[int] = np.unique(y[fields[0]]).tolist()
    return codes


def with_causes(data: DataArguments, censored: Any) -> DataArguments:
    """The same data, in which a whole-number first field of `y` is read as causes."""
    y, censored = data.times, _checked_censored(censored)
    codes = _codes(y, censored)
    if codes is None:
        return data
    censoring = 0 if censored is None else censored
    causes = [code for code in codes if code != censoring]
    return replace(
        data,
        status=y[y.dtype.names[0]],
        times=y[y.dtype.names[1]],
        censored=censoring if censoring in codes else "",  # the rows to score may have none
        cause=causes if causes and not data.reverse else None,
    )


def warn_if_none_censored(y: Any, censored: Any, known: Collection[Any] = ()) -> None:
    """Warn of rows in which one of the causes may really be the censoring.

    That is no worry if all are `known` from the training rows, as in a fold with no censored row.
    """
    censored = _checked_censored(censored)
    codes = _codes(y, censored) or []
    if len(codes) > 1 and (censored or 0) not in codes and not set(codes) <= set(known):
        warn_if_nobody_is_censored("the first field of y", codes, censored)
