"""Product-limit estimators in which a probability p_i replaces each event indicator."""

from __future__ import annotations

import numpy as np

from ..._data.counts import Counts
from ..._data.sample import Sample
from ..._native import core
from ..._native.workers import interruptibly
from ..._numerics.curves import Steps
from ..._numerics.kernels import PolynomialKernel
from ..._support.types import Floats


def event_probability(sample: Sample, kernel: PolynomialKernel, bandwidth: float) -> Floats:
    """p_i for each row: the Nadaraya-Watson regression of status on time, or status at 0."""
    if bandwidth == 0:
        return sample.status
    return sample.ties.by_row(probability_by_time(sample.counts, kernel, bandwidth))


def probability_by_time(counts: Counts, kernel: PolynomialKernel, bandwidth: float) -> Floats:
    events, censored = interruptibly(
        lambda _: core.kernel_sums(
            counts.time, counts.events, counts.censored, np.array([bandwidth], float), kernel.power
        )[:, 0],
        len(counts.time) // 50,
    )
    censored += events
    return np.asarray(np.divide(events, censored, out=events))


def survival(sample: Sample, probability: Floats) -> Steps:
    """One factor for each distinct time, so that S estimates what Kaplan-Meier does."""
    # One array is reused throughout: in a large sample, fresh memory costs more than arithmetic.
    values = sample.risk.hazard_jumps(probability)
    np.cumprod(np.subtract(1, values, out=values), out=values)
    return Steps(sample.counts.time, values, 1.0)


def cumulative_hazard(sample: Sample, probability: Floats) -> Steps:
    return Steps(sample.counts.time, np.cumsum(sample.risk.hazard_jumps(probability)), 0.0)


def kaplan_meier(sample: Sample) -> Steps:
    return survival(sample, sample.status)
