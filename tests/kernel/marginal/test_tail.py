"""The default S, H and F to the very end of follow-up, where few rows are at risk."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.designs.marginal import TAIL_DESIGNS
from presmooth import presmooth
from presmooth._native import core

from ... import dense
from ...data import SEED, ignore_warnings, simulate

pytestmark = ignore_warnings

MOST = 1.6
"""The default's mean squared error at any time, over the classical estimator's."""


def samples_of(name, n, count):
    rng = np.random.default_rng(SEED)
    return [TAIL_DESIGNS[name].sample(rng, n) for _ in range(count)]


def squared_error(samples, t, truth, **options):
    return np.mean([(presmooth(**x, **options)(t) - truth) ** 2 for x in samples], axis=0)


def rare_event_variance(rows, law, t):
    """The sum of dH / Y up to each t, which where events are rare is the variance of the classical
    S, H and F. Their squared errors have that mean, but a few hundred miss its large, rare part."""
    time = np.unique(rows["times"])
    weights = rows.get("weights", np.ones(len(rows["times"])))

    def at_risk(values):
        total = 0
        for sign, edge in ((1, rows["times"]), (-1, rows.get("entry", 0 * weights - 1))):
            order = np.argsort(edge)
            later = np.append(np.cumsum(values[order][::-1])[::-1], 0)
            total = total + sign * later[edge[order].searchsorted(time)]
        return total

    steps = np.diff(law.value("H", time), prepend=0) * at_risk(weights**2) / at_risk(weights) ** 2
    return np.interp(t, time, np.cumsum(steps))


@pytest.mark.parametrize(
    ("name", "n", "options"),
    [
        ("claims", 5000, {}),
        ("claims", 5000, {"estimand": "H"}),
        ("claims", 5000, {"kernel": "epanechnikov"}),
        ("one-in-100", 2000, {}),
        ("rare", 400, {}),
        ("claims-months", 5000, {}),
        ("claims-entry", 2000, {}),
        ("claims-weights", 5000, {}),
        ("claims-causes", 5000, {"estimand": "F", "cause": 1}),
    ],
    ids=str,
)
def test_the_last_rows_add_no_false_events(name, n, options):
    design, samples = TAIL_DESIGNS[name], samples_of(name, n, 200)
    is_late = design.grid > design.end / 2
    t, truth = design.grid[is_late], design.truth[int(options.get("estimand") == "H"), is_late]
    expected = np.mean([rare_event_variance(x, design.lifetime, t) for x in samples], axis=0)
    classical = np.maximum(squared_error(samples, t, truth, fixed_bw=0, **options), expected)
    assert np.all(squared_error(samples, t, truth, **options) <= MOST * classical)


@pytest.mark.parametrize("name", ["rare", "constant", "ageing"])
def test_the_default_still_gains(name):
    design, samples = TAIL_DESIGNS[name], samples_of(name, 100, 400)
    is_judged = design.grid < np.quantile([x["times"] for x in samples], 0.9)
    t, truth = design.grid[is_judged], design.truth[0, is_judged]
    ours, classical = (squared_error(samples, t, truth, fixed_bw=b).mean() for b in (None, 0))
    assert ours < classical


def test_chance_in_the_censorings_is_no_bias():
    """p is constant, so no bandwidth is biased, and the plug-in's should mostly be kept."""
    rng, kept = np.random.default_rng(SEED), []
    for _ in range(200):
        lifetime, censoring = rng.weibull(4, 400), 0.8 * rng.weibull(4, 400)
        fit = presmooth(np.minimum(lifetime, censoring), lifetime <= censoring)
        kept.append("reduced" not in repr(fit))
    assert np.mean(kept) > 0.5


def test_a_bias_that_lasts_may_not_undo_the_gain():
    """A pile of censorings biases all later times, though none of them by much."""
    design, samples = TAIL_DESIGNS["annual-visits"], samples_of("annual-visits", 100, 1000)
    t, truth = design.grid, design.truth[0]
    ours, classical = (squared_error(samples, t, truth, fixed_bw=b).mean() for b in (None, 0))
    assert ours < 1.05 * classical


@pytest.mark.parametrize(("time", "size"), [(0, 8), (5, 80)], ids=["on arrival", "later"])
def test_a_burst_of_events_is_not_spread(time, size):
    """The pilot hazard narrows to see the one at the start. The other shows only in the gap."""
    rng, n, samples = np.random.default_rng(SEED), 2000, []
    chance = size / n * np.exp(time / 10)
    for _ in range(200):
        burst = np.where(rng.random(n) < chance, time, np.inf)
        lifetime, censoring = np.minimum(rng.exponential(300, n), burst), rng.exponential(10, n)
        samples.append({"times": np.minimum(lifetime, censoring), "status": lifetime <= censoring})
    truth = np.exp(-time / 300) * (1 - chance)
    ours, classical = (squared_error(samples, time, truth, fixed_bw=b) for b in (None, 0))
    assert ours <= MOST * classical


def test_where_no_bandwidth_helps_the_default_is_kaplan_meier():
    """Censoring comes on six days, and any window blurs those into the events beside them."""
    fits = [presmooth(**rows) for rows in samples_of("annual-visits", 3000, 20)]
    assert np.median([fit.bandwidth[0] for fit in fits]) == 0


@pytest.mark.parametrize("name", ["claims", "claims-entry", "claims-weights", "claims-months"])
def test_the_bandwidth_repeats_the_curve(name):
    for rows in samples_of(name, 2000, 5):
        fit = presmooth(**rows)
        assert_array_equal(presmooth(**rows, fixed_bw=fit.bandwidth).estimate, fit.estimate)
        assert presmooth(**rows, estimand="H").bandwidth == fit.bandwidth


@pytest.mark.parametrize("kernel", dense.POWERS)
def test_the_forecast_equals_its_dense_formula(kernel):
    z, d = dense.ordered(*simulate(40)[:2])
    at_risk, width, ones = np.arange(40, 0, -1.0), 0.9, np.ones(40)
    reach = np.clip(z - z[0], 1e-12, width / 3)[:, None]
    pilot, smoother = (dense.kernel(kernel, (z[:, None] - z) / b) for b in (reach, width))
    exposure = at_risk * np.minimum(np.diff(z, prepend=2 * z[0] - z[1]), width / 3)
    expected = exposure * (pilot @ d) / (pilot @ exposure)
    exits = 1 - d + expected
    p = smoother @ expected / (smoother @ exits)

    bias = np.cumsum((p * exits - expected) / at_risk)
    moved = smoother * (exits / (smoother @ exits))[:, None] - np.eye(40)
    variance, noise = (
        np.cumsum(slopes / at_risk[:, None], axis=0) ** 2 @ count
        for slopes, count in (
            (np.eye(40) + (1 - p[:, None]) * moved, expected),
            (-p[:, None] * moved, 1 - d),
        )
    )
    excess, classical = bias**2 - 4 * noise, np.cumsum(expected / at_risk**2)
    worst = np.max((np.maximum(excess, 0) + variance + 40.0**-2) / (classical + 40.0**-2))
    lengths = np.diff(z, append=z[-1]) * np.exp(-2 * np.cumsum(d / at_risk))

    table = z, d, ones, at_risk, ones
    forecast = core.presmoothing_forecast(*table, dense.POWERS[kernel], width, np.inf)
    assert_allclose(forecast, [worst, lengths @ excess / (lengths @ classical)])
