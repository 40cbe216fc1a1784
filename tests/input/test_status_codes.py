"""Which values of a status are causes, which mark a censoring, and which are neither."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth import presmooth
from presmooth._input.read import DataArguments, read

TIMES = [1, 2, 3, 4]


def incidence(status, **options):
    return presmooth(TIMES, status, presmoothing=False, **options)(TIMES)


@pytest.mark.parametrize(
    ("status", "options", "message"),
    [
        ([2, 1, 2, 1], {"cause": 2}, "0, the default.*holds 1, 2.*censored=1 .*censored=''"),
        ([2, 1, 2, 3], {"cause": [1, 2]}, "holds 1, 2, 3.*censored=''"),
        ([1, 0, 1, 0], {"censored": 9}, "censored=9 is not in status, which holds 0, 1.*=''"),
        ([1, 0, 1, 2], {"cause": 1, "censored": np.nan}, "censored=nan is not in status"),
    ],
)
def test_a_censoring_that_no_row_holds_is_refused(status, options, message):
    with pytest.raises(ValueError, match=message):
        presmooth(TIMES, status, presmoothing=False, **options)


def test_the_ways_to_say_that_nobody_is_censored():
    status, shares = [2, 1, 2, 1], [1 / 4, 1 / 4, 1 / 2, 1 / 2]
    assert_allclose(incidence(status, cause=2, censored=""), shares)
    assert_allclose(incidence(status, cause=2, censored=0), shares)
    assert_allclose(incidence(pd.Categorical(status, [0, 1, 2]), cause=2), shares)
    assert_allclose(presmooth(TIMES, status, cause=[1, 2], presmoothing=False)[2](TIMES), shares)
    assert_allclose(incidence([2] * 4, cause=2), [1 / 4, 1 / 2, 3 / 4, 1])


# With the second row censored, the third takes half of the 3/4 that remain.
SECOND_CENSORED = [1 / 4, 1 / 4, 5 / 8, 5 / 8]


@pytest.mark.parametrize("mark", [".", "?", "-", "\u2013", "#DIV/0!", "#N/A", "NA", " n/a", ".a"])
@pytest.mark.parametrize("form", [list, np.array, pd.Categorical, pl.Series])
def test_a_placeholder_is_no_cause(form, mark):
    for status, options in [
        (["1", "0", mark, "2"], {"cause": 1}),
        (["1", "0", mark, "1"], {"censored": 0}),
        (["ill", "well", mark, "dead"], {"cause": "ill", "censored": "well"}),
    ]:
        with pytest.raises(ValueError, match="in row 2, which looks like a missing value"):
            incidence(form(status), **options)
    status = form(["a", mark, "a", "unknown"])
    assert_allclose(incidence(status, cause="a", censored=mark), SECOND_CENSORED)


@pytest.mark.parametrize("form", [list, pd.Categorical])
@pytest.mark.parametrize(
    "label",
    ["unknown", "Not known", "Lost to follow-up", "LTFU", "lost", "withdrew", "alive, moved away"],
)
def test_a_label_that_means_no_event_is_not_taken_for_one(label, form):
    status = form(["dead", label, "dead", "alive"])
    with pytest.raises(
        ValueError, match=rf"would count as events.*censored=\['alive', '{label}'\]"
    ):
        incidence(status, censored="alive")
    assert_allclose(1 - incidence(status, censored=["alive", label]), SECOND_CENSORED)


@pytest.mark.parametrize("form", [list, pd.Categorical])
def test_a_label_that_looks_like_censored_is_refused(form):
    with pytest.raises(ValueError, match="'Alive'"):
        incidence(form(["dead", "Alive", "dead", "alive"]), censored="alive")
    padded = form(["dead", "alive ", " dead", "alive"])
    assert_allclose(1 - incidence(padded, censored="alive"), SECOND_CENSORED)


def test_beside_a_cause_only_a_loss_to_follow_up_is_no_rival():
    status, options = ["ill", "lost to follow-up", "ill", "well"], {"cause": "ill"}
    with pytest.raises(ValueError, match="would count as events.*list them in cause"):
        incidence(status, censored="well", **options)
    assert_allclose(incidence(status, censored=status[1::2], **options), SECOND_CENSORED)
    sales = incidence(["won", "lost", "won", "open"], cause="won", censored="open")
    assert_allclose(sales, [1 / 4, 1 / 4, 1 / 2, 1 / 2])


def test_a_list_of_censorings_may_hold_the_blank_but_no_absent_label():
    assert_allclose(1 - incidence([1, None, 1, 9], censored=[9, np.nan]), SECOND_CENSORED)
    with pytest.raises(ValueError, match="censored lists 'moevd', which is not in status"):
        incidence(["dead", "moved", "dead", "alive"], censored=["alive", "moevd"])


def test_the_labels_that_are_taken_for_events_are_listed():
    status = ["died, cause unknown", "alive", "relapse", "alive"]
    for cause, labels in [(None, ("died, cause unknown", "relapse")), ("relapse", ())]:
        data = DataArguments(TIMES, status, cause=cause, censored="alive")
        assert read(data, "omit", None, None).samples[()].source.event_labels == labels
    for by in (None, list("aabb")):
        fit = presmooth(TIMES, status, censored="alive", by=by, presmoothing=False)
        assert "'died, cause unknown', 'relapse'" in repr(fit)


@pytest.mark.parametrize(
    "options",
    [{}, {"cause": "Relapse"}, {"censored": "None"}, {"cause": "Relapse", "censored": ""}],
)
def test_a_status_of_none_that_pandas_read_as_missing(options):
    status = pd.read_csv(io.StringIO("s\nRelapse\nNone\nRelapse\nDeath"))["s"]
    with pytest.raises(
        ValueError, match="read 'None' as missing, pass censored=numpy.nan"
    ) as error:
        incidence(status, **options)
    assert "censored=''" not in str(error.value)
    assert_allclose(incidence(status, cause="Relapse", censored=np.nan), SECOND_CENSORED)


def test_a_status_of_one_and_blanks():
    with pytest.raises(ValueError, match="only events and blanks.*row 1.*censored=numpy.nan"):
        incidence([1, None, 1, None])
    assert_allclose(1 - incidence([1, None, 1, None], censored=np.nan), SECOND_CENSORED)


def test_a_placeholder_that_is_asked_for_is_a_cause():
    assert_allclose(incidence(["?", "0", "?", "1"], cause="?"), SECOND_CENSORED)


@pytest.mark.parametrize("gap", [pd.NA, np.nan, pd.NaT, np.array(np.nan)])
def test_a_missing_status_may_mark_a_censoring(gap):
    assert_allclose(incidence(pd.array([1, None, 1, 2]), cause=1, censored=gap), SECOND_CENSORED)
    assert_allclose(incidence(["a", "", "a", "b"], cause="a", censored=gap), SECOND_CENSORED)


def test_arrays_of_no_dimensions_are_single_values():
    fit = incidence([1, 9, 1, 2], cause=np.array(1), censored=np.array(9))
    assert_allclose(fit, SECOND_CENSORED)


@pytest.mark.parametrize(
    "options",
    [{"cause": pd.NA}, {"cause": [[1]]}, {"cause": np.ones((1, 2))}, {"censored": pd.NA}],
)
def test_odd_causes_are_refused_by_name(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        incidence([1, 0, 1, 2], **options)


LABELS = ["never", "well", "ill", "dead"]
DECLARED = {
    "pandas": lambda codes: pd.Categorical.from_codes(codes, LABELS),
    "polars": lambda codes: pl.Series([LABELS[k] for k in codes], dtype=pl.Enum(LABELS)),
    "Arrow": lambda codes: pa.DictionaryArray.from_arrays(codes, LABELS),
}


@pytest.mark.parametrize("form", DECLARED)
@pytest.mark.parametrize("rivals", [1, 2])
@pytest.mark.parametrize("mode", ["presmoothed", "spline", "beran"])
def test_a_declared_cause_that_never_occurs_has_no_incidence(mode, rivals, form):
    rng = np.random.default_rng(0)
    times, status = rng.exponential(size=200), DECLARED[form](rng.integers(1, 2 + rivals, 200))
    options = {"mode": mode, "censored": "well", "x_est": [0.5, 1], "conf_level": 0.95}
    if mode == "beran":
        options |= {"covariates": rng.random(200), "at": 0.5}
    never = presmooth(times, status, cause="never", **options)
    assert_array_equal(never.estimate, 0)
    assert np.all((never.lower == 0) & (never.upper > 0) & (never.upper < 0.2))
    both = presmooth(times, status, cause=["ill", "never"], **options)
    alone = presmooth(times, status, cause="ill", **options)
    assert_allclose(both["ill"].estimate, alone.estimate)
    assert_allclose(both["ill"].upper, alone.upper)
    with pytest.raises(ValueError, match="cause='other' does not occur"):
        presmooth(times, status, cause="other", **options)


@pytest.mark.parametrize(
    "label", ["Still alive", "Living", "No event", "End of study", "Emigrated", "Transferred"]
)
def test_a_second_word_for_a_censoring_is_not_an_event(label):
    status = ["Dead", "Alive", label, "Dead"]
    with pytest.raises(ValueError, match="add them to censored"):
        presmooth([1, 2, 3, 4], status, censored="Alive")
    assert presmooth([1, 2, 3, 4], status, censored=["Alive", label]).n_events == 2


@pytest.mark.parametrize("code", [-9, 99])
def test_a_code_for_not_known_is_not_an_event(code):
    with pytest.raises(ValueError, match="drop them"):
        presmooth([1, 2, 3, 4], [1, 0, code, 1], censored=0)
    assert presmooth([1, 2, 3, 4], [code, 0, code, 0], censored=0).n_events == 2
