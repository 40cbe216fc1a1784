"""Finds a grid on which some of the events are recorded, while the rest are exact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.types import Indices
from .counts import Counts, grid_step

_FEWEST_EVENTS, _FEWEST_HEAPS, _LEAST_SHARE = 5, 4, 0.12


@dataclass(frozen=True)
class Heaps:
    places: Indices
    """Among the distinct times."""
    step: float
    share: float
    """Of all the events."""


def find_heaps(counts: Counts) -> Heaps | None:
    """Regularly spaced times, each with several times the events of a neighbour."""
    if counts.events.max() < _FEWEST_EVENTS:
        return None
    places = np.flatnonzero(counts.events)
    events = counts.events[places]
    padded = np.concatenate([[np.inf], events, [np.inf]])
    places = places[events >= _FEWEST_EVENTS * np.maximum(np.minimum(padded[:-2], padded[2:]), 1)]
    share = float(counts.events[places].sum() / events.sum())
    if len(places) < _FEWEST_HEAPS or share < _LEAST_SHARE:
        return None
    step, is_regular = grid_step(np.diff(counts.time[places]))
    return Heaps(places, step, share) if is_regular and step > 2.5 * counts.rounding_step else None
