"""The score test for events between inspections."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from presmooth import control_presmooth, presmooth
from presmooth._classical.groups.interval_score import interval_score
from presmooth._classical.groups.logrank import logrank_score
from presmooth._classical.groups.pooled import PooledRiskSets

from ..data import COUNTS
from ..inspections import bcdeter, inspected, turnbull

SAMPLING = control_presmooth(weight_type="sampling")


def pooled(fits):
    return PooledRiskSets.of([curve._workings.sample for curve in fits.values()])


@pytest.mark.parametrize("has_entry", [False, True])
def test_the_variance_is_the_jackknife_of_the_score(has_entry):
    """The score comes from the pooled curve alone. Each unit's influence is its slope in that
    unit's weight, found by refitting."""
    rng = np.random.default_rng(1)
    left, right = inspected(rng, 120, exact=0.1)
    left[0], right[0] = 40, np.inf  # so that S stays above 0
    group, unit, weights = np.arange(120) % 3, rng.integers(0, 70, 120), rng.uniform(1, 2, 120)
    entry = left * rng.random(120) * (rng.random(120) < 0.5) if has_entry else None

    def score(w):
        curve = turnbull(left, right, weights=w, entry=entry, estimand="H")
        before = np.where(left == right, curve(left, side="left"), curve(left))
        x = np.where(right < np.inf, curve(right) - before, 700)
        slopes = x / np.expm1(x) - before + (curve(entry) if has_entry else 0)
        return np.bincount(group, w * slopes)

    nudges = [1e-4 * weights * (unit == k) for k in range(70)]
    influences = np.array([score(weights + d) - score(weights - d) for d in nudges]) / 2e-4
    units = len(set(unit))
    value, variance = score(weights)[1:], (influences.T @ influences)[1:, 1:] * units / (units - 1)
    options = {"by": group, "weights": weights, "id": unit, "entry": entry}
    result = interval_score(pooled(turnbull(left, right, **options))).chi_squared_test()
    statistic = value @ np.linalg.solve(variance, value)
    assert_allclose(result, [statistic, stats.chi2.sf(statistic, 2)], rtol=1e-4)


def test_exact_times_give_about_the_robust_log_rank_test():
    """They differ as -log(1 - 1/Y) does from 1/Y, so follow-up ends while many are at risk."""
    rng = np.random.default_rng(2)
    group = np.arange(2000) % 2
    times = rng.exponential(1 + 0.2 * group)
    rows = pooled(presmooth(np.minimum(times, 1), times < 1, by=group, id=np.arange(2000)))
    ours, usual = interval_score(rows), logrank_score(rows)
    assert_allclose(ours.value, usual.value, rtol=2e-3)
    assert_allclose(ours.variance(), usual.variance(), rtol=2e-3)


def test_frequencies_count_and_copies_within_an_id_do_not():
    data = bcdeter().assign(id=np.arange(95))
    twice = data.loc[data.index.repeat(2)]

    def statistic(rows, **options):
        fits = turnbull("left", "right", dataset=rows, by="arm", **options)
        return fits.compare().logrank_statistic

    once = statistic(data)
    doubled = 2 * once * (95 / 94) / (190 / 189)
    assert statistic(twice) == pytest.approx(doubled)
    assert statistic(data, weights=np.full(95, 2), control=COUNTS) == pytest.approx(doubled)
    assert statistic(data, weights=np.full(95, 2), control=SAMPLING) == pytest.approx(once)
    assert statistic(twice, id="id") == pytest.approx(once)


def test_the_scores_of_strata_add():
    left, right = inspected(np.random.default_rng(3), 200)
    rows = pooled(turnbull(left, right, by=np.arange(200) % 2))
    parts = [interval_score(rows.take(np.arange(200) % 2 == k)) for k in (0, 1)]
    alone = interval_score(rows.take(rows.group == 0))
    total = parts[0] + parts[1] + alone
    assert_allclose(total.value, parts[0].value + parts[1].value)
    assert_allclose(total.variance(), parts[0].variance() + parts[1].variance())


def test_the_level_holds_when_arms_are_inspected_at_different_rates():
    """The small arm is seen eight times as often, so a permutation variance would be too small."""
    rng = np.random.default_rng(4)
    gap = np.repeat([8.0, 1.0], [160, 40])
    statistics = []
    for _ in range(600):
        offset = gap * rng.random(200)
        right = offset + gap * np.ceil((7 * rng.weibull(1.4, 200) - offset) / gap)
        left = np.maximum(right - gap, 0)
        fits = turnbull(left, right, by=gap)
        statistics.append(interval_score(pooled(fits)).chi_squared_test()[1])
    assert 0.03 <= np.mean(np.array(statistics) < 0.05) <= 0.07


def test_there_is_no_test_if_intervals_hold_start():
    result = turnbull("left", "right", dataset=bcdeter(), by="arm", start=12).compare()
    assert result.logrank_p_value is None
    assert "there is no score test" in repr(result)
    found = np.tile([2.0, 4, 6, 6, 8], 8)
    result = turnbull(found - 2, found, by=np.arange(40) % 2, start=2).compare()
    assert result.logrank_p_value == pytest.approx(1)


def in_strata(rng, size, groups, slowing=1.0):
    """The statistic and p-value of twenty strata. Lifetimes in group 0 are longer by a factor."""
    n = 20 * size
    group = np.arange(n) % groups
    found = np.ceil(7 * rng.weibull(1.4, n) * np.where(group == 0, slowing, 1))
    result = turnbull(found - 1, found, by=group, strata=np.arange(n) // size).compare()
    return result.logrank_statistic, result.logrank_p_value


@pytest.mark.parametrize(("size", "groups"), [(2, 2), (6, 6)])
def test_the_level_holds_in_tiny_strata(size, groups):
    """The statistic is chi-squared. With the jackknife's variance, six groups' is too large."""
    rng, df = np.random.default_rng(5), groups - 1
    statistics = [in_strata(rng, size, groups)[0] for _ in range(200)]
    assert_allclose(np.mean(statistics), df, atol=3 * np.sqrt(2 * df / 200))


def test_tiny_strata_can_tell_many_groups_apart():
    """The squares of the strata's own scores would give a statistic of at most 20, and p > 0.04."""
    assert in_strata(np.random.default_rng(6), 12, 12, slowing=20)[1] < 0.001
