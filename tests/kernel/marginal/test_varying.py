"""The "auto" f and h, whose smoothing bandwidth varies with time."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.stats import lognorm

from presmooth import control_presmooth, presmooth
from presmooth._kernel.marginal import risk_weighted
from presmooth._kernel.marginal.selection import auto_smoothing
from presmooth._native import core
from presmooth._numerics import varying
from presmooth._training.search.detail import Detail

from ... import dense
from ...data import COUNTS, SEED, assert_near, ignore_warnings, simulate

pytestmark = ignore_warnings


def censored(lifetime, censoring):
    return np.minimum(lifetime, censoring), lifetime <= censoring


def early_peak(rng, n=400):
    lifetime = rng.exponential(np.where(rng.random(n) < 0.2, 0.15, 15))
    return censored(lifetime, rng.uniform(0, 10, n))


def early_peak_hazard(t):
    early, late = 0.2 * np.exp(-t / 0.15), 0.8 * np.exp(-t / 15)
    return (early / 0.15 + late / 15) / (early + late)


def constant(rng):
    return censored(rng.exponential(5, 400), np.full(400, 3))


def hazards(draw, count, t, **options):
    rng = np.random.default_rng(SEED)
    return [presmooth(*draw(rng), None, "h", x_est=t, **options) for _ in range(count)]


def course(fit):
    return fit._workings.fit.varying.course


def dense_weights(kernel, t, width, time, start, stop):
    """The weights at t of jumps at `time`, in a line that is fitted over each row's time at risk.
    Gauss's rule is exact for the polynomial on each row's part of the window."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    low, high = (np.clip((x - t) / width, -1, 1)[:, None] for x in (start, stop))
    u = (low + high) / 2 + (high - low) / 2 * nodes
    heights = dense.kernel(kernel, u) * weights * (high - low) / 2 * width
    m0, m1, m2 = (np.sum(heights * u**k) for k in range(3))
    line = np.linalg.solve([[m0, m1], [m1, m2 + risk_weighted._RIDGE * m0]], [1, 0])
    v = (time - t) / width
    at_risk = np.sum((start < time[:, None]) & (time[:, None] <= stop), axis=1)
    return dense.kernel(kernel, v) * (line[0] + line[1] * v) * at_risk


def dense_jumps(z, p, entry, estimand):
    hazard = p / np.sum((entry < z[:, None]) & (z[:, None] <= z), axis=1)
    return hazard if estimand == "h" else -np.diff(np.cumprod(1 - hazard), prepend=1)


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize("kernel", dense.POWERS)
@pytest.mark.parametrize("estimand", "fh")
@pytest.mark.parametrize("mode", ["presmoothed", "semiparametric"])
def test_the_curve_is_the_dense_local_line(mode, estimand, kernel, is_late):
    z, d = dense.ordered(*early_peak(np.random.default_rng(SEED), 700))
    entry = np.where(is_late & (np.arange(700) % 3 == 1), z / 2, 0)
    fit = presmooth(z, d, None, estimand, mode=mode, kernel=kernel, entry=entry)
    t, jumps = z[-1] * np.linspace(0, 1, 40) ** 3, dense_jumps(z, fit.p_hat, entry, estimand)
    ladder, expected = course(fit).ladder, []
    for x in t:
        place = np.interp(x, course(fit).time, course(fit).places)
        rungs = [dense_weights(kernel, x, b, z, entry, z) @ jumps for b in ladder]
        expected.append(max(np.interp(place, np.arange(len(ladder)), rungs), 0))
    assert np.ptp(course(fit).places) > 3
    assert_allclose(fit(t), expected, 1e-9, 1e-12)
    weights = fit._workings.fit.varying.weights(t, z[:, None], 1)
    assert_allclose(np.maximum(jumps @ weights, 0), expected, 1e-9, 1e-12)


def test_rounded_jumps_are_spread_over_their_steps():
    z = np.repeat(np.arange(1.0, 11), 40)
    d = np.arange(400) % 40 < 25 - 2 * z
    fit = presmooth(z, d, None, "h", presmoothing=False, grid_bw=[1.5])
    months, t = np.arange(1, 11), np.linspace(0.5, 10, 39)
    jumps = np.repeat([d[z == k].sum() / np.sum(z >= k) / 4 for k in months], 4)
    time = (months[:, None] + np.array([-3, -1, 1, 3]) / 8).ravel()
    expected = [dense_weights("biweight", x, 1.5, time, 0 * z + 0.5, z + 0.5) @ jumps for x in t]
    assert_allclose(fit(t), np.maximum(expected, 0), 1e-9)


def test_the_criterion_is_the_distance_from_the_spline_and_a_charge(monkeypatch):
    monkeypatch.setattr(Detail, "full", lambda events, *_: Detail.of_pilot(events, 96))
    z, d = dense.ordered(*simulate(200)[:2])
    control = control_presmooth(q_weight=(0.1, 0.7), save_mise=True)
    fit = presmooth(z, d, None, "h", presmoothing=False, control=control)
    t, jumps = course(fit).time, dense.jumps(z, d, "h")
    assert_allclose(t[[0, -1]], fit.q_weight)
    terms, spline = [], presmooth(z, d, None, "h", mode="spline")(t)
    for width, x in product(fit.grid_bw[0], t):
        weights = dense_weights("biweight", x, width, np.append(z, x), 0 * z, z)
        terms.append([max(weights[:-1] @ jumps, 0), weights[-1] / np.sum(z >= x)])
    curves, event = np.reshape(np.transpose(terms), (2, -1, len(t)))
    distance = (curves - spline) ** 2
    excess = distance - 2.5 * event * np.maximum(curves, spline)
    bias = [excess[: k + 1].max(axis=0) for k in range(len(excess))]
    mean = np.average(np.maximum(distance, bias) + event * spline / 4, 1, np.gradient(t))
    assert_allclose(fit.mise, mean, 1e-6)


@pytest.mark.parametrize("times", [1, 2, 6])
def test_the_cheapest_path_is_the_cheapest_of_all(times):
    rng = np.random.default_rng(SEED)
    losses, levels = rng.exponential(1, (times, 4)), np.sort(rng.random(4))

    def cost(path):
        return losses[np.arange(times), path].sum() + np.sum(np.diff(levels[list(path)]) ** 2)

    assert tuple(core.cheapest_path(losses, levels)) == min(
        product(range(4), repeat=times), key=cost
    )


@pytest.mark.parametrize("bound", ["none", "left", "right", "both"])
def test_a_published_bound_mixes_the_curves_of_fixed_bandwidths(bound):
    data = early_peak(np.random.default_rng(SEED))
    fit = presmooth(*data, None, "h", bound=bound, conf_level=0.95)
    t = np.linspace(0.5, 5, 7)
    for x, widths, shares in zip(t, *(x.T for x in course(fit).rungs(t)), strict=True):
        fixed = [
            presmooth(*data, None, "h", bound=bound, fixed_bw=[fit.bandwidth[0], b]) for b in widths
        ]
        assert fit(x) == pytest.approx(shares @ [curve(x) for curve in fixed])


@pytest.mark.parametrize("step", [0, 0.25])
@pytest.mark.parametrize("estimand", "fh")
def test_frequencies_equal_repeated_rows(estimand, step):
    z, d = early_peak(np.random.default_rng(SEED))
    z, counts = np.ceil(z / step) * step if step else z, 1 + np.arange(400) % 5 // 4
    options = {"estimand": estimand, "x_est": np.linspace(0, 9, 30), "conf_level": 0.95}
    weighted = presmooth(z, d, weights=counts, control=COUNTS, **options)
    repeated = presmooth(np.repeat(z, counts), np.repeat(d, counts), **options)
    for field in ("estimate", "lower", "upper"):
        assert_allclose(getattr(weighted, field), getattr(repeated, field), 1e-6, 1e-10)


@pytest.mark.parametrize("estimand", "fh")
def test_split_rows_equal_whole_ones(estimand):
    z, d = early_peak(np.random.default_rng(SEED))
    options = {"estimand": estimand, "x_est": np.linspace(0, 9, 30), "presmoothing": False}
    rows = {"entry": np.append(0 * z, z / 3), "id": np.tile(np.arange(400), 2)}
    split = presmooth(np.append(z / 3, z), np.append(0 * d, d), **rows, **options)
    assert_allclose(split.estimate, presmooth(z, d, **options).estimate, 1e-6)


def test_a_causes_hazard_is_that_with_its_rivals_censored():
    z, d = early_peak(np.random.default_rng(SEED))
    causes = d * (1 + np.arange(400) % 2)
    own, alone = presmooth(z, causes, None, "h", cause=1), presmooth(z, causes == 1, None, "h")
    assert_array_equal(own.estimate, alone.estimate)


def test_the_hazard_is_right_on_both_sides_of_a_gap():
    rng = np.random.default_rng(SEED)
    entry = np.repeat([0.0, 5], 4000)
    z, d = censored(entry + rng.exponential(5, 8000), entry + 3)
    assert assert_near(z, d, [0, 3, 5, 8], 0.2, 0.3, estimand="h", entry=entry)(4) == 0


def test_an_early_peak_and_the_plain_after_it_are_both_followed():
    """The best single bandwidth, in hindsight, has several times the error."""
    t = np.linspace(0.05, 8, 160)

    def error(**options):
        curves = [fit.estimate for fit in hazards(early_peak, 20, t, **options)]
        return np.mean((curves - early_peak_hazard(t)) ** 2)

    assert error() < 0.6 * min(error(fixed_bw=[0, b]) for b in (0.2, 0.3, 0.5, 0.8, 1.2))


@pytest.mark.parametrize("estimand", "fh")
def test_the_curve_is_continuous_and_never_negative(estimand):
    """A jump would be as large on a grid ten times finer."""
    z, d = early_peak(np.random.default_rng(SEED))
    fit = presmooth(z, d, None, estimand)
    coarse, fine = (fit(np.linspace(0, z.max(), count)) for count in (20_001, 200_001))
    assert fine.min() >= 0
    assert np.abs(np.diff(fine)).max() < np.abs(np.diff(coarse)).max() / 5


def test_an_event_in_the_last_row_barely_moves_the_curve():
    """Its jump in H is 1, which one bandwidth as long as follow-up turns into 5.1 / 10 there. As
    one more event among 230, it moves the end of a line by at most a few percent of 0.2."""
    rng, moves = np.random.default_rng(SEED), []
    for _ in range(20):
        z, d = dense.ordered(*censored(rng.exponential(5, 400), rng.uniform(0, 10, 400)))
        ends = [presmooth(z, np.append(d[:-1], x), None, "h")(z[-1]) for x in (0, 1)]
        moves.append(abs(ends[1] - ends[0]))
    assert np.median(moves) < 0.02


def test_a_high_first_month_holds_from_the_origin():
    z = np.repeat(np.arange(1.0, 11), [200, *[20] * 9])
    assert_allclose(presmooth(z, z < 10, None, "h")([0, 0.5, 1]), 200 / 380)


@pytest.mark.parametrize("estimand", "fh")
def test_renewals_keep_their_peaks(estimand):
    rng, chance = np.random.default_rng(SEED), np.where(np.arange(1, 41) % 12, 0.015, 0.25)
    leaves = np.column_stack([rng.random((4000, 40)) < chance, np.ones(4000)])
    z, d = censored(leaves.argmax(axis=1) + 1, rng.integers(1, 41, 4000))
    truth = chance if estimand == "h" else -np.diff(np.cumprod(1 - chance), prepend=1)
    t = np.array([11, 12, 13, 18, 23, 24, 25])
    fit = assert_near(z, d, t, truth[t - 1], 0.3, estimand=estimand)
    classical = presmooth(z, d, None, "H" if estimand == "h" else "S", presmoothing=False)
    assert fit(12) == pytest.approx(abs(classical(12) - classical(11)))


def test_a_peak_among_exact_times_keeps_its_mass_and_spares_its_neighbours():
    rng = np.random.default_rng(SEED)
    lifetime = np.minimum(rng.exponential(20, 4000), np.where(rng.random(4000) < 0.2, 5, np.inf))
    z, d = censored(lifetime, rng.uniform(5, 12, 4000))
    fit = assert_near(z, d, [4.5, 5.5], 0.05, 0.2, estimand="h")
    t = np.linspace(4.5, 5.5, 2001)
    assert fit(t).mean() == pytest.approx(0.05 + 0.2, abs=4.5 * np.sqrt(0.25 / np.sum(z > 5)))


def test_the_half_steps_that_a_resolution_leaves_at_the_ends_count_as_halves():
    """The chance in one step is 4% below the rate, and that in half of one 2%."""
    z, d = censored(np.random.default_rng(SEED).exponential(12, 200_000), 24)
    options = {"estimand": "h", "control": control_presmooth(resolution=1)}
    assert_near(z, d, [0, 1, 2, 24], 1 / 12, 0.06, bias=0.04, **options)


def test_gathering_a_large_sample_barely_moves_the_curve(monkeypatch):
    """The pilot's bins are long in this tail, and far longer than the narrowest candidates."""
    rng = np.random.default_rng(SEED)
    z, d = censored(rng.lognormal(0, 0.8, 20_000), rng.exponential(20, 20_000))
    gathered = presmooth(z, d, None, "h", x_est=np.linspace(0.2, 7, 35), conf_level=0.95)
    monkeypatch.setattr(auto_smoothing, "_MOST_TIMES", np.inf)
    exact = presmooth(z, d, None, "h")(gathered.x_est)
    assert np.sqrt(np.mean(((gathered.estimate - exact) / gathered.std_err) ** 2)) < 0.5


def test_the_result_reports_the_course():
    pytest.importorskip("matplotlib")
    fit = presmooth(*early_peak(np.random.default_rng(SEED)), None, "h")
    times, widths = fit.plot_criterion().lines[0].get_data()
    assert_array_equal(widths, course(fit)(times))
    assert f"smoothing varies from {widths.min():.4g} to {widths.max():.4g}" in repr(fit)
    assert widths[0] < fit.bandwidth[1] < widths[-1]


def test_a_small_k_caps_the_course():
    z, d = constant(np.random.default_rng(SEED))
    fit = presmooth(z, d, None, "h", control=control_presmooth(k=0.2))
    assert course(fit).ladder.max() == pytest.approx(0.2 * np.ptp(z))


@pytest.mark.parametrize(
    ("module", "name", "value"), [(risk_weighted, "_RIDGE", 1e-6), (auto_smoothing, "_WIDEST", 1)]
)
def test_a_constant_hazard_is_nearly_flat(module, name, value, monkeypatch):
    def error():
        return np.mean([(fit.estimate - 0.2) ** 2 for fit in hazards(constant, 100, [0, 3])])

    ours = error()
    monkeypatch.setattr(module, name, value)
    assert ours < 0.9 * error()


def test_the_bandwidth_does_not_chase_noise(monkeypatch):
    def roughness():
        fits = hazards(early_peak, 40, np.linspace(2, 8, 50))
        return np.median([np.abs(np.diff(fit.estimate, 2)).sum() for fit in fits])

    ours = roughness()
    monkeypatch.setattr(auto_smoothing, "_NOISE_CHARGE", 0)
    assert ours < 0.8 * roughness()


def test_the_course_is_steady(monkeypatch):
    """After an early peak, b2 should rise and have little cause to fall."""

    def falls():
        courses = map(course, hazards(early_peak, 40, [1]))
        return np.mean([-np.diff(np.log(x(x.time))).clip(max=0).sum() for x in courses])

    ours = falls()
    monkeypatch.setattr(auto_smoothing, "_STIFFNESS", 1e-5)
    assert ours < np.log(2) < falls()


def test_no_wide_kernel_is_chosen_by_luck(monkeypatch):
    """At time 0.5 the hazard still falls steeply, so a window out to 3 is far too wide."""

    def share_too_wide():
        fits = hazards(lambda rng: early_peak(rng, 150), 60, [1])
        return np.mean([course(fit)(np.array([0.5])) > 2.5 for fit in fits])

    ours = share_too_wide()
    monkeypatch.setattr(auto_smoothing, "_NOISE_ALLOWED", 1e9)
    assert ours < 0.15 < share_too_wide()


def coverage(draw, t, truth):
    fits = hazards(draw, 200, t, conf_level=0.95)
    return np.mean([(fit.lower <= truth) & (truth <= fit.upper) for fit in fits], axis=0)


def test_limits_hold_after_an_early_peak():
    t = np.array([0.05, 0.3, 0.6, 1, 2])
    assert coverage(early_peak, t, early_peak_hazard(t)).min() > 0.85


def test_limits_hold_in_a_trough(monkeypatch):
    waves = lognorm(0.3, scale=np.exp(0.5)), lognorm(0.25, scale=np.exp(1.9))

    def draw(rng):
        early, late = (x.rvs(400, rng) for x in waves)
        return censored(np.where(rng.random(400) < 0.35, early, late), rng.exponential(15, 400))

    t = np.linspace(2.3, 3.3, 6)
    density = 0.35 * waves[0].pdf(t) + 0.65 * waves[1].pdf(t)
    truth = density / (0.35 * waves[0].sf(t) + 0.65 * waves[1].sf(t))
    ours = coverage(draw, t, truth)
    monkeypatch.setattr(varying, "_UNDERSMOOTHING", 1)
    assert ours.min() > max(0.85, coverage(draw, t, truth).min())


def test_limits_hold_where_the_hazard_bends(monkeypatch):
    def draw(rng):
        return censored(np.log1p(25 * rng.exponential(size=400)) / 0.25, rng.uniform(0, 20, 400))

    t = np.array([8, 9, 10, 11])
    ours = coverage(draw, t, 0.01 * np.exp(0.25 * t))
    monkeypatch.setattr(varying, "_WIDEST_FOR_LIMITS", np.inf)
    theirs = coverage(draw, t, 0.01 * np.exp(0.25 * t))
    assert ours.mean() > max(0.85, theirs.mean())


def test_limits_never_pinch_onto_the_curve():
    """After a sharp peak the corrected centre can lie a whole reach from the estimate."""
    for k in range(20):
        rng = np.random.default_rng([SEED, k])
        times = rng.exponential(np.where(rng.random(100) < 0.2, 0.15, 15))
        x_est = np.geomspace(0.02, 10, 30)
        fit = presmooth(times.clip(max=20), times < 20, estimand="h", x_est=x_est, conf_level=0.95)
        assert np.all(fit.upper > fit.estimate)
        assert np.all((fit.lower < fit.estimate) | (fit.estimate == 0))


def test_a_small_group_does_not_seem_to_differ_because_it_is_smoothed_more():
    found = []
    for k in range(200):
        rng = np.random.default_rng([SEED, k])
        times, ends = rng.weibull(3, 1560), rng.uniform(0, 5, 1560)
        rows = np.minimum(times, ends), times < ends
        result = presmooth(*rows, by=np.arange(1560) < 60, estimand="h").compare()
        found.append(result.table([0.2, 1.3], estimand="h", scale="ratio").p_value < 0.05)
    assert np.sum(found) <= stats.binom.ppf(0.999, np.size(found), 0.05)
