"""Takes the values out of any kind of column, exactly, with its gaps and its order of categories.

narwhals interprets the column types of pandas, polars and Arrow. What NumPy reads exactly does not
go through it, because that would cost about as much as a small fit.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.types import Bools

_PLAIN_NUMBERS = {"Float64", "Float32", "Int64", "Int32", "Int8", "Boolean"}  # polars' names
_PLAIN_NUMBERS |= {"double", "float", "int64", "int32", "int8", "bool"}  # Arrow's
_INTERVAL = re.compile(r"[(\[](-?(?:inf|\d+(?:\.\d+)?(?:e[-+]?\d+)?)), \S+[)\]]")


class Contents(NamedTuple):
    values: NDArray[Any]
    """Missing entries are NaN, NaT or None, where the dtype can hold one of those."""
    gaps: Bools | None = None
    """The missing entries among integers or booleans, which floats would not keep exact."""
    categories: Sequence[Any] | None = None
    """The labels in their declared order, if the column has one."""
    declared: Sequence[Any] | None = None
    """The labels of a categorical column, ordered or not, with any that no row holds."""


def is_missing(value: Any) -> bool:
    if isinstance(value, (str, bytes)):
        return not value.strip()
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return np.ndim(value) == 0 and bool(value != value)


def contents(argument: str, source: Any) -> Contents:
    if type(source) is np.ndarray:
        return Contents(source)
    if np.ma.isMaskedArray(source):
        gaps = np.ma.getmaskarray(source)
        return _with_gaps(np.asarray(source.data)[~gaps], gaps)
    if not _is_plain(source):
        series = _as_series(source)
        if series is not None:
            return _series_contents(series)
    try:
        values = np.asarray(source)
    except ValueError:
        raise ValueError(
            f"{argument} has rows of different lengths; pass one value a row"
        ) from None
    if values.dtype.kind in "US" and isinstance(source, Sequence):
        values = np.array(source, dtype=object)  # or NumPy would turn NaN and numbers into text
    return Contents(values)


def _is_plain(source: Any) -> bool:
    dtype = getattr(source, "dtype", None)
    if (
        isinstance(dtype, np.dtype)
        or isinstance(source, Sequence)
        or not hasattr(source, "__len__")
    ):
        return True
    if str(getattr(source, "type", dtype)) not in _PLAIN_NUMBERS:
        return False
    nulls = getattr(source, "null_count", None)
    return bool((nulls() if callable(nulls) else nulls) == 0)


def _with_gaps(present: NDArray[Any], gaps: Bools) -> Contents:
    if not gaps.any():
        return Contents(present.reshape(gaps.shape))
    kind = present.dtype.kind
    filler = {"f": "NaN", "m": "NaT", "M": "NaT", "b": 0, "i": 0, "u": 0}.get(kind)
    values = np.full(gaps.shape, np.array(filler, object if filler is None else present.dtype))
    values[~gaps] = present
    return Contents(values, gaps if kind in "biu" else None)


def _as_series(source: Any) -> Any:
    """A narwhals Series, or None. Bare arrays are first put in the container that it knows."""
    import narwhals.stable.v2 as nw

    pandas, arrow = nw.dependencies.get_pandas(), nw.dependencies.get_pyarrow()
    if pandas and isinstance(source, (pandas.Index, pandas.api.extensions.ExtensionArray)):
        source = pandas.Series(source, copy=False)
    stored = getattr(getattr(source, "dtype", None), "pyarrow_dtype", None)
    if stored is not None and arrow.types.is_dictionary(stored):  # pandas has no .cat for these
        source = arrow.array(source.array)
    if arrow and isinstance(source, arrow.Array):
        source = arrow.chunked_array([source])
    series = nw.from_native(source, series_only=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def _series_contents(series: Any) -> Contents:
    import narwhals.stable.v2 as nw

    dtype = series.dtype
    is_categorical = dtype in (nw.Categorical, nw.Enum)
    library = series.implementation
    is_dated = dtype in (nw.Date, nw.Datetime) and not library.is_pyarrow()
    is_typed = (
        is_categorical or is_dated or dtype.is_numeric() or dtype in (nw.Boolean, nw.Duration)
    )
    has_gaps = series.null_count() > 0
    if dtype in (nw.Int128, nw.UInt128) or (has_gaps and not is_typed):
        found = Contents(np.fromiter(series.to_list(), object, len(series)))
    elif has_gaps:
        present = np.asarray(series.drop_nulls().to_native())
        found = _with_gaps(present, np.asarray(series.is_null().to_numpy(), bool))
    else:
        found = Contents(np.asarray(series.to_native()))
    if not is_categorical:
        return found
    if library.is_polars() and dtype != nw.Enum:  # its categories are shared with other columns
        labels = series.drop_nulls().unique().to_list()
        return found._replace(categories=_ordered_intervals(labels), declared=labels)
    labels = series.cat.get_categories().to_list()
    # An unordered Arrow dictionary lists its labels as they appeared.
    has_order = not library.is_pyarrow() or nw.is_ordered_categorical(series)
    return found._replace(categories=labels if has_order else None, declared=labels)


def _ordered_intervals(labels: list[str]) -> list[str] | None:
    """The labels of polars' cut() or qcut(), sorted by their lower ends; None for any others."""
    matches = [_INTERVAL.fullmatch(label) for label in labels]
    ends = {match[0]: float(match[1]) for match in matches if match}
    return sorted(labels, key=ends.__getitem__) if len(ends) == len(labels) else None
