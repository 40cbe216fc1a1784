"""Units of time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import choice
from .._support.types import Floats

DEFAULT_UNIT = "days"
_NANOSECONDS = {
    "years": 31_557_600 * 10**9,  # 365.25 days
    "months": 2_629_800 * 10**9,  # a twelfth of that
    "weeks": 604_800 * 10**9,
    "days": 86_400 * 10**9,
    "hours": 3_600 * 10**9,
    "minutes": 60 * 10**9,
    "seconds": 10**9,
    "milliseconds": 10**6,
    "microseconds": 10**3,
    "nanoseconds": 1,
}
_NUMPY_CODES = dict(
    zip(["Y", "M", "W", "D", "h", "m", "s", "ms", "us", "ns"], _NANOSECONDS, strict=True)
)


def unit_named(name: str, value: object) -> str:
    """The full name of a unit given in the plural, the singular or as NumPy's code."""
    if isinstance(value, str):
        value = _NUMPY_CODES.get(value, value + "s" if value + "s" in _NANOSECONDS else value)
    return choice(name, value, tuple(_NANOSECONDS))


def nanoseconds_per_tick(dtype: np.dtype[Any]) -> int | None:
    """The length of a timedelta64 dtype's unit. None if it has none, or one below a nanosecond."""
    code, step = np.datetime_data(dtype)
    return step * _NANOSECONDS[_NUMPY_CODES[code]] if code in _NUMPY_CODES else None


def in_unit(durations: NDArray[Any], unit: str, name: str) -> Floats:
    """timedelta64 values as numbers, with NaN for NaT."""
    given, wanted = nanoseconds_per_tick(durations.dtype), _NANOSECONDS[unit]
    if given is None:
        code = np.datetime_data(durations.dtype)[0]
        raise ValueError(f"{name} has timedeltas in the unit {code!r}; convert them to numbers")
    ticks = durations.astype(np.int64).astype(np.float64)
    values = ticks * (given / wanted) if given >= wanted else ticks / (wanted / given)
    return np.where(np.isnat(durations), np.nan, values)
