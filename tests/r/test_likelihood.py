"""The mixture likelihood of presmooth.r, which sums panels, against a sum over the rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from presmooth._native import core

from ..data import simulate


def likelihood(times, status):
    distinct, index = np.unique(times, return_inverse=True)
    counts = np.bincount(index, status), np.bincount(index, 1 - status)
    return core.RLikelihood(np.log(distinct), *counts)


def dense_loss(times, status, x):
    size = (len(x) + 1) // 3
    weights = np.append(x[2 * size :], 1 - x[2 * size :].sum())
    law = stats.weibull_min(x[: 2 * size : 2], scale=x[1 : 2 * size : 2])
    events, censored = times[status == 1, None], times[status == 0, None]
    return -np.log(law.pdf(events) @ weights).sum() - np.log(law.sf(censored) @ weights).sum()


@pytest.mark.parametrize(("n", "decimals"), [(30, 9), (1000, 9), (1000, 2), (20_000, 9)])
def test_loss_equals_the_sum_over_rows(engine, n, decimals):
    times, status, _ = simulate(n)
    times = np.round(times, decimals) + 0.01
    fast, rng = likelihood(times, status), np.random.default_rng(0)
    for size in [1, 2, 3] * 12:
        shapes = np.append(rng.uniform(0.5, 2), np.exp(rng.uniform(-1, 4, size - 1)))
        pairs = np.column_stack([shapes, rng.uniform(0.4, 3, size)])
        x = np.append(pairs, rng.dirichlet(np.ones(size))[:-1])
        assert_allclose(fast.loss(x), dense_loss(times, status, x), rtol=2e-13)


def test_a_spike_between_nodes_is_not_missed(engine):
    """Times far from 0 let a component be that narrow without overflowing."""
    times = 1 + np.linspace(0, 0.01, 2000)
    status = np.ones(len(times))
    for scale in times[[333, 777, 1515]]:
        x = np.array([1, 1, 60_000, scale, 1 - 1e-9])
        assert_allclose(likelihood(times, status).loss(x), dense_loss(times, status, x), rtol=2e-13)


@pytest.mark.parametrize("last_status", [0.0, 1.0])
def test_loss_is_nan_where_rs_density_is(last_status):
    # In R, dweibull(28.5, 175.2, 0.5) is 0 and dweibull(28.5, 175.3, 0.5) is NaN.
    fast = likelihood(np.array([0.5, 3, 28.5]), np.array([1, 1, last_status]))
    assert np.isfinite(fast.loss(np.array([1, 10, 175.2, 0.5, 0.5])))
    assert np.isnan(fast.loss(np.array([1, 10, 175.3, 0.5, 0.5])))
