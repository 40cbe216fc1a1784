"""What a mode provides: a model of each group's rows, which answers with fitted curves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ._episodes.derived import for_cause
from ._episodes.episodes import Episodes
from ._estimands import Estimand
from ._input.among import Among
from ._input.causes import Cause
from ._numerics.curves import Function, Survival
from ._numerics.error import Error, normal_draws
from ._numerics.logistic import LogisticFit
from ._numerics.varying import VaryingKernel
from ._options.arguments import Capabilities, Options
from ._options.control import Control
from ._options.question import Question
from ._support.types import Floats


@dataclass(frozen=True)
class Criterion:
    """What a selector minimised, on one grid or on the product of two."""

    name: str
    axes: tuple[str, ...]
    grids: tuple[Floats, ...]
    values: Floats
    best: tuple[int, ...]
    course: tuple[Floats, Floats] | None = None
    """If the last bandwidth varies with time: some times, and its values at them."""


@dataclass(frozen=True)
class Selection:
    """What a result reports of its bandwidths and their choice. The spline has none to report."""

    bandwidth: Floats
    pilot_bw: Floats | None = None
    grid_pil: Floats | None = None
    criterion: Criterion | None = None
    remark: str = ""
    """What the summary says beside the selector's name."""
    varying: VaryingKernel | None = None
    """What smooths f or h, if the last of the bandwidths is only a typical one."""
    selector: str = "auto"
    names: tuple[str, ...] = ()
    kernel: str = "none"
    bound: str = "none"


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

    `estimand.of(fit)` picks one of its curves. Every fit has `event_free`, and so F. A
    `SurvivalFit` also has `survival` and `cumulative_hazard`, and a smooth one `density` and
    `hazard`.
    """

    selection = Selection(np.empty(0))
    logistic: LogisticFit | None = None
    """The regression of the event indicator, in the modes that have one."""
    warns_beyond_follow_up = True
    is_incidence = False
    """Whether this is the cumulative incidence of one of several competing causes."""
    allows_presmoothing = True
    """False if the caller asked for the classical estimator."""
    error_is_resampled = False
    """Whether `error` comes from resamples, so that there must be enough of them for a level."""
    has_limits = True
    """False if the curve has no valid error, so that it and its contrasts are bare estimates."""
    has_steps_at_rows = True
    """Whether the default x_est of a step curve is the observed times."""
    is_from_regression = False
    """Whether all points come from one regression, which averages over the covariates that a point
    leaves out. Such points can be compared with each other."""

    def __init__(self, sample: Episodes) -> None:
        self.sample = sample

    @property
    @abstractmethod
    def event_free(self) -> Survival:
        """1 - F: the chance of no event of this curve's cause. With only one cause, that is S."""

    @property
    def as_recorded(self) -> Survival:
        """`event_free` for the times as they are recorded, which gives quantiles and means."""
        return self.event_free

    @abstractmethod
    def error(self, estimand: Estimand, t: Floats) -> Error:
        """The error at a few hundred sorted times at most. That for S is of -log `event_free`."""

    def replicates(self, estimand: Estimand, t: Floats, count: int, seed: int) -> Replicates:
        """Resampled curves for the published regions. By default they are drawn from `error`."""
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
        """The textbook errors of Kaplan-Meier, Nelson-Aalen or Aalen-Johansen, if this is one."""
        return None

    @property
    def is_classical(self) -> bool:
        """Whether this is Kaplan-Meier, Nelson-Aalen, Aalen-Johansen or Turnbull's estimate."""
        return False

    def classical_name(self, estimand: Estimand) -> str:
        """Which of those a classical curve is."""
        return "Aalen-Johansen" if self.is_incidence else estimand.classical_name

    @property
    def unsure_stretches(self) -> Floats:
        """The start and end of each stretch in which the data do not say where S falls."""
        return np.empty((0, 2))

    @property
    def is_classical_by_choice(self) -> bool:
        """Whether the caller asked for a classical curve, and no selector merely arrived at one."""
        return self.is_classical and not self.allows_presmoothing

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

    def unseen(self) -> str:
        """For which rows or times the curve rests on no data, though it is within follow-up."""
        return ""

    def facts(self) -> dict[str, str]:
        """Lines of the summary that belong to the mode."""
        return {}


class SurvivalFit(Fit):
    """The curves of a single hazard: that of any event, or of one cause with the rest censored."""

    @property
    @abstractmethod
    def survival(self) -> Survival: ...

    @property
    def event_free(self) -> Survival:
        return self.survival


class IncidenceFit(Fit):
    """The cumulative incidence of one of several causes, which has no S of its own.

    `sample` has this cause as its status, and `events` has the same rows with any cause.
    """

    is_incidence = True

    def __init__(self, events: Episodes, cause: int) -> None:
        super().__init__(for_cause(events, cause))
        self.events = events
        self.cause = cause

    @property
    def is_own(self) -> Floats:
        """1 for each row of `events` that ends in this cause, and otherwise 0."""
        return np.asarray(self.events.causes == self.cause, np.float64)


class SmoothCurves(Survival, Protocol):
    def cumulative_hazard(self, t: Floats) -> Floats: ...
    def density(self, t: Floats) -> Floats: ...
    def hazard(self, t: Floats) -> Floats: ...


class SmoothFit(SurvivalFit):
    """A fit whose `survival` also gives the other three curves."""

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


class Model(ABC):
    """What a mode makes of one group's rows, apart from any points, times, causes or limits.

    Those are questions. A model does the work that a question needs when it is first asked, and
    keeps what other questions can share. A point is a row of covariates, as in `Question.points`.
    """

    subgroup: Among | None = None
    """The rows over which its curves are averaged, if not all."""

    def __init__(self, can: Capabilities, control: Control, sample: Episodes) -> None:
        self.can = can
        self.control = control
        self.sample = sample

    def in_subgroup(self, sample: Episodes) -> Episodes:
        """Those of the rows over which its curves are averaged."""
        if self.subgroup is None:
            return sample
        return sample.take(np.flatnonzero(self.subgroup.rows(sample)))

    @abstractmethod
    def prepare(self, estimand: Estimand, points: Floats, causes: Sequence[Cause]) -> None:
        """Do the work that these curves share, with the warnings that concern them all."""

    @abstractmethod
    def curve(self, estimand: Estimand, point: Floats, cause: Cause) -> Fit: ...

    def answering(self, estimand: Estimand, cause: Cause) -> Model:
        """The model to ask for another estimand than the caller's, as a comparison may need."""
        return self

    def comparing(self, points: Floats, cause: Cause) -> Model:
        """The model to ask for a contrast of these points, which must all come from one fit."""
        return self

    def forget(self) -> None:
        """Drop what is cheap to work out again, so that a result holds little but the rows."""
        self.sample.forget()


class Mode(Protocol):
    """A way to fit. Each is a row in `_modes.py`."""

    @property
    def can(self) -> Capabilities: ...

    def fitter(
        self, options: Options, control: Control, question: Question
    ) -> Callable[[Episodes], Model]:
        """Check the mode's own options, and return the function from a sample to its model."""
