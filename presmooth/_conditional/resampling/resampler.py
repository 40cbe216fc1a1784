"""The resampling plan of Pelaez, Cao and Vilar (2022). csrc/draw_rows.c makes the draws."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..._model import reflecting_ends
from ..._native import core
from ..._native.tasks import ConditionalPopulation, ConditionalTask, Rows
from ..._native.workers import split
from ..._options.request import Request
from ..._support.problems import TooLittleDataError, refuse_oversized
from ..._support.types import Floats, Ints
from ..weights import Weighting
from .lattice import tabulate

_CHUNK_ROWS = 24_000


def _central_range(values: Floats) -> float:
    """Of the central 95%, or of all values if those are tied."""
    low, high = np.quantile(values, [0.025, 0.975])
    return float(high - low or np.ptp(values))


class RowResampler:
    """One plan serves every point and candidate. A seed always gives the same resamples."""

    def __init__(self, weighting: Weighting, request: Request, smooth_time: bool) -> None:
        self.weighting, self.sample, self.request = weighting, weighting.sample, request
        self.smooth_time = smooth_time

    @cached_property
    def pilot(self) -> Floats:
        """r for each covariate. A constant covariate weighs all rows alike at any bandwidth."""
        columns, events = self.sample.covariates.T, max(self.sample.n_events, 1)
        spread = np.array([_central_range(x) or abs(x[0]) * 1e-6 or 1e-6 for x in columns])
        return np.asarray(
            self.request.control.pilot_c * spread / 2 * events ** (-1 / (2 + len(columns)))
        )

    @cached_property
    def time_pilot(self) -> float:
        """s."""
        spread = _central_range(self.sample.times)
        if spread == 0:
            raise TooLittleDataError("every row has the same time")
        return float(0.75 * spread * max(self.sample.n_events, 1) ** (-1 / 7))

    @cached_property
    def population(self) -> ConditionalPopulation:
        sample, weighting = self.sample, self.weighting
        entry = None if sample.entry is None else sample.entry[None]
        rows = Rows(sample.times[None], sample.status[None], sample.covariates[None], entry)
        plan = rows, weighting.kernel, self.pilot, weighting.bounds
        if not self.smooth_time:
            return ConditionalPopulation(*plan)
        origin = reflecting_ends(sample, self.request.bound)[0]
        return ConditionalPopulation(
            *plan, self.time_pilot, origin, tabulate(weighting, self.pilot)
        )

    def draw(self, seed: int, first: int, count: int, horizon: float) -> Rows:
        resamples = self.population.sample.empty_stack(count)
        core.draw_rows(self.population, seed, first, horizon, resamples)
        return resamples

    def curves(self, task: ConditionalTask, seed: int, count: int, label: str) -> Iterator[Floats]:
        """Chunks of 1 - S or H, shaped (resamples, multiples, knots)."""
        size = int(np.clip(_CHUNK_ROWS // self.sample.n, 1, 64))
        values = size * len(task.multiples) * len(task.knots)
        refuse_oversized(8 * values, "the bootstrap", "shorten grid_bw, or lower length_grid_ise")
        _ = self.population  # built once, before the threads need it

        def job(first: int, resamples: int, cancel: Ints) -> Floats:
            return core.conditional(task, self.draw(seed, first, resamples, task.knots[-1]), cancel)

        jobs = (partial(job, *chunk) for chunk in split(count, size))
        return self.request.workers.map(jobs, -(-count // size), label)

    def values(self, task: ConditionalTask, count: int) -> Floats:
        """For confidence limits: one curve from each resample, at a single bandwidth."""
        chunks = self.curves(task, self.request.limits_seed, count, "confidence limits")
        return np.concatenate(list(chunks))[:, 0]
