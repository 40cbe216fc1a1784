"""Keeps the arrays of a result read-only."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
_LOCKABLE = np.ndarray, tuple, dict


def read_only(value: T) -> T:
    """Lock an array, or the arrays in a tuple or dict. Other values pass through."""
    if isinstance(value, np.ndarray):
        value.setflags(write=False)
    elif isinstance(value, (tuple, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            if isinstance(item, _LOCKABLE):
                read_only(item)
    return value


def restore_read_only(self: object, state: dict[str, Any]) -> None:
    """A __setstate__ for frozen results, because pickling forgets that an array is read-only."""
    self.__dict__.update(read_only(state))
