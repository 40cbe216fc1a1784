"""Reads `at`, the covariate values on which to condition."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._columns.columns import column_names
from .._columns.labels import place_of
from .._columns.values import plain_array
from .._support.checks import check_length, finite_numbers, listing
from .._support.types import Floats
from .levels import Levels, unknown_level
from .schema import Schema


def read_points(at: Any, schema: Schema, may_omit: bool) -> tuple[Floats, bool]:
    """The points as rows, and whether `at` was a sequence of points. A level is given by its
    place, and a covariate that is left out by NaN.

    `at` may refer to the covariates by their names, or by the labels of the caller's columns.
    """
    names, levels, labels = schema.names, schema.levels, schema.labels
    if isinstance(at, (list, tuple)) and at and all(isinstance(x, Mapping) for x in at):
        return np.concatenate([read_points(x, schema, may_omit)[0] for x in at]), True
    keys = _keys(at, labels)
    if keys is None:
        given = _labels(at) if any(levels) else _numbers(at)
        if len(names) == 1 and given.ndim < 2:
            given = given[..., None]
        _require_shape(given, names)
        columns = [given[..., k] for k in range(len(names))]
    else:
        columns = _named_columns(at, keys, names, labels, may_omit)
    columns = [
        np.array(np.nan) if x is None else covariate_values("at", x, name, own)
        for x, name, own in zip(columns, names, levels, strict=True)
    ]
    if len({column.size for column in columns} - {1}) > 1:
        raise ValueError("at must give every covariate one value, or the same number of values")
    points = np.stack(np.broadcast_arrays(*columns), axis=-1)
    _require_shape(points, names)
    return np.atleast_2d(points), points.ndim == 2


def named_points(points: Floats, schema: Schema) -> list[tuple[tuple[str, Any], ...]]:
    """For each point, the name and value of each covariate that any point gives. The value is
    None where this point leaves it out."""
    columns = [
        [(name, None if x != x else schema.value(k, x)) for x in column.tolist()]
        for k, (name, column) in enumerate(zip(schema.names, points.T, strict=True))
        if not np.isnan(column).all()
    ]
    return list(zip(*columns, strict=True)) or [()] * len(points)


def _named_columns(
    at: Any, keys: list[Any], names: tuple[str, ...], labels: tuple[str | None, ...], may_omit: bool
) -> list[Any]:
    """What `at` gives for each covariate, or None."""
    by_text = {str(key): key for key in keys}
    for known in (names, labels) if len(by_text) == len(keys) else ():
        is_partial = by_text.keys() < set(known)
        has_more = by_text.keys() > set(known) and not isinstance(at, Mapping)  # rows of the data
        if by_text.keys() == set(known) or (may_omit and (is_partial or has_more)):
            found = [at[by_text[x]] if x in by_text else None for x in map(str, known)]
            if sum(x is not None for x in found) < min(len(keys), len(known)):
                raise ValueError("at must hold a value for each covariate that it names, not None")
            return found
    shown = [label or name for label, name in zip(labels, names, strict=False)] or names
    remedy = "name only those, each at most once" if may_omit else "name each of those once"
    raise ValueError(f"at names {listing(keys)}; the covariates are {listing(shown)}, so {remedy}")


def _require_shape(points: Any, names: tuple[str, ...]) -> None:
    if points.ndim not in (1, 2) or points.shape[-1] != len(names) or points.size == 0:
        raise ValueError(
            f"each point in at must have one value for each of the {len(names)} covariates "
            f"({', '.join(names)}), but at has shape {points.shape}"
        )


def covariate_values(argument: str, given: Any, name: str, levels: Levels) -> Floats:
    """Values of one covariate, with a level as its place."""
    if not levels:
        try:
            return _numbers(given, argument)
        except ValueError as error:
            raise ValueError(f"{error}, for the numeric covariate {name}") from None
    labels = _labels(given, argument)
    places = np.empty(labels.size)
    for k, label in enumerate(labels.ravel().tolist()):
        if (place := place_of(label, levels)) is None:
            raise unknown_level(argument, name, label, levels)
        places[k] = place
    return places.reshape(labels.shape)


def _numbers(given: Any, argument: str = "at") -> Floats:
    check_length(argument, given)
    plain = plain_array(argument, given) if hasattr(given, "shape") else given
    return finite_numbers(argument, plain)


def _labels(given: Any, argument: str = "at") -> Any:
    check_length(argument, given)
    if hasattr(given, "__array__") and np.ndim(given) > 0:
        given = plain_array(argument, given)
    if isinstance(given, (np.ndarray, np.generic)) and given.dtype.kind in "mM":
        # A cast to objects would turn dates and durations in nanoseconds into integers.
        return np.fromiter(given.flat, object, given.size).reshape(given.shape)
    return np.array(given, object)


def _keys(at: Any, labels: tuple[str | None, ...]) -> list[Any] | None:
    """The names in `at`, or None if its values go by position."""
    if not hasattr(getattr(at, "index", None), "equals") or at.ndim != 1:
        return column_names(at)
    index = list(at.index)  # of a pandas Series
    if all(isinstance(key, str) for key in index):
        return index
    if len(labels) < 2 or None in labels or len(set(labels)) < len(labels):
        return None  # the index numbers the points, or there is nothing to match it with
    if set(map(str, index)) == set(labels):
        return index
    has_integers = any(str(label).lstrip("-").isdecimal() for label in labels)
    return index if has_integers and index != list(range(len(index))) else None
