"""How much the spline's data vary under sampling weights, which may depend on the outcome."""

from __future__ import annotations

import numpy as np

from .._data.sample import Sample
from .._support.types import Floats
from .exposure import ExposureBins


def residual_covariance(sample: Sample, bins: ExposureBins, rates: Floats) -> Floats:
    """Of the bins' events less those that the rates give: the sum of the rows' outer products.

    Rows that enter and leave in the same bins, and end alike, are taken at their mean times.
    """
    count, widths = len(rates), bins.end - bins.start
    entry = np.full(sample.n_rows, sample.origin) if sample.entry is None else sample.entry
    first, last = (np.searchsorted(bins.end[:-1], x) for x in (entry, sample.times))
    is_event = (sample.status > 0) & (sample.times > sample.origin)
    keys, group = np.unique((first * count + last) * 2 + is_event, return_inverse=True)
    squares = sample.weights.squared(np.ones(sample.n_rows)) / bins.dispersion**2
    total = np.bincount(group, squares)
    entered, left = (
        np.bincount(group, squares * x) / (total + 1e-300) for x in (entry, sample.times)
    )
    failed, failure_bin = np.flatnonzero(keys % 2), keys[keys % 2 == 1] // 2 % count
    # A rounded time is the end of the step in which the event came.
    left[failed] = np.maximum(bins.end[failure_bin] - widths[failure_bin] / 2, entered[failed])
    stayed = np.minimum(left[:, None], bins.end) - np.maximum(entered[:, None], bins.start)
    residuals = -rates * np.maximum(stayed, 0)
    residuals[failed, failure_bin] += 1
    return np.asarray(residuals.T * total @ residuals)


def starting_size(sample: Sample) -> float:
    """The rows that would estimate the share of events at the first time as well as these do."""
    at_risk = float(sample.risk.sizes[0])
    if not sample.weights.is_sampling:
        return at_risk
    share, failed = sample.counts.events[0] / at_risk, sample.status * (sample.ties.index == 0)
    return float(
        share * (1 - share) * at_risk**2 / sample.weights.squared((failed - share) ** 2).sum()
    )
