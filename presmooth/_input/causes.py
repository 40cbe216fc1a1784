"""Reads a status column that holds causes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np

from .._support.checks import listing, unwrapped
from .._support.problems import warn
from .._support.types import Indices
from .arrays import is_missing
from .columns import Column
from .dates import comparable
from .labels import group_codes, place_of
from .text import is_placeholder

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Asked:
    """The causes for which the caller wants curves."""

    codes: dict[Any, int]
    is_list: bool
    occurring: frozenset[int]
    """The codes that some row holds. A declared category may be asked for without being one."""

    def is_rivalled(self, code: int) -> bool:
        """Whether another cause than this one occurs."""
        return bool(self.occurring - {code})

    @property
    def has_rivals(self) -> bool:
        return any(map(self.is_rivalled, self.codes.values()))


def read_causes(column: Column, cause: Any, censored: Any) -> tuple[Indices, Asked | None]:
    """Each row's cause, from 1; 0 for a censoring and -1 where it is missing."""
    cause, censored = unwrapped(cause), unwrapped(censored)
    if _is_list(censored):
        raise ValueError(f"censored must be one value of status, not {censored!r}; merge those")
    held, places = group_codes(column, "cause")
    labels = held + _unused_categories(column, held)
    if _means_gaps(censored):
        censoring = len(labels) if np.any(places < 0) else None
    else:
        censoring = place_of(0 if censored is None else censored, labels)
    if censoring is None:
        _require_censoring_label(column, held, censored)

    wanted = [] if cause is None else list(cause) if _is_list(cause) else [cause]
    chosen = [_place_of_cause(column, x, labels, held, censoring) for x in wanted]
    if cause is not None and not chosen:
        raise ValueError(f"cause is empty; {column.title} holds {_shown(held)}")
    unnamed = [k for k in range(len(held)) if k != censoring and k not in chosen]
    for k in unnamed:
        if is_placeholder(held[k]):
            raise _not_a_cause(column, held[k], int(np.argmax(places == k)))
    if censoring is None and unnamed:
        warn_if_nobody_is_censored(column.title, held, censored)

    is_cause = np.arange(len(labels)) != censoring
    # The last code serves the place -1, which is that of a missing status.
    codes = np.append(np.cumsum(is_cause) * is_cause, 0 if _means_gaps(censored) else -1)
    if cause is None:
        return codes[places], None
    asked = {labels[k]: int(codes[k]) for k in chosen}
    occurring = frozenset(codes[: len(held)].tolist()) - {0}
    return codes[places], Asked(asked, _is_list(cause), occurring)


def _shown(labels: list[Any]) -> str:
    return listing(labels[:_MOST_SHOWN]) + ", ..." * (len(labels) > _MOST_SHOWN)


def warn_if_nobody_is_censored(title: str, held: list[Any], censored: Any) -> None:
    """Warn that no row holds the value of a censoring, unless the caller has allowed for that.

    `censored=""` says that none is censored, and `censored=0` that the coding is the usual one.
    """
    if _says_none(censored) or (isinstance(censored, Real) and censored == 0):
        return
    value = "0, the default of censored," if censored is None else f"censored={censored!r}"
    if held == [1, 2]:
        advice = "censored=1 if that is R's 1/2 coding"
    else:
        advice = "the value that marks a censoring as censored"
    warn(
        f"{value} is not in {title}, which holds {_shown(held)}, so every row counts as an "
        f"event; pass {advice}, or censored='' if no row is censored"
    )


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, (str, bytes))


def _says_none(censored: Any) -> bool:
    return isinstance(censored, str) and not censored


def _means_gaps(censored: Any) -> bool:
    """Whether `censored` is NaN or NA, so that a missing status marks a censoring."""
    return censored is not None and not isinstance(censored, (str, bytes)) and is_missing(censored)


def _unused_categories(column: Column, held: list[Any]) -> list[Any]:
    seen = set(map(comparable, held))
    return [x for x in column.declared or [] if not is_missing(x) and comparable(x) not in seen]


def _require_censoring_label(column: Column, held: list[Any], censored: Any) -> None:
    """Refuse a value of `censored` that no row holds, unless it and the status are numbers."""
    is_numeric = all(isinstance(x, Real) for x in held)
    if _says_none(censored) or (is_numeric and isinstance(censored, (Real, NoneType))):
        return
    if censored is None:
        raise ValueError(
            f"{column.title} holds {_shown(held)}; say which marks a censoring with "
            "censored=, or pass censored='' if no row is censored"
        )
    raise ValueError(
        f"censored={censored!r} is not in {column.title}, which holds {_shown(held)}; use "
        "one of those, or censored='' if no row is censored"
    )


def _place_of_cause(
    column: Column, cause: Any, labels: list[Any], held: list[Any], censoring: int | None
) -> int:
    place = place_of(cause, labels)
    if place is None or place == censoring:
        problem = "does not occur in" if place is None else "marks the censorings of"
        raise ValueError(
            f"cause={cause!r} {problem} {column.title}, which holds {_shown(held)}; choose "
            "one of its causes, and pass the value that marks a censoring as censored"
        )
    return place


def _not_a_cause(column: Column, label: Any, row: int) -> ValueError:
    return ValueError(
        f"{column.title} holds {label!r} in {column.row(row)}, which looks like a missing value "
        "and not a cause; replace it with NaN to drop such rows, or with a name such as 'other' "
        f"if they had an event. If it marks a censoring, pass censored={label!r}"
    )
