"""Draws marginal resamples and runs the core's estimators on them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...._episodes.episodes import Episodes
from ...._estimands import Estimand
from ...._native import core
from ...._native.tasks import CurveKind, Lanes, MarginalPopulation, MarginalTask, Readout
from ...._native.workers import Workers, split, usable_cores
from ...._numerics.logistic import LogisticFit
from ...._support.problems import (
    MAX_VALUES,
    RESAMPLING_VALUES_PER_ROW,
    VALUES_PER_ROW,
    refuse_oversized,
)
from ...._support.types import Floats, Ints

# A chunk is whole batches of the widest vector, and enough rows to outweigh handing it to a thread.
_LANES = 16
"""The most resamples in one vector: single precision with AVX-512. Every engine's width divides
it."""
_BATCH_ROWS = 3000
"""A chunk has about this number over the rows of such batches, so that it outweighs its start."""
_MOST_BATCHES = 32
"""The most batches in a chunk, so that a tiny sample still gives chunks to several threads."""
_MOST_SINGLE_ROWS = 1 << 17
"""Beyond this, the rounding of single precision would no longer be slight beside sampling error."""
_MOST_VECTOR_TIMES, _MOST_VECTOR_TIMES_FOR_LIMITS = 1 << 21, 1 << 17
"""With more distinct times, resamples are taken one at a time. That is slower, but needs the
workspace of one lane alone."""

Draw = Callable[[], Floats]
"""Gives the counts of one chunk of resamples."""


def _draw_frequencies(population: MarginalPopulation, seed: int, first: int, count: int) -> Floats:
    """As `core.draw_counts`, where rows stand for too many to draw one by one."""
    assert population.weight is not None
    rng, total = np.random.default_rng([seed, first]), population.weight.sum()
    rows = rng.multinomial(max(round(total), 1), population.weight / total, count)
    events = rng.binomial(rows, population.probability)
    parts = [(population.node, rows - events), (population.node, events)]
    if population.entry_node is not None:
        parts.append((population.entry_node, rows))
    size = len(population.time)
    starts = size * np.arange(count)[:, None]
    sums = [np.bincount((starts + node).ravel(), x.ravel(), count * size) for node, x in parts]
    return np.stack([x.reshape(count, size) for x in sums], axis=1)


class CountResampler:
    """A resample draws whole rows with replacement, then each indicator with its probability.

    With `logistic`, that regression is refitted on each resample in place of presmoothing. With
    `whole_rows`, each row keeps its indicator, and `probability` is only what the refits estimate.
    """

    def __init__(
        self,
        sample: Episodes,
        probability: Floats,
        power: int,
        workers: Workers,
        seed: int,
        logistic: LogisticFit | None = None,
        whole_rows: bool = False,
    ) -> None:
        self.sample, self.power, self.workers, self.seed = sample, power, workers, seed
        self.logistic = logistic
        # Covariates set tied rows apart, so each is then a node of its own.
        self.node_rows = np.arange(sample.n_rows) if sample.schema.names else sample.ties.first_rows
        self.time = sample.times[self.node_rows]
        node = self.node_rows if sample.schema.names else sample.ties.index
        self.probability = probability
        copies = sample.weights.copies
        rows = slice(None) if copies is None else copies
        entry_node = None
        if sample.entry is not None:
            entry_node = np.searchsorted(self.time, sample.entry[rows], "right").astype(np.int32)
        weight = sample.weights.values if copies is None else None
        chances = sample.status if whole_rows else probability
        self.population = MarginalPopulation(
            self.time, node[rows].astype(np.int32), entry_node, chances[rows], weight
        )
        batches = _BATCH_ROWS // len(self.population.node)
        self.chunk_size = _LANES * min(max(batches, 1), _MOST_BATCHES)
        self.lanes: Lanes = "double"
        self._fit_in_memory(_MOST_VECTOR_TIMES)

    def _fit_in_memory(self, most_vector_times: int) -> None:
        if len(self.time) > most_vector_times:
            self.lanes, self.chunk_size = "one", 1
        each = RESAMPLING_VALUES_PER_ROW * (1 if self.lanes == "one" else 7)
        threads = int((MAX_VALUES / self.sample.n_rows - VALUES_PER_ROW) // each)
        if threads < (self.workers.n_jobs or os.cpu_count() or 1):
            self.workers = replace(self.workers, n_jobs=max(min(threads, usable_cores()), 1))

    def criterion_lanes(self) -> Lanes:
        """A criterion has Monte Carlo noise near 1%, so single precision is enough for it."""
        is_moderate = self.population.weight is None and self.sample.n <= _MOST_SINGLE_ROWS
        return "single" if is_moderate else self.lanes

    def task(self, estimand: Estimand, bandwidths: Floats, readout: Readout) -> MarginalTask:
        """Estimators whose curve is 1 - S for "S" and "f", and H for "H" and "h"."""
        shape = (len(bandwidths), 2, len(self.time))
        refuse_oversized(np.prod(shape, dtype=float), "the bootstrap", "shorten grid_bw")
        neighbours = np.empty(shape, np.int32)
        for bandwidth, edges in zip(bandwidths, neighbours, strict=True):
            core.find_neighbours(self.time, bandwidth, edges)
        curve: CurveKind = "distribution" if estimand.is_of_survival else "hazard"
        task = MarginalTask(
            self.population,
            curve,
            readout,
            self.power,
            bandwidths,
            neighbours,
            self.sample.is_reversed,
        )
        if self.logistic is None:
            return task
        design = self.logistic.design[self.node_rows]
        return replace(task, design=design, start=self.logistic.whitened_coefficients)

    def draws(self, count: int) -> Iterator[Draw]:
        is_counted = self.population.weight is not None and not self.sample.weights.is_sampling
        for first, size in split(count, self.chunk_size):
            draw = _draw_frequencies if is_counted else core.draw_counts
            yield partial(draw, self.population, self.seed, first, size)

    def _run(
        self,
        task: MarginalTask,
        count: int,
        label: str,
        reduce: Callable[[Floats], Floats] = np.asarray,
    ) -> Iterator[Floats]:
        def job(draw: Draw, cancel: Ints) -> Floats:
            return reduce(core.marginal(task, draw(), cancel))

        jobs = (partial(job, draw) for draw in self.draws(count))
        return self.workers.map(jobs, -(-count // self.chunk_size), label)

    def jump_moments(self, task: MarginalTask, count: int) -> Floats:
        """For each bandwidth, the mean outer product of (the rises between the values, -1)."""

        self.chunk_size = min(self.chunk_size, 4 * _LANES)  # so that the values stay in the cache

        def products(levels: Floats) -> Floats:
            rises = np.full((levels.shape[1], len(levels), levels.shape[2]), -1.0)
            np.subtract(levels[..., 1:], levels[..., :-1], out=rises.swapaxes(0, 1)[..., :-1])
            return np.asarray(rises.swapaxes(1, 2) @ rises)

        return np.asarray(
            sum(self._run(task, count, "bootstrap bandwidth", products)) / np.float64(count)
        )

    def values(self, task: MarginalTask, count: int) -> Floats:
        """Shaped (resamples, bandwidths, values)."""
        self._fit_in_memory(_MOST_VECTOR_TIMES_FOR_LIMITS)
        task = replace(task, lanes=self.lanes)
        return np.concatenate(list(self._run(task, count, "confidence limits")))

    def mean_error(
        self, task: MarginalTask, reference: Floats, weight: Floats, count: int
    ) -> Floats:
        """Mean weighted squared distance from `reference`, shaped (bandwidths, curves read)."""
        # The core works in units near 1, which single precision can hold in any unit of time.
        size, total = float(np.abs(reference).max()) or 1.0, weight.sum()
        size = size if task.readout.windows.window.size else 1.0
        windows = replace(
            task.readout.windows, coefficients=task.readout.windows.coefficients / size
        )
        task = replace(
            task,
            readout=replace(task.readout, windows=windows),
            lanes=self.criterion_lanes(),
            reference=reference / size,
            weight=weight / total,
        )
        return np.asarray(
            sum(self._run(task, count, "bootstrap bandwidth")) * (size**2 * total / count)
        )
