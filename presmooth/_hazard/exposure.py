"""Events and time at risk, in fine bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._data.recording import Heaps
from .._data.sample import Sample
from .._support.types import Floats

_OFF_CENTRE = 0.381966
"""Far from any simple fraction, so that rounding error never decides which bin a time is in."""
_SCHEDULED = 3
"""So many tied events after an empty stretch are a visit's findings for that whole stretch."""


@dataclass(frozen=True)
class ExposureBins:
    """Events at the origin itself have no time at risk, and are left out."""

    start: Floats
    end: Floats
    events: Floats
    exposure: Floats
    dispersion: float = 1.0
    """By which both were divided, so that weighted events vary as Poisson counts do."""

    def misfit(self, rates: Floats) -> Floats:
        """Up to the end of each bin, the events less those that these rates would give."""
        return np.cumsum(self.events - rates * self.exposure)

    @classmethod
    def of(cls, sample: Sample, count: int) -> ExposureBins:
        """About `count` bins: half at quantiles of the events, and half even."""
        counts, origin = sample.counts, sample.origin
        occurs = (counts.events > 0) & (counts.time > origin)
        time, events = counts.time[occurs], counts.events[occurs]
        so_far = np.append(0, np.cumsum(events))
        levels = (np.arange(count // 2) + _OFF_CENTRE) * (so_far[-1] / (count // 2))
        chosen = np.searchsorted(so_far, levels) - 1
        shares = np.arange(1, count // 4) / (count // 4 + _OFF_CENTRE)
        even = origin + (sample.last - origin) * np.concatenate([shares, shares**2])
        if sample.recording.step:
            starts, unseen = _rounding_cells(sample, time, events, sample.risk.sizes[occurs])
            following = np.minimum(np.searchsorted(time, even), len(time) - 1)
            even = np.where(even > starts[following], np.maximum(time[following], even), even)
            cuts = np.concatenate([starts[chosen], time[chosen]])
        else:
            unseen, chosen = np.zeros(len(time)), chosen[chosen > 0]
            cuts = (time[chosen - 1] + time[chosen]) / 2
            if len(time) > 1:  # so that a long wait for the first event is not one bin with it
                cuts = np.append(cuts, max(time[0] - (time[1] - time[0]), origin))
        edges = np.unique(np.concatenate([[origin, sample.last], even, cuts]))
        passed = np.searchsorted(time, edges, "right")
        exposure = np.diff(sample.risk.exposure(edges) - np.append(0, np.cumsum(unseen))[passed])
        found = np.diff(so_far[passed])
        if sample.recording.heaps is not None:
            found, exposure = _spread_heaps(sample, sample.recording.heaps, edges, found, exposure)
        used, dispersion = exposure > 0, 1.0
        if sample.weights.is_sampling:
            dispersion = (
                sample.ties.by_time(sample.weights.squared(sample.status))[occurs].sum()
                / so_far[-1]
            )
        found, exposure = found[used] / dispersion, exposure[used] / dispersion
        return cls(edges[:-1][used], edges[1:][used], found, exposure, dispersion)


def _spread_heaps(
    sample: Sample, heaps: Heaps, edges: Floats, events: Floats, exposure: Floats
) -> tuple[Floats, Floats]:
    """The bins' events and exposure, with each heap moved evenly onto the step before it."""
    places = heaps.places[sample.counts.time[heaps.places] > sample.origin]
    time, size = sample.counts.time[places], sample.counts.events[places]
    width = np.minimum(heaps.step, time - sample.origin)
    is_ahead = edges[:, None] < time
    early = np.maximum(1 - (time - edges[:, None]) / width, 0) * is_ahead
    unseen = np.where(is_ahead, early**2, 1) @ (size * width / 2)
    return (
        np.maximum(events + np.diff(early @ size), 0),
        np.maximum(exposure - np.diff(unseen), exposure / 2),
    )


def _rounding_cells(
    sample: Sample, time: Floats, events: Floats, at_risk: Floats
) -> tuple[Floats, Floats]:
    """Where the step before each event time starts, and how much of its exposure to discount.

    What remains makes events over exposure the constant hazard at which S falls over the step
    just as Kaplan-Meier does.
    """
    previous, step = np.append(sample.origin, time[:-1]), sample.recording.step
    is_whole = (time - previous < 1.5 * step) | (events >= _SCHEDULED)
    is_whole[0] = time[0] - sample.origin < 1.5 * step
    starts = np.where(is_whole, previous, time - step)
    rise = -np.log1p(-events / np.maximum(at_risk, events + 0.5))
    before, after = sample.risk.exposure(np.concatenate([starts, time])).reshape(2, -1)
    return starts, after - before - (time - starts) * events / rise
