"""What the curves of points say of their rows, and of the covariates that they leave out."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from presmooth import presmooth

from ..data import SEED

DAYS = np.array(["2020-01-01", "2021-01-01"], "M8[ns]")


def trial():
    """Arms of 200 and 400."""
    rng = np.random.default_rng(SEED)
    lifetime, end = rng.exponential(size=600), rng.uniform(0, 3, 600)
    return {
        "time": np.minimum(lifetime, end),
        "status": lifetime <= end,
        "arm": np.repeat(["a", "b"], [200, 400]),
        "x": rng.uniform(size=600),
    }


def adjusted(data, at, covariates=("arm", "x"), **options):
    return presmooth(
        "time", "status", data, mode="spline", covariates=list(covariates), at=at, **options
    )


@pytest.mark.parametrize("levels", [["a", "b"], [1, 2], [True, False], DAYS], ids=str)
def test_a_covariate_that_a_point_leaves_out_is_missing_in_polars(levels):
    data = trial() | {"arm": pd.Categorical(np.repeat(levels, [200, 400]))}
    fits = adjusted(data, [{"arm": levels[0]}, {"x": 0.5}], x_est=[1])
    for table in (fits.to_frame("polars"), fits.table([1], "polars")):
        assert table["arm"].is_null().to_list() == [False, True]
        assert table["arm"].dtype != pl.Object
        assert table["x"].to_list() == [None, 0.5]
    result = fits.compare()
    assert result.table([1, 2], library="polars")["group"].to_list() == ["x = 0.5"] * 2
    assert "None" not in repr(result)
