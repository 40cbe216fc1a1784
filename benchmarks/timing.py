"""Clocks for Python and for R, and the question of which peers are installed."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np

from .models import Floats


def seconds(function: Callable[[], object], budget: float = 1.5) -> float:
    """The median of at least three runs, after one that loads modules and warms caches."""
    function()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return median(times)


@cache
def has_r_package(name: str) -> bool:
    command = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def r_seconds(package: str, call: str, **columns: Floats) -> float | None:
    """The time of one R call on a data frame `d`, or None if the package is not installed."""
    if not has_r_package(package):
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        np.savetxt(
            path,
            np.transpose([*columns.values()]),
            delimiter=",",
            header=",".join(columns),
            comments="",
        )
        script = (
            f"library({package}); d <- read.csv('{path.as_posix()}'); "
            f"set.seed(1); cat(system.time({call})[3])"
        )
        return float(
            subprocess.run(["Rscript", "-e", script], capture_output=True, check=True).stdout
        )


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
