"""The cumulative incidence of one cause, from a model of each cause's hazard."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._numerics.curves import first_crossing
from .._support.types import Floats
from .curve import Population, members_at
from .fit import HazardFit

_POINTS_AT_ONCE = 512
_MOST_MEMBERS = 2048
"""Of a population, for its errors. So many points give them to about a hundredth."""


@dataclass(frozen=True)
class IncidenceTable:
    """F is linear between the times, so the sum over causes stays within 1. Calls give 1 - F."""

    time: Floats
    values: Floats

    def __call__(self, t: Floats) -> Floats:
        return np.asarray(1 - np.interp(t, self.time, self.values, left=0))

    def first_time_at_or_below(self, level: float, last: float) -> float:
        return first_crossing(self, level, last)

    def area(self, end: float) -> float:
        edges = np.minimum(np.concatenate([[0], self.time, [end]]), end)
        return float(self((edges[1:] + edges[:-1]) / 2) @ np.diff(edges))


@dataclass(frozen=True)
class CauseHazards:
    """The model of each cause that occurs. Arrays are shaped (points, times)."""

    models: dict[int, HazardFit]

    @cached_property
    def time(self) -> Floats:
        return np.unique(np.concatenate([model.time for model in self.models.values()]))

    def passed(self, t: Floats) -> Floats:
        """The share of each step of `time` that has passed by each t. The first is a jump."""
        time = self.time[:, None]
        shares = np.clip((t - time[:-1]) / np.diff(time, axis=0), 0, 1)
        return np.vstack([t >= time[0], shares])

    def read(self, cause: int, name: str, points: Floats, t: Floats) -> Floats:
        """One cause's "hazard" or "cumulative_hazard"."""
        return np.concatenate([getattr(x, name)(t) for _, x in self.models[cause].tables(points)])

    def steps(self, points: Floats, cause: int) -> tuple[dict[int, Floats], Floats, Floats]:
        """Over each step: the rise of each cause's H, the mean of S, and the rise of this F."""
        rises = {
            k: np.diff(self.read(k, "cumulative_hazard", points, self.time), prepend=0).clip(0)
            for k in self.models
        }
        total = sum(rises.values()) + 1e-300
        survival = np.exp(total - np.cumsum(total, axis=1)) * -np.expm1(-total) / total
        return rises, survival, survival * rises.get(cause, 0)

    def incidence(self, points: Floats, cause: int, t: Floats) -> Floats:
        passed = self.passed(t)
        return np.concatenate([self.steps(points[x], cause)[2] @ passed for x in _runs(points)])

    def gradients(
        self, points: Floats, weights: Floats, cause: int, passed: Floats
    ) -> list[Floats]:
        """For each model, of the weighted sum of F in its coefficients.

        A rise in the cause's own hazard adds S to F. One in any hazard takes its share of all that
        F gains later.
        """
        rises, survival, masses = self.steps(points, cause)
        reached, so_far = masses @ passed, np.cumsum(masses, axis=1) - masses / 2
        middles, result = np.append(self.time[0], (self.time[1:] + self.time[:-1]) / 2), []
        for k, model in self.models.items():
            design, rise = model.posterior.design, weights[:, None] * rises[k]
            columns = design.columns(design.by_time(model.bins.share(middles).clip(0, 1)), points)
            gain = rise * (so_far + survival * (k == cause))
            waves = [
                (gain * x) @ passed - reached * ((rise * x) @ passed) for x in (1, *columns.changes)
            ]
            moving = np.reshape(
                [columns.moving @ x for x in waves[1:]],
                (len(waves) - 1, len(columns.moving), passed.shape[1]),
            )
            by_time = passed * (gain.sum(axis=0)[:, None] - rise.T @ reached)
            parts = columns.baseline @ by_time, columns.steady @ waves[0]
            result.append(np.concatenate([*parts, *moving.swapaxes(0, 1)]))
        return result


def _runs(points: Floats) -> Iterator[slice]:
    return (slice(k, k + _POINTS_AT_ONCE) for k in range(0, len(points), _POINTS_AT_ONCE))


@dataclass(frozen=True)
class IncidenceCurve:
    """With a population, F is the mean of its F."""

    hazards: CauseHazards
    cause: int
    point: Floats
    population: Population | None

    @cached_property
    def _means(self) -> tuple[Floats, Floats]:
        """At the hazards' times: F, and its error from the sampling of the population."""
        members, (mean, first, second) = (
            members_at(self.point, self.population),
            np.zeros((3, len(self.hazards.time))),
        )
        for own in _runs(members.points):
            values = np.cumsum(self.hazards.steps(members.points[own], self.cause)[2], axis=1)
            mean += members.weights[own] @ values
            first += members.squares[own] @ values
            second += members.squares[own] @ values**2
        variance = second - 2 * mean * first + mean**2 * members.squares.sum()
        return mean.clip(max=1), np.sqrt(variance.clip(0))

    @property
    def table(self) -> IncidenceTable:
        return IncidenceTable(self.hazards.time, self._means[0])

    def density(self, t: Floats) -> Floats:
        hazards, members, total = (
            self.hazards,
            members_at(self.point, self.population),
            np.zeros(len(t)),
        )
        if self.cause not in hazards.models:
            return total
        lagged = np.maximum(t - hazards.models[self.cause].step / 2, hazards.time[0])
        for own in _runs(members.points):
            points = members.points[own]
            spent = sum(
                hazards.read(k, "cumulative_hazard", points, lagged) for k in hazards.models
            )
            total += members.weights[own] @ (
                hazards.read(self.cause, "hazard", points, t) * np.exp(-spent)
            )
        return total

    def errors(self, t: Floats) -> Floats:
        """Shaped (sources, times): the error of F is a vector of standard normals times this. All
        the points of one fit share that vector, and the causes' models err independently."""
        hazards, members = self.hazards, members_at(self.point, self.population)
        points, weights, passed = members.points, members.weights, hazards.passed(t)
        if len(points) > _MOST_MEMBERS:
            levels = (np.arange(_MOST_MEMBERS) + 0.5) / _MOST_MEMBERS
            points, weights = (
                points[np.searchsorted(np.cumsum(weights), levels)],
                0 * levels + 1 / len(levels),
            )
        runs = [hazards.gradients(points[x], weights[x], self.cause, passed) for x in _runs(points)]
        parts = [
            model.error_root.T @ sum(x)
            for model, *x in zip(hazards.models.values(), *runs, strict=True)
        ]
        return np.vstack([*parts, np.interp(t, hazards.time, self._means[1], left=0)])

    def density_errors(self, t: Floats) -> Floats:
        """From those of F across the step that holds each time."""
        time = self.hazards.time
        lag = max(model.step for model in self.hazards.models.values()) / 2
        right = np.searchsorted(time, t - lag).clip(1, len(time) - 1)
        before, after = np.split(self.errors(np.append(time[right - 1], time[right])), 2, axis=1)
        return np.asarray((after - before) / np.diff(time)[right - 1])
