"""Turns columns of labels into groups of rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.types import Indices
from .columns import Column, is_missing


def _holds_integers(source: Any) -> bool:
    return "int" in str(getattr(source, "dtype", "")).lower() and len(source.shape) == 1


def group_codes(column: Column) -> tuple[list[Any], Indices]:
    """The labels in order, and each row's place among them; -1 where the label is missing."""
    values = column.values
    codes = np.full(len(values), -1, np.intp)
    if values.dtype.kind == "f" and _holds_integers(column.source):
        values = np.array(list(column.source), object)  # NumPy made floats of nullable integers
    if values.dtype.kind != "O":
        present = values == values
        labels, codes[present] = np.unique(values[present], return_inverse=True)
        if not hasattr(column.source, "cat") or column.index is None:
            return list(labels) if values.dtype.kind in "mM" else labels.tolist(), codes
    items = values.tolist()
    try:
        found = [label for label in dict.fromkeys(items) if not is_missing(label)]
    except TypeError:
        raise ValueError(f"{column.title} must hold labels such as numbers or text") from None
    categories = getattr(getattr(column.source, "dtype", None), "categories", None)
    if categories is not None:
        found.sort(key=categories.get_loc)
    else:
        found.sort(key=lambda x: (0, x) if isinstance(x, (int, float)) else (1, str(x)))
    places = {label: place for place, label in enumerate(found)}
    codes[:] = [places.get(item, -1) for item in items]
    return found, codes


def group_members(groupings: list[tuple[list[Any], Indices]], rows: Indices) -> dict[Any, Indices]:
    """The rows of each group."""
    codes = np.array([codes[rows] for _, codes in groupings])
    order = np.lexsort(codes[::-1])
    starts = np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1
    members = {}
    for chosen in np.split(rows[order], starts):
        label = tuple(labels[codes[chosen[0]]] for labels, codes in groupings)
        members[label] = chosen
    return members
