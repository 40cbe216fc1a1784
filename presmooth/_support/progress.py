"""The one progress bar of a call. Whatever state standard error is in, it never stops a fit.

The outermost loop that is running moves the bar. A loop within it only gives its name.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from contextvars import ContextVar, Token
from functools import cache
from threading import RLock
from typing import Any, TypeVar

T = TypeVar("T")

_QUIET_SECONDS = 1.0
"""A call that ends sooner shows no bar unless one is asked for, as it would only flicker."""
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


class Stage:
    """A loop of `total` steps. One without a name only keeps the bar's clock going."""

    def __init__(self, name: str, total: int | None) -> None:
        self.name, self.total, self.done = name, total, 0
        self._progress = _current.get()
        if name and self._progress is not None:
            self._progress.stages.append(self)

    def advance(self, steps: int = 1) -> None:
        self.done += steps
        if self._progress is not None:
            self._progress.draw()

    def close(self) -> None:
        if self._progress is not None and self in self._progress.stages:
            self._progress.stages.remove(self)


class Progress:
    """The context of a call. Its bar appears when asked for, or by default once a watched call has
    taken a second. A call within another uses that one's."""

    def __init__(self, wanted: bool | None) -> None:
        self.stages: list[Stage] = []
        self._wanted, self._started = wanted, time.monotonic()
        self._bar: Any = None
        self._shown: Stage | None = None
        self._token: Token[Progress | None] | None = None

    def __enter__(self) -> None:
        if _current.get() is None:
            self._token = _current.set(self)

    def __exit__(self, *_: object) -> None:
        if self._token is not None:
            _current.reset(self._token)
        if self._bar is not None:
            self._bar.close()

    def _is_due(self) -> bool:
        if time.monotonic() < self._started + _QUIET_SECONDS:
            return bool(self._wanted and self.stages)
        if self._wanted is None and not _is_watched():
            self._wanted = False
        return self._wanted is not False

    def draw(self) -> None:
        if self._bar is None and not self._is_due():
            return
        outer = self.stages[0] if self.stages else self._shown
        name, total = ("working", None) if outer is None else (outer.name, outer.total)
        inner = self.stages[-1].name if self.stages[1:] else ""
        if self._bar is None:
            self._bar = _bar_type()(
                total=total,
                desc=name,
                postfix=inner,
                initial=0 if outer is None else outer.done,
                unit="step",
                file=_Forgiving(sys.stderr),
                leave=bool(self._wanted),
                miniters=0,
                dynamic_ncols=_is_watched(),
            )
        elif outer is not self._shown:
            self._bar.total = total  # since reset() keeps the old one for None
            self._bar.set_description_str(name, refresh=False)
            self._bar.reset(total)
        self._shown = outer
        self._bar.set_postfix_str(inner, refresh=False)
        self._bar.update(0 if outer is None else outer.done - self._bar.n)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


def tick() -> None:
    """Redraw any progress bar, from within a loop of unknown length."""
    if (progress := _current.get()) is not None:
        progress.draw()


def counted(name: str, items: Collection[T]) -> Iterator[T]:
    """The items, as a stage. A single one leaves the bar to the loops within it."""
    stage = Stage(name if len(items) > 1 else "", len(items))
    try:
        for item in items:
            yield item
            stage.advance()
    finally:
        stage.close()
