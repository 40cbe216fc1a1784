"""Beran's modes, calls with many groups or points, and the remaining fits."""

from __future__ import annotations

import importlib.util
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from presmooth import covariate_effects, presmooth

from ..designs.conditional import ALL_DESIGNS as COVARIATE_DESIGNS
from ..designs.papers import Floats, fleet
from ..peers import papers as numpy_peers
from ..report import table
from .cases import Rows, conditional_fit, model_one, plain_ecdf
from .clocks import peak_bytes, r_seconds, ratio, seconds, show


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
