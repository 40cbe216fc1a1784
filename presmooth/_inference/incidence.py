"""The cumulative incidence of one cause, from its hazard's jumps and those of all causes.

With S the product limit of all causes, F(t) sums S(z-) times the cause's jump at each z up to t.
A larger jump of its own raises F, and a larger jump of any cause lowers all that follows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._data.sample import Sample
from .._estimands import Estimand
from .._numerics.curves import Steps
from .._numerics.error import Error
from .._support.types import Floats
from .influence import Cells, RunningInfluence, row_residuals
from .product_limit import short_of_one
from .reading import step_event_size


def survival_before(any_jumps: Floats) -> Floats:
    before = np.ones(len(any_jumps))
    np.cumprod(1 - any_jumps[:-1], out=before[1:])
    return before


def free_of_cause(time: Floats, own_jumps: Floats, before: Floats) -> Steps:
    """1 - F."""
    values = own_jumps * before
    np.subtract(1, np.cumsum(values, out=values), out=values)
    return Steps(time, np.maximum(values, 0, out=values), 1.0)


@dataclass(frozen=True)
class IncidenceReading:
    """-log(1 - F) at some times, and its derivatives in the cells' jumps, by (cells, times)."""

    centre: Floats
    by_own: Floats
    by_any: Floats
    event: Floats

    @classmethod
    def of(cls, cells: Cells, t: Floats, own_jumps: Floats, any_jumps: Floats) -> IncidenceReading:
        sample = cells.sample
        kept = short_of_one(any_jumps, sample.risk.sizes)
        own_jumps = np.where(kept < any_jumps, np.minimum(own_jumps, kept), own_jumps)
        before = survival_before(kept)
        masses, after = cells.sums(before * own_jumps), (before * (1 - kept))[cells.ends]
        before, so_far, is_single = before[cells.starts], np.cumsum(masses), cells.is_single
        passed = sample.counts.time[cells.ends, None] <= t
        incidence = masses @ passed
        free = np.maximum(1 - incidence, 1e-100)
        # Within a cell of several times, a jump comes halfway through the fall and the rise there.
        later = incidence - np.where(is_single, so_far, so_far - masses / 2)[:, None]
        later /= np.where(is_single, 1 - kept[cells.starts], 1)[:, None]
        reached = np.where(is_single, before, (before + after) / 2)[:, None]
        event = step_event_size(sample, t, Steps(cells.time, after, 1.0)) / free
        return cls(-np.log(free), passed * reached / free, passed * -later / free, event)

    def independent_error(self, own_variances: Floats, other_variances: Floats) -> Error:
        """Where the cells' jumps, of the cause and of the others, vary independently."""
        gradient = np.concatenate([self.by_own + self.by_any, self.by_any])
        noise = np.append(own_variances, other_variances)
        return Error(self.centre, gradient, noise, event=self.event)


class AalenJohansen:
    """The exact infinitesimal jackknife of the classical F. The sample's status marks any event."""

    def __init__(self, sample: Sample, own: Floats) -> None:
        self.sample, self.own, sizes = sample, own, sample.risk.sizes
        self.jumps = sample.risk.hazard_jumps(own), sample.risk.hazard_jumps(sample.status)
        before = survival_before(self.jumps[1])
        self.masses, self.by_own = before * self.jumps[0], before / sizes
        left = sizes - sample.counts.events  # a step to S = 0 leaves nothing to vary
        self.by_any = np.divide(1, left, out=np.zeros(len(left)), where=left > 1e-14 * sizes)

    def standard_error(self, estimand: Estimand, t: Floats) -> Floats:
        """A unit's influence on F(t) is one running sum, less F(t) times another."""
        sample, incidence = self.sample, np.cumsum(self.masses)
        running, by_row, lift = (
            RunningInfluence(sample),
            sample.ties.by_row,
            incidence * self.by_any,
        )
        a = running.process(
            self.own * by_row(self.by_own) + sample.status * by_row(lift),
            self.by_own * self.jumps[0] + lift * self.jumps[1],
        )
        b = running.process(sample.status * by_row(self.by_any), self.by_any * self.jumps[1])
        variance = running.covariance(a, a) - 2 * incidence * running.covariance(a, b)
        variance += incidence**2 * running.covariance(b, b)
        return np.sqrt(Steps(sample.counts.time, np.maximum(variance, 0), 0.0)(t))

    def area_error(self, end: float) -> float:
        sample, time = self.sample, self.sample.counts.time
        remaining = np.maximum(end - time, 0)
        later = self.masses @ remaining - np.cumsum(self.masses * remaining)
        residuals = row_residuals(sample, time, self.jumps[0], self.by_own * remaining, self.own)
        residuals -= row_residuals(sample, time, self.jumps[1], self.by_any * later)
        return float(np.linalg.norm(sample.weights.by_unit(residuals)))
