"""The weight at risk, on the scale of time on which the "auto" f and h smooth their jumps."""

from __future__ import annotations

import numpy as np

from ..._episodes.episodes import Episodes
from ..._episodes.follow_up import corrected_gaps
from ..._hazard.bins import Bins
from ..._numerics.varying import AtRisk, RiskWeighted

_RIDGE = 0.003
"""This is 2% of the biweight kernel's variance, so it barely moves an ordinary window. Time at risk
fills only the middle of a window several times as long as follow-up, and there it flattens the
line. So the widest bandwidths give a constant rate: see `test_a_constant_hazard_is_nearly_flat`."""


def risk_weighted(sample: Episodes, bins: Bins) -> RiskWeighted:
    """The "auto" boundary, given the pilot's bins. The times of their peaks get no weight.

    On a grid each jump stands for half a step on either side, and so does each risk set.
    """
    counts, step = sample.counts, sample.recording.step
    margins = _margins(sample)
    start, end = sample.origin + margins[0], sample.last + margins[1]
    entry, entering = np.array([sample.origin]), np.array([counts.rows.sum()])
    if sample.entry is not None:
        entry, entering = sample.risk.entries
    exits, is_first = counts.time, entry == sample.origin
    if bins.grid is not None:  # rows are at risk of nothing between its times
        entry, exits = bins.grid.last_by(entry), bins.grid.last_by(exits)
    entry = np.where(is_first, np.nextafter(start, -np.inf), entry + step / 2)
    knots = np.append(entry, exits + step / 2)
    at_risk = AtRisk.of(np.minimum(knots, end, out=knots), np.append(-entering, counts.rows))
    if len(peaks := bins.edges[bins.peaks]):
        at_risk = at_risk.without(peaks - step / 2, peaks + step / 2)
    ends = sample.origin, sample.last, margins, corrected_gaps(sample, "auto")
    return RiskWeighted("auto", *ends, at_risk=at_risk, step=step, ridge=_RIDGE)


def _margins(sample: Episodes) -> tuple[float, float]:
    """As `Recording.margins`, unless a resolution has moved later events back to the origin. Times
    then fill their steps, and the first and last steps reach only to the ends of follow-up."""
    given, margins = sample.as_given, sample.recording.margins
    if margins[0] >= 0:
        return margins
    is_moved = (given.times > sample.origin) & (given.times < sample.origin + margins[1])
    if not given.status[is_moved].any():
        return margins
    return given.origin - sample.origin, given.last - sample.last
