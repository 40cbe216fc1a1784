"""The control options."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from .._input.units import unit_named
from .._input.weights import WeightType
from .._support.checks import choice, finite_numbers, flag, positive_number, vector, whole_number
from .._support.problems import refuse_oversized

ResampleUse = Literal["marginal", "conditional", "effects", "limits"]
NaAction = Literal["omit", "fail"]


class Resamples(tuple[int, int]):
    """`n_boot`: the counts for (S and H, f and h). Some uses may have counts of their own."""

    def __new__(cls, pair: Sequence[int], **own_counts: int) -> Resamples:
        return super().__new__(cls, pair)

    def __init__(self, pair: Sequence[int], **own_counts: int) -> None:
        self._own_counts = own_counts

    def count_for(self, use: ResampleUse, estimand: str) -> int:
        return self._own_counts.get(use, self[1] if estimand in "fh" else self[0])


DEFAULT_N_BOOT = Resamples((5000, 1000), conditional=500, effects=100, limits=1000)


@dataclass(frozen=True)
class Control:
    """Validated, frozen options for `presmooth()`, as `control_presmooth()` returns them.

    Each field is the argument of that name to `control_presmooth()`, which describes it.

    Attributes
    ----------
    n_boot, q_weight, k, length_grid_bw_plugin, length_grid_ise, pilot_par_ini, pilot_c
        How bandwidths are selected and limits resampled.
    covariate_bounds, reciprocal_weights
        How the conditional modes weight rows.
    na_action, time_unit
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

    n_boot: Resamples = DEFAULT_N_BOOT
    q_weight: tuple[float, float] = (0.2, 0.8)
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

    if TYPE_CHECKING:  # options are converted, so more forms are taken than the fields hold

        def __init__(self, *values: Any, **options: Any) -> None: ...

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            value = getattr(self, name)
            if value is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, check(name, value))


def _n_boot(name: str, value: Any) -> Resamples:
    if isinstance(value, Resamples):
        return value
    counts = [whole_number(name, count, 1) for count in vector(name, value).tolist()]
    if len(counts) > 2:
        raise ValueError(f"{name} must be one count, or two: for S and H, and for f and h")
    return Resamples((counts[0], counts[-1]))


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
    return tuple(start.tolist())


def _covariate_bounds(name: str, value: Any) -> tuple[Any, ...]:
    bounds = finite_numbers(name, value)
    if bounds.ndim not in (1, 2) or bounds.shape[-1] != 2 or np.any(np.diff(bounds) <= 0):
        raise ValueError(
            f"{name} must be (low, high) with low < high, or one such pair for each covariate, "
            f"not {value!r}"
        )
    return tuple(bounds.tolist() if bounds.ndim == 1 else map(tuple, bounds.tolist()))


def _grid_length(name: str, value: Any) -> int:
    length = whole_number(name, value, 3)
    refuse_oversized(1000 * length, f"{name}={length}", f"choose a smaller {name}")
    return length


def _n_jobs(name: str, value: Any) -> int | None:
    return None if isinstance(value, int) and value == -1 else whole_number(name, value, 1)


_CHECKS: dict[str, Any] = {
    "n_boot": _n_boot,
    "q_weight": _q_weight,
    "k": positive_number,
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
    "pilot_c": positive_number,
    "reciprocal_weights": flag,
    "weight_type": lambda name, value: choice(name, value, get_args(WeightType)),
}
_OPTIONAL = {x.name for x in fields(Control) if x.default is None}


def control_presmooth(
    n_boot: int | Sequence[int] = DEFAULT_N_BOOT,
    q_weight: Sequence[float] = (0.2, 0.8),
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
) -> Control:
    """Options for `presmooth()`. The first nine are survPresmooth's, with its defaults.

    Parameters
    ----------
    n_boot : int or pair of int
        Resamples: one count, or a pair for (S and H, f and h). Left unset, it is (5000, 1000) for
        marginal bandwidths, 500 for conditional bandwidths and 1000 for confidence limits.
    q_weight : pair of float
        The quantiles of the observed times between which marginal selectors measure error.
    k : float
        No selected bandwidth exceeds k times the range of the data.
    length_grid_bw_plugin, length_grid_ise : int
        Points in the integrals of the plug-in and the bootstrap selectors.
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
        CPU quota. Results do not depend on it.
    progress : bool, optional
        None shows a bar on a terminal or in a notebook once resampling has taken a second.
    time_unit : str, optional
        "years", "months", "weeks", "days" and so on to "nanoseconds": the unit that timedeltas are
        converted to (days by default) and that labels show.
    covariate_bounds : array_like, optional
        (low, high), or a pair for each covariate: reflect the covariates there.
    pilot_c : float
        Scales the pilot bandwidth of the conditional bootstrap.
    reciprocal_weights : bool
        In the "gebauer" mode, use the reciprocals of the kernel weights.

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
