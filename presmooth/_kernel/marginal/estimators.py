"""Product-limit estimators in which a probability p_i replaces each event indicator."""

from __future__ import annotations

import numpy as np

from ..._episodes.counts import Counts
from ..._episodes.episodes import Episodes
from ..._native import core
from ..._native.workers import Job, Workers, interruptibly
from ..._numerics.curves import Steps
from ..._numerics.kernels import PolynomialKernel
from ..._support.types import Floats


def event_probability(sample: Episodes, kernel: PolynomialKernel, bandwidth: float) -> Floats:
    """p_i for each row: the Nadaraya-Watson regression of status on time, or status at 0."""
    if bandwidth == 0:
        return sample.status
    return sample.ties.by_row(probability_by_time(sample.counts, kernel, bandwidth))


def _window_sums(
    time: Floats, one: Floats, other: Floats, kernel: PolynomialKernel, bandwidth: float
) -> Job[Floats]:
    return lambda _: core.kernel_sums(time, one, other, bandwidth, kernel.power)


def probability_by_time(counts: Counts, kernel: PolynomialKernel, bandwidth: float) -> Floats:
    job = _window_sums(counts.time, counts.events, counts.censored, kernel, bandwidth)
    events, censored = interruptibly(job, len(counts.time) // 50)
    censored += events
    return np.asarray(np.divide(events, censored, out=events))


def cause_probabilities(
    counts: Counts,
    events: dict[int, Floats],
    kernel: PolynomialKernel,
    bandwidth: float,
    workers: Workers,
) -> dict[int, Floats]:
    """For each cause, the kernel estimate of the chance that an exit at each time is of that cause.
    `events` has each cause's counts by time. The core smooths two at once."""
    sums = [counts.censored, *events.values()]
    if bandwidth:
        pairs = zip(sums[::2], [*sums[1::2], sums[-1]], strict=False)
        jobs = [_window_sums(counts.time, *pair, kernel, bandwidth) for pair in pairs]
        sums = [x for pair in workers.map(jobs, len(jobs)) for x in pair]
    total = sum(sums[: len(events) + 1])
    return {k: x / total for k, x in zip(events, sums[1:], strict=False)}


def survival(sample: Episodes, probability: Floats) -> Steps:
    """One factor for each distinct time, so that S estimates what Kaplan-Meier does."""
    # One array is reused throughout: in a large sample, fresh memory costs more than arithmetic.
    values = sample.risk.hazard_jumps(probability)
    np.subtract(1, values, out=values).cumprod(out=values)
    return Steps(sample.counts.time, values, 1.0)


def cumulative_hazard(sample: Episodes, probability: Floats) -> Steps:
    return Steps(sample.counts.time, np.cumsum(sample.risk.hazard_jumps(probability)), 0.0)


def kaplan_meier(sample: Episodes) -> Steps:
    return survival(sample, sample.status)
