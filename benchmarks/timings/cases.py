"""The data and calls that several sections time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from presmooth import control_presmooth, presmooth

from ..designs.papers import CONDITIONAL_MODELS, PAPER_MODELS, Floats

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
