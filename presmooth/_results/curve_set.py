"""Several fitted curves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._input.moments import same_label
from .._support.checks import listing
from .._support.floating import default_errstate
from .._support.tables import make_frame
from . import text
from .curve import Curve
from .plots.curves import Plottable


class CurveSet(Mapping[Any, Curve], Plottable):
    """A read-only mapping of curves, as `presmooth()` returns for groups or several points.

    A key is a group's label, a point of `at`, or the pair (label, point). With several columns in
    `by`, or several covariates, the label or the point is a tuple. Groups are sorted by label, or
    are in the declared order of their categories. A date or a duration is found by any type that
    holds it, from Python, NumPy or pandas.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_alloauto()
    >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
    >>> {label: fit.n for label, fit in fits.items()}
    {1: 50, 2: 51}
    """

    def __init__(self, curves: Mapping[Any, Curve]) -> None:
        self._curves: dict[Any, Curve] = dict(curves)

    def __getitem__(self, key: Any) -> Curve:
        if key in self._curves:
            return self._curves[key]
        for known, curve in self._curves.items():
            if same_label(known, key):
                return curve
        raise KeyError(f"no curve for {key!r}; the keys are {listing(list(self._curves))}")

    def __contains__(self, key: object) -> bool:
        return key in self._curves or any(same_label(known, key) for known in self._curves)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    @default_errstate
    def __repr__(self) -> str:
        return text.set_overview(list(self.values()))

    def to_frame(self, library: str = "pandas") -> Any:
        """Every curve in one long table, with columns for the group and the point.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> list(fits.to_frame().columns)
        ['type', 'x_est', 'estimate']
        """
        fits = list(self.values())
        tables = [text.columns(fit) for fit in fits]
        columns: dict[str, Any] = {}
        for place, (name, _) in enumerate(fits[0]._workings.keys):
            while name in columns or name in tables[0]:
                name += "_"
            labels = [fit._workings.keys[place][1] for fit in fits]
            columns[name] = _label_column(labels, [len(fit.x_est) for fit in fits], library)
        columns.update(
            {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        )
        return make_frame(columns, library)

    def _records(self) -> list[Curve]:
        return list(self.values())


def _label_column(labels: list[Any], counts: list[int], library: str) -> Any:
    kinds = set(map(type, labels))
    if kinds in ({np.datetime64}, {np.timedelta64}):
        moments = np.array(labels)
        if library == "polars" and np.datetime_data(moments.dtype)[0] not in ("ms", "us", "ns"):
            is_date = moments.dtype == "datetime64[D]"
            moments = moments if is_date else moments.astype(f"{moments.dtype.kind}8[ms]")
        return np.repeat(moments, counts)
    if library == "polars" and len(kinds) > 1:  # a column has one type
        labels = list(map(str, labels))
    return [label for label, count in zip(labels, counts, strict=True) for _ in range(count)]
