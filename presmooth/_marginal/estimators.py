"""Product-limit estimators in which a probability p_i replaces each event indicator."""

from __future__ import annotations

import numpy as np

from .._curves import Steps
from .._input.sample import Sample
from .._kernels import PolynomialKernel
from .._native import core
from .._native.workers import interruptibly
from .._types import Floats


def event_probability(sample: Sample, kernel: PolynomialKernel, bandwidth: float) -> Floats:
    """p_i for each row: the Nadaraya-Watson regression of status on time, or status at 0."""
    if bandwidth == 0:
        return sample.status
    counts = sample.counts
    events, censored = interruptibly(
        lambda _: core.kernel_sums(
            counts.time, counts.events, counts.censored, np.array([bandwidth], float), kernel.power
        )[:, 0],
        len(counts.time) // 50,
    )
    censored += events
    return sample.by_row(events / censored)


def survival(sample: Sample, probability: Floats) -> Steps:
    """Tied rows leave the risk set one by one, each with its own factor."""
    if not sample.has_ties:
        return Steps(sample.times, np.cumprod(1 - probability / sample.at_risk), 1.0)
    at_risk = sample.by_row(sample.at_risk + sample.first_rows) - np.arange(sample.n)
    last_rows = np.append(sample.first_rows[1:], sample.n) - 1
    return Steps(sample.counts.time, np.cumprod(1 - probability / at_risk)[last_rows], 1.0)


def hazard_jumps(sample: Sample, probability: Floats) -> Floats:
    """Tied rows share their risk set."""
    return sample.by_time(probability) / sample.at_risk


def cumulative_hazard(sample: Sample, probability: Floats) -> Steps:
    return Steps(sample.counts.time, np.cumsum(hazard_jumps(sample, probability)), 0.0)


def kaplan_meier(sample: Sample) -> Steps:
    return survival(sample, sample.status)
