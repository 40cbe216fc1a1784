"""The progress bar. Whatever state standard error is in, the bar never stops a fit."""

from __future__ import annotations

import math
import sys
import time
from contextlib import suppress
from functools import cache
from threading import RLock
from typing import Any

_QUIET_SECONDS = 1.0
_UNUSABLE = (AttributeError, OSError, ValueError)
"""What a stream raises if it is None or incomplete, broken, or closed."""


class _Forgiving:
    """A stream that drops what it cannot write."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        with suppress(*_UNUSABLE):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(*_UNUSABLE):
            self._stream.flush()


def _is_watched() -> bool:
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except _UNUSABLE:
        return False


@cache
def _bar_type() -> Any:
    """tqdm without its monitor, a thread that would outlive the call, and without its lock for
    processes, which would fix the way that multiprocessing starts them."""
    from tqdm.auto import tqdm

    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(RLock())
    return bar


class Progress:
    """A bar that appears when asked for, or by default once a watched run has taken a second."""

    def __init__(self, wanted: bool | None, started: float, total: int | None, label: str) -> None:
        delay = 0.0 if wanted else _QUIET_SECONDS if wanted is None and _is_watched() else math.inf
        self._show_at = started + delay
        self._options = {"total": total, "desc": label, "unit": "chunk", "leave": bool(wanted)}
        self._done = 0
        self._bar: Any = None

    def advance(self, steps: int) -> None:
        self._done += steps
        if self._bar is not None:
            self._bar.update(steps)
        elif time.monotonic() >= self._show_at:
            self._bar = _bar_type()(
                initial=self._done,
                file=_Forgiving(sys.stderr),
                miniters=1,
                dynamic_ncols=_is_watched(),
                **self._options,
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
