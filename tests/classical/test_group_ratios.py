"""Cox's ratios for the groups of by."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._classical.groups import scores
from presmooth._classical.groups.efron import efron_means

from ..data import COUNTS, ROOT, SEED, ignore_warnings, recorded

R = recorded("ratios")
DATA = pd.DataFrame(R["data"])
COLON = pd.read_csv(ROOT / "docs" / "examples" / "colon.csv").query("rx != 'Lev'")
Z = stats.norm.ppf(0.975)


def ratios(times, status, data=None, level=0.95, reference=None, **options):
    """Only the warnings of hazard_ratios() itself get through."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PresmoothWarning)
        fits = presmooth(times, status, data, presmoothing=False, **options)
        comparison = fits.compare(reference=reference, conf_level=level)
    return comparison.hazard_ratios()


def numbers(result):
    return result.to_frame().iloc[:, 1:].to_numpy()


def name_of(case):
    return "-".join([*(k for k, v in case.items() if v is True), case["weights"]])


@pytest.mark.parametrize("case", R["cases"], ids=name_of)
def test_every_design_gives_rs_values(case):
    tied = "tied_" * case["ties"]
    result = ratios(
        tied + "time",
        "cause",
        DATA,
        by="group",
        cause=1,
        entry=tied + "entry" if case["entry"] else None,
        strata="stratum" if case["strata"] else None,
        id="id" if case["ids"] else None,
        weights=None if case["weights"] == "none" else case["weights"],
        control=COUNTS if case["weights"] == "count" else None,
    )
    beta, error = np.array(case["log_ratio"]), np.array(case["error"])
    expected = [
        *np.exp([beta, beta - Z * error, beta + Z * error]),
        2 * stats.norm.sf(abs(beta) / error),
    ]
    assert_allclose(numbers(result)[:, :4].T, expected, rtol=1e-6)
    if not case["ids"] and case["weights"] != "weight":  # cox.zph has no robust form
        assert_allclose(result.p_constant, case["p_constant"], rtol=1e-6)


@ignore_warnings
@pytest.mark.parametrize("mode", ["presmoothed", "semiparametric", "smooth-km", "spline"])
def test_the_colon_trial_in_any_mode(mode):
    control = control_presmooth(resolution=30)  # which moves the rows that smoothers see
    fits = presmooth("time", "status", COLON, by="rx", mode=mode, control=control)
    result = fits.compare(reference="Obs").hazard_ratios()
    assert result.names == {"group": ("Lev+5FU",)}
    assert_allclose(numbers(result)[0, :3], [0.688797, 0.54573, 0.869369], atol=1e-6)
    assert_allclose(result.p_constant, 0.2758266458, rtol=1e-6)


def test_the_colon_trial_within_strata():
    fits = presmooth("time", "status", COLON, by="rx", strata="node4", presmoothing=False)
    comparison = fits.compare(reference="Obs")
    assert comparison.logrank_statistic == pytest.approx(10.10803, abs=1e-5)
    assert_allclose(comparison.hazard_ratios().estimate, 0.686629, atol=1e-6)
    for result in comparison, comparison.hazard_ratios():
        assert "within 2 strata of node4" in repr(result)


def test_recurrent_infections_in_the_cgd_trial():
    cgd = recorded("subjects")["cgd"]["data"]
    result = ratios("time", "status", cgd, estimand="H", by="arm", entry="entry", id="id")
    assert_allclose(numbers(result)[0, :3], [0.334444, 0.181469, 0.616373], atol=1e-6)
    assert "128 units" in repr(result)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 100, 100_000])
def test_efrons_means_are_those_over_the_tied_events(count):
    shares = np.array([1e-12, 1e-4, 0.0199, 0.0201, 0.3, 0.999, 1])
    f = np.arange(count)[:, None] / count
    d = 1 - shares * f
    terms = np.log1p(-shares * f), 1 / d, f / d, 1 / d**2, f / d**2, f**2 / d**2
    found = efron_means(np.full(len(shares), float(count)), shares)
    assert_allclose(found, np.mean(terms, axis=1), rtol=1e-8, atol=1e-13)


def test_huge_frequencies_are_not_written_out():
    small, huge = (
        ratios(
            "tied_time",
            "cause",
            DATA,
            by="group",
            cause=1,
            weights=DATA["count"] * times,
            control=COUNTS,
        )
        for times in (10**6, 10**10)
    )
    assert_allclose(huge.estimate, small.estimate, rtol=1e-5)
    assert_allclose(np.log(small.upper / small.lower), 100 * np.log(huge.upper / huge.lower), 1e-4)


def test_the_robust_test_of_constancy_equals_the_dense_formula():
    rows = DATA.assign(event=DATA.cause == 1).drop_duplicates("time").sort_values("time")
    rows = rows[rows.group < 2]
    result = ratios("time", "event", rows, by="group", entry="entry", weights="weight", id="id")
    x, w = np.eye(2)[rows.group][:, 1:], rows.weight.to_numpy()
    t = rows.time[rows.event].to_numpy()[:, None]
    at_risk, dn = (
        (rows.entry.to_numpy() < t) & (t <= rows.time.to_numpy()),
        t == rows.time.to_numpy(),
    )
    g = 1 - np.cumprod(np.append(1, 1 - 1 / at_risk.sum(axis=1))[:-1])
    risk = at_risk * np.exp(x @ np.log(result.estimate))
    expected = risk * (dn @ w / (risk @ w))[:, None]  # (times, rows)
    centred = x - ((risk * w) @ x / (risk @ w)[:, None])[:, None]  # (times, rows, 1)
    z = np.concatenate([centred, g[:, None, None] * centred], axis=2)
    information = np.einsum("ti,tik,til->kl", expected * w, z, z)
    residuals = np.einsum("ti,tik->ik", (dn - expected) * w, z)
    efficient = residuals[:, 1:] - residuals[:, :1] @ np.linalg.solve(
        information[:1, :1], information[:1, 1:]
    )
    by_id = pd.DataFrame(efficient).groupby(rows.id.to_numpy()).sum().to_numpy()
    statistic = by_id.sum(axis=0) ** 2 / (by_id**2).sum(axis=0)
    assert_allclose(result.p_constant, stats.chi2.sf(statistic, 1), rtol=1e-6)


def test_copies_within_an_id_and_the_scale_of_sampling_weights_add_no_evidence():
    rows = DATA.assign(event=DATA.cause == 1).drop_duplicates("time")
    options = {"by": "group", "id": "id", "weights": "weight"}
    once = numbers(ratios("time", "event", rows, **options))
    scaled = rows.assign(weight=rows.weight * 1234.567)
    assert_allclose(numbers(ratios("time", "event", scaled, **options)), once, rtol=1e-7)
    # Copies are tied, so Efron's rule moves the figures a little.
    assert_allclose(numbers(ratios("time", "event", pd.concat([rows] * 4), **options)), once, 0.1)


def test_blocks_of_groups_change_nothing(monkeypatch):
    options = {"by": DATA.id % 9, "cause": 1, "strata": "stratum", "weights": "weight"}
    whole = numbers(ratios("tied_time", "cause", DATA, **options))
    monkeypatch.setattr(scores, "_BLOCK_VALUES", 2 * len(DATA))
    assert_allclose(numbers(ratios("tied_time", "cause", DATA, **options)), whole)


def test_another_reference_and_level():
    first = ratios("time", "cause", DATA, by="group", cause=1)
    last = ratios("time", "cause", DATA, by="group", cause=1, reference=2, level=0.8)
    assert last.names["group"] == (0, 1)
    assert_allclose(last.estimate, np.array([1, first.estimate[0]]) / first.estimate[1])
    widths = [np.log(x.upper / x.lower) for x in (first, last)]
    assert widths[1][0] / widths[0][1] == pytest.approx(stats.norm.ppf(0.9) / Z)
    assert "Cause-specific hazard ratios of cause 1 against group 2" in repr(last)


def test_the_ratio_of_censoring_lets_tied_events_leave_first():
    died = DATA.cause > 0
    reverse = ratios("tied_time", died, DATA, by="group", reverse=True)
    assert_allclose(
        numbers(reverse), numbers(ratios(DATA.tied_time - died / 2, ~died, by=DATA.group))
    )


def test_few_clusters_keep_the_level():
    rng = np.random.default_rng(SEED)
    cluster, samples = np.arange(160) % 8, 300
    rejected = 0
    for _ in range(samples):
        times = rng.exponential(size=160) * rng.lognormal(0, 0.5, 8)[cluster]
        result = ratios(times, np.ones(160), by=cluster % 2, id=cluster)
        rejected += result.p_value[0] < 0.05
    assert stats.binom.sf(rejected - 1, samples, 0.05) > 1e-4
    assert "Student's t" in repr(result)


def test_a_group_without_events_gets_the_exact_limit():
    # Five events, each among 20, 19, ... of the reference and all 10 of the other group.
    times, group = np.append(np.arange(1, 21), [30] * 10), np.repeat(["a", "b"], [20, 10])
    at_risk = np.arange(20, 15, -1)

    def chance(ratio):
        return np.prod(at_risk / (at_risk + 10 * ratio))

    with pytest.warns(PresmoothWarning, match="group = b is estimated as 0, since it has no event"):
        result = ratios(times, times <= 5, by=group)
    assert result.estimate[0] == result.lower[0] == 0
    assert_allclose([chance(result.upper[0]), result.p_value[0]], [0.025, 2 * chance(1)])
    assert "estimated as 0" in repr(result)
    with pytest.warns(PresmoothWarning, match="group = a is estimated as infinite"):
        turned = ratios(times, times <= 5, by=group, reference="b")
    assert_allclose(
        numbers(turned)[0, :4], [np.inf, 1 / result.upper[0], np.inf, result.p_value[0]]
    )


def test_a_group_without_events_leaves_the_other_ratios_alone():
    event = (DATA.cause == 1) & (DATA.group != 1)
    with pytest.warns(PresmoothWarning, match="group = 1 is estimated as 0"):
        result = ratios("time", event, DATA, by="group")
    rest = DATA.group != 1
    expected = ratios("time", event[rest], DATA[rest], by="group")
    assert_allclose(numbers(result)[1, :4], numbers(expected)[0, :4])
    with pytest.warns(PresmoothWarning, match="robust errors need events in both"):
        robust = ratios("time", event, DATA, by="group", id="id")
    assert_array_equal(numbers(robust)[0], [0, 0, np.inf, 1, np.nan])


def test_groups_that_fail_one_after_the_other():
    with pytest.warns(PresmoothWarning, match="estimated as 0"):
        result = ratios(np.arange(1, 7), np.ones(6), by=[0, 0, 0, 1, 1, 1])
    assert result.p_value[0] == pytest.approx(2 / 20)  # 2 of the 20 orders are so extreme


@pytest.mark.parametrize("apart", ["strata", "entry", "no events"])
def test_a_group_that_never_meets_the_reference(apart):
    late = 100 * (DATA.group == 2)
    event = (DATA.cause == 1) & (apart != "no events")
    options = {} if apart == "no events" else {apart: late}
    with pytest.warns(PresmoothWarning, match="no hazard ratio for .*group = 2"):
        result = ratios(DATA.time + late, event, by=DATA.group, **options)
    assert_array_equal(numbers(result)[1], [np.nan, 0, np.inf, 1, np.nan])


def test_groups_that_meet_only_through_a_third():
    site = np.where(DATA.group == 1, DATA.stratum % 2, DATA.group // 2)
    event = DATA.cause == 1
    result = ratios("time", event, DATA, by="group", strata=site)
    steps = [ratios("time", event[site == k], DATA[site == k], by="group") for k in (0, 1)]
    assert result.estimate[1] == pytest.approx(steps[0].estimate[0] * steps[1].estimate[0])
    with pytest.warns(PresmoothWarning, match="estimated as 0"):
        result = ratios("time", event & (DATA.group < 2), DATA, by="group", strata=site)
    assert result.upper[1] == np.inf


@pytest.mark.parametrize("kind", ["one cluster", "identical arms"])
def test_units_that_cannot_vary_give_no_limits(kind):
    times, group = np.tile(np.arange(1, 31), 2), np.repeat([0, 1], 30)
    ids = times if kind == "identical arms" else np.where(group, 0, times)
    with pytest.warns(PresmoothWarning, match="group = 1 has no limits"):
        result = ratios(times, times % 3 > 0, by=group, id=ids, entry=0 * times)
    assert_allclose(numbers(result)[0], [1, 0, np.inf, 1, np.nan])


def test_events_at_one_time_cannot_show_a_trend():
    result = ratios([1, 1, 2, 1, 2, 2], [1, 1, 0, 1, 0, 0], by=[0, 0, 0, 1, 1, 1])
    assert np.isnan(result.p_constant[0])
    assert "too few times to give a p_constant for group = 1" in repr(result)
