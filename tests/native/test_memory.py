"""The size limit counts no less than a fit holds."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from presmooth import control_presmooth, presmooth
from presmooth._modes import MODES
from presmooth._options.arguments import Options, values_per_row
from presmooth._support.problems import VALUES_PER_ROW

from ..data import MODE_ESTIMANDS, ignore_warnings, mode_arguments, simulate

N = 150_000
Z, D, X = simulate(N)


@ignore_warnings
@pytest.mark.parametrize("conf_level", [None, 0.5])
@pytest.mark.parametrize(("mode", "estimand"), [x for x in MODE_ESTIMANDS if x[1] in "Sh"])
def test_the_guard_is_true(mode, estimand, conf_level):
    options = mode_arguments(mode, X, False, estimand) | {"conf_level": conf_level}
    options["control"] = control_presmooth(2, n_jobs=1)
    presmooth(*simulate()[:2], **options | mode_arguments(mode, simulate()[2], False, estimand))
    tracemalloc.start()  # which sees the core's workspaces too, since NumPy allocates them
    presmooth(Z, D, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    counted = values_per_row(MODES[mode].can, Options(estimand, conf_level=conf_level))
    assert peak / 8 / N < counted + VALUES_PER_ROW * ("at" in options)


def test_a_large_sample_is_summarised_without_moving_the_bandwidth(monkeypatch):
    from presmooth._episodes import derived

    summarised = presmooth(Z, D, bw_selec="plug-in")
    monkeypatch.setattr(derived, "_LARGEST_UNSUMMARISED", np.inf)
    assert summarised.bandwidth == pytest.approx(
        presmooth(Z, D, bw_selec="plug-in").bandwidth, rel=0.02
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_a_wide_spline_is_refused_before_it_meets_a_cap_on_memory():
    script = """
import resource, numpy as np, presmooth
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
x = np.random.default_rng(0).random((2000, 701))
presmooth.presmooth(x[:, 0], np.ones(2000), mode="spline", covariates=x[:, 1:])
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ValueError: a spline in 700 covariates would need about" in result.stderr
