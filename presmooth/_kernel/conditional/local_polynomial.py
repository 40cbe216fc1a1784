"""The cumulative hazard at a point with little smoothing bias, for confidence limits.

Beran's weights make a local constant fit at each event time. Its bias, from the slope and the bend
of the hazard in the covariates, is of the size of its standard error. A local polynomial fit
removes that bias, and its own variance counts the noise that this adds.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from ..._classical.influence import Cells
from ..._classical.product_limit import product_limit_error
from ..._classical.reading import Reading
from ..._episodes.derived import reweighted
from ..._episodes.episodes import Episodes
from ..._numerics.error import Error
from ..._support.problems import refuse_oversized
from ..._support.types import Floats
from .weights import Weighting

QUADRATIC_DIMENSIONS = 2
"""The most covariates for which the polynomial is quadratic. With more, too few rows are near a
point to estimate bends. A linear one keeps more bias, so its limits cover less often; the
`pointwise` study measures that coverage."""
NEGLIGIBLE = 1e-8
"""A row with less than this share of the largest kernel weight is left out of the fit."""


def local_sample(weighting: Weighting, point: Floats, window: Floats) -> Episodes:
    """The rows near the point, with their kernel weights at the bandwidths `window`."""
    return reweighted(weighting.sample, weighting(point, window), NEGLIGIBLE)


def polynomial_terms(offsets: Floats, weights: Floats) -> Floats:
    """The polynomial's terms, shaped (terms, rows), of which the first is the constant.

    `offsets` are the covariates less the point, shaped (rows, covariates). They are scaled to a
    weighted mean square of 1, so that the ridge does not depend on their units.
    """
    scale = np.sqrt(weights @ offsets**2 / (weights.sum() + 1e-300))
    terms = offsets.T[scale > 0] / scale[scale > 0, None]
    if len(terms) <= QUADRATIC_DIMENSIONS:
        terms = np.concatenate([terms, terms**2 / np.sqrt(2)])
    return np.concatenate([np.ones((1, len(offsets))), terms])


def intercept_weights(moments: Floats, at_risk: Floats, squares: Floats) -> Floats:
    """The first row of (M + ridge)^-1 at each time, shaped (times, terms).

    Its product with a row's terms is what that row's event adds, as a multiple of what it adds to
    Beran's estimate. `moments` are the risk sets' weighted sums of products of terms, shaped
    (times, terms, terms), and M is those over the weight `at_risk`. `squares` are the sums of
    squared weights. The ridge is worth one row, so as the risk set runs out it takes the fit back
    to Beran's.
    """
    moments = moments / at_risk[:, None, None]
    moments[:, 0, 0] = 1
    size = moments.shape[1]
    slopes = np.arange(1, size)
    one_row = np.clip(squares / at_risk**2, 1e-6, 1)
    moments[:, slopes, slopes] += one_row[:, None] * (1 + moments[:, slopes, slopes])
    first = np.broadcast_to(np.eye(size)[:, :1], (len(moments), size, 1))
    return np.asarray(np.linalg.solve(moments, first)[..., 0])


def event_influence(cells: Cells, point: Floats) -> Floats:
    """What each row's event adds to the fitted H."""
    sample = cells.sample
    weights = sample.weights.each
    terms = polynomial_terms(sample.covariates - point, weights)
    size = len(terms)
    refuse_oversized(2 * size**2 * len(cells.starts), "the limits", "use fewer covariates")

    moments = np.empty((len(cells.starts), size, size))
    for a, b in combinations_with_replacement(range(size), 2):
        moments[:, a, b] = moments[:, b, a] = cells.risk_sums(weights * terms[a] * terms[b])
    at_risk = np.maximum(moments[:, 0, 0], NEGLIGIBLE * weights.max())
    squares = cells.risk_sums(sample.weights.squared(terms[0]))
    solved = intercept_weights(moments, at_risk, squares)
    multiples = np.einsum("ik,ki->i", solved[cells.row_cells], terms)
    return np.asarray(sample.status * multiples / sample.ties.by_row(sample.risk.sizes + 1e-100))


def design_effect(sample: Episodes, reading: Reading) -> Floats | float:
    """How much the ids add to the variance of the local constant fit."""
    if not sample.weights.has_clusters:
        return 1.0
    apart = replace(sample, weights=replace(sample.weights, ids=None))
    clustered, plain = (product_limit_error(x, reading).variance() for x in (sample, apart))
    return np.divide(clustered, plain, out=np.ones(len(plain)), where=plain > 1e-12 * plain.max())


def local_error(sample: Episodes, point: Floats, reading: Reading) -> Error:
    """The error of the local polynomial fit to a sample with kernel weights."""
    cells, ties, at_risk = reading.cells(sample), sample.ties, sample.risk.sizes
    at_risk = np.maximum(at_risk, 1e-100)
    influence = event_influence(cells, point)
    rises = ties.by_time(sample.weights.times(influence))
    variances = ties.by_time(sample.weights.squared(influence**2))
    if ties.exist or sample.weights.people is not None:
        # Tied events are binomial, not Poisson. The first of them counts as a lone one does.
        typical = sample.risk.sums(sample.weights.squares) / at_risk
        tied = np.clip((sample.counts.events - typical) / at_risk, 0, 1 - 1e-6)
        tied = np.where(sample.recording.people.events > 1, tied, 0)
        rises = rises - tied - np.log1p(-tied) if reading.is_of_survival else rises
        variances = variances / (1 - tied) if reading.is_of_survival else variances * (1 - tied)
    rises = cells.sums(rises)
    centre, gradient = reading.apply(cells, rises)
    if reading.kernel is None:
        centre = np.maximum.accumulate(centre)
    gradient = gradient * np.sqrt(design_effect(sample, reading))
    return Error(centre, gradient, cells.sums(variances), event=reading.event_size(cells, rises))
