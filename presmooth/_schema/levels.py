"""Reads covariates, which in some modes may be text or categories."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from .._columns import values
from .._columns.arrays import is_missing
from .._columns.columns import Column
from .._columns.labels import group_codes, place_of
from .._columns.text import has_digit, is_number, is_placeholder, is_zero_padded, look_of
from .._support.checks import listing
from .._support.problems import warn
from .._support.types import Floats, Indices

Levels = tuple[Any, ...]
"""The labels of a categorical covariate, which then holds their places. Empty if it is numeric."""

_FEW_LEVELS = 12
"""So many labels, such as the months, are taken as levels however few the rows or numeric the
labels. Were they a quantity, little would be lost by giving each its own effect."""
_MOST_LEVELS = 500
"""More levels are refused, because the cost of a fit grows as their cube."""


def coded_covariate(column: Column, takes_levels: bool) -> tuple[Floats, Levels]:
    """Text that is all numbers is numeric, unless it is declared to be categories."""
    kind = column.values.dtype.kind
    if not takes_levels:
        remedy = "for categories use mode='spline', or pass the column as by=; or else "
        remedy += values.NUMBER_REMEDY
        if kind in "OUST" and any(is_padded := list(map(is_zero_padded, column.values.tolist()))):
            raise values.not_numeric(column, is_padded.index(True), remedy)
        return values.covariate(column, remedy), ()
    if not (column.is_categorical or kind == "b" or (kind in "OUST" and _holds_labels(column))):
        return values.covariate(column), ()
    labels, codes = group_codes(column)
    rows = int(np.sum(codes >= 0))
    is_too_many = (
        len(labels) > min(max(rows / 2, _FEW_LEVELS), _MOST_LEVELS) or len(labels) == rows > 3
    )
    are_many = is_too_many or len(labels) > _FEW_LEVELS
    if not column.is_categorical:
        _refuse_numbers_as_text(column, labels, codes, are_many)
    elif are_many:
        _refuse_numbers_as_categories(column, labels)
    if is_too_many:
        raise ValueError(
            f"{column.title} has {len(labels)} levels in {rows} rows, too many to learn an effect "
            "for each; leave it out if it names the rows, or else merge its rare levels"
        )
    return np.where(codes < 0, np.nan, codes), tuple(labels)


def _is_word(value: Any) -> bool:
    """Whether this value can only be a label."""
    if not isinstance(value, (str, bytes, bool, np.bool_)) or is_missing(value):
        return False
    return not is_number(value) or is_zero_padded(value)


def _holds_labels(column: Column) -> bool:
    return any(map(_is_word, column.values))


def _refuse_numbers_as_text(
    column: Column, labels: list[Any], codes: Indices, are_many: bool
) -> None:
    """Refuse many labels of which most hold a digit, and numbers with placeholders among them.

    No pattern tells "EUR 26" from "site 26", or a postcode from a padded age, so the caller must.
    """
    words = [k for k, label in enumerate(labels) if _is_word(label)]
    is_spoilt = len(words) < len(labels) and all(is_placeholder(labels[k]) for k in words)
    may_be_numbers = sum(has_digit(x) or is_number(x) for x in labels) > len(labels) / 2
    if is_spoilt or (are_many and may_be_numbers):
        problem = values.not_numeric(column, int(np.isin(codes, words).argmax()))
        raise ValueError(
            f"{problem}. If its {len(labels)} values are levels, make the column categorical; "
            "if they name the rows, leave it out"
        )


def _refuse_numbers_as_categories(column: Column, labels: list[Any]) -> None:
    """Refuse categories of which most are numbers, unless they are plain codes.

    pandas makes such a column of any quantity that has a value label: read_stata an ordered one,
    and read_spss one of floats. Unordered integers can only have been declared by the caller.
    """
    is_ordered = getattr(getattr(column.source, "dtype", None), "ordered", False)
    if not is_ordered and all(isinstance(x, Integral) for x in labels):
        return
    others = [x for x in labels if isinstance(x, (str, bytes)) or not is_number(x)]
    if len(others) < len(labels) / 2:
        first = f"give {others[0]!r} its number or NaN, and " if others else ""
        raise ValueError(
            f"{column.title} is categorical, but most of its {len(labels)} categories are numbers. "
            f"If it is a quantity, {first}convert it with .astype(float); read_spss and read_stata "
            "keep the numbers with convert_categoricals=False. If they are levels, name them by "
            "text, as .cat.rename_categories(str) does"
        )


def unknown_level(subject: str, name: str, label: Any, levels: Levels) -> ValueError:
    return ValueError(
        f"{subject} gives {name} the level {label!r}, which the data lack; its levels are "
        f"{listing(list(levels))}"
    )


def _check_unseen(column: Column, name: str, label: Any, levels: Levels) -> None:
    """A level that the fit lacks must be a declared category, and no misspelling of another."""
    problem = unknown_level("X", name, label, levels)
    if look_of(label).casefold() in {look_of(level).casefold() for level in levels}:
        raise ValueError(f"{problem}. Write it as it was written in the fit")
    if not column.is_categorical:
        raise ValueError(f"{problem}. If it is only rare, make the column categorical")
    warn(f"{problem}. It is treated as a typical level")


def as_fitted(column: Column, name: str, levels: Levels) -> Floats:
    """A column of rows to predict, coded as in the fit. A declared category that the fit never
    saw, as happens in cross-validation, is -1."""
    if levels:
        labels, codes = group_codes(column)
        places = [place_of(label, levels) for label in labels]
        for label in (x for x, place in zip(labels, places, strict=True) if place is None):
            _check_unseen(column, name, label, levels)
        result = np.array([-1 if x is None else x for x in places] + [np.nan])[codes]
    else:
        result = values.covariate(column, "it was numeric in the fit")
    if (missing := np.isnan(result)).any():
        raise ValueError(
            f"{column.title} has a missing value (NaN) in {column.row(int(missing.argmax()))}; "
            "fill or drop such rows"
        )
    return result
