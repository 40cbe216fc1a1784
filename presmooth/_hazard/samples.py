"""From a sample to the plain arrays that the hazard model takes."""

from __future__ import annotations

import numpy as np

from .._data.follow_up import require_three_rows
from .._data.sample import Sample
from .._support.types import Bools
from .curve import Population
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


def population_of(sample: Sample, chosen: Bools) -> Population:
    """The values of the chosen covariates, with each person counted in their first row."""
    firsts: Bools | slice = slice(None) if sample.chains is None else ~sample.chains.follows
    points, places = distinct_points(sample.covariates[firsts][:, chosen])
    weights = sample.weights.each[firsts]
    squares = sample.weights.squared(np.ones(sample.n_rows))[firsts]
    total = weights.sum()
    return Population(
        points, np.bincount(places, weights) / total, np.bincount(places, squares) / total**2
    )
