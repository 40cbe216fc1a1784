"""The public attributes of a curve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._analysis.workings import Workings
from .._model import Selection
from .._numerics.logistic import WaldTable
from .._support.floating import default_errstate
from .._support.frozen import read_only, restore_read_only
from .._support.types import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The values that a `Curve` holds. That class describes them, and adds what a curve can do.

    The fields mean something in every mode. What only some modes have is read from the fit.
    """

    x_est: Floats
    estimate: Floats
    estimand: str
    data: dict[str, Floats] | None
    mode: str
    n: int
    n_events: int
    at: Floats | None
    conf_level: float | None
    conf_type: str | None
    lower: Floats | None
    upper: Floats | None
    std_err: Floats | None
    radius: float | None
    time_unit: str | None
    _workings: Workings

    __setstate__ = restore_read_only

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    @property
    def _selection(self) -> Selection:
        return self._workings.fit.selection

    @property
    def bandwidth(self) -> Floats:
        return read_only(self._selection.bandwidth)

    @property
    def pilot_bw(self) -> Floats | None:
        return read_only(self._selection.pilot_bw)

    @property
    def grid_pil(self) -> Floats | None:
        return read_only(self._selection.grid_pil)

    @property
    def bw_selec(self) -> str:
        return self._selection.selector

    @property
    def kernel(self) -> str:
        return self._selection.kernel

    @property
    def bound(self) -> str:
        return self._selection.bound

    @property
    def grid_bw(self) -> tuple[Floats, ...] | None:
        criterion = self._selection.criterion
        return None if criterion is None else read_only(criterion.grids)

    @property
    def mise(self) -> Floats | None:
        criterion = self._selection.criterion
        if criterion is None or not self._workings.question.control.save_mise:
            return None
        return read_only(criterion.values)

    @property
    def presmoothing(self) -> bool:
        return self._workings.fit.allows_presmoothing

    @cached_property
    def q_weight(self) -> Floats:
        sample, levels = self._workings.fit.sample, self._workings.question.control.q_weight
        return read_only(np.array([sample.quantile(level) for level in levels]))

    @cached_property
    @default_errstate
    def p_hat(self) -> Floats | None:
        fit = self._workings.fit
        return (
            None if (values := fit.p_hat) is None else read_only(fit.sample.weights.listed(values))
        )

    @property
    @default_errstate
    def logistic(self) -> WaldTable | None:
        regression = self._workings.fit.logistic
        return None if regression is None else regression.table
