"""Finds the columns that the arguments stand for, in any kind of table."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import listing
from .._support.problems import refuse_oversized

VALUES_PER_ROW = 10
"""What a row counts toward the size limit: roughly the arrays that a fit keeps for it."""


@dataclass(frozen=True)
class Column:
    argument: str
    name: str | None
    values: NDArray[Any]
    """One-dimensional and not yet converted. Masked entries have become None."""
    source: Any

    @property
    def title(self) -> str:
        return self.argument if self.name is None else f"{self.argument} (column {self.name!r})"

    @property
    def index(self) -> Any:
        """The pandas index, if there is one."""
        index = getattr(self.source, "index", None)
        return index if hasattr(index, "equals") else None

    def row(self, position: int) -> str:
        """Names a row for a message: by position from 0, and by label where that differs."""
        label = position if self.index is None else self.index[position]
        return f"row {position}" + ("" if str(label) == str(position) else f" (index {label})")


def is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return np.ndim(value) == 0 and bool(value != value)


def column_names(table: Any) -> list[Any] | None:
    """None if this is not a table."""
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return None if table.dtype.names is None else list(table.dtype.names)
    if hasattr(type(table), "collect_schema") and not hasattr(type(table), "shape"):
        raise ValueError("dataset is a lazy table; call .collect() on it first")
    for attribute in ("column_names", "columns"):  # Arrow; pandas and polars
        if hasattr(type(table), attribute):
            return list(getattr(table, attribute))
    return None


def _look_up(argument: str, name: Any, dataset: Any) -> Any:
    if dataset is None:
        raise ValueError(
            f"{argument}={name!r} names a column, but dataset is None; pass the table as "
            "dataset, or pass the values themselves"
        )
    names = column_names(dataset)
    if names is None:
        raise ValueError(
            "dataset must be a mapping, a structured array, or a pandas, polars or Arrow table, "
            f"not {type(dataset).__name__}"
        )
    if name not in names:
        folded = {str(known).lower(): known for known in names}
        nearest = difflib.get_close_matches(str(name).lower(), folded, 1)
        hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
        if len(names) == 1 and {";", "\t"} & set(str(names[0])):
            hint = " Was the file read with the wrong separator?"
        raise ValueError(
            f"{argument}: dataset has no column {name!r}.{hint} Its columns are {listing(names)}"
        )
    if names.count(name) > 1:
        raise ValueError(f"{argument}: dataset has several columns named {name!r}; rename them")
    return dataset[name]


def as_array(argument: str, source: Any) -> NDArray[Any]:
    if hasattr(source, "__len__") and np.ndim(getattr(source, "shape", 0)) <= 1:
        rows = len(source) if getattr(source, "ndim", 1) else 1
        refuse_oversized(rows * VALUES_PER_ROW, f"{argument}, with {rows} rows,", "use fewer rows")
    if np.ma.isMaskedArray(source):
        values = np.asarray(source.data)
        if not np.ma.is_masked(source):
            return values
        if values.dtype.kind in "fm":
            return np.where(
                source.mask,
                np.array("NaN" if values.dtype.kind == "f" else "NaT", values.dtype),
                values,
            )
        return np.where(source.mask, np.array(None), values.astype(object))
    if hasattr(source, "to_pylist") and source.null_count:  # NumPy may not see Arrow's nulls
        source = source.to_pylist()
    try:
        values = np.asarray(source)
    except ValueError:
        raise ValueError(
            f"{argument} has rows of different lengths; pass one value a row"
        ) from None
    if values.dtype.kind in "US" and isinstance(source, Sequence):
        return np.array(source, dtype=object)  # or NumPy would turn NaN and numbers into text
    return values


def find_column(argument: str, given: Any, dataset: Any, name: str | None = None) -> Column:
    if isinstance(given, str) or (dataset is not None and isinstance(given, int)):
        name, given = str(given), _look_up(argument, given, dataset)
    elif name is None and isinstance(getattr(given, "name", None), str):
        name = given.name or None
    values = as_array(argument, given)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        found = f"of shape {values.shape}" if values.ndim else f"{given!r:.60}"
        raise ValueError(
            f"{argument} must be a column name or a one-dimensional sequence, not {found}"
        )
    return Column(argument, name, values, given)


def find_columns(argument: str, given: Any, dataset: Any, rows: int) -> list[Column]:
    """One column or several: names, a table, a matrix, or a list of columns."""
    names = None if isinstance(given, str) else column_names(given)
    if names is not None:
        return [find_column(argument, _look_up(argument, n, given), None, str(n)) for n in names]
    if isinstance(given, (str, int)):
        return [find_column(argument, given, dataset)]
    if hasattr(given, "__len__") and getattr(given, "ndim", 1) == 1 and 0 < len(given) <= 1000:
        items = list(given)
        if _are_names(items, dataset, rows) or _are_columns(items, rows):
            return [find_column(argument, item, dataset) for item in items]
    values = as_array(argument, given)
    if values.ndim == 2:
        return [Column(argument, None, column, None) for column in values.T]
    return [find_column(argument, given, dataset)]


def _are_names(items: list[Any], dataset: Any, rows: int) -> bool:
    if dataset is None or not all(isinstance(item, str) for item in items):
        return False
    return len(items) != rows or set(items) <= set(column_names(dataset) or ())


def _are_columns(items: list[Any], rows: int) -> bool:
    return len(items) != rows and all(np.ndim(item) == 1 and len(item) == rows for item in items)


def check_aligned(columns: list[Column]) -> None:
    first = columns[0]
    indexed = [column for column in columns if column.index is not None]
    for column in columns:
        if len(column.values) != len(first.values):
            raise ValueError(
                f"{first.title} has length {len(first.values)} but {column.title} has length "
                f"{len(column.values)}; they must describe the same rows"
            )
    for column in indexed[1:]:
        if not column.index.equals(indexed[0].index):
            raise ValueError(
                f"{indexed[0].title} and {column.title} have different indexes, so their rows may "
                "not match; take them from one table, or call .to_numpy() to pair them by position"
            )
    if len(first.values) == 0:
        raise ValueError(f"{first.title} is empty; at least one row is needed")
