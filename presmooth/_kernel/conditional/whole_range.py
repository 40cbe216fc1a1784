"""One "auto" bandwidth for the whole range of the covariates."""

from __future__ import annotations

import numpy as np

from ..._model import Selection
from ..._support.types import Floats
from .base import ConditionalEstimator, Shared
from .selection.auto import select_bx

_POINTS = 15
"""The rows over which the error of bx is averaged. The selector's cost is in proportion."""
_TIME_POINTS = 5
"""Those of them at which bt is selected: fewer, because each needs its own spline."""


def select_for_range(estimator: type[ConditionalEstimator], shared: Shared) -> Floats:
    """The best on average over rows that are spread as the sample is."""
    sample = shared.sample
    order = np.lexsort(sample.covariates.T[::-1])
    so_far = np.cumsum(sample.weights.each[order])
    levels = sample.n * ((np.arange(_POINTS) + 0.5) / _POINTS - 1e-9)
    points = sample.covariates[order[np.searchsorted(so_far, levels)]]
    models = [estimator(shared, point) for point in points]
    h = models[0].arbitrary_bandwidth()[: points.shape[1]]
    if shared.weighting.varies.any():
        error = models[0].surface_error(points)
        h = select_bx(error, shared.resampler.pilot, shared.request.control.k, None)[0]
    few = models[1 :: _POINTS // _TIME_POINTS]
    return np.asarray(
        np.median(
            [model.with_time_bandwidth(Selection(h), None).bandwidth for model in few], axis=0
        )
    )
