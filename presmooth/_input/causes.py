"""Reads a status column that holds causes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np

from .._estimands import Estimand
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
class Cause:
    """The event that a curve is about."""

    label: Any
    code: int
    """Its number in `Sample.causes`, or 0 for any event."""
    has_rivals: bool
    """Whether another cause occurs in the data, in any group."""

    def competes_in(self, estimand: Estimand) -> bool:
        """Whether the curve depends on the rivals' hazards too, as F and f do."""
        return self.has_rivals and estimand.is_of_survival


ANY_EVENT = Cause(None, 0, has_rivals=False)


@dataclass(frozen=True)
class StatusLabels:
    """The values of a status column that holds causes."""

    title: str
    """How messages name the column."""
    labels: list[Any]
    """The labels that rows hold, and then any categories that are only declared."""
    held: int
    """How many of the labels some row holds."""
    censoring: int | None
    """The place among them of the censorings' label."""

    @property
    def codes(self) -> Indices:
        """For each label: its cause's number, from 1, or 0 for a censoring."""
        is_cause = np.arange(len(self.labels)) != self.censoring
        return np.asarray(np.cumsum(is_cause) * is_cause)

    def place_of(self, cause: Any) -> int:
        place = place_of(cause, self.labels)
        if place is None or place == self.censoring:
            problem = "does not occur in" if place is None else "marks the censorings of"
            raise ValueError(
                f"cause={cause!r} {problem} {self.title}, which holds "
                f"{_shown(self.labels[: self.held])}; choose one of its causes, and pass the value "
                "that marks a censoring as censored"
            )
        return place

    def asked(self, cause: Any) -> Asked:
        """Read the argument `cause`, which is one label or a list of them."""
        cause = unwrapped(cause)
        places = [self.place_of(x) for x in (cause if _is_list(cause) else [cause])]
        if not places:
            held = _shown(self.labels[: self.held])
            raise ValueError(f"cause is empty; {self.title} holds {held}")
        codes = self.codes.tolist()
        occurring = set(codes[: self.held]) - {0}
        causes = [
            Cause(self.labels[k], codes[k], bool(occurring - {codes[k]}))
            for k in dict.fromkeys(places)
        ]
        return Asked(tuple(causes), _is_list(cause), self)


@dataclass(frozen=True)
class Asked:
    """The causes for which the caller wants curves."""

    causes: tuple[Cause, ...]
    is_list: bool
    status: StatusLabels
    """All the labels of the status, among which a later question may choose its causes."""


def read_causes(column: Column, cause: Any, censored: Any) -> tuple[Indices, Asked | None]:
    """Each row's cause, from 1; 0 for a censoring and -1 where it is missing."""
    censored = unwrapped(censored)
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

    status = StatusLabels(column.title, labels, len(held), censoring)
    asked = None if cause is None else status.asked(cause)
    named = {0} if asked is None else {0, *(x.code for x in asked.causes)}
    unnamed = [k for k, code in enumerate(status.codes[: len(held)]) if code not in named]
    for k in unnamed:
        if is_placeholder(held[k]):
            raise _not_a_cause(column, held[k], int(np.argmax(places == k)))
    if censoring is None and unnamed:
        warn_if_nobody_is_censored(column.title, held, censored)

    # The last code serves the place -1, which is that of a missing status.
    codes = np.append(status.codes, 0 if _means_gaps(censored) else -1)
    return codes[places], asked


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


def _not_a_cause(column: Column, label: Any, row: int) -> ValueError:
    return ValueError(
        f"{column.title} holds {label!r} in {column.row(row)}, which looks like a missing value "
        "and not a cause; replace it with NaN to drop such rows, or with a name such as 'other' "
        f"if they had an event. If it marks a censoring, pass censored={label!r}"
    )
