"""How far each covariate moves the conditional survival curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._columns.values import one_time
from .._flow import checked_control, read_call
from .._input.read import DataArguments
from .._kernel.model import KernelModel
from .._model import Model
from .._modes import MODES
from .._numerics.curves import Steps
from .._options.arguments import Options
from .._options.control import Control
from .._options.names import ConditionalMode, KernelName
from .._results.plots.style import add_legend, legend_label, line_style, literal, pyplot
from .._spline.model import SplineModel
from .._support.checks import choice, vector
from .._support.floating import default_errstate
from .._support.frozen import read_only, restore_read_only
from .._support.progress import Progress, counted
from .._support.tables import make_frame, text_table
from .._support.types import Floats
from .._training.effects.refit import PREDICTION
from .shifts import KernelShifts, ShiftedCurves, SplineShifts

_CONDITIONAL = tuple(name for name, mode in MODES.items() if "at" in mode.can.extras)
_PROFILE_POINTS = 21
"""The shifts at which a covariate's profile is drawn: enough for a smooth line in a plot."""
_SMOOTH_POINTS = 400
"""The times over which a smooth curve is integrated. A step curve uses its own steps."""


@dataclass(frozen=True, eq=False, repr=False)
class CovariateEffects:
    """The result of `covariate_effects()`. It prints as a table.

    Attributes
    ----------
    names, ranking : tuple of str
        The covariates as given, and by their mean area, largest first.
    shifts : ndarray
        How far each covariate was moved from the mean, in standard deviations.
    areas : ndarray
        The area between each shifted curve and the central one, shaped (names, shifts).
    time : float
        The time of the profiles.
    profile_shifts, profile : ndarray
        A finer grid of shifts, and S(time | x) on it, shaped (names, profile_shifts).
    bandwidth : ndarray
        That of every curve, with the covariates' bandwidths in standard deviations.
    time_unit : str or None
        The unit of `time` and `areas`.

    Examples
    --------
    >>> from presmooth import covariate_effects, datasets
    >>> data, names = datasets.load_kidtran(), ["gender", "age"]
    >>> effects = covariate_effects("time", "delta", data, covariates=names, fixed_bw=1)
    >>> effects.areas.shape, effects.profile.shape
    ((2, 2), (2, 21))
    """

    names: tuple[str, ...]
    shifts: Floats
    areas: Floats
    ranking: tuple[str, ...]
    time: float
    profile_shifts: Floats
    profile: Floats
    bandwidth: Floats
    time_unit: str | None

    __setstate__ = restore_read_only

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    @default_errstate
    def _columns(self) -> dict[str, Any]:
        areas = self.areas[[self.names.index(name) for name in self.ranking]]
        by_shift = {
            f"area_at_{x:+g}": column for x, column in zip(self.shifts, areas.T, strict=True)
        }
        ranks = list(range(1, len(areas) + 1))
        return {
            "covariate": list(self.ranking),
            "rank": ranks,
            "mean_area": areas.mean(1),
            **by_shift,
        }

    def to_frame(self, library: str = "pandas") -> Any:
        """The areas as a table, with a row for each covariate, by rank.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from presmooth import covariate_effects, datasets
        >>> data, names = datasets.load_kidtran(), ["gender", "age"]
        >>> effects = covariate_effects("time", "delta", data, covariates=names, fixed_bw=1)
        >>> list(effects.to_frame().columns)
        ['covariate', 'rank', 'mean_area', 'area_at_-1', 'area_at_+1']
        """
        return make_frame(self._columns(), library)

    def __repr__(self) -> str:
        return f"Area between shifted and central survival curves:\n{text_table(self._columns())}"

    @default_errstate
    def plot(self, axes: Any = None) -> Any:
        """Draw the ranking and the profiles.

        Parameters
        ----------
        axes : pair of matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure.

        Returns
        -------
        pair of matplotlib.axes.Axes

        Examples
        --------
        >>> from presmooth import covariate_effects, datasets
        >>> data, names = datasets.load_kidtran(), ["gender", "age"]
        >>> effects = covariate_effects("time", "delta", data, covariates=names, fixed_bw=1)
        >>> bars, profiles = effects.plot()
        >>> len(profiles.lines)
        2
        """
        if axes is None:
            axes = pyplot().subplots(1, 2, figsize=(10, 4), layout="constrained")[1]
        left, right = axes
        styles = [line_style(rank) for rank in range(len(self.ranking))]
        left.barh(
            list(map(literal, self.ranking)),
            self._columns()["mean_area"],
            color=[s["color"] for s in styles],
        )
        left.invert_yaxis()
        unit = f" {self.time_unit}" if self.time_unit else ""
        left.set_xlabel("Mean area from the central curve" + (f" ({unit.strip()})" if unit else ""))
        for name, style in zip(self.ranking, styles, strict=True):
            right.plot(
                self.profile_shifts,
                self.profile[self.names.index(name)],
                label=legend_label(name),
                **style,
            )
        right.set(
            xlabel="Standard deviations from the mean",
            ylabel=f"Survival at time {self.time:g}{unit}",
        )
        add_legend(right)
        for ax in axes:
            ax.spines[["top", "right"]].set_visible(False)
        return axes


@default_errstate
def covariate_effects(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    *,
    covariates: Any,
    shifts: Any = (-1, 1),
    time: Any = None,
    tau: Any = None,
    mode: ConditionalMode | Literal["spline"] = "semiparametric-beran",
    fixed_bw: Any = None,
    kernel: KernelName | None = None,
    entry: Any = None,
    weights: Any = None,
    control: Control | None = None,
    rng: Any = None,
) -> CovariateEffects:
    """Rank covariates by how far S(t | x) moves when each alone is shifted from the mean [1].

    Parameters
    ----------
    times, status : array_like or column name
        Observed times, and 1 for an event or 0 for a censoring.
    dataset : table, optional
        Where column names are looked up.
    covariates : array_like, table or column names
        Columns, none of them constant. They are numeric, except in mode "spline", which averages
        the central curve over a categorical covariate. Its levels are then put in order of risk,
        and a shift of z goes to the level that holds the rows' normal quantile z.
    shifts : array_like
        How far to move each covariate, in its standard deviations.
    time : float, optional
        Where to profile S(t | x). The default is the median observed time.
    tau : float, optional
        Where the areas end. The default is the last observed time; with few rows at risk by then,
        an earlier one gives a steadier ranking.
    mode : {"semiparametric-beran", "beran", "smoothed-beran", "gebauer", "spline"}
        The conditional estimator. The spline is the most accurate, and has no bandwidth.
    fixed_bw : float or array_like, optional
        Covariate bandwidths in standard deviations, one for all or one for each, and then bt for
        "smoothed-beran". By default the bootstrap picks the one bandwidth that is best for all the
        shifted curves together, so that they differ by their covariates alone. An unset n_boot
        means 100.
    kernel, entry, weights, control, rng : optional
        As in `presmooth()`.

    Returns
    -------
    CovariateEffects
        With the `ranking`, the `areas` between the curves, the `profile` of S, `to_frame()` and
        `plot()`.

    References
    ----------
    1. Gebauer (2015). Semiparametric Estimation of the Survival Function in the Presence of
       Covariates. Thesis, University of Wisconsin-Milwaukee.

    Examples
    --------
    >>> from presmooth import covariate_effects, datasets
    >>> data, names = datasets.load_kidtran(), ["gender", "age"]
    >>> effects = covariate_effects("time", "delta", data, covariates=names, fixed_bw=1)
    >>> effects.ranking
    ('age', 'gender')
    """
    control = checked_control(control)
    chosen = MODES[choice("mode", mode, _CONDITIONAL)]
    if covariates is None or control.compat is not None:
        raise ValueError("covariate_effects needs covariates, and a control without compat")
    data = DataArguments(times, status, dataset, covariates, entry=entry, weights=weights)
    with Progress(control.progress):
        options = Options(fixed_bw=fixed_bw, kernel=kernel, rng=rng)
        groups, question = read_call(chosen.can, data, options, control)
        model = chosen.fitter(options, control, question)(groups.samples[()])
        return _effects(model, vector("shifts", shifts), time, tau)


def _effects(model: Model, shifts: Floats, time: Any, tau: Any) -> CovariateEffects:
    sample = model.sample
    sample.weights.require_declared("the tests")
    names, varies = sample.schema.names, np.ptp(sample.covariates, axis=0) > 0
    if not varies.all():
        raise ValueError(f"{names[varies.argmin()]} is constant; leave it out of covariates")
    if not shifts.any():
        raise ValueError("shifts must hold a value other than 0, such as (-1, 1)")
    moment = one_time("time", sample.quantile(0.5) if time is None else time, sample.clock.unit)
    end = one_time("tau", sample.last if tau is None else tau, sample.clock.unit)
    curves: ShiftedCurves
    if isinstance(model, KernelModel):
        curves = KernelShifts(model, shifts)
    else:
        assert isinstance(model, SplineModel)
        curves = SplineShifts(model.focused(PREDICTION), moment)
    profile_shifts = np.linspace(min(shifts.min(), 0), max(shifts.max(), 0), _PROFILE_POINTS)

    # Step curves are flat between observed times, so midpoints give the exact area.
    centre = curves.survival(curves.centre)
    inner = sample.counts.time if isinstance(centre, Steps) else np.linspace(0, end, _SMOOTH_POINTS)
    edges = np.concatenate([[0], inner[inner < end], [end]])
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    central = centre(middles)
    gaps = (np.abs(curves.survival(x)(middles) - central) for x in curves.moved(shifts))
    areas = np.array([np.sum(gap * widths) for gap in gaps]).reshape(len(names), -1)
    points = counted("profiles", list(curves.moved(profile_shifts)))
    profile = np.array([curves.survival(x)(np.array([moment])) for x in points])
    return CovariateEffects(
        names=names,
        shifts=shifts,
        areas=areas,
        ranking=tuple(names[k] for k in np.argsort(-areas.mean(axis=1), kind="stable")),
        time=moment,
        profile_shifts=profile_shifts,
        profile=profile.reshape(len(names), -1),
        bandwidth=curves.bandwidth,
        time_unit=sample.clock.unit,
    )
