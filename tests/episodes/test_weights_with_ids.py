"""Frequencies with ids are the same as repeated rows that keep their ids."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import presmooth

from ..data import COUNTS

T = [0.3, 0.7, 1.1]


@pytest.mark.parametrize("rows_per_id", [1, 3])
@pytest.mark.parametrize("options", [{}, {"estimand": "h"}, {"mode": "smooth-km"}, {"at": 0.5}])
def test_frequencies_equal_repeated_rows(rows_per_id, options):
    rng = np.random.default_rng(4)
    x, censoring = rng.uniform(size=120), rng.uniform(0.5, 3, 120)
    lifetime = rng.exponential(np.exp(x - 0.5))
    table = {
        "t": np.minimum(lifetime, censoring),
        "d": lifetime <= censoring,
        "x": x,
        "id": np.arange(120) // rows_per_id,
        "count": rng.integers(1, 6, 120),
    }
    repeated = {name: column.repeat(table["count"]) for name, column in table.items()}
    options = {"id": "id", "x_est": T, "conf_level": 0.95, **options}
    if "at" in options:
        options |= {"mode": "beran", "covariates": "x"}
    fit = presmooth("t", "d", table, weights="count", control=COUNTS, **options)
    expected = presmooth("t", "d", repeated, **options)
    for field in ("bandwidth", "estimate", "lower", "upper"):
        assert_allclose(getattr(fit, field), getattr(expected, field), rtol=1e-6)
