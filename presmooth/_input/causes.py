"""Reads a status column that holds causes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._support.checks import listing
from .._support.types import Indices
from .columns import Column
from .dates import same_label
from .labels import group_codes

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Asked:
    """The causes for which the caller wants curves."""

    codes: dict[Any, int]
    is_list: bool
    has_rivals: bool
    """Whether the data hold more than one cause."""


def _place(labels: list[Any], wanted: Any) -> int | None:
    """Numbers that were read as text, as from a file, are found by their value too."""
    is_number = isinstance(wanted, Real) and float(wanted).is_integer()
    for form in [wanted, *([str(int(wanted))] if is_number else [])]:
        for place, label in enumerate(labels):
            if same_label(label, form):
                return place
    return None


def read_causes(column: Column, cause: Any, censored: Any) -> tuple[Indices, Asked | None]:
    """Each row's cause, from 1; 0 for a censoring and -1 where it is missing."""
    labels, places = group_codes(column, "cause")
    shown = listing(labels[:_MOST_SHOWN]) + ", ..." * (len(labels) > _MOST_SHOWN)
    if isinstance(censored, Iterable) and not isinstance(censored, (str, bytes)):
        raise ValueError(f"censored must be one value of status, not {censored!r}; merge those")
    blank = _place(labels, 0 if censored is None else censored)
    is_declared = censored in list(column.categories or [])
    is_numeric = all(isinstance(x, Real) for x in labels)
    if (
        blank is None
        and not is_declared
        and (not is_numeric or not isinstance(censored or 0, Real))
    ):
        if censored is None:
            raise ValueError(
                f"{column.title} holds {shown}; say which marks a censoring with censored=, or "
                "pass censored='' if no row is censored"
            )
        if censored != "":
            raise ValueError(
                f"censored={censored!r} is not in {column.title}, which holds {shown}; use one of "
                "those, or censored='' if no row is censored"
            )
    is_cause = np.arange(len(labels)) != blank
    codes = np.append(np.cumsum(is_cause) * is_cause, -1)
    if cause is None:
        return codes[places], None

    is_list = isinstance(cause, Iterable) and not isinstance(cause, (str, bytes))
    asked = {}
    for wanted in list(cause) if is_list else [cause]:
        place = _place(labels, wanted)
        if place is None or place == blank:
            problem = "does not occur in" if place is None else "marks the censorings of"
            raise ValueError(
                f"cause={wanted!r} {problem} {column.title}, which holds {shown}; choose one of "
                "its causes, and pass the value that marks a censoring as censored"
            )
        asked[labels[place]] = int(codes[place])
    if not asked:
        raise ValueError(f"cause is empty; {column.title} holds {shown}")
    return codes[places], Asked(asked, is_list, bool(is_cause.sum() > 1))
