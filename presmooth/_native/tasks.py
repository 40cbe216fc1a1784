"""What Python hands to the core. The headers in csrc/ explain each field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, Ints

CurveKind = Literal["distribution", "hazard", "r-distribution", "r-density", "r-hazard"]
Lanes = Literal["double", "single", "one"]
"""A vector of resamples in either precision, or one at a time in double."""
PilotModel = tuple[float, float, float, float]
"""A logistic intercept and slope, and a Weibull shape and scale."""
EstimatorKind = Literal["beran", "semiparametric", "gebauer"]


class KernelSpec(Protocol):
    """What the core needs to know of a kernel."""

    name: str
    power: int


@dataclass(frozen=True)
class MarginalPopulation:
    time: Floats
    node: Ints
    entry_node: Ints | None
    probability: Floats
    weight: Floats | None = None


@dataclass(frozen=True)
class Windows:
    anchor: Floats
    scale: Floats
    nodes: Ints
    end_window: Ints
    window: Ints
    coefficients: Floats


@dataclass(frozen=True)
class Readout:
    active: int
    values: int
    stop: Ints
    windows: Windows


@dataclass(frozen=True)
class MarginalTask:
    population: MarginalPopulation
    curve: CurveKind
    readout: Readout
    power: int
    bandwidths: Floats
    neighbours: Ints
    reverse: bool = False
    lanes: Lanes = "double"
    design: Floats | None = None
    start: Floats | None = None
    rank_hazard: Floats | None = None
    reference: Floats | None = None
    weight: Floats | None = None


@dataclass(frozen=True)
class SampleStack:
    """Samples of equal size, stacked along a first axis."""

    time: Floats
    status: Floats
    covariates: Floats
    entry: Floats | None
    weight: Floats | None

    def empty_stack(self, count: int) -> SampleStack:
        shape = (count, self.time.shape[1])
        covariates = np.empty((*shape, self.covariates.shape[2]))
        entry = None if self.entry is None else np.empty(shape)
        weight = None if self.weight is None else np.empty(shape)
        return SampleStack(np.empty(shape), np.empty(shape), covariates, entry, weight)


@dataclass(frozen=True)
class Lattice:
    survival: NDArray[np.float32]
    bin_time: Floats
    bin: Ints
    position: Floats
    step: Floats
    reach: Floats
    stride: Ints


@dataclass(frozen=True)
class ConditionalPopulation:
    sample: SampleStack
    kernel: KernelSpec
    pilot: Floats
    bounds: Floats | None
    time_pilot: float = 0.0
    origin: float = -np.inf
    lattice: Lattice | None = None


@dataclass(frozen=True)
class ConditionalTask:
    estimator: EstimatorKind
    kernel: KernelSpec
    reciprocal: bool
    hazard: bool
    point: Floats
    bandwidth: Floats
    bounds: Floats | None
    multiples: Floats
    knots: Floats
    reverse: bool = False
    centre: Floats | None = None
    whitening: Floats | None = None
    start: Floats | None = None


@dataclass(frozen=True)
class BulkRows:
    covariates: Floats
    weight: Floats
    status: Floats
    stays: Floats
    log_odds: Floats | None
    node: Ints
    kernel: KernelSpec
