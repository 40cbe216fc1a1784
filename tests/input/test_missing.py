"""Rows with blanks are dropped, unless the blanks stand for one outcome."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from presmooth import PresmoothWarning, presmooth

ROWS = np.arange(1000)
TIMES, STATUS = 1.0 + ROWS, ROWS % 2


def without(is_blank):
    return presmooth(np.where(is_blank, np.nan, TIMES), STATUS, presmoothing=False)


def test_one_blank_in_a_thousand_is_told_only_in_the_summary():
    fit = without(ROWS == 0)
    assert "1 of the table's rows, for missing values" in repr(fit)
    assert_array_equal(fit.estimate, presmooth(TIMES[1:], STATUS[1:], presmoothing=False).estimate)


def test_a_few_blanks_may_all_be_censored_by_chance():
    with pytest.warns(PresmoothWarning, match=r"dropped 5 of 1000 .*\(5 in times\)$"):
        without((ROWS < 10) & (STATUS == 0))


def test_blanks_may_be_somewhat_commoner_with_one_outcome():
    with pytest.warns(PresmoothWarning, match="dropped 200 of 1000"):
        without(np.where(STATUS, 100, 300) > ROWS)


@pytest.mark.parametrize(
    ("is_blank", "counts"),
    [
        (STATUS == 0, "500 of 500 censored rows and in 0 of 500"),
        ((ROWS < 100) & (STATUS == 0) | (ROWS == 1), "50 of 500 censored rows and in 1 of 500"),
        ((ROWS < 40) & (STATUS == 1), "0 of 500 censored rows and in 20 of 500"),
    ],
)
def test_blanks_that_stand_for_one_outcome_are_refused(is_blank, counts):
    with pytest.raises(ValueError, match=f"times is missing in {counts}.*fill in times"):
        without(is_blank)
