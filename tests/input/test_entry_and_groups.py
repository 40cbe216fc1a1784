import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._modes import MODES

from .. import dense
from ..data import ignore_warnings, mode_arguments, simulate

T = np.linspace(0, 1.5, 16)
OPTIONS = {"conf_level": 0.9, "control": control_presmooth(n_boot=40), "rng": 3}


def assert_same(fit, other):
    for field in ("x_est", "estimate", "bandwidth", "lower", "upper", "n", "n_events"):
        assert_array_equal(getattr(fit, field), getattr(other, field))


@ignore_warnings
@pytest.mark.parametrize("mode", MODES)
def test_groups_equal_separate_calls(mode):
    z, d, x = simulate()
    labels = np.array(["b", "a", "c"] * 40)
    fits = presmooth(z, d, by=labels, **mode_arguments(mode, x, fixed=False), **OPTIONS)
    assert list(fits) == ["a", "b", "c"]
    for label, fit in fits.items():
        rows = labels == label
        assert_same(
            fit,
            presmooth(z[rows], d[rows], **mode_arguments(mode, x[rows], fixed=False), **OPTIONS),
        )


def test_keys_of_groups_and_points():
    z, d, x = simulate()
    arm = pd.Categorical(["low", "high"] * 60, categories=["low", "unused", "high"])
    table = pd.DataFrame({"z": z, "d": d, "x": x[:, 0], "arm": arm, "site": [1] * 60 + [2] * 60})
    fits = presmooth("z", "d", table, by="arm", covariates="x", at=[0.2, 0.7], fixed_bw=0.3)
    assert list(fits) == [("low", 0.2), ("low", 0.7), ("high", 0.2), ("high", 0.7)]
    assert list(fits.to_frame().columns) == ["arm", "x", "x_est", "estimate"]
    assert list(presmooth("z", "d", table, by=["site", "arm"], fixed_bw=1)) == [
        (1, "low"),
        (1, "high"),
        (2, "low"),
        (2, "high"),
    ]
    with pytest.raises(KeyError, match="the keys are"):
        fits["low"]
    with pytest.raises(TypeError):
        fits["new"] = None


def test_messages_name_the_group():
    z, d, _ = simulate()
    table = {"z": z, "d": d, "arm": ["B"] + ["A"] * 119}
    with pytest.warns(PresmoothWarning, match="^arm = B: "):
        presmooth("z", "d", table, by="arm")
    with pytest.raises(ValueError, match="^arm = B: cannot select"):
        presmooth("z", "d", table | {"d": np.ones(120)}, "h", by="arm")


def delayed():
    z, d, x = simulate()
    z = np.round(z * 10 + 1) / 10
    return dense.ordered(
        z, d, x, np.floor(z * 10 * (np.arange(120) % 5) / 6) / 10
    )  # ties with exits too


@pytest.mark.parametrize("estimand", "SHfh")
@pytest.mark.parametrize("mode", ["presmoothed", "semiparametric"])
def test_delayed_entry_changes_every_marginal_risk_set(mode, estimand):
    z, d, x, entry = delayed()
    p = dense.probability(z, d, 0.5) if mode == "presmoothed" else dense.logistic(z, d).predict()
    fit = presmooth(z, d, entry=entry, bound="none", **mode_arguments(mode, x, estimand=estimand))
    assert_allclose(fit(T), dense.curve(z, p, estimand, T, 0.4, entry=entry), atol=1e-10)


@pytest.mark.parametrize("h", [0.3, 0.03])
@pytest.mark.parametrize("mode", ["beran", "semiparametric-beran"])
def test_delayed_entry_changes_conditional_risk_sets(mode, h):
    z, d, x, entry = delayed()
    fit = presmooth(z, d, entry=entry, mode=mode, covariates=x, at=0.5, fixed_bw=h)
    w = dense.weights(x, [0.5], h, "gaussian")
    assert_allclose(fit(T), dense.conditional(mode, z, d, x, [0.5], w, "S", T, entry), atol=1e-10)


def test_delayed_entry_with_smoothing_in_time():
    z, d, _, entry = delayed()
    expected = dense.smoothed(z, dense.jumps(z, d, "S", entry), "S", T, 0.3, "epanechnikov", False)
    assert_allclose(
        presmooth(z, d, entry=entry, mode="smooth-km", bound="none", fixed_bw=0.3)(T),
        expected,
        atol=1e-12,
    )


@pytest.mark.parametrize("estimand", "Sh")
def test_delayed_entry_defaults_to_the_bootstrap_and_recovers_the_truth(estimand):
    rng = np.random.default_rng(0)
    lifetime, entry = rng.weibull(2, 4000), rng.exponential(0.5, 4000)
    z = np.minimum(lifetime, entry + rng.exponential(2, 4000))
    seen, t = entry < z, np.array([0.6, 0.9, 1.2])
    fit = presmooth(
        z[seen],
        (z == lifetime)[seen],
        None,
        estimand,
        entry=entry[seen],
        control=control_presmooth(n_boot=64),
        rng=1,
    )
    assert fit.bw_selec == "auto"
    assert fit.grid_bw is not None
    assert_allclose(fit(t), np.exp(-(t**2)) if estimand == "S" else 2 * t, rtol=0.12)


def test_an_empty_risk_set_warns():
    with pytest.warns(PresmoothWarning, match="risk set is empty just after time 1"):
        presmooth([1, 5, 6], [1, 1, 0], entry=[0, 2, 2], presmoothing=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bw_selec": "plug-in"}, "does not cover delayed entry"),
        ({"mode": "smooth-km"}, "does not cover delayed entry"),
        (
            {"mode": "gebauer", "covariates": [1, 2, 3], "at": 2},
            "entry cannot be used in mode 'gebauer'",
        ),
        ({"entry": [0, 2, 0]}, "less than the row's time: row 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        presmooth([1, 2, 3], [1, 0, 1], **{"entry": [0, 0.5, 0]} | options)
