"""A curve that nobody may ever read, because the call was made for its `model`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._support.problems import concerning, warn
from .curve import Curve
from .workings import describe


class UnreadCurve(Curve):
    """Gives the warnings about what its values mean only when they are first read.

    Every method of a curve or of a set reaches the values through `estimate` or `_workings`.
    """

    @classmethod
    def of(cls, curve: Curve, warnings: Sequence[str]) -> UnreadCurve:
        unread = object.__new__(cls)
        vars(unread).update(vars(curve), _warnings=tuple(warnings))
        return unread

    def __getattribute__(self, name: str) -> Any:
        if name == "model":
            return vars(self)["_workings"].published
        if name in ("estimate", "_workings"):
            for message in vars(self).pop("_warnings", ()):
                with concerning(describe(vars(self)["_workings"].group)):
                    warn(message)
        return super().__getattribute__(name)
