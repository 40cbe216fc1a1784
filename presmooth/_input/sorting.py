"""Sorts rows into a sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._data.sample import Sample, Source
from .._data.weights import Weights, WeightType
from .._native.workers import interruptibly
from .._support.types import Floats, Indices
from .levels import Levels


@dataclass(frozen=True)
class Table:
    """Validated columns, in the caller's order."""

    times: Floats
    status: Floats
    covariates: Floats
    names: tuple[str, ...]
    entry: Floats | None
    weights: Floats | None
    weight_type: WeightType
    time_unit: str | None
    resolution: float | None
    noise: float
    levels: tuple[Levels, ...]

    def sample(self, rows: Indices | None, reverse: bool) -> Sample:
        """Those rows, or all, sorted by every column so that their order cannot matter."""
        chosen: Indices | slice = slice(None) if rows is None else rows
        # Non-negative doubles order as their bits do. Shifting out the sign (which also turns -0
        # into 0) makes room for the status, so one integer sort does both.
        unsorted = self.times[chosen].view(np.uint64) << np.uint64(1)
        unsorted |= self.status[chosen] == 0
        optional = [x[chosen] for x in (self.entry, self.weights) if x is not None]
        if not optional and not self.names:
            keys = interruptibly(lambda _: np.sort(unsorted), len(unsorted) // 100)
            source, covariates = Source(rows, keys=unsorted), self.covariates[: len(keys)]
        else:
            others = [*self.covariates[chosen].T, *optional]
            order = interruptibly(lambda _: _order(unsorted, others), len(unsorted))
            chosen = order if rows is None else rows[order]
            keys, source, covariates = unsorted[order], Source(chosen), self.covariates[chosen]
        is_censored = keys.astype(np.uint8) & 1
        keys >>= np.uint64(1)
        weights = self.weights
        return Sample(
            times=keys.view(np.float64),
            status=(is_censored if reverse else 1 - is_censored).astype(np.float64),
            covariates=covariates,
            covariate_names=self.names,
            entry=None if self.entry is None else self.entry[chosen],
            time_unit=self.time_unit,
            weights=Weights(len(keys))
            if weights is None
            else Weights.of(weights[chosen], self.weight_type),
            is_reversed=reverse,
            source=source,
            resolution=self.resolution,
            noise=self.noise,
            levels=self.levels,
        )


def _order(keys: NDArray[np.uint64], others: list[Floats]) -> Indices:
    order = np.argsort(keys)
    tied = np.any(keys[order[1:]] == keys[order[:-1]])
    return np.lexsort([*reversed(others), keys]) if tied else order
