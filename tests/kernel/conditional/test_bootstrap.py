"""The conditional resampler, the core's estimators on its resamples, and the search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._numerics.kernels import ALL_KERNELS

from ... import dense
from ...data import ignore_warnings, load, model, replicates, simulate


def exact_draws(z, d, x, pilots, kernel, bounds, count, rng):
    """As the paper states it: Beran's estimates at each X*, and a draw from each."""

    def noise(*shape):
        if kernel in dense.POWERS:
            return 2 * rng.beta(dense.POWERS[kernel] + 1, dense.POWERS[kernel] + 1, shape) - 1
        return rng.normal(size=shape) if kernel == "gaussian" else rng.standard_cauchy(shape)

    z, d, x = dense.ordered(z, d, x)
    r = pilots[: x.shape[1]]
    drawn = x[rng.integers(len(z), size=count)] + r * noise(count, len(r))
    images = [x]
    if bounds:
        drawn, images = 1 - np.abs(1 - np.abs(drawn) % 2), [x, -x, 2 - x]
    w = sum(dense.kernel(kernel, (drawn[:, None] - image) / r) for image in images).prod(axis=2)
    ratio = w / np.maximum(np.cumsum(w[:, ::-1], axis=1)[:, ::-1], 1e-300)
    lifetime, censoring = (
        np.append(z, beyond)[
            (np.cumprod(1 - kind * ratio, axis=1) > rng.random((count, 1))).sum(axis=1)
        ]
        for kind, beyond in [(d, np.inf), (1 - d, z[-1])]
    )
    if len(pilots) > len(r):
        lifetime, censoring = np.abs([lifetime, censoring] + pilots[-1] * noise(2, count))
    return np.minimum(lifetime, censoring), 1.0 * (lifetime <= censoring), drawn


@pytest.mark.parametrize("mode", ["beran", "smoothed-beran"])
@pytest.mark.parametrize(
    ("kernel", "covariates", "bounds", "ties"),
    [
        ("gaussian", 1, None, False),
        ("gaussian", 1, (0, 1), True),
        ("biweight", 1, None, False),
        ("cauchy", 1, None, False),
        ("gaussian", 3, None, False),
    ],
)
def test_fast_draws_are_distributed_as_exact_ones(mode, kernel, covariates, bounds, ties):
    z, d, x = simulate(300, covariates=covariates)
    z = np.round(z * np.exp(-2 * x[:, 0]), 1 if ties else 9)  # a strong effect, for power
    control = control_presmooth(covariate_bounds=bounds)
    ours = model(mode, z, d, x, at=[[0.5] * covariates], kernel=kernel, control=control)
    rows = ours.resampler.draw(7, 0, 100, 1e3)
    assert np.all(np.diff(np.minimum(rows.time, 1e3)) >= -1e3 * 2.0**-32)
    fast = rows.time.ravel(), rows.status.ravel(), rows.covariates.reshape(-1, covariates)
    exact = exact_draws(
        z, d, x, ours.pilot_bandwidth(), kernel, bounds, 30_000, np.random.default_rng(7)
    )

    assert stats.ks_2samp(fast[2][:, 0], exact[2][:, 0]).pvalue > 1e-3
    for low, high in [(-np.inf, np.inf), (-np.inf, 0.3), (0.3, 0.7), (0.7, np.inf)]:
        # A signed time carries the status, so this compares the joint law within the stratum.
        signed = [
            ((1 + t) * (2 * s - 1))[(low < c[:, 0]) & (c[:, 0] <= high)]
            for t, s, c in (fast, exact)
        ]
        assert stats.ks_2samp(*signed).pvalue > 1e-3


@pytest.mark.parametrize("kind", ["uniform", "pointwise"])
def test_smoothed_resamples_with_delayed_entry_estimate_the_pilot_curve(kind):
    z, d, x = simulate(3000)
    entry = np.random.default_rng(1).exponential(0.3, len(z)) * (np.arange(len(z)) % 2)
    z, d, x, entry = (column[entry < z] for column in (z, d, x, entry))
    ours = model("smoothed-beran", z, d, x, entry, at=0.5, conf_level=0.9, conf_type=kind)
    rows = ours.resampler.draw(1, 0, 3, 100)
    assert np.all(rows.entry < rows.time)
    t, pilot = np.linspace(0.1, 1.5, 8), ours.pilot_bandwidth()
    drawn = replicates(ours, np.array([pilot[0] / 3, 0.01]), t, 400)
    assert_allclose(drawn.values.mean(axis=0), drawn.reference, atol=0.02)


CASES = [
    *(("beran", kernel, 1, None, False) for kernel in ALL_KERNELS),
    ("beran", "gaussian", 2, (0, 1), False),
    ("beran", "biweight", 2, (0, 1), True),
    ("semiparametric-beran", "gaussian", 2, None, True),
    ("gebauer", "cauchy", 3, None, False),
    ("gebauer", "cauchy", 1, (0, 1), True),
    ("gebauer", "gaussian", 2, (0, 1), True),
]


@ignore_warnings
@pytest.mark.parametrize(("mode", "kernel", "covariates", "bounds", "twist"), CASES)
@pytest.mark.parametrize("estimand", "SH")
def test_resampled_curves_equal_dense_ones(
    engine, mode, kernel, covariates, bounds, twist, estimand
):
    """The twist is reciprocal weights for Gebauer's estimator, and delayed entry otherwise."""
    z, d, x = simulate(90, covariates=covariates)
    z, reciprocal = np.round(z, 1) + 0.1, twist and mode == "gebauer"
    entry = z * np.linspace(0, 0.7, len(z)) if twist and not reciprocal else None
    point, h, t = np.full(covariates, 0.35), np.full(covariates, 0.4), np.linspace(0, 2, 12)
    control = control_presmooth(covariate_bounds=bounds, reciprocal_weights=reciprocal)
    ours = model(mode, z, d, x, entry, control, at=[point], kernel=kernel, estimand=estimand)
    values, rows = (
        replicates(ours, h, t, 4).values,
        ours.resampler.draw(ours.request.limits_seed, 0, 4, 2),
    )
    for k in range(4):
        w = dense.weights(rows.covariates[k], point, h, kernel, bounds) ** (-1 if reciprocal else 1)
        resample = rows.time[k], rows.status[k], rows.covariates[k]
        expected = dense.conditional(
            mode, *resample, point, w, estimand, t, None if entry is None else rows.entry[k]
        )
        assert_allclose(values[k], expected, atol=1e-10 if mode == "beran" else 1e-7)


@ignore_warnings
@pytest.mark.parametrize(("mode", "rtol"), [("beran", 1e-9), ("smoothed-beran", 5e-3)])
def test_criterion_equals_dense_errors_of_the_same_resamples(engine, mode, rtol):
    """Smoothed curves differ by the binning of their jumps."""
    z, d, x = simulate(100)
    h, g = np.geomspace(0.05, 1, 11), [0.05, 0.2, 0.8] if mode == "smoothed-beran" else [None]
    options = {
        "at": 0.4,
        "bw_selec": "bootstrap",
        "grid_bw": [h, g] if g[0] else h,
        "control": control_presmooth(n_boot=40, save_mise=True),
    }
    fit, ours = (
        presmooth(z, d, mode=mode, covariates=x, rng=1, **options),
        model(mode, z, d, x, **options),
    )
    t, weights = ours.error_rule()
    assert_allclose(t, np.linspace(0, np.quantile(z, 0.95), 100))

    def curve(z, d, x, h, g=None):
        w, times = dense.weights(x, [0.4], h, "gaussian"), np.unique(z)
        if g is None:
            return dense.weighted_curve(z, w * d, w, "S", t)
        jumps = -np.diff(dense.weighted_curve(z, w * d, w, "S", times), prepend=1)
        return dense.smoothed(times, jumps, "S", t, g, "gaussian", True)

    rows = ours.resampler.draw(ours.request.seed, 0, 40, 100)
    resamples = zip(rows.time, rows.status, rows.covariates, strict=True)
    curves = np.array([[[curve(*resample, a, b) for b in g] for a in h] for resample in resamples])
    expected = ((curves - curve(z, d, x, *fit.pilot_bw)) ** 2 @ weights).mean(axis=0)
    assert_allclose(fit.mise, np.squeeze(expected), rtol=rtol)


@ignore_warnings
def test_pilots_follow_their_formulas():
    z, d, x = simulate(covariates=2)
    control = control_presmooth(n_boot=8, pilot_c=1.2)
    fit = presmooth(
        z, d, mode="smoothed-beran", bw_selec="boot", covariates=x, at=[0.5, 0.5], control=control
    )
    ranges = np.diff(np.quantile(np.column_stack([x, z]), [0.025, 0.975], axis=0), axis=0)[0]
    assert_allclose(
        fit.pilot_bw, ranges * [0.6, 0.6, 0.75] * d.sum() ** np.array([-1 / 4, -1 / 4, -1 / 7])
    )
    assert np.ptp(fit.bandwidth[:2] / fit.pilot_bw[:2]) < 1e-12


@pytest.mark.parametrize("mode", ["beran", "smoothed-beran", "semiparametric-beran"])
def test_search_brackets_the_minimum_whatever_the_threads_and_other_points(mode):
    def fit(at, n_jobs):
        control = control_presmooth(n_boot=120, n_jobs=n_jobs, save_mise=True)
        return presmooth(
            "time",
            "status",
            load("kidtran"),
            mode=mode,
            bw_selec="bootstrap",
            covariates="age",
            at=at,
            control=control,
            rng=4,
        )

    alone, among = fit(50, 1), fit([60, 50], 3)[50]
    assert_array_equal(alone.mise, among.mise)
    best = np.unravel_index(alone.mise.argmin(), alone.mise.shape)
    for grid, place, bandwidth in zip(alone.grid_bw, best, alone.bandwidth, strict=True):
        assert grid[place] == bandwidth
        assert 1 < grid[place + 1] / grid[place - 1] < 1.3


def test_an_edge_warns():
    with pytest.warns(PresmoothWarning, match="upper edge"):
        presmooth(
            "time", "status", load("kidtran"), covariates="age", at=50, grid_bw=[0.3, 0.5], rng=1
        )


def test_late_entry_of_heavy_rows_does_not_swamp_early_risk_sets(engine):
    z, d, _ = simulate()
    x, t = np.linspace(0, 10, len(z)), np.array([3.0, 6.0])
    ours = model("beran", z + x, d, x, x, at=9)
    rows = ours.resampler.draw(ours.request.limits_seed, 0, 10, 6)
    for k, values in enumerate(replicates(ours, np.array([0.5]), t, 10).values):
        w = dense.weights(rows.covariates[k], [9], 0.5, "gaussian")
        expected = dense.weighted_curve(rows.time[k], w * rows.status[k], w, "S", t, rows.entry[k])
        assert_allclose(values, expected, atol=1e-10)


def test_times_that_say_nothing_do_not_steer_the_selector():
    z, d, x = simulate()

    def selected(x_est):
        return presmooth(z, d, covariates=x, at=0.5, bw_selec="boot", x_est=x_est, rng=1).bandwidth

    assert selected([0]) == selected(None)
    assert selected([-5, 1000]) == selected([0, z.max()])


def test_oversmoothing_skewed_times_warns():
    rng = np.random.default_rng(0)
    with pytest.warns(PresmoothWarning) as caught:
        presmooth(
            rng.lognormal(0, 3, 200),
            np.ones(200),
            bw_selec="bootstrap",
            mode="smoothed-beran",
            covariates=rng.random(200),
            at=0.5,
            rng=1,
        )
    assert "very skewed times" in str(caught[-1].message)
