"""A drop-in for R's survPresmooth 1.1-11: its arguments, its defaults and its numbers.

Dots in R's names become underscores. Where R's code departs from the published formulas, this
module follows R, and `presmooth.presmooth()` follows the formulas.

Examples
--------
>>> from presmooth.r import presmooth
>>> presmooth([1, 2, 3, 4], [1, 0, 1, 0], presmoothing=False).estimate.tolist()
[0.75, 0.75, 0.375, 0.375]
"""

from __future__ import annotations

from dataclasses import replace
from functools import wraps
from typing import Any, cast

from .._flow import checked_control
from .._input.read import DataArguments
from .._options import control as _control
from .._options.arguments import Options
from .._options.names import Bound, EstimandName, KernelName, Selector
from .._results.curve import Curve
from .._support.floating import default_errstate
from ._call import fit_as_r, refuse_extras
from ._stream import set_seed

__all__ = ["control_presmooth", "presmooth", "set_seed"]


@wraps(_control.control_presmooth, assigned=())
def control_presmooth(*args: Any, **options: Any) -> _control.Control:
    """survPresmooth's `control.presmooth()`.

    Parameters
    ----------
    *args, **options
        In R's order: n_boot, q_weight, k, length_grid_bw_plugin, length_grid_ise, pilot_par_ini,
        save_data, save_mise and na_action. `presmooth.control_presmooth()` describes them.

    Returns
    -------
    Control
        With compat="R".

    Examples
    --------
    >>> from presmooth.r import control_presmooth
    >>> control = control_presmooth(n_boot=(1000, 500))
    >>> control.n_boot, control.compat
    ((1000, 500), 'R')
    """
    return replace(_control.control_presmooth(*args, **options), compat="R")


@default_errstate
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: EstimandName = "S",
    bw_selec: Selector | None = "fixed",
    presmoothing: bool = True,
    fixed_bw: Any = None,
    grid_bw_pil: Any = None,
    grid_bw: Any = None,
    kernel: KernelName | None = "biweight",
    bound: Bound | None = "none",
    x_est: Any = None,
    control: _control.Control | None = None,
    *,
    rng: Any = None,
    **unsupported: Any,
) -> Curve:
    """survPresmooth's `presmooth()`: presmoothed estimates from right-censored data [1].

    Parameters
    ----------
    times, status : array_like or column name
        Observed times, and 1 for an event or 0 for a censoring.
    dataset : table, optional
        Where column names are looked up.
    estimand : {"S", "H", "f", "h"}
        Survival, cumulative hazard, density or hazard.
    bw_selec : {"fixed", "plug-in", "bootstrap"}
        How to choose the bandwidth.
    presmoothing : bool
        False gives the classical estimators, such as Kaplan-Meier.
    fixed_bw : float or pair of float, optional
        The presmoothing bandwidth and, for f and h, the smoothing one.
    grid_bw_pil, grid_bw : array_like, optional
        Candidates for the cross-validated pilot, and for the bootstrap: one grid, or a list of two.
    kernel : {"biweight", "triweight"}
        The kernel, whose half-width is the bandwidth.
    bound : {"none", "left", "right", "both"}
        Where to correct the boundary bias of f and h.
    x_est : array_like, optional
        The times at which to estimate f or h. S and H are given at the observed times.
    control : Control, optional
        Further options, from `control_presmooth()`.
    rng : int, optional
        A seed for this call alone. Otherwise the bootstrap continues the stream of `set_seed()`.
    **unsupported
        Arguments that R lacks, such as `by`, raise a ValueError.

    Returns
    -------
    Curve

    References
    ----------
    1. López-de-Ullibarri and Jácome (2013). survPresmooth: An R Package for Presmoothed
       Estimation in Survival Analysis. Journal of Statistical Software 54(11).

    Examples
    --------
    >>> from presmooth import datasets, r
    >>> fit = r.presmooth("time", "delta", datasets.load_alloauto(), fixed_bw=6)
    >>> round(fit(12), 3)
    0.627
    """
    refuse_extras(unsupported)
    options = Options(
        estimand, bw_selec, presmoothing, fixed_bw, grid_bw_pil, grid_bw, kernel, bound, x_est, rng
    )
    control = replace(checked_control(control), compat="R")
    return cast(Curve, fit_as_r(None, DataArguments(times, status, dataset), options, control))
