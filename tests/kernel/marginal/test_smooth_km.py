from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._native import core

from ... import dense
from ...data import AWKWARD, ignore_warnings, model, outcome, replicates, simulate
from .test_bootstrap import rows_of


@pytest.mark.filterwarnings("ignore:events are recorded on a grid")
@pytest.mark.parametrize("data", AWKWARD)
@pytest.mark.parametrize("kernel", dense.POWERS)
@pytest.mark.parametrize("bound", ["none", "left"])
@pytest.mark.parametrize("h", [1e-9, 0.25, 1e7])
def test_estimates_equal_their_dense_formulas(data, kernel, bound, h):
    z, d = dense.ordered(*AWKWARD[data])
    t = np.concatenate([[0], z[:50:3], z[:20:2] + min(h, 0.25)])
    for estimand in "SHfh":
        fit = presmooth(
            z, d, None, estimand, fixed_bw=h, kernel=kernel, bound=bound, x_est=t, mode="smooth-km"
        )
        expected = dense.smoothed(
            z, dense.jumps(z, d, "S"), estimand, t, h, kernel, bound == "left"
        )
        assert_allclose(fit.estimate, expected, atol=1e-10 * max(expected.max(), estimand == "H"))


def refitted_criteria(z, d, h, kernel, reflect):
    """CVN and CV with a refit for each row. Gauss's rule is exact between the breakpoints."""
    edges = np.unique(np.clip(np.concatenate([[0], z, z - h, z + h, h - z]), 0, z[-1]))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    t = np.concatenate([(a + b) / 2 + (b - a) / 2 * nodes for a, b in pairwise(edges)])
    dt = np.outer(np.diff(edges) / 2, weights).ravel()
    spread = dense.kernel_cdf(kernel, (t[:, None] - z) / h) - reflect * dense.kernel_cdf(
        kernel, (-t[:, None] - z) / h
    )
    w, n, cvn, cv = dense.jumps(z, d, "S"), len(z), 0, 0
    for i in range(n):
        others = np.arange(n) != i
        without = spread[:, others] @ dense.jumps(z[others], d[others], "S")
        cvn += w[i] * dt @ (without - w.sum() * (z[i] <= t)) ** 2
        cv += dt @ (without - n * w[i] * (z[i] <= t)) ** 2 / n
    return {"cvn": cvn, "cv": cv}


def censored(kind):
    rng = np.random.default_rng(2)
    lifetime = 16 * rng.weibull(1.6, 45)
    lifetime = np.floor(lifetime / 2) * 2 if kind == "ties" else lifetime
    limit = {"constant": 12.724, "none": np.inf}.get(kind, rng.geometric(0.0574, 45))
    return dense.ordered(np.minimum(lifetime, limit), lifetime <= limit)


@ignore_warnings
@pytest.mark.parametrize("kind", ["constant", "geometric", "ties", "none"])
@pytest.mark.parametrize("kernel", dense.POWERS)
@pytest.mark.parametrize("bound", ["none", "left"])
def test_criteria_equal_refitting_without_each_row(kind, kernel, bound):
    z, d = censored(kind)
    grid = [1e-6, 0.3, 2.0, 7.1, z[-1]] + [90] * (bound == "none")
    expected = [refitted_criteria(z, d, h, kernel, bound == "left") for h in grid]
    for name in ("cvn", "cv"):
        control = control_presmooth(save_mise=True)
        fit = presmooth(
            z,
            d,
            None,
            "S",
            name,
            grid_bw=grid,
            kernel=kernel,
            bound=bound,
            control=control,
            mode="smooth-km",
        )
        assert_allclose(fit.mise, [criteria[name] for criteria in expected], rtol=1e-9)


def test_default_search_finds_the_minimum_of_a_fine_grid():
    data = outcome("lung")
    fine = presmooth(*data, mode="smooth-km", grid_bw=np.geomspace(5, 1000, 2000))
    fit = presmooth(*data, mode="smooth-km")
    assert fit.bw_selec == "cvn"
    assert fit.bandwidth[0] == pytest.approx(fine.bandwidth[0], rel=0.02)


def test_an_edge_warns():
    with pytest.warns(PresmoothWarning, match="upper edge"):
        presmooth(*outcome("lung"), mode="smooth-km", grid_bw=[1, 2])


@pytest.mark.parametrize("bound", ["none", "left"])
def test_resampled_densities_equal_dense_ones(engine, bound):
    z, d, t = np.round(simulate()[0], 1), simulate()[1], np.arange(12) / 10
    ours = model("smooth-km", z, d, estimand="f", bound=bound, kernel="triweight")
    population = model("presmoothed", z, d).curve(0).resampler(0).population
    draws = core.draw_counts(population, ours.request.limits_seed, 0, 5)
    for row, counts in zip(replicates(ours, [1.2], t, 5).values, draws, strict=True):
        times, status, _ = rows_of(population.time, counts)
        mass = dense.jumps(times, status, "S")
        narrow, wide = (
            dense.smoothed(times, mass, "f", t, b, "triweight", bound == "left") for b in (0.4, 0.6)
        )
        assert_allclose(row, (9 * narrow - 4 * wide) / 5, atol=1e-10)


def test_the_default_reflection_adds_no_warning_of_an_edge():
    grid = np.arange(1, 16)
    plain, default = (
        presmooth(*outcome("drug6mp"), mode="smooth-km", grid_bw=grid, bound=x)
        for x in ("none", None)
    )
    assert plain.bandwidth < default.bandwidth == 15
