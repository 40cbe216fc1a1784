"""Compares labels, such as dates and durations, across the types of Python, NumPy and pandas."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from .arrays import is_missing
from .text import trimmed
from .units import nanoseconds_per_tick


def instant(label: Any) -> tuple[str, int] | None:
    """The kind of a date or duration, and its exact nanoseconds; None for other labels."""
    if not isinstance(label, (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)):
        return None
    if is_missing(label):
        return None
    value = getattr(label, "asm8", label)  # pandas' own NumPy value, with its nanoseconds
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        kind, span = "duration", np.timedelta64(value)
    else:
        kind, span = "date", np.datetime64(value) - np.datetime64(0, "D")
    tick = nanoseconds_per_tick(span.dtype)
    return None if tick is None else (kind, int(span.astype(np.int64)) * tick)


def comparable(label: Any) -> Any:
    """A key that is equal, and hashes alike, for every way to hold or pad this label."""
    return instant(label) or trimmed(label)


def same_label(known: Any, asked: Any) -> bool:
    """Whether two keys, or tuples of them, are equal. A date without a zone is read as local."""
    if isinstance(known, tuple) and isinstance(asked, tuple):
        return len(known) == len(asked) and all(map(same_label, known, asked))
    if getattr(known, "tzinfo", None) is not None and getattr(asked, "tzinfo", None) is None:
        known = known.replace(tzinfo=None)
    return comparable(asked) in {comparable(known)}
