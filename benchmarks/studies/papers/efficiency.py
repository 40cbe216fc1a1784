"""Table 4 of the survPresmooth paper: the gain from presmoothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from presmooth import presmooth

from ...designs.papers import PAPER_MODELS
from ...report import table
from ..common import Runner, geometric_mean, one_thread, with_error

# Selector, n, samples and resamples.
COLUMNS = [
    ("plug-in", 30, 500, 1),
    ("plug-in", 150, 500, 1),
    ("plug-in", 3000, 500, 1),
    ("bootstrap", 30, 500, 500),
    ("bootstrap", 150, 500, 500),
    ("bootstrap", 3000, 200, 200),
]
PUBLISHED = {
    ("H", "I"): [1.180, 1.172, 1.151, 1.156, 1.149],
    ("H", "II"): [1.119, 1.078, 1.009, 1.199, 1.135],
    ("H", "III"): [1.538, 1.621, 1.766, 1.498, 1.610],
    ("H", "IV"): [1.051, 1.056, 1.031, 1.049, 1.028],
    ("h", "I"): [1.049, 1.014, 1.021, 1.216, 1.057],
    ("h", "II"): [1.125, 1.280, 1.077, 1.075, 1.194],
    ("h", "III"): [1.261, 1.227, 1.542, 1.528, 1.186],
    ("h", "IV"): [1.050, 1.042, 0.998, 1.082, 0.977],
}


def error_ratio(
    rng: Generator, estimand: str, name: str, selector: str, n: int, n_boot: int
) -> float:
    model = PAPER_MODELS[name]
    times, status = model.sample(rng, n)
    while status.sum() < 2:  # with fewer events there is no hazard to select a bandwidth for
        times, status = model.sample(rng, n)
    options = {
        "x_est": model.window,
        "bound": "none",
        "control": one_thread(n_boot=n_boot),
        "rng": rng,
    }
    classical, presmoothed = (
        presmooth(times, status, None, estimand, selector, presmoothing, **options).estimate
        for presmoothing in (False, True)
    )
    truth = model.truth(estimand, model.window)
    return float(np.sum((classical - truth) ** 2) / np.sum((presmoothed - truth) ** 2))


def summarise(medians: dict[tuple[str, str], list[float]]) -> None:
    """Over the cells that the paper has. The keys and the order are those of `PUBLISHED`."""

    def row(estimand: str, selector: str) -> list[str]:
        pairs = np.array(
            [
                (ours, theirs)
                for case, published in PUBLISHED.items()
                for column, ours, theirs in zip(COLUMNS, medians[case], published, strict=False)
                if (case[0], column[0]) == (estimand, selector)
            ]
        )
        furthest = pairs[np.abs(np.log(pairs[:, 0] / pairs[:, 1])).argmax()]
        means = (f"{geometric_mean(x):.2f}" for x in pairs.T)
        return [f"{estimand}, {selector}", *means, "{:.2f} and {:.2f}".format(*furthest)]

    rows = (row(estimand, selector) for estimand in "Hh" for selector in ("plug-in", "bootstrap"))
    header = ["Call", "Our mean gain", "The paper's", "Furthest apart"]
    table("The gain from presmoothing in summary", header, rows)


def run(replicate: Runner) -> None:
    medians = {case: [] for case in PUBLISHED}

    def rows() -> Iterator[list[object]]:
        for (estimand, name), published in PUBLISHED.items():
            cells = []
            for (selector, n, samples, n_boot), theirs in zip(
                COLUMNS, [*published, None], strict=True
            ):
                ratios = replicate(samples, error_ratio, estimand, name, selector, n, n_boot)
                medians[estimand, name].append(np.median(ratios))
                cells.append(
                    with_error(ratios, np.median, ".2f") + (f" / {theirs:.2f}" if theirs else "")
                )
            yield [estimand, name, *cells]

    header = ["", "Model", *(f"{selector}, n = {n}" for selector, n, _, _ in COLUMNS)]
    table("Median ISE ratio, classical over presmoothed: ours / paper", header, rows())
    summarise(medians)
