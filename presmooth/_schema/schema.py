"""What a model knows of its covariates, apart from any rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._columns.columns import find_columns
from .._support.types import Floats
from .levels import Levels, as_fitted


@dataclass(frozen=True)
class Schema:
    """Each field has one item for each covariate. A categorical one is coded by the places of its
    levels."""

    names: tuple[str, ...] = ()
    levels: tuple[Levels, ...] = ()
    """Empty for a numeric covariate."""
    labels: tuple[str | None, ...] = ()
    """What the caller's own columns are called, by which a question may also refer to them."""

    def value(self, covariate: int, code: float) -> Any:
        """The level or the number that a coded value stands for."""
        levels = self.levels[covariate]
        return levels[int(code)] if levels else float(code)

    def coded(self, argument: str, rows: Any) -> Floats:
        """New rows, whose columns are in the order of the names, coded as those of the fit."""
        columns = find_columns(argument, rows, None, len(rows))
        matched = zip(columns, self.names, self.levels, strict=True)
        return np.column_stack([as_fitted(*column) for column in matched])
