"""Warnings and refusals."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType

import numpy as np

MAX_VALUES = 10**9
"""Requests whose arrays would hold more values are refused before anything is allocated."""

VALUES_PER_ROW = 10
"""What a row counts toward that limit in a plain fit, and again for each further column."""
RESAMPLING_VALUES_PER_ROW = 20
"""What a row counts toward `MAX_VALUES` for each thread that resamples."""

_NOT_THE_USERS = os.path.dirname(os.path.dirname(__file__)) + os.sep, contextlib.__file__
"""The package's files, and the one through which `once_each` is resumed to give its warnings."""
_subject: ContextVar[str] = ContextVar("subject", default="")
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class PresmoothWarning(UserWarning):
    """Something about the data or the fit that deserves a look; the result is still defined.

    Examples
    --------
    To treat every such warning as an error:

    >>> import warnings
    >>> from presmooth import PresmoothWarning, presmooth
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", PresmoothWarning)
    ...     presmooth([1, 2, None], [1, 0, 1], presmoothing=False)
    Traceback (most recent call last):
    presmooth.PresmoothWarning: dropped 1 of 3 rows with missing values (1 in times)
    """

    __module__ = "presmooth"


class TooLittleDataError(ValueError):
    """A selector cannot work on this sample. The message gives the cause."""


def warn(message: str) -> None:
    """Warn at the user's line, however deep the caller is."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_NOT_THE_USERS):
        frame, level = frame.f_back, level + 1
    try:
        warnings.warn(_subject.get() + message, PresmoothWarning, stacklevel=level)
    except ValueError:  # Python forgives a missing or broken stream, but not a closed one
        if not getattr(sys.stderr, "closed", False):
            raise


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Start the warnings and ValueErrors raised inside with `subject`, such as a group's name."""
    prefix = f"{subject}: " if subject else ""
    token = _subject.set(_subject.get() + prefix)
    try:
        yield
    except ValueError as error:
        if prefix and error.args:
            error.args = (f"{prefix}{error.args[0]}", *error.args[1:])
        raise
    finally:
        _subject.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collects the messages in place of warning. Unlike a filter, this is thread-safe."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def once_each() -> Iterator[None]:
    """Give each distinct warning that is raised inside only once, at the end."""
    with held_warnings() as messages:
        yield
    for message in dict.fromkeys(messages):
        warn(message)


def refuse_oversized(values: float, what: str, remedy: str) -> None:
    if values > MAX_VALUES:
        raise ValueError(
            f"{what} would need {values:.3g} values in memory, more than the limit of "
            f"{MAX_VALUES:.0e}; {remedy}"
        )


def refuse_unaffordable(values: int, what: str, remedy: str) -> None:
    """As `refuse_oversized`, for slow work that would find out late that memory is capped.

    Pages that are reserved but never touched cost no time.
    """
    refuse_oversized(values, what, remedy)
    try:
        np.empty(values)
    except MemoryError:
        raise ValueError(
            f"{what} would need about {8e-9 * values:.2g} GB, more memory than this process may "
            f"have; {remedy}"
        ) from None


def optional_module(name: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}; install the extra presmooth[{extra}], by running "
            f'`pip install ".[{extra}]"` in the checkout or `pip install {package}`'
        ) from error
