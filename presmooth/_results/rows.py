"""What a curve says of the caller's rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._numerics.curves import Steps
from .._support.types import Floats
from .record import Record


def row_weights(fit: Record) -> Floats | None:
    """In the order of the caller's rows."""
    workings, sample = fit._workings, fit._workings.sample
    sample = sample if isinstance(workings.function, Steps) else sample.on_grid()
    if not isinstance(workings.survival, Steps):
        return None
    shares = np.zeros(sample.n_rows)
    if sample.n_events:
        own = workings.model(workings.request).event_weights(fit.bandwidth)
        tied = sample.by_row(sample.by_time(own))
        np.divide(own * sample.by_row(workings.survival.jumps), tied, out=shares, where=tied > 0)
    return shares[np.argsort(sample.source.positions())]


def risk_columns(fit: Record, times: Floats) -> dict[str, Any]:
    """In the caller's weights, as integers where those are whole."""
    sample = fit._workings.sample
    counts, t = sample.counts, sample.aligned(times)
    passed = np.searchsorted(counts.time, t, "right")
    columns = {
        "at_risk": sample.followed(t),
        "events": np.append(0, np.cumsum(counts.events))[passed],
        "censored": np.append(0, np.cumsum(counts.censored))[passed],
    }
    is_whole = not sample.has_sampling_weights and not np.any(sample.weighted(np.ones(1)) % 1)
    return {
        "time": times,
        **{
            k: x.astype(np.int64) if is_whole else x * sample.weight_unit
            for k, x in columns.items()
        },
    }
