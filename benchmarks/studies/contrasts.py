"""Hazard ratios over time, and adjusted comparisons under confounding."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from scipy.special import expit

from presmooth import Comparison, presmooth

from ..designs.papers import Floats
from ..peers.r import has_r_package, run_r
from ..report import table
from ..summary import column, coverage_row, ratio_row
from .common import Runner, one_thread

N, END, FINE = 300, 6, np.linspace(0, 12, 2401)
TIMES = np.linspace(0, END, 25)[1:]
LOG_RATIOS = {
    "proportional": lambda t: 0 * t + np.log(0.65),
    "crossing": lambda t: 0.6 - 0.25 * np.minimum(t, END),
    "delayed": lambda t: -0.7 * expit(3 * (t - 2)),
    "waning": lambda t: -0.9 * np.exp(-t / 2),
}
CALLS = ("`by=`", "`by=`, spline", "Spline covariate")
PEERS = ("Cox, constant", "mgcv, smooth")


def sample(rng: Generator, name: str) -> tuple[Floats, Floats, Floats]:
    """The control arm's hazard is 0.2, and follow-up is uniform from 4 to 9."""
    treated = np.append(0, np.cumsum(0.2 * np.exp(LOG_RATIOS[name](FINE[1:])) * FINE[1]))
    lifetime = np.append(rng.exponential(5, N), np.interp(rng.exponential(size=N), treated, FINE))
    censoring = rng.uniform(4, 9, 2 * N)
    return np.minimum(lifetime, censoring), lifetime <= censoring, np.repeat([0, 1], N)


def compared(times: Floats, status: Floats, arm: Floats, call: str, rng: Any) -> Comparison:
    options = {"covariates": arm, "at": [0, 1]} if call == CALLS[2] else {"by": arm}
    mode = "presmoothed" if call == CALLS[0] else "spline"
    return presmooth(
        times, status, None, "h", mode=mode, control=one_thread(n_boot=400), **options
    ).compare(END, rng=rng)


def scores(rng: Generator, name: str) -> Floats:
    """For each call: the % of times that the limits cover, and whether the drawn band holds."""
    rows, data, ax = [], sample(rng, name), Figure().subplots()
    truth = np.exp(LOG_RATIOS[name](TIMES))
    for call in CALLS:
        result = compared(*data, call, rng)
        limits = result.table(TIMES, "h", "ratio")
        result.plot(ax, estimand="h", scale="ratio")
        t = ax.lines[-2].get_xdata()[1:-1]
        band = ax.collections[-1].get_paths()[0]
        is_held = band.contains_points(np.column_stack([t, np.exp(LOG_RATIOS[name](t))])).all()
        rows.append([np.mean((limits["lower"] <= truth) & (truth <= limits["upper"])), is_held])
    return 100 * np.array(rows)


def errors(name: str, count: int) -> Floats:
    """The root mean squared error of the log ratio: for each call, then for Cox and mgcv."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    samples = [sample(rng, name) for _ in range(count)]
    ratios = [
        [compared(*x, call, 0).table(TIMES, "h", "ratio")["estimate"] for x in samples]
        for call in CALLS
    ]
    logs = [*np.log(np.clip(ratios, 0.01, 100)), *np.full((2, count, len(TIMES)), np.nan)]
    if has_r_package("mgcv") and has_r_package("survival"):
        code = f"""
            library(survival); grid <- c({", ".join(map(str, TIMES))}); edges <- seq(0, 9, 0.15)
            for (s in split(d, d$sample)) {{
                cells <- do.call(rbind, lapply(split(s, s$arm), function(a) data.frame(
                    t = edges[-1] - 0.075, arm = a$arm[1],
                    exposure = diff(sapply(edges, function(e) sum(pmin(a$time, e)))),
                    events = tabulate(findInterval(a$time[a$status == 1], edges), 60))))
                fit <- gam(events ~ s(t) + s(t, by = arm), poisson, cells[cells$exposure > 0, ],
                           offset = log(exposure), method = "REML")
                at <- function(arm) predict(fit, data.frame(t = grid, arm = arm))
                cat(0 * grid + coef(coxph(Surv(time, status) ~ arm, s)), at(1) - at(0), "\\n")
            }}
        """
        z, d, arm = np.concatenate(samples, axis=1)
        printed = run_r(
            "mgcv", code, time=z, status=d, arm=arm, sample=np.arange(len(z)) // (2 * N)
        )
        logs[-2:] = np.array(printed.split(), float).reshape(count, 2, -1).swapaxes(0, 1)
    return np.sqrt(np.mean((np.array(logs) - LOG_RATIOS[name](TIMES)) ** 2, axis=(1, 2)))


def rejects(rng: Generator) -> Floats:
    """The treatment does nothing, but goes to the older and sicker: adjusted, and not."""
    age, stage = rng.normal(size=2 * N), rng.integers(0, 3, 2 * N)
    arm = np.where(rng.random(2 * N) < expit(0.8 * age + 0.5 * (stage - 1)), "treated", "control")
    lifetime = 6 * (rng.exponential(size=2 * N) / np.exp(0.6 * age + 0.4 * (stage - 1))) ** (
        1 / 1.2
    )
    censoring = rng.uniform(4, 9, 2 * N)
    data, points = (
        (np.minimum(lifetime, censoring), lifetime <= censoring),
        [{"arm": "control"}, {"arm": "treated"}],
    )
    covariates = {"arm": arm, "age": age, "stage": stage.astype(str)}
    adjusted = presmooth(*data, mode="spline", covariates=covariates, at=points).compare(END)
    p_values = [
        *adjusted.p_value,
        *adjusted.table([3])["p_value"],
        *presmooth(*data, by=arm).compare(END).p_value,
    ]
    return 100.0 * (np.array(p_values) < 0.05)


def summarise(error: dict[str, Floats], coverage: dict[str, Floats]) -> None:
    """Each effect has an error for each call and peer, and for each call two kinds of coverage."""

    def row(k: int, name: str) -> list[str]:
        if name in PEERS:
            return [*ratio_row(name, column(error, k)), "", ""]
        lowest = (coverage_row(name, column(column(coverage, k), kind))[-1] for kind in (0, 1))
        return [*ratio_row(name, column(error, k)), *lowest]

    header = ["Estimator", "Mean error", "Worst", "Worst coverage, %", "Of bands, %"]
    rows = (row(k, name) for k, name in enumerate(CALLS + PEERS))
    table("Ratios over time in summary", header, rows)


def run(replicate: Runner) -> None:
    error = dict(zip(LOG_RATIOS, replicate.each(60, errors, LOG_RATIOS), strict=True))
    coverage = {name: replicate(150, scores, name).mean(axis=0) for name in LOG_RATIOS}

    def rows() -> Iterator[list[object]]:
        for name in LOG_RATIOS:
            for call, own, (pointwise, band) in zip(
                CALLS, error[name], coverage[name], strict=False
            ):
                yield [name, call, f"{own:.2f}", f"{pointwise:.1f}", f"{band:.1f}"]
            for peer, own in zip(PEERS, error[name][len(CALLS) :], strict=True):
                yield [name, peer, f"{own:.2f}", "", ""]

    header = ["Effect", "Estimator", "Error of the log ratio", "Pointwise, %", "Band, %"]
    table(f"The hazard ratio with {N} rows in each arm", header, rows())
    table(
        "% rejected at the 5% level under confounding and no effect",
        ["Adjusted, restricted mean", "Adjusted, S(3)", "Not adjusted"],
        [[f"{x:.1f}" for x in replicate(1000, rejects).mean(axis=0)]],
    )
    summarise(error, coverage)
