"""Reads `at`, the covariate values on which to condition."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.checks import check_length, finite_numbers, listing
from .._support.types import Floats
from .columns import column_names
from .values import plain_array


def read_points(
    at: Any, names: tuple[str, ...], labels: tuple[str | None, ...]
) -> tuple[Floats, bool]:
    """The points as rows, and whether `at` was a sequence of points.

    `at` may refer to the covariates by their `names`, or by the `labels` of the caller's columns.
    """
    keys = _keys(at, labels)
    if keys is not None:
        by_text = {str(key): key for key in keys}
        known = next((x for x in (names, labels) if set(x) == set(by_text)), None)
        if known is None or len(keys) != len(names):
            shown = [label or name for label, name in zip(labels, names, strict=False)] or names
            raise ValueError(
                f"at names {listing(keys)}; the covariates are {listing(shown)}, so name each "
                "of those once"
            )
        columns = [_numbers(at[by_text[str(name)]]) for name in known]
        if len({column.size for column in columns} - {1}) > 1:
            raise ValueError("at must give every covariate one value, or the same number of values")
        points = np.stack(np.broadcast_arrays(*columns), axis=-1)
    else:
        points = _numbers(at)
        if len(names) == 1 and points.ndim < 2:
            points = points[..., None]
    if points.ndim not in (1, 2) or points.shape[-1] != len(names):
        raise ValueError(
            f"each point in at must have one value for each of the {len(names)} covariates "
            f"({', '.join(names)}), but at has shape {points.shape}"
        )
    return np.atleast_2d(points), points.ndim == 2


def _numbers(given: Any) -> Floats:
    check_length("at", given)
    return finite_numbers("at", plain_array("at", given) if hasattr(given, "shape") else given)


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
