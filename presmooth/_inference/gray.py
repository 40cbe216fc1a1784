"""Gray's test that several groups have the same cumulative incidence."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._data.sample import Sample
from .._support.problems import refuse_oversized
from .._support.progress import counted
from .._support.types import Floats
from .influence import row_residuals
from .logrank import chi_square

_LEAST_BLOCK = 96
"""Of times. With few groups, shorter blocks would cost more in calls than in arithmetic."""


def _at(sample: Sample, values: Floats, t: Floats) -> Floats:
    """Values by distinct time, at those of the times t that the sample has, and 0 at the rest."""
    place = np.minimum(np.searchsorted(sample.counts.time, t), len(values) - 1)
    return np.where(sample.counts.time[place] == t, values[place], 0)


def _at_risk(sample: Sample, t: Floats) -> Floats:
    followed = sample.risk.followed(t) * (sample.entry is None or t > sample.origin)
    if sample.is_reversed:
        followed -= _at(
            sample, sample.ties.by_time(sample.weights.times(sample.is_censored.astype(float))), t
        )
    return np.asarray(np.maximum(followed, _at(sample, sample.counts.events, t)))


class _Pooled:
    """The groups on common times, in arrays shaped (groups, times) and in one unit of weight."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.samples = samples
        self.time = np.unique(np.concatenate([x.times[x.outcomes > 0] for x in samples]))
        longest = max(len(self.time), *(x.n_rows for x in samples))
        refuse_oversized(8 * len(samples) * longest, "Gray's test", "compare fewer groups")
        self.units = np.array([[x.weights.unit] for x in samples])
        self.units /= self.units.max()
        self.at_risk = self.units * [_at_risk(x, self.time) for x in samples]

    def counts(self, statuses: Sequence[Floats]) -> Floats:
        pairs = zip(self.samples, statuses, strict=True)
        return np.asarray(
            self.units * [_at(x, x.ties.by_time(x.weights.times(y)), self.time) for x, y in pairs]
        )

    def robust_variance(self, residuals: Callable[[int], Floats]) -> Floats:
        """From each group's rows' parts in the scores."""
        groups = enumerate(counted("Gray's test", self.samples))
        parts = (x.weights.by_unit(self.units[k] * residuals(k)) for k, x in groups)
        if self.samples[0].weights.ids is not None:  # an id may lie in several groups
            return np.asarray((total := np.asarray(sum(parts))) @ total.T)
        return np.asarray(sum(part @ part.T for part in parts))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def _earlier(values: Floats) -> Floats:
    """At each time, the sum over the times before it."""
    return np.cumsum(np.insert(values[:, :-1], 0, 0, axis=1), axis=1)


def _quadratic_form(shares: Floats, alone: Floats, early: Floats, late: Floats) -> Floats:
    """The sum over groups k and pairs of times u, v of M(k, u, v) e(k, u) e(k, v)'.

    The vector e(k, u) is 1 in place k less the shares at u. M is symmetric in the times: it is
    alone(k, u) where they are equal, and early(k, u) late(k, v) where u comes first. So the pairs
    from different blocks of times need only a running total.
    """
    margins = alone + early * _earlier(late[:, ::-1])[:, ::-1] + late * _earlier(early)
    half = (shares * alone.sum(axis=0) / 2 - margins) @ shares.T
    so_far, size = np.zeros_like(half), max(len(shares), _LEAST_BLOCK)
    for first in counted("Gray's test", range(0, shares.shape[1], size)):
        share, before, after = (x[:, first : first + size] for x in (shares, early, late))
        half += (so_far @ after + share @ np.triu(before.T @ after, 1)) @ share.T
        so_far += share @ before.T
    return np.asarray(np.diag(margins.sum(axis=1)) + half + half.T)


def gray(samples: Sequence[Sample]) -> tuple[float, float]:
    """Gray (1988), section 2, for samples whose status marks one of their causes.

    Each group's events are set against its share of those who are free of the cause, which counts
    the failures from other causes as far as they would still be followed.
    """
    if not any(x.n_events for x in samples):
        return 0.0, 1.0
    others = [(x.outcomes > 0) - x.status for x in samples]
    pooled = _Pooled(samples)
    own, other = pooled.counts([x.status for x in samples]), pooled.counts(others)
    at_risk = pooled.at_risk
    after = np.cumprod(np.maximum(1 - _ratio(own + other, at_risk), 0), axis=1, dtype=float)
    followed = _ratio(at_risk, np.insert(after[:, :-1], 0, 1, axis=1))  # his h
    masses, deaths = _ratio(own, followed), own.sum(axis=0)
    free = followed * (1 - np.cumsum(masses, axis=1) + masses)
    score = np.sum(own - _ratio(free, free.sum(axis=0)) * deaths, axis=1)

    common = _ratio(deaths, followed.sum(axis=0))  # the rises of F under the hypothesis
    common_free = 1 - np.cumsum(common)
    common_jumps, shares = (
        _ratio(common, common_free + common),
        _ratio(followed, followed.sum(axis=0)),
    )
    excess = _ratio(common_free, after)  # of those free of the cause over those free of all

    def residuals(k: int) -> Floats:
        """From the effects on the scores of an event in group k: of the cause, and of another."""
        direct = followed[k] * ((np.arange(len(samples))[:, None] == k) - shares)
        so_far = np.cumsum(direct * common_jumps, axis=1)
        later = so_far[:, -1:] - so_far
        by_own = _ratio(direct + (1 - excess[k]) * later, followed[k])
        by_other = _ratio(-excess[k] * later, followed[k])
        return row_residuals(
            samples[k], pooled.time, _ratio(followed[k] * common, at_risk[k]), by_own
        ) + row_residuals(
            samples[k], pooled.time, _ratio(other[k], at_risk[k]), by_other, others[k]
        )

    if samples[0].weights.is_robust:
        return chi_square(score, pooled.robust_variance(residuals))
    # The squares of the same effects, times the variances of the counts. Tied events are drawn
    # without replacement.
    of_own = common * (1 - _ratio(np.maximum(deaths - 1, 0), at_risk.sum(axis=0) - 1))
    of_other = _ratio(other, followed) * (1 - _ratio(np.maximum(other - 1, 0), at_risk - 1))
    carried = _earlier(_ratio(of_own * (1 - excess) ** 2 + of_other * excess**2, followed))
    late = followed * common_jumps
    early = of_own * (followed > 0) * (1 - excess) + late * carried
    alone = of_own * followed + late**2 * carried
    return chi_square(score, _quadratic_form(shares, alone, early, late))
