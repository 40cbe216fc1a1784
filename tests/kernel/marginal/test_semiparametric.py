import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, presmooth
from presmooth._native import core

from ... import dense
from ...data import ignore_warnings, model, replicates, simulate

T = np.linspace(0, 2, 21)


@pytest.mark.parametrize("estimand", "SHfh")
@pytest.mark.parametrize("covariates", [0, 2])
def test_estimates_equal_their_dense_formulas(estimand, covariates):
    z, d, x = simulate(covariates=2)
    z, d, x = dense.ordered(z, d, x)
    x, b = x if covariates else None, 0.4 if estimand in "fh" else None
    fit = presmooth(
        z, d, None, estimand, fixed_bw=b, bound="left", mode="semiparametric", covariates=x
    )
    p = dense.logistic(z, d, x).predict()
    assert_allclose(fit.p_hat, p, atol=1e-10)
    assert_allclose(fit(T), dense.curve(z, p, estimand, T, b, bound="left"), atol=1e-9)
    assert fit.bandwidth.shape == (int(estimand in "fh"),)


@pytest.mark.parametrize("scales", [(1, 1, 1), (1e-3, 1, 1e3), (1e6, 1, 1e-6)])
def test_wald_table_equals_statsmodels(scales):
    z, d, x = simulate(400, covariates=3)
    table = presmooth(z, d, mode="semiparametric", covariates=(x + 3) * scales).logistic
    theirs, units = dense.logistic(z, d, x + 3), [1, 1, *scales]
    assert table.names == ("intercept", "time", "x1", "x2", "x3")
    assert_allclose(table.coefficients * units, theirs.params, rtol=1e-6)
    assert_allclose(table.standard_errors * units, theirs.bse, rtol=1e-6)
    assert_allclose(table.p_values, theirs.pvalues, rtol=1e-6)
    assert list(table.to_frame()["name"]) == list(table.names)


@pytest.mark.parametrize("complete", [True, False])
def test_separation_is_named(complete):
    z, d, x = simulate()
    marker = d + x[:, 0] / 2 if complete else d * (x[:, 0] > 0.7)
    with pytest.warns(PresmoothWarning, match="separated by marker"):
        fit = presmooth(
            z, d, mode="semiparametric", covariates={"noise": np.cos(9 * z), "marker": marker}
        )
    assert fit.logistic.separated
    assert np.all(fit.logistic.p_values == 1)
    if complete:
        assert_allclose(fit.estimate, presmooth(z, d, presmoothing=False).estimate, atol=1e-6)


def test_collinearity_is_named():
    z, d, x = simulate(covariates=3)
    columns = {"a": x[:, 0], "b": x[:, 1], "c": x[:, 2], "total": x[:, 0] - 2 * x[:, 1]}
    with pytest.raises(ValueError, match=r"^a, b, total are collinear"):
        presmooth(z, d, mode="semiparametric", covariates=columns)
    with pytest.raises(ValueError, match="k is constant, so it is collinear"):
        presmooth(z, d, mode="semiparametric", covariates={"k": 0 * z})


@ignore_warnings
@pytest.mark.parametrize("estimand", "SH")
@pytest.mark.parametrize("with_covariate", [False, True])
def test_resamples_refit_the_regression(engine, estimand, with_covariate):
    z, d, x = simulate()
    ours = model(
        "semiparametric", np.round(z, 1), d, x if with_covariate else None, estimand=estimand
    )
    resampler = ours.fit().resampler(ours.request.limits_seed)
    values = replicates(ours, np.empty(0), T, 5).values
    for row, counts in zip(
        values,
        core.draw_counts(resampler.population, resampler.seed, 0, 5).astype(int),
        strict=True,
    ):
        nodes = np.repeat(np.arange(counts.shape[1]).repeat(2), counts.T.ravel())
        status = np.repeat(np.tile([0.0, 1.0], counts.shape[1]), counts.T.ravel())
        times, covariate = (
            resampler.time[nodes],
            ours.sample.covariates[nodes] if with_covariate else None,
        )
        assert_allclose(
            row,
            dense.curve(times, dense.logistic(times, status, covariate).predict(), estimand, T),
            atol=1e-7,
        )
