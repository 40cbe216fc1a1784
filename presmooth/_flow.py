"""The flow of one call: read the data and the question, fit a model to each group, and ask it."""

from __future__ import annotations

from typing import Any

from ._answers import Group, answer
from ._episodes.intervals import check_bounded
from ._hazard_model import HazardModel
from ._input.read import DataArguments, Groups, read
from ._model import Mode, Model
from ._modes import mode_for_samples
from ._options.arguments import (
    Capabilities,
    Options,
    check_extras,
    check_takes_intervals,
    values_per_row,
)
from ._options.control import Control
from ._options.question import Question, read_question
from ._results.curve import Curve
from ._results.curve_set import CurveSet
from ._spline.model import SplineModel
from ._support.problems import warn
from ._support.progress import Progress

_DEFAULT_CONTROL = Control()


def checked_control(control: Any) -> Control:
    if control is not None and not isinstance(control, Control):
        raise ValueError(
            f"control must come from control_presmooth(), not be a {type(control).__name__}; "
            "for a dict, pass control_presmooth(**options)"
        )
    return control or _DEFAULT_CONTROL


def read_call(
    can: Capabilities, data: DataArguments, options: Options, control: Control
) -> tuple[Groups, Question]:
    """Validate a call: first what the mode cannot use, then the data, then the question."""
    if data.has_bounds:
        check_takes_intervals(can)
    check_extras(
        can,
        {
            "covariates": data.covariates is not None,
            "at": options.at is not None,
            "entry": data.entry is not None,
            "presmoothing": options.asks_for_classical,
            "grid_bw_pil": options.grid_bw_pil is not None,
            "covariate_bounds": control.covariate_bounds is not None,
            "reciprocal_weights": control.reciprocal_weights,
        },
    )
    groups = read(
        data,
        control.na_action,
        control.time_unit,
        control.weight_type,
        control.resolution,
        values_per_row(can, options),
        can.is_regression,
        "at" in can.extras,
    )
    if data.has_bounds:
        check_bounded(groups.samples.values())
    samples = list(groups.samples.values())
    if control.compat is None and not any(sample.outcomes.any() for sample in samples):
        warn(
            "there are no events, so S is 1 and H, f and h are 0; check that status is 1 for an "
            "event, or that right is finite for one"
        )
    has_recurrences = any(sample.has_recurrences for sample in samples)
    question = read_question(can, options, control, samples[0], groups.causes, has_recurrences)
    return groups, question


def published(model: Model, groups: Groups) -> HazardModel | None:
    """The public face of a model, which only the spline's has."""
    if not isinstance(model, SplineModel):
        return None
    return HazardModel(model, groups.causes)


def fit(mode: Mode, data: DataArguments, options: Options, control: Control) -> Curve | CurveSet:
    with Progress(control.progress):
        groups, question = read_call(mode.can, data, options, control)
        mode, options = mode_for_samples(mode, options, groups.samples.values())
        model_of = mode.fitter(options, control, question)
        fitted = []
        for labels, sample in groups.samples.items():
            model = model_of(sample)
            keys = tuple(zip(groups.by, labels, strict=True))
            fitted.append(Group(keys, model, published(model, groups)))
        return answer(question, fitted)
