"""Refuses covariates that are the outcome itself, as when a whole table is passed as covariates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import lgamma, log

import numpy as np

from .._support.types import Bools, Floats, Indices

_MOST_CODES = 8
"""A column with more values is not a coding of the status, nor a few groups that lie apart."""
_BY_CHANCE = 1e-12
"""A match counts only if shuffled rows would give it more rarely than this, or if the columns have
the same name. That spares examples of up to 14 rows that are typed with every column in order, and
trials of up to 40 in which all of one arm die and none of the other."""
_BESIDE_CUT = 7
"""The rows on each side of a cut between bands, which show whether times crowd there. With fewer,
the thin tails of groups that merely lie apart would too often seem to."""
_SCREENED_ROWS = 64
"""So many rows clear nearly every honest covariate, without a sort of the whole column."""


@dataclass(frozen=True)
class Outcome:
    """What no covariate may give away."""

    clocks: list[Floats]
    """The times, or both ends of the intervals."""
    status: Floats
    entry: Floats | None
    time_name: str | None
    status_name: str | None


@dataclass(frozen=True)
class _Ordering:
    """Some rows, which are put in the order of one column when that is first needed."""

    column: Floats
    rows: Indices

    @cached_property
    def few(self) -> _Ordering:
        return _Ordering(self.column, _few(self.rows))

    @cached_property
    def sorted_rows(self) -> Indices:
        return self.rows[np.argsort(self.column[self.rows])]

    @cached_property
    def values(self) -> Floats:
        return self.column[self.sorted_rows]

    @cached_property
    def rises(self) -> Bools:
        """Whether each sorted row but the first has a larger value than the one before."""
        return self.values[1:] > self.values[:-1]

    @cached_property
    def starts(self) -> Indices:
        """Where each distinct value starts among the sorted rows."""
        return np.flatnonzero(np.append(True, self.rises))

    def is_monotone(self, x: Floats) -> bool:
        """Whether x never falls as the column rises, or never rises. Either may have ties."""
        x = x[self.sorted_rows]
        low, high = np.minimum.reduceat(x, self.starts), np.maximum.reduceat(x, self.starts)
        return bool((high[:-1] <= low[1:]).all() or (low[:-1] >= high[1:]).all())

    def bands(self, x: Floats) -> list[Floats] | None:
        """The sorted column cut wherever x changes, if each value of x has one such band.

        Values that seldom repeat make no bands, as any order of the rows would keep them together.
        """
        x = x[self.sorted_rows]
        changes = x[1:] != x[:-1]
        count = 1 + np.count_nonzero(changes)
        if 2 * count > len(x) or not self.rises[changes].all() or count > len(np.unique(x)):
            return None
        return np.split(self.values, 1 + np.flatnonzero(changes))

    def may_determine(self, x: Floats) -> bool:
        """As `determines`, but x may be finer than the column."""
        return self.is_monotone(x) or self.bands(x) is not None

    def determines(self, x: Floats) -> bool:
        """Whether x is the column on another scale, or bands of it."""
        splits_ties = np.diff(x[self.sorted_rows])[~self.rises].any()
        return not splits_ties and self.may_determine(x)


def refuse_outcomes(
    covariates: Floats, names: tuple[str, ...], outcome: Outcome, rows: Indices
) -> None:
    """Refuse a covariate that is the time on some scale, bands of it, or the status in some coding.

    `covariates` has a column for each name, and only its `rows` count. Times are also judged among
    the events alone, which a column such as "died within a year" cuts into bands.
    """
    events = rows[outcome.status[rows] > 0]
    by_time = [_Ordering(clock, rows) for clock in outcome.clocks]
    by_event_time = [_Ordering(clock, events) for clock in outcome.clocks if len(events)]
    for name, x in zip(names, covariates.T, strict=True):
        if name == outcome.time_name and by_time[0].determines(x):
            raise _given_away(name, "time")
        for of_events, of_all in zip(by_event_time, by_time, strict=False):
            is_suspect = of_events.few.may_determine(x) and of_events.may_determine(x)
            if is_suspect and any(
                _follows_time(x, ordering, outcome, covariates) for ordering in (of_events, of_all)
            ):
                raise _given_away(name, "time")
        if _codes_status(x, outcome.status, _few(rows)) and _codes_status(x, outcome.status, rows):
            distinct = _without_copies(rows, outcome, covariates)
            codings = 2 ** len(np.unique(x[rows]))
            if name == outcome.status_name or _is_rare(outcome.status[distinct], codings):
                raise _given_away(name, "status")


def _given_away(name: str, part: str) -> ValueError:
    return ValueError(
        f"the covariate {name} gives away each row's {part}, so the curves would be given the "
        "outcome itself; leave it out of the covariates. If it was known from the start, and its "
        "groups really lie so far apart, pass it as by"
    )


def _few(rows: Indices) -> Indices:
    return rows[:: len(rows) // _SCREENED_ROWS + 1]


def _follows_time(x: Floats, by_time: _Ordering, outcome: Outcome, covariates: Floats) -> bool:
    """Whether x is the time, or bands of it, beyond chance and for no honest reason."""
    if not (_is_scale(x, by_time) or _is_cut(x, by_time)):
        return False
    # What the entry determines is known as a row begins, as an age at entry or a visit number is.
    if outcome.entry is not None and _Ordering(outcome.entry, by_time.rows).determines(x):
        return False
    # A date of entry may determine a censoring's time, so only the events' places are evidence.
    rows = _without_copies(by_time.rows, outcome, covariates)
    return _is_rare(np.where(outcome.status[rows] > 0, x[rows], np.inf), matches=2)


def _is_scale(x: Floats, by_time: _Ordering) -> bool:
    """Whether x is monotone in the time, and both have many values or else equally many."""
    counts = len(np.unique(x[by_time.rows])), len(by_time.starts)
    return (min(counts) > _MOST_CODES or counts[0] == counts[1]) and by_time.is_monotone(x)


def _is_cut(x: Floats, by_time: _Ordering) -> bool:
    """Whether x is bands of the time, of which two meet where times crowd.

    A strong predictor may part the times too, but its groups thin out toward each other. So the
    rows beside a cut must span less than the middle half of either band does.
    """
    bands = by_time.bands(x) or []
    for earlier, later in pairwise(bands):
        if min(len(earlier), len(later)) >= _BESIDE_CUT:
            spread = min(np.ptp(np.quantile(band, [0.25, 0.75])) for band in (earlier, later))
            if later[_BESIDE_CUT - 1] - earlier[-_BESIDE_CUT] <= spread:
                return True
    return False


def _codes_status(x: Floats, status: Floats, rows: Indices) -> bool:
    """Whether x has few values, and rows that share one share their status."""
    x, occurs = x[rows], status[rows] > 0
    of_events, of_others = set(x[occurs].tolist()), set(x[~occurs].tolist())
    return len(of_events) + len(of_others) <= _MOST_CODES and of_events.isdisjoint(of_others)


def _without_copies(rows: Indices, outcome: Outcome, covariates: Floats) -> Indices:
    """One of each set of equal rows, since copies, as in a resample, are no further evidence."""
    table = np.column_stack([*outcome.clocks, outcome.status, covariates])[rows]
    return rows[np.unique(table, axis=0, return_index=True)[1]]


def _is_rare(values: Floats, matches: int) -> bool:
    """Whether `matches` are few among the n! / prod(n_j!) distinct orders of these values."""
    counts = np.unique(values, return_counts=True)[1]
    log_orders = lgamma(len(values) + 1) - sum(lgamma(count + 1) for count in counts[counts > 1])
    return log(matches) - log_orders < log(_BY_CHANCE)
