"""Warnings of events that bunch in time, which may be the truth or only the way it was recorded.

The data cannot tell renewals every twelfth month from durations rounded to whole years, nor a
seasonal risk from yearly visits. So each warning names `resolution`, by which the caller says.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._estimands import Estimand
from .._support.problems import warn
from .._support.types import Floats
from .recording import Heaps
from .sample import Sample

_MATERIAL = 0.02
"""A move in S below this would not show in a plot. It is also the spline's bound on misfit."""
_MOST_MARKS, _TIMES_PER_MARK, _MARKS_PER_RUN = 256, 2, 3
"""The pace of events is read over overlapping runs of at least six distinct times."""
_FEWEST_PAUSES, _PAUSE, _NEARBY = 3, 8.0, 8
"""Events are bunched if, so many times, a run takes `_PAUSE` times as long as the fastest of the
`_NEARBY` runs on each side. The wait for six events of a steady process varies too little for
that, while one or two pauses may be real waves of risk."""


def warn_of_recording(sample: Sample, estimand: Estimand) -> None:
    """Warn where it matters that a curve takes heaps as rounding, and other bunches as real."""
    sample = sample if sample.left is None else sample.as_given
    if sample.resolution is not None:
        return
    if sample.recording.heaps is not None:
        _warn_of_heaps(sample, estimand)
    elif estimand.is_rate and sample.left is None:
        _warn_of_visits(sample)


def how_to_keep_peaks(sample: Sample) -> str:
    """The arguments that give these rows a curve with every jump in its place."""
    estimator = "mode 'presmoothed'" if sample.left is None else "presmoothing=False"
    return estimator + " and by= in place of covariates" * bool(sample.covariate_names)


def _warn_of_heaps(sample: Sample, estimand: Estimand) -> None:
    """Warn if spreading a heap moves S visibly. It does so by about the heap's own drop in S."""
    recording = sample.recording
    people = recording.people
    heaps = recording.heaps
    assert heaps is not None
    if estimand.is_rate and _are_censorings_heaped(people.censored, heaps):
        return
    survival = np.cumprod(1 - sample.risk.hazard_jumps(sample.timed_events))
    drops = -np.diff(survival, prepend=1)[heaps.places] * (1 - recording.step / heaps.step)
    worst = int(drops.argmax())
    if drops[worst] > max(_MATERIAL, 2 / np.sqrt(sample.n)):  # the width of a share's limits
        warn(
            f"events are heaped every {heaps.step:.4g}. This curve takes the heaps to be rounding "
            f"and spreads them, which moves S by {drops[worst]:.2g} just before time "
            f"{people.time[heaps.places[worst]]:.4g}. If the peaks are real, as renewals are, pass "
            f"control_presmooth(resolution={recording.step:.4g}) to presmooth(), with "
            f"{how_to_keep_peaks(sample)}; if they are rounding, pass resolution={heaps.step:.4g}"
        )


def _are_censorings_heaped(censored: Floats, heaps: Heaps) -> bool:
    """Whether the censorings, by distinct time, are heaped as the events are, as by rounding.

    Their largest heap is no evidence, since a study may well end at a round time.
    """
    on_heaps = censored[heaps.places]
    largest = on_heaps.max()
    return bool(on_heaps.sum() - largest > (censored.sum() - largest) * heaps.share / 2)


def _warn_of_visits(sample: Sample) -> None:
    bunches = _bunch_times(sample)
    if len(bunches) > _FEWEST_PAUSES:
        gaps = np.diff(bunches)  # a quiet visit leaves one that is twice as long
        spacing = gaps.sum() / np.round(gaps / np.quantile(gaps, 0.25)).sum()
        warn(
            f"events come in bunches, near times {', '.join(f'{x:.3g}' for x in bunches[:3])} and "
            "so on, so this curve may have a peak at each. If those are the visits at which events "
            "were found, pass the visit before each as times, and the visit itself as right=; or "
            "else pass the time between visits to presmooth(), such as "
            f"control_presmooth(resolution={spacing:.2g}); if the peaks are real, pass resolution=0"
        )


def _bunch_times(sample: Sample) -> Floats:
    """When events come fastest, in each stretch between two pauses."""
    people = sample.recording.people
    occurs = people.events > 0
    so_far = np.cumsum(people.events[occurs])
    places = np.searchsorted(so_far, (np.arange(_MOST_MARKS) + 0.5) * (so_far[-1] / _MOST_MARKS))
    marks = people.time[occurs][np.unique(places // _TIMES_PER_MARK) * _TIMES_PER_MARK]
    runs = marks[_MARKS_PER_RUN:] - marks[:-_MARKS_PER_RUN]
    if len(runs) <= 2 * _FEWEST_PAUSES:
        return np.empty(0)
    edge = np.full(_NEARBY, np.inf)
    fastest = sliding_window_view(np.concatenate([edge, runs, edge]), _NEARBY).min(axis=1)
    before, after = fastest[: len(runs)], fastest[_NEARBY + 1 :]
    is_pause = runs > _PAUSE * np.maximum(before, after)
    stretches = np.split(np.arange(len(runs)), np.flatnonzero(is_pause[1:] & ~is_pause[:-1]) + 1)
    quickest = np.array([own[runs[own].argmin()] for own in stretches])
    return np.asarray(marks[quickest] + runs[quickest] / 2)
