"""Reruns the simulation studies behind docs/validation.md, with fixed seeds.

python -m benchmarks.validate [study ...] [--update]
python -m benchmarks.validate --update-from FILE ...
"""

from __future__ import annotations

import argparse
import importlib
import multiprocessing
import os
import pkgutil
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from . import refresh, studies
from .studies.common import Runner

STUDIES = {
    module.name.rpartition(".")[2]: module.name
    for module in pkgutil.walk_packages(studies.__path__, f"{studies.__name__}.")
    if not (module.ispkg or module.name.endswith(".common"))
}
"""The module of each study, by its name."""


def _run(arguments: argparse.Namespace) -> None:
    if arguments.quick:
        print(refresh.QUICK, end="\n\n")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, which start afresh
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        runner = Runner(pool, arguments.quick, arguments.cache, arguments.tables)
        for name in arguments.studies or STUDIES:
            importlib.import_module(STUDIES[name]).run(runner)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the samples")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    parser.add_argument("--cache", type=Path, help="keeps R's curves between runs")
    parser.add_argument("--tables", type=Path, help="CSV files of time, status and covariates")
    refresh.add_options(parser)
    arguments = parser.parse_args()
    if arguments.quick and arguments.update:
        parser.error("the manual takes no tables from a quick run; drop --quick or --update")
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study {min(unknown)!r}")
    refresh.run_and_update(partial(_run, arguments), refresh.DOCS / "validation.md", arguments)


if __name__ == "__main__":
    main()
