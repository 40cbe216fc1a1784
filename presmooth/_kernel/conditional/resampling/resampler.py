"""The resampling plan of Pelaez, Cao and Vilar (2022).

csrc/conditional/draw_rows.c makes the draws.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ...._episodes.episodes import Episodes
from ...._episodes.follow_up import reflecting_ends
from ...._native import core
from ...._native.tasks import ConditionalPopulation, ConditionalTask, SampleStack
from ...._native.workers import split
from ...._support.problems import TooLittleDataError, refuse_oversized
from ...._support.types import Floats, Indices, Ints
from ...request import Request
from ..weights import Weighting
from .lattice import tabulate

_CHUNK_ROWS = 24_000
"""About so many rows are drawn in one job: enough to outweigh its start, in bounded memory."""


def _central_range(sample: Episodes, values: Floats) -> float:
    """The range of the central 95% of the values, or of them all if those are tied."""
    low, high = sample.quantiles([0.025, 0.975], values)
    return float(high - low or np.ptp(values))


class RowResampler:
    """One plan serves every point and candidate. A seed always gives the same resamples."""

    def __init__(self, weighting: Weighting, request: Request, smooth_time: bool) -> None:
        self.weighting, self.sample, self.request = weighting, weighting.sample, request
        self.smooth_time = smooth_time

    @cached_property
    def pilot(self) -> Floats:
        """Each covariate's pilot bandwidth, the paper's r. A constant covariate weighs all rows
        alike at any bandwidth."""
        columns, events = self.sample.covariates.T, max(self.sample.n_events, 1)
        spread = np.array(
            [_central_range(self.sample, x) or abs(x[0]) * 1e-6 or 1e-6 for x in columns]
        )
        return np.asarray(
            self.request.control.pilot_c * spread / 2 * events ** (-1 / (2 + len(columns)))
        )

    @cached_property
    def time_pilot(self) -> float:
        """The pilot bandwidth in time, the paper's s."""
        spread = _central_range(self.sample, self.sample.times)
        if spread == 0:
            raise TooLittleDataError("every row has the same time")
        return float(0.75 * spread * max(self.sample.n_events, 1) ** (-1 / 7))

    @cached_property
    def _members(self) -> tuple[Indices, Floats | None]:
        """The rows that are drawn from, with any weights. Large frequencies are split among
        fewer copies than they count, each of which stands for several."""
        weights, everyone = self.sample.weights, np.arange(self.sample.n_rows)
        if weights.copies is not None:
            return weights.copies, None
        if weights.values is None or weights.is_sampling:
            return everyone, weights.values
        copies = np.ceil(weights.values * min(weights.most_copies / self.sample.n, 1))
        rows = np.repeat(everyone, copies.astype(np.intp))
        return rows, (weights.values / copies)[rows]

    @cached_property
    def population(self) -> ConditionalPopulation:
        sample, weighting, (members, weight) = self.sample, self.weighting, self._members
        rows = SampleStack(
            time=sample.times[members][None],
            status=sample.status[members][None],
            covariates=sample.covariates[members][None],
            entry=None if sample.entry is None else sample.entry[members][None],
            weight=None if weight is None else weight[None],
        )
        plan = rows, weighting.kernel, self.pilot, weighting.bounds
        if not self.smooth_time:
            return ConditionalPopulation(*plan)
        origin = reflecting_ends(sample, self.request.bound)[0]
        return ConditionalPopulation(
            *plan, self.time_pilot, origin, tabulate(weighting, self.pilot, members)
        )

    def draw(self, seed: int, first: int, count: int, horizon: float) -> SampleStack:
        resamples = self.population.sample.empty_stack(count)
        core.draw_rows(self.population, seed, first, horizon, resamples)
        return resamples

    def curves(self, task: ConditionalTask, seed: int, count: int, label: str) -> Iterator[Floats]:
        """Chunks of 1 - S or H, shaped (resamples, multiples, knots)."""
        size = int(np.clip(_CHUNK_ROWS // len(self._members[0]), 1, 64))
        values = size * len(task.multiples) * len(task.knots)
        refuse_oversized(8 * values, "the bootstrap", "shorten grid_bw, or lower length_grid_ise")
        _ = self.population  # built once, before the threads need it

        def job(first: int, resamples: int, cancel: Ints) -> Floats:
            return core.conditional(task, self.draw(seed, first, resamples, task.knots[-1]), cancel)

        jobs = (partial(job, *chunk) for chunk in split(count, size))
        chunks, weight = self.request.workers.map(jobs, -(-count // size), label), self._members[1]
        if weight is None or self.sample.weights.is_sampling:
            return chunks
        # Fewer rows were drawn than the frequencies count, so the spread is scaled to match.
        refuse_oversized(values / size * count, "the bootstrap", "lower n_boot")
        curves = list(chunks)
        mean = sum(chunk.sum(axis=0) for chunk in curves) / count
        shrinkage = min(np.sqrt(weight.sum() / np.sum(weight**2)), 1)
        return (mean + shrinkage * (chunk - mean) for chunk in curves)

    def values(self, task: ConditionalTask, count: int, seed: int) -> Floats:
        """For confidence limits: one curve from each resample, at a single bandwidth."""
        chunks = self.curves(task, seed, count, "confidence limits")
        return np.concatenate(list(chunks))[:, 0]
