"""Reruns the simulation studies behind docs/validation.md, with fixed seeds.

python -m benchmarks.validate [--quick] [study ...]
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

from .studies import (
    agreement,
    conditional,
    convergence,
    efficiency,
    pointwise,
    regions,
    selectors,
    smooth_km,
)
from .studies.common import Runner

STUDIES = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        agreement,
        efficiency,
        selectors,
        pointwise,
        conditional,
        regions,
        smooth_km,
        convergence,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the samples")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study {min(unknown)!r}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, which start afresh
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name in arguments.studies or STUDIES:
            STUDIES[name].run(Runner(pool, arguments.quick))


if __name__ == "__main__":
    main()
