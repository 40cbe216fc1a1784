"""Recognises what a piece of text in a table stands for: a number, a date, or a missing value."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

_PLACEHOLDER = re.compile(
    r"""
    [.?*_\-\u2010-\u2015\u2212\u2026]+     # dots, question marks, stars and dashes
    | \.[a-z]                              # the special missing values of SAS and Stata
    | \#[a-z/0_]+[!?] | \#+ | err:\d+      # the errors of spreadsheets, such as #DIV/0!
    | \#?n[./]?a\.? | <na> | nan | null | \\n
    """,
    re.IGNORECASE | re.VERBOSE,
)
_DIGITS = r"[-+\u2212]? (?: \d+ (?: [.,]\d+ | [\s'\u2019]\d{3} )* | [.,]\d+ ) (?: e[-+]?\d+ )?"
_QUANTITY = re.compile(
    rf"""
    (?P<before> [-+\u2212]? [$€£¥<>≤≥~]? =? ) \s*
    (?P<digits> {_DIGITS} )
    \s* (?P<unit> [%‰$€£¥] | (?: ° | [^\W\d_] ) [\w/]* )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_NUMBER_IN_TEXT = re.compile(
    rf"""
    (?P<before> \D*? ) (?P<digits> {_DIGITS} )
    (?P<after> (?: \D | (?<=[a-z^])[23] )* )      # with no digit but a power, as in kg/m2
    """,
    re.IGNORECASE | re.VERBOSE,
)
_CURRENCY = re.compile(r"[$€£¥₹]|\b(?:USD|EUR|JPY|GBP|CNY|AUD|CAD|CHF|INR)\b")
_DATE = re.compile(r"\d{1,4}([-/.])(?:\d{1,2}|[a-z]{3})\1\d{1,4}(?:[ t][\d:.]+.*)?", re.IGNORECASE)
_CLOCK = re.compile(r"\d+(?::[0-5]\d){1,2}(?:\.\d+)?(?: ?[ap]m)?", re.IGNORECASE)


def _match(pattern: re.Pattern[str], value: Any) -> re.Match[str] | None:
    text = value.decode("latin-1") if isinstance(value, bytes) else value
    return pattern.fullmatch(text.strip()) if isinstance(text, str) else None


def is_number(value: Any) -> bool:
    """Whether this is a number, or text that is read as one. A boolean is not."""
    if isinstance(value, (bool, np.bool_)) or (isinstance(value, str) and "_" in value):
        return False
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def is_placeholder(value: Any) -> bool:
    """Whether this is text that people or programs write in place of a missing value.

    Words such as "unknown" and "none" are not, because they also name real causes and levels.
    """
    return _match(_PLACEHOLDER, value) is not None


def is_date(value: Any) -> bool:
    return _match(_DATE, value) is not None


def is_clock(value: Any) -> bool:
    """Whether this is a time of day or a duration, written as "8:30" or "1:05:20" is."""
    return _match(_CLOCK, value) is not None


def has_separators(value: Any) -> bool:
    """Whether this is a bare number but for a decimal comma or separators, as "26,4" is."""
    found = _match(_QUANTITY, value)
    return found is not None and not found["unit"] and found["before"] in ("", "-", "\u2212")


def _wrapped_number(value: Any) -> re.Match[str] | None:
    """The parts of a measurement with other text around it, such as "EUR 26.4" or "(26.4)".

    Labels hold numbers too. So without a currency, a whole number counts only in bare brackets,
    unlike "site 26". Nor does a code such as "C50.1" count, or an interval such as "(20,25]".
    """
    found = _match(_NUMBER_IN_TEXT, value)
    if found is None or _match(_QUANTITY, value):
        return None
    before, digits, after = found.groups()
    if _CURRENCY.search(f"{before} {after}"):
        return found
    brackets = before.strip()[-1:] + after.strip()[:1]
    if before[-1:].isalpha() or brackets in ("(]", "[)"):
        return None
    is_whole = digits.lstrip("-+\u2212").isdigit()
    return None if is_whole and before + after not in ("()", "[]") else found


def count_quantities(values: list[Any]) -> int:
    """How many are numbers written with separators, a unit or other text: "26,4", "26%", "(26)".

    Units count only if there is just one, because "1a" and "2b" are labels.
    """
    units = [found["unit"] for x in values if (found := _match(_QUANTITY, x))]
    plain = len(units) if len(set(units) - {None}) < 2 else units.count(None)
    return plain + sum(_wrapped_number(x) is not None for x in values)


def number_remedy(value: Any) -> str | None:
    """What to do about text that is nearly a number, or that stands for none; else None."""
    if is_placeholder(value):
        return "if that means missing, replace it with NaN, or list it in read_csv's na_values"
    if wrapped := _wrapped_number(value):
        remedy = f"keep only the number in each value, here {wrapped['digits']}"
        return remedy + ", with a minus sign if brackets mean a loss" * ("(" in wrapped["before"])
    found = _match(_QUANTITY, value)
    if found is None:
        return None
    sign = found["before"].lstrip("-+\u2212")
    if sign.startswith(tuple("<>≤≥~")):
        return "replace each such bound with a number"
    if sign or (found["unit"] and not found["unit"].isalpha()):
        return f"remove the {sign or found['unit']!r} from each value"
    if found["unit"]:
        return None  # it may be a label, such as "2b"
    if "\u2212" in found[0]:
        return "write the minus sign as '-'"
    return (
        "write numbers with a decimal point and no separators, or say how they are written with "
        "read_csv's decimal and thousands"
    )
