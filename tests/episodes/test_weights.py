"""Frequency weights equal repeated rows, and only the ratios of sampling weights matter."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import (
    PresmoothWarning,
    control_presmooth,
    covariate_effects,
    presmooth,
    screen_covariates,
)
from presmooth._modes import MODES

from ..data import COUNTS, MODE_ESTIMANDS, ignore_warnings, mode_arguments, selectors, simulate

T = np.linspace(0.1, 1.5, 8)
CALLS = [
    (mode, estimand, selector)
    for mode, estimand in MODE_ESTIMANDS
    for selector in selectors(mode)
    if estimand in "Sh" and (mode, estimand, selector) != ("semiparametric", "S", "bootstrap")
]


def fit(mode, estimand, data, weight_type="frequency", n_boot=40, **options):
    z, d, x = data
    control = control_presmooth(n_boot, weight_type=weight_type)
    arguments = mode_arguments(mode, x, False, estimand) | {"conf_level": 0.9, "rng": 3} | options
    return presmooth(z, d, control=control, **arguments)


def assert_close(
    one, other, fields=("x_est", "estimate", "bandwidth", "lower", "upper", "std_err")
):
    for field in (*fields, "n", "n_events"):
        assert_allclose(getattr(one, field), getattr(other, field), 1e-6, 1e-8, err_msg=field)


@ignore_warnings
@pytest.mark.parametrize("variant", ["plain", "ties and entry"])
@pytest.mark.parametrize(("mode", "estimand", "selector"), CALLS)
def test_frequencies_equal_repeated_rows(mode, estimand, selector, variant):
    (z, d, x), weights = simulate(60), np.arange(60) % 4
    rows, entry = np.repeat(np.arange(60), weights), None
    if variant != "plain":
        z = np.ceil(z * 6) / 6
        if mode not in ("smooth-km", "gebauer") and selector != "plug-in":
            entry = z * (np.arange(60) % 5 == 0) / 2
    weighted = fit(mode, estimand, (z, d, x), weights=weights, bw_selec=selector, entry=entry)
    assert weighted._workings.sample.n_rows == 45
    entry = None if entry is None else entry[rows]
    assert_close(
        weighted, fit(mode, estimand, (z[rows], d[rows], x[rows]), bw_selec=selector, entry=entry)
    )


@ignore_warnings
@pytest.mark.parametrize("mode", MODES)
def test_large_frequencies_give_the_limits_of_repeated_rows(mode):
    (z, d, x), weights = simulate(50), 200 + 50 * (np.arange(50) % 3)
    rows, options = np.repeat(np.arange(50), weights), mode_arguments(mode, x)
    options = {"fixed_bw": options["fixed_bw"], "x_est": T[2:], "n_boot": 400}
    weighted = fit(mode, "S", (z, d, x), weights=weights, **options)
    repeated = fit(mode, "S", (z[rows], d[rows], x[rows]), **options)
    assert_close(weighted, repeated, ["estimate"])
    assert_allclose(weighted.std_err, repeated.std_err, rtol=0.2)


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand", "selector"), CALLS)
def test_a_life_table_of_a_billion_costs_what_its_rows_do(mode, estimand, selector):
    z, d, x = simulate(100)
    options = {"bw_selec": selector, "n_boot": 16}
    fit(mode, estimand, (z, d, x), **options)  # imports are not counted
    tracemalloc.start()
    result = fit(mode, estimand, (z, d, x), weights=np.full(100, 10**7), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.n, len(result.rows)) == (10**9, 100)
    assert np.isfinite(result.estimate).all()
    assert peak < 1e8


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand", "selector"), CALLS)
def test_the_scale_of_sampling_weights_changes_nothing(mode, estimand, selector):
    data, weights = simulate(80), np.random.default_rng(0).lognormal(0, 0.6, 80)
    one, other = (
        fit(mode, estimand, data, None, weights=weights * k, bw_selec=selector) for k in (1, 1e-200)
    )
    assert_close(one, other)
    assert "sampling" in repr(one)
    equal = fit(mode, estimand, data, "sampling", weights=np.full(80, 7), bw_selec=selector)
    plain = fit(mode, estimand, data, bw_selec=selector)
    assert_close(equal, plain, ["estimate", "bandwidth"])


def test_the_covariate_tools_count_frequencies():
    (z, d, x), weights = simulate(covariates=2), np.arange(120) % 3
    rows = np.repeat(np.arange(120), weights)
    for tool, field in [(screen_covariates, "r_squared"), (covariate_effects, "areas")]:
        options = {"rng": 1} if tool is covariate_effects else {}
        weighted = tool(z, d, covariates=x, weights=weights, control=COUNTS, **options)
        repeated = tool(z[rows], d[rows], covariates=x[rows], **options)
        assert_allclose(getattr(weighted, field), getattr(repeated, field))


def test_sampling_weights_get_a_robust_wald_table():
    import statsmodels.api as sm

    (z, d, _), w = simulate(), np.random.default_rng(0).lognormal(0, 0.6, 120)
    design = sm.add_constant(z)
    p = sm.GLM(d, design, sm.families.Binomial(), var_weights=w).fit(tol=1e-12).predict()
    bread = np.linalg.inv(design.T * (w * p * (1 - p)) @ design)
    expected = np.linalg.norm(design * (w * (d - p))[:, None] @ bread, axis=0)
    table = presmooth(z, d, mode="semiparametric", weights=w).logistic
    assert_allclose(table.standard_errors, expected, rtol=1e-6)


def test_zeros_drop_rows_and_an_emptied_group_warns():
    z, d, _ = simulate(9)
    with pytest.warns(PresmoothWarning, match="every weight is 0 in the group 'b'"):
        fits = presmooth(
            z, d, by=list("aabbbaaaa"), weights=[1, 0, 0, 0, 0, 2, 1, 1, 1], fixed_bw=1
        )
    assert list(fits) == ["a"]
    assert fits["a"].rows.tolist() == [0, 5, 6, 7, 8]
    assert "whole numbers" in repr(fits["a"])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], "not negative: row 1"),
        ([1, 1, np.inf], "must be finite.*row 2"),
        ([0, 0, 0], "weights are all 0"),
        ([1e300, 1, 1], "weight_type='sampling'"),
    ],
)
def test_refusals(weights, message):
    with pytest.raises(ValueError, match=message):
        presmooth([1, 2, 3], [1, 0, 1], weights=weights)


@ignore_warnings
@pytest.mark.parametrize("mode", ["spline", "semiparametric"])
@pytest.mark.parametrize("chances", [(1, 0.1), (0.15, 0.9)], ids=["case-cohort", "few cases"])
@pytest.mark.parametrize("delay", [0, 0.3])
def test_errors_allow_for_weights_that_depend_on_the_outcome(mode, chances, delay):
    def fit(seed, **options):
        rng = np.random.default_rng(seed)
        lifetime, censoring, entry = rng.exponential([[30], [8], [delay]], (3, 3000))
        d, entry = lifetime <= censoring, entry * (np.arange(3000) % 2)
        chance = np.where(d, *chances)
        kept = rng.random(3000) < chance
        z, weights = entry + np.minimum(lifetime, censoring), 1 / chance[kept]
        control = control_presmooth(300, weight_type="sampling")
        return presmooth(
            z[kept],
            d[kept],
            mode=mode,
            entry=entry[kept],
            weights=weights,
            x_est=[4, 8],
            control=control,
            **options,
        )

    spread = np.std([fit(seed).estimate for seed in range(100)], axis=0)
    errors = [fit(seed, conf_level=0.95, rng=1).std_err for seed in range(4)]
    assert_allclose(np.mean(errors, axis=0), spread, rtol=0.25)


SURVEY = np.random.default_rng(0).integers(500, 5000, 120)


@pytest.mark.parametrize(
    "call",
    [
        lambda z, d, x, w: presmooth(z, d, weights=w, conf_level=0.95),
        lambda z, d, x, w: presmooth(z, d, weights=w, by=x[:, 0] > 0.5).compare(),
        lambda z, d, x, w: presmooth(z, d, weights=w, mode="spline"),
        lambda z, d, x, w: presmooth(z, d, weights=w, estimand="h"),
        lambda z, d, x, w: presmooth(z, d, weights=w, mode="smooth-km"),
        lambda z, d, x, w: presmooth(z, d, weights=w, mode="semiparametric"),
        lambda z, d, x, w: presmooth(z, d, weights=w, mode="beran", covariates=x, at=0.5),
        lambda z, d, x, w: screen_covariates(z, d, weights=w, covariates=x),
        lambda z, d, x, w: covariate_effects(z, d, weights=w, covariates=x, fixed_bw=0.3),
    ],
)
def test_undeclared_whole_weights_are_refused_where_their_kind_matters(call):
    with pytest.raises(ValueError, match="weight_type='frequency'.*weight_type='sampling'"):
        call(*simulate(), SURVEY)


def test_undeclared_whole_weights_serve_where_their_kind_does_not_matter():
    z, d, _ = simulate()
    classical = presmooth(z, d, weights=SURVEY, presmoothing=False)
    assert_allclose(classical(T), presmooth(z, d, weights=SURVEY / 7, presmoothing=False)(T))
    assert_allclose(presmooth(z, d, weights=SURVEY)(T), classical(T), atol=0.02)
    assert presmooth(z, d, weights=np.arange(120) % 2, conf_level=0.95).n == 60


def test_declared_survey_weights_keep_the_level_of_the_log_rank_test():
    """At 5%, more than 12 of 100 would happen once in 700 tries."""
    options = {"weights": SURVEY, "by": np.arange(120) % 2, "presmoothing": False}
    control = control_presmooth(weight_type="sampling")
    fits = (presmooth(*simulate(seed=k)[:2], control=control, **options) for k in range(100))
    assert sum(x.compare().logrank_p_value < 0.05 for x in fits) <= 12
