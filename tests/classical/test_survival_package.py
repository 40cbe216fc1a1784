"""Weights, standard errors, risk tables and tests, against R's survival and scikit-survival."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import control_presmooth, presmooth

from ..data import recorded

R = recorded("survival")
DATA, T, TAU = {k: np.array(v) for k, v in R["data"].items()}, R["times"], R["tau"]
CASES = {
    "plain": {},
    "robust": {"weights": "weight"},
    "robust_entry": {"weights": "weight", "entry": "entry"},
}
Z = 1.959963984540054


def classical(**options):
    return presmooth("time", "status", DATA, presmoothing=False, **options)


@pytest.mark.parametrize("case", CASES)
def test_kaplan_meier_equals_survfit(case):
    fit, expected = classical(x_est=T, conf_level=0.95, **CASES[case]), R[case]
    assert_allclose(fit.estimate, expected["survival"], rtol=1e-10)
    for field in ("std_err", "lower", "upper"):
        assert_allclose(getattr(fit, field), expected[field], rtol=1e-9)
    hazard = classical(estimand="H", x_est=T, conf_level=0.95, **CASES[case])
    assert_allclose(hazard.std_err, expected["hazard_std_err"], rtol=1e-9)
    assert fit.rmst(TAU) == pytest.approx(expected["rmst"])
    table = fit.risk_table(T)
    for column in ("at_risk", "events", "censored"):
        assert_allclose(table[column], expected[column], atol=1e-9)


def test_restricted_means_and_the_log_rank_test_equal_rs():
    result = classical(by="group").compare(TAU)
    means, errors = (np.array([g[k] for g in R["groups"]]) for k in ("rmst", "rmst_std_err"))
    assert_allclose(result.rmst_difference, means[1:] - means[0])
    assert_allclose(result.upper - result.lower, 2 * Z * np.hypot(errors[1:], errors[0]))
    assert result.logrank_statistic == pytest.approx(R["logrank"])
    assert result.logrank_p_value == pytest.approx(np.exp(-R["logrank"] / 2))  # two degrees


@pytest.mark.filterwarnings("ignore:group = 1. the risk set is empty")
def test_the_robust_log_rank_test_equals_coxphs():
    result = classical(by="group", **CASES["robust_entry"]).compare()
    assert result.logrank_statistic == pytest.approx(R["logrank_robust"])


def test_the_log_rank_test_with_delayed_entry():
    z, d, entry, first = DATA["time"], DATA["status"], DATA["entry"], DATA["group"] == 0
    t = np.unique(z[d == 1])[:, None]
    present, dies = (entry < t) & (t <= z), (z == t) * d
    n, deaths, share = present.sum(1), dies.sum(1), (present & first).sum(1) / present.sum(1)
    variance = np.sum(deaths * share * (1 - share) * (n - deaths) / np.maximum(n - 1, 1))
    expected = (dies[:, first].sum() - deaths @ share) ** 2 / variance
    assert classical(by=first, entry="entry").compare().logrank_statistic == pytest.approx(expected)


@pytest.mark.parametrize("reverse", [False, True])
def test_the_robust_errors_are_the_derivatives_in_each_weight(reverse):
    def figures(weights, **options):
        control = control_presmooth(weight_type="sampling")
        fit = classical(
            weights=weights, entry="entry", reverse=reverse, control=control, x_est=T, **options
        )
        return fit, np.append(fit.estimate, fit.rmst(TAU))

    w = DATA["weight"]
    fit, base = figures(w, conf_level=0.95)
    changes = [(figures(w * (1 + 1e-6 * step))[1] - base) / 1e-6 for step in np.eye(len(w))]
    ours = np.append(fit.std_err, np.ptp(fit.rmst_interval(TAU)) / (2 * Z))
    assert_allclose(ours, np.linalg.norm(changes, axis=0), rtol=1e-4, atol=1e-8)


def test_the_reverse_curve_equals_scikit_survivals():
    peer = pytest.importorskip("sksurv.nonparametric")
    t, expected = peer.kaplan_meier_estimator(DATA["status"] == 1, DATA["time"], reverse=True)
    assert_allclose(classical(reverse=True)(t), expected, atol=1e-12)
    assert_allclose(
        presmooth("time", "status", DATA, fixed_bw=0.5, reverse=True)(t), expected, atol=1e-12
    )
    flat = {"covariates": "weight", "at": 1, "fixed_bw": 1e9}
    assert_allclose(
        presmooth("time", "status", DATA, reverse=True, **flat)(t), expected, atol=1e-12
    )
