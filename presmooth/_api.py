"""presmooth()."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, overload

from ._flow import checked_control, fit
from ._input.read import DataArguments
from ._modes import mode_named
from ._options.control import Control
from ._options.names import Bound, ConfType, Estimand, KernelName, Mode, Selector
from ._options.request import Options
from ._results.curve import Curve
from ._results.curve_set import CurveSet
from ._support.floating import default_errstate
from .r._call import fit_as_r

Labels = str | int | Iterable[Any]


# Whether a sequence in `at` is one point or several depends on the covariates, so that gives Any.
@overload
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: Estimand = "S",
    bw_selec: Selector | None = None,
    presmoothing: bool = True,
    fixed_bw: Any = None,
    grid_bw_pil: Any = None,
    grid_bw: Any = None,
    kernel: KernelName | None = None,
    bound: Bound | None = None,
    x_est: Any = None,
    control: Control | None = None,
    *,
    mode: Mode | None = None,
    covariates: Any = None,
    at: float | None = None,
    by: None = None,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
) -> Curve: ...
@overload
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: Estimand = "S",
    bw_selec: Selector | None = None,
    presmoothing: bool = True,
    fixed_bw: Any = None,
    grid_bw_pil: Any = None,
    grid_bw: Any = None,
    kernel: KernelName | None = None,
    bound: Bound | None = None,
    x_est: Any = None,
    control: Control | None = None,
    *,
    mode: Mode | None = None,
    covariates: Any = None,
    at: Any = None,
    by: Labels,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
) -> CurveSet: ...
@overload
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: Estimand = "S",
    bw_selec: Selector | None = None,
    presmoothing: bool = True,
    fixed_bw: Any = None,
    grid_bw_pil: Any = None,
    grid_bw: Any = None,
    kernel: KernelName | None = None,
    bound: Bound | None = None,
    x_est: Any = None,
    control: Control | None = None,
    *,
    mode: Mode | None = None,
    covariates: Any = None,
    at: Any,
    by: None = None,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
) -> Any: ...
@default_errstate
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: Estimand = "S",
    bw_selec: Selector | None = None,
    presmoothing: bool = True,
    fixed_bw: Any = None,
    grid_bw_pil: Any = None,
    grid_bw: Any = None,
    kernel: KernelName | None = None,
    bound: Bound | None = None,
    x_est: Any = None,
    control: Control | None = None,
    *,
    mode: Mode | None = None,
    covariates: Any = None,
    at: Any = None,
    by: Any = None,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
) -> Any:
    """Estimate a survival, cumulative hazard, density or hazard curve from right-censored data.

    The first thirteen arguments are survPresmooth's. None means the mode's default.

    Parameters
    ----------
    times, status
        Observed times, and 1 for an event or 0 for a censoring: arrays, or column names in
        `dataset`. Without `status`, `times` is a SciPy CensoredData or a scikit-survival array.
    dataset
        A mapping, a structured array, or a pandas, polars or Arrow table.
    estimand
        "S" (survival), "H" (cumulative hazard), "f" (density) or "h" (hazard).
    bw_selec
        "plug-in", "bootstrap", "cvn", "cv" or "fixed", as the mode allows. The default is "fixed"
        if `fixed_bw` is given, and otherwise the mode's first selector.
    presmoothing
        False gives the classical estimators, such as Kaplan-Meier.
    fixed_bw
        The bandwidths, ordered as in the result's `bandwidth`.
    grid_bw_pil, grid_bw
        Candidates for the cross-validated pilot, and for the selector: one grid, or a list of two.
    kernel
        "epanechnikov", "biweight" or "triweight", whose bandwidth is the half-width; in the
        conditional modes also "gaussian" or "cauchy".
    bound
        Where to correct boundary bias: "none", "left", "right" or "both".
    x_est
        The times at which to estimate.
    control
        Further options, from `control_presmooth()`.
    mode
        "presmoothed" (the default), "semiparametric", "smooth-km", "beran" (the default with
        `at`), "smoothed-beran", "semiparametric-beran" or "gebauer".
    covariates, at
        Numeric covariates, and the point or sequence of points at which to condition on them.
    by
        Group labels. Each group gets its own fit.
    entry
        Times of delayed entry: a row is at risk when entry < t <= time.
    weights
        Whole-number frequencies, equal to repeating the rows.
    conf_level, conf_type
        The level of confidence limits, such as 0.95, and their kind: "pointwise" (the default),
        "band", "likelihood-ratio", "studentized", "uniform", "l1" or "l2".
    rng
        A seed or generator for resampling, as for `numpy.random.default_rng`.

    Returns
    -------
    A `Curve`; or, with `by` or a sequence of points in `at`, a `CurveSet`.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> fits = presmooth("time", "delta", datasets.load_alloauto(), by="type")
    >>> round(fits[1](12), 2)
    0.6
    """
    control = checked_control(control)
    data = DataArguments(times, status, dataset, covariates, by, entry, weights, reverse)
    options = Options(
        estimand=estimand,
        bw_selec=bw_selec,
        presmoothing=presmoothing,
        fixed_bw=fixed_bw,
        grid_bw_pil=grid_bw_pil,
        grid_bw=grid_bw,
        kernel=kernel,
        bound=bound,
        x_est=x_est,
        rng=rng,
        at=at,
        conf_level=conf_level,
        conf_type=conf_type,
    )
    if control.compat == "R":
        return fit_as_r(mode, data, options, control)
    return fit(mode_named(mode, covariates is not None, at is not None), data, options, control)
