"""The flow of one call: read, select a bandwidth, estimate, add limits, build the result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from ._data.follow_up import (
    warn_beyond_follow_up,
    warn_of_empty_risk_sets,
    warn_of_few_units,
    warn_of_recurrences,
)
from ._fitter import Fitter, refit
from ._inference.limits import confidence_limits
from ._input.causes import Asked
from ._input.points import named_points
from ._input.read import DataArguments, Groups, read
from ._model import Estimator
from ._numerics.curves import Steps
from ._options.control import Control
from ._options.request import (
    Options,
    Request,
    check_competing,
    check_extras,
    make_request,
    values_per_row,
)
from ._results.curve import Curve
from ._results.curve_set import CurveSet
from ._results.rows import data_columns, head_counts
from ._results.workings import Keys, Workings, describe
from ._support.problems import concerning, refuse_oversized, warn
from ._support.progress import Progress, counted, tick

_DEFAULT_CONTROL = Control()


def checked_control(control: Any) -> Control:
    if control is not None and not isinstance(control, Control):
        raise ValueError(
            f"control must come from control_presmooth(), not be a {type(control).__name__}; "
            "for a dict, pass control_presmooth(**options)"
        )
    return control or _DEFAULT_CONTROL


def prepare(
    mode: type[Estimator], data: DataArguments, options: Options, control: Control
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
        mode.can.is_regression,
        "at" in mode.can.extras,
    )
    first = next(iter(groups.samples.values()))
    request = make_request(mode.can, options, control, first, groups.covariate_labels)
    if groups.causes is not None and groups.causes.has_rivals:
        check_competing(mode.can, request.shown)
    points = 1 if request.points is None else len(request.points)
    points *= 1 if groups.causes is None else len(groups.causes.codes)
    asked = 0 if request.x_est is None else len(request.x_est)
    size = points * sum(4 * sample.n_rows + 3 * asked for sample in groups.samples.values())
    refuse_oversized(size, "the result", "shorten at or x_est, or use fewer groups")
    return groups, request


def fit(
    mode: type[Estimator], data: DataArguments, options: Options, control: Control
) -> Curve | CurveSet:
    with Progress(control.progress):
        return _fit_groups(mode, *prepare(mode, data, options, control))


def _fit_groups(mode: type[Estimator], groups: Groups, request: Request) -> Curve | CurveSet:
    causes, curves = groups.causes, {}
    is_list = causes is not None and causes.is_list
    points = named_points(request.points, next(iter(groups.samples.values())))
    wanted = list(product(enumerate(points), _each_cause(causes)))
    for labels, sample in counted("groups", groups.samples.items()):
        group = tuple(zip(groups.by, labels, strict=True))
        with concerning(describe(group)):
            warn_of_empty_risk_sets(sample)
            if sample.has_recurrences:
                warn_of_recurrences(request.shown)
            if request.conf_level is not None:
                warn_of_few_units(sample)
            tick()
            frozen: list[str] = []
            fitter = cache(partial(Fitter, mode, sample, request))
            for (k, point), (name, code) in counted("curves", wanted):
                has_rivals = causes is not None and causes.is_rivalled(code)
                values = tuple(value for _, value in point)
                cause = (("cause", name),) if code else ()
                own = fitter(has_rivals)
                with concerning(describe(point * request.many_points + cause * is_list)):
                    again = partial(refit, mode, sample, request, has_rivals, k, code)
                    curve = _curve(
                        Workings(own.fit(k, code), group, point, cause, has_rivals, again)
                    )
                curves[_key(labels, values * request.many_points, (name,) * is_list)] = curve
                frozen += curve._workings.frozen_covariates
            _warn_of_frozen_covariates(frozen)
        sample.forget()
    for curve in curves.values():
        curve._workings.fit.sample.forget()
    return CurveSet(curves) if groups.by or request.many_points or is_list else curves[()]


def _warn_of_frozen_covariates(names: list[str]) -> None:
    if names:
        warn(
            f"covariates change within an id ({', '.join(dict.fromkeys(names))}), and are averaged "
            "over each person's first values, so this is the curve if nobody's covariates ever "
            "changed. For the curve of these people as they did change, leave those covariates "
            "out, or give every row its person's first values; to hold them fixed on purpose, "
            "name them in at"
        )


def _each_cause(causes: Asked | None) -> Iterable[tuple[Any, int]]:
    return [(None, 0)] if causes is None else causes.codes.items()


def _key(*parts: tuple[Any, ...]) -> Any:
    """The label, the point and the cause, as far as each varies. One value is not in a tuple."""
    shown = tuple(part[0] if len(part) == 1 else part for part in parts if part)
    return shown[0] if len(shown) == 1 else shown


def _point_array(point: Keys) -> Any:
    values = [value for _, value in point]
    is_numeric = all(type(value) is float for value in values)
    return np.array(values, float if is_numeric else object) if values else None


def _curve(workings: Workings) -> Curve:
    fit, point = workings.fit, workings.point
    sample, request, control = fit.sample, fit.request, fit.request.control
    function, selection, x_est = request.shown.of(fit), fit.selection, request.x_est
    if x_est is None and isinstance(function, Steps) and fit.has_steps_at_rows:
        t = x_est = sample.weights.listed(sample.times)
        values = sample.weights.listed(sample.ties.by_row(function.values))
    else:
        x_est = fit.default_times() if x_est is None else x_est
        values = function(t := sample.aligned(x_est))
    if fit.warns_beyond_follow_up:
        warn_beyond_follow_up(sample, request.estimand, t)
    if np.isinf(values).any():
        warn(
            f"S reaches 0, so H is infinite from time {x_est[np.isinf(values)].min():g}; "
            "end x_est earlier"
        )
    limits, criterion = confidence_limits(fit, t, values), selection.criterion
    n, n_events = head_counts(sample.as_given)
    return Curve(
        x_est=x_est,
        estimate=values,
        estimand=request.shown.symbol,
        bandwidth=selection.bandwidth,
        pilot_bw=selection.pilot_bw,
        bw_selec=selection.selector,
        presmoothing=request.presmoothing,
        bound=request.bound,
        q_weight=np.array([sample.quantile(level) for level in control.q_weight]),
        p_hat=None if (p_hat := fit.p_hat) is None else sample.weights.listed(p_hat),
        grid_pil=selection.grid_pil,
        grid_bw=None if criterion is None else criterion.grids,
        mise=criterion.values if criterion is not None and control.save_mise else None,
        data=data_columns(sample.as_given) if control.save_data else None,
        mode=request.mode,
        kernel=selection.kernel,
        n=n,
        n_events=n_events,
        at=_point_array(point),
        logistic=None if fit.logistic is None else fit.logistic.table,
        conf_level=request.conf_level,
        conf_type=request.conf_type,
        lower=limits.lower,
        upper=limits.upper,
        std_err=limits.std_err,
        radius=limits.radius,
        time_unit=sample.time_unit,
        _workings=replace(workings, norm=limits.norm) if limits.norm else workings,
    )
