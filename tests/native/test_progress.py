"""One bar for a whole call."""

import io
import sys

import numpy as np
import pytest

from presmooth import control_presmooth, covariate_effects, presmooth
from presmooth._support import progress
from presmooth.sklearn import BeranEstimator, SplineEstimator

from ..data import ignore_warnings, simulate

pytestmark = ignore_warnings
Z, D, X = simulate(covariates=2)
Y, BY = np.rec.fromarrays([D > 0, Z]), np.arange(len(Z)) % 3
FEW = control_presmooth(n_boot=40)
FITS = presmooth(Z, D, by=BY, conf_level=0.9)
COMPARISON = FITS.compare()
CALLS = {
    "groups": lambda: presmooth(Z, D, by=BY),
    "bootstrap in groups": lambda: presmooth(Z, D, None, "h", "bootstrap", by=BY, control=FEW),
    "bootstrap": lambda: presmooth(Z, D, None, "h", "bootstrap", control=FEW),
    "one plain fit": lambda: presmooth(Z, D),
    "points": lambda: presmooth(Z, D, covariates=X[:, 0], at=[0.3, 0.6], conf_level=0.9),
    "splines": lambda: presmooth(Z, D, mode="spline", covariates=X, by=BY),
    "compare": FITS.compare,
    "table": lambda: FITS.table([0.5]),
    "contrasts": lambda: COMPARISON.table([0.5], "h"),
    "effects": lambda: covariate_effects(Z, D, covariates=X, control=FEW),
    "BeranEstimator": lambda: BeranEstimator().fit(X, Y),
    "SplineEstimator": lambda: SplineEstimator().fit(X, Y),
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def bars(monkeypatch):
    """Those that are made, when every call counts as slow."""
    made, kind = [], progress._bar_type()

    def make(**options):
        made.append(kind(**options))
        return made[-1]

    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_bar_type", lambda: make)
    return made


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_slow_call_on_a_terminal_has_one_bar(call, bars, monkeypatch):
    call()
    assert not bars
    monkeypatch.setattr(sys, "stderr", Terminal())
    call()
    (bar,) = bars
    assert bar.disable  # as tqdm marks one that is closed


def test_the_bar_counts_groups_and_not_their_resamples(bars, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    CALLS["bootstrap in groups"]()
    assert (bars[0].desc, bars[0].n, bars[0].total) == ("groups", 3, 3)


def test_results_keep_the_wish_for_no_bar(bars, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    fits = presmooth(Z, D, by=BY, conf_level=0.9, control=control_presmooth(progress=False))
    fits.compare().table([0.5], "h")
    fits.table([0.5])
    assert not bars


def test_an_error_closes_the_bar(bars, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with pytest.raises(ValueError, match="no observation"):
        presmooth(Z, D, covariates=X[:, 0], at=[0.5, 900], fixed_bw=0.1)
    presmooth(Z, D, by=BY)
    assert [bar.disable for bar in bars] == [True, True]
