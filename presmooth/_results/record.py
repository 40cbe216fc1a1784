"""What a result holds. `curve.py` adds what it can do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._confidence.limits import Limits
from .._data.sample import Sample
from .._model import Criterion, Model
from .._numerics.curves import Function, Steps, Survival
from .._numerics.logistic import WaldTable
from .._options.request import Request
from .._support.frozen import read_only, restore_read_only
from .._support.problems import silenced
from .._support.tables import label_text
from .._support.types import Floats

ESTIMAND_NAMES = {"S": "survival", "H": "cumulative hazard", "f": "density", "h": "hazard"}

Keys = tuple[tuple[str, Any], ...]
"""Pairs of column name and value that tell a curve from others in its set."""


def describe(keys: Keys) -> str:
    """Such as "arm = B, age = 60"."""
    return ", ".join(f"{name} = {label_text(value)}" for name, value in keys)


@dataclass(frozen=True)
class Workings:
    """What evaluating, printing and plotting need beyond the public fields."""

    sample: Sample
    mode: type[Model]
    request: Request
    function: Function
    survival: Survival
    limits: Limits
    criterion: Criterion | None
    bandwidth_names: tuple[str, ...]
    remark: str
    grid: str
    is_classical: bool
    """Whether the curve is plain Kaplan-Meier or Nelson-Aalen."""
    warns_beyond_follow_up: bool
    has_default_x: bool
    group: Keys
    point: Keys

    def model(self, request: Request) -> Model:
        """The curve's model afresh, since keeping it would keep all that it cached."""
        points = np.array([[value for _, value in self.point]]) if self.point else None
        with silenced():
            sample = self.sample
            if not isinstance(self.function, Steps):
                sample = sample.on_grid()
            return self.mode.for_each_point(sample, replace(request, points=points))[0]

    @property
    def keys(self) -> Keys:
        return self.group + self.point

    @property
    def label(self) -> str:
        return describe(self.keys)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    x_est: Floats
    estimate: Floats
    estimand: str
    bandwidth: Floats
    pilot_bw: Floats | None
    bw_selec: str
    presmoothing: bool
    bound: str
    q_weight: Floats
    p_hat: Floats | None
    grid_pil: Floats | None
    grid_bw: tuple[Floats, ...] | None
    mise: Floats | None
    data: dict[str, Floats] | None
    mode: str
    kernel: str
    n: int
    n_events: int
    at: Floats | None
    logistic: WaldTable | None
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
