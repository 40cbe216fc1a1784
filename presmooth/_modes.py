"""The table of modes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ._classical.turnbull import TurnbullMode
from ._episodes.episodes import Episodes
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


def default_mode(has_covariates: bool, options: Options, control: Control) -> str:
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


def mode_named(name: Any, has_covariates: bool, has_at: bool) -> Mode:
    mode = MODES[choice("mode", name, tuple(MODES))]
    if mode.can.is_regression:
        if has_at and not has_covariates:
            raise ValueError("at needs covariates, the columns whose values it gives")
    elif "at" in mode.can.extras and not (has_covariates and has_at):
        raise ValueError(
            f"mode {name!r}, which weights rows by a kernel, needs covariates and at: the values "
            "at which to estimate the curve. For a curve averaged over covariates, use mode "
            "'spline', which has no kernel or bandwidth"
        )
    return mode


def mode_for_bounds(name: Any, has_covariates: bool, options: Options) -> Mode:
    """The mode for events between inspections: the spline, or else Turnbull's estimate."""
    if options.asks_for_classical and (name is None or str(name) == TurnbullMode.can.name):
        turnbull = TurnbullMode()
        turnbull.check(has_covariates, options)
        return turnbull
    name = choice("mode", "spline" if name is None else name, tuple(MODES))
    check_takes_intervals(MODES[name].can)
    return mode_named(name, has_covariates, options.at is not None)


def mode_for_samples(mode: Mode, samples: Iterable[Episodes]) -> Mode:
    """Where every event's time is known, Turnbull's estimate is Kaplan-Meier, which has limits."""
    if isinstance(mode, TurnbullMode) and all(not sample.has_intervals for sample in samples):
        return MODES[mode.can.name]
    return mode
