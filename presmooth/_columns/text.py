"""Recognises what a piece of text in a table stands for: a label, a number, or a missing value."""

from __future__ import annotations

import re
from typing import Any
from unicodedata import normalize

import numpy as np

_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
"""Soft hyphens, zero-width characters and byte order marks, which come with pasted text."""
_WITHOUT_INVISIBLE = dict.fromkeys(map(ord, _INVISIBLE))
_PLACEHOLDER = re.compile(
    r"""
    [.?*_\-\u2010-\u2015\u2212\u2026]+     # dots, question marks, stars and dashes
    | \.[a-z]                              # the special missing values of SAS and Stata
    | \#[a-z/0_]+[!?] | \#+ | err:\d+      # the errors of spreadsheets, such as #DIV/0!
    | \#?n[./]?a\.? | <na> | nan | null | \\n
    """,
    re.IGNORECASE | re.VERBOSE,
)
_ZERO_PADDED = re.compile(r"0\d+")


def trimmed(label: Any) -> Any:
    """Text without the blanks and invisible characters around it, and with its accents composed;
    any other label as it is."""
    if isinstance(label, str) and not label.isascii():
        label = normalize("NFC", label).strip().strip(_INVISIBLE)
    return label.strip() if isinstance(label, (str, bytes)) else label


def look_of(label: Any) -> str:
    """The label's text, without what a reader would not notice, but in its own case."""
    text = label.decode("latin-1") if isinstance(label, bytes) else str(label)
    if not text.isascii():
        text = normalize("NFKC", text).translate(_WITHOUT_INVISIBLE)
    return " ".join(text.split()).removesuffix(".0").removesuffix(".")


def _matches(pattern: re.Pattern[str], value: Any) -> bool:
    text = value.decode("latin-1") if isinstance(value, bytes) else value
    return isinstance(text, str) and pattern.fullmatch(text.strip()) is not None


def is_number(value: Any) -> bool:
    """Whether this is a number, or text that is read as one. A boolean is not."""
    if isinstance(value, (bool, np.bool_)) or (isinstance(value, str) and "_" in value):
        return False
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def is_zero_padded(value: Any) -> bool:
    """Whether this is text such as "02134", which is written as a code is, and a quantity not."""
    return _matches(_ZERO_PADDED, value)


def has_digit(value: Any) -> bool:
    """Whether this is text that may be a number, whatever its separators, unit or currency."""
    return isinstance(value, (str, bytes)) and any(map(str.isdigit, look_of(value)))


def is_placeholder(value: Any) -> bool:
    """Whether this is text that people or programs write in place of a missing value.

    Words such as "unknown" and "none" are not, because they also name real causes and levels.
    """
    return _matches(_PLACEHOLDER, value)
