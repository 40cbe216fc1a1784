"""The cumulative incidence of one cause, from its hazard's jumps and those of all causes.

With S the product limit of all causes, F(t) sums S(z-) times the cause's jump at each z up to t.
A larger jump of its own raises F, and a larger jump of any cause lowers all that follows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._episodes.episodes import Episodes
from .._estimands import Estimand
from .._numerics.curves import Steps
from .._numerics.error import Error
from .._support.types import Floats
from .influence import Cells, RunningInfluence, row_residuals
from .product_limit import short_of_one
from .reading import step_event_size


def survival_before(any_jumps: Floats) -> Floats:
    """S just before each time, from the jumps of the hazard of all causes."""
    before = np.ones(len(any_jumps))
    np.cumprod(1 - any_jumps[:-1], out=before[1:])
    return before


def free_of_cause(time: Floats, own_jumps: Floats, before: Floats) -> Steps:
    """The step curve 1 - F, from the jumps of the cause's hazard and S just before each."""
    values = own_jumps * before
    np.subtract(1, np.cumsum(values, out=values), out=values)
    return Steps(time, np.maximum(values, 0, out=values), 1.0)


@dataclass(frozen=True)
class IncidenceReading:
    """-log(1 - F) at some times, and its derivatives in the cells' jumps, by (cells, times)."""

    centre: Floats
    by_own: Floats
    """The derivatives in the jumps of this cause's hazard, with S held fixed."""
    by_any: Floats
    """The derivatives in the jumps of the hazard of all causes, which act through S."""
    event: Floats
    """What one more event of the cause would add, at each time."""

    @classmethod
    def of(cls, cells: Cells, t: Floats, own_jumps: Floats, any_jumps: Floats) -> IncidenceReading:
        sample = cells.sample
        kept = short_of_one(any_jumps, sample.risk.sizes)
        own_jumps = np.where(kept < any_jumps, np.minimum(own_jumps, kept), own_jumps)
        before = survival_before(kept)
        masses = cells.sums(before * own_jumps)  # the rise of F in each cell
        after = (before * (1 - kept))[cells.ends]
        before = before[cells.starts]
        so_far = np.cumsum(masses)
        is_single = cells.is_single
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
        """The error if the cells' jumps, of the cause and of the others, vary independently."""
        gradient = np.concatenate([self.by_own + self.by_any, self.by_any])
        noise = np.append(own_variances, other_variances)
        return Error(self.centre, gradient, noise, event=self.event)


class AalenJohansen:
    """The exact infinitesimal jackknife of the classical F. The sample's status marks any event."""

    def __init__(self, sample: Episodes, own: Floats) -> None:
        """`own` is 1 for each row that has an event of this cause."""
        self.sample = sample
        self.own = own
        sizes = sample.risk.sizes
        self.own_jumps = sample.risk.hazard_jumps(own)
        self.any_jumps = sample.risk.hazard_jumps(sample.status)
        before = survival_before(self.any_jumps)
        self.masses = before * self.own_jumps  # the rises of F
        self.by_own = before / sizes
        left = sizes - sample.counts.events  # a step to S = 0 leaves nothing to vary
        self.by_any = np.divide(1, left, out=np.zeros(len(left)), where=left > 1e-14 * sizes)

    def standard_error(self, estimand: Estimand, t: Floats) -> Floats:
        """The standard error of F at t. A unit's influence is a(t) - F(t) b(t), for running sums

            a = sum of S(z-) dM_own / Y + F dM_any / (Y - d),    b = sum of dM_any / (Y - d).

        Here dM is the unit's events less those expected, Y is at risk, and d fail of any cause.
        """
        sample = self.sample
        running = RunningInfluence(sample)
        by_row = sample.ties.by_row
        incidence = np.cumsum(self.masses)
        lift = incidence * self.by_any
        a = running.process(
            self.own * by_row(self.by_own) + sample.status * by_row(lift),
            self.by_own * self.own_jumps + lift * self.any_jumps,
        )
        b = running.process(sample.status * by_row(self.by_any), self.by_any * self.any_jumps)
        variance = running.covariance(a, a) - 2 * incidence * running.covariance(a, b)
        variance += incidence**2 * running.covariance(b, b)
        return np.sqrt(Steps(sample.counts.time, np.maximum(variance, 0), 0.0)(t))

    def area_error(self, end: float) -> float:
        """The standard error of the area under F up to `end`."""
        sample = self.sample
        time = sample.counts.time
        remaining = np.maximum(end - time, 0)
        later = self.masses @ remaining - np.cumsum(self.masses * remaining)
        residuals = row_residuals(sample, time, self.own_jumps, self.by_own * remaining, self.own)
        residuals -= row_residuals(sample, time, self.any_jumps, self.by_any * later)
        return float(np.linalg.norm(sample.weights.by_unit(residuals)))
