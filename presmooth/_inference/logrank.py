"""The k-sample log-rank test."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._data.sample import Sample
from .._support.problems import refuse_oversized
from .._support.types import Floats


def _at(sample: Sample, values: Floats, t: Floats) -> Floats:
    """Values by distinct time, at those of the times t that the sample has, and 0 at the rest."""
    place = np.minimum(np.searchsorted(sample.counts.time, t), len(values) - 1)
    return np.where(sample.counts.time[place] == t, values[place], 0)


def _at_risk(sample: Sample, t: Floats) -> Floats:
    followed = sample.risk.followed(t) * (sample.entry is None or t > sample.origin)
    if sample.is_reversed:
        followed -= _at(sample, sample.counts.censored, t)
    return np.asarray(np.maximum(followed, _at(sample, sample.counts.events, t)))


def _score_residuals(sample: Sample, t: Floats, contrast: Floats, jumps: Floats) -> Floats:
    """Each row's part in the score. `contrast` is its group's indicator less the groups' shares
    of the risk set, shaped (groups, times)."""
    expected = np.cumsum(np.insert(contrast * jumps, 0, 0, axis=1), axis=1)
    leaves_early = (sample.status == 0) & sample.is_reversed
    before, through = (np.searchsorted(t, sample.times, side) for side in ("left", "right"))
    first = 0 * before if sample.entry is None else np.searchsorted(t, sample.entry, "right")
    own = sample.status * contrast[:, np.minimum(before, len(t) - 1)]
    return np.asarray(
        own - expected[:, np.where(leaves_early, before, through)] + expected[:, first]
    )


def logrank(samples: Sequence[Sample]) -> tuple[float, float]:
    """The statistic and its p-value. Under sampling weights it is the robust score test."""
    from scipy.special import chdtrc

    t = np.unique(np.concatenate([x.counts.time[x.counts.events > 0] for x in samples]))
    if t.size == 0:
        return 0.0, 1.0
    longest = max(len(t), *(x.n_rows for x in samples))
    refuse_oversized(8 * len(samples) * longest, "the log-rank test", "compare fewer groups")
    units = np.array([[x.weights.unit] for x in samples])
    units /= units.max()
    events = units * [_at(x, x.counts.events, t) for x in samples]
    at_risk = units * [_at_risk(x, t) for x in samples]
    total, deaths = at_risk.sum(axis=0), events.sum(axis=0)
    shares = at_risk / total
    score = np.sum(events - shares * deaths, axis=1)
    if samples[0].weights.is_sampling:
        variance = np.zeros((len(samples),) * 2)
        for sample, own, unit in zip(samples, np.eye(len(samples)), units, strict=True):
            residuals = unit * _score_residuals(sample, t, own[:, None] - shares, deaths / total)
            variance += sample.weights.squared(residuals) @ residuals.T
    else:
        spread = deaths * (total - deaths) / np.maximum(total - 1, total * 1e-9)
        variance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    sizes, directions = np.linalg.eigh(variance[1:, 1:])
    informative = sizes > 1e-12 * max(sizes.max(), 0)
    statistic = float(np.sum((score[1:] @ directions)[informative] ** 2 / sizes[informative]))
    return statistic, float(chdtrc(informative.sum(), statistic)) if informative.any() else 1.0
