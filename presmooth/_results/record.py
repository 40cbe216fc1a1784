"""What a result holds. `curve.py` adds what it can do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

from .._data.sample import Sample
from .._estimands import Estimand
from .._inference.limits import Limits, confidence_limits
from .._model import Fit
from .._numerics.curves import Function
from .._numerics.logistic import WaldTable
from .._support.frozen import read_only, restore_read_only
from .._support.tables import label_text
from .._support.types import Floats

Keys = tuple[tuple[str, Any], ...]
"""Pairs of column name and value that tell a curve from others in its set."""


def describe(keys: Keys) -> str:
    """Such as "arm = B, age = 60"."""
    return ", ".join(f"{name} = {label_text(value)}" for name, value in keys if value is not None)


@dataclass(frozen=True)
class Workings:
    """What evaluating, printing and plotting need beyond the public fields."""

    fit: Fit
    limits: Limits
    group: Keys
    point: Keys

    @property
    def sample(self) -> Sample:
        return self.fit.sample.as_given

    @property
    def estimand(self) -> Estimand:
        return self.fit.request.estimand

    @property
    def function(self) -> Function:
        return cast(Function, self.estimand.of(self.fit))

    def limits_at(self, t: Floats) -> Limits:
        """Those that a fit with these times as x_est would have."""
        t = self.sample.aligned(t)
        return confidence_limits(self.fit, t, self.function(t))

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
