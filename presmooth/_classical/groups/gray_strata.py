"""Gray's test within strata, of which some may be as small as matched sets.

Gray's score keeps those who had a rival's event at risk, by the weight h_k of their group. In a
small group that falls to 0 as the last row fails, so a lone treated row would leave while its
controls stay, and seem at higher risk. Small strata therefore take each h_k from all the strata
together, and have the variance of Fine and Gray's partial likelihood (Zhou, Latouche, Rocha and
Fine 2011).
"""

from __future__ import annotations

from functools import reduce
from operator import add

import numpy as np

from ..._episodes.follow_up import FEW_UNITS
from ..._support.problems import refuse_oversized
from ..._support.progress import counted
from ..._support.types import Bools, Floats
from .gray import followed_weights, gray_score
from .pooled import PooledRiskSets, sparse
from .scores import Score


def stratified_gray_score(pooled: PooledRiskSets) -> Score:
    if len(np.unique(pooled.stratum)) < 2 or not pooled.can_differ:
        return gray_score(pooled)
    shape = int(pooled.stratum.max(initial=0)) + 1, pooled.group_count
    sizes = sparse(pooled.people, pooled.stratum, pooled.group, shape).tocoo()
    is_small = np.isin(pooled.stratum, sizes.row[sizes.data < FEW_UNITS])
    scores = [_of_small_strata(pooled, is_small)] if pooled.rows.status[is_small].any() else []
    if not is_small.all():  # each has its own incidence, a product over time, so they go in turn
        large = pooled.take(~is_small)
        scores += [gray_score(large.take(x)) for x in counted("strata", large.each_stratum())]
    return reduce(add, scores, Score(np.zeros(pooled.group_count)))


def _of_small_strata(pooled: PooledRiskSets, is_small: Bools) -> Score:
    """Arrays are shaped (groups, times), with the strata end to end."""
    refuse_oversized(8 * pooled.group_count * pooled.n_rows, "Gray's test", "compare fewer groups")
    small = pooled.take(is_small)
    lined = small.end_to_end()
    example = np.zeros(len(lined.time), np.intp)  # a row that has its event at each time
    occurs = np.flatnonzero(small.rows.outcomes)
    example[lined.exit_places[occurs]] = occurs
    followed = followed_weights(pooled)[:, pooled.time.searchsorted(small.rows.times[example])]
    own, other = (
        (lined.members @ lined.events(x)).toarray() for x in (lined.rows.status, lined.competing)
    )
    stratum = small.stratum[example]
    firsts = stratum.searchsorted(stratum)
    carried = np.cumsum(gone := other / np.where(followed > 0, followed, np.inf), axis=1) - gone
    at_risk = lined.at_risk_by_group() + followed * (carried - carried[:, firsts])
    total, deaths = at_risk.sum(axis=0), own.sum(axis=0)
    shares = at_risk / total
    residuals: Floats = own - shares * deaths
    if pooled.counts_independent_people:
        draws = deaths * np.where(total > deaths, (total - deaths) / (total - 1 + 1e-300), 0)
        return Score(residuals.sum(axis=1), np.diag(shares @ draws) - shares * draws @ shares.T)
    by_stratum = np.add.reduceat(residuals, np.unique(firsts), axis=1)  # each stratum is a unit
    return Score(residuals.sum(axis=1), by_stratum @ by_stratum.T)
