from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._numerics.kernels import PolynomialKernel
from .._support.types import Floats, Ints
from .tasks import (
    BulkRows,
    ConditionalPopulation,
    ConditionalTask,
    MarginalPopulation,
    MarginalTask,
    PilotModel,
    SampleStack,
)

def instruction_sets() -> list[str]:
    """The engines that this processor can run, fastest first."""

def use_instruction_set(name: str) -> None:
    """Switch engines for the whole process. For tests and benchmarks."""

def span_sums(first: Ints, past: Ints, values: Floats, places: int) -> Floats:
    """At each place, the sum of the values with first <= place < past."""

def kernel_sums(
    time: Floats, events: Floats, censored: Floats, bandwidth: float, power: int
) -> Floats:
    """Sums of (1 - u^2)^power, shaped (events and censored, nodes)."""

def grid_sums(
    time: Floats, events: Floats, censored: Floats, bandwidths: Floats, power: int
) -> Floats:
    """Sums of (1 - u^2)^power, shaped (events and censored, bandwidths, nodes)."""

def validation_scores(
    events: Floats,
    censored: Floats,
    own: Floats,
    empty: float,
    mean: float,
    event_sums: Floats,
    censored_sums: Floats,
) -> Floats:
    """The leave-one-out score at each bandwidth of `grid_sums`. See csrc/marginal/grid_sums.h."""

def validation_freedom(weights: Floats, event_sums: Floats, censored_sums: Floats) -> Floats:
    """At each bandwidth of `grid_sums`, the sum of each node's weight over that of its window."""

def presmoothing_gap(
    time: Floats,
    events: Floats,
    rows: Floats,
    at_risk: Floats,
    squares: Floats,
    power: int,
    bandwidth: float,
) -> Floats:
    """One row for each result of a run in csrc/marginal/gap.h."""

def presmoothing_forecast(
    time: Floats,
    events: Floats,
    rows: Floats,
    at_risk: Floats,
    squares: Floats,
    power: int,
    bandwidth: float,
    limit: float,
) -> tuple[float, float]:
    """The fields of a forecast in csrc/marginal/gap.h."""

def find_neighbours(time: Floats, bandwidth: float, edges: Ints) -> None:
    """Fill `edges`, shaped (first and past, nodes). See csrc/moments.h."""

def window_moments(
    time: Floats, weight: Floats, points: Floats, bandwidths: Floats | float, terms: int
) -> Floats:
    """Sums of weight u^k, in a row for each point. There is one bandwidth, or one for each point.
    Points are sorted within each run of equal bandwidths, which costs one pass over the times."""

def cheapest_path(losses: Floats, levels: Floats) -> Ints:
    """A column for each row, which minimises their losses plus the squared changes in level."""

def pair_moments(
    time: Floats,
    left: Floats,
    right: Floats,
    diagonal: Floats,
    pairing: Literal["near", "mirror", "corner"],
    widths: Floats,
    terms: int,
) -> Floats:
    """Shaped (widths, terms, terms). See csrc/marginal/pairs.h."""

def logistic_fit(
    design: Floats, events: Floats, censored: Floats, start: Floats, tolerance: float, cancel: Ints
) -> tuple[Floats, bool]:
    """The coefficients, and whether they converged."""

def bulk(
    rows: BulkRows,
    bins: int,
    bin: Ints,
    share: Floats,
    points: Floats,
    point_log_odds: Floats,
    cancel: Ints,
) -> tuple[Floats, Floats]:
    """The falls in S, shaped (points, bins), and each point's total weight.
    See csrc/conditional/bulk.h."""

def weibull_loss(
    log_time: Floats, events: Floats, censored: Floats, parameters: Floats, cushion: float
) -> tuple[float, Floats]:
    """The loss and its gradient, for rows of (shape, scale, weight).
    See csrc/marginal/weibull.h."""

def fit_mixture(
    log_time: Floats,
    events: Floats,
    censored: Floats,
    lightest: float,
    lower: Floats,
    upper: Floats,
    start: Floats,
) -> tuple[Floats, float]:
    """Rows of (shape, scale, weight), and their loss. See csrc/marginal/weibull.h."""

def regression_terms(events: Floats, censored: Floats, kernels: Floats, empty: float) -> Floats:
    """From window moments: g and p, each with two derivatives. See csrc/marginal/plugin.h."""

def pilot_integrals(
    time: Floats, remaining: Floats, points: Floats, model: PilotModel, start: float
) -> Floats:
    """Shaped (2, points). See csrc/marginal/running.h."""

def alpha(
    time: Floats,
    events: Floats,
    censored: Floats,
    rows: Floats,
    remaining: Floats,
    points: Floats,
    bandwidths: Floats,
    kernels: Floats,
    empty: float,
) -> Floats:
    """See csrc/marginal/running.h."""

def pilot_terms(model: PilotModel, t: Floats) -> Floats:
    """Four rows, which csrc/marginal/plugin.h defines."""

def amise_profile(
    coefficients: tuple[list[float], float, float, Floats], cap: float, ratio: Floats
) -> Floats:
    """The best b2 at each ratio b1 / b2, and the AMISE there. See csrc/marginal/amise.h."""

def fit_weibull(log_time: Floats, events: Floats, censored: Floats) -> tuple[float, float]: ...
def normal_sums(time: Floats, mass: Floats, points: Floats, bandwidth: float) -> Floats: ...
def shrink_terms(
    sizes: Ints,
    components: Ints,
    deviations: Floats,
    log_chances: Floats,
    mean: Floats,
    covariance: Floats,
    precision: Floats,
    between: Floats,
    weights: Floats,
    log_evidence: Floats,
    damping: float,
) -> None: ...
def weigh_terms(
    sizes: Ints, components: Ints, deviations: Floats, information: Floats, linear: Floats
) -> Floats: ...
def log_rates(
    blocks: Sequence[tuple[Floats, Floats]], coefficients: Floats, offset: float, cap: float
) -> Floats: ...
def expand(
    blocks: Sequence[tuple[Floats, Floats]], slopes: Floats, curvatures: Floats
) -> tuple[Floats, Floats, Floats]: ...
def couple(
    blocks: Sequence[tuple[Floats, Floats]], vectors: tuple[Ints, Ints, Ints, Floats]
) -> tuple[Floats, Floats, Floats]: ...
def interval_terms(
    counts: Floats,
    left: Floats,
    right: Floats,
    widths: Floats,
    vectors: tuple[Ints, Ints, Ints, Floats],
    rates: Floats,
    slopes: Floats,
    curvatures: Floats,
    diagonal: Floats,
) -> float: ...
def exposure(
    edges: Floats,
    unit: float,
    count: int,
    groups: Ints,
    weights: Floats,
    exits: Floats,
    entries: Floats | None,
    at_first_instant: Floats | None,
) -> Floats: ...
def expect(values: Floats, exposure: Floats) -> tuple[float, Floats]: ...
def waves(u: Floats, is_sine: bool, first: int, factors: Floats) -> Floats: ...
def polylines(x: Floats, knots: Floats, heights: Floats) -> Floats: ...
def screen(
    sums: Floats,
    first: int,
    parent_sizes: Ints,
    shapes: Floats,
    family_shapes: Ints,
    deviations: Floats,
) -> tuple[Floats, Ints]: ...
def solve(matrix: Floats, vector: Floats) -> Floats: ...
def invert(matrix: Floats) -> Floats: ...
def add_by_cell(
    codes: Ints, first: int, layers: Ints | None, residuals: Floats, variances: Floats, sums: Floats
) -> None: ...
def likelihood_ratio_limits(
    at_risk: Floats, events: Floats, steps: Ints, threshold: float, cancel: Ints
) -> Floats:
    """(lower, upper) after each number of steps."""

def turnbull(
    first: Ints,
    past: Ints,
    weight: Floats,
    survivors: Floats,
    tolerance: float,
    most_iterations: int,
    cancel: Ints,
) -> tuple[Floats, float]:
    """The rise in each cell, and how far those are from a maximum.
    See csrc/classical/turnbull.h."""

def solve_overlaps(
    first: Ints, past: Ints, weight: Floats, targets: Floats, cancel: Ints
) -> Floats:
    """A solution for each row of `targets`, which is shaped (count, cells).
    See csrc/classical/overlaps.h."""

def draw_counts(population: MarginalPopulation, seed: int, first: int, count: int) -> Floats:
    """Shaped (count, censored and events and perhaps entered, nodes)."""

def marginal(task: MarginalTask, counts: Floats, cancel: Ints) -> Floats:
    """Values (resamples, bandwidths, values), or summed squared errors (bandwidths, curves)."""

def draw_rows(
    population: ConditionalPopulation, seed: int, first: int, horizon: float, resamples: SampleStack
) -> None:
    """Fill `resamples`, starting with resample number `first`."""

def conditional(task: ConditionalTask, resamples: SampleStack, cancel: Ints) -> Floats:
    """1 - S or H, shaped (resamples, multiples, knots)."""

_Pieces = tuple[Floats, Floats, Floats, float]

class RAlphaIntegrand:
    """See csrc/r/alpha.h. Pieces are (starts, centres, moments, bandwidth)."""

    def __init__(
        self,
        kernels: Floats,
        rows: _Pieces,
        events: _Pieces,
        density: _Pieces,
        step_starts: Floats,
        exposure: Floats,
    ) -> None: ...
    def capsule(self) -> object:
        """For scipy.LowLevelCallable, and valid while this object lives."""

def r_draw_counts(
    population: MarginalPopulation, raw: NDArray[np.uint64], count: int
) -> tuple[Floats, int]:
    """Counts, and how many of at least 2 * rows * count raw values they used."""

class RLikelihood:
    """Of Weibull mixtures, for one thread at a time. See csrc/r/likelihood.h."""

    def __init__(self, log_time: Floats, events: Floats, censored: Floats) -> None: ...
    def loss(self, x: Floats) -> float: ...
    def minimise(
        self, start: Floats, normals: Floats, offsets: Floats, cancel: Ints
    ) -> Floats | None:
        """R's minimum where normals @ x > offsets, or None where R stops."""

def r_minimise_amise(
    coefficients: tuple[list[float], float, float, Floats], start: Floats
) -> Floats | None:
    """R's minimum, or None where R stops. See csrc/marginal/amise.h."""

def r_validation_scores(
    time: Floats,
    status: Floats,
    node: Ints,
    kernel: PolynomialKernel,
    bandwidths: Floats,
    events: Floats,
    censored: Floats,
) -> Floats:
    """One for each bandwidth, and row of the sums. See csrc/r/validation.h."""
