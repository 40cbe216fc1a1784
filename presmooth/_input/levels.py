"""Reads covariates, which in some modes may be text or categories."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np

from .._support.checks import listing
from .._support.problems import warn
from .._support.types import Floats, Indices
from . import values
from .arrays import is_missing
from .columns import Column
from .labels import group_codes, place_of
from .text import (
    count_quantities,
    has_separators,
    is_clock,
    is_date,
    is_number,
    is_placeholder,
    number_remedy,
)

Levels = tuple[Any, ...]
"""The labels of a categorical covariate, which then holds their places. Empty if it is numeric."""

_FEW_LEVELS = 12
"""So many labels, such as the months, are taken as levels however few the rows or numeric the
text."""
_MOST_LEVELS = 500
"""More levels are refused, because the cost of a fit grows as their cube."""
_IF_LEVELS = "If these are levels, make the column categorical"


def coded_covariate(column: Column, takes_levels: bool) -> tuple[Floats, Levels]:
    """Text that is all numbers is numeric, unless it is declared to be categories."""
    if not takes_levels:
        remedy = "for categories use mode='spline', or pass the column as by=; or else "
        return values.covariate(column, remedy + values.NUMBER_REMEDY), ()
    kind = column.values.dtype.kind
    if not (column.is_categorical or kind == "b" or (kind in "OUST" and _holds_labels(column))):
        return values.covariate(column), ()
    labels, codes = group_codes(column)
    rows = int(np.sum(codes >= 0))
    is_too_many = (
        len(labels) > min(max(rows / 2, _FEW_LEVELS), _MOST_LEVELS) or len(labels) == rows > 3
    )
    if not column.is_categorical:
        _check_meant_as_levels(column, labels, codes, is_too_many or len(labels) > _FEW_LEVELS)
    if is_too_many:
        raise ValueError(
            f"{column.title} has {len(labels)} levels in {rows} rows, too many to learn an effect "
            "for each; leave it out if it names the rows, or else merge its rare levels"
        )
    return np.where(codes < 0, np.nan, codes), tuple(labels)


def _holds_labels(column: Column) -> bool:
    return any(
        isinstance(x, (str, bytes, bool, np.bool_)) and not (is_number(x) or is_missing(x))
        for x in column.values.tolist()
    )


def _check_meant_as_levels(
    column: Column, labels: list[Any], codes: Indices, are_many: bool
) -> None:
    """Refuse text that is a quantity in disguise, or warn where it could also be levels.

    A few labels such as "10%" and "20%", or "1", "2" and "3+", are levels. Many are a quantity.
    """
    is_word = [not is_number(x) for x in labels]
    words = list(compress(labels, is_word))
    numbers = len(labels) - len(words)
    is_spoilt = numbers > 0 and all(map(is_placeholder, words))
    is_quantity = are_many and 2 * (numbers + count_quantities(words)) > len(labels)
    word_rows = np.flatnonzero(np.append(is_word, False)[codes])  # the last serves the code -1
    if is_spoilt or is_quantity:
        raise ValueError(f"{values.not_numeric(column, int(word_rows[0]))}. {_IF_LEVELS}")
    known = [x for x in words if not is_placeholder(x)]
    if known and all(map(has_separators, known)):
        look, remedy = "numbers", number_remedy(known[0])
    elif known and are_many and all(map(is_date, known)):
        look, remedy = "dates", "parse them, and count the days from a fixed date"
    elif known and are_many and all(map(is_clock, known)):
        look, remedy = "times", "write each as a number, such as of minutes"
    elif known and len(word_rows) == len(words) < numbers:  # no word occurs twice
        look, remedy = "slips among numbers", f"correct {column.row(int(word_rows[0]))}"
    else:
        return
    warn(
        f"{column.title} is read as {len(labels)} levels in no order, but values such as "
        f"{known[0]!r} look like {look}; {remedy}. {_IF_LEVELS}"
    )


def unknown_level(subject: str, name: str, label: Any, levels: Levels) -> ValueError:
    return ValueError(
        f"{subject} gives {name} the level {label!r}, which the data lack; its levels are "
        f"{listing(list(levels))}"
    )


def as_fitted(column: Column, name: str, levels: Levels) -> Floats:
    """A column of rows to predict, coded as in the fit. A declared category that the fit never
    saw, as happens in cross-validation, is -1."""
    if levels:
        labels, codes = group_codes(column)
        places = [place_of(label, levels) for label in labels]
        if unseen := [x for x, place in zip(labels, places, strict=True) if place is None]:
            problem = unknown_level("X", name, unseen[0], levels)
            if not column.is_categorical:
                raise ValueError(f"{problem}. If it is only rare, make the column categorical")
            warn(f"{problem}. It is treated as a typical level")
        result = np.array([-1 if x is None else x for x in places] + [np.nan])[codes]
    else:
        result = values.covariate(column, "it was numeric in the fit")
    if (missing := np.isnan(result)).any():
        raise ValueError(
            f"{column.title} has a missing value (NaN) in {column.row(int(missing.argmax()))}; "
            "fill or drop such rows"
        )
    return result
