"""presmooth()."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, overload

from ._flow import checked_control, fit
from ._input.read import DataArguments
from ._modes import chosen_mode
from ._options.arguments import Options
from ._options.control import Control
from ._options.names import Bound, ConfType, EstimandName, KernelName, ModeName, Selector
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
    estimand: EstimandName | None = None,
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
    right: Any = None,
    mode: ModeName | None = None,
    covariates: Any = None,
    at: float | None = None,
    by: None = None,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
    id: Any = None,
    start: Any = None,
    cause: str | float | None = None,
    censored: Any = None,
    strata: Any = None,
) -> Curve: ...
@overload
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: EstimandName | None = None,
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
    right: Any = None,
    mode: ModeName | None = None,
    covariates: Any = None,
    at: float | None = None,
    by: None = None,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
    id: Any = None,
    start: Any = None,
    cause: list[Any] | tuple[Any, ...],
    censored: Any = None,
    strata: Any = None,
) -> CurveSet: ...
@overload
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: EstimandName | None = None,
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
    right: Any = None,
    mode: ModeName | None = None,
    covariates: Any = None,
    at: Any = None,
    by: Labels,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
    id: Any = None,
    start: Any = None,
    cause: Any = None,
    censored: Any = None,
    strata: Any = None,
) -> CurveSet: ...
@overload
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: EstimandName | None = None,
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
    right: Any = None,
    mode: ModeName | None = None,
    covariates: Any = None,
    at: Any,
    by: None = None,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
    id: Any = None,
    start: Any = None,
    cause: Any = None,
    censored: Any = None,
    strata: Any = None,
) -> Any: ...
@default_errstate
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: EstimandName | None = None,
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
    right: Any = None,
    mode: ModeName | None = None,
    covariates: Any = None,
    at: Any = None,
    by: Any = None,
    entry: Any = None,
    weights: Any = None,
    conf_level: float | None = None,
    conf_type: ConfType | None = None,
    rng: Any = None,
    reverse: bool = False,
    id: Any = None,
    start: Any = None,
    cause: Any = None,
    censored: Any = None,
    strata: Any = None,
) -> Any:
    """Estimate a survival, cumulative hazard, density or hazard curve from censored data.

    The first thirteen arguments are those of R's survPresmooth. None means the mode's default.
    `bw_selec`, `kernel` and `bound` accept a unique prefix, and "plugin" is accepted too.

    Parameters
    ----------
    times, status : array_like or column name
        Observed times (numbers or timedeltas), and 1 for an event or 0 for a censoring. Without
        `status`, `times` is a SciPy CensoredData or a scikit-survival array. Rows with a missing
        value are dropped and counted, unless the blanks stand for one outcome.
    right : array_like or column name, optional
        In place of `status`, for events between inspections: each came after `times`, and by
        `right`. An infinite or missing `right` is a censoring at `times`. With `times` 0 or missing
        the event had come by `right`, and if the two are equal it came then. The mode is then
        "spline", or with `presmoothing=False` Turnbull's estimate, which has no limits.
    dataset : table, optional
        Holds the named columns: a mapping, a structured array, or a pandas, polars or Arrow table.
    estimand : {"S", "H", "f", "h", "F"}, optional
        Survival, cumulative hazard, density, hazard or cumulative incidence. The default is S, or F
        with `cause`. Without `cause`, F is 1 - S. Where events recur there are only H, which is
        then the default, and h.
    bw_selec : {"auto", "plug-in", "bootstrap", "cvn", "cv", "fixed"}, optional
        How to choose the bandwidth, as the mode allows. The default is "fixed" if `fixed_bw` is
        given, "cvn" for "smooth-km", "bootstrap" for "gebauer", and otherwise "auto": the most
        accurate selector here, which may improve between releases. For f and h in the presmoothed
        and semiparametric modes, it varies the smoothing with time. The rest are published methods.
    presmoothing : bool
        False gives the classical estimators, such as Kaplan-Meier and Nelson-Aalen.
    fixed_bw : float or array_like, optional
        The bandwidths, ordered as in the result's `bandwidth`: that of presmoothing, or one for
        each covariate, and then that of any smoothing over time.
    grid_bw_pil, grid_bw : array_like, optional
        Candidates for the cross-validated pilot, and for the selector: one grid, or a list of two.
    kernel : {"epanechnikov", "biweight", "triweight", "gaussian", "cauchy"}, optional
        The bandwidth is the half-width of the first three. The last two need a conditional mode,
        and it is their standard deviation and their scale.
    bound : {"auto", "none", "left", "right", "both"}, optional
        Where to correct boundary bias. "auto", the default for f and h and in "smooth-km", corrects
        at the start of follow-up and, for f and h, at its end. The rest use the published kernels.
        In the presmoothed and semiparametric modes it affects only f and h.
    x_est : array_like, optional
        The times at which to estimate, in any order. For step curves, the default is the observed
        times.
    control : Control, optional
        Further options, from `control_presmooth()`.
    mode : str, optional
        The estimator. For one population:

        - "presmoothed" (the default): a kernel regression on time replaces each status [1].
        - "semiparametric": a logistic regression replaces it [1] [4].
        - "smooth-km": Kaplan-Meier with its jumps smoothed [2].
        - "spline": a penalised spline of the log hazard, which has no bandwidth. It is the default
          with `covariates`: the data decide which effects bend, change over time or interact.
        - "turnbull": Turnbull's estimate, for events between inspections. If every event's time is
          known, the result is Kaplan-Meier.

        With kernel weights, given `covariates` and `at`:

        - "beran" (the default if a bandwidth, a kernel or another of their options is given):
          Kaplan-Meier with kernel weights [3].
        - "smoothed-beran": that, smoothed over time [3]. Of these four, it alone gives f and h.
        - "semiparametric-beran": Beran's, with a logistic regression for the status [4].
        - "gebauer": the weighted share of rows that outlast each time [4].
    covariates : array_like, table or column names, optional
        One column or several. They are numeric, except that "spline" takes text and categories.
    at : float, array_like or mapping, optional
        The covariate values on which to condition: one point, a sequence of points, or a table of
        them. "spline" averages the curve over the rows' values of any covariate that is not named,
        so `[{"arm": "a"}, {"arm": "b"}]` gives adjusted curves. A covariate that changes within
        an `id` must be named, and is then held still. Without `at`, the curve is that of the rows.
    by : array_like, table or column names, optional
        Group labels. Each group gets its own fit.
    entry : array_like or column name, optional
        Times of delayed entry: a row is at risk when entry < t <= time.
    weights : array_like or column name, optional
        Non-negative numbers. Fractions are sampling weights. For whole numbers, the control's
        `weight_type` must say whether they count people, wherever that matters: in limits, tests,
        the spline and the choice of smoothing. A weight of 0 drops the row.
    conf_level : float, optional
        The level of confidence limits, such as 0.95. Without it there are none.
    conf_type : str, optional
        "pointwise" (the default) or "likelihood-ratio" for each time; "band", "studentized" or
        "uniform" for all of `x_est` at once; "l1" or "l2" for a ball around the curve.
    rng : int or numpy.random.Generator, optional
        The seed for the bootstrap and for bands. Pointwise limits need none.
    reverse : bool
        Estimate the distribution of the censoring times instead. In a tie, events leave first.
    id : array_like or column name, optional
        Labels of subjects or clusters. Without it, each row is a separate person. Rows that share
        a label are one unit in every standard error, limit, selector and test. A row that ends
        without an event where another of its id enters is not censored. If a person is at risk
        again after an event, at once or later, events recur: h is their rate among those alive
        and at risk, and H is the cumulative rate.
    start : float, optional
        Condition on no event up to this time: earlier rows are left out, and follow-up starts here.
    cause : label or list of labels, optional
        `status` then holds competing causes, as numbers, text or categories. F is the chance of
        this cause by each time, in the modes "presmoothed", "spline" and "beran". H and h are
        cause-specific. A list gives a curve for each.
    censored : label or list of labels, optional
        The values of `status` that mark a censoring: 0 by default, NaN for blanks, and "" if no row
        is censored. Without `cause`, every other value is an event, and the summary lists those.
    strata : array_like, table or column names, optional
        Labels, as for `by`, which it needs. The curves do not change, but `compare()` then takes
        the log-rank test, Gray's test and the hazard ratios within strata. It cannot be used with
        `covariates`.

    Returns
    -------
    Curve or CurveSet
        A `CurveSet` with `by`, a sequence of points in `at`, or a list of causes.

    Raises
    ------
    ValueError
        For bad data, or an argument that the mode cannot use.

    References
    ----------
    1. López-de-Ullibarri and Jácome (2013). survPresmooth: An R Package for Presmoothed
       Estimation in Survival Analysis. Journal of Statistical Software 54(11).
    2. Youndjé (2022). Bandwidth choice for the smooth Kaplan-Meier estimator when the
       censoring variable can be discontinuous.
    3. Peláez, Cao and Vilar (2022). Length-of-stay times in hospital for COVID-19 patients
       using the smoothed Beran's estimator with bootstrap bandwidth selection. arXiv:2311.18446.
    4. Gebauer (2015). Semiparametric Estimation of the Survival Function in the Presence of
       Covariates. Thesis, University of Wisconsin-Milwaukee.

    Examples
    --------
    Survival at 12 months after each kind of transplant:

    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_alloauto()
    >>> fits = presmooth("time", "delta", data, by="type")
    >>> round(fits[1](12), 2)
    0.6

    The hazard, at given bandwidths:

    >>> hazard = presmooth("time", "delta", data, estimand="h", fixed_bw=[6, 10])
    >>> round(hazard(15), 3)
    0.028

    Five-year survival of a 60-year-old:

    >>> kidneys = datasets.load_kidtran()
    >>> fit = presmooth("time", "delta", kidneys, covariates="age", at=60)
    >>> round(fit(1826), 1)
    0.7
    """
    control = checked_control(control)
    data = DataArguments(
        times,
        status,
        dataset,
        covariates,
        by,
        entry,
        weights,
        reverse,
        id,
        start,
        cause,
        censored,
        right=right,
        strata=strata,
    )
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
    return fit(chosen_mode(mode, data, options, control), data, options, control)
