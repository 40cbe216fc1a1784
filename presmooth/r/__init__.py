"""A drop-in for R's survPresmooth 1.1-11: its arguments, its defaults and its numbers.

docs/porting-from-r.md lists where these depart from the published method.
"""

from __future__ import annotations

from dataclasses import replace
from functools import wraps
from typing import Any, cast

from .._flow import checked_control
from .._input.read import DataArguments
from .._options import control as _control
from .._options.names import Bound, Estimand, KernelName, Selector
from .._options.request import Options
from .._results.curve import Curve
from .._support.floating import default_errstate
from ._call import fit_as_r, refuse_extras
from ._stream import set_seed

__all__ = ["control_presmooth", "presmooth", "set_seed"]


@wraps(_control.control_presmooth, assigned=())
def control_presmooth(*args: Any, **options: Any) -> _control.Control:
    """`presmooth.control_presmooth()` with compat="R"."""
    return replace(_control.control_presmooth(*args, **options), compat="R")


@default_errstate
def presmooth(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    estimand: Estimand = "S",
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
    """survPresmooth's `presmooth()`, with the arguments described in `presmooth.presmooth()`.

    The bootstrap continues the stream of `set_seed`, unless `rng` gives this call its own seed.
    """
    refuse_extras(unsupported)
    options = Options(
        estimand, bw_selec, presmoothing, fixed_bw, grid_bw_pil, grid_bw, kernel, bound, x_est, rng
    )
    control = replace(checked_control(control), compat="R")
    return cast(Curve, fit_as_r(None, DataArguments(times, status, dataset), options, control))
