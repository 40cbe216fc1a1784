"""Weighted product-limit estimators."""

from __future__ import annotations

import numpy as np

from .._data.sample import Sample
from .._model import RiskTable
from .._support.types import Floats


def risk_table(sample: Sample, event_weight: Floats, risk_weight: Floats) -> RiskTable:
    """At each distinct time, the weight of its events and the weight at risk."""
    events, at_risk = sample.by_time(event_weight), sample.risk_sets(risk_weight)
    return RiskTable(sample.counts.time, np.maximum(at_risk, events), events, is_classical=False)
