"""The result of comparing curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.comparing import Compared
from .._analysis.counting import followed_rows
from .._analysis.workings import points_differ_in_names
from .._columns.values import time_points
from .._episodes.follow_up import FEW_UNITS, is_unknown
from .._estimands import ESTIMANDS, SURVIVAL, Estimand, default_estimand
from .._options import names
from .._support.checks import choice, vector
from .._support.floating import default_errstate
from .._support.frozen import read_only, restore_read_only
from .._support.problems import refuse_oversized
from .._support.progress import counted
from .._support.tables import make_frame, number, text_table
from .._support.types import Floats
from .hazard_ratios import HazardRatios, shown_ratios
from .plots.contrasts import ContrastLine, plot_contrasts
from .plots.looks import chosen_looks
from .plots.style import line_style

Scale = Literal["difference", "ratio"]
_TIMES = 200
"""The times of a plotted contrast: few enough that the grid of limits holds them all."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Compared):
    """The result of `CurveSet.compare()`. It prints as a table.

    Attributes
    ----------
    reference, groups
        The key of the reference curve, and a tuple of the others.
    tau : float
        Where the restricted means end.
    rmst : ndarray
        Each curve's restricted mean, the reference's first. With a cause, it is the mean time free
        of that cause: the area under 1 - F. Where events recur, these and their contrasts are NaN.
    rmst_difference, lower, upper, p_value : ndarray
        For each of `groups`: its restricted mean less the reference's, with confidence limits and
        a two-sided p-value. Turnbull's estimate has neither, so they are NaN, and tables omit them.
    logrank_statistic, logrank_p_value : float or None
        The log-rank test that all groups have the same hazard, over all of follow-up. With a cause
        it is cause-specific. It does not apply to curves given covariates. It and Gray's test are
        taken within any `strata`. For events between inspections, these hold Finkelstein's score
        test, which generalises it; or within strata, Wald's test of the spline's ratios.
    gray_statistic, gray_p_value : float or None
        With a cause, Gray's test that all groups have the same cumulative incidence.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_alloauto()
    >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
    >>> result = fits.compare(tau=36)
    >>> result.groups, round(result.logrank_p_value, 2)
    ((2,), 0.54)
    """

    _reference_place: int
    """Where the reference stands in the set, which keeps the others in the order of `groups`."""

    __setstate__ = restore_read_only

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    def _keys(self) -> list[Any]:
        """The keys as text shows them, the reference's first.

        Where points leave out different covariates, keys hold None, so labels stand for them.
        """
        if points_differ_in_names(self._curves):
            return [x.name or "averaged" for x in self._curves]
        return [self.reference, *self.groups]

    @property
    def _has_recurrences(self) -> bool:
        return any(x.sample.has_recurrences for x in self._curves)

    def _columns(self) -> dict[str, Any]:
        fields = "rmst_difference", "lower", "upper", "p_value"
        return self._without_blanks(
            {"group": list(self.groups), **{name: getattr(self, name) for name in fields}}
        )

    def _without_blanks(self, columns: dict[str, Any]) -> dict[str, Any]:
        """The columns, less those of limits and p-values if no contrast has any."""
        has_limits = any(map(self._has_limits, range(len(self.groups))))
        blank = () if has_limits else ("lower", "upper", "p_value")
        return {name: values for name, values in columns.items() if name not in blank}

    def _frame(self, columns: dict[str, Any], library: str) -> Any:
        if library == "polars":  # a column has one plain type
            reference, *groups = self._keys()
            if len(set(map(type, groups))) > 1 or isinstance(reference, (tuple, np.generic)):
                groups = list(map(str, groups))
            rows_each = len(columns["group"]) // len(groups)
            columns["group"] = [group for group in groups for _ in range(rows_each)]
        return make_frame(columns, library)

    def to_frame(self, library: str = "pandas") -> Any:
        """The differences of the restricted means, with a row for each of `groups`.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> list(fits.compare().to_frame().columns)
        ['group', 'rmst_difference', 'lower', 'upper', 'p_value']
        """
        SURVIVAL.require_single_events(self._has_recurrences)
        return self._frame(self._columns(), library)

    def __repr__(self) -> str:
        base = self._curves[0]
        reference, *groups = self._keys()
        shown = {"group": [reference, *groups], "rmst": [f"{x:.4g}" for x in self.rmst]}
        for name, values in list(self._columns().items())[1:]:
            shown[name] = ["", *(f"{x:.4g}" for x in values)]
        subject = f" free of cause {number(base.cause[0][1])}" if base.cause else ""
        if base.sample.is_reversed:
            subject += " time to censoring"
        tests = {
            "Gray's test": (self.gray_statistic, self.gray_p_value),
            self._logrank_name: (self.logrank_statistic, self.logrank_p_value),
        }
        title = f"Restricted mean{subject} up to {self.tau:.4g}, and less that of group " + number(
            reference
        )
        if "lower" in shown:
            title += f", with {100 * self._level:g}% limits"
        lines = [title, *map(str.rstrip, text_table(shown).splitlines())]
        if self._has_recurrences:
            lines = [f"Groups {', '.join(map(number, groups))} against group {number(reference)}"]
        for test, (statistic, p_value) in tests.items():
            if statistic is not None:
                lines.append(f"{test}: chi-square {statistic:.4g}, p = {p_value:.4g}")
        return "\n".join([*lines, *self._notes])

    def _estimand(self, given: Any) -> Estimand:
        """The estimand that the caller named, checked, or else the default."""
        base = self._curves[0]
        default = default_estimand(bool(base.cause), self._has_recurrences).symbol
        estimand = ESTIMANDS[
            choice("estimand", default if given is None else given, list(ESTIMANDS))
        ]
        estimand.require_single_events(self._has_recurrences)
        base.require_available(estimand)
        return estimand

    @default_errstate
    def table(
        self,
        times: ArrayLike,
        estimand: names.EstimandName | None = None,
        scale: Scale = "difference",
        library: str = "pandas",
    ) -> Any:
        """Each curve against the reference at chosen times, with pointwise limits.

        Parameters
        ----------
        times : array_like
            Numbers, or timedeltas if the fit has a `time_unit`. Where a curve is unknown because
            its follow-up has ended, the estimate is NaN, the limits are the widest possible and
            the p-value is 1. A ratio is also NaN where both curves are 0.
        estimand : {"S", "H", "f", "h", "F"}, optional
            By default S, or F with a cause, or H where events recur. It need not be the one that
            was fitted: a hazard that the curves lack is fitted with the mode's default bandwidths.
            Where causes compete and the mode has no F, that is from mode "presmoothed".
        scale : {"difference", "ratio"}
            With "h", "ratio" is the hazard ratio.
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame
            With the columns `group`, `time`, `estimate`, `lower`, `upper` and `p_value`. Turnbull's
            estimate has none of the last three.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare().table([12, 24]).round(2)
           group  time  estimate  lower  upper  p_value
        0      2  12.0      0.05  -0.14   0.25      0.6
        1      2  24.0     -0.14  -0.35   0.07      0.2
        """
        base = self._curves[0]
        shown, is_ratio = self._estimand(estimand), _is_ratio(scale)
        t = vector("times", time_points("times", times, base.sample.clock.unit))
        aligned = base.sample.aligned(t)
        with base.progress():
            parts = [
                self._contrast(k, shown, aligned, is_ratio)
                for k in counted("contrasts", range(len(self.groups)))
            ]
        values = np.concatenate(parts, axis=1)
        columns: dict[str, Any] = {
            "group": [x for x in self.groups for _ in t],
            "time": np.tile(t, len(self.groups)),
        }
        base_unknown, *unknown = (
            is_unknown(followed_rows(x), shown, aligned) for x in self._curves
        )
        values[0, np.ravel(base_unknown | np.array(unknown))] = np.nan
        columns |= dict(zip(("estimate", "lower", "upper", "p_value"), values, strict=True))
        return self._frame(self._without_blanks(columns), library)

    @default_errstate
    def hazard_ratios(self) -> HazardRatios:
        """The hazard ratio of each curve against the reference, over all of follow-up.

        For the groups of `by`, in any mode, these are the ratios of one Cox model of all the
        groups, within any `strata`, with Efron's rule for ties. With a cause they are
        cause-specific. Under `id` or sampling weights, the errors are robust. For events between
        inspections, they are from one spline with the group and any strata as covariates.

        For the points of a spline, they are as in `HazardModel.hazard_ratios()`.

        Returns
        -------
        HazardRatios
            With a row for each of `groups`, and Wald limits at the comparison's level. If a group
            or the reference has no events, the ratio is 0 or infinite, with a warning.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare().hazard_ratios().to_frame().round(3)
           group  estimate  lower  upper  p_value  p_constant
        0      2     1.192   0.68   2.09    0.539       0.004
        """
        with self._curves[0].progress():
            return shown_ratios(self._ratio_table())

    def _plotted_times(self, place: int, is_unsteady: bool) -> Floats:
        """The times of one contrast's line. Rates and ratios end where few remain at risk."""
        samples = [self._curves[k].sample for k in (0, place + 1)]
        start = min(max(x.origin for x in samples), self.tau)
        end = self.tau
        for sample in samples if is_unsteady else ():
            enough = sample.counts.time[sample.risk.sizes >= FEW_UNITS]
            end = min(end, enough[-1]) if enough.size and enough[-1] > start else end
        return np.linspace(start, end, _TIMES)

    @default_errstate
    def plot(
        self,
        ax: Any = None,
        *,
        estimand: names.EstimandName | None = None,
        scale: Scale = "difference",
        colors: Mapping[Any, Any] | None = None,
        labels: Mapping[Any, str] | None = None,
    ) -> Any:
        """Draw each curve against the reference up to `tau`, with a band that holds at all times.

        Turnbull's curves have no band. Their shading is where the data cannot place the contrast.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. They are returned.
        estimand, scale : optional
            As in `table()`. A ratio gets a logarithmic axis. The plot of f, h or a ratio ends
            where fewer than ten remain at risk in either group.
        colors : mapping, optional
            From some or all of the keys to Matplotlib colours. By default, each line has the colour
            of its group in `CurveSet.plot`.
        labels : mapping, optional
            From some or all of the keys, the reference's among them, to plain text for the legend.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare(rng=1).plot().get_ylabel()
        'Difference in survival probability'
        >>> fits.compare(rng=1).plot(estimand="h", scale="ratio").get_ylabel()
        'Hazard ratio'
        """
        base = self._curves[0]
        shown, is_ratio = self._estimand(estimand), _is_ratio(scale)
        colours, texts = chosen_looks([self.reference, *self.groups], colors, labels)
        reference, *groups = (
            curve.name if text is None else text
            for curve, text in zip(self._curves, texts, strict=True)
        )
        lines = []
        count = max(base.band_draws(shown), 2)  # one draw would have no spread
        refuse_oversized(16 * count * _TIMES, f"n_boot={count} resamples", "lower n_boot")
        with base.progress():
            for place, group in enumerate(counted("contrasts", groups)):
                t = self._plotted_times(place, shown.is_rate or is_ratio)
                word = "over" if is_ratio else "less"
                style = line_style(place + (place >= self._reference_place))
                if colours[place + 1] is not None:
                    style["color"] = colours[place + 1]
                values = self._contrast(place, shown, t, is_ratio, count)[:3]
                lines.append(ContrastLine(f"{group} {word} {reference}", style, t, *values))
        return plot_contrasts(lines, shown, is_ratio, base.sample.clock.unit, ax)


def _is_ratio(scale: Any) -> bool:
    return choice("scale", scale, get_args(Scale)) == "ratio"
