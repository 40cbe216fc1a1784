"""Drops the rows that lack a value, unless the blanks stand for one outcome."""

from __future__ import annotations

from math import log

import numpy as np

from .._columns.columns import Column
from .._columns.status import BLANK_AS_CENSORING
from .._support.problems import warn
from .._support.types import Bools, Floats, Indices

_NEGLIGIBLE = 1e-3
"""To drop no more than this share of the rows draws no warning, and only the summary tells of it.
A share of the rest then moves by at most as much."""
_TIMES_AS_OFTEN = 10
"""Blanks stand for one outcome if its rows have them so many times as often as the others. Milder
ties are usual where a covariate that predicts the outcome is missing, and a large sample shows all
of them."""
_BY_CHANCE = 1e-3
"""The likelihood ratio below which chance does not explain such a tie."""


def complete_rows(
    columns: list[Column], missing: list[Bools], status: Floats, na_action: str, remedy: str
) -> Indices | None:
    """The places of the rows that lack no value, or None if that is all of them.

    `missing` marks the gaps of each column, of which the first is that of the times.
    """
    gaps = [(column, mask) for column, mask in zip(columns, missing, strict=True) if mask.any()]
    if not gaps:
        return None
    kept = np.flatnonzero(~np.logical_or.reduce([mask for _, mask in gaps]))
    rows = len(status)
    where = ", ".join(f"{mask.sum()} in {column.title}" for column, mask in gaps)
    if na_action == "fail":
        column, mask = gaps[0]
        raise ValueError(
            f"{column.title} has a missing value in {column.row(int(mask.argmax()))} ({where}); "
            + remedy
        )
    if len(kept) == 0:
        raise ValueError(f"every row has a missing value ({where}), so no data are left")
    if not np.any(status == 0) and (is_blank := np.isnan(status) & ~missing[0]).any():
        raise ValueError(
            f"{columns[1].title} holds only events and blanks, the first in "
            f"{columns[1].row(int(is_blank.argmax()))}. {BLANK_AS_CENSORING}"
        )
    for column, mask in gaps:
        _refuse_tied_gaps(column, mask, status)
    if rows - len(kept) > _NEGLIGIBLE * rows:
        warn(f"dropped {rows - len(kept)} of {rows} rows with missing values ({where})")
    return kept


def _refuse_tied_gaps(column: Column, is_missing: Bools, status: Floats) -> None:
    """Refuse a column whose gaps are mostly in the censored rows, or mostly in the others."""
    censored, events = is_missing[status == 0], is_missing[status == 1]
    if len(censored) == 0 or len(events) == 0:
        return
    rarer, commoner = sorted([censored.mean(), events.mean()])
    gain = _log_likelihood(censored) + _log_likelihood(events)
    gain -= _log_likelihood(np.append(censored, events))
    if commoner >= _TIMES_AS_OFTEN * rarer and -gain < log(_BY_CHANCE):
        raise ValueError(
            f"{column.title} is missing in {censored.sum()} of {len(censored)} censored rows and "
            f"in {events.sum()} of {len(events)} rows with an event, so to drop those rows would "
            f"bias the curve; fill in {column.argument}, as with the last time at which a censored "
            "row was seen, or leave out a column that only one outcome has. If you accept the "
            "bias, drop those rows first"
        )


def _log_likelihood(is_missing: Bools) -> float:
    """The log-likelihood of these gaps, if each row has the same chance of one."""
    rows, gaps = len(is_missing), int(is_missing.sum())
    return sum(count * log(count / rows) for count in (gaps, rows - gaps) if count)
