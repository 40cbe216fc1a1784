"""The default S and H on tied times and fixed follow-up, and the warnings of other selectors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._modes import MODES

from ... import dense
from ...data import PUBLIC, ignore_warnings, mode_arguments, model, outcome, simulate


def observed(lifetime, censoring):
    return np.minimum(lifetime, censoring), lifetime <= censoring


def cohorts(n=1500):
    rng = np.random.default_rng(0)
    return observed(6 * rng.weibull(1.3, n), np.ceil(rng.uniform(0, 6, n)))


def test_a_study_that_ends_on_one_day():
    assert presmooth(*outcome("rats"))(104) == pytest.approx(0.813, abs=0.005)


def test_tied_rows_share_one_factor():
    fit = presmooth([1, 1, 2, 2], [1, 0, 1, 0], weights=[50] * 4, fixed_bw=0.5)
    assert_allclose(fit([1, 2]), [0.75, 0.375])


def test_discrete_times():
    rng = np.random.default_rng(0)
    fit = presmooth(*observed(rng.geometric(0.3, 20000), rng.integers(1, 6, 20000)))
    assert fit(5) == pytest.approx(0.7**5, abs=0.01)


def test_a_logistic_model_that_does_not_fit_warns():
    rng = np.random.default_rng(0)
    data = observed(rng.exponential(10, 20000), np.minimum(rng.exponential(20, 20000), 5))
    with pytest.warns(PresmoothWarning, match="does not fit.*use mode 'presmoothed'"):
        presmooth(*data, mode="semiparametric")


@pytest.mark.parametrize("selector", ["plug-in", "bootstrap"])
@pytest.mark.parametrize("estimand", "SH")
def test_published_selectors_warn_when_contradicted(selector, estimand):
    with pytest.warns(PresmoothWarning, match="contradict.*fixed times.*bw_selec='auto'"):
        presmooth(*cohorts(), None, estimand, selector, control=control_presmooth(50), rng=1)


def test_the_plugin_hazard_warns_when_contradicted():
    rng = np.random.default_rng(0)
    censoring = np.minimum(rng.choice([2, 5], 3000), rng.exponential(25, 3000))
    data = observed(6 * rng.weibull(1.3, 3000), censoring)
    with pytest.warns(PresmoothWarning, match="contradict.*fixed times"):
        presmooth(*data, None, "h", "plug-in")


def test_the_default_reduces_b1_and_says_so():
    fit = presmooth(*cohorts())
    with pytest.warns(PresmoothWarning, match="contradict"):
        published = presmooth(*cohorts(), bw_selec="plug-in")
    assert fit.bandwidth[0] < published.bandwidth[0] / 2
    assert f"reduced from {published.bandwidth[0]:.4g}" in fit.summary()
    assert_array_equal(fit.pilot_bw, published.pilot_bw)
    assert_array_equal(presmooth(*cohorts(), fixed_bw=fit.bandwidth).estimate, fit.estimate)
    assert "reduced" not in presmooth(*outcome("allo")).summary()


def test_the_default_takes_its_candidates_from_grid_bw():
    assert presmooth(*outcome("allo"), grid_bw=[1, 4, 20]).bandwidth == 4  # the plug-in gives 4.5
    assert presmooth(*cohorts(), grid_bw=[1e-4, 1, 2]).bandwidth == 1e-4


@pytest.mark.parametrize("kernel", dense.POWERS)
def test_the_gap_and_its_variance_equal_their_dense_formulas(kernel):
    from presmooth._kernel.marginal.checks import presmoothing_gap

    z, d = dense.ordered(*simulate(40)[:2])
    ours = model("presmoothed", z, d, kernel=kernel)
    gap = presmoothing_gap(ours.sample, ours.kernel, 0.4)
    weights = dense.kernel(kernel, (z[:, None] - z) / 0.4)
    weights /= weights.sum(axis=1, keepdims=True)
    influence = np.cumsum((weights - np.eye(40)) / np.arange(40, 0, -1)[:, None], axis=0)
    p = weights @ d
    assert_allclose(gap.size, influence @ d, atol=1e-13)
    assert_allclose(gap.variance, influence**2 @ (p * (1 - p)), atol=1e-13)


FORMS = {
    "as it is": lambda z, d: (z, d),
    "eight steps": lambda z, d: (np.ceil(8 * z / z.max()), d),
    "cut": lambda z, d: (np.minimum(z, np.median(z)), d * (z <= np.median(z))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", PUBLIC)
def test_the_default_stays_within_kaplan_meiers_limits(name, form):
    z, d = dense.ordered(*FORMS[form](*outcome(name)))
    t = z[(np.cumsum(d) >= 10) & (z <= z[-10])]
    classical = presmooth(z, d, presmoothing=False, conf_level=0.99, x_est=[-1, *t])
    assert classical.contains(presmooth(z, d))


rows = st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=1, max_size=60).map(np.array)


@ignore_warnings
@given(rows=rows, b=st.floats(1e-6, 1))
def test_below_the_spacing_of_the_times_s_is_kaplan_meier(rows, b):
    z, d, t = *rows.T, np.arange(7)
    expected = dense.weighted_curve(z, d, np.ones(len(z)), "S", t)
    assert_allclose(presmooth(z, d, fixed_bw=b)(t), expected, atol=1e-12)


@ignore_warnings
@pytest.mark.parametrize(
    "mode", ["presmoothed", "semiparametric", "beran", "semiparametric-beran", "gebauer"]
)
@given(seed=st.integers(0, 999), steps=st.integers(2, 6))
def test_s_is_the_product_integral_of_h_under_heavy_ties(mode, seed, steps):
    z, d, x = simulate(80, seed)
    z, t = np.ceil(z * steps), np.arange(30)
    survival, hazard = (presmooth(z, d, **mode_arguments(mode, x, estimand=e))(t) for e in "SH")
    assert_allclose(survival, np.cumprod(1 - np.diff(hazard, prepend=0)), atol=1e-12)


@pytest.mark.parametrize("options", [{"presmoothing": False}, {"fixed_bw": 3}, {}])
def test_a_quantile_limit_that_follow_up_cannot_give(options):
    fit = presmooth([3, 5, 8, 11, 14, 19, 23, 30], [1] * 8, conf_level=0.95, rng=1, **options)
    lower, upper = fit.quantile_interval(0.75)
    assert np.isnan(upper)
    assert lower == 8 if "presmoothing" in options else lower <= 19  # R's survfit gives 8 and NA


@pytest.mark.parametrize("estimand", "fh")
@pytest.mark.parametrize("mode", [name for name in MODES if "h" in MODES[name].can.estimands])
def test_nothing_is_claimed_beyond_follow_up(mode, estimand):
    z, d, x = simulate()
    options = mode_arguments(mode, x, estimand=estimand) | {"conf_level": 0.9, "rng": 1}
    with pytest.warns(PresmoothWarning, match="nobody is followed beyond"):
        fit = presmooth(z, d, x_est=[0.5, z.max() + 9], **options)
    assert (fit.lower[1], fit.upper[1]) == (0, np.inf)
    assert 0 <= fit.lower[0] < fit.upper[0] < np.inf
    with pytest.warns(PresmoothWarning, match="nobody is followed beyond"):
        fit(z.max() + 1)


def test_limits_leave_room_before_the_first_event():
    fit = presmooth(np.arange(1.0, 101), np.arange(100) > 60, conf_level=0.95, x_est=0.5, rng=1)
    jeffreys = stats.beta(100.5, 0.5).ppf(0.025)  # for no event among 100 rows
    assert 1 - fit.lower[0] == pytest.approx(1 - jeffreys, rel=0.03)


@pytest.mark.parametrize(("estimand", "name"), [("S", "Kaplan-Meier"), ("H", "Nelson-Aalen")])
def test_classical_estimators_print_under_their_names(estimand, name):
    for by in (None, [0, 1] * 25):
        text = repr(presmooth(*outcome("allo"), None, estimand, presmoothing=False, by=by))
        assert name in text
        assert "kernel" not in text
        assert "bandwidth" not in text


@pytest.mark.parametrize("selector", [None, "bootstrap"])
@pytest.mark.parametrize("mode", [name for name in MODES if name != "spline"])
def test_a_grid_above_the_cap_warns(mode, selector):
    z, d, x = simulate()
    options = mode_arguments(mode, x, False, "h" if mode == "semiparametric" else "S")
    selector = None if mode == "smooth-km" else selector
    with pytest.warns(PresmoothWarning) as caught:
        presmooth(
            z, d, bw_selec=selector, grid_bw=[50, 90], control=control_presmooth(8), **options
        )
    assert any("in grid_bw is above" in str(warning.message) for warning in caught)
