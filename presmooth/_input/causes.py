"""Reads a status column that holds causes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._columns.arrays import is_missing
from .._columns.columns import Column
from .._columns.dates import comparable
from .._columns.labels import group_codes, place_of
from .._columns.status import BLANK_AS_CENSORING
from .._columns.text import is_number, is_placeholder, look_of, trimmed
from .._estimands import Estimand
from .._support.checks import listing, unwrapped
from .._support.tables import label_text
from .._support.types import Indices

_MOST_SHOWN = 12
"""A message lists this many labels: all the causes of most studies, but not a column of ids."""
_NOT_FOLLOWED = re.compile(r"(lost|loss) (to |of )?(follow|f ?u\b|contact).*|lt?fu|censored\b.*")
"""The words of a label that says that follow-up ended without an event."""
_NOT_KNOWN = re.compile(
    r"((vital )?status )?(unk|unknown|not known|missing|no data|not (recorded|reported|available))"
    r"( status)?|lost|withdr[ae]wn?\b.*|drop(ped)? ?out"
)
"""The words of a label that says that the outcome is not known. Beside a `cause`, such a label may
name a rival, as a death of unknown cause and a lost sale do."""
_STILL_AT_RISK = re.compile(
    r"(still )?(alive|living|active|ongoing|working)\b.*|no event|event free|ned"
    r"|(end of|completed?) (study|follow ?up)|emigrat\w+|moved( away)?|transferred( out)?"
)
"""The words of a label that usually marks a censoring. It is only doubted beside another event."""
_NOT_KNOWN_CODES = (99, 999, 9999)
"""The same for numbers, as is any below 0."""


@dataclass(frozen=True)
class Cause:
    """The event that a curve is about."""

    label: Any
    code: int
    """Its number in `Episodes.causes`, or 0 for any event."""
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
    censorings: frozenset[int]
    """The places among them of the labels that mark a censoring."""

    @property
    def codes(self) -> Indices:
        """For each label: its cause's number, from 1, or 0 for a censoring."""
        is_cause = [k not in self.censorings for k in range(len(self.labels))]
        return np.where(is_cause, np.cumsum(is_cause, dtype=np.intp), 0)

    def place_of(self, cause: Any) -> int:
        place = place_of(cause, self.labels)
        if place is None or place in self.censorings:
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


class CodedStatus(NamedTuple):
    codes: Indices
    """Each row's cause, from 1; 0 for a censoring and -1 where it is missing."""
    asked: Asked | None
    event_labels: tuple[str, ...]
    """The labels that are taken for events only because `censored` does not list them."""


def read_causes(column: Column, cause: Any, censored: Any) -> CodedStatus:
    """Read a status by the arguments `cause` and `censored`, of which one may be None."""
    censored = unwrapped(censored)
    marks = list(censored) if _is_list(censored) else [0 if censored is None else censored]
    held, places = group_codes(column)
    labels = held + _unused_categories(column, held)
    has_gaps = bool(np.any(places < 0))
    gaps_are_censored = has_gaps and any(map(_means_gaps, marks))
    censorings = _censorings(column, labels, marks, has_gaps)
    status = StatusLabels(column.title, labels, len(held), censorings)
    asked = None if cause is None else status.asked(cause)

    named = {0} if asked is None else {0, *(x.code for x in asked.causes)}
    unnamed = [k for k, code in enumerate(status.codes[: len(held)]) if code not in named]
    if not (censorings or gaps_are_censored):
        is_numeric = all(isinstance(x, Real) for x in held)
        if unnamed or not is_numeric:
            require_nobody_censored(column.title, held, censored, has_gaps)
    for k in unnamed:
        if is_placeholder(held[k]):
            raise _not_a_cause(column, held[k], int(np.argmax(places == k)))
    _refuse_hidden_censorings(status, unnamed, is_alone=asked is None)

    # The last code serves the place -1, which is that of a missing status.
    codes = np.append(status.codes, 0 if gaps_are_censored else -1)
    event_labels = tuple(label_text(held[k]) for k in unnamed) if asked is None else ()
    return CodedStatus(codes[places], asked, event_labels)


def _shown(labels: list[Any]) -> str:
    return listing(labels, _MOST_SHOWN)


def _censorings(
    column: Column, labels: list[Any], marks: list[Any], has_gaps: bool
) -> frozenset[int]:
    """The places of the labels that `marks` name. A lone mark may be absent, but one of several is
    then misspelt, and would leave its rows as events."""
    places = [place_of(mark, labels) for mark in marks]
    for mark, place in zip(marks, places, strict=True):
        if place is None and len(marks) > 1 and not _means_gaps(mark):
            blanks = f". {BLANK_AS_CENSORING}" if has_gaps else ""
            raise ValueError(
                f"censored lists {mark!r}, which is not in {column.title}; list only values that "
                f"it holds, which are {_shown(labels)}{blanks}"
            )
    return frozenset(place for place in places if place is not None)


def require_nobody_censored(
    title: str, held: list[Any], censored: Any, has_gaps: bool = False
) -> None:
    """Refuse a status in which no row is censored, unless the caller has allowed for that.

    `censored=""` says that none is, and `censored=0` that numbers have the usual coding.
    """
    is_usual = isinstance(censored, Real) and censored == 0
    if _says_none(censored) or (is_usual and all(isinstance(x, Real) for x in held)):
        return
    value = "0, the default of censored," if censored is None else f"censored={censored!r}"
    problem = f"{value} is not in {title}, which holds {_shown(held)}"
    if held == [1, 2]:
        advice = "censored=1 if that is R's 1/2 coding"
    else:
        advice = "the value that marks a censoring as censored="
    if has_gaps:
        raise ValueError(f"{problem} and blanks; pass {advice}. {BLANK_AS_CENSORING}")
    raise ValueError(f"{problem}; pass {advice}, or censored='' if no row is censored")


def _words(label: Any) -> str:
    """The words of a label in lower case, with single blanks between them."""
    return " ".join(re.findall(r"[^\W_]+", look_of(label).casefold()))


def _refuse_hidden_censorings(status: StatusLabels, unnamed: list[int], is_alone: bool) -> None:
    """Refuse to take for an event a label that means none, or that starts as a censoring's does.

    `unnamed` are the places of the labels that the caller gave neither as a cause nor as censored.
    """
    marks = [status.labels[k] for k in sorted(status.censorings)]
    is_one_of_several = is_alone and len(unnamed) > 1
    starts = tuple(f"{_words(mark)} " for mark in marks if not is_number(mark))
    hidden = []
    for label in (status.labels[k] for k in unnamed):
        words = _words(label)
        is_unknown: object = is_alone and _NOT_KNOWN.fullmatch(words)
        if is_one_of_several and isinstance(label, Real):
            is_unknown = label < 0 or label in _NOT_KNOWN_CODES
        elif is_one_of_several:
            is_unknown = is_unknown or _STILL_AT_RISK.fullmatch(words)
        if is_unknown or _NOT_FOLLOWED.fullmatch(words) or f"{words} ".startswith(starts):
            hidden.append(label)
    if hidden:
        settled = "pass a status of True and False" if is_alone else "list them in cause"
        raise ValueError(
            f"{status.title} holds {_shown(hidden)}, which would count as events. If those rows "
            f"were event-free at their times, add them to censored, as in "
            f"censored={marks + hidden!r}; if nothing is known of them, drop them; and if they "
            f"are events, {settled}"
        )


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, (str, bytes))


def _says_none(censored: Any) -> bool:
    return isinstance(censored, str) and not censored


def _means_gaps(mark: Any) -> bool:
    """Whether this value of `censored` is NaN or NA, so that a missing status marks a censoring."""
    return not isinstance(mark, (str, bytes)) and is_missing(mark)


def _unused_categories(column: Column, held: list[Any]) -> list[Any]:
    seen = set(map(comparable, held))
    declared = dict.fromkeys(map(trimmed, column.declared or []))
    return [x for x in declared if not is_missing(x) and comparable(x) not in seen]


def _not_a_cause(column: Column, label: Any, row: int) -> ValueError:
    return ValueError(
        f"{column.title} holds {label!r} in {column.row(row)}, which looks like a missing value "
        "and not a cause; replace it with NaN to drop such rows, or with a name such as 'other' "
        "if they had an event. If it marks a censoring, list it in censored"
    )
