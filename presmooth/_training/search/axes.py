"""Cuts each covariate, and time, into cells, and lists the shapes that an effect may take along it.

Shapes are tabulated at the cells, so that sums of residuals by cell can score them all at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.basis import Basis, Bend, histogram_of
from ..._hazard.bases.lines import LevelLine, NumericLine
from ..._hazard.bases.sharp import Hinge, Level, Step
from ..._hazard.bases.time import Drift, LogTime, Period, TimeBasis
from ..._hazard.bins import OFF_GRID, Bins, sums_at
from ..._native import core
from ..._support.types import Floats, Indices
from ..likelihood.binned import BinnedRows
from . import chances
from .detail import FEWEST_EVENTS, Detail

Factor = Basis | TimeBasis

_COARSE_CUTS = np.array([0.2, 0.5, 0.8])
"""The quantiles at which a number is cut to be a parent. A cut that enters is then moved."""
_PERIOD_BINS = (1, 2, 3, 4, 6, 8, 12, 16)
"""The lengths of the stretches of time that are tried. A longer one is two steps."""


class Family(NamedTuple):
    """Shapes of one kind along an axis, of which the screen proposes only the best."""

    values: Floats
    """Shaped (members, functions, cells)."""
    chance: float
    factors: Callable[[int], Sequence[Factor]]
    """The factors that a member stands for. There are two if it may face either way."""
    is_sharp: bool = False


def _single(factor: Factor, values: Floats, chance: float) -> Family:
    return Family(values[None], chance, lambda _: [factor])


class Parent(NamedTuple):
    """What the screen multiplies by every shape of the axes that it lacks."""

    size: int
    """The number of its functions."""
    chance: float
    factors: Callable[[], Sequence[Sequence[Factor]]]
    """Its factors, in each way that it may face."""
    is_sharp: bool = False


def _alone(family: Family, member: int) -> list[list[Factor]]:
    return [[factor] for factor in family.factors(member)]


@dataclass(frozen=True)
class Axis:
    covariate: int | None
    """None for time, whose cells are the bins."""
    mass: Floats
    """Each cell's share of the data."""
    shapes: list[Family]
    coarse: list[Family]
    """The few shapes that are also parents."""

    @cached_property
    def stacked_shapes(self) -> Floats:
        """Every function of every shape, shaped (cells, functions)."""
        parts = [x.values.reshape(-1, len(self.mass)).T for x in self.shapes]
        result = np.empty((len(self.mass), sum(x.shape[1] for x in parts)))
        return np.concatenate(parts, axis=1, out=result)

    @cached_property
    def parents(self) -> list[Parent]:
        return [
            Parent(len(values), family.chance, partial(_alone, family, member), family.is_sharp)
            for family in self.coarse
            for member, values in enumerate(family.values)
        ]

    @cached_property
    def stacked_parents(self) -> Floats:
        """Every function of every parent, centred, and its square: (2, functions, cells)."""
        values = np.concatenate([x.values.reshape(-1, len(self.mass)) for x in self.coarse])
        centred = values - (values @ self.mass)[:, None]
        return np.array([centred, centred**2])


class _Regression:
    """Least squares on the constant and some smooth functions, with each cell's mass as weight."""

    def __init__(self, mass: Floats, *functions: Floats) -> None:
        self._basis = np.concatenate([np.ones((1, len(mass))), *functions])
        weighted = self._basis * mass
        gram = weighted @ self._basis.T
        gram.flat[:: len(gram) + 1] += 1e-12
        self._solver = (core.invert(gram) @ weighted).T

    def residuals(self, shapes: Floats) -> Floats:
        return shapes - shapes @ self._solver @ self._basis


def _sharp(
    shapes: Floats,
    smooth: Sequence[_Regression],
    chance: float,
    factors: Callable[[int], Sequence[Factor]],
) -> Family:
    """Sharp shapes, each less what each `smooth` regression can explain of it.

    A bend that is already in the model has soaked up most of a step. The residuals then show only
    what is left of the step, and must be measured against that.
    """
    values = np.concatenate([regression.residuals(shapes) for regression in smooth])[:, None]
    return Family(values, chance, lambda member: factors(member % len(shapes)), True)


def level_axis(line: LevelLine, data: BinnedRows) -> tuple[Axis, Indices]:
    """The axis of a categorical covariate, and each point's cell on it."""
    codes = data.points.covariates[:, line.covariates[0]].astype(np.intp)
    mass = sums_at(codes, data.weights, line.size + 1)
    present = np.flatnonzero(mass).tolist()
    indicators = np.eye(len(mass))[present]

    def levels(member: int) -> list[Factor]:
        level = Level(line.covariates, present[member])
        return [level, level.flipped()] if len(present) > 2 else [level]

    # Unlike the line's own contrasts, these do not depend on the order of the levels.
    together = np.sqrt(2) * indicators if line.size > 1 else line.contrasts
    each = Family(indicators[:, None], chances.RARE, levels, True)
    families = [_single(line, together, 1.0), each]
    return Axis(line.covariates[0], mass, families, families), codes


def numeric_axis(line: NumericLine, data: BinnedRows, detail: Detail) -> tuple[Axis, Indices]:
    """The axis of a number, whose cells are even in its line, and each point's cell on it."""
    z = data.points[line][0]
    low, high = line.ends
    # Counted from the middle, so that the number's negative has the same cells.
    codes = np.rint((z - (low + high) / 2) * ((detail.cells - OFF_GRID) / (high - low)))
    codes = (codes - codes.min()).astype(np.intp)
    is_used = np.bincount(codes) > 0
    codes = (is_used.cumsum() - 1)[codes]
    mass = sums_at(codes, data.weights)
    heights = np.bincount(codes, data.weights * z) / mass

    smooth = [_single(line, heights[None], 1.0)]
    parents = smooth[:]
    if line.distinct > 2:
        histogram = histogram_of(line, data.points, data.weights)
        bend = Bend.of(line, histogram, detail.bend_waves)
        smooth.append(_single(bend, bend.at(heights), chances.USUAL))
        parents = smooth[:]
        if (most := min(3 * bend.size, len(mass) // 2)) > bend.size:
            ripples = Bend.of(line, histogram, most, skipped=bend.size)
            smooth.append(_single(ripples, ripples.at(heights), chances.RARE))
    if not detail.has_sharp_terms:
        return Axis(line.covariates[0], mass, smooth, parents), codes

    kept_codes = codes.astype(np.min_scalar_type(len(mass)))

    def steps(cell: int) -> list[Factor]:
        """A cut just above this cell, facing first the side with less of the data."""
        x = data.points.covariates[:, line.covariates[0]]
        is_below = kept_codes <= cell
        cut = float(x[is_below].max() + x[~is_below].min()) / 2
        step = Step(line.covariates, cut, bool(above[cell] @ mass < 0.5))
        return [step, step.flipped()]

    above = _steps_among(len(mass))
    explained = []
    if line.distinct > 2:
        explained = [_Regression(mass, *(x.values[0] for x in parents[:k])) for k in (1, 2)]
    sharp = [_sharp(above, [_Regression(mass), *explained], chances.RARE, steps)]
    if explained and detail.has_kinks:
        sharp += _hinges(line, data, codes, mass, explained)
    coarse = np.unique(np.abs(above @ mass - _COARSE_CUTS[:, None]).argmin(axis=1)).tolist()
    parents.append(Family(above[coarse, None], chances.RARE, lambda k: steps(coarse[k]), True))
    return Axis(line.covariates[0], mass, smooth + sharp, parents), codes


@lru_cache(64)
def _steps_among(cells: int) -> Floats:
    """For each cut between two cells, the indicator of those above it."""
    return 1 - np.tri(cells - 1, cells)


def _hinges(
    line: NumericLine, data: BinnedRows, codes: Indices, mass: Floats, smooth: Sequence[_Regression]
) -> list[Family]:
    """Kinks in the number's own value. They include those that undo the clipping of its line, and
    run on into a tail for as long as the rows beyond have the weight of a few events."""
    x = np.ascontiguousarray(data.points.covariates[:, line.covariates[0]])
    tail = FEWEST_EVENTS / data.effective_events
    low, high = (_tail_end(sign * x, data.weights, tail) * sign for sign in (-1, 1))
    if low >= high:
        return []
    means = np.bincount(codes, data.weights * (x.clip(low, high) - low)) / mass / (high - low)
    bounds = (np.array(line.bounds) - low) / (high - low)
    places = np.concatenate([means, bounds])
    places = places[(places > means[0] + 1e-6) & (places < means[-1] - 1e-6)]
    if not len(places):
        return []

    def with_unit(rises: Floats) -> Floats:
        """The typical distance from the knot among the rows that carry the hinge's information."""
        squares = rises**2
        return np.asarray(squares * rises @ mass / (squares @ mass))

    beyond = means - places[:, None]
    rising, falling = np.maximum(beyond, 0), np.maximum(-beyond, 0)
    ups, downs = with_unit(rising), with_unit(falling)

    def hinge(k: int, is_rising: bool) -> Hinge:
        knot, unit = low + places[k] * (high - low), (ups if is_rising else downs)[k] * (high - low)
        return Hinge(line.covariates, float(knot), high if is_rising else low, float(unit))

    def hinges(k: int) -> list[Factor]:
        """Facing either way, and the one that carries the line's own value on into this tail."""
        is_high = bool(ups[k] < downs[k])
        nearest = np.abs(places - bounds[int(is_high)]).argmin()
        is_clipped = places[nearest] == bounds[int(is_high)]
        both: list[Factor] = [hinge(k, is_high), hinge(k, not is_high)]
        return [*both, hinge(int(nearest), is_high)] if is_clipped else both

    is_short_above = (ups < downs)[:, None]
    shapes = np.where(is_short_above, rising / ups[:, None], falling / downs[:, None])
    return [_sharp(shapes, smooth, chances.RARE, hinges)]


def _tail_end(x: Floats, weights: Floats, share: float) -> float:
    """The greatest value that has this share of the weight at or above it."""
    count = 64
    while True:  # few values need sorting, unless the greatest have little weight
        top = x.argpartition(-count)[-count:] if count < len(x) else np.arange(len(x))
        top = top[(-x[top]).argsort()]
        place = int(weights[top].cumsum().searchsorted(share * (1 + 1e-6)))
        if place < len(top) or len(top) == len(x):
            return float(x[top[min(place, len(top) - 1)]])
        count *= 16


@lru_cache(8)
def _stretches(count: int) -> tuple[Floats, Indices, Floats]:
    """Among so many bins: the indicators of all that follow a cut, and the ends and indicators of
    the periods."""
    cells = np.arange(count)
    ends = np.array([(a, a + k) for k in _PERIOD_BINS for a in range(count - k)]).reshape(-1, 2)
    within = (cells > ends[:, :1]) & (cells <= ends[:, 1:])
    return (cells > cells[1:-1, None]).astype(float), ends, within.astype(float, order="F")


def time_axis(bins: Bins, detail: Detail) -> Axis:
    """The axis of time. Its first cell is the first instant."""
    mass = (bins.events + 1e-9 * bins.events.sum()) / bins.events.sum()
    drift, log_time = Drift.of(bins, detail.drift_waves), LogTime.of(bins)
    waves = drift.columns(bins.middles)
    smooth = [
        _single(drift, waves, chances.USUAL),
        _single(log_time, log_time.columns(bins.middles), chances.RARE),
    ]
    edges = bins.share(bins.edges).tolist()
    later, ends, within = _stretches(len(edges))

    def steps(cell: int) -> list[Factor]:
        return [Period(edges[cell + 1], np.inf), Period(-np.inf, edges[cell + 1])]

    def periods(k: int) -> list[Factor]:
        return [Period(edges[ends[k, 0]], edges[ends[k, 1]])]

    parents, sharp = smooth[:1], []
    if bins.events[0] and bins.has_later_events:
        instant = _single(Period(-np.inf, 0), np.eye(1, len(edges)), chances.USUAL)
        smooth.append(instant)
        parents.append(instant)
    if detail.has_sharp_terms and len(later):
        ranks = np.cos(np.pi * np.arange(1, 9)[:, None] * (mass.cumsum() - mass / 2))
        explained = [_Regression(mass), _Regression(mass, waves), _Regression(mass, ranks)]
        sharp.append(_sharp(later, explained, chances.RARE, steps))
        chance = chances.RARE / len(_PERIOD_BINS)  # that of its start, shared among its lengths
        sharp.append(Family(within[:, None], chance, periods, True))
    return Axis(None, mass, smooth + sharp, parents)
