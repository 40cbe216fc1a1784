"""Markdown output, shared by the benchmarks and the studies."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is known, and then a blank line to show that none is missing."""
    print(f"### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(flush=True)


def finished_tables(output: str) -> dict[str, str]:
    """The tables that `table` printed to their end, by title."""
    return dict(re.findall(r"^### (.+)\n\n((?:\|.*\n)+)\n", output, re.MULTILINE))
