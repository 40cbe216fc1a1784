"""A call works whatever the state of standard error, of NumPy's errors and of the CPU quota."""

import io
import subprocess
import sys
import threading
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from presmooth import control_presmooth, covariate_effects, presmooth, r, screen_covariates
from presmooth._native import workers
from presmooth._support.floating import default_errstate

from ..data import MODE_ESTIMANDS, ignore_warnings, mode_arguments, simulate

Z, D, X = simulate()


def resampled(progress):
    control = control_presmooth(n_boot=40, progress=progress)
    return presmooth(
        Z, D, fixed_bw=0.5, conf_level=0.9, conf_type="uniform", control=control, rng=1
    ).upper


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


class WriteOnly:
    def write(self, text):
        return len(text)


class BrokenTerminal(io.StringIO):
    def isatty(self):
        return True

    def write(self, text):
        raise BrokenPipeError


@pytest.mark.parametrize("progress", [None, False, True])
@pytest.mark.parametrize("stream", [closed, lambda: None, WriteOnly, BrokenTerminal])
def test_any_standard_error(monkeypatch, stream, progress):
    expected = resampled(False)
    monkeypatch.setattr(sys, "stderr", stream())
    assert_array_equal(resampled(progress), expected)


def test_a_warning_that_cannot_be_shown_does_not_stop_the_fit(monkeypatch):
    monkeypatch.setattr(sys, "stderr", closed())
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: sys.stderr.write(str(message))
        assert presmooth([1, 2, None], [1, 1, 1], presmoothing=False).n == 2


def test_a_progress_bar_leaves_no_thread(capsys):
    resampled(True)
    assert "100%" in capsys.readouterr().err
    assert [x for x in threading.enumerate() if type(x).__module__.startswith("tqdm")] == []
    assert [x for x in threading.enumerate() if x.name == "presmooth"] == []


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
def test_raising_on_floating_point_errors_changes_nothing(mode, estimand):
    def results():
        options = mode_arguments(mode, X, False, estimand)
        fit = presmooth(
            Z, D, conf_level=0.9, control=control_presmooth(n_boot=20), rng=1, **options
        )
        found = [fit.upper, fit([1e-310, 1, 1e300]), fit.quantile(0.3), fit.rmst(1e-310)]
        found += [fit.summary(), repr(fit), fit.contains(fit.estimate)]
        if estimand == "S":
            found += [fit.quantile_interval(0.3), fit.rmst_interval(1e-310)]
            found += [fit.plot(at_risk=True).get_ylim()]
            plt.close()
        return found

    expected = results()
    with np.errstate(all="raise"):
        np.testing.assert_equal(results(), expected)
        assert set(np.geterr().values()) == {"raise"}


@ignore_warnings
def test_the_other_entry_points_under_raising():
    x = simulate(covariates=2)[2]

    def results():
        found = [
            r.presmooth(Z, D, estimand="h", bw_selec="plug-in"),
            presmooth(Z, D, covariates=X, at=[0.2, 0.8], fixed_bw=0.005),
            covariate_effects(Z, D, covariates=x, fixed_bw=0.02, kernel="gaussian"),
            screen_covariates(Z, D, covariates=x),
        ]
        for result in found:
            result.plot()
        presmooth(Z, D, mode="smooth-km").plot_criterion()
        plt.close("all")
        return [repr(result) for result in found]

    expected = results()
    with np.errstate(all="raise"):
        assert results() == expected


def test_real_floating_point_errors_still_warn():
    def divide(_):
        return np.ones(1) / 0

    with np.errstate(all="raise"):
        assert default_errstate(np.exp)(-1e4) == 0
        with pytest.warns(RuntimeWarning, match="divide by zero"):
            default_errstate(divide)(None)
        with pytest.warns(RuntimeWarning, match="divide by zero"):
            list(workers.Workers(1).map([divide], 1))


def test_threads_keep_to_joblibs_count_of_cores_which_is_read_on_first_use():
    script = """
import os, sys
from presmooth import presmooth
from presmooth._native.workers import usable_cores
presmooth(range(1, 41), [1, 0] * 20, conf_level=0.95)
assert "joblib" not in sys.modules
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
assert usable_cores() == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_progress_bar_leaves_the_start_method_open():
    script = """
import multiprocessing
from presmooth import control_presmooth, presmooth
control = control_presmooth(20, progress=True)
presmooth(range(1, 21), [1, 0] * 10, bw_selec="bootstrap", control=control)
multiprocessing.set_start_method("spawn")
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "bootstrap bandwidth" in result.stderr
