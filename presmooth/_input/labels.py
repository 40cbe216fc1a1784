"""Turns columns of labels into groups of rows."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from .._support.checks import listing, unwrapped
from .._support.problems import warn
from .._support.types import Bools, Indices
from .arrays import is_missing
from .columns import Column
from .dates import comparable, instant, same_label
from .text import is_placeholder

_MOST_SHOWN = 5
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
"""Soft hyphens, zero-width characters and byte order marks, which come with pasted text."""
_GENOTYPE = re.compile(r"(?:([a-z])[/|]?\1[ ;,_-]?)+", re.IGNORECASE)
"""Pairs of one letter, such as Aa or AA bb, in which case tells the alleles apart."""


def group_codes(column: Column, kind: str = "group") -> tuple[list[Any], Indices]:
    """The labels in order, and each row's place among them; -1 where the label is missing."""
    values = np.array(column.source, object).ravel() if _is_rounded(column) else column.values
    labels, codes = _distinct(values, column)
    if values.dtype.kind in "biufcmM" and column.categories is None:
        return labels, codes  # NumPy has sorted them, and none is blank or like another
    order = _order(labels, column)
    places = np.full(len(labels) + 1, -1, np.intp)  # the last serves the code -1
    places[order] = np.arange(len(order))
    labels = [labels[k] for k in order]
    if column.categories is None:  # declared categories are meant as they are written
        _warn_of_lookalikes(labels, column.title, kind)
    return labels, places[codes]


def id_codes(column: Column) -> Indices:
    """A number for each row's label, from 0; -1 where it is missing."""
    values = np.array(column.source, object).ravel() if _is_rounded(column) else column.values
    labels, codes = _distinct(values, column)
    if values.dtype.kind in "biufcmM":
        return codes
    is_blank = np.array([*map(is_missing, labels), True])
    if column.categories is None:
        _warn_of_lookalikes(list(compress(labels, ~is_blank)), column.title, "subject")
        _warn_of_shared_placeholder(labels, codes, is_blank, column.title)
    return np.where(is_blank[codes], -1, codes)


def _warn_of_shared_placeholder(
    labels: list[Any], codes: Indices, is_blank: Bools, title: str
) -> None:
    """Warn if several rows have an id such as ".", which joins them although it means none."""
    counts = np.bincount(codes[~is_blank[codes]], minlength=len(labels))
    for k in np.flatnonzero(counts > 1).tolist():
        if is_placeholder(labels[k]):
            warn(
                f"{title} holds {labels[k]!r} in {counts[k]} rows, which are taken as one subject, "
                "but it looks like a missing value; give each of them an id of its own. If it is "
                "a real id, make the column categorical"
            )
            return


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


def _distinct(values: NDArray[Any], column: Column) -> tuple[list[Any], Indices]:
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
    """The places of the labels that are not missing, in the order of their groups."""
    present = [k for k, label in enumerate(labels) if not is_missing(label)]
    if column.categories is not None:
        ranks = {comparable(label): rank for rank, label in enumerate(column.categories)}
        return sorted(present, key=lambda k: ranks[comparable(labels[k])])
    try:
        return sorted(present, key=lambda k: _sort_key(labels[k], labels[k]))
    except TypeError:  # such labels have no order but that of their text
        return sorted(present, key=lambda k: _sort_key(labels[k], str(labels[k])))


def _sort_key(label: Any, otherwise: Any) -> tuple[int, Any]:
    """Numbers come first, then dates and durations, then the rest."""
    if (when := instant(label)) is not None:
        return 1, when
    if isinstance(label, (Real, Decimal, np.bool_)):
        return 0, label.item() if isinstance(label, np.generic) else label
    return 2, otherwise


def _look(label: Any) -> str:
    """The label's text, without what a reader would not notice, but in its own case."""
    text = label.decode("latin-1") if isinstance(label, bytes) else str(label)
    if not text.isascii():
        text = normalize("NFKC", text).translate(_INVISIBLE)
    return " ".join(text.split()).removesuffix(".0").removesuffix(".")


def _warn_of_lookalikes(labels: list[Any], title: str, kind: str) -> None:
    looks = list(map(_look, labels))
    if len(set(map(str.casefold, looks))) == len(looks):  # quick, as there may be a million ids
        return
    by_look: dict[str, list[Any]] = {}
    for label, look in zip(labels, looks, strict=True):
        by_look.setdefault(look if _GENOTYPE.fullmatch(look) else look.casefold(), []).append(label)
    alike = [listing(group) for group in by_look.values() if len(group) > 1]
    if alike:
        shown = "; ".join(alike[:_MOST_SHOWN]) + "; ..." * (len(alike) > _MOST_SHOWN)
        warn(
            f"{title} has labels that differ only in case, blanks, encoding, type or a final '.' "
            f"or '.0' ({shown}), and each is its own {kind}; if they mean the same, write them "
            "the same way, and if not, make the column a pandas Categorical or a polars Enum"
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
