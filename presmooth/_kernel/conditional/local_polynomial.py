"""The cumulative hazard at a point with little smoothing bias, for confidence limits.

Beran's weights make a local constant fit at each event time. Its bias, from the slope and the bend
of the hazard in the covariates, is of the size of its standard error. A local polynomial fit
removes that bias, and its own variance counts the noise that this adds.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from ..._data.derived import reweighted
from ..._data.sample import Sample
from ..._inference.influence import Cells
from ..._inference.product_limit import product_limit_error
from ..._inference.reading import Reading
from ..._numerics.error import Error
from ..._support.problems import refuse_oversized
from ..._support.types import Floats
from .weights import Weighting

_WIDER = 1.3
"""The fit has less bias than Beran's, so its bandwidth is wider. The limits are then a tenth
narrower, and cover as well."""
_QUADRATIC_DIMENSIONS = 2
"""With more covariates there are too few rows near a point to estimate bends. Without any bends,
limits on the second model of Pelaez, Cao and Vilar cover 82%."""
_NEGLIGIBLE = 1e-8


def local_sample(weighting: Weighting, point: Floats, h: Floats) -> Sample:
    return reweighted(weighting.sample, weighting(point, _WIDER * h), _NEGLIGIBLE)


def _event_weights(cells: Cells, point: Floats) -> Floats:
    """What each row's event adds to the fitted H, as a multiple of what it adds to Beran's."""
    sample = cells.sample
    weights, terms = sample.weights.each, (sample.covariates - point).T
    scale = np.sqrt(terms**2 @ weights / sample.n)
    terms = terms[scale > 0] / scale[scale > 0, None]
    if len(terms) <= _QUADRATIC_DIMENSIONS:
        terms = np.concatenate([terms, terms**2 / np.sqrt(2)])
    terms = np.concatenate([np.ones((1, sample.n_rows)), terms])
    size, slopes = len(terms), np.arange(1, len(terms))
    refuse_oversized(2 * size**2 * len(cells.starts), "the limits", "use fewer covariates")

    moments = np.empty((len(cells.starts), size, size))
    for a, b in combinations_with_replacement(range(size), 2):
        moments[:, a, b] = moments[:, b, a] = cells.risk_sums(weights * terms[a] * terms[b])
    at_risk = np.maximum(moments[:, 0, 0], _NEGLIGIBLE * weights.max())
    moments /= at_risk[:, None, None]
    moments[:, 0, 0] = 1
    one_row = np.clip(cells.risk_sums(sample.weights.squared(terms[0])) / at_risk**2, 1e-6, 1)
    moments[:, slopes, slopes] += one_row[:, None] * (1 + moments[:, slopes, slopes])
    solved = np.linalg.solve(moments, np.broadcast_to(np.eye(size)[:, :1], (len(moments), size, 1)))
    return np.asarray(np.einsum("ik,ki->i", solved[cells.row_cells, :, 0], terms))


def _design_effect(sample: Sample, reading: Reading) -> Floats:
    """How much the ids add to the variance of the local constant fit."""
    apart = replace(sample, weights=replace(sample.weights, ids=None))
    clustered, plain = (product_limit_error(x, reading).variance() for x in (sample, apart))
    return np.divide(clustered, plain, out=np.ones(len(plain)), where=plain > 1e-12 * plain.max())


def local_error(sample: Sample, point: Floats, reading: Reading) -> Error:
    """From a sample with kernel weights. As the risk set runs out, a ridge of one row takes the
    fit back to Beran's."""
    cells, ties, at_risk = reading.cells(sample), sample.ties, sample.risk.sizes
    at_risk = np.maximum(at_risk, 1e-100)
    influence = sample.status * _event_weights(cells, point) / ties.by_row(at_risk)
    rises = ties.by_time(sample.weights.times(influence))
    variances = ties.by_time(sample.weights.squared(influence**2))
    if ties.exist or sample.weights.people is not None:
        # Tied events are binomial, not Poisson. The first of them counts as a lone one does.
        typical = sample.risk.sums(sample.weights.squared(np.ones(sample.n_rows))) / at_risk
        tied = np.clip((sample.counts.events - typical) / at_risk, 0, 1 - 1e-6)
        tied *= sample.recording.people.events > 1
        rises = rises - tied - np.log1p(-tied) if reading.is_of_survival else rises
        variances = variances / (1 - tied) if reading.is_of_survival else variances * (1 - tied)
    rises = cells.sums(rises)
    centre, gradient = reading.apply(cells, rises)
    if reading.kernel is None:
        centre = np.maximum.accumulate(centre)
    if sample.weights.has_clusters:
        gradient = gradient * np.sqrt(_design_effect(sample, reading))
    return Error(centre, gradient, cells.sums(variances), event=reading.event_size(cells, rises))
