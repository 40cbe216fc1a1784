"""Several fitted curves."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input.dates import same_label
from .._input.values import time_points
from .._options.request import confidence_level, seed_from
from .._support.checks import listing, vector
from .._support.floating import default_errstate
from .._support.problems import concerning
from .._support.progress import counted
from .._support.tables import make_frame
from .._support.types import Floats
from . import text
from .comparing import compare, require_comparable
from .comparison import Comparison
from .curve import Curve
from .plots.curves import PlottableSet
from .rows import risk_columns, table_columns


class CurveSet(PlottableSet[Curve]):
    """A read-only mapping of curves, as `presmooth()` returns for groups, points or causes.

    A key is a group's label, a point of `at`, or a cause from a list of them; or a tuple of those
    that vary, in that order. With several columns in `by`, or several covariates, the label or the
    point is a tuple too. Groups are sorted by label, or are in the declared order of their
    categories. A date or a duration is found by any type that holds it, from Python, NumPy or
    pandas.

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
        """Every curve in one long table, with columns for its keys.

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
        return self._stacked(text.columns, library)

    @default_errstate
    def table(self, times: ArrayLike, library: str = "pandas") -> Any:
        """Each curve's `table()` in turn, with columns for its keys.

        Parameters
        ----------
        times : array_like
            Numbers, or timedeltas if the fit has a `time_unit`.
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
        >>> fits.table([12]).round(2)
           type  time  at_risk  estimate
        0     1  12.0       25      0.59
        1     2  12.0       30      0.64
        """
        return self._stacked(partial(table_columns, times=self._times(times)), library)

    @default_errstate
    def risk_table(self, times: ArrayLike, library: str = "pandas") -> Any:
        """Each curve's `risk_table()` in turn, with columns for its keys.

        Parameters
        ----------
        times : array_like
            Numbers, or timedeltas if the fit has a `time_unit`.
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
        >>> fits.risk_table([12]).round(2)
           type  time  at_risk  events  censored
        0     1  12.0       25      20         5
        1     2  12.0       30      18         3
        """
        return self._stacked(partial(risk_columns, times=self._times(times)), library)

    def _times(self, times: ArrayLike) -> Floats:
        return vector("times", time_points("times", times, next(iter(self.values())).time_unit))

    def _stacked(self, columns_of: Callable[[Curve], dict[str, Any]], library: str) -> Any:
        fits, tables, columns = list(self.values()), [], {}
        with fits[0]._workings.progress():
            for fit in counted("curves", fits):
                with concerning(fit._workings.label):
                    tables.append(columns_of(fit))
        lengths = [len(next(iter(table.values()))) for table in tables]
        for place, (name, _) in enumerate(fits[0]._workings.keys):
            while name in columns or name in tables[0]:
                name += "_"
            columns[name] = _label_column(
                [fit._workings.keys[place][1] for fit in fits], lengths, library
            )
        stacked = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        return make_frame(columns | stacked, library)

    @default_errstate
    def compare(
        self, tau: Any = None, reference: Any = None, conf_level: float = 0.95, rng: Any = None
    ) -> Comparison:
        """Compare each curve with a reference.

        The curves are those of groups, perhaps for one cause; or the points of a "spline" fit,
        which gives contrasts that are adjusted for its other covariates.

        Parameters
        ----------
        tau : float, optional
            Where the restricted means end. By default, the smallest of the groups' last times.
            A later one draws a warning, and limits that allow for events after follow-up.
        reference : label, optional
            The group that is subtracted from the others. By default, the first.
        conf_level : float
            The level of the limits, and of the band that the result plots.
        rng : int or numpy.random.Generator, optional
            The seed for that band.

        Returns
        -------
        Comparison
            It holds the restricted means of these curves' own estimator, their differences, and
            the log-rank and Gray's tests. Its `table()` and `plot()` give differences and ratios
            over time.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare(tau=36).rmst_difference.round(1).tolist()
        [-1.6]
        """
        fits = list(self.values())
        require_comparable(fits)
        if reference is not None and not (isinstance(reference, Hashable) and reference in self):
            raise ValueError(
                f"reference={reference!r} is not a group; use one of {listing(list(self))}"
            )
        first = fits[0] if reference is None else self[reference]
        labels = sorted(self, key=lambda label: self._curves[label] is not first)
        fits = [self._curves[label] for label in labels]
        with first._workings.progress():
            return compare(labels, fits, tau, confidence_level(conf_level), seed_from(rng))


def _label_column(labels: list[Any], counts: list[int], library: str) -> Any:
    """Each label repeated. None, for a covariate that a point leaves out, stays missing."""
    given = [label for label in labels if label is not None]
    kinds = set(map(type, given))
    if kinds in ({np.datetime64}, {np.timedelta64}):
        moments = np.array(labels, np.array(given).dtype)
        if library == "polars" and np.datetime_data(moments.dtype)[0] not in ("ms", "us", "ns"):
            is_date = moments.dtype == "datetime64[D]"
            moments = moments if is_date else moments.astype(f"{moments.dtype.kind}8[ms]")
        return np.repeat(moments, counts)
    if library == "polars" and len(kinds) > 1:  # a column has one type
        labels = [None if label is None else str(label) for label in labels]
    return [label for label, count in zip(labels, counts, strict=True) for _ in range(count)]
