"""The hazards of competing causes, side by side on one grid of time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._support.types import Bools, Floats
from ..bases.basis import Points
from ..hazard import Hazard


def surviving_share(rise: Floats) -> Floats:
    """The mean of S over a step in which -log S rises by so much, over S at the step's start."""
    rise = rise + 1e-300
    return np.asarray(-np.expm1(-rise) / rise)


@dataclass(frozen=True)
class Course:
    """The hazards of some points. Arrays end in (points, steps), after any axis of causes."""

    rates: Floats
    """Each cause's h at the end of each step."""
    rises: Floats
    """The rise of each cause's H over each step."""
    is_terminal: Bools
    """For each cause, whether its event ends follow-up."""

    @cached_property
    def leaving(self) -> Floats:
        """The rise of -log S, for survival from the terminal causes."""
        return np.asarray(np.sum(self.rises[self.is_terminal], axis=0))

    @cached_property
    def totals(self) -> Floats:
        """That -log S at the end of each step."""
        return np.cumsum(self.leaving, axis=1)

    def masses(self, place: int) -> Floats:
        """The rise of F over each step, for the cause at that place."""
        survival = np.exp(self.leaving - self.totals) * surviving_share(self.leaving)
        return np.asarray(survival * self.rises[place])


@dataclass(frozen=True)
class CompetingHazards:
    """The hazards of one or more causes, by their codes."""

    fits: dict[int, Hazard]

    @cached_property
    def time(self) -> Floats:
        """The end of each step. The first step is the instant of the origin."""
        return np.unique(np.concatenate([fit.time for fit in self.fits.values()]))

    @property
    def is_terminal(self) -> Bools:
        return np.array([not fit.recurs for fit in self.fits.values()])

    @property
    def size(self) -> int:
        """The number of coefficients of all the causes."""
        return sum(fit.predictor.size for fit in self.fits.values())

    def place(self, cause: int) -> int:
        return list(self.fits).index(cause)

    def passed(self, t: Floats) -> Floats:
        """The share of each step that has passed by each t, shaped (steps, times)."""
        time = self.time[:, None]
        shares = np.clip((t - time[:-1]) / np.diff(time, axis=0), 0, 1)
        return np.vstack([t >= time[0], shares])

    def course(self, points: Floats | Points) -> Course:
        """For a few hundred points at most."""
        rates, totals = [], []
        for fit in self.fits.values():
            table = replace(fit.table(points), lag=0.0)
            is_own_grid = len(table.time) == len(self.time)
            rates.append(table.rates if is_own_grid else table.hazard(self.time))
            totals.append(table.totals if is_own_grid else table.cumulative_hazard(self.time))
        return Course(np.array(rates), np.diff(totals, prepend=0).clip(0), self.is_terminal)

    def masses(self, points: Floats | Points, cause: int) -> Floats:
        """The rise of one cause's F over each step, shaped (points, steps)."""
        if cause not in self.fits:
            return np.zeros((len(points), len(self.time)))
        return self.course(points).masses(self.place(cause))
