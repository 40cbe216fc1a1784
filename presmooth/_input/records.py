"""Tells the status from the time, in a structured array with two fields."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_STATUS_NAMES = ("event", "status", "cause")


def status_and_time(array: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """The two fields, in whichever order they are stored."""
    names = array.dtype.names
    fields = [array[name] for name in names]
    place = _status_place(names, fields)
    if place is None or fields[place].dtype.kind not in "biu":
        types = " and ".join(f"{name!r} of type {array.dtype[name]}" for name in names)
        raise ValueError(
            f"the structured array has the fields {types}, and neither is plainly the status; make "
            "that a boolean field, as sksurv.util.Surv.from_arrays(event, time) does, or for "
            "causes an integer field with the name 'status'"
        )
    return fields[place], fields[1 - place]


def _status_place(names: tuple[str, ...], fields: list[NDArray[Any]]) -> int | None:
    """The boolean field, or else the one of whole numbers. Between two of those, the name decides,
    or that one holds only 0 and 1, or that it has fewer values and comes first."""
    kinds = [field.dtype.kind for field in fields]
    if "b" in kinds:
        return kinds.index("b") if kinds.count("b") == 1 else None
    for is_status in (
        [_is_whole(field) for field in fields],
        [name.lower() in _STATUS_NAMES for name in names],
        [is_indicator(field) for field in fields],
    ):
        if sum(is_status) == 1:
            return is_status.index(True)
    first, second = (len(np.unique(field)) for field in fields)
    return 0 if first <= second else None


def _is_whole(field: NDArray[Any]) -> bool:
    if field.dtype.kind == "f":
        return not np.any(field > np.floor(field))
    return field.dtype.kind in "iu"


def is_indicator(field: NDArray[Any]) -> bool:
    return field.dtype.kind == "b" or bool(np.all((field == 0) | (field == 1)))


def require_indicator(status: NDArray[Any]) -> None:
    """Refuse a status of other codes than 0 and 1, where nothing says what they mean."""
    if not is_indicator(status):
        raise ValueError(
            "the structured array needs one boolean field for the event, but its status holds "
            "other codes than 0 and 1; make one with sksurv.util.Surv.from_arrays(event, time), "
            "where R's 1/2 coding gives event = status == 2"
        )
