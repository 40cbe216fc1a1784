"""Times presmooth beside its peers in one run, for docs/performance.md.

    python -m benchmarks.speed [section ...]

A peer that is not installed is reported as such. Run nothing else meanwhile.
"""

from __future__ import annotations

import argparse
import importlib.util
import io
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from time import process_time
from typing import Any

import numpy as np
from scipy import stats

from presmooth import PresmoothWarning, control_presmooth, covariate_effects, datasets, presmooth, r
from presmooth._native import core
from presmooth._native.workers import usable_cores

from . import numpy_peers, refresh
from .conditional_designs import ALL_DESIGNS as COVARIATE_DESIGNS
from .designs import DESIGNS
from .hazard_peers import CALLS, PACKAGES
from .models import CONDITIONAL_MODELS, PAPER_MODELS, Floats, fleet
from .r_peer import has_r_package, run_r
from .report import table
from .timing import r_seconds, ratio, seconds, show

Rows = Iterator[list[object]]


def model_one(n: int) -> tuple[Floats, Floats]:
    return PAPER_MODELS["I"].sample(np.random.default_rng(1), n)


def conditional_fit(n: int, mode: str, selector: str = "auto") -> partial[object]:
    times, status, x = CONDITIONAL_MODELS["1, 20%"].sample(np.random.default_rng(1), n)
    control = control_presmooth(progress=False)
    return partial(
        presmooth,
        times,
        status,
        bw_selec=selector,
        mode=mode,
        covariates=x,
        at=0.6,
        control=control,
        rng=1,
    )


def plain_ecdf(times: Floats, status: Floats) -> object:
    return stats.ecdf(stats.CensoredData.right_censored(times, status == 0))


def r_grid(times: Floats) -> Floats:
    return np.geomspace(np.ptp(times) / 10, np.ptp(times), 21)


def peak_bytes(function: Callable[[], object]) -> int:
    """NumPy allocates every array, the core's workspaces included, so tracemalloc sees them."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def survpresmooth() -> None:
    """R's bootstrap is linear in B, so its long cases are extrapolated from two short runs."""
    data = datasets.load_alloauto()
    allo = data["time"][data["type"] == 1], data["delta"][data["type"] == 1]
    cases = [
        ("alloauto allogeneic", allo, "S", "bootstrap", None),
        ("alloauto allogeneic", allo, "h", "bootstrap", None),
        ("Model I, n = 1000", model_one(1000), "S", "bootstrap", (10, 60, 5000)),
        ("Model I, n = 1000", model_one(1000), "h", "bootstrap", (2, 10, 1000)),
        ("Model I, n = 1000", model_one(1000), "f", "plug-in", None),
        ("Model I, n = 1000", model_one(1000), "h", "plug-in", None),
        ("Model I, n = 10,000", model_one(10_000), "h", "plug-in", None),
    ]

    def rows() -> Rows:
        for name, (times, status), estimand, selector, short in cases:
            call = (
                f"presmooth(time, status, d, '{estimand}', '{selector}', "
                "control = control.presmooth(%s))"
            )
            clock = partial(r_seconds, "survPresmooth", time=times, status=status)
            peer = clock(call % (f"n.boot = {short[0]}" if short else ""))
            if short and peer is not None:
                slope = (clock(call % f"n.boot = {short[1]}") - peer) / (short[1] - short[0])
                peer += slope * (short[2] - short[0])
            grid = [r_grid(times)] * (1 + (estimand == "h")) if selector == "bootstrap" else None
            ours, as_r = (
                seconds(
                    partial(function, times, status, None, estimand, selector, grid_bw=grid, rng=1)
                )
                for function in (presmooth, r.presmooth)
            )
            note = ", extrapolated" if short and peer else ""
            yield [
                f"{name}, {estimand}, {selector}",
                show(peer) + note,
                show(ours),
                ratio(peer, ours),
                show(as_r),
                ratio(peer, as_r),
            ]

    table(
        "Against survPresmooth",
        ["Case", "survPresmooth", "presmooth", "Faster", "presmooth.r", "Faster"],
        rows(),
    )


def small() -> None:
    """R's calls are repeated, after one that loads what they need."""
    times, status = model_one(100)
    peer = seconds(partial(plain_ecdf, times, status))
    cases = {
        "Default S": {},
        "S, fixed bandwidth": {"fixed_bw": 0.1},
        "Kaplan-Meier": {"presmoothing": False},
    }
    ours = {name: seconds(partial(presmooth, times, status, **x)) for name, x in cases.items()}
    table(
        f"Model I, n = 100, beside scipy.stats.ecdf, {show(peer)}",
        ["Fit", "presmooth", "Times its cost"],
        ([name, show(time), f"{time / peer:.1f}"] for name, time in ours.items()),
    )

    times, status = DESIGNS["staggered"].sample(np.random.default_rng(1), 400)
    modes = [
        seconds(partial(presmooth, times, status, None, "h", mode=m))
        for m in ("presmoothed", "spline")
    ]

    def row(name: str) -> list[object]:
        setup = f"s <- d; step <- 0; run <- function() {CALLS[name]}; invisible(run())"
        total = r_seconds(PACKAGES[name], "for (k in 1:10) run()", setup, time=times, status=status)
        peer = total and total / 10
        return [name, show(peer), *(ratio(peer, time) for time in modes)]

    header = ["Peer", "Time", f"Default h, {show(modes[0])}", f"Spline, {show(modes[1])}"]
    table("The hazard on the staggered design, n = 400", header, map(row, CALLS))


def large() -> None:
    million, big = model_one(10**6), model_one(10**7)
    ecdf = seconds(partial(plain_ecdf, *million))
    lifelines = None
    if importlib.util.find_spec("lifelines"):
        from lifelines import KaplanMeierFitter

        lifelines = seconds(lambda: KaplanMeierFitter().fit(*million))
    cases = [
        ("Default S", {}, "scipy.stats.ecdf", ecdf),
        *((f"Default {e}", {"estimand": e}, "lifelines", lifelines) for e in "fh"),
        ("Spline h", {"estimand": "h", "mode": "spline"}, "lifelines", lifelines),
    ]

    def rows() -> Rows:
        for name, options, peer_name, peer in cases:
            fits = [partial(presmooth, *data, **options) for data in (million, big)]
            times, peaks = [seconds(fit) for fit in fits], [peak_bytes(fit) for fit in fits]
            growth = ratio(times[1], times[0]), ratio(peaks[1], peaks[0]), round(peaks[1] / 1e7)
            yield [
                name,
                show(times[0]),
                f"{peer_name}, {show(peer)}",
                ratio(peer, times[0]),
                *growth,
            ]

    header = ["Model I", "n = 1e6", "Peer", "Faster", "Time at 1e7", "Memory at 1e7", "Bytes a row"]
    table("Large samples", header, rows())


def conditional() -> None:
    def against_numpy(mode: str) -> list[object]:
        call = conditional_fit(2000, mode, "bootstrap")
        fit, data = call(), (*call.args, call.keywords["covariates"])
        run = partial(
            numpy_peers.conditional_bootstrap,
            data,
            0.6,
            fit.pilot_bw,
            fit.grid_bw,
            rng=np.random.default_rng(1),
        )
        few, more = (seconds(partial(run, count=count)) for count in (1, 6))
        peer, ours = few + (more - few) * 499 / 5, seconds(call)
        return [
            f"{mode}, bootstrap, n = 2000",
            show(ours),
            f"NumPy, {show(peer)}, extrapolated",
            ratio(peer, ours),
        ]

    def against_npcure(mode: str) -> list[object]:
        call = conditional_fit(1000, mode)
        columns = {"time": call.args[0], "status": call.args[1], "x": call.keywords["covariates"]}
        peer, ours = (
            r_seconds("npcure", "berancv(x, time, status, d, 0.6)", **columns),
            seconds(call),
        )
        return [
            f"{mode}, default, n = 1000",
            show(ours),
            f"npcure berancv, {show(peer)}",
            ratio(peer, ours),
        ]

    modes = ("beran", "smoothed-beran")
    rows = (compare(mode) for compare in (against_npcure, against_numpy) for mode in modes)
    table("Conditional bandwidths", ["Case", "presmooth", "Peer", "Faster"], rows)

    def growth(mode: str) -> list[object]:
        calls = [conditional_fit(n, mode) for n in (10_000, 100_000)]
        times = [seconds(call) for call in calls]
        return [
            mode,
            *map(show, times),
            ratio(times[1], times[0]),
            f"{peak_bytes(calls[1]) / 1e6:.0f} MB",
        ]

    header = ["Default selector", "n = 10,000", "n = 100,000", "Tenfold n", "Peak memory"]
    table("Conditional growth", header, map(growth, (*modes, "semiparametric-beran")))


def many_rows() -> None:
    """The unit is one curve from presmooth(), at the same bandwidth and times."""
    if not importlib.util.find_spec("sklearn"):
        print("\nscikit-learn is not installed")
        return
    from presmooth.sklearn import BeranEstimator

    def row(name: str, mode: str, kernel: str = "gaussian") -> list[object]:
        data = replace(COVARIATE_DESIGNS[name], n=100_000).sample(np.random.default_rng(1))
        x, y = (
            data["covariates"].reshape(100_000, -1),
            np.rec.fromarrays([data["status"], data["times"]]),
        )
        model, t = BeranEstimator(mode, kernel=kernel).fit(x, y), np.linspace(0, 8, 100)
        one = {"at": np.median(x, axis=0).squeeze(), "fixed_bw": model.bandwidth_, "x_est": t}
        unit = seconds(partial(presmooth, y, mode=mode, kernel=kernel, covariates=x, **one))
        call = partial(model.predict_survival, x, t)
        time = seconds(call)
        return [
            f"{name}, {mode}, {kernel}",
            show(time),
            f"{time / unit:.0f}",
            f"{peak_bytes(call) / 1e6:.0f} MB",
        ]

    cases = [
        ("skewed-marker", "beran"),
        ("skewed-marker", "smoothed-beran"),
        ("stay", "beran", "biweight"),
        ("two-covariates", "beran"),
    ]
    header = ["Design", "Time", "In single curves", "Peak memory"]
    table("BeranEstimator: 100,000 rows at 100 times", header, (row(*case) for case in cases))


def regression() -> None:
    """In CPU time, so set OPENBLAS_NUM_THREADS=1. Each fit to a design predicts 200 rows."""
    if not (importlib.util.find_spec("sklearn") and importlib.util.find_spec("lifelines")):
        print("\nscikit-learn or lifelines is not installed")
        return
    from lifelines import CoxPHFitter

    from presmooth.sklearn import SplineEstimator

    from .regression_designs import DESIGNS, normals, seeded_problem
    from .regression_peers import peer_curves
    from .studies.regression import outcome, spline_curves

    def against_mgcv(name: str) -> list[object]:
        problems = [seeded_problem(name, k) for k in range(5)]
        peer = np.median([cost for _, cost in peer_curves("Additive Poisson", problems)])
        ours = np.median([seconds(partial(spline_curves, x), 0.2, process_time) for x in problems])
        size = f"{len(problems[0].times)} x {problems[0].covariates.shape[1]}"
        peer = None if np.isnan(peer) else peer
        return [name, size, show(ours), show(peer), ratio(peer, ours)]

    header = ["Design", "Rows x covariates", "Spline", "mgcv", "Faster"]
    table("The spline beside mgcv's additive Poisson model", header, map(against_mgcv, DESIGNS))

    def against_cox(n: int, count: int) -> list[object]:
        design = replace(DESIGNS["linear"], n=n, covariates=normals(count, 0.3))
        x = design.problem(np.random.default_rng(1))
        fit = partial(SplineEstimator().fit, x.covariates, outcome(x))
        frame = x.covariates.assign(time=x.times, status=x.status)
        ours, cells = seconds(fit, 0, process_time), ["", ""]
        if n <= 100_000:
            peer = seconds(partial(CoxPHFitter().fit, frame, "time", "status"), 0, process_time)
            cells = [show(peer), ratio(peer, ours)]
        return [f"{n:,} x {count}", show(ours), f"{peak_bytes(fit) / 1e6:.0f} MB", *cells]

    header = ["Rows x covariates", "Spline", "Peak memory", "lifelines' Cox", "Faster"]
    sizes = (100_000, 10), (1_000_000, 10), (5000, 50)
    table("Large fits of the spline", header, (against_cox(*size) for size in sizes))


def visits() -> None:
    """In CPU time, so set OPENBLAS_NUM_THREADS=1. R's time leaves out reading the rows."""
    from .regression_peers import peer_curves
    from .visit_designs import DESIGNS
    from .visit_peers import SHR

    def sample(name: str, n: int) -> Any:
        return replace(DESIGNS[name], n=n).problem(np.random.default_rng(1))

    def cpu(function: Callable[[], object]) -> float:
        return seconds(function, 0.5, process_time)

    def against_ic_np(name: str, n: int) -> list[object]:
        x = sample(name, n)
        ours = cpu(partial(presmooth, x.times, right=x.right, presmoothing=False))
        peer, repeats = None, max(20_000 // n, 1)
        if has_r_package("icenReg"):
            code = (
                "m <- as.matrix(d); invisible(ic_np(m[1:50, ]))\n"
                f"cat(sum(system.time(for (k in 1:{repeats}) ic_np(m))[1:2]))"
            )
            peer = float(run_r("icenReg", code, left=x.times, right=x.right)) / repeats
        return [name, f"{n:,}", show(ours), show(peer), ratio(peer, ours)]

    names = [name for name, design in DESIGNS.items() if not design.has_covariates]
    rows = (against_ic_np(name, n) for name in names for n in (1000, 100_000))
    table("Turnbull's estimate, in CPU time", ["Design", "n", "presmooth", "ic_np", "Faster"], rows)

    def growth(name: str, presmoothing: bool) -> list[object]:
        samples = (sample(name, n) for n in (10**4, 10**5, 10**6))
        fits = [
            partial(presmooth, x.times, right=x.right, presmoothing=presmoothing) for x in samples
        ]
        times, peaks = [cpu(fit) for fit in fits], [peak_bytes(fit) for fit in fits]
        method = "Spline" if presmoothing else "Turnbull"
        return [f"{method}, {name}", *map(show, times), ratio(peaks[2], peaks[1])]

    header = ["Fit", "n = 1e4", "n = 1e5", "n = 1e6", "Memory, 1e6 over 1e5"]
    rows = (growth(name, smooths) for smooths in (False, True) for name in ("scans", "one-look"))
    table("Growth with events between inspections, in CPU time", header, rows)

    def against_shr(name: str) -> list[object]:
        x = sample(name, 400)
        fit = partial(presmooth, mode="spline", covariates=x.covariates if x.new.size else None)
        ours = cpu(partial(fit, x.times, right=x.right))
        peer = peer_curves(SHR, [x])[0][1]
        peer = None if np.isnan(peer) else peer
        return [name, show(ours), show(peer), ratio(peer, ours)]

    def against_exact_times(name: str) -> list[object]:
        def cost(n: int, exact: float) -> float:
            x = replace(DESIGNS[name], n=n, exact=exact).problem(np.random.default_rng(1))
            covariates = x.covariates if x.new.size else None
            return cpu(partial(presmooth, x.times, right=x.right, covariates=covariates))

        times = [(cost(n, DESIGNS[name].exact), cost(n, 1.0)) for n in (400, 4000, 40_000)]
        return [name, *(f"{show(ours)} ({ours / plain:.1f})" for ours, plain in times)]

    title = "The spline's CPU time, and over that with the same events at their exact times"
    table(title, ["Design", "n = 400", "4,000", "40,000"], map(against_exact_times, DESIGNS))
    header = ["Design", "Spline", "shr", "Faster"]
    table("The spline between inspections, n = 400, in CPU time", header, map(against_shr, DESIGNS))


def trial(n: int, count: int) -> Any:
    """The design "linear", whose last covariate is an arm without effect that goes with x1."""
    from .regression_designs import DESIGNS, normals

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
        for n, count in (100_000, 11), (1_000_000, 11), (2000, 200):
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
    from .boosting import boosted_curves
    from .large_designs import LARGE_DESIGNS
    from .studies.regression import spline_curves

    def row(name: str) -> list[object]:
        problem = replace(LARGE_DESIGNS[name], n=100_000).problem(np.random.default_rng(1))
        ours = seconds(partial(spline_curves, problem))
        peer = seconds(partial(boosted_curves, problem, usable_cores()))
        return [name, show(ours), show(peer), ratio(peer, ours)]

    header = ["Design", "Spline", "LightGBM", "Faster"]
    table("The spline beside boosted trees, n = 100,000", header, map(row, LARGE_DESIGNS))


def others() -> None:
    def smooth_km(n: int) -> partial[object]:
        return partial(presmooth, *model_one(n), mode="smooth-km")

    def cvn_rows() -> Rows:
        call = smooth_km(800)
        ours = seconds(call)
        peer = seconds(partial(numpy_peers.cvn_by_refitting, *call.args, call().grid_bw[0]))
        yield [800, show(ours), show(peer), ratio(peer, ours)]
        yield from ([f"{n:,}", show(seconds(smooth_km(n))), "", ""] for n in (10**4, 10**5, 10**6))

    table(
        "Smooth Kaplan-Meier with CVN", ["n", "presmooth", "NumPy refitting", "Faster"], cvn_rows()
    )

    times, status, x = fleet(np.random.default_rng(1))
    one = partial(presmooth, times, status, covariates=x, at=[0, 0, 0], fixed_bw=[1, 1, 1])
    limits = partial(presmooth, *model_one(1000), conf_level=0.95, rng=1)
    cases = {
        **{
            f"Fleet, {m}, fixed bandwidths": partial(one, mode=m)
            for m in ("beran", "semiparametric-beran", "gebauer")
        },
        "Fleet, gebauer, 20 points": partial(one, mode="gebauer", at=x[:20]),
        "Fleet, covariate_effects with the bootstrap": partial(
            covariate_effects, times, status, covariates=x, rng=1
        ),
        "Model I, n = 1000, default S with pointwise limits": limits,
        "Model I, n = 1000, default h with a band": partial(limits, estimand="h", conf_type="band"),
        "Model I, n = 1000, spline h with a band": partial(
            limits, estimand="h", mode="spline", conf_type="band"
        ),
        "Model I, n = 100, default S with frequencies that sum to a billion": partial(
            presmooth, *model_one(100), weights=np.full(100, 10**7)
        ),
    }
    table(
        "Other fits",
        ["Case", "presmooth"],
        ([name, show(seconds(call))] for name, call in cases.items()),
    )


def many() -> None:
    """Calls with many groups, points or covariates, beside a peer's loop over the same groups."""

    def grouped(count: int, **options: Any) -> partial[Any]:
        return partial(
            presmooth, *model_one(20 * count), by=np.arange(20 * count) % count, **options
        )

    def scipy_loop(times: Floats, status: Floats) -> None:
        for k in range(2000):
            plain_ecdf(times[k::2000], status[k::2000]).sf.confidence_interval()

    def lifelines_test(count: int) -> float | None:
        if not importlib.util.find_spec("lifelines"):
            return None
        from lifelines.statistics import multivariate_logrank_test

        call = grouped(count)
        return seconds(
            partial(multivariate_logrank_test, call.args[0], call.keywords["by"], call.args[1])
        )

    def rows() -> Rows:
        call = grouped(2000, conf_level=0.95)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's, of undefined limits
            ours, peer = seconds(call), seconds(partial(scipy_loop, *call.args))
        name = "2,000 groups of 20, default S with limits"
        yield [name, show(ours), f"A loop of SciPy's ecdf, {show(peer)}", ratio(peer, ours)]
        ours, peer = seconds(grouped(400)().compare), lifelines_test(400)
        yield [
            "compare() of 400 groups",
            show(ours),
            f"lifelines' log-rank test, {show(peer)}",
            ratio(peer, ours),
        ]
        yield ["compare() of 2,000 groups", show(seconds(grouped(2000)().compare)), "", ""]
        rng = np.random.default_rng(1)
        times, status = model_one(8000)
        causes, by = (status * rng.integers(1, 3, 8000)).astype(int), np.arange(8000) % 400
        ours, peer = (
            seconds(presmooth(times, causes, cause=1, by=by, id=ids).compare)
            for ids in (rng.integers(0, 4000, 8000), None)
        )
        name = "compare() of 400 groups with a cause and id, by Gray's test"
        yield [name, show(ours), f"The same without id, {show(peer)}", ratio(peer, ours)]
        for mode in ("beran", "smoothed-beran"):
            call = partial(
                conditional_fit(10_000, mode), at=np.linspace(0.05, 0.95, 200), conf_level=0.95
            )
            yield [f"200 points with limits, n = 10,000, {mode}", show(seconds(call)), "", ""]
        if importlib.util.find_spec("sklearn"):
            from presmooth.sklearn import BeranEstimator

            rng = np.random.default_rng(1)
            x, censoring = rng.normal(size=(8000, 30)), rng.exponential(2, 8000)
            lifetime = rng.exponential(np.exp(x[:, :3] @ [-0.5, -0.4, 0.3]))
            y = np.rec.fromarrays([lifetime <= censoring, np.minimum(lifetime, censoring)])
            ours = seconds(partial(BeranEstimator().fit, x, y))
            yield ["BeranEstimator.fit, 30 covariates, n = 8,000", show(ours), "", ""]

    table("Many groups, points or covariates", ["Call", "presmooth", "Peer", "Faster"], rows())


def options() -> None:
    """What limits, delayed entry and competing causes add to the same call without them."""

    def row(name: str, n: int, plain: dict[str, Any], added: Callable[..., Any]) -> list[object]:
        rng = np.random.default_rng(1)
        times, status, x = CONDITIONAL_MODELS["1, 20%"].sample(rng, n)
        call = partial(
            presmooth, times, status=status, **plain, covariates=x if "at" in plain else None
        )
        extra = added(times, status, rng)
        without, with_it = (seconds(f, 0.5) for f in (call, partial(call, **extra)))
        return [name, f"{n:,}", show(without), show(with_it), f"{with_it / without:.1f}"]

    def limits(*_: Any) -> dict[str, Any]:
        return {"conf_level": 0.95}

    def entry(times: Floats, _: Floats, rng: Any) -> dict[str, Any]:
        return {"entry": times * rng.random(len(times)) ** 3}

    def causes(_: Floats, status: Floats, rng: Any) -> dict[str, Any]:
        return {
            "status": (status * rng.integers(1, 4, len(status))).astype(int),
            "cause": [1, 2, 3],
        }

    sizes = 20_000, 10**5, 10**7
    cases = [
        ("Default S: entry", 5000, {}, entry),
        *((f"Default {e}: limits", n, {"estimand": e}, limits) for e in "Sh" for n in sizes),
        ("Beran with limits: entry", 10**6, {"at": 0.6, "conf_level": 0.95}, entry),
        ("Default S: F of three causes", 10**6, {}, causes),
    ]
    table("Options", ["Call: option", "n", "Without", "With", "Ratio"], (row(*x) for x in cases))


def engines() -> None:
    """Only the kernel sums' own arithmetic is counted, over the time of the whole selection."""
    times, status = model_one(1000)
    grid, z = r_grid(times), np.sort(times)
    targets = z[z <= np.quantile(z, 0.8)]
    taken = 0  # nodes added to a block's moments, at 18 flops each; a target then takes 42
    for b in grid:
        start = 0
        while start < len(targets):
            anchor = z[np.searchsorted(z, z[start] + b) - 1]
            end = np.searchsorted(targets, anchor + b)
            taken += np.searchsorted(z, z[end - 1] + b) - np.searchsorted(z, z[start] - b)
            start = end
    flops = 5000 * (18 * taken + 42 * len(grid) * len(targets))
    call = partial(
        presmooth,
        times,
        status,
        None,
        "S",
        "bootstrap",
        grid_bw=grid,
        control=control_presmooth(n_jobs=1, progress=False),
    )

    def rows() -> Rows:
        for name in reversed(core.instruction_sets()):  # ending on the default
            core.use_instruction_set(name)
            time = seconds(call)
            yield [name, show(time), f"{flops / time / 1e9:.1f}"]

    table("Model I, n = 1000, S, bootstrap, one thread", ["Engine", "Time", "GFLOP/s"], rows())


SECTIONS = {
    f.__name__: f
    for f in (
        survpresmooth,
        small,
        large,
        conditional,
        many,
        many_rows,
        regression,
        flexible,
        boosting,
        visits,
        options,
        others,
        engines,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    refresh.add_options(parser)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)!r}")
    warnings.simplefilter("ignore", PresmoothWarning)

    def run() -> None:
        for name in arguments.sections or SECTIONS:
            SECTIONS[name]()

    refresh.run_and_update(run, refresh.DOCS / "performance.md", arguments)


if __name__ == "__main__":
    main()
