"""Clocks for Python and for R, and the peak of memory."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from statistics import median

from ..designs.papers import Floats
from ..peers.r import has_r_package, run_r


def seconds(
    function: Callable[[], object],
    budget: float = 1.5,
    clock: Callable[[], float] = time.perf_counter,
) -> float:
    """The median of at least three runs, after one that loads modules and warms caches."""
    function()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        start = clock()
        function()
        times.append(clock() - start)
    return median(times)


def r_seconds(package: str, call: str, setup: str = "", **columns: Floats) -> float | None:
    """The time of one R call, or None if the package is not installed."""
    if not has_r_package(package):
        return None
    return float(run_r(package, f"{setup}\nset.seed(1); cat(system.time({call})[3])", **columns))


def peak_bytes(function: Callable[[], object]) -> int:
    """NumPy allocates every array, the core's workspaces included, so tracemalloc sees them."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def show(value: float | None) -> str:
    if value is None:
        return "not installed"
    return (
        f"{value * 1000:.3g} ms"
        if value < 0.9995
        else f"{value:.3g} s"
        if value < 999
        else f"{value:.0f} s"
    )


def ratio(peer: float | None, ours: float) -> str:
    return "" if peer is None else f"{peer / ours:,.{0 if peer > 10 * ours else 1}f}x"
