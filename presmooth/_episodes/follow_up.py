"""What a sample's follow-up can support: its size, its ends and its gaps."""

from __future__ import annotations

import numpy as np

from .._estimands import Estimand
from .._numerics.boundary import Gaps, in_gaps
from .._support.problems import TooLittleDataError, warn
from .._support.types import Bools, Floats
from .episodes import Episodes

FEW_UNITS = 10
"""The fewest units that show how a curve varies. With fewer, one that has not yet moved could as
well have fallen by a third: (2/3)^9 is above 2.5%."""
_MATERIAL, _NEARBY = 0.02, 5
"""Gaps matter if they hide so much of H, which is about what a plot shows. The rate in one is that
of so many events on each side, which gives it to within a third."""
_CARRIED_ON = 0.9
"""So many of the late entries of start-stop rows match a censoring, if a few rows were dropped."""
_ALL = 1 - 1e-12
"""The least share of a risk set that is the whole of it, given rounding in sums of weights."""


def require_three_rows(sample: Episodes) -> None:
    if sample.n < 3:
        cause = (
            "a few sampling weights dominate, so the effective"
            if sample.weights.is_sampling
            else "the"
        )
        raise TooLittleDataError(f"{cause} sample size is only {sample.n:.2g}")


def has_unlinked_rows(sample: Episodes) -> bool:
    """Whether rows carry on from one another as start-stop rows do, with no id to say whose."""
    if sample.entry is None or sample.weights.ids is not None:
        return False
    entries = sample.entry[sample.entry > sample.origin]
    exits = sample.times[sample.is_censored]
    places = np.unique(np.append(entries, exits), return_inverse=True)[1]
    counts = [np.bincount(x, minlength=len(places)) for x in np.split(places, [len(entries)])]
    matched = np.minimum(*counts).sum()
    return bool(matched > max(_CARRIED_ON * len(entries), len(exits) / 2, FEW_UNITS))


def _is_past_follow_up(sample: Episodes, estimand: Estimand, t: Floats) -> Bools:
    """Whether a rate at each t is unknown since follow-up has ended. Without censoring, f is 0."""
    return (t > sample.last) & (sample.has_censoring or not estimand.is_of_survival)


def is_unobserved(sample: Episodes, estimand: Estimand, t: Floats) -> Bools:
    """Where the data say nothing of f or h: before follow-up, in its gaps and after it."""
    if not estimand.is_rate:
        return np.zeros(len(t), bool)
    is_early = (t < sample.origin) & (sample.origin > 0)
    return is_early | in_gaps(sample.risk.gaps, t) | _is_past_follow_up(sample, estimand, t)


def is_after_last(sample: Episodes, t: Floats) -> Bools:
    """Whether each time is later than the last that the caller gave, by more than noise."""
    given = sample.as_given
    return given.aligned(t) > given.last


def any_event_jumps(sample: Episodes) -> Floats:
    """The share of those at risk who have an event of any cause, at each distinct time."""
    return sample.risk.hazard_jumps((sample.outcomes > 0).astype(np.float64))


def is_cut_short(sample: Episodes, estimand: Estimand, t: Floats) -> Bools:
    """Where S, F or H only repeats its last value, because follow-up has ended.

    S and F are complete if all who remained have had an event. H would have gone on rising.
    """
    is_late = is_after_last(sample, t)
    if estimand.is_rate or not is_late.any():
        return np.zeros(len(t), bool)
    is_complete = estimand.is_of_survival and any_event_jumps(sample.as_given)[-1] >= _ALL
    return is_late & (not is_complete)


def is_unknown(sample: Episodes, estimand: Estimand, t: Floats) -> Bools:
    """Where any curve has no estimate, as nobody was followed."""
    return is_unobserved(sample, estimand, t) | is_cut_short(sample, estimand, t)


def warn_beyond_follow_up(sample: Episodes, estimand: Estimand, t: Floats) -> None:
    if estimand.is_rate and _is_past_follow_up(sample, estimand, t).any():
        warn(
            f"nobody is followed beyond time {sample.last:g}, so the values of {estimand.symbol} "
            "there are not estimates; ask for times up to it"
        )


def _missed_hazard(sample: Episodes) -> Floats:
    """What H would have gained in each gap, at the rate of the events nearest to it."""
    starts, ends = sample.risk.gaps.T
    times = np.concatenate([[sample.origin], sample.times[sample.status > 0], [sample.last]])
    so_far = np.cumsum(np.concatenate([[0], sample.weights.each[sample.status > 0], [0]]))
    places = np.searchsorted(times, starts, "right")
    first, last = np.clip([places - 1 - _NEARBY, places + _NEARBY], 0, len(times) - 1)
    exposure = sample.risk.exposure(times[last]) - sample.risk.exposure(times[first])
    return np.asarray((ends - starts) * (so_far[last] - so_far[first]) / (exposure + 1e-300))


def warn_of_empty_risk_sets(sample: Episodes) -> None:
    """Warn of gaps that matter, or of a time at which all at risk fail before others enter."""
    if sample.entry is None:
        return
    all_fail = (sample.counts.events >= sample.risk.sizes * _ALL)[:-1]
    all_fail &= not sample.has_recurrences and not sample.has_intervals
    emptied = sample.counts.time[:-1][all_fail]
    if len(sample.risk.gaps) and (missed := _missed_hazard(sample)).sum() > _MATERIAL:
        emptied = np.append(emptied, sample.risk.gaps[missed.argmax(), 0])
    if emptied.size:
        warn(
            f"the risk set is empty just after time {emptied.min():g}, before later rows enter, "
            "so the curve may drop to 0 there or miss events in the gap; pass a later "
            "time as start, to condition on it"
        )


def warn_of_few_units(sample: Episodes) -> None:
    """Warn that there are too few clusters for the limits that are being computed."""
    if sample.weights.has_clusters and sample.weights.units < FEW_UNITS:
        warn(
            f"id has only {sample.weights.units} distinct values, too few to show how units "
            "vary, so the limits are too narrow; check that it labels subjects and not groups"
        )


def reflecting_ends(sample: Episodes, bound: str) -> tuple[float, float]:
    """Where the modes that spread the jumps of S reflect them. Infinity means nowhere."""
    end = sample.last + sample.recording.margins[1] if bound == "auto" else np.inf
    return -np.inf if bound == "none" else sample.origin, end


def corrected_gaps(sample: Episodes, bound: str) -> Gaps:
    """The gaps in follow-up at whose ends the kernels for f and h correct their bias."""
    if bound != "auto" or sample.entry is None:
        return Gaps()
    return Gaps.longest(sample.risk.gaps, sample.recording.margins[1])


def even_in_follow_up(sample: Episodes, start: float, end: float, count: int) -> Floats:
    """The middles of `count` equal parts of the time from start to end, less its gaps."""
    gaps = np.clip(sample.risk.gaps, start, end)
    skipped = np.append(0, np.cumsum(gaps[:, 1] - gaps[:, 0]))
    t = start + (end - start - skipped[-1]) * (np.arange(count) + 0.5) / count
    return np.asarray(t + skipped[np.searchsorted(gaps[:, 0] - skipped[:-1], t)])
