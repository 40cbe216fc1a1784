"""What a sample says, and fails to say, when its events lie between inspections."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._support.problems import TooLittleDataError, warn
from .._support.types import Bools, Floats
from .episodes import Episodes

_FAR_BEYOND = 3
"""Schedules of inspection seldom more than double the time from one to the next."""


def is_before_first_finding(sample: Episodes, t: Floats) -> Bools:
    """Whether each time is before the first inspection that found an event.

    Every event could then have come after t, so the rows are as likely with no hazard up to t.
    """
    if not sample.has_intervals:
        return np.zeros(len(t), bool)
    return np.asarray(t < sample.times[sample.status > 0].min(initial=np.inf))


def check_bounded(samples: Iterable[Episodes]) -> None:
    """Refuse what does not apply to rows that were given by their left and right ends."""
    for sample in samples:
        if sample.has_recurrences:
            raise ValueError(
                "recurrent events cannot be used with right, but a row of an id enters after "
                "another's event; keep each id's rows up to its first event"
            )
        _warn_of_coded_censoring(sample)


def _warn_of_coded_censoring(sample: Episodes) -> None:
    """Warn where a number such as 999 seems to stand for an infinite right end."""
    if not sample.has_intervals or sample.has_censoring:
        return
    is_last = sample.times == sample.last
    others = np.append(sample.free_until, sample.times[~is_last])
    if np.ptp(sample.free_until[is_last]) > 0 and sample.last > _FAR_BEYOND * others.max():
        warn(
            f"no row is censored, and {is_last.sum()} have right = {sample.last:g}, far beyond any "
            "other time; if that means that the event was never found, make it infinite or missing"
        )


def kinds_of_rows(sample: Episodes) -> dict[str, int]:
    """The numbers of exact, left-censored, interval-censored and right-censored rows.

    A left-censored row had its event by its first inspection. Frequencies count, and sampling
    weights do not.
    """
    left = sample.free_until
    is_interval: Bools = left < sample.times
    is_early = is_interval & (left == (0 if sample.entry is None else sample.entry))
    kinds = {
        "exact": (sample.status > 0) & ~is_interval,
        "left-censored": is_early,
        "in intervals": is_interval & ~is_early,
        "right-censored": sample.is_censored,
    }
    people = 1 if sample.weights.people is None else sample.weights.people
    return {name: round(float(np.sum(rows * people))) for name, rows in kinds.items()}


def lack_of_shape(sample: Episodes) -> str:
    """Why inspections show nothing of how the risk is spread over time. Empty if they do."""
    if not sample.has_intervals:
        return ""
    if np.all(sample.free_until == (0 if sample.entry is None else sample.entry)):
        return "every row had its event before its first inspection"
    if (
        sample.times[0] == sample.last
        and np.isin(sample.free_until, (sample.origin, sample.last)).all()
    ):
        return f"every row was inspected only at time {sample.last:g}"
    return ""


def require_shape(sample: Episodes) -> None:
    if reason := lack_of_shape(sample):
        raise TooLittleDataError(reason)
