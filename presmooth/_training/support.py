"""Finds where the rows are silent: the times and the values at which some kind of row is absent."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.bases.basis import Basis, Points
from .._hazard.bases.time import Steady
from .._hazard.bins import Bins, sums_at
from .._hazard.silence import UNSEEN, Cells, Silence, Unfollowed, Untried
from .._hazard.terms import Role
from .._support.types import Bools, Floats
from .likelihood.exposure import Exposure
from .trained import TrainedHazard

_CELLS, _MOST_ROWS = 8, 20_000
"""A number is cut into so many cells, and a longer table is thinned to so many rows. A kind of row
that is too rare for those changes no average."""
_DRIFT, _EARLY = 2.0, 0.05
"""Where a cell is not followed, its log hazard may drift from the others' by so much for each unit
of log(share of follow-up + the second number). That is a Weibull's shape which differs by 2, as
that of a part which wears out does from that of one which fails at random."""
_OF_SHAPE = 0.3
"""Over the root of the rows, this is `of_shape` where effects change over time. It is the error of
a share of 0.1 that is counted in all the rows. Bands need it on the design `sped_up` of the
`silence` study, where the model's hazard is several times too high before the first events."""
_EVIDENT = 0.99
"""Some changes over time are likely before any data are seen, so only this much is evidence."""


def silence_of(fit: TrainedHazard) -> Silence:
    rows, bins, asked = fit.given, fit.bins, fit.asked
    found = {x: p for x, p in fit.posterior.inclusion.items() if x.role is not Role.FIXED}
    changes = [p for x, p in found.items() if x.basis and x.time_basis != Steady()]
    of_shape = _OF_SHAPE / math.sqrt(rows.n) if max(changes, default=0) > _EVIDENT else 0.0
    if rows.n_rows > _MOST_ROWS:
        rows = rows.take(np.arange(0, rows.n_rows, math.ceil(rows.n_rows / _MOST_ROWS)))
    points, people = Points(rows.covariates), rows.weights.people
    weights = np.ones(rows.n_rows) if people is None else people
    cells = {
        k: Cells(k, None, len(levels)) if levels else _cut(k, points.covariates[:, k], rows)
        for k, levels in enumerate(rows.schema.levels)
    }
    unfollowed = tuple(_unfollowed(replace(rows, left=None), bins, weights, list(cells.values())))
    others = [own for k, own in cells.items() if k not in asked]
    others += [_cut(score, points[score][0], rows) for score in fit.propensities]
    untried = (_untried(cells[k], other, points, weights) for k in asked for other in others)
    silent = tuple(x for x in untried if x.is_silent.any())
    return Silence(bins.edges, fit.lines, unfollowed, silent, of_shape, asked)


def _cut(along: int | Basis, x: Floats, rows: Episodes) -> Cells:
    cuts = np.unique(rows.quantiles(np.arange(1, _CELLS) / _CELLS, x))
    return Cells(along, cuts, 2 * len(cuts) + 1)


def _is_silent(seen: Floats, due: Floats) -> Bools:
    """Whether there are under three rows, and under a tenth of those that are due. With fewer than
    five due, chance alone may leave none."""
    return np.asarray(seen < np.minimum((due - 5) / 10, 3))


def _untried(asked: Cells, others: Cells, points: Points, weights: Floats) -> Untried:
    places = asked.of(points) * others.count + others.of(points)
    seen = sums_at(places, weights, asked.count * others.count).reshape(asked.count, -1)
    due = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    return Untried(asked, others, _is_silent(seen, due))


def _unfollowed(
    rows: Episodes, bins: Bins, weights: Floats, covariates: Sequence[Cells]
) -> Iterator[Unfollowed]:
    """A cell's deviation grows with the time from the nearest bin in which it is followed."""
    points, shares = Points(rows.covariates), bins.share(bins.edges)
    clock = np.log(shares + _EARLY)
    for cells in covariates:
        places = cells.of(points)
        exposure = Exposure.of(rows, bins, places, cells.count, weights).matrix()
        seen = exposure[1:].T / np.diff(shares)  # the mean number at risk, shaped (cells, bins)
        due = np.outer(sums_at(places, weights, cells.count) / weights.sum(), seen.sum(axis=0))
        is_silent = _is_silent(seen, due)
        if not is_silent.any():
            continue
        so_far = np.pad(np.cumsum(np.where(is_silent, np.diff(clock), 0), axis=1), [(0, 0), (1, 0)])
        is_heard = np.pad(~is_silent & (seen > 0), [(0, 0), (1, 1)])
        is_heard = is_heard[:, :-1] | is_heard[:, 1:]  # at each edge
        before = np.maximum.accumulate(np.where(is_heard, so_far, -np.inf), axis=1)
        after = np.minimum.accumulate(np.where(is_heard, so_far, np.inf)[:, ::-1], axis=1)[:, ::-1]
        nearest = np.minimum(so_far - before, after - so_far)
        drift = _DRIFT * np.minimum(nearest, so_far[:, -1:])
        yield Unfollowed(cells, np.where(drift > 0, np.hypot(UNSEEN, drift), 0))
