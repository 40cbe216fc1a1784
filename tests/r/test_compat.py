"""presmooth.r against what survPresmooth returns."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import presmooth as default
from presmooth import PresmoothWarning, datasets
from presmooth.r import control_presmooth, presmooth, set_seed
from presmooth.r._stream import Stream

from .. import dense
from ..data import REFERENCE, outcome, r_cases

NAMES = sorted(
    path.relative_to(REFERENCE).with_suffix("").as_posix()
    for pattern in ("*.json", "simulated/*.json")
    for path in REFERENCE.glob(pattern)
)


def check(name, case):
    set_seed(case.get("seed"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = presmooth(
            *outcome(name), **case["args"], control=control_presmooth(**case.get("control", {}))
        )
    assert bool(caught) == bool(case.get("r_warns") or case.get("r_fails"))
    assert all(warning.category is PresmoothWarning for warning in caught)
    assert np.isfinite([*fit.bandwidth, *fit.estimate]).all()
    for field in {"bandwidth", "pilot_bw", "mise"} & set(case):
        assert_allclose(getattr(fit, field), case[field], rtol=case["rtol"], err_msg=field)
    for field in {"estimate", "p_hat"} & set(case):
        assert_allclose(
            getattr(fit, field), case[field], rtol=0, atol=case["rtol"] * max(case[field])
        )


@pytest.mark.parametrize(
    ("name", "index"), [(name, k) for name in NAMES for k in range(len(r_cases(name)))]
)
def test_reference_case(name, index):
    check(name, r_cases(name)[index])


def test_each_instruction_set_gives_rs_numbers(engine):
    cases = [case for case in r_cases("tongue") if case["args"]["bw_selec"] != "fixed"]
    assert cases
    for case in cases:
        check("tongue", case)


@pytest.mark.parametrize(
    ("first", "unit", "in_r", "rtol"),
    [
        (0, 1, 4.510372, 1e-4),
        (0, 30, 146.96588, 1e-4),
        (1, 30, 204.39284, 1e-4),
        (1, 1, 15.57661, 0.03),
    ],
)
def test_plugin_carries_rs_quadrature_error(first, unit, in_r, rtol):
    """Without the first row, C1 nearly cancels, which magnifies that error."""
    z, d = outcome("allo")
    kept = np.argsort(z)[first:]
    assert_allclose(presmooth(unit * z[kept], d[kept], bw_selec="plug-in").bandwidth, in_r, rtol)


def test_stream_is_that_of_set_seed():
    # set.seed(1); runif(3) and set.seed(-7); runif(1), in R
    assert_allclose(
        Stream(1)._twister.random_raw(3) / 2**32, [0.2655087, 0.3721239, 0.5728534], atol=1e-7
    )
    assert_allclose(Stream(-7)._twister.random_raw(1) / 2**32, [0.3264949], atol=1e-7)


def mise(function=presmooth, n_boot=10, **options):
    control = control_presmooth(n_boot=n_boot, save_mise=True)
    return function(*outcome("allo"), None, "S", "bootstrap", control=control, **options).mise


def test_successive_calls_continue_the_stream():
    set_seed(3)
    first, own_seed, second = mise(), mise(rng=3), mise(default.presmooth)
    assert_array_equal(first, own_seed)
    assert_allclose((first + second) / 2, mise(n_boot=20, rng=3), rtol=1e-12)


def test_set_seed_does_not_reach_the_default_mode():
    def unseeded():
        set_seed(1)
        control = default.control_presmooth(n_boot=10, save_mise=True)
        return default.presmooth(*outcome("allo"), None, "S", "boot", control=control).mise[-1]

    assert unseeded() != unseeded()


def test_a_row_on_the_edge_of_a_window_keeps_p_inexact():
    z, d = np.array([0.1, 0.3, 0.9, 1.5]), np.array([1.0, 0, 0, 1])  # 0.3 - 0.1 < 0.2 in binary
    assert_allclose(presmooth(z, d, fixed_bw=0.2).p_hat, dense.probability(z, d, 0.2), rtol=1e-9)
    assert presmooth(z, d, fixed_bw=0.2).p_hat[1] > 0


def test_rs_conventions_for_arguments():
    data = datasets.load_alloauto()
    with pytest.raises(ValueError, match="needs fixed_bw"):
        presmooth("time", "delta", data)
    with pytest.warns(PresmoothWarning, match="x_est is ignored"):
        assert len(presmooth("time", "delta", data, fixed_bw=[5, 6], x_est=[1, 2]).estimate) == 101
    with pytest.warns(PresmoothWarning, match="NaN"):
        fit = presmooth(data["time"], 0 * data["delta"], None, "h", "plug-in")
    assert np.isnan([*fit.bandwidth, *fit.estimate, fit(3)]).all()


@pytest.mark.parametrize(
    "extra", [{"mode": "beran"}, {"conf_level": 0.9}, {"by": [1] * 50}, {"kernel": "epanechnikov"}]
)
@pytest.mark.parametrize("function", [presmooth, default.presmooth])
def test_what_r_lacks_is_refused(function, extra):
    with pytest.raises(ValueError, match=next(iter(extra))):
        function(*outcome("allo"), fixed_bw=5, control=control_presmooth(), **extra)
