"""Several fitted curves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._support.checks import listing
from .._support.tables import make_frame
from . import text
from .curve import Curve
from .plots.curves import Plottable


class CurveSet(Mapping[Any, Curve], Plottable):
    """A read-only mapping from group label, point, or (label, point) to `Curve`.

    A point is a number with one covariate, and a tuple with several.
    """

    def __init__(self, curves: Mapping[Any, Curve]) -> None:
        self._curves: dict[Any, Curve] = dict(curves)

    def __getitem__(self, key: Any) -> Curve:
        if key not in self._curves:
            raise KeyError(f"no curve for {key!r}; the keys are {listing(list(self._curves))}")
        return self._curves[key]

    def __contains__(self, key: object) -> bool:
        return key in self._curves

    def __iter__(self) -> Iterator[Any]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    def __repr__(self) -> str:
        return text.set_overview(list(self.values()))

    def to_frame(self, library: str = "pandas") -> Any:
        """Every curve in one long DataFrame, with columns for the group and the point."""
        fits = list(self.values())
        tables = [text.columns(fit) for fit in fits]
        columns: dict[str, Any] = {}
        for place, (name, _) in enumerate(fits[0]._workings.keys):
            while name in columns or name in tables[0]:
                name += "_"
            labels = [fit._workings.keys[place][1] for fit in fits]
            if library == "polars" and len(set(map(type, labels))) > 1:  # a column has one type
                labels = list(map(str, labels))
            columns[name] = [x for x, fit in zip(labels, fits, strict=True) for _ in fit.x_est]
        columns.update(
            {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        )
        return make_frame(columns, library)

    def _records(self) -> list[Curve]:
        return list(self.values())
