"""Tables 1 to 4 of Youndje: the smooth Kaplan-Meier estimator under discrete censoring."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.integrate import simpson

from presmooth import presmooth

from ...designs.papers import YOUNDJE_MODELS, Floats
from ...report import table
from ..common import Runner, one_thread, with_error

# Under geometric censoring the paper ends where the integral of S^2 that is left out is below some
# epsilon. At 45 it is below 1e-4.
ENDS = {"W-T-50%": 12.724, "W-T-25%": 19.624, "W-G-50%": 45.0, "W-G-25%": 45.0}
FIXED = np.geomspace(0.5, 12, 12)

# For n = 200, 400 and 800: mean ISE with CVN, with CV, and the standard deviation with CVN.
PUBLISHED = {
    "W-T-50%": [
        (0.00945, 0.00948, 0.00878),
        (0.00394, 0.00402, 0.00470),
        (0.00221, 0.00222, 0.00266),
    ],
    "W-T-25%": [
        (0.01519, 0.01531, 0.01332),
        (0.00819, 0.00827, 0.00860),
        (0.00430, 0.00429, 0.00500),
    ],
    "W-G-50%": [
        (0.05218, 0.05191, 0.05558),
        (0.02294, 0.02295, 0.01850),
        (0.01049, 0.01052, 0.00804),
    ],
    "W-G-25%": [
        (0.02925, 0.02931, 0.02460),
        (0.01502, 0.01512, 0.01328),
        (0.00728, 0.00734, 0.00611),
    ],
}


def errors(rng: Generator, name: str, n: int) -> Floats:
    model, t = YOUNDJE_MODELS[name], np.linspace(0, ENDS[name], 301)
    data, control = model.sample(rng, n), one_thread()
    choices = [{"bw_selec": "cvn"}, {"bw_selec": "cv"}, *({"fixed_bw": h} for h in FIXED)]
    fits = [
        presmooth(*data, mode="smooth-km", bound="none", x_est=t, control=control, **choice)
        for choice in choices
    ]
    return simpson(([fit.estimate for fit in fits] - model.truth("S", t)) ** 2, x=t)


def run(replicate: Runner) -> None:
    def rows() -> Iterator[list[object]]:
        for name, published in PUBLISHED.items():
            for n, (cvn, cv, deviation) in zip((200, 400, 800), published, strict=True):
                ise = 1000 * replicate(1000, errors, name, n)
                yield [
                    name,
                    n,
                    f"{with_error(ise[:, 0], form='.2f')} / {1000 * cvn:.2f} "
                    f"({100 * deviation:.2f})",
                    f"{with_error(ise[:, 1], form='.2f')} / {1000 * cv:.2f}",
                    f"{ise[:, 0].mean() / ise[:, 2:].mean(axis=0).min():.2f}",
                ]

    table(
        "1000 x mean ISE: ours / paper", ["Model", "n", "CVN", "CV", "CVN over best fixed"], rows()
    )
