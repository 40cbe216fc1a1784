"""Checks of a fitted probability of an event against the indicators themselves.

Presmoothing and the logistic model both assume that this probability is smooth in time. Censoring
at fixed times breaks that, and the cumulative hazard then parts from Nelson-Aalen's. So does the
end of follow-up, where the last few rows are nearly sure to be censored: each takes the probability
of earlier rows, and divides it by a tiny risk set.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._episodes.derived import summary_of
from ..._episodes.episodes import Episodes
from ..._native import core
from ..._numerics.grids import even
from ..._numerics.kernels import PolynomialKernel
from ..._numerics.logistic import LogisticFit
from ..._numerics.windows import polynomial_sums
from ..._support.problems import warn
from ..._support.types import Floats

_WORST_RATIO = 1.5
"""The most that the default's error may be forecast to be at any time, over the classical one's.
The aim is 1.6, and a forecast can fall short. See `test_the_last_rows_add_no_false_events`."""
_MEAN_BIAS = 0.03
"""The most that its squared bias may be over all of follow-up, as a share of the classical
variance. That is about the variance that presmoothing removes from a small sample, so more would
undo the gain: see `test_a_bias_that_lasts_may_not_undo_the_gain`."""
_SUSPECT = 3.0
"""The largest score that chance may explain. A lower limit would often narrow a sound bandwidth:
see `test_a_smooth_probability_seldom_fails_the_check`."""
_MOST_HALVINGS = 4
"""A bandwidth that still fails at 1/16 of its size gives way to no presmoothing. A narrower one
gains nothing: see `test_where_no_bandwidth_helps_the_default_is_kaplan_meier`."""

_CONTRADICTED = 3.8
"""A warning needs a score above this, which chance seldom gives. The `alarms` study counts false
alarms and true ones."""
_MATERIAL = 0.9
"""It also needs a gap of this many standard errors of S, as a smaller one does little harm."""
_SMOOTHED_LIMIT = 3.0
"""For f and h, it needs a smoothed gap of this many standard errors of the classical hazard."""
_PILE, _MATERIAL_AT_PILES, _SMOOTHED_LIMIT_AT_PILES = 5, 0.7, 1.5
"""Censorings that pile up this many times as high as events are evidence of a jump in themselves,
so the two lower limits then apply. See `test_piled_censorings_make_the_warning_surer`."""
_FEWEST_AT_RISK = 10
"""With fewer at risk, a smoothed gap is too far from normal for its score to be judged."""
_CHECKED_TIMES = 200
"""Half of so many bins serve the logistic check, and a quarter the smoothed one. A running gap
changes little between neighbours."""


@dataclass(frozen=True)
class Gap:
    """A fitted curve less the classical one, at a few times."""

    time: Floats
    at_risk: Floats
    size: Floats
    variance: Floats
    classical: Floats
    classical_variance: Floats

    @property
    def scores(self) -> Floats:
        """The gap in standard errors, with one event's jump added to those. Rare events would
        otherwise make it seem large: see `test_rare_events_do_not_fail_the_check`."""
        return np.asarray(np.abs(self.size) / np.sqrt(self.variance + self.at_risk**-2.0))

    def contradiction(self, has_piles: bool) -> float | None:
        """The time at which the data most clearly contradict the fit, if they do."""
        # Errors are compared on the scale of S. The typical one is the least that counts, because
        # near the start S is known so well that a harmless gap would seem large.
        survival = np.exp(-self.classical)
        error = survival * np.sqrt(self.classical_variance)
        material = _MATERIAL_AT_PILES if has_piles else _MATERIAL
        matters = survival * np.abs(self.size) > material * np.maximum(error, np.median(error))
        scores = self.scores * matters
        return float(self.time[scores.argmax()]) if scores.max() > _CONTRADICTED else None


def _risk_table(sample: Episodes) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    counts = sample.counts
    return counts.time, counts.events, counts.rows, sample.risk.sizes, counts.squares


def presmoothing_gap(sample: Episodes, kernel: PolynomialKernel, bandwidth: float) -> Gap:
    return Gap(*core.presmoothing_gap(*_risk_table(sample), kernel.power, bandwidth))


def _censors_at_fixed_times(sample: Episodes) -> bool:
    """Whether censorings pile up at some time as events nowhere do."""
    if not sample.ties.exist and sample.weights.values is None:
        return False
    return bool(
        sample.recording.people.censored.max()
        >= _PILE * max(sample.recording.people.events.max(), 1)
    )


def agrees_with_data(sample: Episodes, kernel: PolynomialKernel, bandwidth: float) -> bool:
    """Whether chance explains the gap from Nelson-Aalen's H."""
    return bool(presmoothing_gap(sample, kernel, bandwidth).scores.max() <= _SUSPECT)


def keeps_accuracy(sample: Episodes, kernel: PolynomialKernel, bandwidth: float) -> bool:
    """Whether S, H and F at this b1 can be expected to be about as good as the classical ones.

    The forecast sees the bias that comes from how rows are censored, even where there is no event
    to show it. Only the gap sees a burst of events that is too brief for the forecast's pilot.
    """
    table = _risk_table(sample)
    worst, mean_bias = core.presmoothing_forecast(*table, kernel.power, bandwidth, _WORST_RATIO)
    if worst > _WORST_RATIO or mean_bias > _MEAN_BIAS:
        return False
    return agrees_with_data(sample, kernel, bandwidth)


def narrowed(
    sample: Episodes,
    kernel: PolynomialKernel,
    bandwidth: float,
    passes: Callable[[Episodes, PolynomialKernel, float], bool],
    grid: Floats | None = None,
) -> float:
    """`bandwidth` if it passes. If not, the first of its halves that does, or of the smaller values
    in `grid`; and failing those, 0."""
    if bandwidth == 0 or passes(sample, kernel, bandwidth):
        return bandwidth
    if grid is None:
        candidates = [bandwidth / 2**k for k in range(1, _MOST_HALVINGS + 1)]
    else:
        candidates = np.unique(grid[grid < bandwidth])[::-1].tolist()
    spacing = np.diff(sample.counts.time).min()  # below which nothing is smoothed
    return next((b for b in candidates if b > spacing and passes(sample, kernel, b)), 0.0)


def presmoothing_contradiction(
    sample: Episodes, kernel: PolynomialKernel, bandwidth: float
) -> float | None:
    return presmoothing_gap(summary_of(sample), kernel, bandwidth).contradiction(
        _censors_at_fixed_times(sample)
    )


def logistic_gap(sample: Episodes, fit: LogisticFit) -> Gap:
    """A row's influence on the gap is its own jump, less g' I^-1 x by way of the coefficients,
    where g is the gradient of the cumulative hazard and I the information."""
    counts, p = sample.counts, fit.fitted
    starts = counts.bin_starts(_CHECKED_TIMES // 2)
    ends = np.append(starts[1:], len(counts.time)) - 1
    share, spread = sample.ties.by_row(1 / sample.risk.sizes), p * (1 - p)

    def running(terms: Floats) -> Floats:
        return np.cumsum(np.add.reduceat(terms, sample.ties.first_rows[starts], -1), -1)

    x, noise = fit.design.T, sample.weights.squared(spread)
    solved = np.linalg.solve(fit.information, running(x * sample.weights.times(spread * share)))
    crossed = (x * noise) @ x.T @ solved - 2 * running(x * (noise * share))
    return Gap(
        counts.time[ends],
        sample.risk.sizes[ends],
        running(sample.weights.times((p - sample.status) * share)),
        np.maximum(running(noise * share**2) + np.sum(solved * crossed, axis=0), 0),
        running(sample.weights.times(sample.status * share)),
        running(sample.weights.squared(sample.status * share**2)),
    )


def warn_of_logistic_misfit(sample: Episodes, fit: LogisticFit, other_mode: str) -> None:
    time = (
        logistic_gap(sample, fit).contradiction(_censors_at_fixed_times(sample))
        if fit.converged
        else None
    )
    if time is not None:
        warn(
            f"the logistic model for the probability of an event does not fit: the data "
            f"contradict it near time {time:.4g}, as when censoring comes at fixed times. The "
            f"curve is biased, however large the sample; use mode {other_mode}"
        )


def smoothed_contradiction(
    sample: Episodes, kernel: PolynomialKernel, probability: Floats, bandwidth: Floats
) -> float | None:
    """As `Gap.contradiction`, for f and h. Their b1 is rightly wider than that for S, so the gap
    is judged after smoothing, against the standard error of the classical hazard."""
    counts, (presmoothing, smoothing), limit = sample.counts, bandwidth, _SMOOTHED_LIMIT
    if (
        _censors_at_fixed_times(sample)
        and presmoothing_contradiction(sample, kernel, presmoothing) is not None
    ):
        limit = _SMOOTHED_LIMIT_AT_PILES
    enough = counts.time[sample.risk.sizes >= _FEWEST_AT_RISK]
    if enough.size == 0:
        return None
    t = even(enough[0], enough[-1], _CHECKED_TIMES // 4)
    fitted, classical = (sample.risk.hazard_jumps(p) for p in (probability, sample.status))
    terms = (fitted + classical) / 2 * counts.squares / counts.rows / sample.risk.sizes
    gap, variance = (
        polynomial_sums(counts.time, x, t, smoothing, kernel.coefficients)
        for x in (fitted - classical, kernel.roughness[0] * terms)
    )
    one_event = kernel.coefficients[0] / np.interp(t, counts.time, sample.risk.sizes)
    scores = np.abs(gap) / np.sqrt(np.maximum(variance, 0) + one_event**2)
    return float(t[scores.argmax()]) if scores.max() > limit else None
