"""Turns columns of labels into groups of rows."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import listing, unwrapped
from .._support.types import Indices
from .arrays import is_missing
from .columns import Column
from .dates import comparable, instant, same_label
from .text import is_placeholder, look_of, trimmed

_MOST_SHOWN = 5
"""A message lists this many labels, so that it stays within a line or two."""
_EXACT = "biufcmM"
"""The kinds of dtype that hold no text, so that no label is blank or looks like another."""
_DECLARE = "make the column a pandas Categorical or a polars Enum"
_GENOTYPE = re.compile(r"(?:([a-z])[/|]?\1[ ;,_-]?)+", re.IGNORECASE)
"""Pairs of one letter, such as Aa or AA bb, in which case tells the alleles apart."""


def group_codes(column: Column) -> tuple[list[Any], Indices]:
    """The labels in order, and each row's place among them; -1 where the label is missing."""
    labels, codes = _distinct(column)
    if column.values.dtype.kind in _EXACT and column.categories is None and not _is_rounded(column):
        return labels, codes  # NumPy has sorted them
    order = _order(labels, column)
    places = np.full(len(labels) + 1, -1, np.intp)  # the last serves the code -1
    places[order] = np.arange(len(order))
    return [labels[k] for k in order], places[codes]


def id_codes(column: Column) -> Indices:
    """A number for each row's label, from 0; -1 where it is missing."""
    labels, codes = _distinct(column)
    if column.values.dtype.kind not in _EXACT and column.categories is None:
        _refuse_shared_placeholder(labels, codes, column.title)
    return codes


def _refuse_shared_placeholder(labels: list[Any], codes: Indices, title: str) -> None:
    """Refuse an id such as "." in several rows, which would join them although it means none."""
    counts = np.bincount(codes[codes >= 0])
    for k in np.flatnonzero(counts > 1).tolist():
        if is_placeholder(labels[k]):
            raise ValueError(
                f"{title} holds {labels[k]!r} in {counts[k]} rows, which looks like a missing "
                "value, but would make them one subject; give each of them an id of its own. If "
                f"it is a real id, {_DECLARE}"
            )


def place_of(label: Any, labels: Sequence[Any]) -> int | None:
    """Where that label is among these, or None. A whole number also finds its own text, which is
    what a file or a polars Categorical holds."""
    label = unwrapped(label)
    forms = [label]
    if not isinstance(label, Hashable) or is_missing(label):
        return None
    if isinstance(label, Real) and not isinstance(label, bool) and float(label).is_integer():
        forms.append(str(int(forms[0])))
    for form in forms:
        for place, known in enumerate(labels):
            if same_label(known, form):
                return place
    return None


def _is_rounded(column: Column) -> bool:
    """Whether a NaN in a list may have made floats of large integers."""
    is_list = isinstance(column.source, (list, tuple)) and column.values.dtype.kind == "f"
    return is_list and bool(np.any(np.abs(column.values) >= 2**53))


def _distinct(column: Column) -> tuple[list[Any], Indices]:
    """The trimmed labels that rows hold, and each row's place among them; -1 if it has none."""
    values = np.array(column.source, object).ravel() if _is_rounded(column) else column.values
    written, codes = _as_written(values, column)
    if values.dtype.kind in _EXACT:
        return written, codes
    labels = list(map(trimmed, written))
    is_present = [not is_missing(label) for label in labels]
    if not all(is_present) or labels != written:
        places = {x: k for k, x in enumerate(dict.fromkeys(compress(labels, is_present)))}
        # The last place serves the code -1.
        codes = np.array([*(places.get(label, -1) for label in labels), -1], np.intp)[codes]
        labels = list(places)
    if column.categories is None:  # declared categories are meant as they are written
        refuse_lookalikes(labels, column.title)
    return labels, codes


def _as_written(values: NDArray[Any], column: Column) -> tuple[list[Any], Indices]:
    if values.dtype.kind == "O":
        items = values.tolist()
        try:
            seen = {item: place for place, item in enumerate(dict.fromkeys(items))}
        except TypeError:
            raise ValueError(f"{column.title} must hold labels such as numbers or text") from None
        return list(seen), np.fromiter(map(seen.__getitem__, items), np.intp, len(items))
    if (
        values.dtype.kind in "iu"
        and column.gaps is None
        and 0 <= values.min() <= values.max() < 2**16
    ):
        is_used = np.bincount(small := values.astype(np.intp, copy=False)) > 0  # with no sort
        return np.flatnonzero(is_used).tolist(), (np.cumsum(is_used) - 1)[small]
    codes = np.full(len(values), -1, np.intp)
    present = values == values if column.gaps is None else ~column.gaps
    labels, codes[present] = np.unique(values[present], return_inverse=True)
    return list(labels) if values.dtype.kind in "mM" else labels.tolist(), codes


def _order(labels: list[Any], column: Column) -> list[int]:
    """The places of the labels in the order of their groups."""
    places = range(len(labels))
    if column.categories is not None:
        declared = dict.fromkeys(map(comparable, column.categories))
        ranks = {label: rank for rank, label in enumerate(declared)}
        return sorted(places, key=lambda k: ranks[comparable(labels[k])])
    try:
        return sorted(places, key=lambda k: _sort_key(labels[k], labels[k]))
    except TypeError:  # such labels have no order but that of their text
        return sorted(places, key=lambda k: _sort_key(labels[k], str(labels[k])))


def _sort_key(label: Any, otherwise: Any) -> tuple[int, Any]:
    """Numbers come first, then dates and durations, then the rest."""
    if (when := instant(label)) is not None:
        return 1, when
    if isinstance(label, (Real, Decimal, np.bool_)):
        return 0, label.item() if isinstance(label, np.generic) else label
    return 2, otherwise


def refuse_lookalikes(labels: list[Any], title: str) -> None:
    """Refuse distinct labels that a reader would take for the same."""
    looks = list(map(look_of, labels))
    if len(set(map(str.casefold, looks))) == len(looks):  # quick, as there may be a million ids
        return
    by_look: dict[str, list[Any]] = {}
    for label, look in zip(labels, looks, strict=True):
        by_look.setdefault(look if _GENOTYPE.fullmatch(look) else look.casefold(), []).append(label)
    alike = [listing(group) for group in by_look.values() if len(group) > 1]
    if alike:
        shown = "; ".join(alike[:_MOST_SHOWN]) + ("; ..." if len(alike) > _MOST_SHOWN else "")
        raise ValueError(
            f"{title} has labels that differ only in case, inner blanks, encoding, type or a final "
            f"'.' or '.0' ({shown}); if they mean the same, write them the same way, as "
            f".str.lower() does for case, and if not, {_DECLARE}"
        )


def group_members(groupings: list[tuple[list[Any], Indices]], rows: Indices) -> dict[Any, Indices]:
    """The rows of each group."""
    codes = np.array([codes[rows] for _, codes in groupings])
    order = np.lexsort(codes[::-1])
    starts = np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1
    members = {}
    for chosen in np.split(rows[order], starts):
        label = tuple(labels[codes[chosen[0]]] for labels, codes in groupings)
        members[label] = chosen
    return members
