"""Which rows are counted beside a curve, in its tables, its summary and its plot."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._episodes.episodes import Episodes
from .._episodes.weights import Weights
from .._input.contrasted import is_levelled
from .._support.types import Bools
from .workings import Keys, Workings


@dataclass(frozen=True)
class Counted:
    """The rows behind a curve's numbers at risk, events and censorings."""

    sample: Episodes
    levels: Keys = ()
    """The covariates' levels that pick these rows from their group. Empty if they are all."""
    is_wider: bool = False
    """Whether these are all the rows, although the curve is that of one point among them."""


def averaged_rows(workings: Workings) -> Episodes | None:
    """The rows over whose covariates a curve is averaged, if it is."""
    is_averaged = np.isnan(workings.covariates).any()
    return workings.model.in_subgroup(workings.sample) if is_averaged else None


def counted_rows(workings: Workings) -> Counted:
    """The rows at a point's levels, if it names only levels. Otherwise, all of its group's, or of
    the subgroup that it is averaged over."""
    sample = workings.model.in_subgroup(workings.sample)
    named = tuple((name, value) for name, value in workings.point if value is not None)
    if not named:
        return Counted(sample)
    is_own = np.ones(sample.n_rows, bool)
    for name, value in named:
        has_level = _has_level(sample, name, value)
        if has_level is None:
            return Counted(sample, is_wider=True)
        is_own &= has_level
    if not is_own.any():  # a sample must have rows, so here each of them counts for nothing
        nobody = Weights(sample.n_rows, np.zeros(sample.n_rows))
        return Counted(replace(sample, weights=nobody), named)
    return Counted(sample.take(np.flatnonzero(is_own)), named)


def followed_rows(workings: Workings) -> Episodes:
    """The rows beyond whose follow-up a curve is unknown: those at its levels, if there are any."""
    counted = counted_rows(workings)
    is_own = counted.levels or workings.model.subgroup is not None
    return counted.sample if is_own and counted.sample.n else workings.fit.sample


def _has_level(sample: Episodes, name: str, value: Any) -> Bools | None:
    """Whether each row has that value of the covariate, or None if the value is not a level.

    The two values of a number that has no others, such as an arm coded 0 and 1, count as levels.
    """
    place = sample.schema.names.index(name)
    column = sample.covariates[:, place]
    levels = sample.schema.levels[place]
    if levels:
        return np.asarray(column == levels.index(value))
    is_level = is_levelled(sample, place) and value in (column.min(), column.max())
    return np.asarray(column == value) if is_level else None
