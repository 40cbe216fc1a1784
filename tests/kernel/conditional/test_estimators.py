"""The conditional estimators at fixed bandwidths."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose

from presmooth import CurveSet, PresmoothWarning, control_presmooth, presmooth
from presmooth._numerics.kernels import ALL_KERNELS

from ... import dense
from ...data import ignore_warnings, load, simulate

T = np.linspace(0, 1.5, 31)


@pytest.mark.filterwarnings("ignore:It looks like your weights")
@pytest.mark.parametrize("name", ["kidtran", "lung", "larynx"])
@pytest.mark.parametrize("kernel", ALL_KERNELS)
def test_beran_is_lifelines_weighted_kaplan_meier(name, kernel):
    data = load(name)
    fit = presmooth("time", "status", data, covariates="age", at=58, fixed_bw=9.5, kernel=kernel)
    w = dense.kernel(kernel, (data["age"] - 58) / 9.5)
    theirs = KaplanMeierFitter().fit(data["time"][w > 0], data["status"][w > 0], weights=w[w > 0])
    assert_allclose(fit.estimate, theirs.predict(fit.x_est), rtol=0, atol=1e-10)


@ignore_warnings
@pytest.mark.parametrize("mode", ["beran", "semiparametric-beran", "gebauer"])
@pytest.mark.parametrize("kernel", ALL_KERNELS)
@pytest.mark.parametrize(("covariates", "bounds"), [(1, None), (1, (0, 1)), (3, None), (2, (0, 1))])
def test_step_estimators_equal_their_dense_formulas(mode, kernel, covariates, bounds):
    z, d, x = simulate(covariates=covariates)
    z, point, h = (
        np.round(z, 1),
        [0.2, 0.5, 0.9][:covariates],
        np.array([0.3, 0.5, 0.7][:covariates]),
    )
    w, control = (
        dense.weights(x, point, h, kernel, bounds),
        control_presmooth(covariate_bounds=bounds),
    )
    for estimand in "SH":
        fits = presmooth(
            z,
            d,
            None,
            estimand,
            fixed_bw=h,
            kernel=kernel,
            control=control,
            mode=mode,
            covariates=x,
            at=[point],
        )
        (fit,) = fits.values()
        assert_allclose(fit(T), dense.conditional(mode, z, d, x, point, w, estimand, T), atol=1e-10)


def test_gebauer_warns_under_censoring_and_takes_reciprocal_weights():
    z, d, x = simulate()
    options = {"mode": "gebauer", "covariates": x, "at": 0.3, "fixed_bw": 0.2}
    with pytest.warns(PresmoothWarning, match="does not converge"):
        fit = presmooth(z, d, control=control_presmooth(reciprocal_weights=True), **options)
    w = dense.weights(x, [0.3], 0.2, "cauchy")
    assert_allclose(fit(T), dense.conditional("gebauer", z, d, x, [0.3], 1 / w, "S", T), atol=1e-10)
    assert_allclose(presmooth(z, np.ones(len(z)), **options)(T), (z > T[:, None]) @ w)


@pytest.mark.parametrize("kernel", ALL_KERNELS)
@pytest.mark.parametrize("bound", [None, "none"])
@pytest.mark.parametrize("estimand", "SHfh")
def test_smoothed_beran_equals_its_dense_formula(kernel, bound, estimand):
    z, d, x = simulate()
    options = {
        "mode": "smoothed-beran",
        "covariates": x,
        "at": 0.4,
        "kernel": kernel,
        "bound": bound,
    }
    fit = presmooth(z, d, None, estimand, fixed_bw=[0.3, 0.25], x_est=T, **options)
    w, times = dense.weights(x, [0.4], 0.3, kernel), np.sort(z)
    jumps = -np.diff(dense.weighted_curve(z, w * d, w, "S", times), prepend=1)
    expected = dense.smoothed(times, jumps, estimand, T, 0.25, kernel, bound is None)
    if bound is None and estimand in "fh":  # the density is reflected at the last time too
        mirrored = dense.smoothed(times, jumps, "f", 2 * z.max() - T, 0.25, kernel, True)
        survival = dense.smoothed(times, jumps, "S", T, 0.25, kernel, True)
        expected += mirrored / (survival if estimand == "h" else 1)
    assert_allclose(fit.estimate, expected, atol=1e-11)


def test_limits_in_each_bandwidth():
    data, t = load("kidtran"), np.arange(0.5, 3400, 50)
    options = {"covariates": "age", "at": 45}
    kaplan_meier = presmooth("time", "status", data, presmoothing=False)
    assert_allclose(
        presmooth("time", "status", data, fixed_bw=1e8, **options)(t), kaplan_meier(t), atol=1e-10
    )
    smoothed = presmooth(
        "time", "status", data, mode="smoothed-beran", fixed_bw=[6, 1e-3], **options
    )
    assert_allclose(
        smoothed(t), presmooth("time", "status", data, fixed_bw=6, **options)(t), atol=1e-10
    )


def test_gaussian_weights_survive_far_from_every_row():
    fit = presmooth([1, 2, 3, 4], [1, 1, 1, 1], covariates=[0, 0, 10, 10], at=4, fixed_bw=0.01)
    assert_allclose(fit.estimate, [0.5, 0, 0, 0])


def test_points_in_every_form():
    z, d, x = simulate(covariates=2)
    data = {"z": z, "d": d, "a": x[:, 0], "b": x[:, 1]}
    options = {"covariates": ["a", "b"], "fixed_bw": [0.3, 0.4]}
    one = presmooth("z", "d", data, at=[0.2, 0.6], **options)
    many = presmooth("z", "d", data, at=[[0.2, 0.6], [0.5, 0.5]], **options)
    assert isinstance(many, CurveSet)
    assert list(many) == [(0.2, 0.6), (0.5, 0.5)]
    for same in (many[0.2, 0.6], presmooth("z", "d", data, at={"b": 0.6, "a": 0.2}, **options)):
        assert_allclose(same.estimate, one.estimate, rtol=0)
    assert list(presmooth("z", "d", data, covariates="a", at=[0.3], fixed_bw=1)) == [0.3]
    with pytest.raises(ValueError, match="one value for each of the 2 covariates"):
        presmooth("z", "d", data, at=[1, 2, 3], **options)


@pytest.mark.parametrize(
    "options",
    [{"at": 90, "kernel": "biweight", "fixed_bw": 5}, {"at": 90, "kernel": "epan"}, {"at": 1000}],
)
def test_a_point_without_data_is_refused(options):
    options = options | {"at": options["at"] + 20, "mode": "beran"}
    with pytest.raises(
        ValueError, match=r"no observation lies near at.*range is 1 to 75 and the bandwidth is \d"
    ):
        presmooth("time", "status", load("kidtran"), covariates="age", **options)


def test_extrapolation_warns():
    with pytest.warns(PresmoothWarning, match="far outside"):
        presmooth("time", "status", load("kidtran"), covariates="age", at=120, fixed_bw=2)


def test_a_constant_covariate_gives_kaplan_meier():
    z, d, _ = simulate()
    with pytest.warns(PresmoothWarning, match="constant"):
        fit = presmooth(z, d, mode="beran", covariates=np.full(len(z), 3.0), at=3)
    assert_allclose(fit.estimate, presmooth(z, d, presmoothing=False).estimate, atol=1e-12)


def test_missing_and_text_covariates():
    z, d, x = simulate()
    gappy = np.where(np.arange(len(z)) < 3, np.nan, x[:, 0])
    with pytest.warns(PresmoothWarning, match="dropped 3 of 120"):
        fit = presmooth(z, d, covariates=gappy, at=0.5, fixed_bw=0.2)
    assert_allclose(
        fit.estimate, presmooth(z[3:], d[3:], covariates=x[3:], at=0.5, fixed_bw=0.2).estimate
    )
    with pytest.raises(ValueError, match="by="):
        presmooth(z, d, mode="beran", covariates=["a", "b"] * 60, at=0.5)
