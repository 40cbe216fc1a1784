"""A study's short table for the manual: each measure's mean over the designs, and its worst."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .report import table
from .studies.common import geometric_mean


def summary(subject: str, rows: Iterable[list[str]]) -> None:
    table(f"{subject} in summary", ["Measure", "Mean", "Worst"], rows)


def column(results: Mapping[str, Sequence[float]], place: int) -> dict[str, float]:
    """One figure of each design."""
    return {name: figures[place] for name, figures in results.items()}


def ratio_row(measure: str, ratios: Mapping[str, float], form: str = ".2f") -> list[str]:
    return _row(measure, ratios, form, is_high_bad=True, is_ratio=True)


def coverage_row(measure: str, percents: Mapping[str, float]) -> list[str]:
    return _row(f"{measure}, %", percents, ".1f", is_high_bad=False, is_ratio=False)


def fault_row(measure: str, percents: Mapping[str, float]) -> list[str]:
    """For a percentage of which more is worse, such as that of false rejections."""
    return _row(f"{measure}, %", percents, ".1f", is_high_bad=True, is_ratio=False)


def _row(
    measure: str, figures: Mapping[str, float], form: str, is_high_bad: bool, is_ratio: bool
) -> list[str]:
    """A design without a figure, as where a peer is not installed, is left out and counted."""
    known = {name: x for name, x in figures.items() if not np.isnan(x)}
    if not known:
        return [measure, "not measured", ""]
    if len(known) < len(figures):
        measure += f" ({len(known)} cases of {len(figures)})"
    mean = (geometric_mean if is_ratio else np.mean)(list(known.values()))
    worst = (max if is_high_bad else min)(known, key=known.__getitem__)
    return [measure, f"{mean:{form}}", f"{known[worst]:{form}} ({worst})"]
