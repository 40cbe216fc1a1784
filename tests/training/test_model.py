"""The parts of the hazard model, against dense formulas and numerical derivatives."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import softmax

from presmooth._estimands import ESTIMANDS
from presmooth._hazard.bases.basis import Points
from presmooth._hazard.curves.population import Population
from presmooth._native import core
from presmooth._training.likelihood.likelihood import Likelihood
from presmooth._training.likelihood.tally import Tally
from presmooth._training.train import fit_hazard

from ..training_data import binned, curve_errors, episodes, hazard_curve


def make_rows(n, step=0.0, has_entry=False):
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.normal(size=n), rng.lognormal(size=n), rng.integers(0, 3, n)])
    lifetime = rng.exponential(3, n) / np.exp(0.7 * x[:, 0] + 0.3 * x[:, 2])
    entry = rng.integers(0, 3, n) * 0.5 * has_entry
    stay = np.minimum(lifetime, 4)
    times = entry + (np.ceil(stay / step) * step if step else stay)
    order = np.argsort(times)
    columns = times[order], 1.0 * (lifetime < 4)[order], rng.uniform(0.5, 2, n), x[order]
    return episodes(*columns, (0, 0, 3), entry[order] if has_entry else None, step=step)


@pytest.mark.parametrize("has_entry", [False, True])
@pytest.mark.parametrize("step", [0, 0.5])
def test_the_tally_is_each_rows_overlap_with_each_bin(step, has_entry):
    rows = make_rows(300, step, has_entry)
    (fitted, bins), groups = binned(rows, 20), np.arange(300) % 7
    tally, edges = Tally.of(fitted, bins, groups, 7), bins.edges[:, None]
    entry, member = rows.entry if has_entry else 0, np.eye(7)[groups] * rows.weights.each[:, None]
    exits = rows.times - step * rows.status
    overlap = np.maximum(np.minimum(exits, edges[1:]) - np.maximum(entry, edges[:-1]), 0)
    assert_allclose(tally.exposure.matrix()[1:] * bins.span, overlap @ member, atol=1e-10)
    events = np.zeros(tally.exposure.matrix().shape)
    events[tally.bins, tally.groups] = tally.events
    within = (edges[:-1] < rows.times) & (rows.times <= edges[1:])
    assert_allclose(events[1:], within * rows.status @ member)


@pytest.mark.parametrize("n", [200, 2100])
@pytest.mark.parametrize("step", [0, 0.5])
def test_the_likelihood_and_its_derivatives(step, n):
    rows = make_rows(n, step)
    fit = fit_hazard(rows)
    bins, predictor, mean = fit.bins, fit.posterior.predictor, fit.posterior.mean
    columns = predictor.columns(predictor.in_time(bins.middles), Points(rows.covariates))
    tally = Tally.of(fit.rows, bins, np.arange(n), n)
    likelihood = Likelihood(columns, tally)

    def dense(coefficients):
        rates = np.exp(columns.log_rates(coefficients))
        own = rates[tally.bins, tally.groups]
        chances = -np.expm1(-own * step / bins.span) if step else own
        return tally.events @ np.log(chances) - np.sum(rates * tally.exposure.matrix())

    here, move = likelihood(mean), np.random.default_rng(1).normal(0, 1e-6, len(mean))
    ahead, behind = likelihood(mean + move), likelihood(mean - move)
    change = dense(mean + move) - dense(mean - move)
    assert_allclose([ahead.value - behind.value, 2 * here.gradient @ move], change, rtol=1e-4)
    assert_allclose(behind.gradient - ahead.gradient, 2 * here.information @ move, 1e-5, 1e-9)
    assert_allclose(likelihood.scores(mean).sum(axis=1), here.gradient, atol=1e-8)


@pytest.mark.parametrize(("size", "alike"), [(3, 1), (1, 8), (19, 11)])
def test_a_shrunken_term_has_the_mean_and_spread_of_its_mixture(size, alike, engine):
    """The coefficients are observed with normal noise, so the exact posterior is closed. After the
    spike, `alike` components lack the last coefficient, and as many have it."""
    rng = np.random.default_rng(0)
    noise, seen = np.cov(rng.normal(size=(size, 4 * size)), ddof=0), rng.normal(size=size)
    noise, chances = np.atleast_2d(noise) / 2, rng.dirichlet(np.ones(1 + 2 * alike))
    deviations = rng.uniform(0.3, 1, (len(chances), size))
    deviations[0] = deviations[: 1 + alike, -1] = 0
    priors = [np.diag(x**2) for x in deviations]
    logs = [stats.multivariate_normal(cov=noise + x).logpdf(seen) for x in priors]
    exact = softmax(np.log(chances) + logs)
    gains = [x @ np.linalg.inv(noise + x) for x in priors]
    means = np.array([gain @ seen for gain in gains])

    information, precision, between = np.linalg.inv(noise), np.eye(size), np.zeros((size, size))
    covariance = np.linalg.inv(information + precision)
    posterior = covariance @ information @ seen, np.ascontiguousarray(covariance)
    term = np.array([size], np.int32), np.array([len(chances)], np.int32), deviations
    weights, evidence = chances.copy(), np.zeros(len(chances))
    core.shrink_terms(*term, np.log(chances), *posterior, precision, between, weights, evidence, 1)
    assert_allclose(weights, exact)
    assert_allclose(evidence, logs - logs[0], atol=1e-10)
    assert_allclose(core.weigh_terms(*term, information, information @ seen), evidence, atol=1e-10)
    mean = np.linalg.solve(information + precision, information @ seen)
    assert_allclose(mean, exact @ means, atol=1e-6)  # components below 1e-7 are left out
    assert_allclose(between, np.cov(means.T, aweights=exact, ddof=0), atol=1e-6)


def test_a_component_whose_posterior_is_improper_has_no_evidence(engine):
    term = np.array([2], np.int32), np.array([3], np.int32), np.repeat([0.1, 3, 0.2], 2)
    evidence = core.weigh_terms(*term, np.diag([-1.0, 1]), np.zeros(2))
    assert_allclose(evidence, [-np.log1p(-(0.1**4)) / 2, -np.inf, -np.log1p(-(0.2**4)) / 2])


@pytest.mark.parametrize("estimand", [ESTIMANDS[x] for x in "SHfh"], ids=list("SHfh"))
@pytest.mark.parametrize("is_averaged", [False, True])
def test_a_curves_errors_are_its_derivatives(is_averaged, estimand):
    rows = make_rows(700)
    fit, point = fit_hazard(rows), np.array([0.5, 2, 1])
    population = Population.of_one(point)
    if is_averaged:
        point[:2] = np.nan
        population = Population(rows.covariates[:, :2], *np.full((2, 700), 1 / 700)).filling(point)
    t, normals = fit.bins.edges[3::4], np.random.default_rng(1).normal(size=len(fit.error_root))

    def values(size):
        mean = fit.posterior.mean + size * fit.error_root @ normals
        moved = replace(fit, posterior=replace(fit.posterior, mean=mean))
        return estimand.to_count(estimand.of(hazard_curve(moved, population).table)(t))

    errors = curve_errors(fit, population, estimand, t)[:-1]
    # The risk score's own columns are held fixed, as they are in the fit.
    slopes = (values(1e-5) - values(-1e-5)) / 2e-5
    # An average takes those at risk to be the same throughout each step of its table.
    allowed = (1e-2 if is_averaged else 1e-4) * np.linalg.norm(errors, axis=0)
    assert np.all(np.abs(normals @ errors - slopes) < allowed)


def inspected_rows(n, has_covariates):
    """Exact, left-censored, right-censored and interval rows, on a grid that the bins can
    follow."""
    rng, rows = np.random.default_rng(2), make_rows(n)
    is_interval = (rows.status > 0) & (rng.random(n) < 0.8)
    left = np.where(is_interval, (rows.times - rng.exponential(size=n)).clip(0), rows.times)
    right = np.where(is_interval, np.minimum(rows.times + rng.exponential(size=n), 4), rows.times)
    order = np.argsort(right)
    x = rows.covariates[order][:, : 3 * has_covariates]
    columns = right[order], rows.status[order], rows.weights.each[order], x, (0, 0, 3)[: x.shape[1]]
    return episodes(*columns, left=left[order])


@pytest.mark.parametrize("n", [200, 2100])
def test_the_likelihood_of_intervals_and_its_derivatives(monkeypatch, n):
    rows = inspected_rows(n, has_covariates=True)
    fit = fit_hazard(rows)
    bins, predictor, mean = fit.bins, fit.posterior.predictor, fit.posterior.mean
    columns = predictor.columns(predictor.in_time(bins.middles), Points(rows.covariates))
    likelihood = Likelihood(columns, Tally.of(rows, bins, np.arange(n), n))
    edges = bins.edges[:, None]

    def dense(coefficients):
        rates = np.exp(columns.log_rates(coefficients))[1:] / bins.span
        left, right = (
            np.sum(rates * (t.clip(edges[:-1], edges[1:]) - edges[:-1]), axis=0)
            for t in (rows.left, rows.times)
        )
        own = rates[np.searchsorted(bins.edges, rows.times) - 1, np.arange(n)]
        chances = np.where(rows.left < rows.times, -np.expm1(left - right), own)
        return rows.weights.each @ (rows.status * np.log(chances) - left)

    here, move = likelihood(mean), np.random.default_rng(1).normal(0, 1e-6, len(mean))
    ahead, behind = likelihood(mean + move), likelihood(mean - move)
    change = dense(mean + move) - dense(mean - move)
    assert_allclose([ahead.value - behind.value, 2 * here.gradient @ move], change, rtol=1e-4)
    moves = 1e-6 * np.eye(len(mean))
    observed = [
        (likelihood(mean - x).gradient - likelihood(mean + x).gradient) / 2e-6 for x in moves
    ]
    # The information differs from the observed one only by the part that curves upwards.
    assert np.linalg.eigvalsh(here.information - observed).min() > -1e-4
    monkeypatch.setattr("presmooth._training.likelihood.likelihood.made_concave", lambda x, *_: x)
    assert_allclose(likelihood(mean).information, observed, 1e-6, 1e-5)


@pytest.mark.parametrize("step", [0, 0.5])
def test_a_hazard_holds_nothing_that_grows_with_the_rows(step):
    few, many = (len(pickle.dumps(fit_hazard(make_rows(n, step)).hazard)) for n in (2000, 40_000))
    assert many < 3 * few < 200_000


def test_a_hazard_keeps_its_last_value_up_to_a_horizon():
    hazard, points = fit_hazard(make_rows(500)).hazard, make_rows(5).covariates
    within, longer = hazard.table(points), replace(hazard, horizon=12.0).table(points)
    t = np.linspace(0, 4, 9)
    assert_allclose(longer(t), within(t))
    last = within.hazard(np.array([4.0]))
    assert_allclose(longer.cumulative_hazard(t + 4), within.totals[:, -1:] + last * t)
