"""What a sample's follow-up can support: its size, its ends and its resolution."""

from __future__ import annotations

import numpy as np

from .._numerics.kernels import Kernel
from .._support.problems import TooLittleDataError, warn
from .._support.types import Bools, Floats
from .sample import Sample

_VISIBLE_RIPPLE, _LARGE_CHANCE = 0.1, 0.25


def require_three_rows(sample: Sample) -> None:
    if sample.n < 3:
        cause = (
            "a few sampling weights dominate, so the effective"
            if sample.has_sampling_weights
            else "the"
        )
        raise TooLittleDataError(f"{cause} sample size is only {sample.n:.2g}")


def beyond_follow_up(sample: Sample, estimand: str, t: Floats) -> Bools:
    """Where the data say nothing of f or h. Without censoring, no mass is left for f to have."""
    is_unknown = estimand == "h" or (estimand == "f" and sample.has_censoring)
    return (t > sample.last) & is_unknown


def warn_beyond_follow_up(sample: Sample, estimand: str, t: Floats) -> None:
    if estimand in "fh" and beyond_follow_up(sample, estimand, t).any():
        warn(
            f"nobody is followed beyond time {sample.last:g}, so the values of {estimand} there "
            "are not estimates; ask for times up to it"
        )


def reflecting_ends(sample: Sample, bound: str) -> tuple[float, float]:
    """Where the modes that spread the jumps of S reflect them. Infinity means nowhere."""
    end = sample.last + sample.rounding_step / 2 if bound == "auto" else np.inf
    return -np.inf if bound == "none" else sample.origin, end


def has_starting_atom(sample: Sample) -> bool:
    """Whether the events at the origin are a jump in S, and too many to be the start of a rate."""
    people = sample.people
    if people.time[0] != sample.origin:
        return False
    within_a_step = np.searchsorted(people.time, sample.origin + 1.5 * sample.rounding_step)
    events = people.events[0]
    return bool(events - 2 * np.sqrt(events) > 2 * people.events[1:within_a_step].sum())


def starting_margin(sample: Sample) -> float:
    """From the origin to the start of the stretch that the smoothed jumps stand for. On rounded
    times each stands for half a step on either side."""
    half, counts = sample.rounding_step / 2, sample.counts
    if not half or has_starting_atom(sample):
        return half
    return min(half, float(counts.time[np.argmax(counts.events > 0)]) - sample.origin - half)


def coarsest_step(sample: Sample) -> float:
    """Of a grid on which all or many of the events are recorded; 0 if there is none."""
    return sample.rounding_step if sample.heaps is None else sample.heaps.step


def has_real_jumps(sample: Sample) -> bool:
    """Whether the recorded times' true S has steps, which smoothing would misplace."""
    return bool(coarsest_step(sample)) or has_starting_atom(sample)


def warn_of_long_steps(sample: Sample) -> None:
    """A kernel hazard spreads each step's chance of an event. Over steps of unequal length, that
    chance falls short of the rate by unequal amounts, and no one bandwidth spans them all."""
    if not sample.rounding_step:
        return
    counts, occurs = sample.counts, sample.counts.events > 0
    events, gaps = counts.events[occurs], np.diff(counts.time[occurs], prepend=sample.origin)
    is_long = (gaps > 1.9 * sample.rounding_step) & (
        events > _LARGE_CHANCE * sample.at_risk[occurs]
    )
    is_long[0] = False  # a wait for the first event is no step
    if events[is_long & (sample.people.events[occurs] >= 10)].sum() > events.sum() / 4:
        warn(
            "events are recorded at uneven intervals, with many in the long ones, which a kernel "
            "hazard cannot follow; use mode 'spline'"
        )


def warn_of_ripple(sample: Sample, kernel: Kernel, smoothing: float) -> None:
    """For f and h, which show the grid of rounded times unless the kernel spans it."""
    step, share = coarsest_step(sample), 1 if sample.heaps is None else sample.heaps.share
    if step and share * kernel.ripple(smoothing / step) > _VISIBLE_RIPPLE:
        warn(
            f"events are recorded on a grid of about {step:.4g}, and the smoothing bandwidth, "
            f"{smoothing:.4g}, is too narrow for it, so the curve has a peak at each grid time; "
            f"use bw_selec='auto', or a bandwidth of at least {2 * step:.4g}"
        )
