"""Events between inspections, beside icenReg and SmoothHazard.

All are in CPU time, so set OPENBLAS_NUM_THREADS=1. R's time leaves out reading the rows.
"""

from __future__ import annotations

import importlib.util
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import process_time
from typing import Any

import numpy as np

from presmooth import presmooth

from ..peers.r import has_r_package, run_r
from ..report import table
from .clocks import peak_bytes, ratio, seconds, show


def _sample(name: str, n: int, **changes: float) -> Any:
    from ..designs.visits import DESIGNS

    return replace(DESIGNS[name], n=n, **changes).problem(np.random.default_rng(1))


def _fit(name: str, n: int, presmoothing: bool = True, **changes: float) -> partial[object]:
    x = _sample(name, n, **changes)
    options = {"covariates": x.covariates} if x.new.size else {"presmoothing": presmoothing}
    return partial(presmooth, x.times, right=x.right, **options)


def _cpu(function: Callable[[], object]) -> float:
    return seconds(function, 0.5, process_time)


def _ic_np_seconds(name: str, n: int) -> float | None:
    if not has_r_package("icenReg"):
        return None
    x, repeats = _sample(name, n), max(20_000 // n, 1)
    code = (
        "m <- as.matrix(d); invisible(ic_np(m[1:50, ]))\n"
        f"cat(sum(system.time(for (k in 1:{repeats}) ic_np(m))[1:2]))"
    )
    return float(run_r("icenReg", code, left=x.times, right=x.right)) / repeats


def _turnbull_row(name: str) -> list[object]:
    fits = [_fit(name, n, presmoothing=False) for n in (1000, 10**5, 10**6)]
    small, large, largest = map(_cpu, fits)
    return [
        name,
        show(small),
        ratio(_ic_np_seconds(name, 1000), small) or "not installed",
        show(large),
        ratio(_ic_np_seconds(name, 10**5), large) or "not installed",
        ratio(largest, large),
        ratio(peak_bytes(fits[2]), peak_bytes(fits[1])),
    ]


def _spline_row(name: str) -> list[object]:
    from ..peers.regression import peer_curves
    from ..peers.visits import SHR

    sizes = 400, 10**4, 10**5
    fits = [_fit(name, n) for n in sizes]
    small, medium, large = map(_cpu, fits)
    small_exact, large_exact = (_cpu(_fit(name, n, exact=1.0)) for n in sizes[::2])
    peer = peer_curves(SHR, [_sample(name, 400)])[0][1]
    return [
        name,
        show(small),
        "not installed, or fails" if np.isnan(peer) else ratio(peer, small),
        ratio(small, small_exact),
        show(large),
        ratio(large, large_exact),
        ratio(large, medium),
        ratio(peak_bytes(fits[2]), peak_bytes(fits[1])),
    ]


def visits() -> None:
    if not importlib.util.find_spec("pandas"):
        print("\npandas is not installed")
        return
    from ..designs.visits import DESIGNS

    names = [name for name, design in DESIGNS.items() if not design.has_covariates]
    header = ["Design", "n = 1000", "Faster", "n = 1e5", "Faster", "Time at 1e6", "Memory at 1e6"]
    table("Turnbull's estimate beside ic_np", header, map(_turnbull_row, names))
    header = ["Design", "n = 400", "Faster", "Over exact", "n = 1e5", "Over exact"]
    header += ["Time over 1e4", "Memory over 1e4"]
    table("The spline between inspections beside shr", header, map(_spline_row, DESIGNS))
