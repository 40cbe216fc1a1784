"""The validated table, and the sorting of its rows into a sample."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._episodes.chains import Chains
from .._episodes.episodes import Episodes
from .._episodes.source import Source
from .._episodes.strata import Strata
from .._episodes.weights import WeightKind, Weights
from .._native.workers import interruptibly
from .._schema.levels import Levels
from .._support.types import Floats, Indices
from .chains import are_clusters, link_rows, member_codes
from .intervals import Bounds, chances_of_outlasting
from .ties import tied_to


@dataclass(frozen=True)
class Table:
    """Validated columns, in the caller's order."""

    times: Floats
    status: Floats
    covariates: Floats
    names: tuple[str, ...]
    entry: Floats | None
    weights: Floats | None
    weight_kind: WeightKind
    time_unit: str | None
    resolution: float | None
    noise: float
    levels: tuple[Levels, ...]
    ids: Indices | None = None
    causes: Indices | None = None
    strata: Strata | None = None
    last_pieces: Indices | None = None
    following: Indices | None = None
    """The last piece of each row, and the row that follows it, as `link_rows` gives them."""
    persons: Indices | None = None
    """A code for each row, which the rows of one person share."""
    left: Floats | None = None
    chances: Floats | None = None
    """These two are as in `Episodes`."""
    source: Source = field(default_factory=Source)
    """What the sources of all the samples share."""

    def starting_at(
        self, start: float, rows: Indices, joined_entry: Floats | None, groups: Iterable[Indices]
    ) -> tuple[Table, Indices]:
        """The table with no entry before `start`, and those of `rows` that may outlast it.

        `joined_entry` and each group's rows are as `linked` gives them, so that splitting a row
        does not change anybody's chance of outlasting `start`.
        """
        known = self.times if self.left is None else np.append(self.times, self.left)
        start = tied_to(start, known, self.noise)
        table, later = self, rows[self.times[rows] > start]
        if self.left is not None:
            bounds = Bounds(self.times, self.status, self.left, joined_entry, self.noise)
            chances = chances_of_outlasting(start, bounds, self.weights, groups)
            table = replace(self, left=np.maximum(self.left, start), chances=chances)
            later = later if chances is None else later[chances[later] > 0]
        if len(later) == 0:
            raise ValueError(
                f"start={start:g} leaves no rows, since the last time is "
                f"{self.times[rows].max():g}; choose an earlier start"
            )
        entry = np.maximum(start, np.zeros(len(self.times)) if self.entry is None else self.entry)
        return replace(table, entry=entry if start or self.entry is not None else None), later

    def linked(self, rows: Indices, groups: list[Indices]) -> tuple[Table, Indices]:
        """The table with each split row made whole in its last piece, and the rows that remain."""
        if self.ids is None or self.entry is None:
            return self, rows
        traits = [*groups, *self.covariates.T, *([] if self.weights is None else [self.weights])]
        has_clusters = are_clusters(rows, self.ids, self.times, self.entry)
        last, following = link_rows(
            rows, self.ids, self.times, self.status, self.entry, traits, has_clusters
        )
        entry, whole = self.entry.copy(), rows[last[rows] == rows]
        np.minimum.at(entry, last[rows], self.entry[rows])
        kept = entry if entry[whole].any() or len(whole) == len(rows) else None
        persons = self.ids
        if has_clusters:
            if self.left is not None:  # such events cannot recur, so another member enters then
                following[self.status > 0] = -1
            persons = member_codes(following)
        table = replace(self, entry=kept, last_pieces=last, following=following, persons=persons)
        return table, whole

    @cached_property
    def _joined(self) -> Indices:
        assert self.last_pieces is not None
        return np.flatnonzero(self.last_pieces != np.arange(len(self.times)))

    def _with_subjects(self, sample: Episodes, rows: Indices) -> Episodes:
        assert self.ids is not None
        weights = replace(sample.weights, ids=self.ids[rows], id_count=int(self.ids.max()) + 1)
        if self.following is None or self.last_pieces is None or self.persons is None:
            return replace(sample, weights=weights)
        pieces = self._joined[np.isin(self.last_pieces[self._joined], rows)]
        goes_on = self.following[rows] >= 0
        chains = Chains(goes_on, self.persons[rows], np.arange(len(rows)))
        return replace(
            sample,
            weights=weights,
            status=sample.status * ~goes_on if sample.is_reversed else sample.status,
            source=replace(sample.source, pieces=pieces),
            chains=chains if goes_on.any() or chains.follows.any() else None,
        )

    def sample(self, rows: Indices | None, reverse: bool) -> Episodes:
        """The sample of `rows`, or of all, sorted by every column so that their order cannot
        matter."""
        chosen: Indices | slice = slice(None) if rows is None else rows
        # Non-negative doubles order as their bits do. Shifting out the sign (which also turns -0
        # into 0) makes room for the status, so one integer sort does both.
        unsorted = self.times[chosen].view(np.uint64) << np.uint64(1)
        unsorted |= self.status[chosen] == 0
        has_intervals = self.left is not None and np.any(self.left[chosen] < self.times[chosen])
        left, chances = self.left if has_intervals else None, self.chances
        columns = self.causes, self.entry, self.weights, self.ids, left, chances
        optional = [x[chosen] for x in columns if x is not None]
        if not optional and not self.names:
            keys = interruptibly(lambda _: np.sort(unsorted), len(unsorted) // 100)
            source = replace(self.source, rows=rows, keys=unsorted)
            covariates = self.covariates[: len(keys)]
        else:
            others = [*self.covariates[chosen].T, *optional]
            order = interruptibly(lambda _: _order(unsorted, others), len(unsorted))
            chosen = order if rows is None else rows[order]
            source = replace(self.source, rows=chosen)
            keys, covariates = unsorted[order], self.covariates[chosen]
        is_censored = keys.astype(np.uint8) & 1
        keys >>= np.uint64(1)
        weights = self.weights
        sample = Episodes(
            times=keys.view(np.float64),
            status=(is_censored if reverse else 1 - is_censored).astype(np.float64),
            covariates=covariates,
            covariate_names=self.names,
            entry=None if self.entry is None else self.entry[chosen],
            time_unit=self.time_unit,
            weights=Weights(len(keys))
            if weights is None
            else Weights.of(weights[chosen], self.weight_kind),
            is_reversed=reverse,
            source=source,
            resolution=self.resolution,
            noise=self.noise,
            causes=None if self.causes is None else self.causes[chosen],
            levels=self.levels,
            strata=self.strata and self.strata.take(source.positions()),
            left=None if left is None else left[chosen],
            chances=None if chances is None else chances[chosen],
        )
        return sample if self.ids is None else self._with_subjects(sample, source.positions())


def _order(keys: NDArray[np.uint64], others: list[Any]) -> Indices:
    """As `np.lexsort`, by the keys and then by each of the others. Only the rows that are still
    tied are sorted again, and they are usually none after the first continuous column."""
    order = np.argsort(keys)
    places, ordered = np.arange(len(keys)), keys[order]
    for column in [*others, places]:
        is_first = np.append(True, ordered[1:] != ordered[:-1])
        is_tied = ~(is_first & np.append(is_first[1:], True))
        if not is_tied.any():
            break
        places, runs = places[is_tied], np.cumsum(is_first[is_tied])
        rows = order[places]
        ordered = runs * len(rows) + np.unique(column[rows], return_inverse=True)[1]
        within = np.argsort(ordered)
        order[places], ordered = rows[within], ordered[within]
    return order
