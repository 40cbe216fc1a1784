"""What every result needs: read-only arrays, tables as text or frames, and optional imports."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from ._checks import choice

T = TypeVar("T")


def read_only(value: T) -> T:
    """Lock an array, or the arrays in a tuple or dict. Other values pass through."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, (tuple, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            read_only(item)
    return value


def restore_read_only(self: object, state: dict[str, Any]) -> None:
    """A __setstate__ for frozen results, because pickling forgets that an array is read-only."""
    self.__dict__.update(read_only(state))


def optional_module(name: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}; install the extra presmooth[{extra}], by running "
            f'`pip install ".[{extra}]"` in the checkout or `pip install {package}`'
        ) from error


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
