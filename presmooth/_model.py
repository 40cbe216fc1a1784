"""What a mode provides: an estimator, which takes a sample and returns a fitted curve."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from typing_extensions import Self

from ._data.sample import Sample
from ._estimands import Estimand
from ._numerics.curves import Function, Survival
from ._numerics.error import Error, normal_draws
from ._numerics.logistic import LogisticFit
from ._options.request import Capabilities, Request
from ._support.problems import warn
from ._support.types import Floats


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
    """The bandwidths of a kernel mode, and how they were chosen."""

    bandwidth: Floats
    pilot_bw: Floats | None = None
    grid_pil: Floats | None = None
    criterion: Criterion | None = None
    remark: str = ""
    """What the summary says beside the selector's name."""
    selector: str = "auto"
    names: tuple[str, ...] = ()
    kernel: str = "none"


@dataclass(frozen=True)
class RiskTable:
    """The weights behind a product-limit curve, scaled to count effective observations."""

    time: Floats
    at_risk: Floats
    events: Floats

    @cached_property
    def hazard_jumps(self) -> Floats:
        """An empty risk set contributes nothing."""
        jumps = np.zeros(len(self.time))
        return np.divide(self.events, self.at_risk, out=jumps, where=self.at_risk > 0)


@dataclass(frozen=True)
class Replicates:
    """Estimates from resamples, one in each row, and the curve that they estimate."""

    values: Floats
    reference: Floats
    centre: Floats | None = None
    """A less biased estimate to build the limits around, if `values` are replicates of that."""


class ExactErrors(Protocol):
    def standard_error(self, estimand: Estimand, t: Floats) -> Floats: ...
    def area_error(self, end: float) -> float: ...


class Fit(ABC):
    """A fitted curve, which results hold. It evaluates itself and gives its error.

    `estimand.of(fit)` picks one of its curves. Most also have `cumulative_hazard`, and the smooth
    ones `density` and `hazard`.
    """

    selection = Selection(np.empty(0))
    logistic: LogisticFit | None = None
    """The regression of the event indicator, in the modes that have one."""
    warns_beyond_follow_up = True
    is_incidence = False
    """Whether `survival` is 1 - F of one of several competing causes."""
    has_steps_at_rows = True
    """Whether the default x_est of a step curve is the observed times."""
    is_from_regression = False
    """Whether all points come from one regression, which averages over the covariates that a point
    leaves out. Such points can be compared with each other."""

    def __init__(self, sample: Sample, request: Request) -> None:
        self.sample, self.request = sample, request

    @property
    @abstractmethod
    def survival(self) -> Survival: ...

    @abstractmethod
    def error(self, estimand: Estimand, t: Floats) -> Error:
        """At a few hundred sorted times at most."""

    def against(self, other: Self) -> Fit:
        """The curve around which the limits of a contrast with another point are built."""
        return self

    def replicates(self, estimand: Estimand, t: Floats, count: int, seed: int) -> Replicates:
        """For the published regions. A mode with no published resampling draws from its error."""
        error = self.error(estimand, t)
        centre = estimand.from_count(error.centre)
        draws = normal_draws(error.covariance(), count, seed) + error.bias
        return Replicates(centre + draws * estimand.slope(error.centre), centre, centre)

    def default_times(self) -> Floats:
        """The x_est of a curve that is not given at the observed times."""
        return np.linspace(self.sample.origin, self.sample.last, 100)

    @property
    def risk_table(self) -> RiskTable | None:
        return None

    @property
    def exact_errors(self) -> ExactErrors | None:
        """Those of Kaplan-Meier, Nelson-Aalen or Aalen-Johansen, if the curve is one of them."""
        return None

    @property
    def is_classical(self) -> bool:
        """Whether this is Kaplan-Meier, Nelson-Aalen or Aalen-Johansen."""
        return False

    @property
    def is_classical_by_choice(self) -> bool:
        """Whether the caller asked for a classical curve, and no selector merely arrived at one."""
        return self.is_classical and not self.request.presmoothing

    @property
    def correlates_by_own_error(self) -> bool:
        """Whether `error` gives this curve's correlation with another group that shares its ids.

        Otherwise the error of the classical curve stands in for it.
        """
        return False

    @property
    def p_hat(self) -> Floats | None:
        """Each row's probability of an event, in the modes that estimate one."""
        return None

    def event_weights(self) -> Floats:
        """How the rows of one time share the fall in a step curve there."""
        return self.sample.weights.times(self.sample.status)

    def facts(self) -> dict[str, str]:
        """Lines of the summary that belong to the mode."""
        return {}


class SmoothCurves(Survival, Protocol):
    def cumulative_hazard(self, t: Floats) -> Floats: ...
    def density(self, t: Floats) -> Floats: ...
    def hazard(self, t: Floats) -> Floats: ...


class SmoothFit(Fit):
    """One whose `survival` also gives the other three curves."""

    @property
    @abstractmethod
    def survival(self) -> SmoothCurves: ...

    @property
    def cumulative_hazard(self) -> Function:
        return self.survival.cumulative_hazard

    @property
    def density(self) -> Function:
        return self.survival.density

    @property
    def hazard(self) -> Function:
        return self.survival.hazard


class Estimator(ABC):
    """Fits one curve. A mode is a subclass, and a row in `_modes.py`."""

    can: ClassVar[Capabilities]

    def __init__(self, sample: Sample, request: Request) -> None:
        self.sample, self.request = sample, request

    @classmethod
    def for_each_point(cls, sample: Sample, request: Request) -> Sequence[Estimator]:
        """One for each point of `at`. They may share the work that does not depend on it."""
        return [cls(sample, request)]

    @classmethod
    def competing(cls, sample: Sample, request: Request) -> Sequence[Callable[[int], Fit]]:
        """For each point, from a cause to the fit whose `survival` is 1 - F, if `can` has that."""
        raise NotImplementedError

    @abstractmethod
    def fit(self) -> Fit: ...


def warn_of_no_events(sample: Sample) -> None:
    """A cause is known to occur in some group, so its absence from another is no mistake."""
    if sample.causes is not None:
        return
    warn("there are no events, so S is 1 and H, f and h are 0; check that status is 1 for an event")
