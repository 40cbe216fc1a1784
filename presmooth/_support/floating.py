"""Shields the package from the caller's settings for floating-point errors."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

_DEFAULT: dict[str, Any] = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}


def default_errstate(function: Callable[P, T]) -> Callable[P, T]:
    """Run with NumPy's defaults: tails underflow to 0 by design, and anything else still warns."""

    @wraps(function)
    def shielded(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(**_DEFAULT):
            return function(*args, **kwargs)

    return shielded
