"""The options of presmooth() and control_presmooth()."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from presmooth import Control, PresmoothWarning, control_presmooth, presmooth
from presmooth._estimands import ESTIMANDS
from presmooth._native.workers import usable_cores
from presmooth._options.control import resample_count

from ..data import simulate

Z, D, X = simulate()


def test_prefixes_and_defaults():
    fit = presmooth(Z, D, None, "h", "plugin", kernel="tri", bound="l")
    assert (fit.bw_selec, fit.kernel, fit.bound, fit.mode) == (
        "plug-in",
        "triweight",
        "left",
        "presmoothed",
    )
    assert presmooth(Z, D, fixed_bw=1).bw_selec == "fixed"
    fit = presmooth(Z, D, kernel="epa", control=control_presmooth(n_boot=8))
    assert (fit.bw_selec, fit.kernel, len(fit.grid_bw)) == ("auto", "epanechnikov", 1)
    fit = presmooth(Z, D, covariates=X, at=0.5, fixed_bw=1)
    assert (fit.mode, fit.kernel) == ("beran", "gaussian")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimand": "s"}, "estimand='s'.*'S', 'H', 'f', 'h'"),
        ({"estimand": "Sf"}, "estimand"),
        ({"bw_selec": "cvn"}, "bw_selec='cvn'.*'plug-in', 'bootstrap', 'fixed'"),
        ({"bw_selec": "c", "mode": "smooth-km"}, "ambiguous"),
        ({"bw_selec": "fixed"}, "needs fixed_bw"),
        ({"bw_selec": "plug", "kernel": "epan"}, "'biweight' or 'triweight'"),
        ({"kernel": "gaussian"}, "kernel='gaussian'.*'biweight'"),
        ({"bound": "up"}, "bound='up'"),
        ({"presmoothing": "no"}, "presmoothing must be True or False"),
        ({"fixed_bw": -1}, "fixed_bw must not be negative"),
        ({"fixed_bw": np.nan}, "fixed_bw must hold finite"),
        ({"fixed_bw": "wide"}, "fixed_bw must hold finite"),
        ({"fixed_bw": [1, 2]}, "fixed_bw must hold 1 bandwidth"),
        ({"fixed_bw": 1, "estimand": "f"}, r"2 bandwidths \(presmoothing, smoothing\)"),
        ({"fixed_bw": [1, 0], "estimand": "f"}, "smoothing bandwidth in fixed_bw must be positive"),
        ({"bw_selec": "boot", "grid_bw": []}, "grid_bw"),
        (
            {"bw_selec": "boot", "grid_bw": [[1], [2], [3]]},
            "grid_bw must be one grid or a list of two",
        ),
        (
            {"bw_selec": "boot", "estimand": "h", "grid_bw": [[1], [0, 1]]},
            "grid_bw must hold positive",
        ),
        ({"bw_selec": "boot", "grid_bw_pil": [0, 1]}, "grid_bw_pil must hold positive"),
        ({"x_est": [1, np.nan]}, "x_est must hold finite"),
        ({"x_est": [[1, 2]]}, "x_est must be a number or a flat"),
        ({"control": {"k": 2}}, "control_presmooth"),
        ({"rng": -1}, "rng must be"),
        ({"mode": "cox"}, "mode='cox'.*'beran'"),
        ({"conf_level": 95}, "conf_level must be between 0 and 1"),
        ({"conf_type": "band"}, "needs a conf_level"),
        ({"conf_level": 0.9, "conf_type": "wide"}, "conf_type='wide'"),
        ({"covariates": X, "fixed_bw": 1}, "needs covariates and at.*mode 'spline'"),
        ({"at": 0.5}, "needs covariates"),
        (
            {"mode": "presmoothed", "covariates": X, "at": 1},
            "covariates cannot be used.*takes presmoothing",
        ),
        ({"mode": "smooth-km", "presmoothing": False}, "presmoothing cannot be used"),
        ({"mode": "smooth-km", "bound": "right"}, "'none', 'left'"),
        (
            {"mode": "smooth-km", "bound": "left", "grid_bw": [1, 99]},
            "must not exceed the last time",
        ),
        ({"mode": "semiparametric", "fixed_bw": 1}, "no bandwidth"),
        (
            {"covariates": X, "at": 0.5, "estimand": "h", "mode": "beran"},
            "estimand='h' is not available in mode 'beran'",
        ),
        ({"covariates": X, "at": 0.5, "fixed_bw": 0}, "must be positive"),
        ({"covariates": X, "at": np.nan}, "at must hold finite"),
        (
            {"covariates": X, "at": 0.5, "control": control_presmooth(covariate_bounds=(0.2, 1))},
            "outside covariate_bounds",
        ),
        (
            {"covariates": X, "at": 2, "control": control_presmooth(covariate_bounds=(0, 1))},
            "at has x = 2, outside",
        ),
        (
            {"covariates": X, "at": 0.5, "control": control_presmooth(reciprocal_weights=True)},
            "reciprocal_weights cannot",
        ),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        presmooth(Z, D, **options)


@pytest.mark.parametrize(
    ("options", "message", "bandwidth"),
    [
        ({"presmoothing": False, "bw_selec": "boot"}, "no bandwidth to select", [0]),
        ({"presmoothing": False, "estimand": "f", "fixed_bw": [1, 2]}, "set to 0", [0, 2]),
        ({"fixed_bw": 1, "grid_bw": [1, 2]}, "grid_bw is ignored", [1]),
        ({"fixed_bw": 1, "grid_bw_pil": [1, 2]}, "grid_bw_pil is ignored", [1]),
        ({"bw_selec": "boot", "grid_bw": [[1], [2]]}, "second is ignored", [1]),
        ({"bw_selec": "boot", "grid_bw": 1, "fixed_bw": 2}, "fixed_bw is ignored", [1]),
    ],
)
def test_needless_arguments_warn(options, message, bandwidth):
    with pytest.warns(PresmoothWarning, match=message):
        assert_array_equal(presmooth(Z, D, **options).bandwidth, bandwidth)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("n_boot", value) for value in (0, 2.5, (1, 2, 3), "many", 10**12)),
        *(("q_weight", value) for value in (0.5, (0.8, 0.2), (0, 1.1))),
        *(("k", value) for value in (0, np.inf, "1")),
        ("length_grid_bw_plugin", 2),
        ("length_grid_ise", 10.5),
        ("length_grid_ise", 10**8),
        ("pilot_par_ini", [1] * 8),
        ("save_data", "yes"),
        ("save_mise", None),
        ("na_action", "drop"),
        ("compat", "S"),
        ("n_jobs", 0),
        ("progress", "on"),
        ("time_unit", "fortnights"),
        ("covariate_bounds", (1, 0)),
        ("pilot_c", -1),
        ("reciprocal_weights", 2),
    ],
)
def test_bad_control_options_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        control_presmooth(**{name: value})


def test_control_has_rs_defaults_and_is_frozen():
    control = control_presmooth()
    fields = [getattr(control, field.name) for field in dataclasses.fields(control)]
    assert fields[:9] == [(5000, 1000), (0.2, 0.8), 1, 100, 100, None, False, False, "omit"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        control.k = 2


def test_an_unset_n_boot_depends_on_its_use():
    unset, given = pickle.loads(pickle.dumps(control_presmooth())), control_presmooth((5000, 1000))
    assert [resample_count(unset, "marginal", ESTIMANDS[e]) for e in "SHfh"] == [
        5000,
        5000,
        1000,
        1000,
    ]
    uses = "conditional", "limits"
    assert [resample_count(unset, use, ESTIMANDS["S"]) for use in uses] == [500, 1000]
    assert [resample_count(given, use, ESTIMANDS["S"]) for use in uses] == [5000, 5000]


@pytest.mark.parametrize("option", [{"n_boot": (5000, 1000)}, {"q_weight": (0.2, 0.8)}])
def test_controls_that_act_differently_are_not_equal(option):
    unset, given = control_presmooth(), control_presmooth(**option)
    assert unset != given
    for control in (unset, given):
        copies = (
            eval(repr(control)),
            dataclasses.replace(control),
            Control(**dataclasses.asdict(control)),
        )
        assert {control, *copies} == {control}


def test_auto_obeys_a_q_weight_that_equals_the_default():
    default, given, near = (
        presmooth(Z, D, None, "h", control=control_presmooth(q_weight=q, save_mise=True)).mise
        for q in (None, (0.2, 0.8), (0.2, 0.8 + 1e-9))
    )
    assert given == pytest.approx(near, rel=1e-5)
    assert given != pytest.approx(default, rel=0.01)


def test_control_can_be_built_directly():
    assert Control() == control_presmooth()
    assert Control(n_boot=10) == control_presmooth(n_boot=10)
    with pytest.raises(ValueError, match="n_boot must be a whole number"):
        Control(n_boot=0)


def test_omp_num_threads_caps_the_default(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert usable_cores() == 1


@pytest.mark.parametrize("progress", [None, False, True])
def test_progress_shows_only_when_asked_off_a_terminal(capsys, progress):
    presmooth(Z, D, None, "S", "boot", control=control_presmooth(n_boot=300, progress=progress))
    assert ("bootstrap bandwidth" in capsys.readouterr().err) == bool(progress)


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ({}, "spline"),
        ({"at": 0.5}, "spline"),
        ({"at": 0.5, "control": control_presmooth(n_jobs=1)}, "spline"),
        ({"at": 0.5, "fixed_bw": 0.3}, "beran"),
        ({"at": 0.5, "bw_selec": "auto"}, "beran"),
        ({"at": 0.5, "kernel": "gaussian"}, "beran"),
        ({"at": 0.5, "conf_level": 0.9, "conf_type": "likelihood-ratio"}, "beran"),
        ({"at": 0.5, "control": control_presmooth(covariate_bounds=(0, 1))}, "beran"),
    ],
    ids=str,
)
def test_covariates_get_the_spline_unless_an_option_of_the_kernels_is_given(options, mode):
    assert presmooth(Z, D, covariates=X, **options).mode == mode
