"""The cases for which the hazard model has a rule or a constant."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from presmooth import presmooth
from presmooth._episodes.derived import without_covariates
from presmooth._estimands import CUMULATIVE_HAZARD
from presmooth._hazard.curves.population import Population
from presmooth._hazard.terms import Role
from presmooth._training.influence import score_variance
from presmooth._training.likelihood import posterior
from presmooth._training.likelihood.posterior import matrix_root
from presmooth._training.train import fit_hazard

from ..data import COUNTS, SEED
from ..training_data import curve_errors, episodes, hazard_curve

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


def spline(z, d=None, estimand="S", **options):
    return presmooth(z, z >= 0 if d is None else d, None, estimand, mode="spline", **options)


def test_a_long_wait_for_events_has_no_hazard_but_has_limits(rng):
    z = 1000 + rng.exponential(10, 2000)
    assert spline(z)(999) == 1
    fit = spline(z, estimand="h", x_est=[500, 1001], conf_level=0.95)
    assert 1 < fit.upper[0] * 2000 * 1000 < 4  # events, as by the rule of three
    assert abs(fit.estimate[1] - 0.1) < 4 * fit.std_err[1] < 0.03


def test_visits_find_the_events_since_the_last_visit(rng):
    visits, z = np.array([1, 3, 6, 12, 24, 36, 48]), rng.exponential(15, 4000)
    recorded = visits[np.searchsorted(visits[:-1], z)]
    fit = spline(recorded, z <= 48, "h", x_est=[9, 12, 18, 24], conf_level=0.95)
    assert np.all(np.abs(fit.estimate - 1 / 15) < 4 * fit.std_err)
    assert np.all(fit.std_err < 0.005)


@pytest.mark.parametrize("power", [3, 4, 5])
def test_lifetimes_that_span_many_orders_of_magnitude(power, rng):
    """Only the scale of the events' ranks can follow them. Kolmogorov's limit is for 0.999."""
    z, levels = rng.exponential(size=3000) ** power, np.geomspace(0.02, 3, 20)
    assert np.abs(spline(z)(levels**power) - np.exp(-levels)).max() < 1.95 / np.sqrt(3000)


def test_a_fit_to_skewed_lifetimes_and_twin_covariates_settles(rng, monkeypatch):
    """No fit of the search may take 40 steps."""
    monkeypatch.setattr(posterior, "_MOST_STEPS", 40)
    for _ in range(4):
        x = rng.normal(size=(1500, 2))[:, [0, 0, 1]]
        z = rng.pareto(0.5, 1500) * np.exp(3 * x[:, 0])
        rows = episodes(np.sort(z), *np.ones((2, 1500)), x[np.argsort(z)], (0,) * 3)
        assert fit_hazard(rows).posterior.has_converged


def exponential_quantiles(n):
    return -np.log1p(-(np.arange(n) + 0.5) / n)


def test_a_hazard_that_looks_constant_may_be_so():
    """Over the events' root, a constant's relative error is 1, and a line's at its end is 2."""
    z = exponential_quantiles(8000) * 5
    fit = spline(np.minimum(z, 1), z < 1, "h", x_est=[1], conf_level=0.95)
    assert 1 < fit.std_err[0] / fit.estimate[0] * np.sqrt(fit.n_events) < 1.6


def test_the_limits_of_a_vast_life_table_allow_for_the_splines_own_error():
    age = np.arange(1.0, 101)
    total = np.cumsum(np.append(0.006, 2e-4 + 3e-5 * np.exp(0.1 * age[1:])))
    weights = np.round(1e13 * -np.diff(np.exp(-total), prepend=1, append=0))
    options = {"weights": weights, "x_est": [1, 50, 80], "conf_level": 0.99, "control": COUNTS}
    assert spline(np.append(age, 100), np.arange(101) < 100, "H", **options).contains(
        total[[0, 49, 79]]
    )


@pytest.mark.parametrize("last", [23, 24, 25, 48, 96])
def test_no_cut_falls_on_a_recorded_time(last):
    """Each time has the same number of events, so simple fractions would fall on them."""
    z, t = np.arange(1.0, last + 1), np.array([2.0, 11, 20])
    assert_allclose(spline(z / 7, estimand="H")(t / 7), spline(z, estimand="H")(t), 1e-6)


def test_many_events_at_one_instant_are_a_drop_in_s(rng):
    z = np.where(np.arange(6000) < 1500, 2.0, rng.exponential(3, 6000))
    fit = spline(z, covariates=rng.normal(size=6000))
    assert_allclose(fit([1.99, 2]), 0.75 * np.exp(-2 / 3) + np.array([0.25, 0]), atol=0.025)


def test_a_modest_effect_of_an_arm_is_not_shrunk_away():
    """Two standard errors of effect: with its chance of being absent, about 0.6 would remain."""
    z, arm = exponential_quantiles(200), np.repeat([0, 1], 200)
    fits = spline(np.append(z, z * np.exp(0.2)), estimand="H", covariates=arm, at=[0, 1])
    assert 0.17 < np.log(fits[0](1) / fits[1](1)) < 0.21


def clustered(rng, count, size):
    """Clusters with a gamma frailty, of which three are in arm 0. H(t) = log(1 + t) in both."""
    units = np.repeat(np.arange(count), size)
    x = np.column_stack([units >= 3, rng.normal(size=len(units))])
    z = rng.exponential(size=len(units)) / rng.exponential(size=count)[units]
    order = np.argsort(z)
    rows = np.minimum(z, 3)[order], 1.0 * (z < 3)[order], np.ones(len(z)), x[order], (0, 0)
    return episodes(*rows, units=units[order])


def estimate_and_error(rows, arm=1.0):
    fit, point = fit_hazard(rows), Population.of_one(np.array([arm, 0]))
    curve = hazard_curve(fit, point)
    t = np.array([0.3, 1])
    errors = curve_errors(fit, point, CUMULATIVE_HAZARD, t)
    return curve.table.cumulative_hazard(t), np.linalg.norm(errors, axis=0)


def test_limits_from_a_few_clusters_cover(rng):
    """If 93% do, fewer than 50 of 60 do once in 400 tries."""
    fits = [estimate_and_error(clustered(rng, 12, 25), arm=0.0) for _ in range(60)]
    assert sum(abs(np.log(x[1] / np.log(2))) < 1.96 * error[1] / x[1] for x, error in fits) >= 50


def test_copies_under_one_unit_add_nothing(rng):
    own = clustered(rng, 400, 1)
    columns = own.times, own.status, own.weights.each, own.covariates
    rows = episodes(*columns, (0, 0))
    copied = episodes(*(x.repeat(4, 0) for x in columns), (0, 0), units=np.arange(400).repeat(4))
    (estimate, error), (again, wider) = map(estimate_and_error, (rows, copied))
    assert np.all(np.abs(again - estimate) < error / 3)
    assert_allclose(wider, error, rtol=0.2)
    freedom = [sum(fit_hazard(x).posterior.effective_df().values()) for x in (rows, copied)]
    assert freedom[1] == pytest.approx(freedom[0], rel=0.15)
    assert_allclose(estimate_and_error(own)[0], estimate)


@pytest.mark.parametrize("count", [60, 300])
def test_a_units_influence_is_the_effect_of_its_weight(count, rng):
    rows = without_covariates(clustered(rng, count, 1))
    fit, t = fit_hazard(rows), np.array([3.0])
    scores = np.hstack(list(fit.unit_scores()))
    curve = hazard_curve(fit, Population.of_one(np.empty(0)))
    rises = curve.mixture.derivatives.of_rises([0])[:-1]
    slopes = curve.table.read_total(rises.cumsum(axis=1), t)
    influence = scores.T @ fit.posterior.covariance() @ slopes
    # For Nelson-Aalen, it is the row's event less its share of the events, over the rows at risk.
    at_risk = np.arange(count, 0, -1.0)
    classical = rows.status / at_risk - np.cumsum(rows.status / at_risk**2)
    assert np.corrcoef(influence[rows.weights.ids, 0], classical)[0, 1] > 0.9
    assert np.linalg.norm(influence) == pytest.approx(np.linalg.norm(classical), rel=0.25)


def test_a_variance_from_few_units_reaches_as_far_as_students_limits():
    for count in (12, 30, 100):
        widening = np.sqrt(score_variance([np.ones((1, count))])[0, 0] / count)
        assert widening * stats.norm.ppf(0.975) == pytest.approx(stats.t.ppf(0.975, count), 0.015)


def test_the_error_of_a_doubtful_slope_is_that_of_its_exact_posterior():
    """A slope 2.5 errors from 0 may be absent. Its posterior is then a mixture of normals."""
    z, x = exponential_quantiles(100), np.repeat(np.arange(4.0), 100)
    z = np.tile(z, 4) * np.exp(-0.11 * x)
    order = np.argsort(z)
    fit = fit_hazard(episodes(z[order], *np.ones((2, 400)), x[order, None], (0,)))
    fitted = fit.posterior
    term = next(term for term in fitted.predictor.terms if term.role is Role.SLOPE)
    own = fitted.predictor.places[term]
    # What the data and the other terms' priors say of the slope, as a normal likelihood.
    precision = np.linalg.inv(fitted.covariance()[own, own])
    information = precision - fitted.precision[own, own]
    linear = precision @ fitted.mean[own]
    weights, means, squares = [], [], []
    for deviations, chance in zip(term.prior.deviations, term.prior.chances, strict=True):
        root = np.diag(deviations)
        inner = np.eye(2) + root @ information @ root
        covariance = root @ np.linalg.solve(inner, root)
        mean = covariance @ linear
        weights.append(chance * np.exp(linear @ mean / 2) / np.sqrt(np.linalg.det(inner)))
        means.append(mean.sum())
        squares.append(covariance.sum() + mean.sum() ** 2)
    exact = np.average(squares, weights=weights) - np.average(means, weights=weights) ** 2
    found = np.sum(fit.error_root[own].sum(axis=0) ** 2)
    assert np.sqrt(found) == pytest.approx(np.sqrt(exact), rel=0.05)


def test_a_root_is_found_where_the_usual_eigensolver_fails(monkeypatch):
    def fail(_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "eigh", fail)
    matrix = np.array([[4.0, 1.0], [1.0, 9.0]])
    root = matrix_root(matrix)
    np.testing.assert_allclose(root @ root.T, matrix)
