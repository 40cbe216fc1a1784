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


def text_table(columns: Mapping[str, Any]) -> str:
    cells = [[name, *map(number, values)] for name, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return "\n".join(
        "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        for row in zip(*cells, strict=True)
    )
