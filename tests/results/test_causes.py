"""Competing causes: cumulative incidence, cause-specific hazards and their tests."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._classical.groups.gray import _CommonIncidence, _quadratic_form
from presmooth._hazard.curves.causes import CompetingHazards

from ..data import MODE_ESTIMANDS, SEED, ignore_warnings, mode_arguments, recorded, simulate

R = recorded("causes")
MGUS = {name: np.array(x) for name, x in R["data"].items()}
Z, D, X = simulate(200)
CAUSE, T = (D * (1 + np.arange(200) % 3)).astype(int), np.array([0.3, 0.6, 0.9])
MODES = {
    "classical": {"presmoothing": False},
    "presmoothed": {},
    "spline": {"mode": "spline"},
    "spline at a point": {"mode": "spline", "covariates": X, "at": 0.5},
    "adjusted": {"mode": "spline", "covariates": X},
    "beran": {"covariates": X, "at": 0.5},
}
each_mode = pytest.mark.parametrize("options", MODES.values(), ids=MODES)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("plain", {}),
        ("entry", {"entry": "entry"}),
        ("weighted", {"entry": "entry", "weights": "weight"}),
    ],
)
def test_aalen_johansen_equals_survfit(case, options):
    fits = presmooth(
        "time",
        "cause",
        MGUS,
        cause=[1, 2],
        presmoothing=False,
        x_est=R["times"],
        conf_level=0.95,
        **options,
    )
    assert_allclose([fit.estimate for fit in fits.values()], R[case]["F"], rtol=1e-10)
    assert_allclose([fit.std_err for fit in fits.values()], R[case]["std_err"], rtol=1e-8)


@pytest.mark.parametrize("cause", [1, 2])
def test_grays_and_the_cause_specific_test_equal_rs(cause):
    two, three = (
        presmooth("time", "cause", MGUS, cause=cause, by=by, presmoothing=False).compare()
        for by in ("male", np.arange(1, 1385) % 3)
    )
    assert two.gray_statistic == pytest.approx(R["gray"][cause - 1], rel=1e-3)
    assert three.gray_statistic == pytest.approx(R["gray_three"][cause - 1], rel=1e-3)
    assert three.gray_p_value == pytest.approx(np.exp(-three.gray_statistic / 2))
    assert two.logrank_statistic == pytest.approx(R["logrank"][cause - 1])
    assert "Gray's test" in repr(two)


def test_grays_variance_equals_the_sum_over_all_pairs_of_times():
    shares, alone, early, late = np.random.default_rng(0).random((4, 3, 250))
    expected = np.zeros((3, 3))
    for k in range(3):
        pairs = np.triu(np.outer(early[k], late[k]), 1)
        vectors = np.eye(3)[:, [k]] - shares
        expected += vectors @ (np.diag(alone[k]) + pairs + pairs.T) @ vectors.T
    assert_allclose(_quadratic_form(shares, alone, early, late), expected)


@pytest.mark.parametrize("step", [1e-9, 0.1])
def test_grays_residuals_are_the_effects_summed_over_every_time(monkeypatch, step):
    """The effects are those of the docstring of `_CommonIncidence`, against dN - Y dH."""
    seen, score = [], _CommonIncidence.score
    monkeypatch.setattr(_CommonIncidence, "score", lambda own: seen.append(own) or score(own))
    times, rows = np.ceil(Z / step) * step, np.arange(200)
    options = {"entry": times * (rows % 5) / 6, "id": rows, "presmoothing": False}
    presmooth(times, CAUSE, cause=1, by=rows % 4, **options).compare()
    common, pooled = seen[0], seen[0].pooled
    for k, (own, residuals) in enumerate(common.score_residuals()):
        followed, at_risk = common.followed[k] + 1e-300, common.at_risk[k] + 1e-300
        direct = common.followed[k] * (np.eye(4)[:, [k]] - common.shares)
        later = direct * common.jumps @ np.tri(len(pooled.time), k=-1)
        entries, exits = pooled.rows.entry[own, None], pooled.rows.times[own, None]
        ends, stays = exits == pooled.time, (entries < pooled.time) & (pooled.time <= exits)
        of_own = ends * pooled.rows.status[own, None] - stays * followed * common.rises / at_risk
        of_other = ends * pooled.competing[own, None] - stays * common.other[k] / at_risk
        expected = of_own / followed @ (direct + (1 - common.excess[k]) * later).T
        expected -= of_other / followed @ (common.excess[k] * later).T
        assert_allclose(residuals, expected, atol=1e-12)


def test_grays_robust_test_counts_copies_once():
    twice = {name: np.tile(x, 2) for name, x in MGUS.items()} | {"id": np.tile(np.arange(1384), 2)}
    result = presmooth("time", "cause", twice, cause=2, by="male", id="id", fixed_bw=0).compare()
    assert result.gray_statistic == pytest.approx(R["gray"][1], rel=0.05)


def test_a_tiny_tied_example():
    """Six are at risk at 1, where a and b each take one. Four are at 2, where a takes one and one
    is censored. Of the two at 3, b takes one. So S is 2/3, 1/2 and 1/4."""
    rows = [3, 1, 2, 4, 1, 2], ["b", "a", "-", "-", "b", "a"]
    options = {"censored": "-", "presmoothing": False, "x_est": [1, 2, 3]}
    fits = presmooth(*rows, cause=["a", "b"], **options)
    assert_allclose(fits["a"].estimate, [1 / 6, 1 / 6 + 2 / 3 / 4, 1 / 3])
    assert_allclose(fits["b"].estimate, [1 / 6, 1 / 6, 1 / 6 + 1 / 2 / 2])
    assert_allclose(
        presmooth(*rows, None, "H", cause="b", **options).estimate, [1 / 6, 1 / 6, 2 / 3]
    )
    assert_allclose(presmooth(*rows, **options).estimate, [2 / 3, 1 / 2, 1 / 4])
    assert (fits["a"].quantile(0.3), fits["a"].rmst(3)) == (2, pytest.approx(1 + 5 / 6 + 2 / 3))
    assert_allclose(fits["b"].row_weights, [1 / 4, 0, 0, 0, 1 / 6, 0])
    assert fits["a"].risk_table([3]).iloc[0].to_dict() == {
        "time": 3,
        "at_risk": 2,
        "events": 2,
        "censored": 1,
        "competing": 2,
    }


@ignore_warnings
@each_mode
@given(st.integers(0, 2**32), st.sampled_from([0, 0.25]), st.booleans())
def test_incidences_rise_and_sum_to_at_most_one(options, seed, step, is_delayed):
    rng = np.random.default_rng(seed)
    z, cause = rng.exponential(size=200), rng.choice(4, 200, p=rng.dirichlet(np.ones(4)))
    z, cause[:3] = np.ceil(z / step) * step if step else z, [1, 2, 3]
    entry = z * rng.random(200) ** 3 if is_delayed else None
    fits = presmooth(z, cause, cause=[1, 2, 3], entry=entry, x_est=np.linspace(0, 9, 50), **options)
    values = np.array([fit.estimate for fit in fits.values()])
    assert np.all(np.diff(values, prepend=0) >= -1e-12)
    assert values.sum(axis=0).max() <= 1 + 1e-9


@each_mode
def test_incidences_add_up_to_one_less_a_survival_curve(options):
    fits = presmooth(Z, CAUSE, cause=[1, 2, 3], x_est=T, **options)
    bandwidth = {"fixed_bw": fits[1].bandwidth} if options.get("presmoothing", True) else {}
    if fits[1].mode == "spline":  # of the hazards' sum, which an adjusted curve then averages
        each = options | {"at": options.get("at", X)} if "covariates" in options else options
        hazards = presmooth(Z, CAUSE, None, "H", cause=[1, 2, 3], x_est=T, **each).values()
        totals = np.reshape([x.estimate for x in hazards], (-1, 3, len(T))).sum(axis=1)
        survival, tolerance = np.exp(-totals).mean(axis=0), 2e-4
    else:
        survival, tolerance = presmooth(Z, D, **options, **bandwidth)(T), 1e-12
    assert_allclose(1 - sum(x.estimate for x in fits.values()), survival, atol=tolerance)
    alone = presmooth(Z, CAUSE, cause=2, x_est=T, **options)
    assert_array_equal(alone.estimate, fits[2].estimate)
    assert_array_equal(pickle.loads(pickle.dumps(alone))(T), alone.estimate)


@ignore_warnings
@pytest.mark.parametrize("mode", [mode for mode, e in MODE_ESTIMANDS if e == "S"])
@pytest.mark.parametrize(
    "naming", [{"estimand": "F"}, {"estimand": None, "cause": 2, "censored": 1}]
)
def test_with_one_cause_f_is_one_less_s(mode, naming):
    options = mode_arguments(mode, X, False) | {
        "conf_level": 0.9,
        "rng": 1,
        "control": control_presmooth(30),
    }
    survival, fit = (
        presmooth(Z, D, **options),
        presmooth(Z, D + ("cause" in naming), **options | naming),
    )
    assert_allclose(
        [fit.estimate, fit.lower], [1 - survival.estimate, 1 - survival.upper], atol=1e-12
    )
    assert_allclose(fit.quantile_interval(0.3), survival.quantile_interval(0.3))
    assert (fit.estimand, fit.rmst(1)) == ("F", pytest.approx(survival.rmst(1)))


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), [x for x in MODE_ESTIMANDS if x[1] in "Hh"])
def test_hazards_are_cause_specific(mode, estimand):
    z = Z if mode == "spline" else np.ceil(Z * 20) / 20  # its rivals leave within their step
    options = mode_arguments(mode, X, mode == "gebauer", estimand)
    fit = presmooth(z, CAUSE, cause=2, **options)
    assert_allclose(fit.estimate, presmooth(z, CAUSE == 2, **options).estimate, 1e-6)
    assert repr(fit).startswith("Cause-specific")
    with pytest.raises(ValueError, match="other causes compete; fit estimand='F'"):
        fit.quantile(0.5)


@ignore_warnings
@pytest.mark.parametrize("width", [0, 0.5])
def test_errors_are_the_derivatives_in_the_weights(width):
    z, cause, weights = np.ceil(Z[:60] * 10) / 10, CAUSE[:60], 0.5 + X[:60, 0]
    options = {"cause": 1, "fixed_bw": width, "entry": z * (np.arange(60) % 4 == 1) / 2, "x_est": T}

    def figures(weights):
        fit = presmooth(z, cause, weights=weights, **options)
        return np.append(fit.estimate, fit.rmst(0.9))

    slopes = [
        (figures(weights * (1 + x)) - figures(weights * (1 - x))) / 2e-4 for x in 1e-4 * np.eye(60)
    ]
    fit, errors = (
        presmooth(z, cause, weights=weights, conf_level=0.95, **options),
        np.linalg.norm(slopes, axis=0),
    )
    assert_allclose(fit.std_err, errors[:3], rtol=1e-4)
    if not width:
        assert np.ptp(fit.rmst_interval(0.9)) / 3.92 == pytest.approx(errors[3], rel=1e-3)


@pytest.mark.parametrize("mode", MODES)
def test_limits_in_a_large_sample(mode):
    """Constant hazards of 1 and 3. Without censoring, F is a binomial share."""
    rng, n = np.random.default_rng(SEED), 20_000
    z, cause, truth = rng.exponential(0.25, n), 1 + (rng.random(n) < 0.75), -np.expm1(-4 * T) / 4
    options = MODES[mode] | (
        {"covariates": np.arange(n) % 2, "at": 0.5}
        if "at" in MODES[mode]
        else {"covariates": np.arange(n) % 2}
        if mode == "adjusted"
        else {}
    )
    fit = presmooth(z, cause, cause=1, censored="", x_est=T, conf_level=0.99999, **options)
    assert fit.contains(truth)
    assert_allclose(fit.std_err, np.sqrt(truth * (1 - truth) / n), rtol=0.15)


@each_mode
def test_a_cause_that_one_group_lacks(options):
    group = np.arange(200) % 3 == 0
    fit = presmooth(Z, CAUSE, cause=1, by=group, x_est=T, conf_level=0.95, **options)[False]
    assert not fit.estimate.any() and not fit.lower.any()
    assert np.all((fit.upper > 1 / fit.n) & (fit.upper < 0.15))


@ignore_warnings
@each_mode
def test_ids_and_a_start_work(options):
    twice = np.repeat(np.arange(200), 2)
    common = {"cause": 2, "start": 0.1, "x_est": T, "conf_level": 0.95}
    once = presmooth(Z, CAUSE, **options, **common)
    copied = options | ({"covariates": X[twice]} if "covariates" in options else {})
    fit = presmooth(Z[twice], CAUSE[twice], id=twice, **copied, **common)
    assert np.all(np.abs(fit.estimate - once.estimate) < 0.2 * once.std_err)
    assert_allclose(fit.std_err, once.std_err, rtol=0.15)
    assert fit(0.1) == 0


@pytest.mark.parametrize(
    "form",
    [list, np.array, pd.Categorical, pl.Series, lambda x: pl.Series(x, dtype=pl.Categorical)],
)
def test_causes_as_text(form):
    names = np.array(["alive", "relapse", "death", "other"])[CAUSE].tolist()
    fits = presmooth(Z, form(names), cause=["relapse", "death"], censored="alive", by=Z > 9)
    assert list(fits) == [(False, "relapse"), (False, "death")]
    assert_allclose(fits[False, "death"].estimate, presmooth(Z, CAUSE, cause=2).estimate)
    assert list(fits.table(T).columns) == ["group", "cause", "time", "at_risk", "estimate"]


@pytest.mark.parametrize(
    ("status", "options", "message"),
    [
        ([0, 1, 2], {}, "holds 0, 1, 2. If these are competing causes, pass cause=1"),
        ([0, 1, 2], {"cause": 3}, "cause=3 does not occur in status, which holds 0, 1, 2"),
        ([0, 1, 2], {"cause": 0}, "cause=0 marks the censorings"),
        ([0, 1, 2], {"cause": []}, "cause is empty"),
        (list("abc"), {"cause": "a"}, "holds 'a', 'b', 'c'; pass the value that marks a censoring"),
        (list("abc"), {"cause": "a", "censored": "C"}, "censored='C' is not in status"),
        ([0, 1, 2], {"cause": 1, "censored": [0, 1]}, "cause=1 marks the censorings"),
        ([0, 1, 2], {"cause": 1, "estimand": "S"}, "estimand='F'.*any event as the status"),
        ([0, 1, 2], {"cause": 1, "estimand": "f"}, "use mode 'spline'"),
        ([0, 1, 2], {"cause": 1, "mode": "smooth-km"}, "'presmoothed', 'spline' or 'beran'"),
        ([0, 1, 2], {"cause": 1, "reverse": True}, "same for every cause"),
        ([0, 1, 2], {"cause": 1, "control": control_presmooth(compat="R")}, "cause is not an arg"),
    ],
)
def test_refusals(status, options, message):
    with pytest.raises(ValueError, match=message):
        presmooth([1, 2, 3], status, **options)


def test_lookalike_causes_are_refused_and_missing_ones_dropped():
    options = {"cause": "death", "censored": "alive", "presmoothing": False}
    with pytest.raises(ValueError, match="differ only in case.*'death', 'Death'"):
        presmooth([1, 2, 3], ["death", "Death", "alive"], **options)
    with pytest.warns(PresmoothWarning, match="dropped 1 of 3"):
        assert presmooth([1, 2, 3], ["death", None, "alive"], **options).n == 2


def test_comparing_cause_specific_hazards_uses_the_incidences():
    options = {"cause": 1, "by": np.arange(200) % 2}
    hazards, incidences = (presmooth(Z, CAUSE, None, e, **options).compare() for e in "hF")
    assert_array_equal(hazards.rmst, incidences.rmst)
    assert hazards.table(T, "h").equals(incidences.table(T, "h"))
    with pytest.raises(ValueError, match="one cause at a time"):
        presmooth(Z, CAUSE, cause=[1, 2]).compare()


def test_a_figure_marks_only_censorings_and_counts_each_row_once():
    ax = presmooth(Z, CAUSE, cause=[1, 2]).plot(censoring=True, at_risk=[0])
    assert ax.get_ylabel() == "Cumulative incidence"
    assert_array_equal(ax.lines[1].get_xdata(), np.sort(Z[D == 0]))
    assert [text.get_text() for text in ax.texts].count("200") == 1


def two_causes(n):
    """x multiplies the first hazard, 0.5, by e^x, and the second, 1, by e^-x."""
    rng = np.random.default_rng(SEED)
    x = rng.choice([-1.0, 0, 1], n)
    lifetimes = rng.exponential(1 / np.array([0.5 * np.exp(x), np.exp(-x)]))
    return lifetimes.min(axis=0), 1 + lifetimes.argmin(axis=0), x


def first_incidence(x):
    total = 0.5 * np.exp(x) + np.exp(-x)
    return 0.5 * np.exp(x) / total * -np.expm1(-total * T)


@pytest.mark.parametrize("at", [1, None])
def test_the_spline_given_a_covariate(at):
    z, cause, x = two_causes(6000)
    options = {"cause": 1, "mode": "spline", "covariates": x, "at": at, "conf_level": 0.99999}
    fit, density = (presmooth(z, cause, None, e, x_est=T, censored="", **options) for e in "Ff")
    assert fit.contains(np.mean([first_incidence(k) for k in ([at] if at else [-1, 0, 1])], axis=0))
    assert_allclose(density.estimate, (fit(T + 0.02) - fit(T - 0.02)) / 0.04, rtol=0.02)
    assert np.all((density.lower < density.estimate) & (density.std_err < 0.1 * density.estimate))


@pytest.mark.parametrize("at", [1, None])
def test_the_splines_errors_are_the_derivatives_in_its_coefficients(at):
    z, cause, x = two_causes(3000)
    z = z ** (1 + x / 4)  # so that effects change over time
    fit = presmooth(z, cause, cause=1, censored="", mode="spline", covariates=x, at=at)
    curve = fit._workings.fit.curve

    fits, trained = curve.mixture.hazards.fits, fit._workings.fit._trained

    def moved(k, step):
        hazard = replace(fits[k], coefficients=fits[k].coefficients + step)
        hazards = CompetingHazards(fits | {k: hazard})
        return 1 - replace(curve, mixture=replace(curve.mixture, hazards=hazards)).table(T)

    slopes = [
        (moved(k, 1e-3 * x) - moved(k, -1e-3 * x)) / 2e-3
        for k, model in trained.fits.items()
        for x in model.error_root.T
    ]
    errors = trained.errors.of_gradients(curve.gradients(T))
    assert_allclose(errors[:-1], slopes, atol=0.03 * np.abs(slopes).max())


@pytest.mark.filterwarnings("ignore:cannot fit the spline")
def test_a_cause_that_no_spline_can_fit_leaves_aalen_johansen():
    rows = [0, 0, 0, 2, 3, 4], [2, 2, 1, 0, 0, 0]
    fit = presmooth(*rows, cause=1, mode="spline")
    assert_allclose(fit([0, 4]), 1 / 6)
