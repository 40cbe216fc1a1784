"""What a user should know of the covariates that the spline is given, and of its fit."""

from __future__ import annotations

from itertools import compress

import numpy as np

from .._episodes.episodes import Episodes
from .._episodes.follow_up import has_unlinked_rows
from .._hazard.bases.basis import POINTS_PER_RUN
from .._hazard.bases.lines import NumericLine
from .._hazard.hazard import Hazard
from .._schema.levels import unknown_level
from .._schema.schema import Schema
from .._support.problems import refuse_unaffordable, warn
from .._support.types import Floats
from .._training.trained import TrainedHazard

_COEFFICIENTS = 11
"""The most coefficients that a numeric covariate has. A fit also holds about as many square
matrices with a row for each coefficient."""
_PER_CELL = 3
"""Columns are made for a run of rows at a time. Beyond those, a fit holds about so many numbers
for each row and covariate."""
_LEAST_OWN_SHARE = 0.02
"""A covariate with less of its variance to itself has a variance inflation factor above 50."""
_CONTRADICTED, _MATERIAL = 1.7, 0.02
"""The fit is wrong if the running excess of events over it passes both limits: one in roots of
their number, which chance does not reach, and one as a share of them."""


def check_covariates(sample: Episodes) -> None:
    names, columns = sample.schema.names, sample.covariates.T
    size = _COEFFICIENTS * len(names) + sum(map(len, sample.schema.levels))
    refuse_unaffordable(
        size * (_COEFFICIENTS * size + 2 * min(sample.n_rows, POINTS_PER_RUN))
        + _PER_CELL * columns.size,
        f"a spline in {len(names)} covariates",
        "use fewer covariates",
    )
    seen: dict[bytes, int] = {}
    for k, (name, x) in enumerate(zip(names, columns, strict=True)):
        if x.min() == x.max():
            warn(f"the covariate {name} is constant, so it has no effect; leave it out")
            continue
        first = seen.setdefault(x[:: len(x) // 256 + 1].tobytes(), k)  # a few rows tell most apart
        if first != k and np.array_equal(x, columns[first]):
            warn(
                f"the covariate {name} is a copy of {names[first]}, so each gets half of their "
                "effect; leave one out"
            )
    if len(names) > max(sample.n_events, 1):
        warn(
            f"there are more covariates ({len(names)}) than events ({sample.n_events:.3g}), so "
            "the curves rest mostly on the prior; use fewer covariates"
        )


def require_levels(sample: Episodes, points: Floats, argument: str = "at") -> None:
    """Refuse a level that the column has, but this group or its complete rows lack."""
    for k, levels in enumerate(sample.schema.levels):
        if levels:
            present = np.unique(sample.covariates[:, k]).astype(int).tolist()
            for place in np.setdiff1d(points[~np.isnan(points[:, k]), k], present):
                known = tuple(levels[x] for x in present)
                raise unknown_level(argument, sample.schema.names[k], levels[int(place)], known)


def require_changing_named(sample: Episodes, points: Floats) -> None:
    """Refuse points that average over a covariate whose course the model does not know."""
    is_free = np.isnan(points)
    if len(points) == 1 and is_free.all():
        return
    if is_free.any() and has_unlinked_rows(sample):
        raise ValueError(
            "nearly every late row enters just as another is censored, as start-stop rows do, and "
            "an adjusted curve must count each person once. Pass the people as id, or a different "
            "id for each row if they really are separate people"
        )
    free = compress(sample.schema.names, np.any(is_free, axis=0).tolist())
    if names := ", ".join(name for name in free if name in sample.changing_covariates):
        raise ValueError(
            f"at leaves out covariates that change within an id ({names}), so a curve cannot be "
            "averaged over them. Name them in at too, to hold them still; or for an adjusted "
            "curve, give every row its person's first values"
        )


def warn_if_outside(
    fit: Hazard, schema: Schema, points: Floats, subject: str, margin: float
) -> None:
    """Warn of values beyond the data by more than `margin` times their range."""
    for name, line, x in zip(schema.names, fit.lines, points.T, strict=True):
        if isinstance(line, NumericLine) and line.distinct > 1:
            low, high = line.knots[[0, -1]]
            excess = np.fmax(np.maximum(low - x, x - high), 0)  # 0 where x is NaN
            if excess.max(initial=0) > margin * (high - low):
                warn(
                    f"{subject} has {name} = {x[excess.argmax()]:g}, outside the data, which run "
                    f"from {low:g} to {high:g}; its curve is extrapolated"
                )


def warn_if_inseparable(own_shares: dict[int, float], sample: Episodes) -> None:
    """`own_shares` holds the share of each covariate's variance that the others leave."""
    for k, share in own_shares.items():
        if share < _LEAST_OWN_SHARE:
            warn(
                f"the other covariates almost determine {sample.schema.names[k]}, or one of its "
                "levels, so the data can hardly tell its effect from theirs, and its limits rest "
                "on the prior; leave out the covariates that stand for it"
            )


def warn_of_misfit(fit: TrainedHazard, sample: Episodes) -> None:
    """Name the fewest covariates that account for it: misfit along one shows in all its pairs."""
    if fit.misfits:
        fewest = min(fit.misfits, key=len)
        names = " with ".join(sample.schema.names[k] for k in fewest)
        as_levels = "give it as levels, or " * any(not sample.schema.levels[k] for k in fewest)
        warn(
            f"the effect of {names} has more detail than the spline could follow, so curves at "
            f"given values of it are biased, and their limits too narrow; {as_levels}"
            "add a covariate that captures its pattern"
        )


def warn_if_unconverged(fit: TrainedHazard) -> None:
    if not fit.posterior.has_converged:
        warn(
            "the spline's fit ran out of steps before it converged, so its curves and limits may "
            "be wrong; use fewer covariates, merge rare levels, or use another mode"
        )


def _running_excess(fit: TrainedHazard, sample: Episodes) -> tuple[Floats, Floats]:
    """Times, and the events by each less those that the fit expects.

    Rounded times are read one by one, as a comb of them may even out within each bin. There the
    bin's expected events are shared out as its time at risk is.
    """
    bins, counts = fit.bins, sample.counts
    by_edge = np.cumsum(fit.posterior.likelihood.residuals) * fit.dispersion
    if not bins.step:
        return bins.edges, by_edge
    seen = np.cumsum(counts.events)
    expected = np.append(0, seen)[np.searchsorted(counts.time, bins.edges, "right")] - by_edge
    times = np.union1d(counts.time[counts.events > 0], bins.edges)
    exposures = sample.risk.exposure(times), sample.risk.exposure(bins.edges)
    seen_by = np.append(0, seen)[np.searchsorted(counts.time, times, "right")]
    return times, seen_by - np.interp(*exposures, expected)


def _contradiction(fit: TrainedHazard, sample: Episodes) -> float | None:
    """When the events most differ from the fit, if chance cannot explain it."""
    total = fit.bins.events.sum()
    limit = max(_CONTRADICTED * np.sqrt(total * fit.dispersion), _MATERIAL * total)
    times, excess = _running_excess(fit, sample)
    worst = np.abs(excess).argmax()
    return float(times[worst]) if abs(excess[worst]) > limit else None


def warn_if_contradicted(fit: TrainedHazard, sample: Episodes) -> None:
    if not fit.has_intervals and (time := _contradiction(fit, sample)) is not None:
        warn(
            f"the data contradict this curve near time {time:.4g}: the hazard changes too "
            "sharply there for a spline, so the curve is biased; use mode 'presmoothed', with by= "
            "in place of any covariates"
        )
