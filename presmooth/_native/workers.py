"""Runs native work on threads, in order, with a progress bar and Ctrl-C.

Threads live for one `map` and hold no state, which keeps forks and concurrent calls safe. The
calling thread only waits, so it sees Ctrl-C at once and raises the flag that stops the C loops.

Work passes through SimpleQueue, whose calls are atomic. concurrent.futures takes locks in Python
code, and a KeyboardInterrupt there can leave one held, so that a thread never ends.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

import numpy as np

from .._support.floating import default_errstate
from .._support.progress import Stage, tick
from .._support.types import Ints

S = TypeVar("S")
T = TypeVar("T")
Job = Callable[[Ints], T]
"""A piece of work. Its argument is the cancel flag to pass to the core."""

_Reply = SimpleQueue[T | BaseException]
_Orders = SimpleQueue[tuple[Job[T], _Reply[T]] | None]

_QUICK_ROWS = 100_000
"""A pass over fewer rows ends too soon for Ctrl-C to need a thread."""


@cache
def _allotted_cores() -> int:
    """Within the process's affinity and any container's quota. Reading those takes longer than a
    small fit, so it is done once."""
    from joblib import cpu_count

    return int(cpu_count())


def usable_cores() -> int:
    cores = _allotted_cores()
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores


def split(total: int, size: int) -> Iterator[tuple[int, int]]:
    """(first, count) of consecutive chunks. Sizes must never depend on the number of threads."""
    return ((first, min(size, total - first)) for first in range(0, total, size))


@dataclass(frozen=True)
class Workers:
    n_jobs: int | None = None
    """The most threads, or None for the usable cores. As in joblib, -2 is one fewer than those."""

    def __post_init__(self) -> None:
        if self.n_jobs is not None and self.n_jobs < 0:
            object.__setattr__(self, "n_jobs", max(usable_cores() + 1 + self.n_jobs, 1))

    def map(self, jobs: Iterable[Job[T]], total: int, label: str = "") -> Iterator[T]:
        """The results of `total` jobs in order. Only a few are in flight, which bounds memory."""
        count = max(1, min(self.n_jobs or usable_cores(), total))
        cancel = np.zeros(1, np.int32)
        orders: _Orders[T] = SimpleQueue()
        threads = [
            Thread(target=_serve, args=(orders, cancel), name="presmooth", daemon=True)
            for _ in range(count)
        ]

        def submit(job: Job[T]) -> _Reply[T]:
            reply: _Reply[T] = SimpleQueue()
            orders.put((job, reply))
            return reply

        replies = (submit(job) for job in jobs)
        stage = Stage(label, total)
        try:
            running = deque(islice(replies, 3 * count))
            for thread in threads:
                thread.start()
            yield from _in_order(running, replies, stage)
        finally:
            cancel[0] = 1
            orders.put(None)
            stage.close()
        for thread in threads:
            thread.join()

    def collect(self, jobs: list[Job[T]], is_brief: bool = False, label: str = "") -> list[T]:
        """Like `map`, for jobs so short that one, or all if `is_brief`, need no thread."""
        if len(jobs) == 1 or is_brief:
            return [job(np.zeros(1, np.int32)) for job in jobs]
        return list(self.map(jobs, len(jobs), label))

    def each(self, function: Callable[[S], T], items: Sequence[S]) -> Iterator[T]:
        """The function of each item in order, for calls too short to need the cancel flag."""
        if len(items) == 1 or (self.n_jobs or usable_cores()) == 1:
            return _in_turn(function, items)
        return self.map((partial(_applied, function, item) for item in items), len(items))


ONE_THREAD = Workers(1)


def _applied(function: Callable[[S], T], item: S, _: Ints) -> T:
    return function(item)


def _in_turn(function: Callable[[S], T], items: Sequence[S]) -> Iterator[T]:
    for item in items:
        tick()
        yield function(item)


@default_errstate
def _serve(orders: _Orders[T], cancel: Ints) -> None:
    while (order := orders.get()) is not None and not cancel[0]:
        job, reply = order
        try:
            reply.put(job(cancel))
        except BaseException as error:  # raised again in the calling thread
            reply.put(error)
    orders.put(None)  # which ends the next thread


def _in_order(running: deque[_Reply[T]], rest: Iterator[_Reply[T]], stage: Stage) -> Iterator[T]:
    """Kept out of `map`: in CPython 3.12 and 3.13, Ctrl-C as a `while` loop turns can skip the
    `finally` around it."""
    while running:
        result = _await(running.popleft(), stage)
        running.extend(islice(rest, 1))
        yield result


def _await(reply: _Reply[T], stage: Stage) -> T:
    while True:
        try:
            outcome = reply.get(timeout=0.1)
        except Empty:
            stage.advance(0)
            continue
        if isinstance(outcome, BaseException):
            raise outcome
        stage.advance()
        return outcome


def interruptibly(job: Job[T], rows: int) -> T:
    """Run one job over that many rows, on a thread if it could be long enough to delay Ctrl-C."""
    if rows < _QUICK_ROWS:
        return job(np.zeros(1, np.int32))
    (result,) = Workers(1).map([job], 1)
    return result
