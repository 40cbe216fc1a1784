"""The people over whom a curve is averaged."""

from __future__ import annotations

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.bases.basis import distinct_points
from .._hazard.curves.population import Population
from .._support.types import Bools


def population_of(sample: Episodes, chosen: Bools, among: Bools | None = None) -> Population:
    """The values of the chosen covariates, with each person counted in their first row."""
    firsts: Bools | slice = slice(None) if sample.chains is None else ~sample.chains.follows
    if among is not None:
        firsts = among if sample.chains is None else among & ~sample.chains.follows
    points, places = distinct_points(sample.covariates[firsts][:, chosen])
    weights = sample.fitted_weights[firsts]
    total = weights.sum()
    ids = None if sample.weights.ids is None else sample.weights.ids[firsts].astype(np.int64)
    squares = sample.weights.squares[firsts] if ids is None else weights**2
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
