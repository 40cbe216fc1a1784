"""From a sample to the plain arrays that the hazard model takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._episodes.derived import for_cause, recurrent_causes
from .._episodes.episodes import Episodes
from .._episodes.follow_up import require_three_rows
from .._episodes.intervals import require_shape
from .._hazard.curves.population import Population
from .._support.types import Bools
from .likelihood.rows import Rows, distinct_points


def rows_of(sample: Episodes, has_covariates: bool = True) -> Rows:
    """The rows of a sample, with any cause as an event. They share its arrays."""
    fitted = sample.from_outset or sample
    fitted = sample if fitted.left is None else fitted  # this group's times are all exact
    require_three_rows(fitted)
    require_shape(fitted)
    rows = _rows(fitted, has_covariates)
    return rows if fitted is sample else replace(rows, later=_rows(sample, has_covariates))


def _rows(sample: Episodes, has_covariates: bool) -> Rows:
    weights = sample.weights
    return Rows(
        times=sample.times,
        status=sample.status,
        weights=sample.fitted_weights,
        covariates=sample.covariates if has_covariates else sample.covariates[:, :0],
        levels=tuple(map(len, sample.levels)) if has_covariates else (),
        entry=sample.entry,
        squares=weights.squared(np.ones(sample.n_rows)) if weights.is_sampling else None,
        units=weights.ids,
        leaves_first=sample.risk.leaves_first if sample.is_reversed else None,
        step=sample.recording.step,
        recurs=sample.has_recurrences,
        left=sample.left,
    )


def rows_of_cause(sample: Episodes, cause: int) -> Rows:
    """The same rows in the same order, with only this cause as an event.

    A cause may have a grid of its own, as relapses found at visits do. A rare one has too few
    events to show any, and takes that of all causes.
    """
    rows = rows_of(sample)
    return replace(
        rows,
        status=np.asarray(sample.causes == cause, np.float64),
        step=for_cause(sample, cause).recording.step or rows.step,
        recurs=cause in recurrent_causes(sample),
    )


def population_of(sample: Episodes, chosen: Bools) -> Population:
    """The values of the chosen covariates, with each person counted in their first row."""
    firsts: Bools | slice = slice(None) if sample.chains is None else ~sample.chains.follows
    points, places = distinct_points(sample.covariates[firsts][:, chosen])
    weights = sample.fitted_weights[firsts]
    total = weights.sum()
    ids = None if sample.weights.ids is None else sample.weights.ids[firsts].astype(np.int64)
    squares = sample.weights.squared(np.ones(sample.n_rows))[firsts] if ids is None else weights**2
    units = ids if ids is not None and np.bincount(ids).max() > 1 else None
    if sample.entry is not None and np.ptp(entries := sample.entry[firsts]):
        return Population(points[places], weights / total, np.sqrt(squares) / total, units, entries)
    if units is not None:  # equal points merge only within a cluster
        keys, merged = np.unique(units * len(points) + places, return_inverse=True)
        units, places = np.divmod(keys, len(points))
        shares = np.bincount(merged, weights) / total
        return Population(points[places], shares, shares, units)
    spreads = np.sqrt(np.bincount(places, squares)) / total
    return Population(points, np.bincount(places, weights) / total, spreads)
