"""From a sample to the plain arrays that the hazard model takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._data.follow_up import require_three_rows
from .._data.sample import Sample
from .._support.types import Bools
from .population import Population
from .rows import Rows, distinct_points


def rows_of(sample: Sample, has_covariates: bool = True) -> Rows:
    require_three_rows(sample)
    weights, recording, heaps = sample.weights, sample.recording, sample.recording.heaps
    count = len(sample.covariate_names) * has_covariates
    return Rows(
        sample.times,
        sample.status,
        weights.each,
        sample.covariates[:, :count],
        tuple(map(len, sample.levels[:count])),
        sample.entry,
        weights.squared(np.ones(sample.n_rows)) if weights.is_sampling else None,
        weights.ids,
        sample.risk.leaves_first if sample.is_reversed else None,
        recording.step,
        np.empty(0) if heaps is None else recording.people.time[heaps.places],
        0.0 if heaps is None else heaps.step,
    )


def with_step_of_all_causes(rows: Rows, sample: Sample) -> Rows:
    """A rare cause has too few events to show the grid on which all causes were recorded."""
    if rows.step or sample.causes is None:
        return rows
    any_cause = replace(sample, status=(sample.causes > 0).astype(np.float64))
    return replace(rows, step=any_cause.recording.step)


def population_of(sample: Sample, chosen: Bools) -> Population:
    """The values of the chosen covariates, with each person counted in their first row."""
    firsts: Bools | slice = slice(None) if sample.chains is None else ~sample.chains.follows
    points, places = distinct_points(sample.covariates[firsts][:, chosen])
    weights = sample.weights.each[firsts]
    total = weights.sum()
    if sample.weights.ids is None:
        squares = np.bincount(places, sample.weights.squared(np.ones(sample.n_rows))[firsts])
        return Population(points, np.bincount(places, weights) / total, np.sqrt(squares) / total)
    ids = sample.weights.ids[firsts].astype(np.int64)
    if np.bincount(ids).max() == 1:
        spreads = np.sqrt(np.bincount(places, weights**2)) / total
        return Population(points, np.bincount(places, weights) / total, spreads)
    keys, merged = np.unique(ids * len(points) + places, return_inverse=True)
    units, places = np.divmod(keys, len(points))
    shares = np.bincount(merged, weights) / total
    return Population(points[places], shares, shares, units)
