"""In a randomised trial, adjusting for a covariate changes no estimand.

So each averaged or adjusted curve of the spline must agree with the classical one of `by`.
"""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from presmooth import presmooth

from ..data import COUNTS, SEED

STEP = 0.05
TIMES = STEP * np.array([4, 10, 20])
FEATURES = "rivals", "recurs", "enters", "is_rounded", "is_weighted"
MIXES = [
    pytest.param(dict(zip(FEATURES, x, strict=True)), id="+".join(np.compress(x, FEATURES)))
    for x in product([False, True], repeat=len(FEATURES))
]


def trial(rng, n, rivals, recurs, enters, is_rounded, is_weighted):
    """A covariate raises every hazard. The arm doubles that of cause 1, and triples its rival's."""
    x, arm = rng.normal(size=n), rng.integers(2, size=n)
    rate = 0.6 * np.exp(0.7 * x) * 2**arm
    death = rng.exponential(np.exp(-0.9 * x) / 3**arm / 0.4) if rivals else np.full(n, np.inf)
    entry = rng.uniform(-0.4, 0.6, n).clip(0) if enters else np.zeros(n)
    end = rng.uniform(0.8, 2.5, n)
    recorded = (lambda t: STEP * np.ceil(t / STEP - 1e-9)) if is_rounded else (lambda t: t)
    entry, end = recorded(entry), recorded(end)
    people = pd.DataFrame({"id": np.arange(n), "x": x, "arm": arm, "w": rng.uniform(0.3, 3, n)})
    if is_weighted:  # the sample then leans to high risks, which the weights undo
        people["w"] = 1 + np.exp(-x).clip(max=6)
        end = np.where(rng.random(n) < 1 / people["w"], end, 0)
    rows, now = [], entry if recurs else np.zeros(n)
    while True:
        event = now + rng.exponential(1 / rate)
        time = np.minimum(recorded(np.minimum(event, death)), end)
        status = np.where(np.minimum(event, death) > end, 0, np.where(event < death, 1, 2))
        start = np.maximum(now, entry)
        is_seen = (time > start + 1e-9) & (death > start)
        rows.append(people.assign(entry=start, time=time, status=status)[is_seen])
        now = np.where(is_seen & (status == 1) & recurs, time, np.inf)
        if np.isinf(now).all():
            return pd.concat(rows, ignore_index=True)


def arguments(mix):
    return {
        "entry": "entry" if mix["enters"] or mix["recurs"] else None,
        "id": "id" if mix["recurs"] else None,
        "weights": "w" if mix["is_weighted"] else None,
        "cause": 1 if mix["rivals"] else None,
    }


def in_continuous_time(curve):
    """Nelson-Aalen adds up each step's chance. The spline's H adds up the rates behind those."""
    table = curve.risk_table(STEP * np.arange(21))
    own = np.diff(table["events"])
    every = own + (np.diff(table["competing"]) if "competing" in table else 0)
    rises = -np.log1p(-every / table["at_risk"][1:].to_numpy()) * own / every
    return np.cumsum(rises)[np.round(TIMES / STEP).astype(int) - 1]


@pytest.mark.parametrize("mix", MIXES)
def test_adjusted_and_averaged_curves_equal_the_classical_ones(mix):
    n = (10_000 if mix["recurs"] else 20_000) * (2 if mix["is_weighted"] else 1)
    data = trial(np.random.default_rng(SEED), n, **mix)
    given = {"dataset": data, **arguments(mix)}
    model = presmooth("time", "status", covariates=["arm", "x"], **given).model
    classical = {"presmoothing": False, "x_est": TIMES, "conf_level": 0.95, **given}
    for estimand in "H" if mix["recurs"] else "HF":
        groups = presmooth("time", "status", estimand=estimand, by="arm", **classical)
        whole = presmooth("time", "status", estimand=estimand, **classical)
        for at, expected in [({"arm": 0}, groups[0]), ({"arm": 1}, groups[1]), (None, whole)]:
            curve = model.curves(at, estimand=estimand, x_est=TIMES, conf_level=0.95)
            truth = expected.estimate
            if estimand == "H" and mix["is_rounded"] and not mix["recurs"]:
                truth = in_continuous_time(expected)
            assert np.all(expected.std_err < 0.07 * truth)
            assert np.all(np.abs(curve.estimate - truth) < 4 * expected.std_err)
            # The model is right, so it is more precise, but not vastly.
            assert np.all(np.abs(np.log(curve.std_err / expected.std_err) + 0.3) < 0.6)

            rate = model.curves(at, estimand=estimand.lower())
            t = np.linspace(TIMES[0], TIMES[2], 400) + mix["is_rounded"] * STEP / 2
            area = np.mean(rate(t)) * (TIMES[2] - TIMES[0])
            assert area == pytest.approx(curve.estimate[2] - curve.estimate[0], rel=0.01)
            if estimand == "F":
                low, high = expected.rmst_interval(1)
                assert abs(curve.rmst(1) - expected.rmst(1)) < high - low


def test_the_adjusted_mean_count_is_the_mean_of_each_persons():
    """The rate 3 exp(0.7 x), for a standard normal x, has the mean 3 exp(0.245)."""
    rng = np.random.default_rng(SEED)
    x, arm = rng.normal(size=1500), rng.integers(2, size=1500)
    counts = rng.poisson(3 * np.exp(0.7 * x) * 2**arm)
    ids = np.repeat(np.arange(1500), counts + 1)
    time = np.concatenate([np.append(np.sort(rng.random(k)), 1) for k in counts])
    entry = np.where(np.diff(ids, prepend=-1), 0, np.roll(time, 1))
    columns, at = {"arm": arm[ids], "x": x[ids]}, [{"arm": 0}, {"arm": 1}]
    curves = presmooth(
        time, time < 1, entry=entry, id=ids, covariates=columns, at=at, conf_level=0.95
    )
    for curve, truth in zip(curves.values(), 3 * np.exp(0.245) * np.array([1, 2]), strict=True):
        row = curve.table([1]).iloc[0]
        assert curve.estimand == "H"
        assert abs(row["estimate"] - truth) < 4 * row["std_err"] < 0.12 * truth


def rival_trial(rng, n, own, rival):
    """Whole times. The arm quadruples only the rival's hazard."""
    arm = rng.integers(2, size=n)
    first, second = rng.exponential(1 / own, n), rng.exponential(1 / rival / 4**arm)
    time = np.ceil(np.minimum(first, second))
    status = np.where(time > 12, 0, np.where(first < second, 1, 2))
    return {"time": np.minimum(time, 12), "status": status, "arm": arm}


@pytest.mark.parametrize(("own", "rival"), [(0.02, 0.02), (0.1, 0.1), (0.5, 0.5)])
def test_a_rival_on_whole_times_gives_no_ratio(own, rival):
    """The last rates are so large that rivals must leave well before the middle of their step."""
    data = rival_trial(np.random.default_rng(SEED), 200_000, own, rival)
    model = presmooth("time", "status", data, cause=1, covariates="arm").model
    ratios = model.hazard_ratios(conf_level=0.9999)
    assert 0.9 < ratios.lower[0] < 1 < ratios.upper[0] < 1.1
    for arm in (0, 1):
        assert model.curves(arm, estimand="H")(2) == pytest.approx(2 * own, rel=0.06)
        total = own + rival * 4**arm
        assert model.curves(arm)(2) == pytest.approx(-np.expm1(-2 * total) * own / total, rel=0.05)


def test_groups_count_tied_rivals_as_half_at_risk_unless_the_textbook_is_asked_for():
    data = rival_trial(np.random.default_rng(SEED), 40_000, 0.1, 0.1)
    result = presmooth("time", "status", data, cause=1, by="arm").compare(conf_level=0.9999)
    ratios = result.hazard_ratios()
    assert 0.85 < ratios.lower[0] < 1 < ratios.upper[0] < 1.15
    assert result.logrank_p_value > 1e-4
    textbook = presmooth("time", "status", data, cause=1, by="arm", presmoothing=False).compare()
    assert textbook.hazard_ratios().upper[0] < 0.92


def test_frequencies_give_the_curve_of_repeated_rows_under_entry():
    mix = dict.fromkeys(FEATURES, False) | {"rivals": True, "enters": True}
    data = trial(np.random.default_rng(SEED), 600, **mix)
    counts = 1 + np.arange(len(data)) % 3
    asked = {"covariates": ["arm", "x"], "at": {"arm": 1}, "estimand": "H", **arguments(mix)}
    repeated = presmooth("time", "status", data.loc[data.index.repeat(counts)], **asked)
    asked |= {"weights": counts, "control": COUNTS}
    assert presmooth("time", "status", data, **asked)(TIMES) == pytest.approx(repeated(TIMES), 0.01)


def test_one_unlikely_entrant_does_not_decide_a_curve():
    """A marker climbs in a few rows that enter late, who could never have lasted so long with it.
    The arm doubles the hazard, so in the other arm each would stand for millions."""
    rng, n = np.random.default_rng(SEED), 3000
    arm, entry = rng.integers(2, size=n), rng.uniform(-2, 8, n).clip(0)
    marker = rng.normal(size=n) + np.where(rng.random(n) < 0.02, entry / 2, 0)
    stay = rng.exponential(20 / np.exp(1.3 * marker) / 2**arm)
    data = entry + np.minimum(stay, 10), stay < 10
    options = {"entry": entry, "x_est": [8.0], "conf_level": 0.95}
    adjusted = presmooth(*data, covariates={"arm": arm, "x": marker}, at={"arm": [0, 1]}, **options)
    groups = presmooth(*data, by=arm, presmoothing=False, **options)
    for curve, own in zip(adjusted.values(), groups.values(), strict=True):
        assert abs(curve.estimate - own.estimate) < 4 * own.std_err < 0.15


def test_start_stop_rows_are_not_averaged_as_separate_people():
    rng, n = np.random.default_rng(SEED), 200
    visit, stay = rng.uniform(1, 2, n), rng.exponential(size=n)
    data = np.append(visit, visit + stay), np.repeat([0, 1], n)
    options = {"entry": np.append(np.zeros(n), visit), "mode": "spline"}
    own = presmooth(*data, **options)
    options["covariates"] = {"arm": np.arange(2 * n) % 2, "x": rng.normal(size=2 * n)}
    assert presmooth(*data, **options)(2) == own(2)
    with pytest.raises(ValueError, match="Pass the people as id"):
        presmooth(*data, at={"arm": 1}, **options)
    assert presmooth(*data, at={"arm": 1}, id=np.arange(2 * n), **options).n == 2 * n
