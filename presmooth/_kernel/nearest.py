"""The "auto" bandwidths in time: those that bring a kernel curve nearest to the hazard spline.

Given the data, a curve's expected squared error is its squared distance from the posterior mean,
plus a constant. So that distance is the criterion, and no formula for bias or variance is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._episodes.counts import Counts
from .._episodes.derived import without_covariates
from .._episodes.episodes import Episodes
from .._estimands import Estimand
from .._options.control import Control, has_q_weight
from .._support.types import Floats
from .._training.train import fit_hazard
from .search import Search

PILOT_BINS = 96
"""As many as the "spline" mode has without covariates."""
_FEWEST_AT_RISK, _LEAST_SHARE = 10, 1 / 20
"""Beyond these, the noise of the tail would choose a bandwidth that serves all times."""


def judged_stretch(sample: Episodes, control: Control) -> tuple[float, float]:
    """Where one bandwidth is judged: while enough rows are at risk, unless q_weight is set.
    A stretch that would hold no event runs on to the last time."""
    start, end = (sample.quantile(level) for level in control.q_weight)
    first_event = sample.times[np.argmax(sample.status * (sample.times > sample.origin))]
    if has_q_weight(control) and start < end:
        return start, end if end > first_event else sample.last
    at_risk = sample.risk.sizes
    enough = min(max(_FEWEST_AT_RISK, sample.n * _LEAST_SHARE), at_risk.max() / 2) * (1 - 1e-9)
    end = float(sample.counts.time[len(at_risk) - 1 - int(np.argmax(at_risk[::-1] >= enough))])
    return sample.origin, end if end > first_event else sample.last


def gathered_jumps(counts: Counts, jumps: Floats, bins: int) -> tuple[Floats, Floats]:
    """Many jumps merged into fine bins, each at its centre of mass."""
    time, starts = counts.time, counts.bin_starts(bins)
    if len(starts) == len(time):
        return time, jumps
    mass, moment = (np.add.reduceat(x, starts) for x in (jumps, jumps * (time - time[0])))
    centre = time[0] + moment[mass > 0] / mass[mass > 0]
    return np.maximum.accumulate(centre), mass[mass > 0]


class SplineTarget:
    """The curves of the pilot spline, which has about so many bins."""

    def __init__(self, sample: Episodes, bin_count: int = PILOT_BINS) -> None:
        fit = fit_hazard(without_covariates(sample), bin_count).hazard
        table = fit.table(np.empty((1, 0)))
        self.spline = replace(table, rates=table.rates[0], totals=table.totals[0])
        self.bins, self.gaps = fit.bins, sample.risk.gaps

    def at(self, estimand: Estimand, t: Floats) -> Floats:
        return self._unbridged(estimand, t, estimand.of(self.spline)(t))

    def values(self, estimand: Estimand, t: Floats) -> Floats:
        """At even times, among which a rate's peaks are shared out."""
        if estimand.is_rate and len(self.bins.peaks):
            return self._unbridged(estimand, t, self._mean_rate(estimand, t))
        return self.at(estimand, t)

    def _unbridged(self, estimand: Estimand, t: Floats, values: Floats) -> Floats:
        """The spline bridges gaps in follow-up, across which a product-limit S does not fall."""
        if not (estimand.is_of_survival and len(self.gaps)):
            return values
        starts, ends = map(self.spline.cumulative_hazard, self.gaps.T)
        bridged = np.append(0, np.cumsum(ends - starts))[self.gaps[:, 1].searchsorted(t, "right")]
        return np.asarray(values * np.exp(np.minimum(bridged, 700)))

    def _mean_rate(self, estimand: Estimand, t: Floats) -> Floats:
        """Over the stretch for which each of the even times stands. A peak may fall between two."""
        spline, width = self.spline, np.median(np.diff(t))
        starts, ends = (t - spline.lag + x for x in (-width / 2, width / 2))
        total = spline.survival if estimand.is_of_survival else spline.cumulative_hazard
        return np.asarray(np.abs(total(ends) - total(starts)) / width)


class Nearest(Search):
    """`curves` takes the grid, and gives a row of values for each bandwidth.

    Bandwidths below `floor` are passed over, unless all are.
    """

    def __init__(
        self, curves: Callable[[Floats], Floats], target: Floats, floor: float, grid: Floats
    ) -> None:
        super().__init__(lambda x: np.mean((curves(x) - target) ** 2, axis=1), grid)
        self._is_allowed = grid >= min(floor * (1 - 1e-9), grid.max())

    @property
    def place(self) -> tuple[int, ...]:
        return (int(np.where(self._is_allowed, self.values, np.inf).argmin()),)
