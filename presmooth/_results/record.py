"""The public fields of a curve."""

from __future__ import annotations

from dataclasses import dataclass

from .._numerics.logistic import WaldTable
from .._support.frozen import read_only, restore_read_only
from .._support.types import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The values that a `Curve` holds. That class describes them, and adds what a curve can do."""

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

    __setstate__ = restore_read_only

    def __post_init__(self) -> None:
        read_only(self.__dict__)
