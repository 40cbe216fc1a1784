"""Finds a factor with so many levels that its effects have learnt the rows' own outcomes.

Matched pairs are the extreme: each level's effect is fitted to two rows (Neyman and Scott 1948). A
statistic that takes those effects as known is then out by about df / sqrt(events) standard errors,
where df is their effective degrees of freedom. More rows do not help, if they bring more levels.
"""

from __future__ import annotations

import math

from ..._hazard.terms import Role, Term
from ..likelihood.posterior import Posterior

_MOST_BIAS = 2.0
"""In that measure. Thirty centres of twenty rows come to about 1.3, and their tests hold their
level. Sixty of ten come to 2.5, and their effects already seem to change over time."""


def incidental_terms(posterior: Posterior, events: float) -> list[Term]:
    """The slopes that have too many degrees of freedom for so many events."""
    most = _MOST_BIAS * math.sqrt(events)
    large = [x for x in posterior.predictor.terms if x.role is Role.SLOPE and x.size > most]
    df = posterior.effective_df() if large else {}
    return [term for term in large if df[term] > most]
