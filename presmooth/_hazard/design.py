"""A list of terms, and its columns at given times and covariates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._support.types import Floats
from .baseline import Baseline, Level
from .lines import Line, NumericLine
from .terms import Change, Steady

LARGEST_LOG = 40.0
"""Of a rate. It keeps a step that overshoots finite."""

Term = Level | Baseline | Steady | Change


@dataclass(frozen=True)
class RiskScore:
    """The sum of the first few steady terms in an earlier fit. It acts as one more covariate."""

    coefficients: Floats
    line: NumericLine


@dataclass(frozen=True)
class Columns:
    """log h(t | x) = a' baseline(t) + b' steady(x) + moving(x)' C changes(t).

    The coefficients are a, b and C in turn. So no array has a row for each time of each point.
    """

    baseline: Floats
    changes: Floats
    steady: Floats
    moving: Floats

    def split(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        first, second = len(self.baseline), len(self.baseline) + len(self.steady)
        shape = *coefficients.shape[:-1], len(self.moving), len(self.changes)
        moving = coefficients[..., second:].reshape(shape)
        return coefficients[..., :first], coefficients[..., first:second], moving

    def part(self, points: slice, times: slice) -> Columns:
        by_time = self.baseline[:, times], self.changes[:, times]
        return Columns(*by_time, self.steady[:, points], self.moving[:, points])

    def log_rates(self, coefficients: Floats) -> Floats:
        """Shaped (times, points)."""
        a, b, c = self.split(coefficients)
        by_time = np.empty((len(self.changes) + 2, self.changes.shape[1]))
        by_point = np.empty((len(by_time), self.steady.shape[1]))
        by_time[0], by_time[1], by_time[2:] = a @ self.baseline, 1, self.changes
        by_point[0], by_point[1], by_point[2:] = 1, b @ self.steady, c.T @ self.moving
        return by_time.T @ by_point

    def drawn_log_rates(self, draws: Floats) -> Floats:
        """For coefficients in rows. Shaped (points, draws, times)."""
        a, b, c = self.split(draws)
        shape = len(draws), self.baseline.shape[1]
        by_time = [(a @ self.baseline)[None], np.broadcast_to(b.T[..., None], (b.shape[1], *shape))]
        by_time.append((c @ self.changes).swapaxes(0, 1))
        by_point = np.concatenate([np.ones((1, self.steady.shape[1])), self.steady, self.moving])
        return np.tensordot(by_point, np.concatenate(by_time), (0, 0))


@dataclass(frozen=True)
class Design:
    baseline: Baseline
    lines: tuple[Line, ...]
    steady: tuple[Steady, ...]
    moving: tuple[Change, ...]
    score: RiskScore | None = None
    level: Level = field(default_factory=Level)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return (self.level, self.baseline, *self.steady, *self.moving)

    @cached_property
    def places(self) -> dict[Term, slice]:
        """Of each term's coefficients."""
        ends = np.cumsum([term.size for term in self.terms]).tolist()
        return {x: slice(end - x.size, end) for x, end in zip(self.terms, ends, strict=True)}

    def by_time(self, shares: Floats) -> tuple[Floats, Floats]:
        """The columns in time. The first share stands for the first instant."""
        baseline = np.zeros((self.level.size + self.baseline.size, len(shares)))
        baseline[0, 1:], baseline[1, 0] = 1, 1
        baseline[2:, 1:] = self.baseline.columns(shares[1:])
        changes = self.baseline.clock.changes(shares)
        return baseline, changes if self.moving else changes[:0]

    def by_point(
        self, lines: Sequence[Floats], count: int, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The steady and the moving columns, from the line values of `count` points. The first
        few steady columns may be known."""
        steady, lines = np.empty((sum(x.size for x in self.steady), count)), list(lines)
        filled, done = 0, 0 if known is None else len(known)
        if known is not None:
            steady[:done] = known
        for term in self.steady:
            if self.score is not None and filled == len(self.score.coefficients):
                lines.append(self.score.line(self.score.coefficients @ steady[:filled]))
            if filled >= done:
                steady[filled : filled + term.size] = term.columns(lines)
            filled += term.size
        moving = [lines[term.covariates[0]] for term in self.moving]
        return steady, np.concatenate([steady[:0], *moving])

    def columns(self, by_time: tuple[Floats, Floats], points: Floats) -> Columns:
        lines = [line(x) for line, x in zip(self.lines, points.T, strict=True)]
        return Columns(*by_time, *self.by_point(lines, len(points)))
