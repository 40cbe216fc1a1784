"""Compares the curves of a set: their restricted means, and the tests of their groups."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.follow_up import FEW_UNITS, warn_of_few_units
from .._data.sample import Sample
from .._estimands import INCIDENCE
from .._inference.contrasts import area_error, unseen_area
from .._inference.gray import gray_score
from .._inference.logrank import logrank_score
from .._inference.pooled import PooledRiskSets
from .._input.values import time_points
from .._support.problems import concerning, warn
from .._support.progress import counted
from .comparison import Comparison, pair_of
from .record import Record, describe
from .summaries import warn_beyond_horizon

_Test = tuple[float | None, float | None]


def require_comparable(curves: Sequence[Record]) -> None:
    if len({x._workings.cause for x in curves}) > 1:
        raise ValueError("compare takes one cause at a time; fit with cause set to one of them")
    if len(curves) < 2 or (
        curves[0].at is not None and not curves[0]._workings.fit.is_from_regression
    ):
        raise ValueError(
            "compare needs at least two groups, from a fit with by and without at; or at least "
            "two points of a fit in mode 'spline'"
        )


def compare(
    labels: Sequence[Any], curves: Sequence[Record], tau: Any, level: float, seed: int
) -> Comparison:
    """The first curve is the reference."""
    base, samples = curves[0]._workings, [curve._workings.sample for curve in curves]
    given = time_points(
        "tau", min(x.last for x in samples) if tau is None else tau, curves[0].time_unit
    )
    if given.ndim or given <= 0:
        raise ValueError(f"tau must be one positive time, not {given}")
    _warn_of_different_starts(samples)
    end = float(given)
    notes = _horizon_note(curves) if tau is None else []

    areas, errors, unseen = np.zeros((3, len(curves)))
    for place, curve in enumerate(counted("means", curves)):
        with concerning(curve._workings.label):
            fit = curve._workings.fit_of(INCIDENCE)
            warn_beyond_horizon(fit, end)
            areas[place], errors[place] = fit.survival.area(end), area_error(fit, end)
            unseen[place] = unseen_area(fit, end)
            if errors[place] <= 1e-9 * end and samples[place].weights.units < FEW_UNITS:
                errors[place] = np.inf
                warn(
                    f"with n = {curve.n}, this group is too small to show how its restricted mean "
                    f"up to tau = {end:g} varies, so its differences have no limits and their "
                    "p-values are 1; merge it with another group, or leave it out"
                )
    _warn_of_few_ids([x for x, error in zip(curves, errors, strict=True) if np.isfinite(error)])
    spread, difference = np.hypot(errors[1:], errors[0]), areas[1:] - areas[0]
    half_width, p_values = np.full(len(spread), np.inf), np.ones(len(spread))
    for k in np.flatnonzero(np.isfinite(spread)).tolist():
        pair = pair_of(curves[k + 1]._workings, base, INCIDENCE)
        shared = 2 * pair.area_correlation(end) * errors[k + 1] * errors[0]
        error = np.sqrt(np.maximum(spread[[k]] ** 2 - shared, 0))
        error = np.hypot(error, np.hypot(unseen[k + 1], unseen[0]))
        half_width[[k]] = pair.quantile(level) * error
        p_values[[k]] = pair.p_values(difference[[k]], error)
    rank_test: _Test = (None, None)
    gray_test: _Test = (None, None)
    if not base.point:
        pooled = PooledRiskSets.of(samples)
        rank_test = logrank_score(pooled).chi_squared_test()
        if base.cause:
            gray_test = gray_score(pooled).chi_squared_test()
    return Comparison(
        labels[0],
        tuple(labels[1:]),
        end,
        areas,
        difference,
        difference - half_width,
        difference + half_width,
        p_values,
        *rank_test,
        *gray_test,
        tuple(curves),
        level,
        seed,
        (*notes, *_estimator_note(curves[0]), *_data_notes(samples)),
    )


def _warn_of_different_starts(samples: list[Sample]) -> None:
    start = max(sample.origin for sample in samples)
    if start > 0 and any(x.outcomes[x.times <= start].any() for x in samples):
        warn(
            f"one group has events before another's first entry, at {start:g}, so their curves are "
            "conditional on different starts and their restricted means differ for that alone; "
            "pass that time as start"
        )


def _warn_of_few_ids(curves: Sequence[Record]) -> None:
    """Warn once for each group, unless its fit had limits and so has warned already."""
    samples = {x._workings.group: x._workings.sample for x in curves if x.conf_level is None}
    for group, sample in samples.items():
        with concerning(describe(group)):
            warn_of_few_units(sample)


def _estimator_note(curve: Record) -> list[str]:
    """Name the mode that gives F, if the curves' own cannot where causes compete."""
    mode = curve._workings.fit_of(INCIDENCE).request.mode
    if mode == curve.mode:
        return []
    return [
        f"Mode {curve.mode!r} has no F where causes compete, so these means, and F in table() "
        f"and plot(), are from mode {mode!r}"
    ]


def _horizon_note(curves: Sequence[Record]) -> list[str]:
    """Notes a tiny group that sets tau for others, and warns if most of their events are lost."""
    first = min(curves, key=lambda curve: curve._workings.sample.last)
    tau = first._workings.sample.last
    others = [x._workings.sample for x in curves if x._workings.sample.n >= FEW_UNITS]
    if first._workings.sample.n >= FEW_UNITS or not any(x.last > tau for x in others):
        return []
    note = (
        f"tau = {tau:g} is where {first._workings.label} ends, with n = {first.n}; to compare the "
        "others for longer, leave it out or pass tau"
    )
    if sum(x.counts.events[x.counts.time > tau].sum() - x.n_events / 2 for x in others) > 0:
        warn(note)
    return [note]


def _data_notes(samples: list[Sample]) -> list[str]:
    notes, weights = [], samples[0].weights
    if any(sample.has_recurrences for sample in samples):
        notes.append("Events recur, so read the log-rank test or the table of H, and not the means")
    if weights.kind:
        meaning, other = "frequency weights, each a count of people", "sampling"
        if weights.is_sampling:
            meaning, other = "sampling weights, with robust errors", "frequency"
        notes.append(
            f"Weights were taken as {meaning}; weight_type={other!r} in control_presmooth() "
            "changes that"
        )
    return notes
