"""Reads covariates, which in some modes may be text or categories."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.checks import listing
from .._support.problems import warn
from .._support.types import Floats
from . import values
from .arrays import is_missing
from .columns import Column
from .dates import same_label
from .labels import group_codes

Levels = tuple[Any, ...]
"""The labels of a categorical covariate, which then holds their places. Empty if it is numeric."""

_FEW_LEVELS, _MOST_LEVELS = 12, 500
"""The cost of a fit grows as the cube of the levels."""


def coded_covariate(column: Column, takes_levels: bool) -> tuple[Floats, Levels]:
    """Text that is all numbers is numeric, unless it is declared to be categories."""
    if not takes_levels:
        remedy = "for categories use mode='spline', or pass the column as by=; or else "
        return values.covariate(column, remedy + values.NUMBER_REMEDY), ()
    kind = column.values.dtype.kind
    if column.categories is None and kind != "b" and not (kind in "OUST" and _holds_labels(column)):
        return values.covariate(column), ()
    labels, codes = group_codes(column)
    is_undeclared = len(labels) > _FEW_LEVELS and column.categories is None
    if is_undeclared and 2 * sum(map(_is_number, labels)) > len(labels):
        values.numbers(column)  # refuses the first value that is not a number
    rows = int(np.sum(codes >= 0))
    if len(labels) > min(max(rows / 2, _FEW_LEVELS), _MOST_LEVELS) or len(labels) == rows > 3:
        raise ValueError(
            f"{column.title} has {len(labels)} levels in {rows} rows, too many to learn an effect "
            "for each; leave it out if it names the rows, or else merge its rare levels"
        )
    return np.where(codes < 0, np.nan, codes), tuple(labels)


def _is_number(value: Any) -> bool:
    if isinstance(value, (bool, np.bool_)) or (isinstance(value, str) and "_" in value):
        return False
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def _holds_labels(column: Column) -> bool:
    return any(
        isinstance(x, (str, bytes, bool, np.bool_)) and not (_is_number(x) or is_missing(x))
        for x in column.values.tolist()
    )


def place_of(label: Any, levels: Levels) -> int | None:
    if is_missing(label) or np.ndim(label):
        return None
    return next((k for k, x in enumerate(levels) if x == label or same_label(x, label)), None)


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
            if column.categories is None:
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
