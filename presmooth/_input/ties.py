"""Ties times that differ only by floating-point noise, as exit age less entry age does."""

from __future__ import annotations

import numpy as np

from .._native.workers import interruptibly
from .._support.types import Bools, Floats

_DOUBLE, _SINGLE = 1e-9, 1e-4
"""The most noise in each precision, relative to a time or to the median time. They allow for a
difference of numbers that are a million, or a thousand, times larger."""
_APART = 100
"""Noise is this many times smaller than every real gap. The gaps of a large sample of exact times
are as small, but come in all sizes."""


def without_noise(times: Floats, entry: Floats | None) -> tuple[Floats, Floats | None, float]:
    """The two columns with such times made equal, and the furthest that any was moved.

    A row that entered before its time still does so afterwards.
    """
    given = times if entry is None else np.append(times, entry)
    ordered = interruptibly(lambda _: np.sort(given), len(given) // 100)
    ordered = ordered[: np.searchsorted(ordered, np.inf)]  # without the missing
    is_noise = _noisy_gaps(ordered, times, entry)
    if is_noise is None:
        return times, entry, 0.0
    starts = np.flatnonzero(np.append(True, ~is_noise))
    ends = np.append(starts[1:], len(ordered)) - 1
    runs = np.searchsorted(ordered[starts], given, "right") - 1
    is_kept = np.isnan(given)
    if entry is not None:  # a run that holds both ends of a row stays as it was given
        exit_runs, entry_runs = np.split(runs, 2)
        is_kept |= np.isin(runs, exit_runs[(exit_runs == entry_runs) & (entry < times)])
    # The middle row of a run is likeliest to hold the value that was meant.
    tied = np.where(is_kept, given, ordered[(starts + ends) // 2][runs])
    noise = float(np.nanmax(np.abs(tied - given)))
    return tied[: len(times)], None if entry is None else tied[len(times) :], noise


def tied_to(time: float, known: Floats, noise: float) -> float:
    """The known time that differs from this one only by noise, or else this one.

    `noise` is the furthest that tying moved the known times. Even where that is 0, they may all
    hold 3 * 0.1, or 0.3 in single precision, for the 0.3 that the caller writes.
    """
    gaps = np.abs(known - time)
    if (is_near := gaps <= 2 * noise).any():
        return float(known[is_near.argmax()])
    if (is_near := gaps <= _APART * np.spacing(time)).any():
        return float(known[is_near].max())
    if time <= float(np.finfo(np.float32).max):
        single = np.float32(time)
        if float(str(single)) == time and np.any(known == float(single)):
            return float(single)
    return time


def _is_single(values: Floats) -> Bools:
    return np.asarray(values.astype(np.float32) == values)


def _shortest_stay(times: Floats, entry: Floats, middle: float) -> float:
    """The least time from a row's entry to its exit, relative to that exit or the median time.

    A stay is a real gap, so noise is far smaller. One of only a few floating-point steps is left
    out, because no noise can be far smaller than that, and it would prevent every tie.
    """
    steps = np.where(
        _is_single(times) & _is_single(entry),
        np.spacing(times.astype(np.float32)),
        np.spacing(times),
    )
    stays = times - entry
    is_real = stays >= _APART * steps
    return float(np.min(stays[is_real] / np.maximum(times[is_real], middle), initial=np.inf))


def _noisy_gaps(ordered: Floats, times: Floats, entry: Floats | None) -> Bools | None:
    """Which gaps between neighbours are 0 or noise; None if none is noise."""
    if len(ordered) < 2:
        return None
    gaps, middle = ordered[1:] - ordered[:-1], ordered[len(ordered) // 2]
    is_single = _is_single(ordered)
    most = _SINGLE if is_single.any() else _DOUBLE
    small = np.flatnonzero((gaps > 0) & (gaps <= _APART * most * ordered[-1]))
    if small.size == 0:
        return None
    low, high = ordered[small], ordered[small + 1]
    scale = np.maximum(high, middle)
    allowed = np.where(is_single[small] & is_single[small + 1], _SINGLE, _DOUBLE) * scale
    allowed[(low == np.floor(low)) & (high == np.floor(high))] = 0  # whole numbers are exact
    sizes = gaps[small] / scale
    real = sizes[gaps[small] > allowed].min(initial=_APART * most)
    if entry is not None:
        real = min(real, _shortest_stay(times, entry, middle))
    ladder = np.append(np.sort(sizes[sizes < real]), real)
    steps = np.flatnonzero(ladder[1:] >= _APART * ladder[:-1])
    if steps.size == 0:
        return None
    is_noise = sizes <= ladder[steps[-1]]
    result = gaps == 0
    result[small[is_noise]] = True
    # Many small gaps in a row are a real spread of times, far from the origin.
    first = np.maximum.accumulate(np.where(np.append(False, result), 0, ordered))
    return result if np.all((high - first[small] <= allowed)[is_noise]) else None
