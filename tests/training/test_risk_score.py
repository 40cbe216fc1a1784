"""The risk score's terms: effects that fade, and factors that have learnt their own outcomes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from presmooth import presmooth
from presmooth._hazard.bases.basis import Points, RiskScore
from presmooth._hazard.bases.lines import line_of
from presmooth._hazard.priors import Prior
from presmooth._training.search.fading import TimeProfiles, fading_term
from presmooth.sklearn import SplineEstimator

from ..data import SEED
from ..training_data import binned, episodes


def test_the_fading_term_is_the_frailtys_but_for_a_line_in_the_log_cumulative_hazard():
    rng = np.random.default_rng(SEED)
    points, weights = Points(rng.normal(size=(300, 1))), np.full(300, 1 / 300)
    line = line_of(0, 0, points, weights)
    score = RiskScore.of([line], [np.array([1.2])], points, weights)
    times = np.sort(rng.uniform(0, 2, 300))
    bins = binned(episodes(times, np.ones(300), np.ones(300), points.covariates), 32)[1]
    term = fading_term(score, np.diff(bins.edges), bins, Prior.normal(1))  # so H0(t) = t

    values = term.time_basis.columns(bins.middles[1:]).T @ points[term.basis]
    logs = np.log(bins.middles[1:, None] * bins.span) + 1.2 * points[line]
    rest = np.log1p(np.exp(logs)) - values
    fitted = np.polyval(np.polyfit(logs.ravel(), rest.ravel(), 1), logs)
    assert np.std(rest - fitted) < 0.03 * np.std(values)


def test_a_smooth_profile_is_followed_down_to_time_0():
    middles, times = np.geomspace(0.05, 0.9, 12), np.linspace(0, 0.9, 200)
    profiles = TimeProfiles(middles, np.log(middles[None] + 0.05))
    assert_allclose(profiles.columns(times)[0], np.log(times + 0.05))


@pytest.mark.parametrize("slopes", [[0.9], [0.7, -0.5, 0, 0]])
def test_lognormal_lifetimes_are_fitted_nearly_as_well_as_by_their_own_model(slopes):
    """The rival is least squares on the log times. Without fading, the error is over twice its."""
    rng, at = np.random.default_rng(SEED), np.linspace(0.3, 8, 20)
    errors = []
    for _ in range(30):
        x, new = rng.normal(size=(2, 600, len(slopes)))
        logs = 1.3 + x @ slopes + 0.7 * rng.normal(size=600)
        ours = SplineEstimator().fit(x, np.rec.fromarrays([logs < 9, np.exp(logs)]))
        fit, squares = np.linalg.lstsq(np.c_[np.ones(600), x], logs, rcond=None)[:2]
        truth = stats.norm.sf(np.log(at), 1.3 + (new @ slopes)[:, None], 0.7)
        own = stats.norm.sf(np.log(at), fit[0] + (new @ fit[1:])[:, None], np.sqrt(squares / 600))
        errors.append([np.mean((s - truth) ** 2) for s in (ours.predict_survival(new, at), own)])
    spline, rival = np.mean(errors, axis=0)
    assert spline < 2 * rival


def test_an_interaction_fades_with_the_other_effects():
    """Under proportional odds, the hazard ratio of any two rows falls to 1. The rival knows the
    model: it is the mean of the logistic residuals in each cell, which is 91% efficient."""
    rng, at = np.random.default_rng(SEED), np.geomspace(0.1, 6, 20)
    cells = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    means, errors = np.array([1, 1, 1, -0.5]), []
    for _ in range(20):
        cell = np.arange(4000) % 4
        z = rng.normal(size=4000)
        logs = means[cell] + 0.4 * z + rng.logistic(size=4000) / 2
        x = np.c_[cells[cell], z]
        ours = SplineEstimator().fit(x, np.rec.fromarrays([logs < 9, np.exp(logs)]))
        design = np.c_[np.eye(4)[cell], z]
        fit, squares = np.linalg.lstsq(design, logs, rcond=None)[:2]
        scale = np.sqrt(3 * squares / 4000) / np.pi
        truth = stats.logistic.sf(np.log(at), (means[cell] + 0.4 * z)[:200, None], 0.5)
        own = stats.logistic.sf(np.log(at), (design @ fit)[:200, None], scale)
        curves = ours.predict_survival(x[:200], at), own
        errors.append([np.mean((s - truth) ** 2) for s in curves])
    spline, rival = np.mean(errors, axis=0)
    assert spline < 2 * rival


def in_sets(rng, count, size):
    """Within each set, arm 1 has twice the hazard."""
    rows = pd.DataFrame({"arm": np.arange(count * size) % 2, "set": np.arange(count).repeat(size)})
    time = rng.exponential(5 / np.exp(rng.normal(size=count))[rows["set"]] / 2 ** rows["arm"])
    rows["set"] = rows["set"].astype("category")
    return presmooth(time.clip(max=6), time < 6, mode="spline", covariates=rows).model


def test_matched_pairs_give_the_ratio_within_a_pair():
    """With the pairs in the risk score, the mean is over 3."""
    rng = np.random.default_rng(SEED)
    logs = [np.log(in_sets(rng, 200, 2).hazard_ratios("arm").estimate[0]) for _ in range(12)]
    assert_allclose(np.mean(logs), np.log(2), atol=3.5 * 0.18 / np.sqrt(12))


@pytest.mark.parametrize(("count", "size", "has_test"), [(100, 4, False), (20, 30, True)])
def test_small_sets_give_no_test_that_a_ratio_is_constant(count, size, has_test):
    ratios = in_sets(np.random.default_rng(SEED), count, size).hazard_ratios("arm")
    assert np.isfinite(ratios.p_constant[0]) == has_test
    assert ("levels of set have so few events" in repr(ratios)) != has_test
