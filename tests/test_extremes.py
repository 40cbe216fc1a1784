"""Values of any size give a sound result, or an error that names them."""

import re

import numpy as np
import pytest

from presmooth import control_presmooth, presmooth
from presmooth._modes import MODES

from .data import ignore_warnings, mode_arguments, selectors, simulate

SIZES = [5e-324, 1e-300, 1e-160, 1e-59, 1e-29, 1e-11, 1e11, 1e29, 1e59, 1e160, np.finfo(float).max]
NAMED = (
    r"(times|entry|covariates|weights|at|x_est|fixed_bw|grid_bw|k|pilot_c|covariate_bounds) "
    r"|cannot (select|fit|resample)|no observation lies near at|.* (are|is) collinear|with bound="
)


def extreme_call(mode, rng):
    """One argument is scaled, or two of its values are replaced."""
    can = MODES[mode].can
    z, d, x = simulate(40, rng.integers(99))
    options = mode_arguments(mode, x, rng.random() < 0.3, str(rng.choice(can.estimands)))
    is_level = mode == "semiparametric" and options["estimand"] in "SH"
    if options["fixed_bw"] is None and not is_level:
        options["bw_selec"] = str(rng.choice(selectors(mode)))
    arguments = {"times": z, "weights": rng.random(40), "x_est": z, "k": 1.0, "pilot_c": 1.0}
    arguments |= {
        k: options[k] for k in ("fixed_bw", "covariates", "at") if options.get(k) is not None
    }
    if "bw_selec" in options and mode != "spline":
        arguments["grid_bw"] = np.array([0.1, 0.3, 1])
    name, size = rng.choice(list(arguments)), rng.choice(SIZES)
    value = np.array(arguments[name], float)
    if value.size > 2 and rng.random() < 0.5:
        value.flat[:2] = size
    else:
        value = value / value.max() * size
    control = control_presmooth(24, **({name: float(value)} if name in ("k", "pilot_c") else {}))
    options |= {"times": z, "status": d} | ({} if name in ("k", "pilot_c") else {name: value})
    kind = str(rng.choice(["pointwise", "band", "uniform"]))
    return presmooth(**options, conf_level=0.9, conf_type=kind, control=control, rng=1)


@ignore_warnings
@pytest.mark.parametrize("mode", MODES)
def test_extreme_values(mode):
    fitted = 0
    for seed in range(150):
        try:
            fit = extreme_call(mode, np.random.default_rng(seed))
        except ValueError as error:
            assert re.match(NAMED, str(error)), seed
            continue
        assert np.all(
            (fit.lower >= 0) & (fit.lower <= fit.estimate) & (fit.estimate <= fit.upper)
        ), seed
        assert np.isfinite(fit.bandwidth).all(), seed
        assert not np.isnan(fit.std_err).any(), seed
        fitted += 1
    assert fitted > 40


@ignore_warnings
@pytest.mark.parametrize("unit", [1e-29, 1e29])
@pytest.mark.parametrize(("mode", "selector"), [(m, s) for m in MODES for s in selectors(m)])
def test_selectors_follow_the_unit_across_the_allowed_range(mode, selector, unit):
    z, d, x = simulate()
    for estimand in (
        set(MODES[mode].can.estimands) - {"H"} - ({"S"} if mode == "semiparametric" else set())
    ):
        options = mode_arguments(mode, x, False, estimand) | {"bw_selec": selector, "rng": 1}
        plain, scaled = (
            presmooth(z * u, d, control=control_presmooth(32), **options)(0.7 * u)
            for u in (1, unit)
        )
        assert scaled * unit ** (estimand != "S") == pytest.approx(plain, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"covariates": np.repeat([np.finfo(float).max, 1], [2, 118])}, "covariates"),
        ({"times": np.arange(1, 121) * 1e50}, "times"),
        ({"times": np.arange(1, 121) * 1e-50}, "times"),
        ({"fixed_bw": [1, 1e-300]}, "fixed_bw"),
        ({"at": 1e160}, "at"),
    ],
)
def test_values_out_of_range_are_refused_by_name(change, name):
    z, d, x = simulate()
    with pytest.raises(ValueError, match=f"^{name} .*change the unit"):
        presmooth(
            **{"times": z, "status": d, "covariates": x, "at": 0.5} | change, mode="smoothed-beran"
        )
    with pytest.raises(ValueError, match="^pilot_c"):
        control_presmooth(pilot_c=1e308)


def test_huge_values_mean_unbounded():
    z, d, x = simulate()
    assert presmooth(z, d, fixed_bw=1e99).p_hat == pytest.approx(d.mean())
    classical = presmooth(z, d, presmoothing=False).estimate
    assert presmooth(z, d, covariates=x, at=0.5, fixed_bw=1e99).estimate == pytest.approx(classical)
    assert presmooth(z, d, control=control_presmooth(k=1e99)).bandwidth[0] > 0
    options = {"covariates": x, "at": 0.1, "conf_level": 0.9, "conf_type": "uniform", "rng": 1}
    far, unbounded = (
        presmooth(z, d, control=control_presmooth(50, covariate_bounds=(0, high)), **options)
        for high in (1e6, 1e99)
    )
    assert unbounded.lower == pytest.approx(far.lower)
