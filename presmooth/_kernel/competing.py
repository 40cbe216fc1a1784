"""What the cumulative incidences share, where causes compete."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._data.derived import for_cause
from .._data.sample import Sample
from .._model import Fit, Selection
from .._options.request import Request
from .._support.problems import held_warnings, warn
from .._support.types import Floats
from .estimator import KernelEstimator


def causes_in(sample: Sample) -> list[int]:
    assert sample.causes is not None
    return [k for k in np.flatnonzero(np.bincount(sample.causes)).tolist() if k]


def samples_by_cause(sample: Sample) -> dict[int, Sample]:
    return {k: for_cause(sample, k) for k in causes_in(sample)}


def shared_selection(any_event: KernelEstimator, each: Sequence[KernelEstimator]) -> Selection:
    """The narrowest bandwidths that any cause would choose. With the same ones for all, the
    incidences add up to one less a survival curve, and none is smoothed more than it allows."""
    if any_event.selector == "fixed" or len(each) < 2:
        return any_event.labelled(any_event.choose_bandwidth())
    found = []
    for estimator in each:  # only the warnings of the selection that is used concern the caller
        with held_warnings() as messages:
            found.append((estimator.choose_bandwidth(), messages))
    narrowest, messages = min(found, key=lambda x: float(x[0].bandwidth.prod()))
    for message in messages:
        warn(message)
    bandwidth = np.min([x.bandwidth for x, _ in found], axis=0)
    return any_event.labelled(replace(narrowest, bandwidth=bandwidth))


class IncidenceFit(Fit):
    """`sample` has this cause as its status, and `events` has the same rows with any cause."""

    is_incidence = True

    def __init__(self, events: Sample, request: Request, cause: int, selection: Selection) -> None:
        super().__init__(for_cause(events, cause), request)
        self.events, self.cause, self.selection = events, cause, selection

    @property
    def is_own(self) -> Floats:
        """For each of the rows of `events`."""
        return np.asarray(self.events.causes == self.cause, np.float64)
