"""Beran's estimates of the lifetime and censoring distributions, tabulated over the covariates.

Smoothing in time needs draws from them. Rows are gathered at their nearest knot and into bins of
time, so the table's size is bounded and its cost is linear in the sample.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

import numpy as np

from ...._native.tasks import Lattice
from ...._support.types import Floats, Indices
from ..weights import Weighting

_KNOTS_PER_PILOT = 12
"""A row then moves by at most 1/24 of the pilot bandwidth, which barely changes its weight."""
_MAX_KNOTS, _MAX_KNOTS_PER_AXIS = 4096, 1024
"""These bound the memory of the table, and of one axis's square matrix of kernel weights."""
_TIME_BINS = 128
"""The table's resolution in time. Draws are then blurred by the pilot in time."""


@dataclass(frozen=True)
class _Axis:
    """Evenly spaced knots within `reach` steps of every row, and none in the gaps."""

    step: float
    reach: int
    knots: Floats
    position: Floats

    @classmethod
    def over(cls, values: Floats, step: float, radius: float) -> _Axis:
        low, span = values.min(), np.ptp(values)
        if step > span:
            return cls(step, 0, np.array([low]), np.zeros(len(values)))
        steps = (values - low) / step
        nearest = np.round(steps)
        reach = max(int(radius / step) - 2, 0)
        used = np.unique(np.unique(nearest)[:, None] + np.arange(-reach - 1, reach + 2))
        return cls(
            step, reach, low + step * used, np.searchsorted(used, nearest) + (steps - nearest)
        )


def _axes(weighting: Weighting, pilot: Floats) -> list[_Axis]:
    """The lattice's axes, of which the longest is coarsened until the knots are few enough."""
    columns, radius = weighting.sample.covariates.T, weighting.kernel.reach * pilot
    # A step stays above 2^-40 of the range, so that whole numbers of steps are exact.
    steps = np.maximum(pilot / _KNOTS_PER_PILOT, weighting.ranges * 2.0**-40)
    axes = [_Axis.over(*axis) for axis in zip(columns, steps, radius, strict=True)]
    while True:
        sizes = [len(axis.knots) for axis in axes]
        if prod(sizes) <= _MAX_KNOTS and max(sizes) <= _MAX_KNOTS_PER_AXIS:
            return axes
        d = int(np.argmax(sizes))
        axes[d] = _Axis.over(columns[d], 1.5 * axes[d].step, radius[d])


def tabulate(weighting: Weighting, pilot: Floats, rows: Indices) -> Lattice:
    """The lattice from which to draw times, for a population of the sample's `rows`."""
    sample, axes = weighting.sample, _axes(weighting, pilot)
    shape = tuple(len(axis.knots) for axis in axes)
    stride = np.array([prod(shape[d + 1 :]) for d in range(len(shape))])
    position = np.column_stack([axis.position for axis in axes])
    knot = np.round(position).astype(np.intp) @ stride
    starts = sample.counts.bin_starts(_TIME_BINS)
    bins = np.searchsorted(starts, sample.ties.index, "right") - 1

    def smoothed(row_bin: Indices, share: Floats) -> Floats:
        weight = sample.weights.times(share)
        cells = np.bincount(knot * len(starts) + row_bin, weight, prod(shape) * len(starts))
        table = cells.reshape(*shape, -1).astype(np.float64)
        for d, axis in enumerate(axes):
            heights = np.exp(weighting.log_heights(d, axis.knots, axis.knots[:, None], pilot[d]))
            table = np.moveaxis(np.tensordot(heights, table, (1, d)), 0, d)
        return table.reshape(-1, len(starts))

    events, censored = (smoothed(bins, x) for x in (sample.status, 1 - sample.status))
    at_risk = np.cumsum((events + censored)[:, ::-1], axis=1)[:, ::-1]
    if sample.entry is not None:
        first = np.searchsorted(sample.counts.time, sample.entry, "right")
        entering = smoothed(np.searchsorted(starts, first, "right") - 1, np.ones(sample.n_rows))
        at_risk[:, :-1] -= np.cumsum(entering[:, :0:-1], axis=1)[:, ::-1]

    # Censorings follow the events of their time, so those events are not at risk of censoring.
    survival = np.empty((prod(shape), 2, len(starts)), np.float32)
    for kind, (leaving, risk) in enumerate([(events, at_risk), (censored, at_risk - events)]):
        survival[:, kind] = np.cumprod(1 - leaving / (np.maximum(risk, leaving) + 1e-300), axis=1)
    return Lattice(
        survival,
        sample.counts.summarised(_TIME_BINS).time,
        bins[rows].astype(np.int32),
        position[rows],
        np.array([axis.step for axis in axes]),
        np.array([axis.reach for axis in axes], float),
        stride.astype(np.int32),
    )
