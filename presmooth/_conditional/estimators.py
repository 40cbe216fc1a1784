"""Weighted product-limit estimators."""

from __future__ import annotations

import numpy as np

from .._input.sample import Sample
from .._model import RiskTable
from .._support.types import Floats


def risk_table(sample: Sample, event_weight: Floats, risk_weight: Floats) -> RiskTable:
    """At each distinct time, the weight of its events and the weight at risk."""
    events = sample.by_time(event_weight)
    if sample.entry is None:
        at_risk = np.cumsum(sample.by_time(risk_weight)[::-1])[::-1]
    else:
        at_risk = _weight_present(sample, sample.entry, risk_weight)
    return RiskTable(sample.counts.time, np.maximum(at_risk, events), events, is_classical=False)


def _weight_present(sample: Sample, entry: Floats, weight: Floats) -> Floats:
    """The weight with entry < t <= time, at each distinct t.

    Kernel weights span hundreds of orders of magnitude, so entered minus left would cancel to
    noise. Each row is instead added to the few dyadic runs of times that make up its stay.
    """
    places = np.arange(len(sample.counts.time))
    first, end = np.searchsorted(sample.counts.time, entry, "right"), sample.time_index + 1
    total = np.zeros(len(places))
    while len(weight):
        size = places[-1] + 2
        runs = np.bincount(first, weight * (first & 1), size)
        runs += np.bincount(end - 1, weight * (end & 1), size)
        total += runs[places]
        first, end, places = (first + 1) >> 1, end >> 1, places >> 1
        unfinished = first < end
        first, end, weight = first[unfinished], end[unfinished], weight[unfinished]
    return total
