"""The log-rank test of many groups, against its formula with a row for each row and time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from presmooth import presmooth
from presmooth._classical.groups import scores

from ..data import COUNTS, ignore_warnings

pytestmark = ignore_warnings
N, GROUPS = 300, 25
RNG = np.random.default_rng(0)
Z, D, GROUP = np.ceil(RNG.exponential(20, N)), RNG.random(N) < 0.7, np.arange(N) % GROUPS
EXTRAS = {
    "plain": {},
    "entry": {"entry": np.floor(Z * RNG.random(N) ** 3)},
    "frequencies": {"weights": RNG.integers(1, 4, N)},
    "sampling": {"weights": RNG.uniform(0.2, 3, N), "entry": Z * RNG.random(N) ** 3},
    "ids": {"id": RNG.integers(120, size=N), "weights": RNG.uniform(0.2, 3, N)},
    "reverse": {"reverse": True},
}


def dense(group, entry=-1, weights=1, id=None, reverse=False):
    w, status = np.ones(N) * weights, reverse != D
    t = np.unique(Z[status])[:, None]
    events = (t == Z) & status
    at_risk = (entry < t) & (t <= Z) & ~((t == Z) & ~status & reverse)
    members = np.unique(group)[:, None] == group
    total, deaths = at_risk @ w, events @ w
    shares = (members * w) @ at_risk.T / total
    excess = events - at_risk * (deaths / total)[:, None]
    parts = w * (members * excess.sum(axis=0) - shares @ excess)
    if id is not None:
        parts = parts @ (id[:, None] == np.unique(id))
    spread = deaths * (total - deaths) / np.maximum(total - 1, 1e-9)
    variance = np.diag(shares @ spread) - shares * spread @ shares.T
    variance, score = parts @ parts.T if np.any(w % 1) else variance, parts.sum(axis=1)
    statistic = score @ np.linalg.pinv(variance, 1e-10) @ score
    return statistic, chi2.sf(statistic, np.linalg.matrix_rank(variance, 1e-9))


@pytest.mark.parametrize("extras", EXTRAS.values(), ids=EXTRAS)
def test_the_statistic_equals_the_dense_one(extras, monkeypatch):
    monkeypatch.setattr(scores, "_BLOCK_VALUES", 7 * N)  # so that the last block is short
    control = COUNTS if extras is EXTRAS["frequencies"] else None
    result = presmooth(Z, D, by=GROUP, presmoothing=False, control=control, **extras).compare()
    assert_allclose([result.logrank_statistic, result.logrank_p_value], dense(GROUP, **extras))


@pytest.mark.parametrize("absent", [0, 3])
def test_a_group_that_is_never_at_risk_of_an_event_adds_nothing(absent):
    group = np.array([0, 1, 2, 4, 5])[GROUP % 5] + (absent == 0)
    rows = np.append(Z, [0.5, 0.5]), np.append(D, [0, 0])
    result = presmooth(*rows, by=np.append(group, [absent] * 2), presmoothing=False).compare()
    assert_allclose([result.logrank_statistic, result.logrank_p_value], dense(group))
