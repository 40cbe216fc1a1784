"""How survPresmooth treats the arguments of a call."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._flow import fit
from .._input.read import DataArguments
from .._kernel.model import KernelMode
from .._options.arguments import Options
from .._options.control import Control
from .._results.curve import Curve
from .._results.curve_set import CurveSet
from .._support.problems import warn
from ._method import RPresmoothed
from ._stream import stream_for


def refuse_extras(arguments: Mapping[str, Any]) -> None:
    for name, value in arguments.items():
        if value is not None and not (name == "mode" and value == "presmoothed"):
            raise ValueError(
                f"{name} is not an argument of survPresmooth, so it cannot be used with "
                "compat='R' or presmooth.r, which take R's thirteen arguments and rng. Leave it "
                "out, or use presmooth.presmooth() without compat"
            )


def fit_as_r(
    mode: Any, data: DataArguments, options: Options, control: Control
) -> Curve | CurveSet:
    columns = {
        name: getattr(data, name)
        for name in ("covariates", "by", "entry", "weights", "id", "start", "cause", "censored")
    }
    others = {name: getattr(options, name) for name in ("at", "conf_level", "conf_type")}
    refuse_extras(
        {
            "mode": mode,
            **columns,
            **others,
            "strata": data.strata,
            "right": data.has_bounds or None,
            "reverse": data.reverse or None,
            "resolution": control.resolution,
        }
    )
    if str(options.estimand) == "F":
        raise ValueError("estimand='F' is not in survPresmooth; take 1 - S, or leave out compat")
    if options.estimand is None:
        options = replace(options, estimand="S")
    if options.bw_selec is None:
        options = replace(options, bw_selec="fixed")
    if options.estimand in ("S", "H"):
        if options.x_est is not None:
            warn("x_est is ignored for S and H, as in R; call the result to evaluate it elsewhere")
        fixed = options.fixed_bw
        if isinstance(fixed, (list, tuple, np.ndarray)) and np.shape(fixed) == (2,):
            fixed = fixed[:1]  # a smoothing bandwidth left over from f or h
        options = replace(options, x_est=None, fixed_bw=fixed)
    with stream_for(options.rng):
        return fit(KernelMode(RPresmoothed), data, replace(options, rng=0), control)
