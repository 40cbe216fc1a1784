"""Checks of single options, with errors that name the argument."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from .problems import refuse_oversized
from .types import Floats

LARGEST_DATUM, LARGEST_BANDWIDTH, LARGEST_FACTOR = 1e30, 1e60, 1e12
"""The largest magnitudes that are accepted, and their reciprocals the smallest. They leave room for
powers and products within float64."""


def listing(options: Sequence[object], most: int | None = None) -> str:
    """Dots stand for any beyond the first `most`."""
    shown = ", ".join(map(repr, islice(options, most)))
    return shown if most is None or len(options) <= most else f"{shown}, ..."


def count_of(count: int, noun: str) -> str:
    """Such as "1 row" or "2 rows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def unwrapped(value: Any) -> Any:
    """The one value in an array of no dimensions; anything else is returned as it is."""
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def choice(name: str, value: object, options: Sequence[str], scope: str = "") -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name}={value!r} is not available{scope}; use one of {listing(options)}")
    return value


def prefix_choice(name: str, value: object, options: Sequence[str], scope: str = "") -> str:
    """Like `choice`, accepting a unique prefix as R does. None picks the first option."""
    if value is None:
        return options[0]
    if isinstance(value, str) and value not in options:
        matches = [option for option in options if value and option.startswith(value)]
        if len(matches) > 1:
            raise ValueError(f"{name}={value!r} is ambiguous; use one of {listing(matches)}")
        value = matches[0] if matches else value
    return choice(name, value, options, scope)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, Real) and not isinstance(value, bool) and -np.inf < float(value) < np.inf
    )


def positive_number(name: str, value: Any) -> float:
    if not _is_number(value) or value <= 0:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def whole_number(name: str, value: Any, least: int) -> int:
    if not _is_number(value) or value != int(value) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    refuse_oversized(value, f"{name}={value}", f"choose a smaller {name}")
    return int(value)


def check_length(name: str, value: Any) -> None:
    """Before conversion, because a range or a broadcast array takes no memory until then."""
    size = len(value) if isinstance(value, range) else getattr(value, "size", 0)
    refuse_oversized(4 * size if isinstance(size, int) else 0, name, f"use a shorter {name}")


def finite_numbers(name: str, value: Any) -> Floats:
    """A fresh, non-empty float64 array of any shape."""
    check_length(name, value)
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values; drop them first")
    if isinstance(value, (timedelta, np.timedelta64)):
        raise ValueError(
            f"{name} must be a number, in the time_unit (days by default), not a timedelta"
        )
    try:
        raw = np.asarray(value)
        array = raw.astype(np.float64, order="C") if raw.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        array = None
    if array is None or array.size == 0 or not np.isfinite(array).all():
        shown = np.array2string(array, threshold=8) if array is not None else f"{value!r:.80}"
        raise ValueError(f"{name} must hold finite numbers, at least one, not {shown}")
    return array


def vector(name: str, value: Any) -> Floats:
    array = finite_numbers(name, value)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a number or a flat sequence, not of shape {array.shape}")
    return array.reshape(-1)


def within(name: str, values: Floats | float, smallest: float, largest: float) -> None:
    """Each value is 0 or has a size in that range, outside which its powers would overflow."""
    sizes = np.abs(np.atleast_1d(values))
    if (outside := (sizes > largest) | ((sizes < smallest) & (sizes > 0))).any():
        allowed = (
            f"at most {largest:g}" if sizes[outside][0] > largest else f"at least {smallest:g}"
        )
        raise ValueError(
            f"{name} holds a value of size {sizes[outside][0]:g}, but must be {allowed} in size; "
            "correct it, or change the unit"
        )
