"""The order into which rows are sorted."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from presmooth._input.sorting import _order


@pytest.mark.parametrize("values", [1, 3, 40, 10**9])
@pytest.mark.parametrize("rows", [1, 2, 500])
def test_rows_are_sorted_as_by_lexsort(rows, values):
    rng = np.random.default_rng(0)
    keys = rng.integers(0, values, rows, np.uint64)
    others = [rng.integers(-2, 2, rows), rng.normal(size=rows).round(), rng.integers(0, 9, rows)]
    assert_array_equal(_order(keys, others), np.lexsort([*others[::-1], keys]))
