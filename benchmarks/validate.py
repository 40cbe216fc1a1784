"""Reruns the simulation studies behind docs/validation.md, with fixed seeds.

python -m benchmarks.validate [--quick] [study ...]
"""

from __future__ import annotations

import argparse
import importlib
import multiprocessing
import os
import pkgutil
from concurrent.futures import ProcessPoolExecutor

from . import studies
from .studies.common import Runner

STUDIES = sorted({module.name for module in pkgutil.iter_modules(studies.__path__)} - {"common"})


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
            importlib.import_module(f"{studies.__name__}.{name}").run(Runner(pool, arguments.quick))


if __name__ == "__main__":
    main()
