"""Tables, as text or as DataFrames."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .checks import choice
from .problems import optional_module


def make_frame(columns: Mapping[str, Any], library: str) -> Any:
    choice("library", library, ("pandas", "polars"))
    module = optional_module(library, library, f"a {library} DataFrame")
    copies = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in columns.items()}
    return module.DataFrame(copies)


def number(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, (float, np.floating)) else str(value)


def label_text(value: Any) -> str:
    """A group's label or a point. Whole numbers keep every digit, and times lose needless zeros."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in "YM":
        coarser = (value.astype(f"m8[{unit}]") for unit in ("D", "h", "m", "s", "ms", "us"))
        return str(next((x for x in coarser if x == value), value))
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return number(value)


def text_table(columns: Mapping[str, Any]) -> str:
    cells = [[name, *map(number, values)] for name, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return "\n".join(
        "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        for row in zip(*cells, strict=True)
    )
