"""Data for the tests."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from presmooth import control_presmooth, presmooth
from presmooth._flow import checked_control, read_call
from presmooth._input.read import DataArguments
from presmooth._modes import MODES
from presmooth._options.arguments import Options

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
PUBLIC = sorted(path.stem for path in REFERENCE.glob("*.csv"))

SEED = int(os.environ.get("PRESMOOTH_TEST_SEED", 0))
"""Of the simulated data in statistical tests, whose tolerances should hold for any."""

COUNTS = control_presmooth(weight_type="frequency")
"""The control for weights that count people."""

ignore_warnings = pytest.mark.filterwarnings("ignore::presmooth.PresmoothWarning")


def assert_near(times, status, t, truth, precision, bias=0.0, **options):
    """The curve is within 4.5 standard errors of the truth, beyond a relative `bias` that the
    caller derives. Those errors must be under `precision` times the truth."""
    fit = presmooth(times, status, x_est=t, conf_level=0.95, **options)
    assert np.all(fit.std_err < precision * np.abs(truth))
    assert np.all(np.abs(fit.estimate - truth) <= 4.5 * fit.std_err + bias * np.abs(truth))
    return fit


def load(name):
    table = np.genfromtxt(REFERENCE / f"{name}.csv", delimiter=",", names=True)
    return {column: table[column] for column in table.dtype.names}


def outcome(name):
    table = load(name)
    return table["time"], table["status"]


def r_cases(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def recorded(name):
    """Values from R's survival and cmprsk."""
    return r_cases(f"results/{name}")


def simulate(n=120, seed=0, covariates=1):
    """Times, statuses and covariates, of which the first shortens life."""
    rng = np.random.default_rng(seed)
    x = rng.random((n, covariates))
    lifetime, censoring = rng.weibull(1.5, n) * np.exp(0.5 - x[:, 0]), rng.exponential(1.8, n)
    return np.minimum(lifetime, censoring), 1.0 * (lifetime <= censoring), x


def _awkward():
    rng = np.random.default_rng(1)
    times, status, _ = simulate(70)
    return {
        "plain": (times, status),
        "ties": (np.round(times * 4) / 4, status),
        "offset": (times + 1e6, status),
        "heavy tail": (rng.pareto(0.3, 70), status),
    }


AWKWARD = _awkward()


def model(mode, times, status, covariates=None, entry=None, control=None, **options):
    """The kernel estimator of a call, for tests of its resampling."""
    data = DataArguments(times, status, covariates=covariates, entry=entry)
    chosen, options, control = MODES[mode], Options(rng=1, **options), checked_control(control)
    groups, question = read_call(chosen.can, data, options, control)
    fitted = chosen.fitter(options, control, question)(groups.samples[()])
    return chosen.estimator.at(fitted.shared(), question.points[0])


def mode_arguments(mode, x, fixed=True, estimand="S"):
    """Keywords for one fit of that mode to data from simulate()."""
    derivative = estimand in "fh"
    bandwidth = {
        "presmoothed": [0.5, 0.4][: 1 + derivative],
        "semiparametric": [0.4] if derivative else None,
        "smoothed-beran": [0.3, 0.2],
        "spline": None,
    }.get(mode, 0.3)
    point = {"covariates": x, "at": 0.5} if "beran" in mode or mode == "gebauer" else {}
    return {"mode": mode, "estimand": estimand, "fixed_bw": bandwidth if fixed else None, **point}


MODE_ESTIMANDS = [(name, e) for name, mode in MODES.items() for e in mode.can.estimands]


def replicates(estimator, bandwidth, t, count):
    """The resampled curves behind the published regions."""
    request = estimator.request
    return estimator.fit_at(np.asarray(bandwidth, float)).replicates(
        request.estimand, t, count, request.limits_seed
    )


def selectors(mode):
    """The spline has no bandwidth to select, and takes only the default."""
    return getattr(MODES[mode].can, "selectors", ("auto",))
