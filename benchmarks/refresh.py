"""Copies printed tables into a page of the manual.

The page marks each table with a comment that names the study or section that prints it, and its
title. A title that holds a measurement is cut short with three dots.

    <!-- hazard: The hazard and density in summary -->

    | Measure | Mean | Worst |
    |---|---|---|
"""

from __future__ import annotations

import argparse
import io
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from pathlib import Path

from .report import finished_tables

DOCS = Path(__file__).parent.parent / "docs"
QUICK = "A quick run: these figures are too rough for the manual."
_MARKED_TABLE = re.compile(r"^(<!-- (\w+): (.+) -->)\n+(?:\|.*\n)+", re.MULTILINE)


def update(page: Path, outputs: Iterable[str]) -> None:
    """Replace each marked table that the outputs hold, and say which were replaced and which not.
    Of two tables with one title, the later counts."""
    printed = {}
    for output in outputs:
        if QUICK in output:
            raise SystemExit(f"{page.name} takes no tables from a quick run. Run without --quick.")
        printed |= finished_tables(output)

    def replacement(marked: re.Match[str]) -> str:
        marker, source, title = marked.groups()
        pattern = re.escape(title.removesuffix("...")) + ".*" * title.endswith("...")
        found = [text for name, text in printed.items() if re.fullmatch(pattern, name)]
        print(f"{'Updated' if found else 'Not in the output'}: {source}: {title}", file=sys.stderr)
        return f"{marker}\n\n{found[-1]}" if found else marked[0]

    text, count = _MARKED_TABLE.subn(replacement, page.read_text("utf-8"))
    if not count:
        raise SystemExit(f"{page.name} marks no table. Put <!-- study: title --> above each.")
    page.write_text(text, "utf-8")


class _Echo(io.StringIO):
    """Keeps what is printed, and still shows it."""

    def __init__(self) -> None:
        super().__init__()
        self._screen = sys.stdout

    def write(self, text: str) -> int:
        print(text, end="", file=self._screen, flush=True)
        return super().write(text)


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--update", action="store_true", help="put the tables in the manual")
    group.add_argument(
        "--update-from",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="run nothing, and put the tables of this saved output in the manual",
    )


def run_and_update(run: Callable[[], None], page: Path, arguments: argparse.Namespace) -> None:
    """Print the tables with `run`, update the page, or both, as the options above ask."""
    if arguments.update_from:
        update(page, (path.read_text("utf-8") for path in arguments.update_from))
    elif arguments.update:
        with redirect_stdout(_Echo()) as output:
            run()
        update(page, [output.getvalue()])
    else:
        run()
