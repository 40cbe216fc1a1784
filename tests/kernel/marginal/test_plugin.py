"""The plug-in selectors and their pilots."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import cumulative_trapezoid, simpson
from scipy.optimize import minimize

from presmooth import PresmoothWarning, control_presmooth, datasets, presmooth
from presmooth._episodes.counts import Counts
from presmooth._kernel.marginal.selection import pilots
from presmooth._kernel.marginal.selection.weibull import Mixture, fit_mixture
from presmooth._native import core
from presmooth._numerics.kernels import kernel_named

from ... import dense
from ...data import AWKWARD, PUBLIC, ignore_warnings, model, outcome, simulate


def test_alloauto_bandwidths_are_the_papers():
    fits = presmooth("time", "delta", datasets.load_alloauto(), "S", "plug-in", by="type")
    assert_allclose([fits[1].bandwidth[0], fits[2].bandwidth[0]], [4.51, 17.53], rtol=0.005)
    assert_allclose(fits[1].pilot_bw, [5.612775, 8.989902], rtol=1e-3)


class Dense:
    """The ingredients of the plug-in formulas, by direct sums and a fine trapezoid rule."""

    def __init__(self, name, kernel):
        self.z, self.d = dense.ordered(*outcome(name))
        self.n, self.kernel = len(self.z), kernel
        self.t = np.linspace(*np.quantile(self.z, [0.2, 0.8]), 99)
        self.inside = self.t * np.append(np.full(98, 1 + 1e-14), 1 - 1e-14)
        self.e = (self.z > self.inside[:, None]).mean(axis=1) + 1 / self.n

    def sums(self, t, b, mass):
        return [
            dense.kernel(self.kernel, (t[:, None] - self.z) / b, k) @ mass / b ** (k + 1)
            for k in range(3)
        ]

    def g(self, t, b):
        return self.sums(t, b, np.full(self.n, 1 / self.n))

    def p(self, t, b):
        g, psi = self.g(t, b), self.sums(t, b, self.d / self.n)
        total = np.where(g[0] > 0, g[0], np.inf)
        p = psi[0] / total
        slope = (psi[1] - p * g[1]) / total
        return p, slope, (psi[2] - 2 * slope * g[1] - p * g[2]) / total

    def alpha(self, p_bandwidth, g_bandwidth):
        t = np.linspace(0, self.t[-1], 60001)
        p, g = self.p(t, p_bandwidth), self.g(t, g_bandwidth)
        exposure = np.maximum((self.z > t[:, None]).mean(axis=1), 1 / self.n)
        return np.interp(
            self.t,
            t,
            cumulative_trapezoid((g[1] * p[1] + g[0] * p[2] / 2) / exposure, t, initial=0),
        )


@pytest.mark.parametrize(
    ("name", "kernel"), [("allo", "biweight"), ("tongue", "triweight"), ("larynx", "biweight")]
)
def test_survival_bandwidth_equals_its_formula(name, kernel):
    fit = presmooth(*outcome(name), bw_selec="plug-in", kernel=kernel)
    x, k = Dense(name, kernel), kernel_named(kernel)
    a = simpson(x.alpha(fit.pilot_bw[0], fit.pilot_bw[0]) ** 2, x=x.t)
    p, inner = (
        dense.probability(x.z, x.d, fit.pilot_bw[1], kernel),
        (x.z > x.t[0]) & (x.z < x.t[-1]),
    )
    q = np.sum((p * (1 - p) / (((x.z > x.z[:, None]).sum(axis=1) + 1) / x.n) ** 2)[inner]) / x.n
    assert fit.bandwidth[0] == pytest.approx(
        (k.cdf_covariance * q / (2 * x.n * k.variance**2 * a)) ** (1 / 3), rel=1e-3
    )


@pytest.mark.parametrize("name", ["allo", "auto", "larynx"])
@pytest.mark.parametrize("estimand", "fh")
@pytest.mark.parametrize("presmoothing", [True, False])
def test_density_and_hazard_bandwidths_minimise_the_amise(name, estimand, presmoothing):
    fit = presmooth(*outcome(name), None, estimand, "plug-in", presmoothing)
    x, k, pilot = Dense(name, "biweight"), kernel_named("biweight"), fit.pilot_bw
    p, g, e = x.p(x.t, pilot[0]), x.g(x.t, pilot[1]), x.e
    if estimand == "h":
        u = (
            (g[2] + 3 * g[0] * g[1] / e + 2 * g[0] ** 3 / e**2) * p[0]
            + 2 * (g[1] + g[0] ** 2 / e) * p[1]
            + g[0] * p[2]
        ) / e
        bias, y = (g[0] * p[2] + 2 * g[1] * p[1]) / e, g[0] / e**2
    else:
        rows = dense.probability(x.z, x.d, pilot[0])
        u = x.sums(x.t, pilot[2], dense.jumps(x.z, rows, "f"))[2]
        s = dense.curve(x.z, rows if presmoothing else x.d, "S", x.inside)
        bias = 2 * s / e * (p[1] * g[1] + p[2] * g[0] / 2 - p[0] * g[0] * x.alpha(*pilot[:2]))
        y = g[0] * (s / e) ** 2

    def amise(b1, b2):
        b1, b2 = np.asarray(b1)[..., None], np.asarray(b2)[..., None]
        overlap = dense.overlap(k.overlap_coefficients, b1 / b2)
        variance = (k.roughness[0] * y * p[0] ** 2 + overlap * y * p[0] * (1 - p[0])) / (x.n * b2)
        return simpson(k.variance**2 / 4 * (b2**2 * u + b1**2 * bias) ** 2 + variance, x=x.t)

    grid = np.ptp(x.z) * np.geomspace(0.003, 1, 150)
    assert amise(*fit.bandwidth) <= amise(grid[:, None] * presmoothing, grid).min() * (1 + 1e-5)
    assert presmoothing or fit.bandwidth[0] == 0


@pytest.mark.parametrize("power", [1, 2, 3])
@pytest.mark.parametrize("nodes", [1, 3, 150])
def test_the_sums_of_a_grid_in_any_order_are_the_dense_ones(nodes, power, engine):
    rng = np.random.default_rng(0)
    time, is_event = np.sort(rng.lognormal(0, 2, nodes)), rng.random(nodes) < 0.8
    counts = rng.uniform(1, 3, nodes) * [is_event, ~is_event]
    grid = np.append(np.geomspace(1e-3, 1e3, 41), [0.5, 0.5, 0.3, 2])
    weights = np.maximum(1 - ((time[:, None] - time) / grid[:, None, None]) ** 2, 0) ** power
    expected = np.moveaxis(weights @ counts.T, -1, 0)
    sums = core.grid_sums(time, *counts, grid, power)
    assert_allclose(sums, expected, 1e-11, 1e-11)
    assert not sums[expected == 0].any()
    freedom = core.validation_freedom(counts.sum(axis=0), *sums)
    assert_allclose(freedom, (counts.sum(axis=0) / expected.sum(axis=0)).sum(axis=1))


@pytest.mark.parametrize("data", AWKWARD)
def test_pilot_is_the_first_minimum_of_leave_one_out_cross_validation(data, engine):
    z, d = dense.ordered(*AWKWARD[data])
    grid = np.geomspace(0.003, 2, 40)
    weights = dense.kernel("biweight", (z[:, None] - z) / grid[:, None, None]) * (
        1 - np.eye(len(z))
    )
    total = weights.sum(axis=2)
    predicted = np.where(total > 0, weights @ d / np.where(total > 0, total, 1), d.mean())
    scores = ((d - predicted) ** 2).sum(axis=1)
    ours = model("presmoothed", z, d, estimand="f", grid_bw_pil=grid).pilots
    assert_allclose(ours._validation[0], scores, rtol=1e-8)
    assert ours.probability == grid[np.argmax(scores <= scores.min() * (1 + 1e-12))]


def test_summarising_a_large_sample_barely_moves_the_pilot(monkeypatch):
    data = simulate(40_000)[:2]
    summarised = presmooth(*data, None, "f").pilot_bw[0]
    monkeypatch.setattr(pilots, "_CROSS_VALIDATION_BINS", 10**6)
    assert summarised == pytest.approx(presmooth(*data, None, "f").pilot_bw[0], rel=0.03)


def test_mixture_derivatives_equal_differences_of_scipys_density():
    t, mixture = np.linspace(0.3, 3, 20001), Mixture(np.array([[0.8, 1, 0.3], [3.5, 2, 0.7]]))
    expected = sum(
        w * stats.weibull_min.pdf(t, shape, scale=s) for shape, s, w in mixture.components
    )
    for row in mixture.derivatives(t, 3):
        assert_allclose(row[5:-5], expected[5:-5], atol=2e-3)
        expected = np.gradient(expected, t)


def test_mixture_fit_finds_the_components_and_the_maximum(engine):
    rng = np.random.default_rng(3)
    lifetime = np.where(rng.random(250) < 0.4, 30 * rng.weibull(4, 250), 100 * rng.weibull(6, 250))
    z, d = dense.ordered(np.minimum(lifetime, (c := rng.exponential(300, 250))), lifetime <= c)
    found = fit_mixture(Counts(z, d, 1 - d)).components

    def loss(x):
        laws = [
            (stats.weibull_min(x[0], scale=x[1]), x[4]),
            (stats.weibull_min(x[2], scale=x[3]), 1 - x[4]),
        ]
        return -np.log(sum(w * np.where(d, law.pdf(z), law.sf(z)) for law, w in laws)).sum()

    best = minimize(loss, [4, 30, 6, 100, 0.4], method="Nelder-Mead", options={"xatol": 1e-6}).x
    assert_allclose([*found[0, :2], *found[1, :2], found[0, 2]], best, rtol=1e-3)
    assert (
        len(
            fit_mixture(
                Counts(np.sort(rng.weibull(2, 250)), np.ones(250), np.zeros(250))
            ).components
        )
        == 1
    )


SELECTIONS = [
    *({"estimand": e, "bw_selec": s} for e in "SHfh" for s in ("plug-in", "bootstrap")),
    *(
        {"estimand": e, "bw_selec": s, "presmoothing": False}
        for e in "fh"
        for s in ("plug-in", "bootstrap")
    ),
    *({"estimand": e, "kernel": "triweight"} for e in "Sfh"),
    {"estimand": "h", "mode": "semiparametric"},
    {"mode": "smooth-km", "bw_selec": "cvn"},
    {"mode": "smooth-km", "bw_selec": "cv"},
]


def widest(fit, times):
    """The cap on each bandwidth. A b2 that varies may reach four times follow-up."""
    varies = fit.bw_selec == "auto" and fit.estimand in "fh"
    return [np.ptp(times), 4 * times.max()][-len(fit.bandwidth) :] if varies else np.ptp(times)


@ignore_warnings
@pytest.mark.parametrize("name", PUBLIC)
def test_every_selector_is_sensible_and_follows_the_unit(name):
    times, status = outcome(name)
    for options in SELECTIONS:
        fits = [
            presmooth(times * unit, status, rng=1, control=control_presmooth(n_boot=24), **options)
            for unit in (1, 1e-6, 1e6)
        ]
        bandwidth = fits[0].bandwidth
        assert np.all((bandwidth >= 0) & (bandwidth <= widest(fits[0], times))), options
        assert np.isfinite(fits[0].estimate).all()
        if options.get("estimand", "S") in "fh":
            assert bandwidth[-1] > np.ptp(times) / 200, options
        assert_allclose(
            [fits[1].bandwidth * 1e6, fits[2].bandwidth / 1e6],
            [bandwidth] * 2,
            rtol=1e-3,
            err_msg=str(options),
        )


@ignore_warnings
@pytest.mark.parametrize("data", AWKWARD)
@pytest.mark.parametrize("estimand", "Sfh")
def test_plugin_copes_with_awkward_data(data, estimand):
    fit = presmooth(*AWKWARD[data], None, estimand)
    assert np.isfinite(fit.estimate).all()
    assert np.all(fit.bandwidth <= widest(fit, AWKWARD[data][0]))


def test_degenerate_probabilities_warn():
    times = np.arange(1.0, 41)
    with pytest.warns(PresmoothWarning, match="largest allowed"):
        assert presmooth(times, np.ones(40), bw_selec="plug-in").bandwidth[0] == 39
    with pytest.warns(PresmoothWarning, match="separates"):
        assert presmooth(times, times < 20, bw_selec="plug-in").bandwidth[0] == 0


def test_control_options_reach_the_plugin():
    data = outcome("auto")

    def fit(**options):
        return presmooth(*data, None, "f", "plug-in", control=control_presmooth(**options))

    capped = fit(k=0.05)
    assert max(*capped.bandwidth, *capped.pilot_bw) == pytest.approx(0.05 * np.ptp(data[0]))
    assert_allclose(fit(q_weight=(0.1, 0.7)).q_weight, np.quantile(data[0], [0.1, 0.7]))
    assert_allclose(fit(length_grid_bw_plugin=99).bandwidth, fit().bandwidth, rtol=0)
    assert not np.allclose(fit(length_grid_bw_plugin=9).bandwidth, fit().bandwidth)
    assert_allclose(
        fit(pilot_par_ini=[1, 5, 1, 15, 2, 40, 0.3, 0.3]).bandwidth, fit().bandwidth, rtol=0.3
    )
