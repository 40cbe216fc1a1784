"""Rows that share an id, and curves that start late."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._modes import MODES

from ..data import MODE_ESTIMANDS, SEED, ignore_warnings, mode_arguments, recorded, simulate

R = recorded("subjects")
Z, D, X = simulate(200)
ID, T = np.arange(200), np.array([0.3, 0.6, 0.9])
WITH_ENTRY = [(mode, e) for mode, e in MODE_ESTIMANDS if "entry" in MODES[mode].can.extras]


@pytest.mark.parametrize("weights", [None, "weight"])
@pytest.mark.parametrize(
    ("name", "estimand"), [(x, e) for x in R for e in "SH" if (x, e) != ("cgd", "S")]
)
def test_clustered_errors_and_the_log_rank_test_equal_rs(name, weights, estimand):
    expected = R[name]["weighted" if weights else "plain"]
    options = {"by": "arm", "entry": "entry", "id": "id", "weights": weights, "conf_level": 0.95}
    fits = presmooth(
        "time",
        "status",
        R[name]["data"],
        estimand,
        presmoothing=False,
        x_est=R[name]["times"],
        **options,
    )
    for fit, curve in zip(fits.values(), expected["curves"], strict=True):
        assert_allclose(fit.estimate, curve[estimand], rtol=1e-9)
        assert_allclose(fit.std_err, curve[f"{estimand}_error"], rtol=1e-8)
    assert fits.compare(rng=1).logrank_statistic == pytest.approx(expected["logrank"])


def test_two_people_split_at_one():
    rows = {
        "times": [1, 3, 1, 2],
        "status": [0, 1, 0, 1],
        "entry": [0, 1, 0, 1],
        "id": list("aabb"),
    }
    fit = presmooth(**rows, presmoothing=False)
    assert (fit.n, fit.risk_table([3])["censored"][0]) == (2, 0)
    assert (fit.rows.tolist(), fit.row_weights.tolist()) == ([0, 1, 2, 3], [0, 0.5, 0, 0.5])
    with pytest.warns(PresmoothWarning, match="no events"):
        assert presmooth(**rows, presmoothing=False, reverse=True)(3) == 1


def test_a_change_of_covariate_or_an_event_is_no_censoring():
    rows = {
        "times": [1, 2, 4, 3],
        "status": [0, 1, 0, 0],
        "entry": [0, 1, 2, 0],
        "id": list("aaab"),
    }
    options = {"covariates": [0, 1, 1, 0], "at": 0.5, "fixed_bw": 1e9, "estimand": "H"}
    fit = presmooth(**rows, **options)
    assert (fit.n, fit.n_events, fit.risk_table([4])["censored"][0]) == (2, 1, 2)
    assert_allclose(presmooth(**rows, **options, reverse=True)([2, 3, 4]), [0, 0.5, 1.5])
    assert fit.plot(censoring=True).lines[1].get_xdata().tolist() == [3, 4]


def split(cuts=(0.2, 0.5, 1.1)):
    """The rows cut at those times, and shuffled, with the row that each piece came from."""
    entry, row = (x.ravel() for x in np.meshgrid([0, *cuts], ID))
    times = np.minimum(np.tile([*cuts, np.inf], len(ID)), Z[row])
    kept = np.random.default_rng(0).permutation(np.flatnonzero(entry < times))
    return {
        "times": times[kept],
        "status": (D[row] * (times == Z[row]))[kept],
        "entry": entry[kept],
    }, row[kept]


@ignore_warnings
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("people_per_id", [1, 2])
@pytest.mark.parametrize(("mode", "estimand"), WITH_ENTRY)
def test_splitting_rows_changes_no_result(mode, estimand, people_per_id, reverse):
    (pieces, row), ids = split(), ID // people_per_id
    options = {"conf_level": 0.9, "reverse": reverse}
    whole = presmooth(Z, D, id=ids, **mode_arguments(mode, X, False, estimand), **options)
    fit = presmooth(
        **pieces, id=ids[row], **mode_arguments(mode, X[row], False, estimand), **options
    )
    for field in ("n", "n_events", "x_est", "bandwidth", "estimate", "lower", "upper"):
        assert_allclose(getattr(fit, field), getattr(whole, field), 1e-6, 1e-10, err_msg=field)
    assert fit.risk_table(T).equals(whole.risk_table(T))


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
def test_an_id_for_each_row_changes_no_estimate(mode, estimand):
    options = mode_arguments(mode, X, False, estimand) | {
        "rng": 1,
        "control": control_presmooth(20),
    }
    assert_allclose(presmooth(Z, D, id=ID, **options).estimate, presmooth(Z, D, **options).estimate)


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), WITH_ENTRY)
def test_four_copies_of_each_row_count_once(mode, estimand):
    four, options = np.repeat(ID, 4), {"x_est": T, "conf_level": 0.95}
    once = presmooth(Z, D, **mode_arguments(mode, X, False, estimand), **options)
    fit = presmooth(
        Z[four], D[four], id=four, **mode_arguments(mode, X[four], False, estimand), **options
    )
    assert_allclose(fit.bandwidth, once.bandwidth, rtol=0.05)
    assert np.all(np.abs(fit.estimate - once.estimate) < 0.2 * once.std_err)
    assert_allclose(fit.upper - fit.lower, once.upper - once.lower, rtol=0.15)


@pytest.mark.parametrize("mode", ["presmoothed", "spline"])
def test_a_paired_trial_is_compared_within_pairs(mode):
    """The spread of a difference is that of the pairs' own, when nothing is censored."""
    rng = np.random.default_rng(SEED)
    z = rng.weibull(3, (2, 400)) * rng.lognormal(0, 0.6, 400)
    fits = presmooth(
        z.ravel(),
        np.ones(800),
        by=np.repeat([0, 1], 400),
        id=np.tile(np.arange(400), 2),
        mode=mode,
        presmoothing=mode == "spline",
    )
    result, differences = fits.compare(tau=2, rng=1), np.diff(z.clip(max=2), axis=0)
    assert (result.upper - result.lower)[0] == pytest.approx(3.92 * differences.std() / 20, rel=0.1)


def test_recurrent_events_give_h_by_default():
    fit = presmooth("time", "status", R["cgd"]["data"], entry="entry", id="id")
    assert fit.estimand == "H"
    assert (fit.n, fit.n_events) == (128, 76)
    assert "128 units, with recurrent events" in repr(fit)
    assert "median" not in repr(fit)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"bw_selec": "bootstrap"}, "bw_selec='bootstrap'"),
        ({"mode": "gebauer", "covariates": X, "at": 0.5}, "bw_selec='bootstrap'"),
        ({"conf_level": 0.9, "conf_type": "uniform"}, "the resampling behind this conf_type"),
        (
            {"conf_level": 0.9, "conf_type": "l1", "mode": "beran", "covariates": X, "at": 0.5},
            "the resampling",
        ),
        ({"conf_level": 0.9, "conf_type": "likelihood-ratio", "fixed_bw": 0}, "conf_type='like"),
        ({"control": control_presmooth(compat="R")}, "id is not an argument"),
    ],
)
@ignore_warnings
def test_published_resampling_refuses_clusters_by_name(options, name):
    with pytest.raises(ValueError, match=f"^{name}"):
        presmooth(Z, D, id=ID // 2, **options)


def test_bad_ids():
    with pytest.warns(PresmoothWarning, match="dropped 1 of 200 rows.*1 in id"):
        assert presmooth(Z, D, id=[None, *map(str, ID[1:])]).n == 199
    with pytest.warns(PresmoothWarning, match="id has only 2 distinct values"):
        presmooth(Z, D, id=ID % 2, conf_level=0.9)
    with pytest.raises(ValueError, match="id has length 3"):
        presmooth(Z, D, id=[1, 2, 3])


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
def test_a_landmark_is_the_curve_of_those_who_reach_it(mode, estimand):
    later, common = Z > 0.25, {"conf_level": 0.9, "rng": 1, "control": control_presmooth(50)}
    fit = presmooth(Z, D, start=0.25, x_est=T, **mode_arguments(mode, X, False, estimand), **common)
    again = presmooth(
        Z[later] - 0.25,
        D[later],
        x_est=T - 0.25,
        **mode_arguments(mode, X[later], False, estimand),
        **common,
    )
    assert_allclose([fit.estimate, fit.lower], [again.estimate, again.lower], 1e-4, 1e-7)
    assert_array_equal(fit.rows, np.flatnonzero(later))
    assert "no event up to time 0.25" in repr(fit)


def test_start_mends_the_thin_start_of_an_age_scale():
    rows = {"times": [51, 70, 72, 75], "status": [1, 1, 0, 1], "entry": [50, 60, 61, 62]}
    with pytest.warns(PresmoothWarning, match="risk set is empty.*as start"):
        assert presmooth(**rows, presmoothing=False)(71) == 0
    assert presmooth(**rows, presmoothing=False, start=61)(71) == pytest.approx(2 / 3)
    days = pd.to_timedelta(rows["times"], "D")
    assert presmooth(days, rows["status"], fixed_bw=0, start=pd.Timedelta(days=61)).n == 3


def test_bad_starts():
    with pytest.raises(ValueError, match="start=99 leaves no rows"):
        presmooth(Z, D, start=99)
    with pytest.raises(ValueError, match="start must be one time"):
        presmooth(Z, D, start=[1, 2])
    with pytest.warns(PresmoothWarning, match="outlasts start in the group True"):
        assert list(presmooth(Z, D, by=Z < 0.3, start=0.5)) == [False]


def test_the_default_with_entry_is_repeatable_and_fills_the_bootstraps_fields():
    options = {
        "entry": Z * X[:, 0] ** 4,
        "grid_bw_pil": [0.3, 1],
        "control": control_presmooth(save_mise=True),
    }
    fit, again = (presmooth(Z, D, **options) for _ in range(2))
    assert_array_equal(fit.estimate, again.estimate)
    assert fit.mise.shape == fit.grid_bw[0].shape
    assert fit.pilot_bw[0] in fit.grid_pil
    assert_allclose(presmooth(Z, D, entry=0 * Z).estimate, presmooth(Z, D).estimate)
