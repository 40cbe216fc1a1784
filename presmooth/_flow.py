"""The flow of one call: read, select a bandwidth, estimate, add limits, build the result."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ._confidence.limits import confidence_limits
from ._data.follow_up import warn_beyond_follow_up, warn_of_empty_risk_sets
from ._data.sample import Sample
from ._input.read import DataArguments, Groups, read
from ._model import Model
from ._numerics.curves import Steps
from ._options.control import Control
from ._options.request import Options, Request, check_extras, make_request, values_per_row
from ._results.curve import Curve
from ._results.curve_set import CurveSet
from ._results.record import Keys, Workings, describe
from ._support.problems import concerning, refuse_oversized, warn

_DEFAULT_CONTROL = Control()


def checked_control(control: Any) -> Control:
    if control is not None and not isinstance(control, Control):
        raise ValueError(
            f"control must come from control_presmooth(), not be a {type(control).__name__}; "
            "for a dict, pass control_presmooth(**options)"
        )
    return control or _DEFAULT_CONTROL


def prepare(
    mode: type[Model], data: DataArguments, options: Options, control: Control
) -> tuple[Groups, Request]:
    """Validate everything: first what the mode cannot use, then the data, then the options."""
    check_extras(
        mode.can,
        {
            "covariates": data.covariates is not None,
            "at": options.at is not None,
            "entry": data.entry is not None,
            "presmoothing": options.presmoothing is False or options.presmoothing is np.False_,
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
        values_per_row(mode.can, options),
    )
    first = next(iter(groups.samples.values()))
    request = make_request(mode.can, options, control, first, groups.covariate_labels)
    points = 1 if request.points is None else len(request.points)
    asked = 0 if request.x_est is None else len(request.x_est)
    size = points * sum(4 * sample.n_rows + 3 * asked for sample in groups.samples.values())
    refuse_oversized(size, "the result", "shorten at or x_est, or use fewer groups")
    return groups, request


def fit(
    mode: type[Model], data: DataArguments, options: Options, control: Control
) -> Curve | CurveSet:
    groups, request = prepare(mode, data, options, control)
    curves = {}
    for labels, sample in groups.samples.items():
        group = tuple(zip(groups.by, labels, strict=True))
        with concerning(describe(group)):
            warn_of_empty_risk_sets(sample)
            kept = sample.afresh()  # for the results, without the arrays that a fit caches
            seen = sample.on_grid() if mode.is_smooth(request) else sample
            for k, model in enumerate(mode.for_each_point(seen, request)):
                values = () if request.points is None else tuple(request.points[k].tolist())
                point = tuple(zip(sample.covariate_names, values, strict=False))
                with concerning(describe(point) if request.many_points else ""):
                    curve = _fit_curve(model, kept, group, point)
                curves[_key(labels, values if request.many_points else ())] = curve
    return CurveSet(curves) if groups.by or request.many_points else curves[()]


def _key(labels: tuple[Any, ...], point: tuple[float, ...]) -> Any:
    """The label, the point, or both as a pair. A single label or covariate is not in a tuple."""
    parts = tuple(part[0] if len(part) == 1 else part for part in (labels, point) if part)
    return parts[0] if len(parts) == 1 else parts


def _points(point: Keys) -> Any:
    return np.array([[x for _, x in point]]) if point else None


def _fit_curve(model: Model, kept: Sample, group: Keys, point: Keys) -> Curve:
    sample, request, control = model.sample, model.request, model.request.control
    selection = model.choose_bandwidth()
    estimate = model.estimate(selection.bandwidth)
    if isinstance(estimate.function, Steps) and sample.source is not kept.source:
        model = type(model).for_each_point(kept, replace(request, points=_points(point)))[0]
        sample, estimate = kept, model.estimate(selection.bandwidth)  # whose steps must not move
    if sample.n_events:
        model.check(selection.bandwidth)
    x_est = estimate.default_x if request.x_est is None else request.x_est
    t = kept.aligned(x_est)
    values = estimate.default_values if request.x_est is None else None
    if values is None:
        values = estimate.function(t)
    if model.warns_beyond_follow_up:
        warn_beyond_follow_up(sample, request.estimand, t)
    if np.isinf(values).any():
        warn(
            f"S reaches 0, so H is infinite from time {x_est[np.isinf(values)].min():g}; "
            "end x_est earlier"
        )
    limits = confidence_limits(model, selection.bandwidth, estimate, t, values)

    criterion = selection.criterion
    is_recorded = model.is_smooth(request) or control.resolution is not None
    people = replace(sample, weights=None) if sample.has_sampling_weights else sample
    return Curve(
        x_est=x_est,
        estimate=values,
        estimand=request.estimand,
        bandwidth=selection.bandwidth,
        pilot_bw=selection.pilot_bw,
        bw_selec=model.selector,
        presmoothing=request.presmoothing,
        bound=request.bound,
        q_weight=np.array([sample.quantile(level) for level in control.q_weight]),
        p_hat=None if estimate.p_hat is None else sample.listed(estimate.p_hat),
        grid_pil=selection.grid_pil,
        grid_bw=None if criterion is None else criterion.grids,
        mise=criterion.values if criterion is not None and control.save_mise else None,
        data=kept.columns() if control.save_data else None,
        mode=request.mode,
        kernel=model.kernel_name,
        n=round(people.n),
        n_events=round(people.n_events),
        at=np.array([x for _, x in point]) if point else None,
        logistic=None if model.logistic is None else model.logistic.table,
        conf_level=request.conf_level,
        conf_type=request.conf_type,
        lower=limits.lower,
        upper=limits.upper,
        std_err=limits.std_err,
        radius=limits.radius,
        time_unit=sample.time_unit,
        _workings=Workings(
            sample=kept,
            mode=type(model),
            request=request,
            function=estimate.function,
            survival=estimate.survival,
            limits=limits,
            criterion=criterion,
            bandwidth_names=model.bandwidth_names,
            remark=selection.remark,
            grid=sample.recording.describe() if is_recorded else "",
            is_classical=estimate.risk_table is not None and estimate.risk_table.is_classical,
            warns_beyond_follow_up=model.warns_beyond_follow_up,
            has_default_x=request.x_est is None,
            group=group,
            point=point,
        ),
    )
