"""R's default stream of uniforms, and survPresmooth's resamples from it."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from typing_extensions import override

from .._estimands import Estimand
from .._kernel.marginal.resampling.resampler import CountResampler, Draw
from .._native import core
from .._native.tasks import Lanes, MarginalPopulation, MarginalTask, Readout
from .._native.workers import split
from .._options.question import seed_from
from .._support.types import Floats


class Stream:
    """The Mersenne Twister as R's set.seed() starts it."""

    def __init__(self, seed: int) -> None:
        words = []
        for _ in range(51 + 624):
            seed = (69069 * seed + 1) % 2**32
            words.append(seed)
        self._twister = np.random.MT19937(0)
        key = np.array(words[51:], np.uint32)
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
        self._unused = np.empty(0, np.uint64)
        self._lock = threading.Lock()

    def draw_counts(self, population: MarginalPopulation, count: int) -> Floats:
        """How many uniforms a resample uses depends on its rows, so the surplus is kept."""
        with self._lock:
            missing = max(2 * count * len(population.node) - len(self._unused), 0)
            raw = np.concatenate([self._unused, self._twister.random_raw(missing)])
            counts, used = core.r_draw_counts(population, raw, count)
            self._unused = raw[used:]
            return counts


_seeded: Stream | None = None
_rng_of_call: ContextVar[Any] = ContextVar("rng_of_call", default=None)


def _is_r_seed(seed: Any) -> bool:
    return isinstance(seed, Real) and not isinstance(seed, bool) and abs(float(seed)) < 2**31


def set_seed(seed: int | None) -> None:
    """Start the random stream that R's `set.seed(seed)` starts.

    Later bootstrap fits with compat="R" continue it, as in an R script. Nothing else is affected.

    Parameters
    ----------
    seed : int or None
        Below 2**31 in size. None forgets the seed.

    Examples
    --------
    >>> from presmooth import datasets, r
    >>> data, control = datasets.load_alloauto(), r.control_presmooth(n_boot=50)
    >>> r.set_seed(1)
    >>> first = r.presmooth("time", "delta", data, "S", "bootstrap", control=control)
    >>> again = r.presmooth("time", "delta", data, "S", "bootstrap", control=control, rng=1)
    >>> first(12) == again(12)
    True
    >>> r.set_seed(None)
    """
    global _seeded
    if seed is not None and not _is_r_seed(seed):
        raise ValueError(f"seed must be an integer below 2**31 in size, as in R, not {seed!r}")
    _seeded = None if seed is None else Stream(int(seed))


@contextmanager
def stream_for(rng: Any) -> Iterator[None]:
    """Make the resamples drawn inside follow this call's `rng`."""
    token = _rng_of_call.set(
        None if rng is None else int(rng) if _is_r_seed(rng) else seed_from(rng)
    )
    try:
        yield
    finally:
        _rng_of_call.reset(token)


class RResampler(CountResampler):
    @override
    def criterion_lanes(self) -> Lanes:
        return self.lanes

    @override
    def draws(self, count: int) -> Iterator[Draw]:
        """The stream is sequential, so chunks are drawn here, in order, while others are used."""
        seed = _rng_of_call.get()
        stream = (_seeded or Stream(seed_from(None))) if seed is None else Stream(seed)
        for _, size in split(count, self.chunk_size):
            yield partial(np.asarray, stream.draw_counts(self.population, size))

    @override
    def task(self, estimand: Estimand, bandwidths: Floats, readout: Readout) -> MarginalTask:
        """csrc/r/curves.h has the departures in the resampled curves."""
        task = super().task(estimand, bandwidths, readout)
        if not estimand.is_of_survival:
            rank_hazard = np.append(
                0, np.cumsum(1 / self.sample.ties.by_row(self.sample.risk.sizes))
            )
            return replace(task, curve="r-hazard", rank_hazard=rank_hazard)
        return replace(task, curve="r-density" if estimand.is_rate else "r-distribution")
