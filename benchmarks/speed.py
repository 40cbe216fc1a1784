"""Times presmooth beside its peers in one run, for docs/performance.md.

    python -m benchmarks.speed [section ...]

A peer that is not installed is reported as such. Run nothing else meanwhile.
"""

from __future__ import annotations

import argparse
import warnings

from presmooth import PresmoothWarning

from . import refresh
from .timings import conditional, marginal, spline, visits

SECTIONS = {
    f.__name__: f
    for f in (
        marginal.survpresmooth,
        marginal.small,
        marginal.large,
        conditional.conditional,
        conditional.many,
        conditional.many_rows,
        spline.regression,
        spline.flexible,
        spline.boosting,
        visits.visits,
        marginal.options,
        conditional.others,
        marginal.engines,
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
