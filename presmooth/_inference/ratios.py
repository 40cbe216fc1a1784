"""A table of hazard ratios, built from their logarithms and errors, whichever model gave those."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf, nan
from typing import Any, NamedTuple

from .._support.problems import warn
from .._support.types import Floats
from .clusters import Allowance


class Ratio(NamedTuple):
    """One row, on the log scale. By default it is that of a ratio of which nothing is known."""

    estimate: float = nan
    lower: float = -inf
    upper: float = inf
    p_value: float = 1.0
    p_constant: float = nan


def wald_ratio(
    estimate: float, error: float, p_constant: float, level: float, allowance: Allowance
) -> Ratio:
    """The row of a log ratio with that standard error."""
    reach = allowance.quantile(level) * error
    p_value = allowance.p_value(estimate, error)
    return Ratio(estimate, estimate - reach, estimate + reach, p_value, p_constant)


@dataclass
class RatioTable:
    """Gathers rows, and what must be said of them."""

    level: float
    title: str = ""
    """The printout's first line, to which the level is added."""
    axis_label: str = ""
    names: dict[str, list[Any]] = field(default_factory=dict)
    """The columns that name the rows."""
    rows: list[Ratio] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    counts: list[tuple[int, int]] = field(default_factory=list)
    """For subgroups, the people and the events of each row."""
    p_interaction: list[float] = field(default_factory=list)
    p_overall: list[float] = field(default_factory=list)
    """For a model's ratios, the test that each row's covariate has no effect at all."""
    rug: Floats | None = None
    """The values of a numeric covariate in the data. Given these, the rows are points along it,
    with one reference, and the plot is a curve rather than a forest."""
    group_texts: tuple[str, ...] = ()
    """What is printed and drawn for `group`, where its keys hold None for averaged covariates."""

    def add(self, row: Ratio, /, **names: Any) -> None:
        self.rows.append(row)
        for name, label in names.items():
            self.names.setdefault(name, []).append(label)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, message: str) -> None:
        """Warn once, and keep the message for the printout."""
        if (note := message[0].upper() + message[1:]) not in self.notes:
            warn(message)
            self.notes.append(note)
