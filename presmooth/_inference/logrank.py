"""The k-sample log-rank test."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._data.sample import Sample
from .._support.problems import refuse_oversized
from .._support.types import Floats
from .influence import robust_covariance, row_residuals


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


def logrank(samples: Sequence[Sample]) -> tuple[float, float]:
    """The statistic and its p-value. Under sampling weights or ids it is the robust score test."""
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
    if samples[0].weights.is_robust:
        parts = (
            x.weights.by_unit(unit * row_residuals(x, t, deaths / total, own[:, None] - shares))
            for x, own, unit in zip(samples, np.eye(len(samples)), units, strict=True)
        )
        variance = robust_covariance(parts, samples[0].weights.ids is not None)
    else:
        spread = deaths * (total - deaths) / np.maximum(total - 1, total * 1e-9)
        variance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    sizes, directions = np.linalg.eigh(variance[1:, 1:])
    informative = sizes > 1e-12 * max(sizes.max(), 0)
    statistic = float(np.sum((score[1:] @ directions)[informative] ** 2 / sizes[informative]))
    return statistic, float(chdtrc(informative.sum(), statistic)) if informative.any() else 1.0
