"""The marginal resampler, and the core's estimators on its resamples."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._kernel.marginal.resampling import resampler
from presmooth._kernel.marginal.selection import bootstrap
from presmooth._native import core
from presmooth._numerics.quadrature import simpson_weights

from ... import dense
from ...data import AWKWARD, ignore_warnings, model, outcome, simulate


def rows_of(time, counts):
    """A resample's times, statuses and entry times. Risk sets do not depend on how entries pair."""
    counts = counts.astype(int)
    z = np.repeat(np.tile(time, 2), counts[:2].ravel())
    d = np.repeat([0.0, 1.0], counts[:2].sum(axis=1))
    entry = np.repeat(np.append(-1, time[:-1]), counts[2]) if len(counts) == 3 else None
    return *dense.ordered(z, d), entry


def dense_curve(z, d, entry, estimand, t, b1, b2, kernel):
    if entry is not None:  # the earliest entries go to the earliest exits
        entry = np.sort(entry)
    return dense.curve(z, dense.probability(z, d, b1, kernel), estimand, t, b2, kernel, entry=entry)


@ignore_warnings
@pytest.mark.parametrize("data", [*AWKWARD, "delayed entry"])
@pytest.mark.parametrize("estimand", "SHfh")
@pytest.mark.parametrize("kernel", dense.POWERS)
def test_criterion_equals_dense_estimates_of_the_same_resamples(
    engine, data, estimand, kernel, monkeypatch
):
    times, status = AWKWARD.get(data, AWKWARD["plain"])
    entry = times * np.linspace(0, 0.6, len(times)) if data == "delayed entry" else None
    b1 = np.array([0, 1e-12, 0.07, 0.6, 1e9])
    b2 = np.array([0.004, 0.2, 1.1, 1e9]) if estimand in "fh" else [None]
    control = control_presmooth(n_boot=11, length_grid_ise=14, save_mise=True)
    grids = [b1, b2] if estimand in "fh" else b1
    options = {"estimand": estimand, "bw_selec": "bootstrap", "grid_bw": grids, "kernel": kernel}
    call = partial(presmooth, times, status, entry=entry, control=control, rng=1, **options)
    fit = call()

    ours = model("presmoothed", times, status, entry=entry, control=control, **options)
    population = ours.resampler(ours.curve(fit.pilot_bw[0])).population
    t, weights = ours.region.error_rule()
    z, d = dense.ordered(times, status)
    reference = dense_curve(z, d, entry, estimand, t, fit.pilot_bw[0], fit.pilot_bw[-1], kernel)
    resamples = [
        rows_of(population.time, c) for c in core.draw_counts(population, ours.request.seed, 0, 11)
    ]
    curves = np.array(
        [
            [[dense_curve(*rows, estimand, t, a, b, kernel) for b in b2] for a in b1]
            for rows in resamples
        ]
    )
    expected = np.squeeze(((curves - reference) ** 2 @ weights).mean(axis=0))
    if estimand in "fh":  # a small sample goes through the moments of its jumps
        assert_allclose(fit.mise, expected, rtol=1e-9)
        monkeypatch.setattr(bootstrap, "_FEW_TIMES", 0)
    assert_allclose(call().mise, expected, rtol=1e-3)  # in single precision
    monkeypatch.setattr(resampler, "_MOST_SINGLE_ROWS", 0)
    assert_allclose(call().mise, expected, rtol=1e-9)
    monkeypatch.setattr(resampler, "_MOST_VECTOR_TIMES", 0)
    assert_allclose(call().mise, expected, rtol=1e-9)


def test_draws_have_the_stated_distribution():
    times, status = AWKWARD["plain"]
    ours = model("presmoothed", times, status)
    population = ours.resampler(ours.curve(0.4)).population
    counts = core.draw_counts(population, 5, 0, 4000)
    assert np.all(counts.sum(axis=(1, 2)) == len(times))
    p = dense.probability(*dense.ordered(times, status), 0.4)
    expected, observed = 4000 * np.concatenate([1 - p, p]), counts.sum(axis=0).ravel()
    assert not observed[expected == 0].any()
    assert stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 0.001
    assert counts.sum(axis=1).var() == pytest.approx(1 - 1 / len(times), rel=0.02)


@pytest.mark.parametrize("count", [3, 4, 9, 100])
def test_error_weights_integrate_cubics_exactly(count):
    assert simpson_weights(1, 3, count) @ np.linspace(1, 3, count) ** 3 == pytest.approx(20)


@pytest.mark.parametrize("estimand", "Sh")
def test_results_depend_on_the_seed_and_not_on_the_threads(estimand):
    def mise(seed, n_jobs):
        control = control_presmooth(n_boot=700, n_jobs=n_jobs, save_mise=True)
        return presmooth(*outcome("lung"), None, estimand, "boot", control=control, rng=seed).mise

    assert_array_equal(mise(1, 1), mise(1, 5))
    assert_array_equal(mise(np.random.default_rng(1), 2), mise(1, 1))
    assert mise(2, 1).flat[-1] != mise(1, 1).flat[-1]


@ignore_warnings
@pytest.mark.parametrize("estimand", "SHfh")
@pytest.mark.parametrize("n", [150, 3000, 100_000])
def test_single_precision_picks_as_double_does(estimand, n, monkeypatch):
    control, data = control_presmooth(n_boot=16, save_mise=True), simulate(n)[:2]
    grid = np.geomspace(0.02, 3, 7 if n > 3000 else 21)
    call = partial(presmooth, *data, None, estimand, "boot", grid_bw=grid, control=control, rng=1)
    single = call().mise
    monkeypatch.setattr(resampler, "_MOST_SINGLE_ROWS", 0)
    double = call().mise
    assert double.flat[single.argmin()] <= 1.001 * double.min()


def test_default_grid_extends_downward_on_the_same_resamples(monkeypatch):
    monkeypatch.setattr(resampler, "_MOST_SINGLE_ROWS", 0)
    times, status, _ = simulate(400)
    times[0], control = 60.0, control_presmooth(n_boot=64, save_mise=True)
    fit = presmooth(times, status, None, "h", "boot", control=control, rng=1)
    assert len(fit.grid_bw[1]) in (41, 61)
    assert_allclose(fit.grid_bw[1][-21:], np.geomspace(0.1, 1, 21) * np.ptp(times))
    assert fit.grid_bw[1][0] < fit.bandwidth[1] < np.ptp(times) / 10
    whole = presmooth(times, status, None, "h", "boot", grid_bw=fit.grid_bw, control=control, rng=1)
    assert_allclose(fit.mise, whole.mise, rtol=1e-10)


def test_the_last_minimum_wins():
    times = simulate()[0]
    fit = presmooth(
        times, np.ones(len(times)), None, "S", "boot", control=control_presmooth(n_boot=8)
    )
    assert fit.bandwidth[0] == np.ptp(times)  # without censoring, every b1 gives the same curve


def test_given_grids_warn_at_an_edge_and_when_shared():
    data, control = outcome("allo"), control_presmooth(n_boot=200)
    with pytest.warns(PresmoothWarning, match="lower edge"):
        assert (
            presmooth(*data, None, "S", "boot", grid_bw=[40, 30, 50], control=control).bandwidth
            == 30
        )
    with pytest.warns(PresmoothWarning) as caught:
        fit = presmooth(*data, None, "h", "boot", grid_bw=[2, 10, 40], control=control)
    assert "serves for both" in str(caught[0].message)
    assert_array_equal(*fit.grid_bw)


@pytest.mark.parametrize("estimand", "fh")
def test_rule_of_thumb_pilot_without_inner_events(estimand):
    times = np.arange(1.0, 51)
    with pytest.warns(PresmoothWarning) as caught:
        fit = presmooth(
            times, times < 5, None, estimand, "boot", control=control_presmooth(n_boot=16), rng=0
        )
    assert "rule of thumb" in str(caught[0].message)
    assert fit.pilot_bw[1] == pytest.approx(50 / (8 * 4**0.2))
