"""Chooses and computes the confidence limits of one curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._data.follow_up import is_unobserved
from .._estimands import SURVIVAL, Estimand
from .._model import Fit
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
        return _holding(SURVIVAL, survival, *scales.interval("S", survival + shift, half_width))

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


def confidence_limits(fit: Fit, x_est: Floats, values: Floats) -> Limits:
    """`values` is the estimate on x_est."""
    request = fit.request
    limits = _limits_of_kind(fit, x_est, values)
    lower, upper, level = limits.lower, limits.upper, request.conf_level
    if limits.std_err is None:
        return limits
    unknown = is_unobserved(fit.sample, request.estimand, x_est)
    limits = replace(limits, std_err=np.where(unknown, np.inf, limits.std_err))
    if lower is None or upper is None or level is None:
        return limits
    is_ours = request.conf_type in ("pointwise", "band")
    one_event = fit.one_event(request.estimand, x_est) if is_ours else None
    if one_event is not None:
        # The mean at which a Poisson count is 0 with probability 1 - level: the "rule of three".
        room = -np.log1p(-level) * one_event
        if request.conf_type == "band":
            room += np.log(_BAND_CHANCES) * one_event
        # A rate that came out low also understates its variance, so a score interval moves up.
        shift = room / 2 if request.estimand.is_rate or request.conf_type == "band" else 0
        if request.estimand is SURVIVAL:
            lower = np.minimum(lower * np.exp(-shift), values * np.exp(-room))
        else:
            upper = np.maximum(upper + shift, values + room)
    return replace(
        limits, lower=np.where(unknown, 0, lower), upper=np.where(unknown, np.inf, upper)
    )


def _limits_of_kind(fit: Fit, x_est: Floats, values: Floats) -> Limits:
    request = fit.request
    level, kind, estimand = request.conf_level, request.conf_type, request.estimand
    if level is None:
        return Limits()
    table = fit.risk_table if fit.is_classical or kind == "likelihood-ratio" else None
    greenwood = None if table is None else greenwood_of(table, level, fit.sample)
    if kind == "likelihood-ratio":
        if table is None or greenwood is None or estimand is not SURVIVAL:
            raise ValueError(
                "conf_type='likelihood-ratio' applies to S from Kaplan-Meier (presmoothing=False) "
                "and from the modes 'beran', 'semiparametric-beran' and 'gebauer'; use 'pointwise'"
            )
        lower, upper = likelihood_ratio_limits(table, x_est, level, request.workers)
        error = greenwood.standard_error(estimand.symbol, x_est, values)
        return Limits(*_holding(estimand, values, lower, upper), error, spread=greenwood)
    exact = greenwood if table is not None and table.is_classical else None
    if exact is not None and kind == "pointwise":
        error = exact.standard_error(estimand.symbol, x_est, values)
        if estimand is not SURVIVAL:
            return Limits(*exact.hazard_limits(x_est, values), error)
        return Limits(*exact.survival_limits(x_est, values), error, spread=exact)
    try:
        return _resampled_limits(fit, x_est, values, level, exact)
    except TooLittleDataError as cause:
        raise ValueError(
            f"cannot resample for confidence limits: {cause}; leave out conf_level"
        ) from None


def _resampled_limits(
    fit: Fit,
    x_est: Floats,
    values: Floats,
    level: float,
    exact: Greenwood | None,
) -> Limits:
    request = fit.request
    kind, estimand = str(request.conf_type), request.estimand
    grid, places = limit_grid(x_est)
    support = support_grid(fit.sample) if estimand is SURVIVAL and exact is None else np.empty(0)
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

    replicates = fit.replicates(estimand, times, count, request.limits_seed)
    resampled, reference = (estimand.finite(x) for x in (replicates.values, replicates.reference))
    shift = np.zeros(len(times))
    if replicates.centre is not None:
        own = estimand.finite(estimand.of(fit)(times))
        shift = estimand.finite(replicates.centre) - own

    def on(subset: Floats) -> tuple[Floats, Floats, Floats]:
        columns = np.searchsorted(times, subset)
        return resampled[:, columns], reference[columns], shift[columns]

    spread: Greenwood | ResampledSpread | None = exact if estimand is SURVIVAL else None
    if support.size:
        spread = ResampledSpread.of(support, *on(support), level)
    resampled, reference, shift = on(grid)

    error = np.interp(x_est, grid, resampled.std(axis=0))
    if exact is not None:
        error = exact.standard_error(estimand.symbol, x_est, values)
    if kind in ("l1", "l2"):  # a ball is centred on the estimate, so it must also cover the shift
        norm = regions.Norm.on(int(kind[1]), grid, places)
        radius = regions.order_statistic(norm(resampled - reference), level) + norm(shift)
        return Limits(std_err=error, radius=float(radius), norm=norm, spread=spread)
    centre = estimand.finite(values) + np.interp(x_est, grid, shift)
    methods: dict[str, Callable[[Floats, float], Floats]] = {
        "pointwise": regions.pointwise,
        "band": partial(regions.band, cumulative=not estimand.is_rate),
        "studentized": regions.studentized,
        "uniform": regions.uniform,
    }
    if kind == "pointwise" or (kind == "band" and replicates.has_stable_roots):
        scale = "H" if replicates.has_stable_roots and estimand.is_rate else estimand.symbol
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
    estimand: Estimand, x_est: Floats, values: Floats, lower: Floats, upper: Floats
) -> None:
    """Until the curve first moves it has no spread, so it borrows the first limit after that."""
    unmoved = values == (estimand is SURVIVAL)
    if not estimand.is_rate and unmoved.any() and not unmoved.all():
        first = np.where(unmoved, np.inf, x_est).argmin()
        lower[unmoved] = np.minimum(lower[unmoved], lower[first])
        upper[unmoved] = np.maximum(upper[unmoved], upper[first])


def _holding(
    estimand: Estimand, values: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Limits within the estimand's range that contain the estimate."""
    return (
        np.minimum(estimand.in_range(lower), values),
        np.maximum(estimand.in_range(upper), values),
    )
