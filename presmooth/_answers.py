"""Puts a question to the model of each group, and builds the result from the answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ._analysis.rows import data_columns, head_counts
from ._analysis.workings import Keys, Workings, cause_keys, describe
from ._episodes.follow_up import warn_of_empty_risk_sets, warn_of_few_units
from ._model import Model
from ._numerics.curves import Steps
from ._options.question import Question
from ._results.curve import Curve
from ._results.curve_set import CurveSet
from ._schema.points import named_points
from ._support.problems import concerning, refuse_oversized, warn
from ._support.progress import counted, tick


class Group(NamedTuple):
    keys: Keys
    """Its labels in the columns of `by`, which may be none."""
    model: Model
    published: Any
    """What its curves give as their `model`: a HazardModel, or None."""


def answer(question: Question, groups: Sequence[Group]) -> Curve | CurveSet:
    """One curve for each group, point and cause."""
    times = 0 if question.x_est is None else len(question.x_est)
    each = sum(4 * group.model.sample.n_rows + 3 * times for group in groups)
    size = len(question.points) * len(question.causes) * each
    refuse_oversized(size, "the result", "shorten at or x_est, or use fewer groups")
    curves: dict[Any, Curve] = {}
    for group in counted("groups", groups):
        with concerning(describe(group.keys)):
            curves |= _curves_of(group, question)
    is_set = groups[0].keys or question.many_points or question.many_causes
    return CurveSet(curves) if is_set else curves[()]


def _curves_of(group: Group, question: Question) -> dict[Any, Curve]:
    model, sample = group.model, group.model.sample
    question.estimand.require_single_events(sample.has_recurrences)
    warn_of_empty_risk_sets(sample)
    if question.conf_level is not None:
        warn_of_few_units(sample)
    tick()
    model.prepare(question.estimand, question.points, question.causes)

    points = zip(question.points, named_points(question.points, sample.schema), strict=True)
    curves = {}
    answers = []
    for (point, named), cause in counted("curves", list(product(points, question.causes))):
        of_point = named if question.many_points else ()
        of_cause = cause_keys(cause) if question.many_causes else ()
        with concerning(describe(of_point + of_cause)):
            fit = model.curve(question.estimand, point, cause)
            workings = Workings(
                fit, model, group.published, question, point, cause, group.keys, named
            )
            curves[_key(group.keys, of_point, of_cause)] = _curve(workings)
        answers.append(workings)
    model.forget()
    for workings in answers:
        workings.fit.sample.forget()
    return curves


def _key(*keys: Keys) -> Any:
    """The label, the point and the cause, as far as each varies. One value is not in a tuple."""
    parts = [tuple(value for _, value in part) for part in keys if part]
    shown = tuple(part[0] if len(part) == 1 else part for part in parts)
    return shown[0] if len(shown) == 1 else shown


def _point_array(point: Keys) -> Any:
    values = [value for _, value in point]
    is_numeric = all(type(value) is float for value in values)
    return np.array(values, float if is_numeric else object) if values else None


def _curve(workings: Workings) -> Curve:
    """Evaluate a fitted curve at the times that were asked for, with its limits."""
    fit, question = workings.fit, workings.question
    sample, control = fit.sample, question.control
    function = workings.function
    x_est = question.x_est
    if x_est is None and isinstance(function, Steps) and fit.has_steps_at_rows:
        t = x_est = sample.weights.listed(sample.times)
        values = sample.weights.listed(sample.ties.by_row(function.values))
    else:
        x_est = fit.default_times() if x_est is None else x_est
        values = function(t := sample.aligned(x_est))
    workings.warn_beyond_follow_up(t)
    if np.isinf(values).any():
        warn(
            f"S reaches 0, so H is infinite from time {x_est[np.isinf(values)].min():g}; "
            "end x_est earlier"
        )
    limits = workings.limits(t, values)
    n, n_events = head_counts(sample.as_given)
    return Curve(
        x_est=x_est,
        estimate=values,
        estimand=question.estimand.symbol,
        data=data_columns(sample.as_given) if control.save_data else None,
        mode=workings.mode,
        n=n,
        n_events=n_events,
        at=_point_array(workings.point),
        conf_level=question.conf_level,
        conf_type=question.conf_type,
        lower=limits.lower,
        upper=limits.upper,
        std_err=limits.std_err,
        radius=limits.radius,
        time_unit=sample.clock.unit,
        _workings=replace(workings, norm=limits.norm) if limits.norm else workings,
    )
