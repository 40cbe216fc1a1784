"""Turnbull's estimate, which `presmoothing=False` gives for events between inspections."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from .._episodes.episodes import Episodes
from .._episodes.intervals import lack_of_shape
from .._estimands import Estimand
from .._input.causes import Cause
from .._model import Fit, Model, Selection, SurvivalFit
from .._numerics.curves import Steps
from .._numerics.error import Error
from .._numerics.turnbull import turnbull
from .._options.arguments import Capabilities, Options
from .._options.control import Control
from .._options.question import Question
from .._support.checks import flag
from .._support.problems import warn
from .._support.types import Floats

_USE_THE_SPLINE = "leave out presmoothing=False and mode, to fit the spline"


class TurnbullFit(SurvivalFit):
    """Steps that fall at the right end of each stretch in which the estimate is not unique.

    H is -log S. A sum of discrete hazards would fall far short of it, as steps are large.
    """

    selection = Selection(np.empty(0), selector="fixed")
    allows_presmoothing = False
    has_limits = False
    has_steps_at_rows = False

    def __init__(self, sample: Episodes) -> None:
        super().__init__(sample)
        fit = turnbull(
            sample.free_until, sample.times, sample.status > 0, sample.entry, sample.fitted_weights
        )
        self._stretches = np.column_stack([fit.start, fit.end])[fit.start < fit.end]
        time = np.union1d(fit.end, sample.last)
        values = np.append(0, fit.cumulative_hazard)[np.searchsorted(fit.end, time, "right")]
        self.cumulative_hazard = Steps(time, values, 0.0)

    @cached_property
    def survival(self) -> Steps:
        return Steps(self.cumulative_hazard.time, np.exp(-self.cumulative_hazard.values), 1.0)

    @property
    def unsure_stretches(self) -> Floats:
        return self._stretches

    @property
    def is_classical(self) -> bool:
        return True

    def classical_name(self, estimand: Estimand) -> str:
        return "Turnbull"

    def default_times(self) -> Floats:
        """The distinct times of inspections and events, and any other at which S falls."""
        left = self.sample.free_until
        seen = np.append(left[left > self.sample.origin], self.sample.times)
        return np.union1d(seen, self.cumulative_hazard.time)

    def error(self, estimand: Estimand, t: Floats) -> Error:
        raise ValueError("Turnbull's estimate has no valid confidence limits; leave out conf_level")


class TurnbullModel(Model):
    def prepare(self, estimand: Estimand, points: Floats, causes: Sequence[Cause]) -> None:
        if self.sample.n_events and (reason := lack_of_shape(self.sample)):
            warn(
                f"{reason}, so the data do not say when the events came, and the curve falls as "
                "late as it can; check that the first argument is the last time without the event"
            )

    def curve(self, estimand: Estimand, point: Floats, cause: Cause) -> Fit:
        fit = TurnbullFit(self.sample)
        steps, entry = fit.cumulative_hazard, self.sample.entry
        emptied = steps.time[np.isinf(steps.values)]
        if entry is not None and emptied.size and emptied[0] <= entry.max():
            warn(
                f"nobody is known to outlast time {emptied[0]:g} before later rows enter, so S "
                "drops to 0 there; pass a later time as start, to condition on it"
            )
        return fit


class TurnbullMode:
    """Chosen by its name, or as Kaplan-Meier is: by `presmoothing=False`."""

    can = Capabilities(
        "turnbull",
        ("S", "H"),
        extras=("entry", "presmoothing"),
        values_per_row=40,
        takes_intervals=True,
    )

    def check(self, has_covariates: bool, options: Options) -> None:
        """Refuse what only the spline can do, before any message speaks of modes."""
        flag("presmoothing", options.presmoothing)
        if has_covariates or options.at is not None:
            raise ValueError(
                f"Turnbull's estimate takes no covariates; use by for groups, or {_USE_THE_SPLINE}"
            )
        if options.asks_for_rate:
            raise ValueError(
                f"Turnbull's estimate is a step curve, with no {options.estimand}; "
                + _USE_THE_SPLINE
            )

    def fitter(
        self, options: Options, control: Control, question: Question
    ) -> Callable[[Episodes], TurnbullModel]:
        """As the spline does, it accepts the values that its results report for a bandwidth."""
        if question.conf_level is not None:
            raise ValueError(
                "Turnbull's estimate has no valid confidence limits, as its error is not normal; "
                f"leave out conf_level, or {_USE_THE_SPLINE}, which has them"
            )
        is_given = {
            "bw_selec": str(options.bw_selec) not in ("None", "fixed"),
            "fixed_bw": options.fixed_bw is not None
            and np.size(np.array(options.fixed_bw, object)),
            "grid_bw": options.grid_bw is not None,
            "kernel": str(options.kernel) not in ("None", "none"),
            "bound": str(options.bound) not in ("None", "none"),
        }
        if names := [name for name, given in is_given.items() if given]:
            raise ValueError(f"Turnbull's estimate has no bandwidth; leave out {', '.join(names)}")
        return partial(TurnbullModel, self.can, control)
