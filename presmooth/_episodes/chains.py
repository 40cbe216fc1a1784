"""People who have several rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats, Indices


@dataclass(frozen=True)
class Chains:
    """The rows that are one person's.

    A person has a further row after an event, a change of group or covariates, or a time away.
    """

    goes_on: Bools
    """Whether another row enters as this one ends, so that it is not censored."""
    person: Indices
    """A code for each row, which the rows of one person share."""
    rank: Indices
    """Each row's place in order of the times as given, which rounding them may not keep."""

    def take(self, rows: Indices) -> Chains:
        return Chains(self.goes_on[rows], self.person[rows], self.rank[rows])

    @cached_property
    def first_rows(self) -> Indices:
        """For each row, the place of its person's earliest row in this sample."""
        order = np.lexsort([self.rank, self.person])
        return order[np.searchsorted(self.person[order], self.person)]

    @property
    def follows(self) -> Bools:
        """Whether each row comes after another of this sample, so that it is no new person."""
        return np.asarray(self.first_rows != np.arange(len(self.person)))

    @property
    def is_last_here(self) -> Bools:
        """Whether each row's person has no later row in this sample."""
        last_ranks = np.zeros_like(self.rank)
        np.maximum.at(last_ranks, self.first_rows, self.rank)
        return np.asarray(last_ranks[self.first_rows] == self.rank)

    @property
    def is_last(self) -> Bools:
        """Whether each row's person has no later row here, and none elsewhere that adjoins it."""
        return self.is_last_here & ~self.goes_on

    def changes(self, columns: Floats) -> Bools:
        """For each column of a (rows, k) array, whether it differs between some person's rows."""
        return np.asarray((columns != columns[self.first_rows]).any(axis=0))
