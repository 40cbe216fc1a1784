"""Explains what is wrong with a status column, from the values that it holds."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import listing
from .arrays import is_missing
from .text import is_placeholder

_MOST_CODES = 8
"""A message lists this many codes, which shows the coding and still fits a line."""
_EVENT_WORDS = {
    *("yes", "y", "true", "t", "event", "observed"),
    *("dead", "died", "death", "deceased", "failed", "failure"),
}
_UNKNOWN_WORDS = {"missing", "unknown"}
BLANK_AS_CENSORING = (
    "If a blank marks a censoring, as where pandas has read 'None' as missing, pass "
    "censored=numpy.nan, or fill in 0. If it means that the status is not known, first drop those "
    "rows"
)
_AS_RIGHT = "If it is the time by which the event had come, pass it as right= instead"


def not_a_status(title: str, values: NDArray[Any]) -> ValueError:
    if values.dtype.kind in "mM":
        return ValueError(
            f"{title} holds times, not 0 and 1; were times and status swapped? {_AS_RIGHT}"
        )
    items = np.unique(values).tolist() if values.dtype.kind == "f" else values.tolist()
    found = {_code(item) for item in items if not is_missing(item)}
    codes = sorted(found, key=lambda code: (isinstance(code, str), code))
    shown = listing(codes, _MOST_CODES)
    return ValueError(
        f"{title} must be 1 or True for an event and 0 or False for a censoring, but holds "
        f"{shown}. {_remedy(codes, has_blanks=any(map(is_missing, items)))}"
    )


def _code(value: Any) -> Any:
    """A number where the value reads as one, and otherwise its text."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return str(value)
    return int(number) if number.is_integer() else number if number == number else str(value)


def _remedy(codes: list[Any], has_blanks: bool) -> str:
    words = [code for code in codes if isinstance(code, str)]
    numbers = set(codes) - set(words)
    unknown = [
        word for word in words if is_placeholder(word) or word.strip().lower() in _UNKNOWN_WORDS
    ]
    if words and (words == unknown or (numbers and numbers <= {0, 1})):
        return f"Replace {listing(words[:_MOST_CODES])} with 0 or 1, or with NaN where not known"
    if not words and (len(codes) > _MOST_CODES or any(isinstance(x, float) for x in numbers)):
        return f"Were times and status swapped, or is this another column? {_AS_RIGHT}"
    events = [word for word in words if word.strip().lower() in _EVENT_WORDS]
    if len(events) > 1:
        advice = f"If those are the events, pass numpy.isin(status, {events!r})"
    elif events:
        advice = f"If {events[0]!r} is the event, pass status == {events[0]!r}"
    elif set(codes) == {1, 2}:
        advice = "If 2 is the event, as in R, pass status == 2"
    elif {0, 1} < numbers:
        advice = (
            "If these are competing causes, pass cause=1 for the incidence of one of them. For any "
            "event, pass status != 0; or status == 1 if the other codes are censorings too. "
            "Replace a code for 'not known' with NaN"
        )
    else:
        example = [code for code in codes if code not in unknown][-1]
        advice = f"Compare it with the event's code: if that is {example!r}, status == {example!r}"
    if not words and max(numbers) > 2:  # a few times of inspection look like codes
        advice = f"{advice}. {_AS_RIGHT}"
    if words and len(codes) - len(unknown) > 2:
        advice = f"If these are competing causes, name one as cause, and pass censored. {advice}"
    if unknown:
        advice += ". First drop the rows whose status is not known, which a comparison would recode"
    return f"{advice}. It also has blanks. {BLANK_AS_CENSORING}" if has_blanks else advice
