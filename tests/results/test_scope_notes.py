"""A printed result says whom and what it is about, where two options together could mislead."""

import warnings

import numpy as np
import pandas as pd
import pytest

from presmooth import PresmoothWarning, presmooth

from ..data import SEED


def table(n=400):
    """The covariate x acts on cause 1 alone, and differs between the arms."""
    rng, arm = np.random.default_rng(SEED), np.arange(n) % 2
    x = rng.normal(arm, 1)
    ends = np.array([rng.uniform(0, 9, n), rng.exponential(5 / np.exp(x)), rng.exponential(5, n)])
    columns = {"time": ends.min(axis=0), "cause": ends.argmin(axis=0), "arm": arm, "x": x}
    return pd.DataFrame(columns).assign(
        event=ends.argmin(axis=0) > 0,
        entry=ends.min(axis=0) * rng.uniform(size=n),
        sex=rng.choice(["f", "m"], n),
        ward=rng.permutation(n) // 10,
    )


DATA = table()


def fit(status="event", **options):
    return presmooth("time", status, DATA, **options)


def spline(status="event", covariates=("x", "sex"), **options):
    return fit(status, mode="spline", covariates=list(covariates), **options)


def test_a_set_of_causes_gives_each_its_own_effects():
    text = repr(spline("cause", cause=[1, 2]))
    for cause in (1, 2):
        alone = repr(spline("cause", cause=cause)).splitlines()
        block = [line for line in alone if " df" in line or "averaged" in line]
        assert "\n".join([f"cause = {cause}:", *block]) in text


def test_causes_that_share_a_bandwidth_share_its_remark():
    time = np.arange(1.0, 601)  # censoring comes in bursts, which a wide window would blur
    status = np.where(time // 40 % 4 == 3, 0, time % 2 + 1).astype(int)
    one = repr(presmooth(time, status, cause=1))
    assert "reduced from" in one
    assert repr(presmooth(time, status, cause=[1, 2])).count("bandwidth: reduced from") == 1


@pytest.mark.parametrize(("at", "names"), [(None, "x, sex"), ({"sex": "f"}, "x")])
def test_groups_with_their_own_models_are_not_called_adjusted(at, names):
    comparison = spline(by="arm", at=at).compare(tau=3)
    assert f"Groups are not adjusted for {names}, as" in repr(comparison)
    if at is None:
        ratios = comparison.hazard_ratios()
        assert "not adjusted" in repr(ratios)
        assert ratios.estimate == pytest.approx(fit(by="arm").compare().hazard_ratios().estimate)


def test_adjusted_and_plain_comparisons_have_no_such_note():
    adjusted = spline(covariates=["x", "arm"], at=[{"arm": 0}, {"arm": 1}])
    for curves in (adjusted, fit(by="arm"), spline(by="arm", at={"x": 0.5, "sex": "f"})):
        text = repr(curves.compare(tau=3))
        assert "not adjusted" not in text
        assert "Given" not in text


def test_comparisons_and_ratios_name_their_landmark():
    comparison = fit(by="arm", start=1).compare(tau=3)
    for result in (comparison, comparison.hazard_ratios(), spline(start=1).model.hazard_ratios()):
        assert "Given no event up to time 1" in repr(result).splitlines()


def test_a_comparison_names_the_groups_first_entries():
    first, last = sorted(DATA.groupby("arm").entry.min())
    with warnings.catch_warnings():  # the first few rows may leave gaps in the risk set
        warnings.simplefilter("ignore", PresmoothWarning)
        text = repr(fit(by="arm", entry="entry").compare(tau=3))
    assert f"first entry, between times {first:g} and {last:g}" in text


def test_a_tau_counted_from_the_landmark_is_refused():
    with pytest.raises(ValueError, match="tau = 1 is not after the start of follow-up, 2"):
        fit(by="arm", start=2).compare(tau=1)


def test_a_comparison_of_censoring_says_so():
    text = repr(fit(by="arm", reverse=True).compare(tau=3))
    assert text.startswith("Restricted mean time to censoring up to 3")


def test_a_models_ratios_name_their_clusters():
    assert "from the 40 units of id" in repr(spline(id="ward").model.hazard_ratios("sex"))
    assert "units of id" not in repr(spline().model.hazard_ratios("sex"))


def test_ratios_of_points_that_name_different_covariates_show_no_none():
    ratios = spline(at=[{"sex": "f"}, {"x": 1}, {}]).compare(tau=3).hazard_ratios()
    rows = repr(ratios).splitlines()[2:4]
    assert [row.strip().split("  ")[0] for row in rows] == ["x = 1", "averaged"]
    assert ratios.names["group"] == ((1.0, None), (None, None))


def test_an_effect_that_fades_through_the_sum_of_the_effects_is_not_called_steady():
    """Covariates that speed up a lognormal lifetime have hazard ratios that fade towards 1."""
    rng = np.random.default_rng(SEED)
    x = rng.normal(size=(2000, 3))
    time = np.exp(x.sum(axis=1) / 2 + rng.normal(0, 0.6, 2000))
    text = repr(presmooth(time.clip(max=8), time < 8, mode="spline", covariates=x).model)
    assert "(sum of the effects)" in text
    assert "may change over time" in text
    assert "steady" not in text
