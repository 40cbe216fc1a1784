"""What must hold on any data, in every mode."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import control_presmooth, presmooth
from presmooth._modes import MODES

from .data import MODE_ESTIMANDS, ignore_warnings, mode_arguments, simulate

pytestmark = ignore_warnings

times = st.integers(0, 12).map(lambda k: k / 4) | st.floats(1e-3, 50)
samples = st.lists(
    st.tuples(times, st.booleans(), st.floats(0, 1, width=16)), min_size=1, max_size=40
).map(np.array)
T = np.linspace(0, 4, 23) + 0.0123


def grounds_for_refusal(rows, mode, fixed):
    """The start of each error that these data justify."""
    z, x = rows[:, 0], rows[:, 2]
    is_collinear = np.linalg.matrix_rank(np.column_stack([z - z.mean(), x - x.mean()]), 1e-5) < 2
    is_bunched = len(z) < 3 or np.ptp(np.quantile(z, [0.2, 0.8])) == 0
    # Events at time 0, or only among the last few rows, say nothing of the hazard.
    is_late = not rows[(z > 0) & (z <= np.sort(z)[-min(10, (len(z) + 1) // 2)]), 1].any()
    grounds = {
        "(x is|time is|time, x are).* collinear": is_collinear
        and mode in ("semiparametric-beran", "gebauer"),
        "cannot select a bandwidth": (is_bunched or is_late) and not fixed,
        "cannot fit the spline": is_bunched or not rows[z > 0, 1].any(),
        "cannot resample": np.ptp(z) == 0 and mode == "smoothed-beran",
        "no observation lies near at": np.abs(x - 0.5).min() > 5 * np.ptp(x),
    }
    return [start for start, applies in grounds.items() if applies]


def fit_or_none(rows, mode, estimand, fixed=True, **options):
    """None where the call refuses data that it has grounds to refuse."""
    arguments = mode_arguments(mode, rows[:, 2], fixed, estimand) | options
    try:
        return presmooth(
            rows[:, 0], rows[:, 1], control=control_presmooth(n_boot=20), rng=0, **arguments
        )
    except ValueError as error:
        assert any(re.match(start, str(error)) for start in grounds_for_refusal(rows, mode, fixed))
        return None


@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
@given(
    rows=samples,
    fixed=st.booleans(),
    conf_type=st.sampled_from(["pointwise", "band", "studentized"]),
)
def test_estimates_are_in_range_and_monotone(mode, estimand, rows, fixed, conf_type):
    fit = fit_or_none(rows, mode, estimand, fixed, x_est=T, conf_level=0.9, conf_type=conf_type)
    if fit is not None:
        assert np.isfinite(fit.bandwidth).all()
        assert np.all((fit.lower >= 0) & (fit.lower <= fit.estimate) & (fit.estimate <= fit.upper))
        if estimand in "SH":
            survival = fit.estimate if estimand == "S" else np.exp(-fit.estimate)
            assert np.all(np.diff(survival, prepend=1) <= 1e-12)
        assert estimand != "S" or fit.upper.max() <= 1


@pytest.mark.parametrize("mode", MODES)
@given(rows=samples, fixed=st.booleans(), seed=st.integers(0, 99))
def test_row_order_changes_nothing(mode, rows, fixed, seed):
    fit = fit_or_none(rows, mode, "S", fixed)
    if fit is not None:
        shuffled = fit_or_none(np.random.default_rng(seed).permutation(rows), mode, "S", fixed)
        assert_array_equal(shuffled.estimate, fit.estimate)
        assert_array_equal(shuffled.bandwidth, fit.bandwidth)


@pytest.mark.parametrize("estimand", "SHfh")
@given(rows=samples, unit=st.floats(1e-6, 1e6), b=st.floats(0.01, 30))
def test_the_time_unit_only_rescales(estimand, rows, unit, b):
    bandwidth = np.array([b, b][: 1 + (estimand in "fh")])
    plain, scaled = (
        presmooth(rows[:, 0] * u, rows[:, 1], None, estimand, fixed_bw=bandwidth * u)(T * u)
        for u in (1, unit)
    )
    assert_allclose(scaled * unit ** (estimand in "fh"), plain, atol=1e-9 * max(1, plain.max()))


@pytest.mark.parametrize("mode", [name for name, mode in MODES.items() if "at" in mode.can.extras])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_conditional_selectors_follow_both_units(mode, unit):
    z, d, x = simulate()
    options = {"mode": mode, "control": control_presmooth(n_boot=50), "rng": 1}
    plain = presmooth(z, d, covariates=x, at=0.4, **options)
    scaled = presmooth(z * unit, d, covariates=x / unit, at=0.4 / unit, **options)
    assert_allclose(
        scaled.bandwidth * [unit, 1 / unit][: len(plain.bandwidth)], plain.bandwidth, rtol=1e-3
    )
    assert_allclose(scaled.estimate, plain.estimate, atol=1e-6)


def test_resamples_whose_logistic_fit_is_separated_give_finite_limits():
    """A few of these resamples have an information so small that Newton's step overflows."""
    times, status = [0, 2, 2.25, 2.25, 10.37671369038534], [1, 0, 1, 1, 0]
    x = [0.96044921875, 0.541015625, 0, 0.47314453125, 0.96044921875]
    options = {"conf_level": 0.9, "control": control_presmooth(n_boot=20_000), "rng": 0}
    fit = presmooth(times, status, covariates=x, at=0.5, mode="gebauer", **options)
    assert np.isfinite([fit.lower, fit.upper]).all()
