"""Rows that share an id, where events lie between inspections."""

import numpy as np
import pytest

from presmooth import presmooth


def test_a_member_may_enter_at_the_visit_that_finds_the_event_of_another():
    """Two of three have the event by time 1. Two of the four followed from then have it by 2."""
    fit = presmooth(
        [0, 0, 1, 1, 2, 2],
        right=[1, 1, 2, 2, np.inf, np.inf],
        entry=[0, 0, 0, 1, 1, 1],
        id=["a", "b", "a", "a", "b", "c"],
        presmoothing=False,
    )
    assert fit.n == 6
    assert fit([1, 2]) == pytest.approx([1 / 3, 1 / 6], abs=1e-6)


@pytest.mark.parametrize("seed", [0, 26, 29])
def test_splitting_rows_changes_nothing_where_intervals_hold_start(seed):
    rng = np.random.default_rng(seed)
    visit = rng.uniform(0.1, 2, 40)
    is_found = rng.exponential(1, 40) <= visit
    left, right = np.where(is_found, 0, visit), np.where(is_found, visit, np.inf)
    options = {"start": 0.3, "presmoothing": False, "x_est": [0.5, 1, 1.5]}
    cuts = left * rng.uniform(0.1, 0.9, 40)
    ids = np.flatnonzero(cuts)
    split = presmooth(
        np.append(cuts[ids], left),
        right=np.append(np.full(len(ids), np.inf), right),
        entry=np.append(np.zeros(len(ids)), cuts),
        id=np.append(ids, np.arange(40)),
        **options,
    )
    assert split.estimate == pytest.approx(presmooth(left, right=right, **options).estimate)
