"""Events and time at risk, in fine bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._input.sample import Sample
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
        if sample.rounding_step:
            starts, unseen = _rounding_cells(sample, time, events, sample.at_risk[occurs])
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
        exposure = np.diff(sample.exposure(edges) - np.append(0, np.cumsum(unseen))[passed])
        used = exposure > 0
        return cls(edges[:-1][used], edges[1:][used], np.diff(so_far[passed])[used], exposure[used])


def _rounding_cells(
    sample: Sample, time: Floats, events: Floats, at_risk: Floats
) -> tuple[Floats, Floats]:
    """Where the step before each event time starts, and how much of its exposure to discount.

    What remains makes events over exposure the constant hazard at which S falls over the step
    just as Kaplan-Meier does.
    """
    previous, step = np.append(sample.origin, time[:-1]), sample.rounding_step
    is_whole = (time - previous < 1.5 * step) | (events >= _SCHEDULED)
    is_whole[0] = time[0] - sample.origin < 1.5 * step
    starts = np.where(is_whole, previous, time - step)
    rise = -np.log1p(-events / np.maximum(at_risk, events + 0.5))
    before, after = sample.exposure(np.concatenate([starts, time])).reshape(2, -1)
    return starts, after - before - (time - starts) * events / rise
