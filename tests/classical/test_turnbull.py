"""Turnbull's estimate, against published values, derivations and the conditions for a maximum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._native import core
from presmooth._numerics import turnbull as numerics

from ..inspections import bcdeter, chances, inspected, turnbull

INF = np.inf


@pytest.mark.parametrize(
    ("arm", "log_likelihood", "at_12"), [(1, -58.060022, 0.7608696), (2, -67.087662, 0.8478306)]
)
def test_bcdeter_has_the_values_of_r(arm, log_likelihood, at_12):
    data = bcdeter()
    fit = turnbull("left", "right", dataset=data, by="arm")[arm]
    left, right = data[data.arm == arm][["left", "right"]].to_numpy().T
    assert np.log(chances(fit, left, right)).sum() == pytest.approx(log_likelihood, abs=1e-6)
    assert fit(12) == pytest.approx(at_12, abs=1e-7)


def test_a_tiny_example():
    """Mass can lie in (1, 2], (3, 4] and beyond 5. With p, q and r there, the rows' chances are p,
    p + q, q, q and r. So r = 1/5, and the rest splits as 1 to 2: p = 4/15 and q = 8/15."""
    left, right = [3, 0, 5, 1, 3], [4, 2, INF, 4, 5]
    t, survival = [1, 1.9, 2, 3.9, 4, 9], np.array([15, 15, 11, 11, 3, 3]) / 15
    assert_allclose(turnbull(left, right)(t), survival)
    assert_allclose(turnbull(left, right, estimand="F")(t), 1 - survival)
    assert_allclose(turnbull(left, right, estimand="H")(t), -np.log(survival))


def test_one_look_at_each_row_gives_the_isotonic_regression():
    from sklearn.isotonic import IsotonicRegression

    rng = np.random.default_rng(1)
    look = rng.uniform(0, 14, 3000).round(2) + 0.01
    failed = 7 * rng.weibull(1.4, 3000) <= look
    fit = turnbull(np.where(failed, 0, look), np.where(failed, look, INF), estimand="F")
    assert_allclose(fit(look), IsotonicRegression().fit_transform(look, 1.0 * failed), atol=1e-9)


@pytest.mark.parametrize("has_entry", [False, True])
def test_known_times_give_kaplan_meier(has_entry):
    """Directly, and through the C core when each time is the end of a short interval."""
    rng = np.random.default_rng(2)
    times, status = np.ceil(rng.exponential(20, 300)), rng.random(300) < 0.7
    options = {"weights": rng.uniform(1, 3, 300)}
    options["entry"] = np.floor(times * rng.random(300) ** 4) if has_entry else None
    expected = presmooth(times, status, presmoothing=False, conf_level=0.9, **options)
    right = np.where(status, times, INF)
    same = turnbull(times, right, conf_level=0.9, **options)
    assert repr(same) == repr(expected)
    assert same.to_frame().equals(expected.to_frame())
    short = turnbull(times - 0.5 * status * (rng.random(300) < 0.5), right, **options)
    assert_allclose(short(times), expected(times), atol=1e-9)


def slopes(fit, left, right, entry, weights):
    """The likelihood's slope towards a mass at each of many times, as a share of the weight.

    It is at most 0 everywhere at a maximum. The times are the ends, and those just after them.
    """
    ends = np.unique(np.concatenate([left, right[right < INF], entry]))
    t = np.append(ends[ends > 0], ends + 1e-7)[:, None]
    holds = ((left < t) & (t <= right)) | ((left == right) & (t == left))
    gains, losses = (
        holds @ (weights / chances(fit, left, right)),
        (t > entry) @ (weights / fit(entry)),
    )
    return gains / np.maximum(losses, 1e-300) - 1


@pytest.mark.parametrize("has_entry", [False, True])
@pytest.mark.parametrize("exact", [0, 0.02, 0.5])
@pytest.mark.parametrize("gap", [0.05, 1.5, 10])
def test_the_conditions_for_a_maximum_hold(gap, exact, has_entry):
    rng = np.random.default_rng(3)
    for is_rounded in (False, True):
        left, right = inspected(rng, 700, gap, exact)
        if is_rounded:
            left, right = np.where(left == right, np.ceil(left), np.floor(left)), np.ceil(right)
            left[np.isinf(right)] += 1
        entry = left * rng.random(700) * (rng.random(700) < 0.7) * has_entry
        weights = rng.lognormal(0, 2, 700)
        fit = turnbull(left, right, weights=weights, entry=entry if has_entry else None)
        assert abs(slopes(fit, left, right, entry, weights).max()) < 1e-7


@pytest.mark.parametrize(("gap", "exact"), [(0.002, 0), (1.5, 0), (1.5, 0.2)])
def test_a_large_sample_needs_few_iterations(gap, exact, monkeypatch):
    """EM alone needs thousands, and narrow intervals need many cells to change at once."""
    monkeypatch.setattr(numerics, "_MOST_ITERATIONS", 20)
    left, right = inspected(np.random.default_rng(4), 100_000, gap, exact)
    assert turnbull(left, right)(3) == pytest.approx(np.exp(-((3 / 7) ** 1.4)), abs=0.02)


def test_a_search_that_is_cut_short_warns(monkeypatch):
    monkeypatch.setattr(numerics, "_MOST_ITERATIONS", 1)
    with pytest.warns(PresmoothWarning, match="did not converge"):
        turnbull(*inspected(np.random.default_rng(4), 500))


def test_the_core_stops_when_it_is_cancelled():
    runs = np.array([0, 0, 1], np.int32), np.array([1, 2, 2], np.int32), np.array([1.0, 5, 2])
    faults = [
        core.turnbull(*runs, np.array([3.0, 1]), 1e-10, 100, np.array([flag], np.int32))[1]
        for flag in (0, 1)
    ]
    assert faults[0] <= 1e-10 < faults[1]


def test_frequencies_are_repeated_rows_in_any_order():
    rng = np.random.default_rng(5)
    left, right = inspected(rng, 80, exact=0.1)
    counts = rng.integers(0, 4, 80)
    rows = rng.permutation(np.repeat(np.arange(80), counts))
    weighted, repeated = turnbull(left, right, weights=counts), turnbull(left[rows], right[rows])
    assert_allclose(weighted.estimate, repeated.estimate, atol=1e-12)
    assert (weighted.n, weighted.n_events) == (repeated.n, repeated.n_events)
    sampled = turnbull(
        left, right, weights=counts, control=control_presmooth(weight_type="sampling")
    )
    assert_allclose(sampled.estimate, repeated.estimate, atol=1e-9)


def test_an_entry_can_end_a_stretch():
    """The first row fails in (0, 4], and the second is known to survive (2, 5]. So the fall is
    likeliest before 2, where only the third row is known to survive."""
    fit = turnbull([0, 5, 5], [4, INF, INF], entry=[0, 2, 0])
    assert_allclose(fit([1.9, 2, 5]), [1, 0.5, 0.5])
    with pytest.warns(PresmoothWarning, match="nobody is known to outlast time 2.*start"):
        assert turnbull([0, 5], [4, INF], entry=[0, 2])(2) == 0


def test_a_left_censored_event_may_be_at_time_0():
    assert_allclose(turnbull([0, None, 3], [0, 2, INF])([0, 3]), [1 / 3, 1 / 3])


@pytest.mark.parametrize("start", [8, 12, 21.5])
def test_start_conditions_the_curve_although_intervals_hold_it(start):
    data, t = bcdeter(), np.arange(22, 60)
    whole = turnbull("left", "right", dataset=data, by="arm")
    for arm, fit in turnbull("left", "right", dataset=data, by="arm", start=start).items():
        assert_allclose(fit(t), whole[arm](t) / whole[arm](start), atol=1e-8)
    assert "rows whose intervals hold that time" in repr(fit)


def test_a_start_inside_a_stretch_splits_its_fall_evenly():
    """Half fail in (0, 4], so a quarter fail in (2, 4], of the three quarters who outlast 2."""
    assert turnbull([0, 0, 4, 5], [4, 4, INF, INF], start=2)(4) == pytest.approx(2 / 3)
