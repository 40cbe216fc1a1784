"""What a curve says of the caller's rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.follow_up import warn_beyond_follow_up
from .._data.sample import Sample
from .._numerics.curves import Steps
from .._support.types import Floats, Indices
from .counting import counted_rows
from .record import Record


def input_rows(sample: Sample) -> Indices:
    """The position of each sorted row, and then those of any earlier pieces of split rows."""
    source = sample.source
    return (
        source.positions()
        if source.pieces is None
        else np.append(source.positions(), source.pieces)
    )


def head_counts(sample: Sample) -> tuple[int, int]:
    """People and events. Frequencies count, sampling weights do not, and a chain is one person."""
    people = sample.weights.people
    n, events = (
        (sample.n_rows, sample.status.sum()) if people is None else (sample.n, sample.n_events)
    )
    if sample.chains is not None:
        follows = sample.chains.follows
        n -= float(np.sum(follows if people is None else people * follows))
    return round(n), round(events)


def row_weights(fit: Record) -> Floats | None:
    """In the order of the caller's rows."""
    fitted, sample = fit._workings.fit, fit._workings.fit.sample
    if not isinstance(fitted.survival, Steps) or fit._workings.is_cause_specific:
        return None
    shares = np.zeros(sample.n_rows)
    if sample.n_events:
        own, falls = fitted.event_weights(), sample.ties.by_row(fitted.survival.jumps)
        tied = sample.ties.by_row(sample.ties.by_time(own))
        np.divide(own * falls, tied, out=shares, where=tied > 0)
    positions = input_rows(sample)
    return np.append(shares, np.zeros(len(positions) - len(shares)))[np.argsort(positions)]


def data_columns(sample: Sample) -> dict[str, Floats]:
    weights, entry = sample.weights, {} if sample.entry is None else {"entry": sample.entry}
    own = {"times": sample.times, "status": sample.status, **entry}
    if weights.values is not None and weights.copies is None:
        own["weights"] = weights.values * weights.unit
    names = (name + "_" * (name in own) for name in sample.covariate_names)
    columns = own | dict(zip(names, sample.covariates.T, strict=True))
    return {name: weights.listed(column) for name, column in columns.items()}


def risk_columns(fit: Record, times: Floats) -> dict[str, Any]:
    """In the caller's weights, as integers where those are whole."""
    sample = counted_rows(fit._workings).sample
    counts, t = sample.counts, fit._workings.sample.aligned(times)
    passed = np.searchsorted(counts.time, t, "right")
    censored = sample.ties.by_time(sample.weights.times(sample.is_censored.astype(float)))
    columns = {
        "at_risk": sample.risk.followed(t),
        "events": np.append(0, np.cumsum(counts.events))[passed],
        "censored": np.append(0, np.cumsum(censored))[passed],
    }
    if sample.causes is not None:
        others = sample.ties.by_time(sample.weights.times((sample.causes > 0) - sample.status))
        columns["competing"] = np.append(0, np.cumsum(others))[passed]
    is_whole = not sample.weights.is_sampling and not np.any(sample.weights.each % 1)
    return {
        "time": times,
        **{
            k: x.astype(np.int64) if is_whole else x * sample.weights.unit
            for k, x in columns.items()
        },
    }


def table_columns(fit: Record, times: Floats) -> dict[str, Any]:
    workings, t = fit._workings, fit._workings.sample.aligned(times)
    if workings.fit.warns_beyond_follow_up:
        warn_beyond_follow_up(workings.fit.sample, workings.estimand, t)
    limits = workings.limits_at(t)
    columns = {
        "time": times,
        "at_risk": risk_columns(fit, times)["at_risk"],
        "estimate": workings.function(t),
        **{name: getattr(limits, name) for name in ("std_err", "lower", "upper")},
    }
    return {name: values for name, values in columns.items() if values is not None}
