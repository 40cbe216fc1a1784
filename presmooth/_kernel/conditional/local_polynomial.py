"""The cumulative hazard at a point with little smoothing bias, for confidence limits.

Beran's weights make a local constant fit at each event time. Its bias, from the slope and the bend
of the hazard in the covariates, is of the size of its standard error. A local polynomial fit
removes that bias, and its own variance counts the noise that this adds.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..._data.derived import reweighted
from ..._data.sample import Sample
from ..._support.problems import refuse_oversized
from ..._support.types import Floats
from .weights import Weighting

_WIDER, _NEAREST = 1.3, 0.7
"""The fit has less bias than Beran's, so its bandwidth is wider. But the kernel's spread is held
within the distance to this share of the rows."""
_QUADRATIC_DIMENSIONS = 2
"""With more covariates there are too few rows near a point to estimate bends."""
_RIDGE = 1.0
"""In rows. It takes the fit back to Beran's as the risk set runs out."""
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class LocalHazard:
    """At each distinct time, the rise of the curve and its variance."""

    sample: Sample
    rises: Floats
    variances: Floats

    def cumulative(self, t: Floats) -> tuple[Floats, Floats]:
        passed = np.searchsorted(self.sample.counts.time, t, "right")
        level, variance = (np.append(0, np.cumsum(x))[passed] for x in (self.rises, self.variances))
        return np.maximum.accumulate(np.maximum(level, 0)), variance

    def draw(self, t: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The curve at sorted times, and replicates whose square roots are normal about its."""
        level, variance = self.cumulative(t)
        sizes, steps = np.sqrt(np.diff(variance, prepend=0)), np.zeros((count, len(t)))
        moves = sizes > 0  # only these use draws, so that empty stretches of t change nothing
        steps[:, moves] = rng.standard_normal((moves.sum(), count)).T * sizes[moves]
        scale = 2 * np.sqrt(np.maximum(level, np.sqrt(variance)) + 1e-300)
        return level, np.maximum(np.sqrt(level) + np.cumsum(steps, axis=1) / scale, 0) ** 2


def limits_bandwidth(weighting: Weighting, point: Floats, h: Floats) -> Floats:
    sample, kernel = weighting.sample, weighting.kernel
    spread = h / np.sqrt(2 * kernel.power + 3 if kernel.power else 1)
    distance = np.sqrt(np.sum(((sample.covariates - point) / spread) ** 2, axis=1))
    nearest = max(float(sample.quantiles(_NEAREST, distance)), 1e-6 * distance.max(), 1e-100)
    own = h * min(nearest, _WIDER)
    return own if weighting.reaches_data(point, own) else h


def local_sample(weighting: Weighting, point: Floats, h: Floats) -> Sample:
    return reweighted(
        weighting.sample, weighting(point, limits_bandwidth(weighting, point, h)), _NEGLIGIBLE
    )


def local_hazard(sample: Sample, point: Floats, for_survival: bool) -> LocalHazard:
    """From a sample with kernel weights: H itself, or if `for_survival`, -log S."""
    weights = sample.weights.each
    terms = (sample.covariates - point).T
    scale = np.sqrt(terms**2 @ weights / sample.n)
    terms = terms[scale > 0] / scale[scale > 0, None]
    if len(terms) <= _QUADRATIC_DIMENSIONS:
        terms = np.concatenate([terms, terms**2 / np.sqrt(2)])
    terms = np.concatenate([np.ones((1, sample.n_rows)), terms])
    size, occurs = len(terms), sample.counts.events > 0
    refuse_oversized(2 * size**2 * occurs.sum(), "the limits", "use fewer covariates")

    moments = np.empty((occurs.sum(), size, size))
    for a, b in combinations_with_replacement(range(size), 2):
        moments[:, a, b] = moments[:, b, a] = sample.risk.sums(weights * terms[a] * terms[b])[
            occurs
        ]
    at_risk = moments[:, 0, 0] = sample.risk.sizes[occurs]
    typical = np.minimum(
        sample.risk.sums(sample.weights.squared(np.ones(sample.n_rows)))[occurs] / at_risk, at_risk
    )
    slopes = np.arange(1, size)
    moments[:, slopes, slopes] += (
        _RIDGE
        * np.maximum(typical, 1e-6 * at_risk)[:, None]
        * (1 + moments[:, slopes, slopes] / at_risk[:, None])
    )
    solved = np.zeros((size, len(occurs)))
    solved[:, occurs] = np.linalg.solve(
        moments, np.broadcast_to(np.eye(size)[:, :1], (len(moments), size, 1))
    )[..., 0].T
    influence = sample.status * np.sum(solved[:, sample.ties.index] * terms, axis=0)

    rises, variances = (
        sample.ties.by_time(sample.weights.times(influence)),
        sample.ties.by_time(sample.weights.squared(influence**2)),
    )
    # Tied events are binomial, not Poisson. The first of them is left to count as a lone one does.
    tied = np.zeros(len(occurs))
    tied[occurs] = (
        np.clip(sample.counts.events[occurs] - typical, 0, at_risk * (1 - 1e-6)) / at_risk
    )
    tied *= sample.recording.people.events > 1
    if not for_survival:
        return LocalHazard(sample, rises, variances * (1 - tied))
    return LocalHazard(sample, rises - tied - np.log1p(-tied), variances / (1 - tied))


def mean_event_size(sample: Sample, t: Floats) -> Floats:
    """What an event adds to H, on average over the time up to t. Near a point the rows often run
    out long before follow-up ends, so that late events are far larger than early ones."""
    edges = np.union1d(sample.counts.time, [sample.origin, max(t.max(), sample.last)])
    widths = np.diff(edges)
    totals = np.cumsum(widths / np.maximum(sample.risk.followed(edges[1:] - widths / 2), 1))
    elapsed = t - sample.origin
    total = np.interp(t, edges, np.append(0, totals))
    return np.asarray(np.divide(total, elapsed, out=np.zeros(len(t)), where=elapsed > 0))
