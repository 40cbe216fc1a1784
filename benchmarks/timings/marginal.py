"""The modes for one population, beside survPresmooth and other peers."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from presmooth import control_presmooth, datasets, presmooth, r
from presmooth._native import core

from ..designs.marginal import DESIGNS
from ..designs.papers import CONDITIONAL_MODELS, Floats
from ..peers.hazard import CALLS, PACKAGES
from ..report import table
from .cases import Rows, model_one, plain_ecdf, r_grid
from .clocks import peak_bytes, r_seconds, ratio, seconds, show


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
        (
            "Beran with limits: entry",
            10**6,
            {"mode": "beran", "at": 0.6, "conf_level": 0.95},
            entry,
        ),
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
