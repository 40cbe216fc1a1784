"""The table of modes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ._classical.turnbull import TurnbullMode
from ._episodes.episodes import Episodes
from ._input.read import DataArguments
from ._kernel.conditional.beran import Beran
from ._kernel.conditional.semiparametric import Gebauer, SemiparametricBeran
from ._kernel.conditional.smoothed import SmoothedBeran
from ._kernel.marginal.presmoothed import Presmoothed
from ._kernel.marginal.semiparametric import Semiparametric
from ._kernel.marginal.smooth_km import SmoothKaplanMeier
from ._kernel.model import KernelMode
from ._model import Mode
from ._options.arguments import Options, check_takes_intervals
from ._options.control import Control, sets_kernel_options
from ._spline.mode import SplineMode
from ._support.checks import choice

_MODES: tuple[Mode, ...] = (
    KernelMode(Presmoothed),
    KernelMode(Semiparametric),
    KernelMode(SmoothKaplanMeier),
    SplineMode(),
    KernelMode(Beran),
    KernelMode(SmoothedBeran),
    KernelMode(SemiparametricBeran),
    KernelMode(Gebauer),
)
MODES = {mode.can.name: mode for mode in _MODES}
"""The modes that fit events at known times."""
TURNBULL = TurnbullMode()


def chosen_mode(name: Any, data: DataArguments, options: Options, control: Control) -> Mode:
    """The mode that the caller named, or else the default for these data and options."""
    has_covariates = data.covariates is not None
    if data.has_bounds and options.asks_for_classical and str(name) in ("None", "presmoothed"):
        name = TURNBULL.can.name
    elif name is None:
        name = "spline" if data.has_bounds else _default_mode(has_covariates, options, control)
    if choice("mode", name, (*MODES, TURNBULL.can.name)) == TURNBULL.can.name:
        TURNBULL.check(has_covariates, options)
        return TURNBULL
    mode = MODES[name]
    if data.has_bounds:
        check_takes_intervals(mode.can)
    _check_points(mode, has_covariates, options.at is not None)
    return mode


def _default_mode(has_covariates: bool, options: Options, control: Control) -> str:
    """With covariates it is the spline, unless the caller gave something that only kernels take."""
    if not has_covariates and options.at is None:
        return "presmoothed"
    of_kernels = options.bw_selec, options.fixed_bw, options.grid_bw, options.kernel, options.bound
    is_for_kernels = (
        any(option is not None for option in of_kernels)
        or str(options.conf_type) == "likelihood-ratio"
        or sets_kernel_options(control)
    )
    return "beran" if is_for_kernels else "spline"


def _check_points(mode: Mode, has_covariates: bool, has_at: bool) -> None:
    if mode.can.is_regression:
        if has_at and not has_covariates:
            raise ValueError("at needs covariates, the columns whose values it gives")
    elif "at" in mode.can.extras and not (has_covariates and has_at):
        raise ValueError(
            f"mode {mode.can.name!r}, which weights rows by a kernel, needs covariates and at: the "
            "values at which to estimate the curve. For a curve averaged over covariates, use mode "
            "'spline', which has no kernel or bandwidth"
        )


def mode_for_samples(
    mode: Mode, options: Options, samples: Iterable[Episodes]
) -> tuple[Mode, Options]:
    """Where every event's time is known, Turnbull's estimate is Kaplan-Meier, which has limits."""
    if mode is TURNBULL and not any(sample.has_intervals for sample in samples):
        return MODES["presmoothed"], replace(options, presmoothing=False)
    return mode, options
