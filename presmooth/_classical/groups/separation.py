"""Groups whose hazard ratio has no finite estimate, and what can still be said of it.

Say that one group leads to another if it has an event while the other is at risk in that stratum,
or if a chain of such groups joins them. The partial likelihood bounds a group's ratio from above if
the reference leads to it, and from below if it leads to the reference. With one bound only, the
estimate is 0 or infinite (monotone likelihood), and in that limit the group has no effect on the
ratios that are finite.
"""

from __future__ import annotations

import numpy as np

from ..._support.progress import counted
from ..._support.types import Bools
from .partial_likelihood import CoxData, PartialLikelihood
from .pooled import PooledRiskSets, risk_set_sums
from .scores import group_blocks

_FURTHEST = 120
"""Where the search for the limit of a log ratio ends, before squared risks could overflow."""


def bounded_sides(pooled: PooledRiskSets) -> tuple[Bools, Bools]:
    """For each group, whether its ratio against the first is bounded from below, and from above."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    meetings = csr_array(_meetings(pooled.end_to_end()))
    groups = np.arange(pooled.group_count)
    below, above = (
        np.isin(groups, breadth_first_order(x, 0, return_predecessors=False))
        for x in (meetings.T, meetings)
    )
    return below, above


def _meetings(pooled: PooledRiskSets) -> Bools:
    """Whether group k has an event while group l is at risk, shaped (groups, groups).

    It counts rows and not weights, so that a sum that should be 0 is exactly 0.
    """
    members = pooled.members.sign()
    spans, events = members @ pooled.spans, members @ pooled.events(pooled.rows.status)
    blocks = counted("risk sets", group_blocks(pooled.group_count, pooled.n_rows))
    return np.hstack([events @ risk_set_sums(spans[x, :].T.toarray("C")) > 0 for x in blocks])


def one_sided_limit(pair: PooledRiskSets, sign: int, level: float) -> tuple[float, float]:
    """The finite limit of a log ratio whose estimate is `sign` times infinity, and the p-value.

    `pair` holds the reference and the group, as independent people. Whenever both were at risk,
    the event fell in the same one. The chance of that is the partial likelihood over its supremum,
    and the limit is where that chance is (1 - level) / 2, as in Clopper and Pearson's interval.
    The usual chi-squared cut of the likelihood would be too bold here: it rejects a ratio of 1 in a
    group that expects two events and has none, which happens one time in seven.
    """
    from scipy.optimize import brentq

    if not _meetings(pair.end_to_end())[(1, 0) if sign > 0 else (0, 1)]:
        return -sign * np.inf, 1.0  # they meet only through other groups
    data = CoxData(pair)
    # In the limit, each group's events are set against its own rows alone.
    apart = CoxData(pair.end_to_end(2 * pair.stratum + pair.group))
    highest = PartialLikelihood(apart, np.zeros(2)).log_value

    def log_chance(log_ratio: float) -> float:
        return PartialLikelihood(data, np.array([0, log_ratio])).log_value - highest

    cut = np.log((1 - level) / 2)
    at_one = log_chance(0)
    p_value = min(2 * float(np.exp(at_one)), 1.0)
    step = sign if at_one < cut else -sign
    near = 0
    while (log_chance(near + step) < cut) == (at_one < cut):
        near += step
        if abs(near) > _FURTHEST:
            return near if step == sign else -sign * np.inf, p_value
    return brentq(lambda x: log_chance(x) - cut, near, near + step, xtol=1e-9), p_value
