"""The one selection of bandwidths that the cumulative incidences of all causes share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._model import Selection
from .._support.problems import held_warnings, warn
from .estimator import KernelEstimator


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
