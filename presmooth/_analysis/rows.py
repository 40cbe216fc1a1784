"""What a curve says of the caller's rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._episodes.episodes import Episodes
from .._episodes.follow_up import any_event_jumps, is_unknown
from .._episodes.intervals import kinds_of_rows
from .._episodes.recording import Recording
from .._numerics.curves import Steps
from .._support.types import Floats
from .counting import counted_rows
from .workings import Workings


def has_risk_sets(sample: Episodes) -> bool:
    """Whether it is known who was at risk at each time. Between inspections it is not."""
    return not sample.has_intervals


def kinds_of_counted_rows(curves: Sequence[Workings]) -> list[dict[str, int]]:
    """For each curve, how many of its rows are of each kind. Empty if all times are known."""
    if all(has_risk_sets(curve.sample) for curve in curves):
        return []
    return [kinds_of_rows(counted_rows(curve).sample) for curve in curves]


def recording_of(curve: Workings) -> Recording:
    """How times were recorded. A fit to intervals has taken rounded times for more of them."""
    return (curve.fit.sample if has_risk_sets(curve.sample) else curve.sample).recording


def head_counts(sample: Episodes) -> tuple[int, int]:
    """The numbers of people and of events.

    Frequencies count, sampling weights do not, and the rows of a chain are one person.
    """
    people = sample.weights.people
    n = sample.n_rows if people is None else sample.n
    events = sample.status.sum() if people is None else sample.n_events
    if sample.chains is not None:
        follows = sample.chains.follows
        n -= float(np.sum(follows if people is None else people * follows))
    return round(n), round(events)


def row_weights(curve: Workings) -> Floats | None:
    """Each row's share of the fall in a step curve, in the order of the caller's rows."""
    fit = curve.fit
    sample = fit.sample
    if not isinstance(fit.event_free, Steps) or curve.is_cause_specific:
        return None
    if sample.has_recurrences or not has_risk_sets(sample):
        return None
    shares = np.zeros(sample.n_rows)
    if not sample.schema.names:
        before = np.cumprod(np.append(1, 1 - any_event_jumps(sample)[:-1]))
        shares = sample.weights.times(sample.status) * sample.ties.by_row(
            before / sample.risk.sizes
        )
    elif sample.n_events:
        own = fit.event_weights()
        falls = sample.ties.by_row(fit.event_free.jumps)
        tied = sample.ties.by_row(sample.ties.by_time(own))
        np.divide(own * falls, tied, out=shares, where=tied > 0)
    positions = sample.source.all_positions()
    return np.append(shares, np.zeros(len(positions) - len(shares)))[np.argsort(positions)]


def data_columns(sample: Episodes) -> dict[str, Floats]:
    """The sorted rows, as `Curve.data` holds them."""
    weights = sample.weights
    entry = {} if sample.entry is None else {"entry": sample.entry}
    own = {"times": sample.times, "status": sample.status, **entry}
    if not has_risk_sets(sample):
        own = {
            "left": sample.free_until,
            "right": np.where(sample.status, sample.times, np.inf),
            **entry,
        }
    if weights.values is not None and weights.copies is None:
        own["weights"] = weights.values * weights.unit
    names = (f"{name}_" if name in own else name for name in sample.schema.names)
    columns = own | dict(zip(names, sample.covariates.T, strict=True))
    return {name: weights.listed(column) for name, column in columns.items()}


def risk_columns(curve: Workings, times: Floats) -> dict[str, Any]:
    """The columns of `risk_table()`: sums of the caller's weights, as integers if whole.

    Between inspections, nobody knows how many are at risk, and an event counts once it is found.
    """
    sample = counted_rows(curve).sample
    counts = sample.counts
    t = curve.sample.aligned(times)
    passed = np.searchsorted(counts.time, t, "right")
    censored = sample.ties.by_time(sample.weights.times(sample.is_censored.astype(float)))
    columns = {
        "at_risk": sample.risk.followed(t),
        "events": np.append(0, np.cumsum(counts.events))[passed],
        "censored": np.append(0, np.cumsum(censored))[passed],
    }
    if not has_risk_sets(sample):
        del columns["at_risk"]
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


def table_columns(curve: Workings, times: Floats) -> dict[str, Any]:
    """The columns of `table()`, with the limits that a fit with these times as x_est would have."""
    t = curve.sample.aligned(times)
    values = curve.function(t)
    with curve.progress():
        limits = curve.limits(t, values)
    is_blank = is_unknown(curve.fit.sample, curve.estimand, t)
    columns = {
        "time": times,
        "at_risk": risk_columns(curve, times).get("at_risk"),
        "estimate": np.where(is_blank, np.nan, values),
        "std_err": None if limits.std_err is None else np.where(is_blank, np.nan, limits.std_err),
        "lower": limits.lower,
        "upper": limits.upper,
    }
    return {name: values for name, values in columns.items() if values is not None}
