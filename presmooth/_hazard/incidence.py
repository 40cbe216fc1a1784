"""The cumulative incidence of one cause, from a model of each cause's hazard."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._numerics.curves import first_crossing
from .._support.types import Floats
from .bins import event_windows
from .fit import HazardFit
from .population import Population, UnitSums, members_at
from .posterior import matrix_root
from .rows import Rows
from .units import unit_scores

_POINTS_AT_ONCE = 512
_SUREST = 1 - 1e-6
"""Separate models may give chances that add up to 1 or more. They are scaled down to this."""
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
class Steps:
    """What happens at some points over each step of time. Arrays end in (points, steps)."""

    modelled: Floats
    """The rise of each cause's own H, with the causes first."""
    rises: Floats
    """The rises that share out the chance of any event. They differ only within windows."""
    windows: Floats
    """How many windows each step spans, or 0 where times are exact."""

    @classmethod
    def of(cls, modelled: Floats, windows: Floats) -> Steps:
        """Within a window, the model of cause k gives the chance p[k] = 1 - exp(-r[k]) of that
        cause, for its rise r[k], as rows that fail from a rival count as not failing from it.
        These chances add up to P, so the rise of -log S is -log(1 - P), of which cause k has the
        share p[k] / P."""
        rises, has = modelled.copy(), windows > 0
        chances = -np.expm1(-modelled[..., has] / windows[has])
        total = chances.sum(axis=0) + 1e-300
        rises[..., has] = chances / total * -np.log1p(-total.clip(max=_SUREST)) * windows[has]
        return cls(modelled, rises, windows)

    @cached_property
    def survival(self) -> Floats:
        """The mean of S over each step."""
        total = self.rises.sum(axis=0) + 1e-300
        return np.asarray(np.exp(total - np.cumsum(total, axis=1)) * -np.expm1(-total) / total)

    def chained(self, slopes: Floats) -> Floats:
        """From derivatives in the logarithms of `rises` to those in the logarithms of `modelled`.

        d log rises[j] / d log r[k] = q[k] ([j = k] / p[k] + 1 / ((1 - P) L) - 1 / P), where
        q[k] = r[k] exp(-r[k]) and L = -log(1 - P).
        """
        has = self.windows > 0
        r = self.modelled[..., has] / self.windows[has] + 1e-300
        chances, q = -np.expm1(-r), r * np.exp(-r)
        total = chances.sum(axis=0)
        capped = total.clip(max=_SUREST)
        shared = (total < _SUREST) / ((1 - capped) * -np.log1p(-capped)) - 1 / total
        result, within = slopes.copy(), slopes[..., has]
        result[..., has] = q / chances * within + q * shared * within.sum(axis=0)
        return result


@dataclass(frozen=True)
class CauseHazards:
    """The model of each cause that occurs. Arrays are shaped (points, times)."""

    models: dict[int, HazardFit]
    rows: dict[int, Rows]
    """The same rows in the same order, with each cause as their status."""

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """The ends of the steps, of which none lies within a window; and their windows."""
        time = np.unique(np.concatenate([model.time for model in self.models.values()]))
        rows = min(self.rows.values(), key=lambda x: x.step)
        if not rows.step or len(self.models) == 1:
            return time, np.eye(1, len(time))[0]
        any_cause = replace(rows, status=np.sum([x.status for x in self.rows.values()], axis=0))
        ends, lengths = event_windows(any_cause)
        following = np.searchsorted(ends[:-1], time)
        is_within = (time > (ends - lengths)[following]) & (time < ends[following])
        time = np.unique(np.append(time[0], np.where(is_within, ends[following], time)))
        windows = np.diff(time) / lengths[np.searchsorted(ends[:-1], time[1:])]
        return time, np.append(1, np.maximum(windows, 1))

    @property
    def time(self) -> Floats:
        return self._grid[0]

    @cached_property
    def error_root(self) -> Floats:
        """For all the causes' coefficients in turn. Their errors are correlated if units have
        several rows, or if a window's events of one cause are its non-events of another."""
        from scipy.linalg import block_diag

        apart = block_diag(*(model.error_root for model in self.models.values()))
        if len(self.models) == 1 or not any(
            x.step or x.units is not None for x in self.rows.values()
        ):
            return np.asarray(apart)
        runs = [
            unit_scores(rows, x.bins, x.posterior, x.offset, x.dispersion)
            for x, rows in zip(self.models.values(), self.rows.values(), strict=True)
        ]
        middle = block_diag(*(model.posterior.precision for model in self.models.values()))
        for parts in zip(*runs, strict=True):
            scores = np.concatenate(parts)
            middle += scores @ scores.T
        ends = np.cumsum([len(model.error_root) for model in self.models.values()])
        blocks = [middle[a:b, a:b] for a, b in zip([0, *ends], ends, strict=False)]
        whitening = block_diag(*(np.linalg.pinv(matrix_root(block)) for block in blocks))
        return np.asarray(apart @ matrix_root(whitening @ middle @ whitening.T))

    def passed(self, t: Floats) -> Floats:
        """The share of each step of `time` that has passed by each t. The first is a jump."""
        time = self.time[:, None]
        shares = np.clip((t - time[:-1]) / np.diff(time, axis=0), 0, 1)
        return np.vstack([t >= time[0], shares])

    def read(self, cause: int, name: str, points: Floats, t: Floats) -> Floats:
        """One cause's "hazard" or "cumulative_hazard"."""
        return np.concatenate([getattr(x, name)(t) for _, x in self.models[cause].tables(points)])

    def steps(self, points: Floats) -> Steps:
        totals = [self.read(k, "cumulative_hazard", points, self.time) for k in self.models]
        return Steps.of(np.diff(totals, prepend=0).clip(0), self._grid[1])

    def masses(self, points: Floats, cause: int) -> Floats:
        """The rise of one cause's F over each step."""
        if cause not in self.models:
            return np.zeros((len(points), len(self.time)))
        steps = self.steps(points)
        return np.asarray(steps.survival * steps.rises[list(self.models).index(cause)])

    def incidence(self, points: Floats, cause: int, t: Floats) -> Floats:
        passed = self.passed(t)
        return np.concatenate([self.masses(points[x], cause) @ passed for x in _runs(points)])

    def gradients(self, points: Floats, weights: Floats, cause: int, passed: Floats) -> Floats:
        """Of the weighted sum of F, in all the causes' coefficients.

        A rise in the cause's own hazard adds S to F. One in any hazard takes its share of all that
        F gains later, which within its own step is 1 / x - 1 / (exp(x) - 1) of the step's gain,
        for the total rise x.
        """
        steps, is_own = self.steps(points), np.equal(list(self.models), cause)[:, None, None]
        masses = steps.survival * np.sum(steps.rises * is_own, axis=0)
        x = steps.rises.sum(axis=0).clip(1e-4, 700)
        so_far = np.cumsum(masses, axis=1) - masses * (1 / x - 1 / np.expm1(x))
        weighted, reached = weights[:, None] * steps.rises, masses @ passed
        gains = steps.chained(weighted * (so_far + steps.survival * is_own))
        middles, result = (self.time[1:] + self.time[:-1]) / 2, []
        for model, gain, rise in zip(
            self.models.values(), gains, steps.chained(weighted), strict=True
        ):
            design = model.posterior.design
            shares = np.append(model.bins.middles[0], model.bins.share(middles).clip(0, 1))
            columns = design.columns(design.by_time(shares), points)
            waves = [
                (gain * x) @ passed - reached * ((rise * x) @ passed) for x in (1, *columns.changes)
            ]
            moving = np.reshape(
                [columns.moving @ x for x in waves[1:]],
                (len(waves) - 1, len(columns.moving), passed.shape[1]),
            )
            by_time = passed * (gain.sum(axis=0)[:, None] - rise.T @ reached)
            parts = columns.baseline @ by_time, columns.steady @ waves[0]
            result += [*parts, *moving.swapaxes(0, 1)]
        return np.concatenate(result)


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
    def _means(self) -> Floats:
        """F at the hazards' times."""
        members, hazards = members_at(self.point, self.population), self.hazards
        mean = np.zeros(len(hazards.time))
        for own in _runs(members.points):
            mean += members.weights[own] @ hazards.masses(members.points[own], self.cause)
        return np.cumsum(mean).clip(max=1)

    @cached_property
    def _sampling_error(self) -> Floats:
        """That of F at the hazards' times, from the sampling of the population."""
        members, hazards = members_at(self.point, self.population), self.hazards
        sums = UnitSums(members, len(hazards.time))
        for own in _runs(members.points):
            values = np.cumsum(hazards.masses(members.points[own], self.cause), axis=1)
            sums.add(own, (values - self._means).T[None])
        return np.asarray(np.sqrt(sums.products()[0]))

    @property
    def table(self) -> IncidenceTable:
        return IncidenceTable(self.hazards.time, self._means)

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
            steps, k = hazards.steps(points), list(hazards.models).index(self.cause)
            spent += (steps.rises - steps.modelled).sum(axis=0) @ hazards.passed(lagged)
            within = np.searchsorted(hazards.time[:-1], lagged).clip(1)
            ratio = (steps.rises[k] / (steps.modelled[k] + 1e-300))[:, within]
            rates = hazards.read(self.cause, "hazard", points, t) * ratio
            total += members.weights[own] @ (rates * np.exp(-spent))
        return total

    def errors(self, t: Floats) -> Floats:
        """Shaped (sources, times): the error of F is a vector of standard normals times this. All
        the points of one fit share that vector."""
        hazards, members = self.hazards, members_at(self.point, self.population)
        points, weights, passed = members.points, members.weights, hazards.passed(t)
        if len(points) > _MOST_MEMBERS:
            levels = (np.arange(_MOST_MEMBERS) + 0.5) / _MOST_MEMBERS
            points, weights = (
                points[np.searchsorted(np.cumsum(weights), levels)],
                0 * levels + 1 / len(levels),
            )
        slopes = sum(
            hazards.gradients(points[x], weights[x], self.cause, passed) for x in _runs(points)
        )
        sampling = np.interp(t, hazards.time, self._sampling_error, left=0)
        return np.vstack([hazards.error_root.T @ slopes, sampling])

    def density_errors(self, t: Floats) -> Floats:
        """From those of F across the step that holds each time."""
        time = self.hazards.time
        lag = max(model.step for model in self.hazards.models.values()) / 2
        right = np.searchsorted(time, t - lag).clip(1, len(time) - 1)
        before, after = np.split(self.errors(np.append(time[right - 1], time[right])), 2, axis=1)
        return np.asarray((after - before) / np.diff(time)[right - 1])
