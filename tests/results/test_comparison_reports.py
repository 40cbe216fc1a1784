"""What a comparison says where its data or its mode cannot give what is asked."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import PresmoothWarning, presmooth

from ..data import SEED, recorded

CGD = recorded("subjects")["cgd"]


def equal_arms(ends=(30, 5), n=600):
    """Both arms have a hazard of 0.1, shared by two causes."""
    rng, arm = np.random.default_rng(SEED), np.arange(n) % 2
    lifetime, end = rng.exponential(10, n), np.array(ends)[arm]
    status = rng.integers(1, 3, n) * (lifetime <= end)
    return {"times": np.minimum(lifetime, end), "status": status, "by": arm, "censored": 0}


@pytest.mark.parametrize(
    "options",
    [{}, {"presmoothing": False}, {"mode": "spline"}, {"mode": "smooth-km"}, {"cause": 1}],
    ids=str,
)
@pytest.mark.parametrize("reference", [0, 1])
def test_nothing_is_known_after_one_arms_follow_up(options, reference):
    result = presmooth(**equal_arms(), **options).compare(reference=reference)
    for estimand, scale, widest in [
        (None, "difference", [-1, 1]),
        (None, "ratio", [0, np.inf]),
        ("H", "difference", [-np.inf, np.inf]),
    ]:
        table = result.table([5, 20], estimand, scale)
        assert table["estimate"].isna().tolist() == [False, True]
        assert table.loc[1, ["lower", "upper", "p_value"]].tolist() == [*widest, 1]
        assert_allclose(table.loc[0], result.table([5], estimand, scale).loc[0], rtol=0.01)


def test_only_contrasts_with_the_short_arm_are_unknown():
    rows = equal_arms()
    rows["by"] = np.where(np.arange(600) % 4 == 2, 2, rows["by"])
    table = presmooth(**rows).compare().table([20])
    assert (table["upper"] - table["lower"] < 0.3).tolist() == [False, True]


@pytest.mark.parametrize("cause", [None, 1])
def test_means_beyond_follow_up_are_refused_or_allow_for_unseen_events(cause):
    with pytest.raises(ValueError, match="group = 1.*: tau = 20 is beyond the last follow-up, 5"):
        presmooth(**equal_arms(), cause=cause).compare(tau=20)
    with pytest.warns(PresmoothWarning, match="tau = 20 is beyond"):
        result = presmooth(**equal_arms(), cause=cause, mode="spline").compare(tau=20)
    assert result.lower[0] < 0 < result.rmst_difference[0]
    assert result.p_value[0] > 0.05


def test_an_arm_in_which_all_have_failed_is_still_compared():
    times = np.append(np.arange(1, 51) / 10, np.arange(30, 80))
    status = np.append(np.arange(50) != 3, np.arange(50) < 5)
    result = presmooth(times, status, by=np.arange(100) // 50, presmoothing=False).compare()
    row = result.table([20]).iloc[0]
    assert row["estimate"] == 1
    assert row["lower"] > 0.9


def test_a_lone_last_event_does_not_make_the_rest_known():
    """Kaplan-Meier falls from 0.6 to 0 there."""
    rows = equal_arms()
    lone = np.flatnonzero(rows["times"] == 5)[0]
    rows["times"][lone], rows["status"][lone] = 5.1, 1
    row = presmooth(**rows, presmoothing=False).compare().table([8]).iloc[0]
    assert row["lower"] < row["estimate"] < -0.3 < 0 < row["upper"]


def test_where_events_recur_the_default_contrast_is_of_h():
    options = {"by": "arm", "entry": "entry", "id": "id", "presmoothing": False}
    result = presmooth("time", "status", CGD["data"], "H", **options).compare(rng=1)
    placebo, treated = (np.array(curve["H"]) for curve in CGD["plain"]["curves"])
    assert_allclose(result.table(CGD["times"])["estimate"], treated - placebo)
    assert result.plot().get_ylabel() == "Difference in cumulative hazard"
    assert np.isnan(result.rmst).all()
    assert "Restricted mean" not in repr(result)
    for refused in (lambda: result.table([300], "S"), result.to_frame):
        with pytest.raises(ValueError, match="events recur"):
            refused()


def test_a_comparison_warns_of_few_ids_if_the_fit_did_not():
    rows = equal_arms((30, 30)) | {"id": np.arange(600) // 300, "presmoothing": False}
    fits = presmooth(**rows)
    with pytest.warns(PresmoothWarning, match="id has only 2 distinct values") as caught:
        fits.compare()
    assert len(caught) == 2
    with pytest.warns(PresmoothWarning, match="id has only 2 distinct values"):
        fits = presmooth(**rows, conf_level=0.95)
    fits.compare()


@pytest.mark.parametrize("mode", ["smooth-km", "semiparametric", "presmoothed", "spline"])
def test_a_comparison_names_the_mode_that_gave_its_incidence(mode):
    rows = equal_arms((30, 30)) | {"cause": 1}
    fits = presmooth(**rows, estimand="h", mode=mode)
    result = fits.compare()
    is_borrowed = mode in ("smooth-km", "semiparametric")
    assert ("are from mode 'presmoothed'" in repr(result)) == is_borrowed
    incidences = presmooth(
        **rows, mode="presmoothed" if is_borrowed else mode, kernel=fits[0].kernel
    )
    assert_allclose(result.rmst, incidences.compare().rmst)
