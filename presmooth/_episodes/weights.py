"""Weights of rows: frequencies, or sampling weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from .._support.types import Floats, Indices

WeightType = Literal["frequency", "sampling"]
WeightKind = Literal[WeightType, "undeclared"]
"""Whole weights that the caller has not declared may be of either type."""

_MOST_COUNTED = 1e15
"""Sums of whole numbers are exact in float64 up to about this."""
_LIGHTEST = 1e-30
"""The least weight, relative to the heaviest. Less is raised to it, lest products underflow."""
_COPIES_PER_ROW, _SPARE_COPIES = 20, 2000
"""Frequencies are written out as at most so many rows for each row, plus so many. That bounds the
cost at a multiple of the input's, while any small table is written out in full."""


def weight_kind_of(weights: Floats, given: WeightType | None) -> WeightKind:
    """The kind of these positive weights. Fractions cannot count rows, and ones mean the same
    either way."""
    kind: WeightKind = given or "undeclared"
    if given is None and np.any(weights != np.floor(weights)):
        kind = "sampling"
    elif given is None and weights.max() == 1:
        kind = "frequency"
    if kind != "sampling" and not (
        weights.min() >= _LIGHTEST and weights.max() <= _MOST_COUNTED >= weights.sum()
    ):
        raise ValueError(
            f"weights that count rows must be at least {_LIGHTEST:g} and sum to at most "
            f"{_MOST_COUNTED:g}; for survey or propensity weights, set weight_type='sampling' in "
            "control_presmooth()"
        )
    return kind


@dataclass(frozen=True)
class Weights:
    """Positive weights. Sampling weights are scaled to sum to Kish's effective sample size, at
    which their sum equals that of their squares, and formulas for counts hold on average."""

    rows: int
    values: Floats | None = None
    """Each row's weight, or None if every row counts once."""
    is_sampling: bool = False
    unit: float = 1.0
    """What a value of 1 is in the caller's weights."""
    stands_for: Floats | None = None
    """The frequency of each row, where sampling weights were laid over frequencies."""
    ids: Indices | None = None
    """Rows that share one of these codes are one unit. None if each row is independent."""
    id_count: int = 0
    """The number of distinct ids in all groups together."""
    has_copies: bool = False
    """Whether the caller's frequencies repeat any row. Its copies share its id."""
    is_undeclared: bool = False
    """Whether these whole numbers, which are held as frequencies, may be sampling weights."""

    @classmethod
    def of(cls, given: Floats, kind: WeightKind) -> Weights:
        """The caller's weights, which are yet to be `scaled`."""
        return cls(len(given), given, kind == "sampling", is_undeclared=kind == "undeclared")

    def scaled(self) -> Weights:
        """The caller's weights of one group's rows, as formulas take them."""
        if self.values is None:
            return self
        heaviest = float(self.values.max())
        if not self.is_sampling:
            return replace(self, has_copies=heaviest > 1)
        relative = np.maximum(self.values / heaviest, _LIGHTEST)
        scale = float(relative.sum() / np.sum(relative**2))
        return replace(self, values=relative * scale, unit=heaviest / scale)

    @property
    def kind(self) -> str:
        if self.values is None:
            return ""
        if self.is_undeclared:
            return "whole numbers, of undeclared type"
        return "sampling" if self.is_sampling else "frequency"

    @property
    def each(self) -> Floats:
        return np.ones(self.rows) if self.values is None else self.values

    @property
    def people(self) -> Floats | None:
        """How many people each row stands for, or None if each stands for one."""
        return self.stands_for if self.is_sampling else self.values

    @property
    def is_robust(self) -> bool:
        """Whether variances must come from each unit's influence, and not from counts."""
        return self.is_sampling or self.ids is not None

    @cached_property
    def units(self) -> float:
        """The number of independent units: that of the ids, or else the sum of the weights."""
        return float(self.each.sum()) if self.ids is None else len(np.unique(self.ids))

    @property
    def has_clusters(self) -> bool:
        """Whether any id is shared, by rows or by their copies."""
        return self.ids is not None and (self.has_copies or self.units < self.rows)

    def require_declared(self, subject: str) -> None:
        """Refuse a result, the `subject`, that depends on how many people the rows stand for."""
        if self.is_undeclared:
            raise ValueError(
                f"the weights are whole numbers, and {subject} would depend on what they mean. If "
                "each counts the people who share its row, pass "
                "control=control_presmooth(weight_type='frequency'); for survey weights, amounts "
                "or any other measure of importance, pass weight_type='sampling' there"
            )

    def refuse_clusters(self, method: str, remedy: str) -> None:
        if self.ids is not None and self.units < self.rows:
            raise ValueError(
                f"{method} takes rows as independent, so it cannot be used where several share an "
                f"id; {remedy}"
            )

    def by_unit(self, row_terms: Floats) -> Floats:
        """The units' influences, whose squares add up to the variance, from those of the rows.

        Rows lie along the last axis, and so do units in the result.
        """
        if self.ids is None:
            return row_terms * np.sqrt(self.squares)
        terms = self.times(row_terms).reshape(-1, self.rows)
        sums = np.array([np.bincount(self.ids, x, self.id_count) for x in terms], float)
        return sums.reshape(*row_terms.shape[:-1], -1)

    def times(self, row_values: Floats) -> Floats:
        """Each row's value multiplied by its weight."""
        return row_values if self.values is None else row_values * self.values

    @property
    def squares(self) -> Floats:
        """What each row adds to the variance of a weighted count."""
        if not self.is_sampling:
            return self.each
        return self.each**2 if self.stands_for is None else self.each**2 / self.stands_for

    def squared(self, row_values: Floats) -> Floats:
        """What each row adds to the variance of a weighted sum, given its own term's variance."""
        return row_values if self.values is None else row_values * self.squares

    def take(self, rows: Indices) -> Weights:
        values, people = (None if x is None else x[rows] for x in (self.values, self.stands_for))
        ids = None if self.ids is None else self.ids[rows]
        return replace(self, rows=len(rows), values=values, stands_for=people, ids=ids)

    @property
    def most_copies(self) -> int:
        """How many rows it is worth writing frequencies out as, so that cost follows the rows."""
        return _COPIES_PER_ROW * self.rows + _SPARE_COPIES

    @cached_property
    def copies(self) -> Indices | None:
        """Each row listed as often as its frequency, if that list is short."""
        values = self.values
        if values is None or self.is_sampling:
            return None
        if values.sum() > self.most_copies or np.any(values % 1):
            return None
        return np.repeat(np.arange(len(values)), values.astype(np.intp))

    def listed(self, row_values: Floats) -> Floats:
        """The values as a result lists them: repeated, if the rows have small frequencies."""
        return row_values if self.copies is None else row_values[self.copies]


def order_statistics(values: Floats, weights: Floats | None, ranks: Floats) -> Floats:
    """The sorted values at those ranks, counted from 0 as if each row were repeated by its weight.

    Between whole ranks it interpolates. A rank that is whole up to rounding is taken as whole.
    """
    below = np.floor(ranks + 1e-9)
    share = np.where(ranks - below < 1e-9, 0, ranks - below)
    both = np.array([below, below + 1])
    places = both if weights is None else np.searchsorted(np.cumsum(weights), both + 1e-6)
    low, high = values[np.minimum(places, len(values) - 1).astype(np.intp)]
    return np.asarray(low + share * (high - low))
