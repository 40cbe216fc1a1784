"""What the hazard model is fitted to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.types import Bools, Floats, Indices


class Departures(NamedTuple):
    """When rows stop being at risk, where a rival's event came at some time within a window."""

    exits: Floats
    first_instant: Floats
    """The share of the first instant for which each row is at risk."""


@dataclass(frozen=True)
class Rows:
    """Stretches of follow-up, sorted by the time at which they end."""

    times: Floats
    status: Floats
    weights: Floats
    """Frequencies, unless `squares` is given."""
    covariates: Floats
    """Shaped (rows, covariates). A categorical one holds the numbers of its levels."""
    levels: tuple[int, ...] = ()
    """How many each covariate has, or 0 if it is numeric."""
    entry: Floats | None = None
    squares: Floats | None = None
    """With sampling weights, what each row adds to a variance."""
    units: Indices | None = None
    """Numbered from 0. Rows of one unit are not independent."""
    leaves_first: Bools | None = None
    """The rows without an event that are not at risk of the events at their own time."""
    step: float = 0.0
    """Of the grid to which times were rounded up, or 0 if they are exact."""
    recurs: bool = False
    """Whether people stay at risk after an event, and so through the whole of its window."""
    departures: Departures | None = None
    """None if every row without an event is at risk up to its time."""
    left: Floats | None = None
    """The last time at which each row was known to be event-free, and never before its entry. An
    event came in (left, time], or at its time if the two are equal, as they are for a censoring.
    None if they are equal in every row."""
    later: Rows | None = None
    """If curves are conditional on a time that some intervals hold: the rows from then on, each
    weighted by its chance of lasting so long. Their origin is that time. They are not fitted."""

    @property
    def origin(self) -> float:
        return 0.0 if self.entry is None else float(self.entry.min())

    @property
    def last(self) -> float:
        return float(self.times[-1])

    @property
    def is_robust(self) -> bool:
        """Whether events may vary otherwise than Poisson counts do."""
        return self.squares is not None or self.units is not None


def distinct_points(covariates: Floats) -> tuple[Floats, Indices]:
    """The points, and each row's place among them. Rows stay apart if merging would save little."""
    count, places = 1, np.zeros(len(covariates), np.intp)
    for column in covariates.T:
        values, codes = np.unique(column, return_inverse=True)
        if count > 1:
            values, codes = np.unique(places * len(values) + codes, return_inverse=True)
        count, places = len(values), codes
        if 2 * count > len(covariates):
            return covariates, np.arange(len(covariates))
    points = np.empty((count, covariates.shape[1]))
    points[places] = covariates
    return points, places
