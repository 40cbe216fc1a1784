"""Chooses and computes the confidence limits of one curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._data.follow_up import is_unobserved
from .._model import Estimate, Model
from .._options.control import resample_count
from .._support.problems import TooLittleDataError, refuse_oversized, warn
from .._support.types import Floats
from . import regions, scales
from .classical import Greenwood, greenwood_of
from .grid import limit_grid, support_grid
from .likelihood_ratio import likelihood_ratio_limits

_BAND_CHANCES = 2
"""A band has about this many separate chances to miss where events are scarce."""


@dataclass(frozen=True)
class ResampledSpread:
    """Pointwise half-widths of S, and of the area under it, across follow-up."""

    grid: Floats
    shift: Floats
    """From the estimate to the centre of its limits."""
    half_width: Floats
    area_half_widths: Floats
    last_half_width: float
    """Of S at the last time, on its own scale."""

    @classmethod
    def of(
        cls, grid: Floats, values: Floats, reference: Floats, shift: Floats, level: float
    ) -> ResampledSpread:
        stable = scales.stabilise("S", values) - scales.stabilise("S", reference)
        errors = values - reference - shift
        areas = np.cumsum((errors[:, 1:] + errors[:, :-1]) / 2 * np.diff(grid), axis=1)
        widths = (regions.pointwise(x, level) for x in (stable, areas, errors[:, -1]))
        return cls(grid, shift, next(widths), np.append(0, next(widths)), float(next(widths)))

    def survival_limits(self, t: Floats, survival: Floats) -> tuple[Floats, Floats]:
        shift, half_width = (np.interp(t, self.grid, x) for x in (self.shift, self.half_width))
        return _holding("S", survival, *scales.interval("S", survival + shift, half_width))

    def area_half_width(self, end: float) -> float:
        within = np.interp(end, self.grid, self.area_half_widths)
        return float(within + max(end - self.grid[-1], 0) * self.last_half_width)


@dataclass(frozen=True)
class Limits:
    lower: Floats | None = None
    upper: Floats | None = None
    std_err: Floats | None = None
    radius: float | None = None
    norm: regions.Norm | None = None
    spread: Greenwood | ResampledSpread | None = None
    """For S: the source of intervals for quantiles and the restricted mean."""


def confidence_limits(
    model: Model, bandwidth: Floats, estimate: Estimate, x_est: Floats, values: Floats
) -> Limits:
    """`values` is the estimate on x_est."""
    request = model.request
    limits = _limits_of_kind(model, bandwidth, estimate, x_est, values)
    lower, upper, level = limits.lower, limits.upper, request.conf_level
    if limits.std_err is None:
        return limits
    unknown = is_unobserved(model.sample, request.estimand, x_est)
    limits = replace(limits, std_err=np.where(unknown, np.inf, limits.std_err))
    if lower is None or upper is None or level is None:
        return limits
    is_ours = request.conf_type in ("pointwise", "band")
    one_event = model.one_event(bandwidth, x_est) if is_ours else None
    if one_event is not None:
        # The mean at which a Poisson count is 0 with probability 1 - level: the "rule of three".
        room = -np.log1p(-level) * one_event
        if request.conf_type == "band":
            room += np.log(_BAND_CHANCES) * one_event
        # A rate that came out low also understates its variance, so a score interval moves up.
        shift = room / 2 if request.is_derivative or request.conf_type == "band" else 0
        if request.estimand == "S":
            lower = np.minimum(lower * np.exp(-shift), values * np.exp(-room))
        else:
            upper = np.maximum(upper + shift, values + room)
    return replace(
        limits, lower=np.where(unknown, 0, lower), upper=np.where(unknown, np.inf, upper)
    )


def _limits_of_kind(
    model: Model, bandwidth: Floats, estimate: Estimate, x_est: Floats, values: Floats
) -> Limits:
    request, table = model.request, estimate.risk_table
    level, kind, estimand = request.conf_level, request.conf_type, request.estimand
    if level is None:
        return Limits()
    greenwood = None if table is None else greenwood_of(table, level, model.sample)
    if kind == "likelihood-ratio":
        if table is None or greenwood is None or estimand != "S":
            raise ValueError(
                "conf_type='likelihood-ratio' applies to S from Kaplan-Meier (presmoothing=False) "
                "and from the modes 'beran', 'semiparametric-beran' and 'gebauer'; use 'pointwise'"
            )
        lower, upper = likelihood_ratio_limits(table, x_est, level, request.workers)
        error = greenwood.standard_error(estimand, x_est, values)
        return Limits(*_holding(estimand, values, lower, upper), error, spread=greenwood)
    exact = greenwood if table is not None and table.is_classical else None
    if exact is not None and kind == "pointwise":
        error = exact.standard_error(estimand, x_est, values)
        if estimand == "H":
            return Limits(*exact.hazard_limits(x_est, values), error)
        return Limits(*exact.survival_limits(x_est, values), error, spread=exact)
    try:
        return _resampled_limits(model, bandwidth, estimate, x_est, values, level, exact)
    except TooLittleDataError as cause:
        raise ValueError(
            f"cannot resample for confidence limits: {cause}; leave out conf_level"
        ) from None


def _resampled_limits(
    model: Model,
    bandwidth: Floats,
    estimate: Estimate,
    x_est: Floats,
    values: Floats,
    level: float,
    exact: Greenwood | None,
) -> Limits:
    request = model.request
    kind, estimand = str(request.conf_type), request.estimand
    grid, places = limit_grid(x_est)
    support = support_grid(model.sample) if estimand == "S" and exact is None else np.empty(0)
    times = np.union1d(grid, support)
    count = resample_count(request.control, "limits", estimand)
    refuse_oversized(
        8 * count * max(len(times), 128), f"limits from n_boot={count} resamples", "lower n_boot"
    )
    if count * (1 - level) < 1 - 1e-9:
        warn(
            f"n_boot={count} resamples are too few for conf_level={level}, so the limits are "
            "too narrow; raise n_boot"
        )

    replicates = model.replicate(bandwidth, times, count)
    resampled, reference = (
        scales.finite(estimand, x) for x in (replicates.values, replicates.reference)
    )
    shift = np.zeros(len(times))
    if replicates.centre is not None:
        own = scales.finite(estimand, estimate.function(times))
        shift = scales.finite(estimand, replicates.centre) - own

    def on(subset: Floats) -> tuple[Floats, Floats, Floats]:
        columns = np.searchsorted(times, subset)
        return resampled[:, columns], reference[columns], shift[columns]

    spread: Greenwood | ResampledSpread | None = exact if estimand == "S" else None
    if support.size:
        spread = ResampledSpread.of(support, *on(support), level)
    resampled, reference, shift = on(grid)

    error = np.interp(x_est, grid, resampled.std(axis=0))
    if exact is not None:
        error = exact.standard_error(estimand, x_est, values)
    if kind in ("l1", "l2"):  # a ball is centred on the estimate, so it must also cover the shift
        norm = regions.Norm.on(int(kind[1]), grid, places)
        radius = regions.order_statistic(norm(resampled - reference), level) + norm(shift)
        return Limits(std_err=error, radius=float(radius), norm=norm, spread=spread)
    centre = scales.finite(estimand, values) + np.interp(x_est, grid, shift)
    methods: dict[str, Callable[[Floats, float], Floats]] = {
        "pointwise": regions.pointwise,
        "band": partial(regions.band, cumulative=estimand in "SH"),
        "studentized": regions.studentized,
        "uniform": regions.uniform,
    }
    if kind == "pointwise" or (kind == "band" and replicates.has_stable_roots):
        scale = "H" if replicates.has_stable_roots and estimand in "fh" else estimand
        errors = scales.stabilise(scale, resampled) - scales.stabilise(scale, reference)
        half_width = np.interp(x_est, grid, methods[kind](errors, level))
        lower, upper = scales.interval(scale, centre, half_width)
    else:
        half_width = np.interp(x_est, grid, methods[kind](resampled - reference, level))
        lower, upper = centre - half_width, centre + half_width
    if kind == "studentized":
        _widen_start(estimand, x_est, values, lower, upper)
    return Limits(*_holding(estimand, values, lower, upper), error, spread=spread)


def _widen_start(
    estimand: str, x_est: Floats, values: Floats, lower: Floats, upper: Floats
) -> None:
    """Until the curve first moves it has no spread, so it borrows the first limit after that."""
    unmoved = values == (estimand == "S")
    if estimand in "SH" and unmoved.any() and not unmoved.all():
        first = np.where(unmoved, np.inf, x_est).argmin()
        lower[unmoved] = np.minimum(lower[unmoved], lower[first])
        upper[unmoved] = np.maximum(upper[unmoved], upper[first])


def _holding(estimand: str, values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Limits within the estimand's range that contain the estimate."""
    return (
        np.minimum(scales.in_range(estimand, lower), values),
        np.maximum(scales.in_range(estimand, upper), values),
    )
