"""Finds the columns that the arguments stand for, in any kind of table."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import listing
from .._support.problems import VALUES_PER_ROW, refuse_oversized
from .._support.types import Bools
from .arrays import Contents, contents


@dataclass(frozen=True)
class Column:
    argument: str
    name: str | None
    source: Any
    values: NDArray[Any]
    """One-dimensional and not yet converted. This and what follows are as in `Contents`."""
    gaps: Bools | None = None
    categories: Sequence[Any] | None = None
    declared: Sequence[Any] | None = None

    @property
    def is_categorical(self) -> bool:
        return self.declared is not None

    @property
    def label(self) -> str | None:
        """The name, or else that of a pandas Series named by an integer, as text."""
        own = getattr(self.source, "name", None)
        return str(own) if self.name is None and _is_integer(own) else self.name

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


def _is_integer(value: Any) -> bool:
    return isinstance(value, (int, np.integer)) and not isinstance(value, (bool, np.timedelta64))


def column_names(table: Any) -> list[Any] | None:
    """The names of a table's columns, or None if this is not a table."""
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
        hint = _why_absent(name, names)
        raise ValueError(
            f"{argument}: dataset has no column {name!r}.{hint} Its columns are {listing(names)}"
        )
    if names.count(name) > 1:
        raise ValueError(f"{argument}: dataset has several columns named {name!r}; rename them")
    return dataset[name]


def _why_absent(name: Any, names: list[Any]) -> str:
    if len(names) == 1 and set(";\t|,") & set(str(names[0])):
        return " Was the file read with the wrong separator?"
    folded = {str(known).strip().lower(): known for known in names}
    nearest = difflib.get_close_matches(str(name).strip().lower(), folded, 1)
    if nearest:
        return f" Did you mean {folded[nearest[0]]!r}?"
    if len(names) == 1 or any(known.startswith("unnamed: ") for known in folded):
        return " Does the file have other lines above its header, or another separator?"
    return ""


def _sized_contents(argument: str, source: Any) -> Contents:
    if hasattr(source, "__len__"):
        rows = len(source) if getattr(source, "ndim", 1) else 1
        refuse_oversized(rows * VALUES_PER_ROW, f"{argument}, with {rows} rows,", "use fewer rows")
    return contents(argument, source)


def find_column(argument: str, given: Any, dataset: Any, name: str | None = None) -> Column:
    if isinstance(given, str) or (dataset is not None and _is_integer(given)):
        name, given = str(given), _look_up(argument, given, dataset)
    elif name is None and isinstance(getattr(given, "name", None), str):
        name = given.name or None
    values, gaps, categories, declared = _sized_contents(argument, given)
    if values.ndim == 2 and values.shape[1] == 1:
        values, gaps = values[:, 0], None if gaps is None else gaps[:, 0]
    if values.ndim != 1:
        found = f"of shape {values.shape}" if values.ndim else f"{given!r:.60}"
        raise ValueError(
            f"{argument} must be a column name or a one-dimensional sequence, not {found}"
        )
    return Column(argument, name, given, values, gaps, categories, declared)


def find_columns(argument: str, given: Any, dataset: Any, rows: int) -> list[Column]:
    """One column or several: names, a table, a matrix, or a list of columns."""
    names = None if isinstance(given, str) else column_names(given)
    if names is not None:
        return [find_column(argument, _look_up(argument, n, given), None, str(n)) for n in names]
    if isinstance(given, str) or _is_integer(given):
        return [find_column(argument, given, dataset)]
    if hasattr(given, "__len__") and getattr(given, "ndim", 1) == 1 and 0 < len(given) <= 1000:
        items = list(given)
        if _are_names(items, dataset, rows) or _are_columns(items, rows):
            return [find_column(argument, item, dataset) for item in items]
    if getattr(given, "ndim", None) != 1:
        values, gaps, *_ = _sized_contents(argument, given)
        if values.ndim == 2:
            return [
                Column(argument, None, None, column, None if gaps is None else gaps[:, k])
                for k, column in enumerate(values.T)
            ]
    return [find_column(argument, given, dataset)]


def _are_names(items: list[Any], dataset: Any, rows: int) -> bool:
    """As many items as rows are values, unless each is the text name of a column."""
    if dataset is None or not all(isinstance(item, str) or _is_integer(item) for item in items):
        return False
    names = column_names(dataset) or []
    if all(isinstance(item, str) for item in items):
        return len(items) != rows or set(items) <= set(names)
    return len(items) != rows and any(map(_is_integer, names))


def _are_columns(items: list[Any], rows: int) -> bool:
    return len(items) != rows and all(_is_column(item) and len(item) == rows for item in items)


def _is_column(item: Any) -> bool:
    return len(item.shape if hasattr(item, "shape") else np.shape(item)) == 1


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
