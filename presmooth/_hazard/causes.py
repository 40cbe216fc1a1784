"""The hazards of competing causes, side by side on one grid of time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.types import Floats
from .bases import Points
from .bins import event_windows
from .fit import HazardFit
from .posterior import matrix_root
from .table import HazardTable

_SUREST = 1 - 1e-6
"""Separate models may give chances that add up to 1 or more. They are scaled down to this."""


@dataclass(frozen=True)
class Rises:
    """What happens at some points over each step of time. Arrays end in (points, steps)."""

    modelled: Floats
    """The rise of each cause's own H, with the causes first."""
    rises: Floats
    """The rises that share out the chance of any event. They differ only within windows."""
    windows: Floats
    """How many windows each step spans, or 0 where times are exact."""

    @classmethod
    def of(cls, modelled: Floats, windows: Floats) -> Rises:
        """Within a window, the model of cause k gives the chance p[k] = 1 - exp(-r[k]) of that
        cause, for its rise r[k], as rows that fail from a rival count as not failing from it.
        These chances add up to P, so the rise of -log S is -log(1 - P), of which cause k has the
        share p[k] / P."""
        has = windows > 0
        chances = -np.expm1(-modelled[..., has] / windows[has])
        total = chances.sum(axis=0) + 1e-300
        rises = modelled.copy()
        rises[..., has] = chances / total * -np.log1p(-total.clip(max=_SUREST)) * windows[has]
        return cls(modelled, rises, windows)

    @cached_property
    def survival(self) -> Floats:
        """The mean of S over each step, so that cause k's F rises by this times rises[k]."""
        total = self.rises.sum(axis=0) + 1e-300
        return np.asarray(np.exp(total - np.cumsum(total, axis=1)) * -np.expm1(-total) / total)

    def chained(self, slopes: Floats) -> Floats:
        """From derivatives in the logarithms of `rises` to those in the logarithms of `modelled`.

        d log rises[j] / d log r[k] = q[k] ([j = k] / p[k] + 1 / ((1 - P) L) - 1 / P), where
        q[k] = r[k] exp(-r[k]) and L = -log(1 - P).
        """
        has = self.windows > 0
        r = self.modelled[..., has] / self.windows[has] + 1e-300
        q = r * np.exp(-r)
        chances = -np.expm1(-r)
        total = chances.sum(axis=0)
        capped = total.clip(max=_SUREST)
        shared = (total < _SUREST) / ((1 - capped) * -np.log1p(-capped)) - 1 / total
        within = slopes[..., has]
        result = slopes.copy()
        result[..., has] = q / chances * within + q * shared * within.sum(axis=0)
        return result


@dataclass(frozen=True)
class CompetingHazards:
    """The fit of each cause that occurs. All are to the same rows, in the same order."""

    fits: dict[int, HazardFit]

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """The ends of the steps, of which none lies within a window; and their windows."""
        time = np.unique(np.concatenate([fit.time for fit in self.fits.values()]))
        rows = min((fit.rows for fit in self.fits.values()), key=lambda rows: rows.step)
        if not rows.step or len(self.fits) == 1:
            return time, np.eye(1, len(time))[0]
        status = np.sum([fit.rows.status for fit in self.fits.values()], axis=0)
        ends, lengths = event_windows(replace(rows, status=status))
        following = np.searchsorted(ends[:-1], time)
        is_within = (time > (ends - lengths)[following]) & (time < ends[following])
        time = np.unique(np.append(time[0], np.where(is_within, ends[following], time)))
        windows = np.diff(time) / lengths[np.searchsorted(ends[:-1], time[1:])]
        return time, np.append(1, np.maximum(windows, 1))

    @property
    def time(self) -> Floats:
        """The end of each step. The first step is the instant of the origin."""
        return self._grid[0]

    def passed(self, t: Floats) -> Floats:
        """The share of each step that has passed by each t, shaped (steps, times)."""
        time = self.time[:, None]
        shares = np.clip((t - time[:-1]) / np.diff(time, axis=0), 0, 1)
        return np.vstack([t >= time[0], shares])

    @cached_property
    def shares_windows(self) -> bool:
        """Whether several causes have events in one window, or in the first instant."""
        fits = self.fits.values()
        return bool(self._grid[1][1:].any()) or sum(fit.bins.events[0] > 0 for fit in fits) > 1

    def steps(self, points: Floats | Points) -> Rises:
        return self.steps_of([fit.table(points) for fit in self.fits.values()])

    def steps_of(self, tables: list[HazardTable]) -> Rises:
        """From each cause's table of the same points."""
        totals = [table.cumulative_hazard(self.time) for table in tables]
        return Rises.of(np.diff(totals, prepend=0).clip(0), self._grid[1])

    def masses(self, points: Floats | Points, cause: int) -> Floats:
        """The rise of one cause's F over each step, shaped (points, steps)."""
        if cause not in self.fits:
            return np.zeros((len(points), len(self.time)))
        steps = self.steps(points)
        return np.asarray(steps.survival * steps.rises[list(self.fits).index(cause)])

    @cached_property
    def error_root(self) -> Floats:
        """As that of one fit, for all the causes' coefficients in turn.

        The causes' errors are correlated if units have several rows, or if a window's events of one
        cause are its non-events of another. The correlation is then that of the units' scores.
        """
        from scipy.linalg import block_diag

        fits = list(self.fits.values())
        apart = block_diag(*(fit.error_root for fit in fits))
        if len(fits) == 1 or not any(x.rows.step or x.rows.units is not None for x in fits):
            return np.asarray(apart)
        middle = block_diag(*(fit.posterior.precision for fit in fits))
        for parts in zip(*(fit.unit_scores() for fit in fits), strict=True):
            scores = np.concatenate(parts)
            middle += scores @ scores.T
        ends = np.cumsum([len(fit.error_root) for fit in fits])
        blocks = [middle[a:b, a:b] for a, b in zip([0, *ends], ends, strict=False)]
        whitening = block_diag(*(np.linalg.pinv(matrix_root(block)) for block in blocks))
        return np.asarray(apart @ matrix_root(whitening @ middle @ whitening.T))
