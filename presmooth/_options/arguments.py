"""The arguments of a call other than the data, and what each mode can take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimands import ESTIMANDS, SURVIVAL, Estimand
from .._support.problems import RESAMPLING_VALUES_PER_ROW, VALUES_PER_ROW


@dataclass(frozen=True)
class Capabilities:
    """What a mode can take, and what it can be asked."""

    name: str
    estimands: tuple[str, ...] = ("S", "H", "f", "h")
    smooths_levels: bool = False
    """Whether S and H are smooth too, as f and h always are."""
    competing: tuple[str, ...] = ()
    """Which of F and f the mode has where causes compete. H and h need no more than one cause."""
    extras: tuple[str, ...] = ()
    """The arguments and control options that it takes, of those that only some modes do."""
    values_per_row: int = VALUES_PER_ROW
    """The most that a fit of S holds in memory, without further columns or resampling."""
    is_regression: bool = False
    """Whether covariates may have levels, and are averaged over where a point leaves them out."""
    takes_intervals: bool = False
    """Whether events may be known only to lie between inspections."""

    @property
    def scope(self) -> str:
        """The words by which a message names the mode."""
        return f" in mode {self.name!r}"

    def is_smooth(self, estimand: Estimand) -> bool:
        """Whether that curve is smooth in time, and so depends on how times were recorded."""
        return estimand.is_rate or self.smooths_levels


@dataclass(frozen=True)
class Options:
    """The arguments of `presmooth()` other than the data, as the caller gave them."""

    estimand: Any = None
    bw_selec: Any = None
    presmoothing: Any = True
    fixed_bw: Any = None
    grid_bw_pil: Any = None
    grid_bw: Any = None
    kernel: Any = None
    bound: Any = None
    x_est: Any = None
    rng: Any = None
    at: Any = None
    conf_level: Any = None
    conf_type: Any = None
    fixed_bw_name: str = "fixed_bw"
    """What the caller knows `fixed_bw` as, for messages."""

    @property
    def asks_for_classical(self) -> bool:
        return self.presmoothing is False or self.presmoothing is np.False_

    @property
    def asks_for_rate(self) -> bool:
        return str(self.estimand) in ESTIMANDS and ESTIMANDS[str(self.estimand)].is_rate


def values_per_row(can: Capabilities, options: Options) -> int:
    """What each row counts toward the size limit, before the data are read."""
    resamples = options.conf_level is not None or str(options.bw_selec).startswith("b")
    values = can.values_per_row
    if options.asks_for_rate:
        values += VALUES_PER_ROW
    if resamples:
        values += RESAMPLING_VALUES_PER_ROW
    return values


def check_extras(can: Capabilities, given: Mapping[str, bool]) -> None:
    for name, is_given in given.items():
        if is_given and name not in can.extras:
            raise ValueError(
                f"{name} cannot be used{can.scope}; of the options that depend on the mode, it "
                f"takes {', '.join(can.extras) or 'none'}. Leave {name} out, or choose another mode"
            )


def check_takes_intervals(can: Capabilities) -> None:
    if not can.takes_intervals:
        raise ValueError(
            f"right, for events between inspections, cannot be used{can.scope}, whose kernels need "
            "the time of each event; use mode 'spline', or for Turnbull's estimate leave out mode "
            "and pass presmoothing=False"
        )


def check_competing(can: Capabilities, estimand: Estimand) -> None:
    if estimand is SURVIVAL:
        raise ValueError(
            "S is not defined for one of several competing causes, and 1 - S would overstate its "
            "risk. Use estimand='F' for its cumulative incidence; or for survival free of every "
            "cause, leave out cause and pass any event as the status, such as status != 0"
        )
    if estimand.is_of_survival and estimand.symbol not in can.competing:
        modes = "'spline'" if estimand.is_rate else "'presmoothed', 'spline' or 'beran'"
        raise ValueError(
            f"estimand={estimand.symbol!r} is not available for competing causes{can.scope}; use "
            f"mode {modes}, or the cause-specific H or h"
        )
