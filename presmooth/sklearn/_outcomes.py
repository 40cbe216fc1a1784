"""Reads `y`, the structured array of each row's event or cause, and its time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._input.causes import require_nobody_censored
from .._input.intervals import packed_bounds
from .._input.read import DataArguments
from .._input.records import is_indicator, status_and_time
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
            "censored must be the whole number that marks a censoring in the status of y, "
            f"or '' if no row is censored, not {censored!r}"
        )
    return censored


def _codes(y: Any, censored: Any) -> list[int] | None:
    """The distinct values of the status, or None if `y` has none, or a plain event indicator."""
    if len(y.dtype.names) != 2 or packed_bounds(y) is not None:
        return None
    status, _ = status_and_time(y)
    if status.dtype.kind == "b" or (censored is None and is_indicator(status)):
        return None
    codes: list[int] = np.unique(status).tolist()
    return codes


def with_causes(data: DataArguments, censored: Any, known: Collection[Any]) -> DataArguments:
    """The same data, in which a whole-number status in `y` is read as causes.

    Where no row is censored, one of several causes may really be the censoring. That is no worry
    if all are `known` from the training rows, as in a fold with no censored row.
    """
    y, censored = data.times, _checked_censored(censored)
    codes = _codes(y, censored)
    if codes is None:
        return data
    censoring = 0 if censored is None else censored
    if censoring not in codes and len(codes) > 1 and not set(codes) <= set(known):
        require_nobody_censored("the status of y", codes, censored)
    causes = [code for code in codes if code != censoring]
    status, times = status_and_time(y)
    return replace(
        data,
        status=status,
        times=times,
        censored=censoring if censoring in codes else "",
        cause=causes if causes and not data.reverse else None,
    )
