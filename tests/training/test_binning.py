"""For each number by which times are binned and read, a case that needs it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import control_presmooth, presmooth
from presmooth._hazard.bins import Bins
from presmooth._training.hidden_shape import walk_precision
from presmooth._training.train import fit_hazard

from ..data import SEED, assert_near
from ..training_data import binned, episodes


def all_events(times, step=0.0):
    n = len(times)
    return episodes(np.sort(times), np.ones(n), np.ones(n), np.empty((n, 0)), step=step)


def test_eight_tied_events_among_single_ones_are_a_peak():
    """Against two neighbours, eight of ten has a chance of 0.003. Against one, it has 0.02."""
    times = np.append(np.random.default_rng(SEED).exponential(size=200), np.ones(8))
    bins = binned(all_events(times), 32)[1]
    assert bins.edges[bins.peaks].tolist() == [1]


def test_the_bins_stay_few_however_many_the_peaks():
    days = np.arange(1.0, 2101)
    bins = binned(all_events(days.repeat(np.where(days % 7, 2, 60)), step=1.0), 32)[1]
    assert 100 < len(bins.edges) < 200


def test_a_peak_keeps_its_events_where_other_times_are_a_rounding_error_apart():
    times = np.append(np.random.default_rng(SEED).exponential(size=500), [1e-20, 2e-20])
    table = fit_hazard(all_events(np.append(times, np.ones(100)))).hazard.table(np.empty((1, 0)))
    fall = -np.diff(table(np.array([0.9999, 1.0]))[0])
    assert fall == pytest.approx(100 / 602, rel=0.2)


def test_a_vastly_fine_resolution_is_as_good_as_exact():
    times = np.random.default_rng(SEED).exponential(size=500)
    options = {"mode": "spline", "control": control_presmooth(resolution=1e-12)}
    assert_near(times, times > 0, [1.0], np.exp(-1), 0.1, **options)


def test_the_unit_of_time_does_not_move_a_cut_across_an_event():
    times = np.arange(1.0, 101)
    own = binned(all_events(times), 40)[1]
    for unit in np.geomspace(0.01, 365.25, 40):
        assert_allclose(binned(all_events(times * unit), 40)[1].events, own.events)


def test_inspections_hide_most_of_a_hazard_early_on():
    """Weibull's of shape 0.5 is four times as high at 0.016 as its mean before the first look."""
    lifetime = 8 * np.random.default_rng(SEED).weibull(0.5, 5000)
    right = np.where(lifetime < 10, np.ceil(lifetime), np.inf)
    fit = presmooth(np.floor(lifetime).clip(max=10), right=right, estimand="h", conf_level=0.95)
    table = fit.table([0.05, 5.05])
    early, late = np.log(table["upper"] / table["estimate"])
    assert early > 2 * late
    assert table["upper"][0] > 0.5 / np.sqrt(8 * 0.05)


def test_the_hidden_walk_is_finite_across_bins_of_no_length():
    edges = np.array([0, 0.5, *np.nextafter([0.5], 1), 0.5 + 2.3e-16, 0.5 + 3.4e-16, 1])
    assert np.linalg.cond(walk_precision(Bins(edges, np.ones(6)))) < 1e12


def test_an_effect_with_a_hump_is_not_constant():
    """It is on only in the middle of follow-up, and so has hardly any trend."""
    rng, arm = np.random.default_rng(SEED), np.arange(2000) % 2
    totals = rng.exponential(size=2000)
    times = np.where(arm, np.interp(totals, [0, 0.25, 1.15, 20], [0, 0.25, 0.7, 19.55]), totals)
    ratios = presmooth(times.clip(max=2), times < 2, covariates=arm).model.hazard_ratios()
    assert ratios.p_constant[0] < 1e-4
