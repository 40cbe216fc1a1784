"""The presmoothed estimators at fixed bandwidths."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter, NelsonAalenFitter
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import simpson

from presmooth import PresmoothWarning, presmooth

from ... import dense
from ...data import AWKWARD, PUBLIC, REFERENCE, ignore_warnings, outcome, r_cases


def test_a_small_unsorted_tied_sample_by_hand():
    # Sorted: 1, 2, 2+, 4+. At bandwidth 2 the Epanechnikov weight at distance 1 is 3/4 of that at
    # 0, so p(1) = (1 + 3/4) / (1 + 3/2) = 7/10, p(2) = (3/4 + 1) / (3/4 + 2) = 7/11 and p(4) = 0.
    data, options = ([4, 2, 1, 2], [0, 0, 1, 1]), {"fixed_bw": 2, "kernel": "epanechnikov"}
    survival = presmooth(*data, **options)
    assert_array_equal(survival.x_est, [1, 2, 2, 4])
    assert_allclose(survival.p_hat, [7 / 10, 7 / 11, 7 / 11, 0])
    after_tie = (33 / 40) * (1 - 14 / 33)
    assert_allclose(survival.estimate, [33 / 40, after_tie, after_tie, after_tie])
    assert_allclose(presmooth(*data, None, "H", **options)([1, 2]), [7 / 40, 7 / 40 + 14 / 33])


@pytest.mark.parametrize("name", [name for name in PUBLIC if (REFERENCE / f"{name}.json").exists()])
def test_fixed_estimates_equal_survpresmooth(name):
    """R's f departs from the formula, and so does its S on tied times."""
    times, status = outcome(name)
    estimands = "Hh" + "S" * (len(set(times)) == len(times))
    cases = [
        c
        for c in r_cases(name)
        if c["args"]["bw_selec"] == "fixed" and c["args"]["estimand"] in estimands
    ]
    assert len(cases) >= 12
    for case in cases:
        fit = presmooth(times, status, **{"bound": "none"} | case["args"])
        assert_allclose(fit.estimate, case["estimate"], rtol=0, atol=1e-10 * max(case["estimate"]))


@pytest.mark.parametrize("name", PUBLIC)
def test_zero_bandwidth_is_kaplan_meier_and_nelson_aalen(name):
    times, status = outcome(name)
    t = np.linspace(0, times.max(), 97)
    survival = presmooth(times, status, fixed_bw=0)
    scipy_fit = stats.ecdf(stats.CensoredData.right_censored(times, status == 0))
    assert_allclose(survival(t), scipy_fit.sf.evaluate(t), atol=1e-12)
    assert_allclose(survival(t), KaplanMeierFitter().fit(times, status).predict(t), atol=1e-12)
    theirs = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(times, status).predict(t)
    assert_allclose(presmooth(times, status, None, "H", presmoothing=False)(t), theirs, atol=1e-12)


@ignore_warnings
@pytest.mark.parametrize("data", AWKWARD)
@pytest.mark.parametrize("kernel", dense.POWERS)
@pytest.mark.parametrize("b", [1e-12, 0.03, 0.5, 1e9])
def test_every_estimand_equals_its_dense_formula(data, kernel, b):
    z, d = dense.ordered(*AWKWARD[data])
    p = dense.probability(z, d, b, kernel)
    t = np.concatenate([z[::-3], z[5:40:4] + 0.37 * b, [0, -1, z[-1] * 2]])
    for estimand in "SH":
        fit = presmooth(*AWKWARD[data], None, estimand, fixed_bw=b, kernel=kernel, x_est=t)
        assert_allclose(fit.p_hat, p, atol=1e-12)
        assert_allclose(fit.estimate, dense.curve(z, p, estimand, t), atol=1e-11)
    for estimand in "fh":
        for bound in ("none", "left", "right", "both"):
            fit = presmooth(
                *AWKWARD[data], None, estimand, fixed_bw=[b, b], kernel=kernel, bound=bound, x_est=t
            )
            expected = dense.curve(z, p, estimand, t, b, kernel, bound)
            # 1 / b is the size of the terms, which cancel where a huge window meets an end.
            assert_allclose(fit.estimate, expected, rtol=0, atol=1e-10 * max(expected.max(), 1 / b))


def test_probability_is_exact_where_a_window_holds_one_kind():
    times = np.sort(np.random.default_rng(0).random(400)) * 10
    p = presmooth(times, (times < 3) | (times > 7), fixed_bw=0.9).p_hat
    assert np.all(p[(times < 2) | (times > 8)] == 1)
    assert np.all(p[(times > 4) & (times < 6)] == 0)


@pytest.mark.parametrize("kernel", dense.POWERS)
def test_density_integrates_to_the_mass_of_the_survival_curve(kernel):
    times, status = outcome("allo")
    t = np.linspace(-10, 75, 20001)
    with pytest.warns(PresmoothWarning, match="beyond"):
        density = presmooth(
            times, status, None, "f", None, True, [6, 8], None, None, kernel, "none", t
        )
    last = presmooth(times, status, fixed_bw=6, kernel=kernel).estimate[-1]
    assert simpson(density.estimate, x=t) == pytest.approx(1 - last, rel=1e-7)


def test_default_times():
    times, status = outcome("lung")
    assert_array_equal(presmooth(times, status).x_est, np.sort(times))
    hazard = presmooth(times, status, None, "h")
    assert_allclose(hazard.x_est, np.linspace(times.min(), np.quantile(times, 0.9), 50))
    assert_allclose(
        presmooth(times, status, mode="smooth-km").x_est, np.linspace(0, times.max(), 100)
    )


def test_overlapping_boundary_corrections_warn():
    with pytest.warns(PresmoothWarning, match="no time is interior"):
        presmooth(*outcome("allo"), None, "h", fixed_bw=[5, 40], bound="both")
