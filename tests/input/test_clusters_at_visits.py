"""Members of a cluster who share their visits."""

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
