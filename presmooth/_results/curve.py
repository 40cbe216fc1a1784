"""One fitted curve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from .._analysis import summaries
from .._analysis.rows import risk_columns, row_weights, table_columns
from .._columns.values import time_points
from .._support.checks import choice, finite_numbers, vector
from .._support.floating import default_errstate
from .._support.frozen import read_only
from .._support.tables import make_frame
from .._support.types import Floats, Indices
from . import text
from .plots.criterion import plot_criterion
from .plots.curves import Entry, plot_curves
from .record import Record

if TYPE_CHECKING:  # the model builds curves, so only a type checker may import it here
    from presmooth import HazardModel

Side = Literal["right", "left"]


def _number_or_array(values: Any, like: Floats) -> Any:
    return np.reshape(values, like.shape) if like.ndim else float(values[0])


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Record):
    """An estimate of S, H, f, h or F, as returned by `presmooth()`.

    Call it to evaluate the estimator at any times. It is frozen, its arrays are read-only, and a
    field that does not apply is None.

    Attributes
    ----------
    x_est, estimate : ndarray
        The times, and the estimate at them.
    lower, upper : ndarray or None
        Confidence limits on `x_est`.
    std_err : ndarray or None
        The standard error on `x_est`, if there is a `conf_level`. It is Greenwood's for
        Kaplan-Meier and Aalen's for Nelson-Aalen, or with sampling weights or `id` the
        infinitesimal jackknife's. Otherwise it is that of the curve around which limits are built.
    radius : float or None
        That of the confidence ball, for `conf_type` "l1" and "l2".
    bandwidth : ndarray
        The bandwidths used. Passing them as `fixed_bw` reproduces the fit, unless "auto" varied the
        smoothing of f or h with time. The last is then a typical value.
    pilot_bw, grid_pil : ndarray or None
        The selector's pilot bandwidths, and the candidates for the cross-validated one.
    grid_bw : tuple of ndarray or None
        The grids that the selector searched.
    mise : ndarray or None
        Its criterion on them, with `save_mise`. Rows follow the first grid.
    q_weight : ndarray
        The two quantiles of the control's `q_weight`, as times.
    p_hat : ndarray or None
        The probability of an event for each row, in order of time.
    logistic : WaldTable or None
        In the modes with a logistic regression: its `names`, `coefficients`, `standard_errors`,
        `p_values` and whether the data are `separated`.
    data : dict of ndarray or None
        The sorted rows that were used, with `save_data`.
    n, n_events : int
        The numbers of people and of events in all the rows of the fit, whatever its point,
        counting any frequency weights. Rows of one id that follow each other are one person.
    at : ndarray or None
        The covariate values on which the curve is conditional: objects, if any is a level.
    mode, estimand, bw_selec, presmoothing, kernel, bound, conf_level, conf_type, time_unit
        The options, with their defaults filled in.

    Examples
    --------
    >>> from presmooth import presmooth
    >>> fit = presmooth([1, 2, 3, 4], [1, 0, 1, 0], presmoothing=False)
    >>> fit.x_est.tolist(), fit.estimate.tolist()
    ([1.0, 2.0, 3.0, 4.0], [0.75, 0.75, 0.375, 0.375])
    >>> fit.n, fit.n_events
    (4, 2)
    """

    @property
    def model(self) -> HazardModel | None:
        """The fitted model behind a "spline" curve, for further questions. None in other modes.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> curve = presmooth("time", "delta", datasets.load_alloauto(), mode="spline")
        >>> curve.model.curves(estimand="h").estimand
        'h'
        """
        return cast("HazardModel | None", self._workings.published)

    @overload
    def __call__(self, t: float, side: Side = "right") -> float: ...
    @overload
    def __call__(self, t: ArrayLike, side: Side = "right") -> Floats: ...
    @default_errstate
    def __call__(self, t: Any, side: Side = "right") -> Any:
        """Evaluate the estimator. Steps are right-continuous.

        Parameters
        ----------
        t : float or array_like
            Any times: numbers, or timedeltas if the fit has a `time_unit`.
        side : {"right", "left"}
            "left" gives the limit from the left, as censoring weights need.

        Returns
        -------
        float or ndarray
            Shaped as `t`. Beyond follow-up, S and H stop changing once no kernel reaches an event.

        Examples
        --------
        >>> from presmooth import presmooth
        >>> fit = presmooth([1, 2, 3, 4], [1, 0, 1, 0], presmoothing=False)
        >>> fit(1), fit([0.5, 3.5]).tolist()
        (0.75, [1.0, 0.375])
        >>> fit(1, side="left")
        1.0
        """
        choice("side", side, get_args(Side))
        if hasattr(t, "__len__") and 0 in (shape := np.shape(t)):
            return np.empty(shape)
        times = time_points("t", t, self.time_unit, allow_infinite=True)
        times = self._workings.sample.aligned(times)
        self._workings.warn_beyond_follow_up(times)
        flat = times.ravel() if side == "right" else np.nextafter(times.ravel(), -np.inf)
        return _number_or_array(self._workings.function(flat), times)

    @cached_property
    def rows(self) -> Indices:
        """The positions in the input of the rows behind this curve, ascending.

        Dropped rows, and those of other groups, are absent.

        Examples
        --------
        >>> from presmooth import presmooth
        >>> fits = presmooth([4, 1, 3, 2], [1, 1, 0, 1], by=list("abab"), presmoothing=False)
        >>> fits["b"].rows.tolist()
        [1, 3]
        """
        return read_only(np.sort(self._workings.sample.source.all_positions()))

    @cached_property
    @default_errstate
    def row_weights(self) -> Floats | None:
        """For each of `rows`, its share of the fall in S; None if S is smooth, or if events recur
        or lie between inspections.

        These are the weights of Stute's regression. Without covariates they are Kaplan-Meier's or
        Aalen-Johansen's, since weights that are presmoothed over time alone would bias it. For
        presmoothed ones, use mode "semiparametric" with the regressors as covariates.

        Examples
        --------
        >>> from presmooth import presmooth
        >>> presmooth([3, 1, 4, 2], [1, 1, 0, 0], presmoothing=False).row_weights.tolist()
        [0.375, 0.25, 0.0, 0.0]
        """
        return read_only(row_weights(self._workings))

    @default_errstate
    def risk_table(self, times: ArrayLike, library: str = "pandas") -> Any:
        """The number at risk at each time, and the events and censorings up to it.

        If the curve's point names only levels, such as an arm, these count the rows at those
        levels. At any other point they count all the rows of the fit, however far from it.

        Parameters
        ----------
        times : array_like
            Numbers, or timedeltas if the fit has a `time_unit`.
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame
            With the columns `time`, `at_risk`, `events` and `censored`, as sums of any weights.
            With `cause`, the column `competing` has the events of other causes. For events
            between inspections, `at_risk` is unknown and left out, and `events` are those found.

        Examples
        --------
        >>> from presmooth import presmooth
        >>> presmooth([1, 2, 3, 4], [1, 0, 1, 0], presmoothing=False).risk_table([0, 3])
           time  at_risk  events  censored
        0   0.0        4       0         0
        1   3.0        2       2         1
        """
        t = vector("times", time_points("times", times, self.time_unit))
        return make_frame(risk_columns(self._workings, t), library)

    @default_errstate
    def table(self, times: ArrayLike, library: str = "pandas") -> Any:
        """The curve at chosen times. Where nobody was followed, it is NaN and its limits are open.

        Parameters
        ----------
        times : array_like
            Numbers, or timedeltas if the fit has a `time_unit`.
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame
            With the columns `time`, `at_risk` and `estimate`; and if the fit has a `conf_level`,
            `std_err`, `lower` and `upper`. `at_risk` counts the rows that `risk_table()` does,
            and is left out for events between inspections.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fit = presmooth("time", "delta", data, presmoothing=False, conf_level=0.95)
        >>> fit.table([12, 24]).round(2)
           time  at_risk  estimate  std_err  lower  upper
        0  12.0       55      0.61     0.05   0.51   0.70
        1  24.0       26      0.46     0.05   0.35   0.56
        """
        t = vector("times", time_points("times", times, self.time_unit))
        return make_frame(table_columns(self._workings, t), library)

    @overload
    def quantile(self, q: float) -> float: ...
    @overload
    def quantile(self, q: ArrayLike) -> Floats: ...
    @default_errstate
    def quantile(self, q: Any) -> Any:
        """The first time by which the share q has had the event: where 1 - S, or F, reaches q.

        Parameters
        ----------
        q : float or array_like
            Above 0 and at most 1; 0.5 gives the median.

        Returns
        -------
        float or ndarray
            NaN where follow-up ends first, or where Turnbull's estimate can only place it before
            the first inspection. If times are rounded, it is one of the recorded times.

        Examples
        --------
        >>> from presmooth import presmooth
        >>> fit = presmooth([1, 2, 3, 4], [1, 0, 1, 0], presmoothing=False)
        >>> fit.quantile([0.25, 0.5, 0.75]).tolist()
        [1.0, 3.0, nan]
        """
        levels = _levels(q)
        return _number_or_array(
            [summaries.quantile(self._workings, x) for x in levels.flat], levels
        )

    @default_errstate
    def quantile_interval(self, q: ArrayLike) -> Floats:
        """The confidence interval of `quantile(q)`, from a fit of S or F with a `conf_level`.

        Its ends are the times at which the pointwise limits of S cross 1 - q.

        Parameters
        ----------
        q : float or array_like
            Above 0 and at most 1; 0.5 gives the median.

        Returns
        -------
        ndarray
            (lower, upper) along the last axis; NaN where follow-up ends first.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fit = presmooth("time", "delta", data, presmoothing=False, conf_level=0.95)
        >>> fit.quantile_interval(0.25).round(1).tolist()
        [3.3, 8.9]
        """
        levels = _levels(q)
        intervals = summaries.quantile_intervals(self._workings, levels.ravel().tolist())
        return np.reshape(intervals, (*levels.shape, 2))

    @overload
    def rmst(self, tau: float | None = None) -> float: ...
    @overload
    def rmst(self, tau: ArrayLike) -> Floats: ...
    @default_errstate
    def rmst(self, tau: Any = None) -> Any:
        """The restricted mean survival time: the area under S, or under 1 - F, up to tau.

        Parameters
        ----------
        tau : float or array_like, optional
            The horizon; by default, the last observed time. A later one is refused, unless the
            curve is known to have ended by then, or is the spline's.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from presmooth import presmooth
        >>> fit = presmooth([1, 2, 3, 4], [1, 0, 1, 0], presmoothing=False)
        >>> fit.rmst(3)
        2.5
        """
        ends = self._horizons(tau)
        return _number_or_array([self._workings.event_free.area(end) for end in ends.flat], ends)

    @default_errstate
    def rmst_interval(self, tau: ArrayLike | None = None) -> Floats:
        """The confidence interval of `rmst(tau)`, from a fit of S or F with a `conf_level`.

        Parameters
        ----------
        tau : float or array_like, optional
            The horizon; by default, the last observed time. A later one is refused, unless the
            curve is known to have ended by then, or is the spline's.

        Returns
        -------
        ndarray
            (lower, upper) along the last axis.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fit = presmooth("time", "delta", data, presmoothing=False, conf_level=0.95)
        >>> fit.rmst_interval(24).round(1).tolist()
        [13.7, 17.3]
        """
        ends = self._horizons(tau)
        return np.reshape(
            [summaries.rmst_interval(self._workings, end) for end in ends.flat], (*ends.shape, 2)
        )

    def _horizons(self, tau: Any) -> Floats:
        last = self._workings.sample.last
        ends = time_points("tau", last if tau is None else tau, self.time_unit)
        ends = self._workings.sample.aligned(ends)
        if ends.min() < 0:
            raise ValueError(f"tau must not be negative, but is {ends.min():g}")
        summaries.check_horizon(self._workings.fit, float(ends.max()))
        return ends

    @default_errstate
    def contains(self, values: ArrayLike | Callable[[Floats], ArrayLike]) -> bool:
        """Whether a curve lies in the confidence region at all of `x_est`.

        Parameters
        ----------
        values : callable or array_like
            A function of an array of times, or its values on `x_est`.

        Returns
        -------
        bool

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fit = presmooth("time", "delta", data, presmoothing=False, conf_level=0.95)
        >>> fit.contains(fit.estimate), fit.contains(lambda t: 0.5**t)
        (True, False)
        """
        given = values(self.x_est) if callable(values) else values
        curve = time_points("values", given, None, allow_infinite=True)
        if curve.shape != self.x_est.shape:
            raise ValueError(f"values must match x_est, which has {len(self.x_est)} times")
        finite = self._workings.estimand.finite
        if self.lower is not None and self.upper is not None:
            return bool(np.all((finite(self.lower) <= curve) & (curve <= self.upper)))
        norm = self._workings.norm
        if norm is None or self.radius is None:
            raise ValueError("this fit has no confidence region; fit it with a conf_level")
        errors = finite(curve) - finite(self.estimate)
        return bool(norm(errors[norm.places]) <= self.radius)

    def to_frame(self, library: str = "pandas") -> Any:
        """The estimate and any limits as a table, with a row for each of `x_est`.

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
        >>> fit = presmooth("time", "delta", data, presmoothing=False, conf_level=0.95)
        >>> list(fit.to_frame().columns)
        ['x_est', 'estimate', 'lower', 'upper']
        """
        return make_frame(text.columns(self), library)

    @default_errstate
    def summary(self, long: bool = False, more: str | Sequence[str] | None = None) -> str:
        """An overview of the fit, and a table of the estimate.

        Parameters
        ----------
        long : bool
            Show every row. Otherwise a table of more than 100 rows is cut to its first few.
        more : str or sequence of str, optional
            Further fields to show: "data", "q_weight", "mise", "grid_pil", "pilot_bw", "grid_bw" or
            "p_hat".

        Returns
        -------
        str

        Examples
        --------
        >>> from presmooth import presmooth
        >>> fit = presmooth([1, 2, 3, 4], [1, 0, 1, 0], presmoothing=False)
        >>> fit.summary()  # doctest: +ELLIPSIS
        Survival S(t): Kaplan-Meier estimate
        ...
        t   S(t)
        1   0.75
        2   0.75
        3  0.375
        4  0.375
        """
        return text.summary(self, long, more)

    @default_errstate
    def __repr__(self) -> str:
        return text.overview(self._workings, self.radius)

    @default_errstate
    def plot(
        self,
        ax: Any = None,
        *,
        limits: bool = True,
        censoring: bool | None = None,
        at_risk: bool | ArrayLike = False,
        **style: Any,
    ) -> Any:
        """Draw the curve with Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure. Its own limits and labels are kept.
        limits : bool
            Shade any confidence limits. Very wide ones, as in a thin tail, run off the top.
            Turnbull's estimate has boxes instead, within which it is not unique.
        censoring : bool, optional
            Mark the censored times. By default, on marginal curves other than f and h, unless one
            on the axes has more than 300.
        at_risk : bool or array_like
            Add the numbers at risk under the ticks, or put the ticks and numbers at these times.
            Curves drawn later on the same axes add their rows to the same table.
        **style
            Properties of the line, such as `color` and `label`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> fit = presmooth("time", "delta", datasets.load_alloauto(), fixed_bw=6)
        >>> fit.plot(at_risk=[0, 12, 24, 36]).get_ylabel()
        'Survival probability'
        """
        return plot_curves([Entry(self)], ax, limits, censoring, at_risk, style)

    @default_errstate
    def plot_criterion(self, ax: Any = None) -> Any:
        """Draw what the selector minimised, as a curve or contours, with the minimum marked.

        Where "auto" varied the smoothing bandwidth of f or h, draw that against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        ValueError
            If the selector searched no grid.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fit = presmooth("time", "delta", data, mode="smooth-km", bw_selec="cvn")
        >>> fit.plot_criterion().get_xlabel()
        'Bandwidth: smoothing'
        """
        criterion = self._selection.criterion
        if criterion is None:
            raise ValueError(
                f"this fit (bw_selec={self.bw_selec!r}) searched no grid, so it has no criterion "
                "to plot; use a bootstrap or cross-validation selector"
            )
        return plot_criterion(criterion, self.time_unit, ax)


def _levels(q: Any) -> Floats:
    levels = finite_numbers("q", q)
    if levels.min() <= 0 or levels.max() > 1:
        raise ValueError(f"q must be above 0 and at most 1, such as 0.5 for the median, not {q!r}")
    return levels
