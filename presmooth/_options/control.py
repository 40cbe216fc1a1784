"""The control options."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from .._columns.units import unit_named
from .._episodes.weights import WeightType
from .._estimands import Estimand
from .._support.checks import (
    LARGEST_DATUM,
    LARGEST_FACTOR,
    choice,
    finite_numbers,
    flag,
    positive_number,
    vector,
    whole_number,
    within,
)
from .._support.problems import refuse_oversized

ResampleUse = Literal["marginal", "conditional", "effects", "limits"]
NaAction = Literal["omit", "fail"]


class _Unset(tuple[Any, Any]):
    """A pair that reads as R's default, but was not chosen, so that each use may have its own."""

    __slots__ = ()


_UNSET = {"n_boot": _Unset((5000, 1000)), "q_weight": _Unset((0.2, 0.8))}
"""The defaults of survPresmooth."""
_OWN_RESAMPLES = {"conditional": 500, "effects": 100, "limits": 1000}
"""The defaults where survPresmooth has none. Limits rest on a tail, and so need the most."""


@dataclass(frozen=True, eq=False, repr=False)
class Control:
    """Validated, frozen options for `presmooth()`, as `control_presmooth()` returns them.

    Each field is the argument of that name to `control_presmooth()`, which describes it. An
    unset `n_boot` or `q_weight` reads as R's default, but does not equal that value when chosen.

    Attributes
    ----------
    n_boot, q_weight, k, length_grid_bw_plugin, length_grid_ise, pilot_par_ini, pilot_c
        How bandwidths are selected and limits resampled.
    covariate_bounds, reciprocal_weights
        How the conditional modes weight rows.
    na_action, time_unit, weight_type, resolution
        How data are read.
    save_data, save_mise : bool
        What the result keeps.
    compat, n_jobs, progress
        Whether to give R's numbers, on how many threads, and with a bar or not.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from presmooth import Control
    >>> replace(Control(n_boot=200), n_jobs=1).n_boot
    (200, 200)
    """

    n_boot: tuple[int, int] = _UNSET["n_boot"]
    q_weight: tuple[float, float] = _UNSET["q_weight"]
    k: float = 1
    length_grid_bw_plugin: int = 100
    length_grid_ise: int = 100
    pilot_par_ini: tuple[float, ...] | None = None
    save_data: bool = False
    save_mise: bool = False
    na_action: NaAction = "omit"
    compat: Literal["R"] | None = None
    n_jobs: int | None = None
    progress: bool | None = None
    time_unit: str | None = None
    covariate_bounds: tuple[float, float] | tuple[tuple[float, float], ...] | None = None
    pilot_c: float = 1.5
    reciprocal_weights: bool = False
    weight_type: WeightType | None = None
    resolution: float | None = None

    if TYPE_CHECKING:  # options are converted, so more forms are taken than the fields hold

        def __init__(self, *values: Any, **options: Any) -> None: ...

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            value = getattr(self, name)
            if name in _UNSET and (value is None or isinstance(value, _Unset)):
                object.__setattr__(self, name, _UNSET[name])
            elif value is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, check(name, value))

    def _arguments(self) -> dict[str, Any]:
        """The arguments that make this control, with None for what was left unset."""
        values = ((x.name, getattr(self, x.name)) for x in fields(self))
        return {name: None if isinstance(x, _Unset) else x for name, x in values}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Control) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash(tuple(self._arguments().values()))

    def __repr__(self) -> str:
        return f"Control({', '.join(f'{k}={v!r}' for k, v in self._arguments().items())})"


def sets_kernel_options(control: Control) -> bool:
    """Whether it changes any option that only the kernel modes use."""
    names = "q_weight", "k", "save_mise", "covariate_bounds", "pilot_c", "reciprocal_weights"
    own, defaults = control._arguments(), Control()._arguments()
    return any(own[name] != defaults[name] for name in names)


def has_q_weight(control: Control) -> bool:
    return not isinstance(control.q_weight, _Unset)


def resample_count(control: Control, use: ResampleUse, estimand: Estimand) -> int:
    count = control.n_boot[estimand.is_rate]
    return _OWN_RESAMPLES.get(use, count) if isinstance(control.n_boot, _Unset) else count


def _n_boot(name: str, value: Any) -> tuple[int, int]:
    counts = [whole_number(name, count, 1) for count in vector(name, value).tolist()]
    if len(counts) > 2:
        raise ValueError(f"{name} must be one count, or two: for S and H, and for f and h")
    return counts[0], counts[-1]


def _resolution(name: str, value: Any) -> float:
    step = finite_numbers(name, value)
    if step.ndim or step < 0:
        raise ValueError(
            f"{name} must be the step on which times were recorded, or 0 if they are exact, "
            f"not {value!r}"
        )
    within(name, step, 1 / LARGEST_DATUM, LARGEST_DATUM)
    return float(step)


def _q_weight(name: str, value: Any) -> tuple[float, float]:
    levels = vector(name, value)
    if len(levels) != 2 or not 0 <= levels[0] < levels[1] <= 1:
        raise ValueError(f"{name} must be two increasing levels in [0, 1], not {value!r}")
    return float(levels[0]), float(levels[1])


def _pilot_par_ini(name: str, value: Any) -> tuple[float, ...]:
    start = vector(name, value)
    if len(start) != 8 or start.min() <= 0 or start[6:].sum() >= 1:
        raise ValueError(
            f"{name} must be eight positive numbers: three (shape, scale) pairs, then two "
            f"weights that sum to less than 1, not {value!r}"
        )
    within(name, start, 1 / LARGEST_DATUM, LARGEST_DATUM)
    return tuple(start.tolist())


def _covariate_bounds(name: str, value: Any) -> tuple[Any, ...]:
    bounds = finite_numbers(name, value)
    if bounds.ndim not in (1, 2) or bounds.shape[-1] != 2 or np.any(np.diff(bounds) <= 0):
        raise ValueError(
            f"{name} must be (low, high) with low < high, or one such pair for each covariate, "
            f"not {value!r}"
        )
    return tuple(bounds.tolist() if bounds.ndim == 1 else map(tuple, bounds.tolist()))


def _factor(name: str, value: Any) -> float:
    within(name, factor := positive_number(name, value), 1 / LARGEST_FACTOR, LARGEST_FACTOR)
    return factor


def _cap(name: str, value: Any) -> float:
    """Any large k means that there is no cap."""
    within(name, factor := positive_number(name, value), 1 / LARGEST_FACTOR, np.inf)
    return min(factor, LARGEST_FACTOR)


def _grid_length(name: str, value: Any) -> int:
    length = whole_number(name, value, 3)
    refuse_oversized(1000 * length, f"{name}={length}", f"choose a smaller {name}")
    return length


def _n_jobs(name: str, value: Any) -> int | None:
    if isinstance(value, (int, np.integer)) and value < 0:
        return None if value == -1 else int(value)
    return whole_number(name, value, 1)


_CHECKS: dict[str, Any] = {
    "n_boot": _n_boot,
    "q_weight": _q_weight,
    "k": _cap,
    "length_grid_bw_plugin": _grid_length,
    "length_grid_ise": _grid_length,
    "pilot_par_ini": _pilot_par_ini,
    "save_data": flag,
    "save_mise": flag,
    "na_action": lambda name, value: choice(name, value, get_args(NaAction)),
    "compat": lambda name, value: choice(name, value, ("R",)),
    "n_jobs": _n_jobs,
    "progress": flag,
    "time_unit": unit_named,
    "covariate_bounds": _covariate_bounds,
    "pilot_c": _factor,
    "reciprocal_weights": flag,
    "weight_type": lambda name, value: choice(name, value, get_args(WeightType)),
    "resolution": _resolution,
}
_OPTIONAL = {x.name for x in fields(Control) if x.default is None}


def control_presmooth(
    n_boot: int | Sequence[int] | None = None,
    q_weight: Sequence[float] | None = None,
    k: float = 1,
    length_grid_bw_plugin: int = 100,
    length_grid_ise: int = 100,
    pilot_par_ini: Sequence[float] | None = None,
    save_data: bool = False,
    save_mise: bool = False,
    na_action: NaAction = "omit",
    *,
    compat: Literal["R"] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    time_unit: str | None = None,
    covariate_bounds: Sequence[float] | Sequence[Sequence[float]] | None = None,
    pilot_c: float = 1.5,
    reciprocal_weights: bool = False,
    weight_type: WeightType | None = None,
    resolution: float | None = None,
) -> Control:
    """Options for `presmooth()`. The first nine are survPresmooth's, with its defaults.

    Parameters
    ----------
    n_boot : int or pair of int, optional
        Resamples: one count, or a pair for (S and H, f and h). Left unset, it is (5000, 1000) for
        marginal bandwidths, 500 for conditional bandwidths and 1000 for bands and regions.
    q_weight : pair of float, optional
        The quantiles of the observed times between which selectors measure error. Left unset, it
        is (0.2, 0.8) for the published marginal selectors and for the b1 of S and H. Otherwise
        "auto" uses all of follow-up, or at a point of the covariates, until few rows remain.
    k : float
        Selectors stop at k times the range of the data. On rounded times, "auto" still smooths
        over their grid. Where it varies a bandwidth with time, only a k below 1 holds it back.
    length_grid_bw_plugin, length_grid_ise : int
        Points in the integrals of the plug-in (less one if even) and of the bootstrap. "auto" for
        f and h takes half of the second.
    pilot_par_ini : sequence of float, optional
        A start for the pilots' Weibull mixture: three (shape, scale) pairs and two weights.
    save_data, save_mise
        Keep the rows used in `fit.data`, and the selector's criterion in `fit.mise`.
    na_action : {"omit", "fail"}
        "omit" drops rows with a missing value and warns; "fail" raises.
    compat : {"R"}, optional
        "R" gives survPresmooth's own numbers, departures from the published method included.
    n_jobs : int, optional
        Threads. None or -1 means the usable cores, capped by OMP_NUM_THREADS and by a container's
        CPU quota; -2 is one fewer, and so on. Results do not depend on it.
    progress : bool, optional
        None shows one bar on a terminal or in a notebook, once a call has taken a second. False
        also holds for the methods of the result.
    time_unit : str, optional
        "years" (365.25 days), "months", "weeks" and so on to "nanoseconds": the unit that
        timedeltas are converted to (days by default) and that labels show.
    covariate_bounds : array_like, optional
        (low, high), or a pair for each covariate: reflect the covariates there.
    pilot_c : float
        Scales the pilot bandwidth of the conditional bootstrap.
    reciprocal_weights : bool
        In the "gebauer" mode, use the reciprocals of the kernel weights.
    weight_type : {"frequency", "sampling"}, optional
        Frequencies equal repeating the rows. Sampling weights, such as survey or propensity
        weights, matter only relative to each other, and get robust limits. Fractions are
        sampling weights by default. Whole numbers need this option wherever their kind matters.
    resolution : float, optional
        The step on which times were recorded, such as 1 for whole months. Smooth curves treat each
        time as the nearest multiple of it, and step curves are unchanged. None detects the step,
        and 0 says that times are exact. With `right`, it applies to the events whose two ends are
        equal, each of which then came within the step before.

    Returns
    -------
    Control

    Examples
    --------
    >>> from presmooth import control_presmooth, presmooth
    >>> control = control_presmooth(save_data=True, time_unit="months")
    >>> fit = presmooth([3, 1, 2], [1, 1, 0], presmoothing=False, control=control)
    >>> fit.data["times"].tolist(), fit.time_unit
    ([1.0, 2.0, 3.0], 'months')
    """
    return Control(**locals())
