"""What lets the hazard model take many rows: runs of points, threads, and pools."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth._episodes.recording import Clock
from presmooth._estimands import ESTIMANDS
from presmooth._hazard.bases.basis import POINTS_PER_RUN, Points
from presmooth._hazard.curves import pooling
from presmooth._hazard.curves.incidence import IncidenceCurve
from presmooth._hazard.curves.mixture import Mixture
from presmooth._hazard.curves.population import Population
from presmooth._native.workers import Workers
from presmooth._training.causes import TrainedCauses
from presmooth._training.likelihood import likelihood
from presmooth._training.likelihood.binned import BinnedRows
from presmooth._training.likelihood.tally import Tally
from presmooth._training.train import fit_hazard

from ..training_data import binned, curve_errors, episodes, hazard_curve

N = 2 * POINTS_PER_RUN + 500
T = np.array([0.2, 1, 2.5, 3.9])


def make_rows(n, has_drift=True, cause=1):
    """The second covariate may change the shape of the hazard, and the third has a step."""
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.normal(size=(n, 3)), rng.integers(0, 2, n)])
    risk = np.exp(0.8 * x[:, 0] + 0.5 * (x[:, 2] > 0.5) - 0.4 * x[:, 3])
    lifetime = 2 * (rng.exponential(size=n) / risk) ** np.exp(0.3 * has_drift * x[:, 1])
    ends = np.array([np.full(n, 4.0), lifetime, rng.exponential(8 * np.exp(0.5 * x[:, 1]))])
    order = np.argsort(ends.min(axis=0))
    status = 1.0 * (ends.argmin(axis=0) == cause)
    return episodes(ends.min(axis=0)[order], status[order], np.ones(n), x[order], (0, 0, 0, 2))


@cache
def fitted(has_drift=True, cause=1):
    return fit_hazard(make_rows(N, has_drift, cause))


def test_a_fit_does_not_depend_on_threads_or_on_what_runs_keep(monkeypatch):
    monkeypatch.setattr(likelihood, "_MOST_KEPT", 0)
    again = fit_hazard(make_rows(N), workers=Workers(3))
    assert_array_equal(again.posterior.mean, fitted().posterior.mean)
    assert_array_equal(again.error_root, fitted().error_root)


@pytest.mark.parametrize("kind", ["exact", "rounded", "late", "intervals", "merged"])
def test_runs_add_up_to_the_likelihood_of_all_the_points_at_once(monkeypatch, kind):
    rows = make_rows(N)
    twice = np.random.default_rng(1).permutation(N) // 2
    rows = {
        "exact": rows,
        "rounded": replace(rows, times=np.ceil(rows.times * 4) / 4, clock=Clock(resolution=0.25)),
        "late": replace(rows, entry=rows.times * (np.arange(N) % 3) / 3),
        "intervals": replace(rows, left=rows.times * (1 - rows.status / 2)),
        "merged": replace(rows, covariates=rows.covariates[twice]),
    }[kind]
    (rows, bins), posterior = binned(rows, 20), fitted().posterior
    data = BinnedRows(rows, bins, 1)
    assert len(data.tally.runs) > 1
    in_runs = data.likelihood(posterior.predictor)(posterior.mean)
    monkeypatch.setattr("presmooth._training.likelihood.tally.POINTS_PER_RUN", N)
    at_once = BinnedRows(rows, bins, 1).likelihood(posterior.predictor)(posterior.mean)
    for name in ("value", "gradient", "information", "residuals"):
        assert_allclose(getattr(in_runs, name), getattr(at_once, name), 1e-9, 1e-7)


def test_a_pass_holds_less_than_the_exposures_of_every_bin_and_point(monkeypatch):
    monkeypatch.setattr(likelihood, "_MOST_KEPT", 0)
    rows, posterior = make_rows(100_000), fitted().posterior
    bins = binned(rows, 64)[1]
    tracemalloc.start()
    BinnedRows(rows, bins, 1).likelihood(posterior.predictor)(posterior.mean)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    dense = Tally.of(rows, bins, np.arange(100_000), 100_000).exposure.matrix()
    assert peak < dense.nbytes / 2


def test_a_run_of_points_uses_what_the_whole_remembers():
    line, points = fitted().lines[0], Points(make_rows(10).covariates)
    points.remember(line, np.arange(10.0)[None])
    assert_array_equal(points.part(slice(4, 8)).take(np.array([3, 0]))[line], [[7, 4]])


def population(has_clusters=False, order=slice(None)):
    covariates = fitted().rows.covariates[order, :3]
    units = np.arange(N) // 5 if has_clusters else None
    point = np.array([np.nan, np.nan, np.nan, 1])
    return Population(covariates, *np.full((2, N), 1 / N), units).filling(point)


def pooled_and_dense(monkeypatch, values):
    pooled = values()
    monkeypatch.setattr(pooling, "_FEW", N)
    return pooled, values()


def assert_close_in_standard_errors(pooled, dense):
    """Each holds estimates, and their errors from each source."""
    deviations = np.linalg.norm(dense[1], axis=0)
    assert np.all(np.abs(pooled[0] - dense[0]) < 0.03 * deviations)
    assert np.all(np.linalg.norm(pooled[1] - dense[1], axis=0) < 0.03 * deviations)


@pytest.mark.parametrize("estimand", [ESTIMANDS[x] for x in "Sfh"], ids=list("Sfh"))
@pytest.mark.parametrize("has_drift", [False, True])
def test_a_pooled_curve_is_the_mean_over_every_row(monkeypatch, has_drift, estimand):
    def values():
        curve = hazard_curve(fitted(has_drift), population())
        errors = curve_errors(fitted(has_drift), population(), estimand, T)
        return estimand.to_count(estimand.of(curve.table)(T)), errors

    pools = pooling.Pools.for_curves(population(), [fitted(has_drift).hazard])
    assert len(pools.for_errors().points) < N / 8
    assert has_drift or len(pools.points) < N / 4
    assert_close_in_standard_errors(*pooled_and_dense(monkeypatch, values))


def test_a_pooled_incidence_is_the_mean_over_every_row(monkeypatch):
    trained = TrainedCauses({k: fitted(False, k) for k in (1, 2)})

    def values():
        curve = IncidenceCurve(Mixture(trained.hazards, population()), 1)
        return curve.table(T), trained.errors.of_gradients(curve.gradients(T))

    assert_close_in_standard_errors(*pooled_and_dense(monkeypatch, values))


@pytest.mark.parametrize("has_clusters", [False, True])
def test_the_sampling_error_is_that_of_the_units_own_curves(has_clusters):
    fit, members, survival = fitted(), population(has_clusters), ESTIMANDS["S"]
    curves = fit.hazard.table(members.points)(T)
    influences = (curves / curves.mean(axis=0) - 1) / N
    by_unit = influences.reshape(-1, 5 if has_clusters else 1, len(T)).sum(axis=1)
    errors = curve_errors(fit, members, survival, T)
    assert_allclose(errors[-1], np.linalg.norm(by_unit, axis=0), 0.02)


def test_pools_do_not_depend_on_the_order_of_the_rows():
    shuffled = population(order=np.random.default_rng(1).permutation(N))
    one, other = (hazard_curve(fitted(False), x) for x in (population(), shuffled))
    assert_allclose(one.table(T), other.table(T), 1e-10)
    assert_allclose(
        one.gradients(ESTIMANDS["h"], T), other.gradients(ESTIMANDS["h"], T), 1e-7, 1e-12
    )
