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


def gray(samples: Sequence[Sample]) -> tuple[float, float]:
    """Gray (1988), section 2, for samples whose status marks one of their causes.

    Each group's events are set against its share of those who are free of the cause, which counts
    the failures from other causes as far as they would still be followed.
    """
    if not any(x.n_events for x in samples):
        return 0.0, 1.0
    others = [(x.outcomes > 0) - x.status for x in samples]
    pooled = _Pooled(samples)
    own, other, at_risk = (
        pooled.counts([x.status for x in samples]),
        pooled.counts(others),
        pooled.at_risk,
    )
    after = np.cumprod(np.maximum(1 - _ratio(own + other, at_risk), 0), axis=1)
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

    def effects(k: int) -> tuple[Floats, Floats]:
        """On the scores, of an event in group k of the cause, and of another."""
        direct = followed * (np.arange(len(samples))[:, None] == k) - followed * shares[k]
        so_far = np.cumsum(direct * common_jumps, axis=1)
        later = so_far[:, -1:] - so_far
        by_other = -_ratio(common_free, after[k]) * later
        return _ratio(direct + later + by_other, followed[k]), _ratio(by_other, followed[k])

    def residuals(k: int) -> Floats:
        (by_own, by_other), time = effects(k), pooled.time
        return row_residuals(
            samples[k], time, _ratio(followed[k] * common, at_risk[k]), by_own
        ) + row_residuals(samples[k], time, _ratio(other[k], at_risk[k]), by_other, others[k])

    if samples[0].weights.is_robust:
        return chi_square(score, pooled.robust_variance(residuals))
    variance, total = np.zeros((len(samples),) * 2), at_risk.sum(axis=0)
    for k in counted("Gray's test", range(len(samples))):
        # Tied events are drawn without replacement.
        spreads = (
            followed[k] * common * (1 - _ratio(np.maximum(deaths - 1, 0), total - 1)),
            other[k] * (1 - _ratio(np.maximum(other[k] - 1, 0), at_risk[k] - 1)),
        )
        variance += sum(x * spread @ x.T for x, spread in zip(effects(k), spreads, strict=True))
    return chi_square(score, variance)
