"""The spline given covariates, beside mgcv, Cox's model and boosted trees."""

from __future__ import annotations

import importlib.util
import io
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import process_time
from typing import Any

import numpy as np

from presmooth import presmooth
from presmooth._native.workers import usable_cores

from ..peers.r import has_r_package, run_r
from ..report import table
from .cases import Rows
from .clocks import peak_bytes, r_seconds, ratio, seconds, show


def regression() -> None:
    """In CPU time, so set OPENBLAS_NUM_THREADS=1. Each fit to a design predicts 200 rows."""
    if not importlib.util.find_spec("sklearn"):
        print("\nscikit-learn is not installed")
        return

    from ..designs.regression import DESIGNS, seeded_problem
    from ..peers.regression import peer_curves
    from ..studies.regression import spline_curves

    def against_mgcv(name: str) -> list[object]:
        problems = [seeded_problem(name, k) for k in range(5)]
        peer = np.median([cost for _, cost in peer_curves("Additive Poisson", problems)])
        ours = np.median([seconds(partial(spline_curves, x), 0.2, process_time) for x in problems])
        size = f"{len(problems[0].times)} x {problems[0].covariates.shape[1]}"
        peer = None if np.isnan(peer) else peer
        return [name, size, show(ours), show(peer), ratio(peer, ours)]

    header = ["Design", "Rows x covariates", "Spline", "mgcv", "Faster"]
    table("The spline beside mgcv's additive Poisson model", header, map(against_mgcv, DESIGNS))


def trial(n: int, count: int) -> Any:
    """The design "linear", whose last covariate is an arm without effect that goes with x1."""
    from ..designs.regression import DESIGNS, normals

    rng = np.random.default_rng(1)
    x = replace(DESIGNS["linear"], n=n, covariates=normals(count - 1, 0.3)).problem(rng)
    arm = 1 * (rng.logistic(size=n) < x.covariates["x1"])
    return x.covariates.assign(arm=arm, time=x.times, status=x.status)


def spline_of(data: Any, **options: Any) -> partial[Any]:
    """The fit of a table's time and status to its other columns, and by default one curve."""
    names = [name for name in data if name not in ("time", "status")]
    options = {"at": data[names][:1]} | options
    return partial(presmooth, "time", "status", data, mode="spline", covariates=names, **options)


def coxph_seconds(data: Any) -> float | None:
    """The mean of three fits, after one that loads what they need."""
    setup = "run <- function() coxph(Surv(time, status) ~ ., d); invisible(run())"
    total = r_seconds("survival", "for (k in 1:3) run()", setup, **data)
    return total and total / 3


def adjusted_contrast(data: Any) -> object:
    return spline_of(data, at={"arm": [0, 1]}, conf_level=0.95)().compare().table([2, 5])


def rotterdam() -> Any:
    """The breast cancers in R's survival package, or None if that is not installed."""
    import pandas as pd

    if not has_r_package("survival"):
        return None
    names = "age", "meno", "size", "grade", "nodes", "pgr", "er", "hormon", "chemo"
    text = run_r("survival", "write.csv(rotterdam)", unused=np.zeros(1))
    data = pd.read_csv(io.StringIO(text)).rename(columns={"dtime": "time", "death": "status"})
    return data[[*names, "time", "status"]]


def flexible() -> None:
    """The spline on every core, beside R's coxph. Set OPENBLAS_NUM_THREADS=1."""
    if not importlib.util.find_spec("pandas"):
        print("\npandas is not installed")
        return

    def row(name: str, call: Callable[[], object], peer: float | None) -> list[object]:
        wall, cpu = seconds(call), seconds(call, 0, process_time)
        cost = "" if peer is None else f"{wall / peer:.2f}"
        return [name, show(wall), show(cpu), f"{peak_bytes(call) / 1e6:.0f} MB", show(peer), cost]

    def rows() -> Rows:
        for n, count in (10_000, 11), (100_000, 11), (1_000_000, 11), (2000, 200):
            data, size = trial(n, count), f"{n:,} x {count}"
            peer = coxph_seconds(data)
            yield row(f"{size}, fit", spline_of(data), peer)
            name = f"{size}, two adjusted curves with limits, and their contrast"
            yield row(name, partial(adjusted_contrast, data), peer)
        if (data := rotterdam()) is not None:
            call = spline_of(data, at={"age": np.linspace(30, 80, 16)}, conf_level=0.95)
            peer = coxph_seconds(data.assign(size=data["size"].factorize()[0]))
            yield row("rotterdam, 16 adjusted curves along age, with limits", call, peer)

    header = ["Rows x covariates", "Spline", "CPU time", "Peak memory", "coxph", "Times its cost"]
    table("The spline beside Cox's model", header, rows())


def boosting() -> None:
    """Each fits 100,000 rows and predicts 200, on every core."""
    if not (importlib.util.find_spec("sklearn") and importlib.util.find_spec("lightgbm")):
        print("\nscikit-learn or lightgbm is not installed")
        return
    from ..designs.large import LARGE_DESIGNS
    from ..peers.boosting import boosted_curves
    from ..studies.regression import spline_curves

    def row(name: str) -> list[object]:
        tenth, problem = (
            replace(LARGE_DESIGNS[name], n=n).problem(np.random.default_rng(1))
            for n in (10_000, 100_000)
        )
        smaller, ours = (seconds(partial(spline_curves, x)) for x in (tenth, problem))
        peer = seconds(partial(boosted_curves, problem, usable_cores()))
        return [name, show(ours), show(peer), ratio(peer, ours), ratio(ours, smaller)]

    header = ["Design", "Spline", "LightGBM", "Faster", "Over the spline's at n = 10,000"]
    table("The spline beside boosted trees, n = 100,000", header, map(row, LARGE_DESIGNS))
