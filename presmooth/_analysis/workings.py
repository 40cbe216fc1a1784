"""What stands behind a result: its fit, its labels, and what the caller asked of it.

`Curve` and `CurveSet` hand this object to the code that prints, tabulates, compares and plots.
That code asks the model for other curves, and for limits, only through it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

from .._classical.greenwood import textbook_limits
from .._episodes.episodes import Episodes
from .._episodes.follow_up import warn_beyond_follow_up
from .._estimands import SURVIVAL, Estimand
from .._inference.limits import Limits, confidence_limits, own_limits
from .._inference.regions import Norm
from .._input.causes import Cause
from .._model import Fit, Model
from .._numerics.curves import Function, Survival
from .._options.arguments import check_competing
from .._options.control import resample_count
from .._options.question import Question
from .._support.problems import held_warnings
from .._support.progress import Progress
from .._support.tables import label_text
from .._support.types import Floats

Keys = tuple[tuple[str, Any], ...]
"""Pairs of column name and value that tell a curve from others in its set."""


def describe(keys: Keys) -> str:
    """The keys as text, such as "arm = B, age = 60"."""
    return ", ".join(f"{name} = {label_text(value)}" for name, value in keys if value is not None)


def cause_keys(cause: Cause) -> Keys:
    return (("cause", cause.label),) if cause.code else ()


@dataclass(frozen=True)
class Workings:
    """One fitted curve, with all that evaluating, printing and comparing it need."""

    fit: Fit
    model: Model
    """The model that gave the fit."""
    published: Any
    """That model as the public `HazardModel`, or None outside the "spline" mode."""
    question: Question
    covariates: Floats
    """The curve's own row of the question's points."""
    event: Cause
    group: Keys
    point: Keys
    """Each covariate that the question names, with the value None if the curve averages over it."""
    norm: Norm | None = None
    """The norm in which the confidence region is a ball, for `conf_type` "l1" and "l2"."""
    others: dict[str, Fit] = field(default_factory=dict)
    """The fits of other estimands that have been needed so far, by the estimand's symbol."""

    # What the caller asked for.

    @property
    def estimand(self) -> Estimand:
        return self.question.estimand

    @property
    def mode(self) -> str:
        return self.model.can.name

    @property
    def conf_level(self) -> float | None:
        return self.question.conf_level

    @property
    def conf_type(self) -> str | None:
        return self.question.conf_type

    @property
    def has_chosen_times(self) -> bool:
        """Whether the caller gave `x_est`."""
        return self.question.x_est is not None

    @property
    def is_smooth(self) -> bool:
        """Whether the curve was to be smooth in time, and so depends on how times were recorded."""
        return self.model.can.is_smooth(self.estimand)

    def band_draws(self, estimand: Estimand) -> int:
        """How many simulated curves set the width of a band."""
        return resample_count(self.question.control, "limits", estimand)

    def progress(self) -> Progress:
        """The progress bar of a result's method, which shows only if the method is slow."""
        return Progress(False if self.question.control.progress is False else None)

    # Confidence limits.

    def limits(self, t: Floats, values: Floats, kind: str | None = None) -> Limits:
        """The limits that the caller asked for, or another `kind`. `values` is the curve at t."""
        return confidence_limits(self.fit, self.question, t, values, kind)

    def survival_limits(self, t: Floats, values: Floats, level: float) -> tuple[Floats, Floats]:
        """Pointwise limits of S or 1 - F, whatever the `conf_type`. `values` is that curve at t."""
        exact = self.fit.exact_errors
        if self.conf_type == "likelihood-ratio" and exact is not None:
            error = exact.standard_error(SURVIVAL, t)
            lower, upper = textbook_limits(SURVIVAL, values, error, level)
        else:
            lower, upper, _ = own_limits(self.fit, self.question, t, values, level, is_band=False)
        return lower, upper

    # Other estimands of the same curve.

    def require_available(self, estimand: Estimand) -> None:
        """Refuse an estimand that the mode lacks. Where causes compete, another can give F."""
        if estimand.is_rate and not self.fit.has_limits:
            raise ValueError(
                f"Turnbull's estimate is a step curve, with no {estimand.symbol}; compare S, F "
                "or H, or fit the spline"
            )
        if self.event.has_rivals and not estimand.is_complement:
            check_competing(self.model.can, estimand)

    def fit_of(self, estimand: Estimand) -> Fit:
        """This fit if it has that estimand too, and otherwise another."""
        is_right_kind = (
            not self.event.has_rivals or self.fit.is_incidence == estimand.is_of_survival
        )
        has_rates = self.is_smooth and not self.fit.is_classical
        if is_right_kind and (has_rates or not estimand.is_rate):
            return self.fit
        if estimand.symbol not in self.others:
            model = self.model.answering(estimand, self.event)
            with held_warnings():  # the caller has had those about these data
                model.prepare(estimand, self.covariates[None], [self.event])
                self.others[estimand.symbol] = model.curve(estimand, self.covariates, self.event)
        return self.others[estimand.symbol]

    def from_model(self, model: Model) -> Workings:
        """The same question's answer from another model."""
        fit = model.curve(self.estimand, self.covariates, self.event)
        return replace(self, fit=fit, model=model, others={})

    def mode_of(self, estimand: Estimand) -> str:
        """The mode of `fit_of(estimand)`, which is another if this one lacks the estimand."""
        return self.model.answering(estimand, self.event).can.name

    # The curve and its rows.

    @cached_property
    def function(self) -> Function:
        """The shown estimand, as a function of time."""
        return cast(Function, self.estimand.of(self.fit))

    @property
    def is_cause_specific(self) -> bool:
        """Whether this is H or h of one of several causes, from which no S follows."""
        return self.event.has_rivals and not self.fit.is_incidence

    @property
    def event_free(self) -> Survival:
        """S, or 1 - F where causes compete, for the times as they are recorded."""
        SURVIVAL.require_single_events(self.sample.has_recurrences)
        if self.is_cause_specific:
            raise ValueError(
                "a cause-specific hazard alone gives no quantile or restricted mean, since other "
                "causes compete; fit estimand='F'"
            )
        return self.fit.as_recorded

    @property
    def sample(self) -> Episodes:
        """The group's rows as the caller gave them, before any move to a grid."""
        return self.fit.sample.as_given

    @property
    def held_covariates(self) -> tuple[str, ...]:
        """The covariates that change over follow-up, but that the curve holds still."""
        named = {name for name, value in self.point if value is not None}
        return tuple(name for name in self.sample.changing_covariates if name in named)

    def warn_beyond_follow_up(self, t: Floats) -> None:
        """Warn if the curve is a rate, and is asked for after everybody has left."""
        if self.fit.warns_beyond_follow_up:
            warn_beyond_follow_up(self.fit.sample, self.estimand, t)

    # Labels.

    @property
    def cause(self) -> Keys:
        return cause_keys(self.event)

    @property
    def keys(self) -> Keys:
        return self.group + self.point + self.cause

    @property
    def label(self) -> str:
        return describe(self.keys)

    @property
    def name(self) -> str:
        """The label without the cause."""
        return describe(self.group + self.point)


def points_differ_in_names(curves: Sequence[Workings]) -> bool:
    """Whether the point of some curve leaves out a covariate that another's names."""
    return any(value is None for curve in curves for _, value in curve.point)
