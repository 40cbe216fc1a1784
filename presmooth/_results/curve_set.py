"""Several fitted curves."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.comparing import compare, require_comparable
from .._analysis.rows import risk_columns, table_columns
from .._analysis.workings import Workings
from .._columns.dates import same_label
from .._columns.values import time_points
from .._options.question import confidence_level, seed_from
from .._support.checks import listing, vector
from .._support.floating import default_errstate
from .._support.problems import concerning
from .._support.progress import counted
from .._support.tables import make_frame
from .._support.types import Floats
from . import text
from .comparison import Comparison
from .curve import Curve
from .plots.curves import Entry, plot_curves
from .plots.looks import chosen_looks

if TYPE_CHECKING:  # the model builds curves, so only a type checker may import it here
    from presmooth import HazardModel


class CurveSet(Mapping[Any, Curve]):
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

    @property
    def _workings(self) -> list[Workings]:
        """What stands behind each curve, in the order of the keys."""
        return [curve._workings for curve in self._curves.values()]

    @property
    def model(self) -> HazardModel | None:
        """The fitted model that all the curves share.

        It is None outside the "spline" mode, and where groups each have their own, which their
        curves then give.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_kidtran()
        >>> fits = presmooth("time", "delta", data, mode="spline", covariates="age", at=[30, 60])
        >>> fits.model is fits[30].model
        True
        """
        models = {curve.model for curve in self._curves.values()}
        return models.pop() if len(models) == 1 else None

    @default_errstate
    def __repr__(self) -> str:
        return text.set_overview(self._workings)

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
        return self._stacked([text.columns(curve) for curve in self.values()], library)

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
        return self._stacked(self._tables_at(times, table_columns), library)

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
        return self._stacked(self._tables_at(times, risk_columns), library)

    def _tables_at(
        self, times: ArrayLike, columns_of: Callable[[Workings, Floats], dict[str, Any]]
    ) -> list[dict[str, Any]]:
        """Each curve's columns at the caller's times."""
        curves = self._workings
        t = vector("times", time_points("times", times, curves[0].sample.clock.unit))
        tables = []
        with curves[0].progress():
            for curve in counted("curves", curves):
                with concerning(curve.label):
                    tables.append(columns_of(curve, t))
        return tables

    def _stacked(self, tables: list[dict[str, Any]], library: str) -> Any:
        """One frame from a table for each curve, after a column for each part of the key."""
        curves = self._workings
        lengths = [len(next(iter(table.values()))) for table in tables]
        columns: dict[str, Any] = {}
        for place, (name, _) in enumerate(curves[0].keys):
            while name in columns or name in tables[0]:
                name += "_"
            labels = [curve.keys[place][1] for curve in curves]
            columns[name] = _label_column(labels, lengths, library)
        shared = [name for name in tables[0] if all(name in table for table in tables)]
        stacked = {name: np.concatenate([table[name] for table in tables]) for name in shared}
        return make_frame(columns | stacked, library)

    @default_errstate
    def plot(
        self,
        ax: Any = None,
        *,
        limits: bool = True,
        censoring: bool | None = None,
        at_risk: bool | ArrayLike = False,
        colors: Mapping[Any, Any] | None = None,
        labels: Mapping[Any, str] | None = None,
        **style: Any,
    ) -> Any:
        """Draw each curve with Matplotlib.

        Where both groups and causes vary, a group has one colour and a cause one style of line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure. Its own limits and labels are kept.
        limits : bool
            Shade any confidence limits. Very wide ones, as in a thin tail, run off the top.
        censoring : bool, optional
            Mark the censored times. By default, on marginal curves other than f and h, unless one
            on the axes has more than 300.
        at_risk : bool or array_like
            Add the numbers at risk under the ticks, or put the ticks and numbers at these times.
            Each group has a row, as has each point that names only levels. A row counts people
            whatever their sampling weights.
        colors : mapping, optional
            From some or all of the keys to Matplotlib colours.
        labels : mapping, optional
            From some or all of the keys to plain text, for the legend and the numbers at risk.
        **style
            Properties of every line, such as `linewidth`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> fits = presmooth("time", "delta", datasets.load_alloauto(), by="type", fixed_bw=6)
        >>> ax = fits.plot(at_risk=[0, 12, 24, 36], colors={1: "black"}, labels={1: "Allogeneic"})
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['Allogeneic', 'type = 2']
        """
        looks = zip(self.values(), *chosen_looks(list(self), colors, labels), strict=True)
        entries = [Entry(curve, colour, text) for curve, colour, text in looks]
        return plot_curves(entries, ax, limits, censoring, at_risk, style)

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
            A later one is refused, unless the curves are known to have ended, or are the spline's.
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
            over time, and its `hazard_ratios()` gives Cox's. The tests and Cox's ratios are taken
            within any `strata`.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare(tau=36).rmst_difference.round(1).tolist()
        [-1.6]
        """
        require_comparable(self._workings)
        if reference is not None and not (isinstance(reference, Hashable) and reference in self):
            raise ValueError(
                f"reference={reference!r} is not a group; use one of {listing(list(self))}"
            )
        first = next(iter(self.values())) if reference is None else self[reference]
        labels = sorted(self, key=lambda label: self._curves[label] is not first)
        curves = [self._curves[label]._workings for label in labels]
        place = [curve is first for curve in self.values()].index(True)
        with curves[0].progress():
            compared = compare(labels, curves, tau, confidence_level(conf_level), seed_from(rng))
        return Comparison(**vars(compared), _reference_place=place)


def _label_column(labels: list[Any], counts: list[int], library: str) -> Any:
    """A column with each label `counts` times. None, for an averaged covariate, stays missing."""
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
