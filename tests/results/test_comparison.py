"""Tables at chosen times, and comparisons."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from scipy.stats import t as student

from presmooth import PresmoothWarning, control_presmooth, presmooth

from ..data import MODE_ESTIMANDS, SEED, ignore_warnings, mode_arguments, recorded, simulate


@ignore_warnings
@pytest.mark.parametrize("presmoothing", [True, False])
@pytest.mark.parametrize("reference", [0, 1])
def test_one_row_gives_no_limits(presmoothing, reference):
    fits = presmooth([*range(1, 31), 25], [1] * 31, by=[0] * 30 + [1], presmoothing=presmoothing)
    with pytest.warns(PresmoothWarning, match="group = 1: with n = 1.*no limits"):
        result = fits.compare(reference=reference, rng=1)
    assert (result.lower[0], result.upper[0], result.p_value[0]) == (-np.inf, np.inf, 1)
    assert "tau = 25 is where group = 1 ends" in repr(result)


def test_a_tiny_group_that_cuts_off_most_events_warns():
    fits = presmooth([*range(1, 31), 1, 2, 3], [1] * 33, by=[0] * 30 + [1] * 3, presmoothing=False)
    with pytest.warns(PresmoothWarning, match="tau = 3 is where"):
        fits.compare()
    assert "is where" not in repr(fits.compare(tau=3))


@pytest.mark.parametrize(
    ("kind", "words"), [("frequency", "count of people"), ("sampling", "robust")]
)
def test_the_kind_of_weights_is_printed(kind, words):
    rows = {"times": np.arange(1, 21), "status": [1] * 20, "by": [0, 1] * 10, "weights": [90] * 20}
    text = repr(
        presmooth(**rows, fixed_bw=0, control=control_presmooth(weight_type=kind)).compare()
    )
    assert words in text


def arms(n, ratio=2.0):
    rng, arm = np.random.default_rng(SEED), np.arange(n) % 2
    lifetime, censoring = rng.exponential(1 / ratio**arm), rng.uniform(0, 3, n)
    return {"times": np.minimum(lifetime, censoring), "status": lifetime <= censoring, "by": arm}


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_kaplan_meier_contrasts_follow_from_survfit(scale):
    r = recorded("survival")
    times = r["times"][:5]
    result = presmooth("time", "status", r["data"], by="group", presmoothing=False).compare(
        r["tau"]
    )
    values, errors = (np.array([g[k][:5] for g in r["groups"]]) for k in ("survival", "std_err"))
    if scale == "ratio":
        values, errors = np.log(values), errors / values
    centre, error = (values[1:] - values[0]).ravel(), np.hypot(errors[1:], errors[0]).ravel()
    expected = centre + norm.ppf([[0.5], [0.025], [0.975]]) * error
    table = result.table(times, scale=scale)
    assert_allclose(
        table[["estimate", "lower", "upper"]].T,
        np.exp(expected) if scale == "ratio" else expected,
        atol=1e-10,
    )
    assert_allclose(table["p_value"], 2 * norm.sf(np.abs(centre) / error))
    assert table["group"].tolist() == [1] * 5 + [2] * 5
    assert_allclose(result.rmst, [g["rmst"] for g in r["groups"]])
    assert (result.gray_statistic, result.gray_p_value) == (None, None)


@ignore_warnings
@pytest.mark.parametrize("mode", ["presmoothed", "semiparametric", "smooth-km", "spline"])
@pytest.mark.parametrize("fitted", "Sh")
def test_the_hazard_ratio_is_offered_whatever_was_fitted(mode, fitted):
    result = presmooth(**arms(6000), mode=mode, estimand=fitted).compare(conf_level=0.9999, rng=1)
    for estimand in "hH":
        table = pickle.loads(pickle.dumps(result)).table([0.2, 0.6], estimand, "ratio")
        assert np.all((table["lower"] > 1) & (table["lower"] < 2) & (table["upper"] > 2))
        assert np.all(table["p_value"] < 1e-4)


def test_the_plot_holds_the_table_within_its_band():
    result = presmooth(**arms(600)).compare(rng=1)
    ax = result.plot(estimand="h", scale="ratio")
    (t, values), band = ax.lines[0].get_data(), ax.collections[0].get_paths()[0]
    table = result.table(t[5:-5:40], "h", "ratio")
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Hazard ratio")
    assert_allclose(table["estimate"], values[5:-5:40])
    assert all(
        band.contains_points(table[["time", side]].to_numpy()).all() for side in ("lower", "upper")
    )


def test_where_a_contrast_is_unknown():
    result = presmooth(**arms(100)).compare()
    assert result.table([0], "H", "ratio")["estimate"].isna().all()
    beyond = result.table([99], "h", library="polars").row(0, named=True)
    assert (beyond["lower"], beyond["upper"], beyond["p_value"]) == (-np.inf, np.inf, 1)
    with pytest.raises(ValueError, match="scale='odds' is not available"):
        result.table([1], scale="odds")


@ignore_warnings
@pytest.mark.parametrize("kind", ["pointwise", "band"])
@pytest.mark.parametrize(("mode", "estimand"), [*MODE_ESTIMANDS, ("presmoothed", "F")])
def test_a_table_is_the_fit_at_those_times(mode, estimand, kind):
    z, d, x = simulate()
    options = mode_arguments(mode, x, estimand=estimand) | {"by": np.arange(120) % 2, "rng": 1}
    options |= {"conf_level": 0.9, "conf_type": kind, "control": control_presmooth(40)}
    fits, again = (presmooth(z, d, x_est=t, **options) for t in (None, [0.9, 0.3]))
    table = fits.table([0.9, 0.3])
    for field in ("estimate", "std_err", "lower", "upper"):
        assert_allclose(table[field], np.ravel([getattr(fit, field) for fit in again.values()]))
    assert table["at_risk"].tolist() == [np.sum(z[k::2] >= t) for k in (0, 1) for t in (0.9, 0.3)]
    assert table["at_risk"].equals(fits.risk_table([0.9, 0.3])["at_risk"])
    assert list(fits[1].table([1]).columns) == [
        "time",
        "at_risk",
        "estimate",
        "std_err",
        "lower",
        "upper",
    ]


ARMS = [{"arm": 0}, {"arm": 1}]


def confounded(rng, n=600):
    """The arm halves the hazard, and goes to rows of higher risk. There are two causes."""
    x = rng.normal(size=n)
    arm = (rng.normal(size=n) < x).astype(int)
    lifetime, end = rng.exponential(np.exp(-0.7 * x) * 2.0**arm), rng.uniform(1, 5, n)
    cause = rng.integers(1, 3, n) * (lifetime <= end)
    return {"time": np.minimum(lifetime, end), "cause": cause, "arm": arm, "x": x, "half": x > 0}


@pytest.mark.parametrize("cause", [None, 1])
def test_points_of_a_spline_give_an_adjusted_contrast(cause):
    data = confounded(np.random.default_rng(SEED), 3000)
    options = {"mode": "spline", "covariates": ["arm", "x"], "cause": cause, "censored": 0}
    fits = presmooth("time", "cause", data, at=ARMS, **options)
    result, (base, other) = fits.compare(tau=2), fits.values()
    row = result.table([1]).iloc[0]
    assert "over x" in repr(base) and " df" in repr(base)
    assert result.logrank_p_value is result.gray_statistic is None
    assert_allclose(result.rmst, [base.rmst(2), other.rmst(2)])
    assert_allclose(row["estimate"], other(1) - base(1))
    rate = np.exp(0.7 * norm.ppf((np.arange(2000) + 0.5) / 2000))
    gain = np.mean(np.exp(-rate / 2) - np.exp(-rate)) * (1 if cause is None else -0.5)
    error = (row["upper"] - row["lower"]) / 3.92
    assert abs(row["estimate"] - gain) < 3.5 * error < abs(gain)


def test_near_points_of_one_fit_share_their_error():
    data = confounded(np.random.default_rng(SEED))
    options = {"mode": "spline", "covariates": "x", "censored": 0, "x_est": [1], "conf_level": 0.95}
    fits = presmooth("time", "cause", data, at=[0, 0.01], **options)
    row = fits.compare().table([1]).iloc[0]
    assert 0 < row["upper"] - row["lower"] < (fits[0].upper - fits[0].lower)[0] / 20


def test_points_in_different_groups_are_independent():
    data = confounded(np.random.default_rng(SEED))
    options = {"mode": "spline", "covariates": "x", "censored": 0, "x_est": [1], "conf_level": 0.95}
    fits = presmooth("time", "cause", data, at=0, by="arm", **options)
    row = fits.compare().table([1]).iloc[0]
    expected = np.hypot(*(fit.std_err[0] for fit in fits.values()))
    assert_allclose((row["upper"] - row["lower"]) / 3.92, expected, rtol=0.05)


def test_limits_of_a_hazard_ratio_allow_for_a_weak_change_over_time():
    rng, arm, fine = np.random.default_rng(SEED), np.repeat([0, 1], 300), np.linspace(0, 9, 1801)
    ratio, held = np.exp(-0.9 * np.exp(-fine / 2)), []
    for _ in range(100):
        treated = np.interp(rng.exponential(size=300), np.cumsum(0.2 * ratio * fine[1]), fine)
        lifetime, end = np.append(rng.exponential(5, 300), treated), rng.uniform(4, 9, 600)
        data = np.minimum(lifetime, end), lifetime <= end
        fits = presmooth(*data, None, "h", mode="spline", covariates=arm, at=[0, 1])
        row = fits.compare().table([fine[50]], "h", "ratio").iloc[0]
        held.append(row["lower"] <= ratio[50] <= row["upper"])
    assert np.mean(held) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 100)  # 0.52 around the fit itself


def test_few_clusters_take_students_t():
    z, d = np.tile(np.arange(1.0, 25), 3), np.tile(np.arange(24) % 5 > 0, 3)
    ids = np.tile(np.arange(24), 3)
    fits = presmooth(z, d, by=ids % 2, id=ids, presmoothing=False, conf_level=0.95, x_est=[10])
    row, error = fits.compare().table([10]).iloc[0], np.hypot(fits[0].std_err, fits[1].std_err)
    assert_allclose(row["upper"] - row["estimate"], 2.073873 * error, rtol=1e-6)  # on 22 degrees
    assert_allclose(row["p_value"], 2 * student.sf(abs(row["estimate"]) / error, 22))
