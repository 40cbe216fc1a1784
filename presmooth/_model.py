"""What a mode provides: a model of one sample that selects, estimates and resamples."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ._data.sample import Sample
from ._numerics.curves import Function, Survival
from ._numerics.logistic import LogisticFit
from ._options.request import Capabilities, Request
from ._support.problems import TooLittleDataError, warn
from ._support.types import Floats

UNDERSMOOTHING = 4
"""The smooth modes centre their limits on a curve whose time bandwidth is this many times smaller,
so that its bias is slight beside its spread."""


WIDER = 1.5


def without_bias(narrow: Floats, wide: Floats) -> Floats:
    """From estimates at a bandwidth and at WIDER times it, since bias grows as its square."""
    return (WIDER**2 * narrow - wide) / (WIDER**2 - 1)


@dataclass(frozen=True)
class Criterion:
    """What a selector minimised, on one grid or on the product of two."""

    name: str
    axes: tuple[str, ...]
    grids: tuple[Floats, ...]
    values: Floats
    best: tuple[int, ...]


@dataclass(frozen=True)
class Selection:
    bandwidth: Floats
    pilot_bw: Floats | None = None
    grid_pil: Floats | None = None
    criterion: Criterion | None = None
    remark: str = ""
    """What the summary says beside the selector's name."""


@dataclass(frozen=True)
class RiskTable:
    """The weights behind a product-limit curve, scaled to count effective observations."""

    time: Floats
    at_risk: Floats
    events: Floats
    is_classical: bool
    """Whether these are plain counts, so that Greenwood's formula applies."""

    @cached_property
    def hazard_jumps(self) -> Floats:
        """An empty risk set contributes nothing."""
        jumps = np.zeros(len(self.time))
        return np.divide(self.events, self.at_risk, out=jumps, where=self.at_risk > 0)


@dataclass(frozen=True)
class Estimate:
    function: Function
    survival: Survival
    default_x: Floats
    size: float
    """The effective number of observations."""
    default_values: Floats | None = None
    """The function on `default_x`, where that is a by-product."""
    p_hat: Floats | None = None
    risk_table: RiskTable | None = None


@dataclass(frozen=True)
class Replicates:
    """Estimates from resamples, one in each row, and the curve that they estimate."""

    values: Floats
    reference: Floats
    centre: Floats | None = None
    """A less biased estimate to build the limits around, if `values` are replicates of that."""
    has_stable_roots: bool = False
    """Whether the square roots of these replicates are about normal, with a steady variance. Bands,
    and the limits of f and h, are then built on that scale."""


class Model(ABC):
    """One curve's estimator. A mode is a subclass, and a row in `_modes.py`."""

    can: ClassVar[Capabilities]

    def __init__(self, sample: Sample, request: Request) -> None:
        self.sample, self.request = sample, request
        self.selector = (
            self.default_selector() if request.selector == "default" else request.selector
        )

    @property
    def point(self) -> Floats | None:
        """The covariate values that the curve is conditional on."""
        return None

    @property
    def logistic(self) -> LogisticFit | None:
        """The regression of the event indicator, in the modes that have one."""
        return None

    @classmethod
    def is_smooth(cls, request: Request) -> bool:
        """Whether the curve is smooth in time, and so depends on how times were recorded."""
        return request.is_derivative or cls.can.smooths_levels

    @classmethod
    def for_each_point(cls, sample: Sample, request: Request) -> Sequence[Model]:
        return [cls(sample, request)]

    @property
    def classical_name(self) -> str:
        return "Kaplan-Meier" if self.request.estimand == "S" else "Nelson-Aalen"

    @property
    def kernel_name(self) -> str:
        return self.request.kernel.name

    @property
    def warns_beyond_follow_up(self) -> bool:
        return True

    def default_selector(self) -> str:
        return self.can.selectors[0]

    @property
    @abstractmethod
    def bandwidth_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def checked_bandwidth(self, given: Floats | None) -> Floats:
        """`fixed_bw`, once it is known to suit the model."""

    @abstractmethod
    def select(self) -> Selection:
        """Run the selector, on a sample with events. May raise TooLittleDataError."""

    @abstractmethod
    def arbitrary_bandwidth(self) -> Floats:
        """Any valid bandwidth, for a sample whose curve does not depend on it."""

    def classical_bandwidth(self) -> Floats | None:
        """The bandwidth that gives Kaplan-Meier or Nelson-Aalen, if there is one."""
        return None

    @abstractmethod
    def estimate(self, bandwidth: Floats) -> Estimate: ...

    @abstractmethod
    def replicate(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        """`count` resampled estimates at the sorted times in `grid`."""

    def event_weights(self, bandwidth: Floats) -> Floats:
        """How the rows of one time share the fall in a step curve there."""
        return self.sample.weighted(self.sample.status)

    def one_event(self, bandwidth: Floats, t: Floats) -> Floats | None:
        """What one more event would add to H, f or h. Resamples cannot show events that the data
        lack, so limits leave room for a few of these. None leaves no such room."""
        return None

    def check(self, bandwidth: Floats) -> None:  # noqa: B027
        """Warn if the data contradict the curve."""

    def choose_bandwidth(self) -> Selection:
        self.warn_of_unused_grids()
        fixed = self.checked_bandwidth(self.request.fixed_bw) if self.selector == "fixed" else None
        if self.sample.n_events == 0:
            warn(
                "there are no events, so S is 1 and H, f and h are 0; "
                "check that status is 1 for an event"
            )
            return Selection(self.arbitrary_bandwidth() if fixed is None else fixed)
        if fixed is not None:
            return Selection(fixed)
        try:
            return self.select()
        except TooLittleDataError as cause:
            classical = self.classical_bandwidth()
            if classical is None:
                raise ValueError(f"cannot select a bandwidth: {cause}; pass fixed_bw") from None
            warn(
                f"cannot select a bandwidth: {cause}; this is the classical {self.classical_name} "
                "estimate. Pass fixed_bw to smooth it"
            )
            return Selection(classical)

    def warn_of_unused_grids(self) -> None:
        if self.request.grid_bw is not None and self.selector in ("fixed", "plug-in"):
            warn(f"grid_bw is ignored, because bw_selec is {self.selector!r}")

    def require_bandwidths(self, given: Floats | None, may_be_zero: int = 0) -> Floats:
        """Check that there is one for each name, and that all but the first few are positive."""
        names = self.bandwidth_names
        wanted = f"{len(names)} bandwidth{'s' * (len(names) != 1)} ({', '.join(names)})"
        if given is None:
            raise ValueError(
                f"bw_selec='fixed' needs fixed_bw, with {wanted}; or choose "
                f"bw_selec={self.default_selector()!r}"
            )
        if len(given) != len(names):
            raise ValueError(
                f"fixed_bw must hold {wanted} for estimand {self.request.estimand!r}"
                f"{self.can.scope}, not {len(given)}"
            )
        for name, value in zip(names[may_be_zero:], given[may_be_zero:], strict=True):
            if value == 0:
                raise ValueError(f"the {name} bandwidth in fixed_bw must be positive, not {value}")
        return given
