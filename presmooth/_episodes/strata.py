"""The strata within which groups are compared."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from .._support.types import Indices


@dataclass(frozen=True)
class Strata:
    """Each row's stratum. The samples of one call share the names and the labels."""

    names: tuple[str, ...]
    """The names of the columns that define the strata."""
    labels: tuple[Any, ...]
    """One for each stratum: a value, or a tuple of them if there are several columns."""
    codes: Indices
    """Each row's place among the labels."""

    def take(self, rows: Indices) -> Strata:
        return replace(self, codes=self.codes[rows])
