"""The one form of rows."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from .._schema.schema import Schema
from .._support.types import Bools, Floats, Indices
from .chains import Chains
from .counts import Counts
from .recording import Clock, Recording
from .risk import RiskSets, Ties
from .source import Source
from .strata import Strata
from .weights import Weights, order_statistics


@dataclass(frozen=True)
class Episodes:
    """Stretches of follow-up, each from its entry to an event or a censoring.

    They are sorted by time, with the caller's events before censorings. Only while input is being
    read are they still in the caller's order. The arrays are their own.
    """

    times: Floats
    """When each ends, at the latest."""
    status: Floats
    covariates: Floats
    """Shaped (rows, covariates), and coded as the `schema` says. There may be no columns."""
    weights: Weights
    """With the unit that each row belongs to."""
    schema: Schema = field(default_factory=Schema)
    clock: Clock = field(default_factory=Clock)
    entry: Floats | None = None
    left: Floats | None = None
    """`free_until`, or None if that is the time of every row."""
    causes: Indices | None = None
    """The cause of each row's event, from 1, or 0 for a censoring. `status` marks one, or all."""
    chances: Floats | None = None
    """The chance that each row was at risk at the origin, if that is not sure. It is not where
    intervals hold the caller's `start`."""
    chains: Chains | None = None
    strata: Strata | None = None
    """Within which the groups are compared. No curve depends on them."""
    is_reversed: bool = False
    """Whether `status` marks the caller's censorings, so that in a tie those with 0 leave first."""
    source: Source = field(default_factory=Source)
    original: Episodes | None = None
    """The rows as given, if these were moved to a grid or had their weights discounted."""
    from_outset: Episodes | None = None
    """If intervals hold `start`, the rows as they are without it. The spline is fitted to those,
    since its limits must allow for not knowing who was event-free."""

    @property
    def n_rows(self) -> int:
        return len(self.times)

    @cached_property
    def n(self) -> float:
        """The sample size that formulas use: the sum of the weights."""
        return self.n_rows if self.weights.values is None else float(self.weights.values.sum())

    @cached_property
    def n_events(self) -> float:
        return float(self.weights.times(self.status).sum())

    @property
    def fitted_weights(self) -> Floats:
        """What each row counts for in a likelihood."""
        return self.weights.each if self.chances is None else self.weights.times(self.chances)

    @cached_property
    def has_censoring(self) -> bool:
        return bool(self.status.min() == 0)

    @property
    def outcomes(self) -> Floats | Indices:
        """Each row's cause, or else its status. It is 0 if the row ends without any event."""
        return self.status if self.causes is None else self.causes

    @property
    def free_until(self) -> Floats:
        """The last time at which each row was known to be event-free, and never before its entry.

        An event came in (free_until, time], or at its time if the two are equal.
        """
        return self.times if self.left is None else self.left

    @property
    def timed_events(self) -> Floats:
        """The status, but 0 for an event that is only known to lie in an interval."""
        return (
            self.status if self.left is None else np.where(self.left < self.times, 0, self.status)
        )

    @cached_property
    def has_intervals(self) -> bool:
        """Whether any event is only known to lie in an interval. `counts` and `risk` then take it
        at the time when it was found, and are only rough guides."""
        return self.left is not None and bool(self.status[self.left < self.times].any())

    @property
    def is_censored(self) -> Bools:
        """Whether each row ends without an event, and with no other row to carry it on."""
        is_censored: Bools = self.outcomes == 0
        return is_censored if self.chains is None else is_censored & ~self.chains.goes_on

    @cached_property
    def has_recurrences(self) -> bool:
        """Whether anybody is at risk again after an event, at once or after a time away."""
        if self.chains is None or self.is_reversed:
            return False
        return bool(self.outcomes[~self.chains.is_last].any())

    @property
    def status_recurs(self) -> bool:
        """The same, for the events that the status marks."""
        if self.chains is None or not self.has_recurrences:
            return False
        return bool(self.status[~self.chains.is_last].any())

    @cached_property
    def changing_covariates(self) -> tuple[str, ...]:
        """The names of those that differ between some person's rows."""
        if self.chains is None:
            return ()
        return tuple(compress(self.schema.names, self.chains.changes(self.covariates)))

    @property
    def has_movers(self) -> bool:
        """Whether anybody leaves this sample without an event, to go on in another group."""
        if self.chains is None:
            return False
        return bool(np.any(self.chains.is_last_here & self.chains.goes_on & (self.outcomes == 0)))

    @cached_property
    def has_delayed_entry(self) -> bool:
        """Whether rows enter at different times."""
        return self.entry is not None and bool(self.entry.max() > self.origin)

    @cached_property
    def origin(self) -> float:
        """Where follow-up starts: at 0, or at the first entry."""
        return 0.0 if self.entry is None else float(self.entry.min())

    @property
    def last(self) -> float:
        """The time at which follow-up ends."""
        return float(self.times[-1])

    @cached_property
    def ties(self) -> Ties:
        return Ties(self.times)

    @cached_property
    def counts(self) -> Counts:
        return self.ties.counts(self.status, self.weights)

    @cached_property
    def risk(self) -> RiskSets:
        return RiskSets(
            self.ties,
            self.counts,
            self.status,
            self.entry,
            self.weights,
            leaves_early=self.is_censored if self.is_reversed else None,
            origin=self.origin,
            total=self.n,
        )

    @cached_property
    def recording(self) -> Recording:
        people, weights = self.counts, self.weights
        if weights.is_sampling:
            weights = Weights(self.n_rows, weights.people)
        if self.weights.is_sampling or self.has_intervals:  # intervals tie at inspections
            people = self.ties.counts(self.timed_events, weights)
        return Recording(people, self.origin, self.clock.resolution)

    @property
    def as_given(self) -> Episodes:
        """The rows as the caller gave them, which are these unless they have an `original`."""
        return self.original or self

    def take(self, rows: Indices) -> Episodes:
        """Those rows, which are sorted if they are listed in order of time."""
        return replace(
            self,
            times=self.times[rows],
            status=self.status[rows],
            covariates=self.covariates[rows],
            weights=self.weights.take(rows),
            entry=None if self.entry is None else self.entry[rows],
            source=Source(),
            causes=None if self.causes is None else self.causes[rows],
            chains=self.chains and self.chains.take(rows),
            strata=self.strata and self.strata.take(rows),
            left=None if self.left is None else self.left[rows],
            chances=None if self.chances is None else self.chances[rows],
        )

    @cached_property
    def _is_single_precision(self) -> bool:
        """Whether the times hold decimals such as 0.1, rounded to float32. Whole numbers and simple
        binary fractions are exact in either precision."""
        with np.errstate(over="ignore"):
            is_single = np.array_equal(self.times.astype(np.float32), self.times)
        return is_single and bool(np.any(self.times % 2**-10))

    def aligned(self, t: Floats) -> Floats:
        """Times at which to read a curve. Any within the rows' noise of theirs become theirs."""
        if not (self.clock.noise or self._is_single_precision):
            return t
        known = self.counts.time if self.entry is None else np.union1d(self.times, self.entry)
        known = known if self.left is None else np.union1d(known, self.left)
        nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, t)]
        noise = 2 * self.clock.noise + (nearest * 2.0**-24 if self._is_single_precision else 0)
        return np.where(np.abs(nearest - t) <= noise, nearest, t)

    def quantiles(self, levels: ArrayLike, column: Floats | None = None) -> Floats:
        """As numpy.quantile of the repeated rows: of the times, or of another column."""
        values, weights = self.times, self.weights.values
        if column is not None:
            order = np.argsort(column)
            values, weights = column[order], None if weights is None else weights[order]
        return order_statistics(values, weights, np.multiply(levels, max(self.n - 1, 0)))

    def quantile(self, level: float) -> float:
        if self.weights.values is not None:
            return float(self.quantiles(level))
        rank = level * (self.n_rows - 1)  # the same without arrays, which small fits would notice
        below = int(rank + 1e-9)
        low: float = self.times.item(below)
        if rank - below < 1e-9:
            return low
        return float(low + (rank - below) * (self.times.item(below + 1) - low))

    def forget(self) -> None:
        """Drop what is cached, so that a result holds only the rows."""
        for name in self.__dict__.keys() - _FIELDS:
            del self.__dict__[name]

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return Episodes, tuple(getattr(self, name) for name in _FIELDS)


_FIELDS = tuple(x.name for x in fields(Episodes))
